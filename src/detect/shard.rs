//! Some of the flows, and all the work on them. No two shards share anything that changes.

use fwm_captures::{
    Closing, ConnectionSink, Direction, Flow, FlowKey, Frame, Packet, Piece,
    Protocol as IpProtocol, Segment, Sink, TcpFlags, Totals, Tracker,
};
use fwm_protocols::{Protocol, Role, Session};
use fwm_rules::{Fields, RuleId, Stage, Traits};

use super::account::add_totals;
use super::connection::{Connection, Tried};
use super::exchanges::{Exchange, Exchanges};
use super::flow::{FlowState, Moment, side_of};
use super::inspector::{Inspector, Outcome};
use super::tables::Tables;

pub(super) struct Shard<'a> {
    tracker: Tracker<(), Tracked>,
    worker: Worker<'a>,
}

/// A connection, and the side that the tracker takes for its client.
type Tracked = (Box<Connection>, usize);

/// What the tracker delivers to.
struct Worker<'a> {
    inspector: Inspector<'a>,
    exchanges: Exchanges,
    /// Of the packet that is being worked on.
    fields: Fields,
    network: u32,
    tried: Tried,
}

impl<'a> Shard<'a> {
    pub fn new(tables: &'a Tables<'a>, memory_cap: usize) -> Self {
        let exchanges = Exchanges::new(memory_cap / 4);
        Self {
            tracker: Tracker::new(memory_cap - memory_cap / 4).keeping_turns(),
            worker: Worker {
                inspector: Inspector::new(tables),
                exchanges,
                fields: Fields::default(),
                network: 0,
                tried: Tried::default(),
            },
        }
    }

    pub fn inspector(&mut self) -> &mut Inspector<'a> {
        &mut self.worker.inspector
    }

    pub fn push<'f>(&mut self, frame: &Frame<'f>, packet: Packet<'f>) {
        let (worker, headers, flow) = (&mut self.worker, frame.headers(&packet), packet.flow());
        worker.inspector.trigger = frame.number;
        (worker.fields, worker.network) = (
            Fields::new(
                headers.ip,
                flow.protocol.0,
                headers.transport,
                packet.payload,
            )
            .at_offset(headers.fragment.map_or(0, |(offset, _)| offset)),
            packet.network(),
        );
        if packet.is_fragment() {
            worker.fragment(flow, frame.into(), packet.payload);
        } else if flow.protocol == IpProtocol::TCP && headers.transport.len() >= 20 {
            self.tracker.push_packet(frame, packet, worker);
        } else {
            worker.datagram(flow, frame.into(), packet.payload);
        }
    }

    /// Stops streams with no handshake from waiting for earlier segments, if they began by `frame`.
    pub fn settle(&mut self, frame: u64, trigger: u64) {
        self.worker.inspector.trigger = trigger;
        self.tracker.settle_streams(frame + 1, &mut self.worker);
    }

    /// Tries the rules on all that still waits.
    pub fn finish(&mut self) {
        self.worker.inspector.trigger = u64::MAX;
        self.tracker.finish(&mut self.worker);
    }

    /// Adds what reassembly has met to `totals`.
    pub fn add_to(&self, totals: &mut Totals) {
        add_totals(totals, self.tracker.totals());
        add_totals(totals, self.worker.exchanges.totals);
    }
}

/// The stage at which a packet of this flow is tried.
fn stage_of(flow: Flow) -> Stage {
    match flow.protocol {
        IpProtocol::TCP => Stage::Tcp,
        IpProtocol::UDP => Stage::Udp,
        _ => Stage::OtherIp,
    }
}

/// The flow from the client, given that of a first packet and who seems to have sent that.
fn from_client(first: Flow, recognised: Option<(Protocol, Option<Role>)>) -> Flow {
    match recognised {
        Some((_, Some(Role::Server))) => first.reversed(),
        _ => first,
    }
}

impl<'a> Worker<'a> {
    /// Runs `work` on the flow that `sent` belongs to, which is begun if need be.
    fn with_exchange(
        &mut self,
        sent: Flow,
        moment: Moment,
        from_client: impl FnOnce() -> Flow,
        work: impl FnOnce(&mut Exchange, &mut Inspector<'a>),
    ) {
        let (key, wants) = (
            FlowKey::new(&sent, self.network),
            self.inspector.tables.wants,
        );
        let begin = || Exchange {
            flow: FlowState::new(from_client(), moment.frame),
            session: Session::new(wants, sent.ports.unwrap_or_default()),
            latest: moment,
        };
        (self.exchanges).update(key, moment, begin, |it| work(it, &mut self.inspector));
    }

    /// A packet that is no TCP segment.
    fn datagram(&mut self, sent: Flow, moment: Moment, payload: &[u8]) {
        let udp_ports = sent.ports.filter(|_| sent.protocol == IpProtocol::UDP);
        let client = || {
            from_client(
                sent,
                udp_ports.and_then(|ports| Protocol::of_datagram(payload, ports)),
            )
        };
        let (side, fields) = (side_of(sent), self.fields);
        self.with_exchange(sent, moment, client, |exchange, inspector| {
            let Exchange { flow, session, .. } = exchange;
            flow.is_established |= flow.has_sent[1 - side];
            flow.fields[side] = fields;
            if udp_ports.is_some() {
                session.recognise_datagram(payload, &mut |it| inspector.take(it, moment, flow));
            }
            let packet = (side, moment, Traits::WHOLE);
            inspector.packet(stage_of(sent), packet, payload, flow, confirm_all);
            session.datagram(side, payload, &mut |it| inspector.take(it, moment, flow));
        });
    }

    /// A fragment. It has no ports, so it belongs to the flow between its addresses.
    fn fragment(&mut self, sent: Flow, moment: Moment, payload: &[u8]) {
        let (side, fields) = (side_of(sent), self.fields);
        let work = |Exchange { flow, .. }: &mut Exchange, inspector: &mut Inspector<'_>| {
            flow.fields[side] = fields;
            let packet = (side, moment, Traits::empty());
            inspector.packet(stage_of(sent), packet, payload, flow, confirm_all);
        };
        self.with_exchange(sent, moment, || sent, work);
    }

    /// A segment that begins no connection, such as a scanner's FIN.
    fn stray_segment(&mut self, segment: &Segment<'_>) {
        let (side, fields) = (side_of(segment.flow), self.fields);
        let moment = Moment::from(&segment.frame);
        let work = |Exchange { flow, .. }: &mut Exchange, inspector: &mut Inspector<'_>| {
            let packet = (side, moment, flow.admit_segment(side, segment, fields));
            inspector.packet(Stage::Tcp, packet, segment.payload, flow, confirm_all);
        };
        self.with_exchange(segment.flow, moment, || segment.flow, work);
    }
}

fn confirm_all(_: RuleId, confirm: &mut dyn FnMut() -> Outcome) {
    confirm();
}

impl ConnectionSink for Worker<'_> {
    type Connection = Tracked;

    fn connect(&mut self, first: &Segment<'_>) -> Tracked {
        let (moment, ports) = (
            Moment::from(&first.frame),
            first.flow.ports.unwrap_or_default(),
        );
        let by_tracker = match first.direction {
            Direction::ToServer => first.flow,
            Direction::ToClient => first.flow.reversed(),
        };
        let earlier = self
            .exchanges
            .take(&FlowKey::new(&first.flow, self.network), moment);
        let is_midstream =
            !first.flags.contains(TcpFlags::SYN) && first.direction == Direction::ToServer;
        let earlier = earlier.filter(|_| is_midstream).map(|it| it.flow);
        let mut flow = earlier.unwrap_or_else(|| FlowState::new(by_tracker, moment.frame));
        if let Some(recognised @ (_, Some(_))) =
            Protocol::of_stream(first.payload, ports).filter(|_| is_midstream)
        {
            flow.set_client(side_of(from_client(first.flow, Some(recognised))));
        }
        (
            Box::new(Connection::new(flow, &self.inspector)),
            side_of(by_tracker),
        )
    }

    fn segment(&mut self, tracked: Option<&mut Tracked>, segment: &Segment<'_>) {
        match tracked {
            Some((connection, client)) => {
                let side = *client ^ segment.direction as usize;
                connection.segment(
                    side,
                    segment,
                    self.fields,
                    &mut self.tried,
                    &mut self.inspector,
                )
            }
            None => self.stray_segment(segment),
        }
    }

    fn stream_piece(
        &mut self,
        (connection, client): &mut Tracked,
        direction: Direction,
        (): &mut (),
        piece: &Piece<'_>,
    ) {
        connection.piece(
            *client ^ direction as usize,
            piece,
            &self.tried,
            &mut self.inspector,
        );
    }

    fn stream_end(&mut self, (connection, client): &mut Tracked, direction: Direction) {
        connection.reach_fin(*client ^ direction as usize, &mut self.inspector);
    }

    fn disconnect(&mut self, (mut connection, client): Tracked, _: Closing) {
        for side in [client, 1 - client] {
            connection.close(side, false, &mut self.inspector);
        }
    }

    fn connection_memory((connection, _): &Tracked) -> usize {
        size_of::<Connection>() + connection.memory()
    }
}

/// All that is not part of a stream has been tried as a segment.
impl Sink for Worker<'_> {
    type Text = ();

    fn payload(&mut self, _: &Piece<'_>) {}

    fn open(&mut self) {}

    fn piece(&mut self, (): &mut (), _: &Piece<'_>) {}

    fn close(&mut self, (): ()) {}

    fn memory((): &()) -> usize {
        0
    }
}
