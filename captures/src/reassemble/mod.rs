//! Frames to texts: routes TCP segments and IP fragments to their flows, under a memory cap.

mod backlog;
mod connection;
mod datagram;
mod fragments;
mod sink;
mod stream;

use std::collections::VecDeque;

use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::Entry;

use self::backlog::{Part, locate, select};
use self::connection::{Connection, Segment};
use self::datagram::{Datagram, Delivered};
use self::sink::Cursor;
pub use self::sink::{Piece, Sink};
use self::stream::Context;
use crate::decode::{Decoder, Fragments};
use crate::{Flow, Frame, Packet, Protocol, Undecoded};

/// For how many frames a stream with no handshake waits for segments from before its first.
const SETTLING_FRAMES: u64 = 4096;

/// What reassembly has met.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// TCP connections followed.
    pub connections: u64,
    /// Datagrams put together from fragments.
    pub datagrams: u64,
    /// Places in a stream or datagram where bytes were missing. Nothing joins across one.
    pub gaps: u64,
    /// Live flows forgotten to stay under the cap. What they held was delivered first, but nothing
    /// joins it to what they send later.
    pub evictions: u64,
    /// The most memory that flows held between two frames, in bytes.
    pub peak_memory: usize,
}

#[derive(Clone, Copy)]
struct Limits {
    all_flows: usize,
    /// What may wait in one stream, so that one lossy stream cannot push out all the rest.
    backlog: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    flow: Flow,
    network: u32,
    /// A datagram's identifier.
    id: u32,
}

/// The heap that a table entry takes: its node, with links and the allocator's header, and its
/// share of a table that has just doubled.
fn entry_memory<V>() -> usize {
    size_of::<(Key, V)>() + 32 + 32
}

/// A packet, and the frames that hold the bytes from which it was decoded.
struct Carried<'a, 'f> {
    packet: Packet<'a>,
    bytes: &'a [u8],
    parts: &'a [Part<'f>],
}

impl<'f> Carried<'_, 'f> {
    fn payload(&self) -> impl Iterator<Item = Part<'f>> + Clone {
        select(self.parts, locate(self.bytes, self.packet.payload))
    }
}

/// Joins TCP segments into streams and IP fragments into datagrams, for a [`Sink`] whose state
/// for each is a `T`.
///
/// Segments may come out of order, repeated or overlapping (the first copy wins), with or without
/// a handshake. Every byte is delivered once, also when what precedes it never arrives.
pub struct Reassembler<T> {
    /// Both tables list the least recently used first.
    connections: LinkedHashMap<Key, Connection<T>>,
    datagrams: LinkedHashMap<Key, Datagram>,
    delivered: Delivered,
    /// Streams with no handshake: the frame at which each was first seen, its key and its side.
    unsettled: VecDeque<(u64, Key, usize)>,
    limits: Limits,
    memory: usize,
    frame: u64,
    totals: Totals,
}

impl<T> Reassembler<T> {
    /// Starts with no flows. Over `memory_cap` bytes, the least recently used are evicted.
    pub fn new(memory_cap: usize) -> Self {
        Self {
            connections: LinkedHashMap::new(),
            datagrams: LinkedHashMap::new(),
            delivered: Delivered::default(),
            unsettled: VecDeque::new(),
            limits: Limits {
                all_flows: memory_cap,
                backlog: memory_cap / 2,
            },
            memory: 0,
            frame: 0,
            totals: Totals::default(),
        }
    }

    /// Takes in the next frame, and hands `sink` whatever that completes.
    pub fn push<S: Sink<Text = T>>(
        &mut self,
        frame: &Frame<'_>,
        sink: &mut S,
    ) -> Result<(), Undecoded> {
        self.frame = frame.number;
        self.settle_streams(frame.number.saturating_sub(SETTLING_FRAMES), sink);
        let mut decoder = Decoder::new(Fragments::Keep);
        let carried = Carried {
            packet: decoder.frame(frame)?,
            bytes: frame.data,
            parts: &[Part::whole(*frame)],
        };
        self.route(&carried, decoder, sink);
        while self.memory() > self.limits.all_flows && self.evict(sink) {}
        self.totals.peak_memory = self.totals.peak_memory.max(self.memory());
        Ok(())
    }

    /// Delivers all that waits, and forgets every flow. Another capture may follow.
    pub fn finish<S: Sink<Text = T>>(&mut self, sink: &mut S) {
        while let Some((key, datagram)) = self.datagrams.pop_front() {
            self.release(key, datagram, sink);
        }
        self.settle_streams(u64::MAX, sink);
        while let Some((key, connection)) = self.connections.pop_front() {
            self.close(key, connection, sink);
        }
        self.delivered = Delivered::default();
    }

    /// A frame number below which every [`Piece::completed`] has been delivered, but for pieces
    /// behind a gap. A caller that holds results back until then can put them in order.
    pub fn horizon(&self) -> u64 {
        self.unsettled
            .front()
            .map_or(u64::MAX, |(frame, ..)| *frame)
    }

    /// What it has met so far.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    fn memory(&self) -> usize {
        self.memory + self.delivered.memory()
    }

    fn route<S: Sink<Text = T>>(&mut self, carried: &Carried<'_, '_>, at: Decoder, sink: &mut S) {
        let packet = &carried.packet;
        if let Some(fragment) = packet.fragment {
            return self.add_fragment(carried, fragment, at, sink);
        }
        if packet.protocol == Protocol::TCP
            && let Some(segment) = Segment::parse(packet.header)
        {
            self.add_segment(carried, segment, sink);
            // The text in a reset is a remark, not stream data.
            if !segment.is_reset {
                return;
            }
        }
        deliver_alone(carried, sink);
    }

    fn add_segment<S: Sink<Text = T>>(
        &mut self,
        carried: &Carried<'_, '_>,
        segment: Segment,
        sink: &mut S,
    ) {
        let flow = carried.packet.flow();
        let reverse = flow.reversed();
        let side = usize::from((flow.source, flow.ports) > (reverse.source, reverse.ports));
        let key = Key {
            flow: [flow, reverse][side],
            network: carried.packet.network,
            id: 0,
        };
        let has_data = !carried.packet.payload.is_empty() && !segment.is_reset;
        let connection = match self.connections.entry(key) {
            Entry::Occupied(mut entry) => {
                entry.to_back();
                entry.into_mut()
            }
            Entry::Vacant(_) if !has_data && !segment.is_syn => return,
            Entry::Vacant(entry) => {
                self.totals.connections += 1;
                self.memory += entry_memory::<Connection<T>>();
                entry.insert(Connection::new())
            }
        };
        let mut cx = Context::new(flow, self.limits, &mut self.totals, sink);
        self.memory -= connection.memory::<S>();
        connection.last_frame = self.frame;
        if connection.add(
            side,
            segment,
            carried.payload().filter(|_| has_data),
            &mut cx,
        ) {
            self.unsettled.push_back((self.frame, key, side));
        }
        self.memory += connection.memory::<S>();
    }

    /// Fixes the start of each stream with no handshake that was first seen before frame `before`.
    fn settle_streams<S: Sink<Text = T>>(&mut self, before: u64, sink: &mut S) {
        while let Some(&(frame, key, side)) = self.unsettled.front()
            && frame < before
        {
            self.unsettled.pop_front();
            if let Some(connection) = self.connections.get_mut(&key) {
                let flow = [key.flow, key.flow.reversed()][side];
                self.memory -= connection.memory::<S>();
                let mut cx = Context::new(flow, self.limits, &mut self.totals, sink);
                connection.settle(side, &mut cx);
                self.memory += connection.memory::<S>();
            }
        }
    }

    fn close<S: Sink<Text = T>>(&mut self, key: Key, connection: Connection<T>, sink: &mut S) {
        self.memory -= entry_memory::<Connection<T>>() + connection.memory::<S>();
        let mut cx = Context::new(key.flow, self.limits, &mut self.totals, sink);
        connection.close(&mut cx);
    }

    /// Forgets the flow that has been idle longest, if there is any.
    fn evict<S: Sink<Text = T>>(&mut self, sink: &mut S) -> bool {
        let connection = self.connections.front().map(|(_, c)| c.last_frame);
        let datagram = self.datagrams.front().map(|(_, d)| d.last_frame);
        if datagram.unwrap_or(u64::MAX) < connection.unwrap_or(u64::MAX)
            && let Some((key, datagram)) = self.datagrams.pop_front()
        {
            self.totals.evictions += u64::from(!datagram.is_echo);
            self.release(key, datagram, sink);
        } else if let Some((key, connection)) = self.connections.pop_front() {
            self.totals.evictions += u64::from(connection.is_live());
            self.close(key, connection, sink);
        }
        connection.or(datagram).is_some()
    }
}

/// Delivers a payload that belongs to no stream.
fn deliver_alone<S: Sink>(carried: &Carried<'_, '_>, sink: &mut S) {
    let Some(first) = carried.payload().next() else {
        return;
    };
    let flow = carried.packet.flow();
    if carried.parts.len() == 1 {
        return sink.payload(&Piece {
            bytes: first.bytes(),
            offset: 0,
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
