//! Some of the flows, and all the work on them. No two shards share anything that changes.

use fwm_captures::{
    Closing, ConnectionSink, Direction, Flow, Frame, Packet, Piece, Protocol as IpProtocol,
    Segment, Sink, TcpFlags, Totals, Tracker,
};
use fwm_protocols::{Protocol, Role, Session};
use fwm_rules::{Stage, Traits};

use super::account::add_totals;
use super::connection::{Connection, Tried};
use super::exchanges::{Exchange, Exchanges, Key};
use super::fields::Fields;
use super::flow::{FlowState, Moment, side_of};
use super::inspector::Inspector;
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
            Fields::new(&headers, flow.protocol, packet.payload),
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

impl Worker<'_> {
    /// Takes the flow that `sent` belongs to out of the table, or begins it.
    fn exchange(
        &mut self,
        sent: Flow,
        moment: Moment,
        from_client: impl FnOnce() -> Flow,
    ) -> (Key, Exchange) {
        let key = (sent.undirected(), self.network);
        let mut exchange = self
            .exchanges
            .take(&key, moment)
            .unwrap_or_else(|| Exchange {
                flow: FlowState::new(from_client(), moment.frame),
                session: Session::new(self.inspector.tables.wants, sent.ports.unwrap_or_default()),
                latest: moment,
            });
        exchange.latest = moment;
        (key, exchange)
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
        let (key, mut exchange) = self.exchange(sent, moment, client);
        let (side, inspector, flow) = (side_of(sent), &mut self.inspector, &mut exchange.flow);
        flow.is_established |= flow.has_sent[1 - side];
        flow.fields[side] = self.fields;
        if udp_ports.is_some() {
            exchange
                .session
                .recognise_datagram(payload, &mut |event| inspector.take(event, moment, flow));
        }
        inspector.packet(
            stage_of(sent),
            (side, moment, Traits::WHOLE),
            payload,
            flow,
            |_, confirm| _ = confirm(),
        );
        exchange.session.datagram(side, payload, &mut |event| {
            inspector.take(event, moment, flow)
        });
        self.exchanges.put(key, exchange);
    }

    /// A fragment. It has no ports, so it belongs to the flow between its addresses.
    fn fragment(&mut self, sent: Flow, moment: Moment, payload: &[u8]) {
        let (key, mut exchange) = self.exchange(sent, moment, || sent);
        let (side, flow) = (side_of(sent), &mut exchange.flow);
        flow.fields[side] = self.fields;
        (self.inspector).packet(
            stage_of(sent),
            (side, moment, Traits::empty()),
            payload,
            flow,
            |_, confirm| _ = confirm(),
        );
        self.exchanges.put(key, exchange);
    }

    /// A segment that begins no connection, such as a scanner's FIN.
    fn stray_segment(&mut self, segment: &Segment<'_>) {
        let moment = Moment::from(&segment.frame);
        let (key, mut exchange) = self.exchange(segment.flow, moment, || segment.flow);
        let (side, flow) = (side_of(segment.flow), &mut exchange.flow);
        let traits = flow.admit_segment(segment, self.fields);
        (self.inspector).packet(
            Stage::Tcp,
            (side, moment, traits),
            segment.payload,
            flow,
            |_, confirm| _ = confirm(),
        );
        self.exchanges.put(key, exchange);
    }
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
            .take(&(first.flow.undirected(), self.network), moment);
        let is_midstream =
            !first.flags.contains(TcpFlags::SYN) && first.direction == Direction::ToServer;
        let earlier = earlier.filter(|_| is_midstream).map(|it| it.flow);
        let mut flow = earlier.unwrap_or_else(|| FlowState::new(by_tracker, moment.frame));
        if let Some(recognised @ (_, Some(_))) =
            Protocol::of_stream(first.payload, ports).filter(|_| is_midstream)
        {
            flow.client = side_of(from_client(first.flow, Some(recognised)));
        }
        (
            Box::new(Connection::new(flow, &self.inspector)),
            side_of(by_tracker),
        )
    }

    fn segment(&mut self, tracked: Option<&mut Tracked>, segment: &Segment<'_>) {
        match tracked {
            Some((connection, _)) => {
                connection.segment(segment, self.fields, &mut self.tried, &mut self.inspector)
            }
            None => self.stray_segment(segment),
        }
    }

    fn stream_piece(
        &mut self,
        (connection, _): &mut Tracked,
        _: Direction,
        (): &mut (),
        piece: &Piece<'_>,
    ) {
        connection.piece(piece, &self.tried, &mut self.inspector);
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
