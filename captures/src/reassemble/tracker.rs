//! Frames to texts: routes TCP segments and IP fragments to their flows, under a memory cap.

use std::collections::VecDeque;

use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::Entry;

use super::backlog::{Part, locate, select};
use super::connection::{Connection, Starts, Taken};
use super::context::Shared;
use super::datagram::{Datagram, Delivered};
use super::history::History;
use super::reread::Rereading;
use super::sink::{Closing, ConnectionSink, Cursor, Piece, Sink};
use super::{Direction, Segment, TcpFlags, Totals};
use crate::decode::{Decoder, Fragments};
use crate::{Flow, FlowKey, Frame, Packet, Protocol, Undecoded};

/// For how many frames a stream with no handshake waits for segments from before its first.
const SETTLING_FRAMES: u64 = 4096;

/// The key of a datagram.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub flow: Flow,
    pub network: u32,
    /// A datagram's identifier.
    pub id: u32,
}

impl Key {
    /// The key of the datagram that `packet` is a fragment of. In IPv6, fragments of one datagram
    /// may name different protocols.
    pub fn of_datagram(packet: &Packet<'_>, id: u32) -> Self {
        let (mut flow, network) = (packet.flow(), packet.network);
        if flow.source.is_ipv6() {
            flow.protocol = Protocol(0);
        }
        Self { flow, network, id }
    }
}

/// The heap that a table entry takes: its node, with links and the allocator's header, and its
/// share of a table that has just doubled.
pub(super) fn entry_memory<K, V>() -> usize {
    size_of::<(K, V)>() + 32 + 32
}

/// A packet, and the frames that hold the bytes from which it was decoded.
pub(super) struct Carried<'a, 'f> {
    pub packet: Packet<'a>,
    pub bytes: &'a [u8],
    pub parts: &'a [Part<'f>],
}

impl<'f> Carried<'_, 'f> {
    #[inline]
    pub fn payload(&self) -> impl Iterator<Item = Part<'f>> + Clone {
        select(self.parts, locate(self.bytes, self.packet.payload))
    }
}

/// Follows TCP connections and IP datagrams, for a [`ConnectionSink`] whose state is a `T` for
/// each text and a `C` for each connection.
///
/// Segments may come out of order, repeated or overlapping (the first copy wins), with or without
/// a handshake. Every byte is delivered once, also when what precedes it never arrives.
pub struct Tracker<T, C> {
    /// Both tables list the least recently used first.
    connections: LinkedHashMap<FlowKey, Connection<T, C>>,
    pub(super) datagrams: LinkedHashMap<Key, Datagram>,
    pub(super) delivered: Delivered,
    /// Streams with no handshake, each with the frame at which it was first seen.
    unsettled: VecDeque<(u64, FlowKey, Direction)>,
    pub(super) shared: Shared,
    /// The heap that the two tables use.
    pub(super) memory: usize,
    pub(super) frame: u64,
}

impl<T, C> Tracker<T, C> {
    /// Starts with no flows. Over `memory_cap` bytes, the least recently used are evicted.
    pub fn new(memory_cap: usize) -> Self {
        Self {
            connections: LinkedHashMap::new(),
            datagrams: LinkedHashMap::new(),
            delivered: Delivered::default(),
            unsettled: VecDeque::new(),
            shared: Shared {
                memory_cap,
                totals: Totals::default(),
                rereading: None,
                keeps_turns: false,
            },
            memory: 0,
            frame: 0,
        }
    }

    /// Also gives the sink [second readings](ConnectionSink::reading), with `context` bytes on each
    /// side of what differs. A search then finds, among the pieces and the readings, every
    /// occurrence that any one packet's payload holds.
    ///
    /// A quarter of the memory cap, up to 64 MiB, goes to remembering the streams' latest bytes.
    #[must_use]
    pub fn with_readings(mut self, context: usize) -> Self {
        let history = History::new((self.shared.memory_cap / 4).min(64 << 20));
        let context = context.min(1 << 20);
        self.shared.rereading = Some(Rereading { history, context });
        self
    }

    /// Stops a stream with no handshake from waiting for earlier segments once the other side
    /// acknowledges those, and sends data. A request then reaches the sink before its response.
    #[must_use]
    pub fn keeping_turns(mut self) -> Self {
        self.shared.keeps_turns = true;
        self
    }

    /// Takes in the next frame, and hands `sink` whatever that completes.
    pub fn push<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        frame: &Frame<'_>,
        sink: &mut S,
    ) -> Result<(), Undecoded> {
        self.begin_frame(frame, sink);
        let (parts, mut outcome) = (&[Part::whole(*frame)], Ok(()));
        let bytes = frame.data;
        Decoder::new(Fragments::Keep).each_in_frame(frame, &mut |packet, decoder| match packet {
            Ok(packet) => self.route(
                &Carried {
                    packet,
                    bytes,
                    parts,
                },
                decoder,
                sink,
            ),
            Err(reason) => outcome = Err(reason),
        });
        self.keep_under_cap(sink);
        outcome
    }

    /// As [`push`](Self::push), for just one of a frame's [packets](Frame::unjoined_packets). So the
    /// connections of a capture can be shared out among several trackers.
    pub fn push_packet<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        frame: &Frame<'_>,
        packet: Packet<'_>,
        sink: &mut S,
    ) {
        self.begin_frame(frame, sink);
        let (bytes, parts) = (frame.data, &[Part::whole(*frame)]);
        self.route(
            &Carried {
                packet,
                bytes,
                parts,
            },
            Decoder::new(Fragments::Keep),
            sink,
        );
        self.keep_under_cap(sink);
    }

    #[inline]
    fn begin_frame<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        frame: &Frame<'_>,
        sink: &mut S,
    ) {
        self.frame = frame.number;
        let overdue = frame.number.saturating_sub(SETTLING_FRAMES);
        if self.horizon() < overdue {
            self.settle_streams(overdue, sink);
        }
        self.expire_datagrams(frame.time, sink);
    }

    #[inline]
    fn keep_under_cap<S: ConnectionSink<Text = T, Connection = C>>(&mut self, sink: &mut S) {
        while self.memory() > self.shared.memory_cap && self.evict(sink) {}
        self.shared.totals.peak_memory = self.shared.totals.peak_memory.max(self.memory());
    }

    /// Delivers all that waits, and forgets every flow. Another capture may follow.
    pub fn finish<S: ConnectionSink<Text = T, Connection = C>>(&mut self, sink: &mut S) {
        while let Some((key, datagram)) = self.datagrams.pop_front() {
            self.release(key, datagram, sink);
        }
        self.settle_streams(u64::MAX, sink);
        while let Some((_, connection)) = self.connections.pop_front() {
            self.close(connection, Closing::Finished, sink);
        }
        self.delivered = Delivered::default();
    }

    /// A low watermark: no later piece has a [`Piece::completed`] below it, but for pieces that
    /// wait behind a gap. A caller that holds results back until then can put them in order.
    pub fn horizon(&self) -> u64 {
        self.unsettled
            .front()
            .map_or(u64::MAX, |(frame, ..)| *frame)
    }

    /// What it has met so far.
    pub fn totals(&self) -> Totals {
        self.shared.totals
    }

    fn memory(&self) -> usize {
        let rereading = self.shared.rereading.as_ref();
        self.memory + self.delivered.memory() + rereading.map_or(0, |it| it.history.memory())
    }

    pub(super) fn route<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        carried: &Carried<'_, '_>,
        at: Decoder,
        sink: &mut S,
    ) {
        let packet = &carried.packet;
        if let Some(fragment) = packet.fragment {
            return self.add_fragment(carried, fragment, at, sink);
        }
        let first = carried.parts.first();
        let segment = first.and_then(|first| Segment::parse(packet, first.frame));
        let taken = segment.map(|segment| self.add_segment(carried, segment, [None; 2], sink));
        if taken.is_none_or(|taken| taken == Taken::Nothing) {
            deliver_alone(carried, sink);
        }
    }

    fn add_segment<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        carried: &Carried<'_, '_>,
        mut segment: Segment<'_>,
        starts: Starts,
        sink: &mut S,
    ) -> Taken {
        let key = FlowKey::new(&segment.flow, carried.packet.network);
        let can_open = segment.has_data() || segment.has(TcpFlags::SYN) || starts != [None; 2];
        let connection = match self.connections.entry(key) {
            Entry::Occupied(mut entry) => {
                entry.to_back();
                entry.into_mut()
            }
            Entry::Vacant(_) if !can_open => {
                sink.segment(None, &segment);
                return Taken::Nothing;
            }
            Entry::Vacant(entry) => {
                let connection = Connection::open(&segment, starts, sink);
                self.shared.totals.connections += 1;
                self.memory += entry_memory::<FlowKey, Connection<T, C>>();
                entry.insert(connection)
            }
        };
        if let Some((direction, starts)) = connection.successor(&segment) {
            if let Some(old) = self.connections.remove(&key) {
                self.close(old, Closing::Replaced, sink);
            }
            return self.add_segment(
                carried,
                Segment {
                    direction,
                    ..segment
                },
                starts,
                sink,
            );
        }
        connection.last_frame = self.frame;
        segment.direction = connection.direction_of(segment.flow);
        let taken = connection.add(&segment, carried.payload(), &mut self.shared, sink);
        connection.tell_of_end(segment.direction, sink);
        if taken == (Taken::Data { is_unsettled: true }) {
            (self.unsettled).push_back((self.frame, key, segment.direction));
        }
        connection.recount::<S>(&mut self.memory);
        taken
    }

    /// Stops waiting for earlier segments of each stream with no handshake that was first seen
    /// before frame `before`. That happens by itself after 4,096 frames, which on a quiet link can
    /// take too long.
    pub fn settle_streams<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        before: u64,
        sink: &mut S,
    ) {
        while let Some(&(frame, key, direction)) = self.unsettled.front()
            && frame < before
        {
            self.unsettled.pop_front();
            if let Some(connection) = self.connections.get_mut(&key) {
                connection.settle(direction, &mut self.shared, sink);
                connection.tell_of_end(direction, sink);
                connection.recount::<S>(&mut self.memory);
            }
        }
    }

    fn close<S: ConnectionSink<Text = T, Connection = C>>(
        &mut self,
        connection: Connection<T, C>,
        closing: Closing,
        sink: &mut S,
    ) {
        self.memory -= entry_memory::<FlowKey, Connection<T, C>>() + connection.counted_memory;
        connection.close(closing, &mut self.shared, sink);
    }

    /// Forgets the flow that has been idle longest, if there is any.
    fn evict<S: ConnectionSink<Text = T, Connection = C>>(&mut self, sink: &mut S) -> bool {
        let connection = self.connections.front().map(|(_, c)| c.last_frame);
        let datagram = self.datagrams.front().map(|(_, d)| d.last_frame);
        if datagram.unwrap_or(u64::MAX) < connection.unwrap_or(u64::MAX)
            && let Some((key, datagram)) = self.datagrams.pop_front()
        {
            self.shared.totals.evictions += u64::from(!datagram.is_echo);
            self.release(key, datagram, sink);
        } else if let Some((_, connection)) = self.connections.pop_front() {
            self.shared.totals.evictions += u64::from(connection.is_live());
            self.close(connection, Closing::Evicted, sink);
        }
        connection.or(datagram).is_some()
    }
}

/// Delivers a payload that belongs to no stream.
pub(super) fn deliver_alone<S: Sink>(carried: &Carried<'_, '_>, sink: &mut S) {
    let Some(first) = carried.payload().next() else {
        return;
    };
    let flow = carried.packet.flow();
    if carried.parts.len() == 1 {
        return sink.payload(&Piece {
            bytes: first.bytes(),
            offset: 0,
            signed_offset: 0,
            after_gap: false,
            flow,
            frame: first.frame,
            completed: first.frame.number,
        });
    }
    let mut cursor = Cursor::new(0);
    for part in carried.parts {
        cursor.wait_for(part.frame.number);
    }
    for part in carried.payload() {
        cursor.deliver(cursor.next, &part, flow, sink);
    }
    cursor.close(sink);
}
