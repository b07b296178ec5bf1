//! What is remembered of one flow for the rules' sake. Its two sides are numbered 0 and 1, by their
//! addresses and ports, and either may be the client.

use std::hash::{Hash, Hasher};

use fwm_captures::{Flow, Frame, Protocol as IpProtocol, Segment, TcpFlags, Timestamp};
use fwm_protocols::Protocol;
use fwm_rules::{
    Direction, Effect, Field, Fields, Packet, RuleId, RuleImage, Service, Stage, State, Traits,
};
use twox_hash::XxHash3_64;

use super::plans::Groups;

/// A frame's number, counted through all inputs, and its time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    pub frame: u64,
    pub time: Option<Timestamp>,
}

impl From<&Frame<'_>> for Moment {
    fn from(frame: &Frame<'_>) -> Self {
        let (frame, time) = (frame.number, frame.time);
        Self { frame, time }
    }
}

/// One occasion on which rules are tried.
#[derive(Clone, Copy)]
pub(super) struct Occasion {
    pub stage: Stage,
    pub side: usize,
    pub packet: Packet,
    pub moment: Moment,
}

pub(super) struct FlowState {
    /// From side 0 to side 1.
    ends: Flow,
    /// The frame with which it began.
    pub first_frame: u64,
    client: usize,
    /// The port groups of each side, once they have been looked up.
    groups: [Option<Groups>; 2],
    pub protocol: Option<Protocol>,
    pub is_established: bool,
    /// Whether a `pass` rule has exempted it.
    pub is_passed: bool,
    /// Whether each side has sent a packet.
    pub has_sent: [bool; 2],
    /// Of each side's latest packet.
    pub fields: [Fields; 2],
    /// The sequence numbers that each side has used.
    pub stream_sizes: [u32; 2],
    pub tls_handshake: Option<u8>,
    /// The rules that have held for each side's latest HTTP message, so that its sequel repeats none.
    pub held_for_message: [Vec<RuleId>; 2],
    /// The rules for whole HTTP messages that have their fast patterns in each side's latest head.
    pub awaiting_body: [Vec<RuleId>; 2],
    /// Sorted.
    flowbits: Vec<u32>,
    counters: Vec<(u32, u32)>,
}

/// The side that sends packets of this flow.
#[inline]
pub(super) fn side_of(flow: Flow) -> usize {
    usize::from(!flow.begins_at_lesser_end())
}

fn service(protocol: Protocol) -> Option<Service> {
    Some(match protocol {
        Protocol::Http => Service::Http,
        Protocol::Dns => Service::Dns,
        Protocol::Tls => Service::Tls,
        Protocol::Ssh => Service::Ssh,
        Protocol::Smtp => Service::Smtp,
        Protocol::Ftp => Service::Ftp,
        Protocol::Smb => Service::Smb,
        _ => return None,
    })
}

impl FlowState {
    /// The flow that a packet from the client begins.
    pub fn new(from_client: Flow, first_frame: u64) -> Self {
        Self {
            ends: from_client.undirected(),
            first_frame,
            client: side_of(from_client),
            groups: [None; 2],
            protocol: None,
            is_established: false,
            is_passed: false,
            has_sent: [false; 2],
            fields: Default::default(),
            stream_sizes: [0; 2],
            tls_handshake: None,
            held_for_message: Default::default(),
            awaiting_body: Default::default(),
            flowbits: Vec::new(),
            counters: Vec::new(),
        }
    }

    /// A number for it that JSON can hold.
    pub fn id(&self) -> u64 {
        let mut hasher = XxHash3_64::new();
        (self.ends, self.first_frame).hash(&mut hasher);
        hasher.finish() >> 13
    }

    /// Who sends to whom, when `side` sends.
    pub fn sent_by(&self, side: usize) -> Flow {
        if side == 0 {
            self.ends
        } else {
            self.ends.reversed()
        }
    }

    pub fn client(&self) -> usize {
        self.client
    }

    pub fn set_client(&mut self, side: usize) {
        (self.client, self.groups) = (side, [None; 2]);
    }

    /// The groups that the packets of `side` meet. All packets of a flow have the same `stage`.
    #[inline]
    pub fn groups(&mut self, stage: Stage, side: usize, rules: &RuleImage<'_>) -> Groups {
        self.groups[side].unwrap_or_else(|| {
            let occasion = self.occasion(stage, side, Moment::default(), Traits::empty());
            *self.groups[side].insert(Groups::of(&occasion.packet, stage, rules))
        })
    }

    pub fn direction_of(&self, side: usize) -> Direction {
        if side == self.client {
            Direction::ToServer
        } else {
            Direction::ToClient
        }
    }

    /// An occasion with these `traits`, and those that the flow gives it.
    #[inline]
    pub fn occasion(
        &self,
        stage: Stage,
        side: usize,
        moment: Moment,
        mut traits: Traits,
    ) -> Occasion {
        let flow = self.sent_by(side);
        traits |= match flow.protocol {
            IpProtocol::TCP => Traits::TCP,
            IpProtocol::UDP => Traits::UDP,
            IpProtocol::ICMP | IpProtocol::ICMPV6 => Traits::ICMP,
            _ => Traits::empty(),
        };
        if !traits.intersects(Traits::TO_SERVER | Traits::TO_CLIENT) {
            traits |= self.direction_of(side).as_trait();
        }
        traits |= match self.is_established || traits.contains(Traits::ESTABLISHED) {
            true => Traits::ESTABLISHED,
            false => Traits::NOT_ESTABLISHED,
        };
        traits.set(Traits::FLOWBITS, self.has_flowbits());
        let mut packet = Packet::new(flow.source, flow.destination, traits);
        (packet.ports, packet.service) =
            (flow.ports.map(Into::into), self.protocol.and_then(service));
        Occasion {
            stage,
            side,
            packet,
            moment,
        }
    }

    /// Notes a TCP segment, and gives the traits that it has of its own.
    #[inline]
    pub fn admit_segment(&mut self, side: usize, segment: &Segment<'_>, fields: Fields) -> Traits {
        let has = |flag: TcpFlags| segment.flags.contains(flag);
        self.fields[side] = fields;
        self.is_established |= !has(TcpFlags::SYN)
            && !has(TcpFlags::RST)
            && (has(TcpFlags::ACK) || !segment.payload.is_empty());
        if has(TcpFlags::SYN) {
            Traits::WHOLE | Traits::SYN
        } else {
            Traits::WHOLE
        }
    }

    pub fn has_flowbits(&self) -> bool {
        !self.flowbits.is_empty()
    }

    /// Does what a rule that holds asks for, and says whether that changed anything.
    pub fn apply(&mut self, effect: Effect) -> bool {
        let (counter, value) = match effect {
            Effect::Set(bit) | Effect::Unset(bit) | Effect::Toggle(bit) => {
                match (effect, self.flowbits.binary_search(&bit)) {
                    (Effect::Unset(_) | Effect::Toggle(_), Ok(at)) => _ = self.flowbits.remove(at),
                    (Effect::Set(_) | Effect::Toggle(_), Err(at)) => self.flowbits.insert(at, bit),
                    _ => return false,
                }
                return true;
            }
            Effect::Assign(counter, value) => (counter, value),
            Effect::Add(counter, more) => (
                counter,
                self.counter(counter).unwrap_or(0).wrapping_add(more),
            ),
            _ => return false,
        };
        self.counters.retain(|it| it.0 != counter);
        self.counters.push((counter, value));
        true
    }

    fn counter(&self, number: u32) -> Option<u32> {
        self.counters
            .iter()
            .find(|it| it.0 == number)
            .map(|it| it.1)
    }

    /// The flow as conditions see it, when `side` sends.
    pub fn seen_from(&self, side: usize) -> impl State {
        SeenFrom(self, side)
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        let of_sides = |lists: &[Vec<RuleId>; 2]| lists[0].capacity() + lists[1].capacity();
        let rules = of_sides(&self.held_for_message) + of_sides(&self.awaiting_body);
        4 * (self.flowbits.capacity() + rules) + 8 * self.counters.capacity()
    }
}

struct SeenFrom<'a>(&'a FlowState, usize);

impl State for SeenFrom<'_> {
    fn field(&self, field: Field) -> Option<u32> {
        let Self(flow, side) = *self;
        let stream_size = |side: usize| {
            (flow.ends.protocol == IpProtocol::TCP).then_some(flow.stream_sizes[side])
        };
        match field {
            Field::SameAddresses => Some((flow.ends.source == flow.ends.destination).into()),
            Field::ClientStreamSize => stream_size(flow.client),
            Field::ServerStreamSize => stream_size(1 - flow.client),
            Field::TlsHandshake => flow
                .tls_handshake
                .map(|kind| 1_u32.unbounded_shl(kind.into())),
            Field::Flowint(number) => flow.counter(number),
            _ => flow.fields[side].get(field),
        }
    }

    fn flowbit(&self, number: u32) -> bool {
        self.0.flowbits.binary_search(&number).is_ok()
    }
}
