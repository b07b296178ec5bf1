//! A TCP connection: two streams, and the flags that begin and end them.

use super::backlog::Part;
use super::context::{Context, Shared};
use super::handshake::PendingSyn;
use super::sink::{Closing, ConnectionSink};
use super::stream::Stream;
use super::{Direction, Segment, TcpFlags};
use crate::Flow;

/// The first sequence number of each stream, by [`Direction`].
pub(super) type Starts = [Option<u32>; 2];

/// What a connection made of a segment's payload.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Taken {
    /// It is empty, or belongs to no stream.
    Nothing,
    /// It went into a stream. One that it began with no handshake must be settled later.
    Data { is_unsettled: bool },
}

/// A TCP connection. It is kept after its FIN or RST, so that retransmissions are still recognised.
pub(super) struct Connection<T, C> {
    /// From the client to the server.
    flow: Flow,
    /// By [`Direction`]. Many connections, such as those of a port scan, have only one.
    streams: [Option<Box<Stream<T>>>; 2],
    /// The sequence number of each side's FIN.
    fins: [Option<u32>; 2],
    /// Whether the sink has been told that each stream has reached its FIN.
    has_told_end: [bool; 2],
    is_reset: bool,
    pending: [Option<PendingSyn>; 2],
    /// The sink's own state.
    state: C,
    pub last_frame: u64,
    /// The heap that it used at the last [`Self::recount`].
    pub counted_memory: usize,
}

impl<T, C> Connection<T, C> {
    /// The connection that `first` begins, with the first sequence number of each of its streams if
    /// that has been announced.
    pub fn open(
        first: &Segment<'_>,
        starts: Starts,
        sink: &mut impl ConnectionSink<Connection = C>,
    ) -> Self {
        Self {
            flow: match first.direction {
                Direction::ToServer => first.flow,
                Direction::ToClient => first.flow.reversed(),
            },
            streams: starts.map(|start| start.map(|it| Stream::after_syn(it).into())),
            pending: [None; 2],
            fins: [None; 2],
            has_told_end: [false; 2],
            is_reset: false,
            state: sink.connect(first),
            last_frame: 0,
            counted_memory: 0,
        }
    }

    pub fn direction_of(&self, flow: Flow) -> Direction {
        match flow == self.flow {
            true => Direction::ToServer,
            false => Direction::ToClient,
        }
    }

    /// Whether a direction has data and has not ended, so that evicting it could lose a hit.
    pub fn is_live(&self) -> bool {
        let mut sides = self.streams.iter().zip(self.fins);
        !self.is_reset
            && sides.any(|(stream, fin)| {
                fin.is_none() && stream.as_deref().is_some_and(Stream::has_data)
            })
    }

    /// Whether the connection was reset, or one side's stream has been delivered up to its FIN.
    fn is_over(&self, side: usize) -> bool {
        self.is_reset || self.has_reached_fin(side)
    }

    fn has_reached_fin(&self, side: usize) -> bool {
        let fin = self.fins[side].zip(self.streams[side].as_deref());
        fin.is_some_and(|(fin, stream)| stream.has_reached(fin))
    }

    /// Tells `sink` once that a stream has been delivered up to its FIN, if it has.
    pub fn tell_of_end(
        &mut self,
        direction: Direction,
        sink: &mut impl ConnectionSink<Connection = C>,
    ) {
        let side = direction as usize;
        if self.has_reached_fin(side) && !std::mem::replace(&mut self.has_told_end[side], true) {
            sink.stream_end(&mut self.state, direction);
        }
    }

    fn has_ended(&self) -> bool {
        self.is_reset || self.fins != [None; 2]
    }

    /// Whether `segment` is a SYN that does not belong to the stream that its sender has.
    fn is_foreign_syn(&self, segment: &Segment<'_>) -> bool {
        let stream = || self.streams[self.direction_of(segment.flow) as usize].as_deref();
        // After an end, even the same number may begin a new connection: captures get replayed.
        segment.has(TcpFlags::SYN)
            && stream().is_some_and(|stream| {
                (stream.is_settled() && self.has_ended())
                    || !stream.could_start_at(segment.first_byte())
            })
    }

    /// If `segment` shows that another connection has these ports now: its direction in that one,
    /// and what is known of that one's streams.
    pub fn successor(&self, segment: &Segment<'_>) -> Option<(Direction, Starts)> {
        if !segment.has(TcpFlags::SYN) && self.pending.iter().all(Option::is_none) {
            return None;
        }
        let own = self.direction_of(segment.flow) as usize;
        let has_ended = self.has_ended();
        if self.is_over(own) && segment.has_data() && self.is_foreign_syn(segment) {
            return Some((PendingSyn::new(segment).role, [None; 2]));
        }
        (0..2).find_map(|side| {
            let (syn, old) = self.pending[side].zip(self.streams[side].as_deref())?;
            let peer = self.streams[1 - side].as_deref();
            let is_borne_out = if side == own {
                // A new number may be near the old, after a connection with no data or past its FIN.
                let is_unused = !old.has_data() && !peer.is_some_and(Stream::has_data);
                let is_past_fin = !old.is_settled()
                    && self.fins[side]
                        .is_some_and(|fin| syn.first_byte.wrapping_sub(fin) as i32 > 0);
                let is_retry = (is_unused || is_past_fin) && segment.sequence == syn.first_byte;
                // If the other side is in the capture and may still be talking, it must answer.
                (has_ended || peer.is_none() || !old.has_data())
                    && segment.has_data()
                    && !segment.has(TcpFlags::SYN)
                    && (is_retry || syn.is_distinct_from(old, self.is_over(side)))
                    && syn.explains(segment.sequence, old)
            } else {
                syn.is_answered_by(segment, old, self.is_over(side))
            };
            // A new SYN-ACK may answer the SYN that this connection began with.
            let asked = peer.and_then(Stream::unused_start).filter(|_| !has_ended);
            let starts = match syn.role {
                Direction::ToServer => [Some(syn.first_byte), None],
                Direction::ToClient => [asked, Some(syn.first_byte)],
            };
            let direction = if side == own {
                syn.role
            } else {
                syn.role.reversed()
            };
            is_borne_out.then_some((direction, starts))
        })
    }

    /// One direction's stream, with its surroundings.
    fn side<'a, S: ConnectionSink<Connection = C>>(
        &'a mut self,
        direction: Direction,
        shared: &'a mut Shared,
        sink: &'a mut S,
    ) -> (&'a mut Option<Box<Stream<T>>>, Context<'a, S>) {
        let cx = Context {
            flow: match direction {
                Direction::ToServer => self.flow,
                Direction::ToClient => self.flow.reversed(),
            },
            direction,
            connection: &mut self.state,
            shared,
            sink,
        };
        (&mut self.streams[direction as usize], cx)
    }

    /// Takes in a segment, whose payload lies in `data`.
    pub fn add<'p, S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        segment: &Segment<'_>,
        data: impl Iterator<Item = Part<'p>> + Clone,
        shared: &mut Shared,
        sink: &mut S,
    ) -> Taken {
        let side = segment.direction as usize;
        if self.is_foreign_syn(segment) {
            sink.segment(Some(&mut self.state), segment);
            self.pending[side] = Some(PendingSyn::new(segment));
            return Taken::Nothing;
        }
        let peer = &mut self.streams[segment.direction.reversed() as usize];
        if let (Some(sequence), Some(peer)) = (segment.acknowledges(), peer) {
            peer.acknowledge(sequence);
        }
        // What this segment answers reaches the sink before it does.
        let peer = self.streams[1 - side].as_deref();
        if shared.keeps_turns
            && segment.has_data()
            && peer.is_some_and(Stream::is_first_acknowledged)
        {
            self.settle(segment.direction.reversed(), shared, sink);
        }
        sink.segment(Some(&mut self.state), segment);
        if let (Some(old), true) = (&self.streams[side], segment.has_data()) {
            self.pending[side].take_if(|syn| !syn.explains(segment.sequence, old));
        }
        if segment.has(TcpFlags::FIN) {
            self.fins[side] = Some(
                segment
                    .first_byte()
                    .wrapping_add(segment.payload.len() as u32),
            );
        }
        self.is_reset |= segment.has(TcpFlags::RST);
        let (stream, mut cx) = self.side(segment.direction, shared, sink);
        let sequence = segment.first_byte();
        if segment.has(TcpFlags::SYN) {
            (stream.get_or_insert_with(|| Stream::after_syn(sequence).into()))
                .settle(Some(sequence), &mut cx);
        }
        let was_unseen = stream.is_none();
        if !segment.has_data() {
            return Taken::Nothing;
        }
        let stream = stream.get_or_insert_with(|| Stream::midway(sequence).into());
        if let (Some(urgent), Some(_)) = (segment.urgent_byte(), &cx.shared.rereading) {
            stream.mark_urgent(urgent);
        }
        stream.add(sequence, data, &mut cx);
        Taken::Data {
            is_unsettled: was_unseen,
        }
    }

    /// Decides where a stream that has no handshake starts.
    pub fn settle<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        direction: Direction,
        shared: &mut Shared,
        sink: &mut S,
    ) {
        if let (Some(stream), mut cx) = self.side(direction, shared, sink) {
            stream.settle(None, &mut cx);
        }
    }

    /// Delivers all that waits, and tells the sink that the connection is over.
    pub fn close<S: ConnectionSink<Text = T, Connection = C>>(
        mut self,
        closing: Closing,
        shared: &mut Shared,
        sink: &mut S,
    ) {
        for direction in [Direction::ToServer, Direction::ToClient] {
            let (stream, mut cx) = self.side(direction, shared, sink);
            if let Some(stream) = stream.take() {
                stream.close(&mut cx);
            }
        }
        sink.disconnect(self.state, closing);
    }

    /// Brings its share of a `total` of heap memory up to date.
    pub fn recount<S: ConnectionSink<Text = T, Connection = C>>(&mut self, total: &mut usize) {
        let streams = self
            .streams
            .iter()
            .flatten()
            .map(|it| size_of::<Stream<T>>() + 16 + it.memory::<S>());
        *total -= self.counted_memory;
        self.counted_memory = streams.sum::<usize>() + S::connection_memory(&self.state);
        *total += self.counted_memory;
    }
}
