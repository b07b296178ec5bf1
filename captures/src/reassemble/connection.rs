//! A TCP connection: two streams, and the flags that begin and end them.

use etherparse::TcpHeaderSlice;

use super::backlog::Part;
use super::sink::Sink;
use super::stream::{Context, Stream};

/// The fields of a TCP header that reassembly reads.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// The sequence number of the first byte of data, which a SYN comes before.
    sequence: u32,
    acknowledges: Option<u32>,
    pub is_syn: bool,
    is_fin: bool,
    pub is_reset: bool,
}

impl Segment {
    pub fn parse(header: &[u8]) -> Option<Self> {
        // The options may have been snapped off, so the header is read as if it had none.
        let mut fixed: [u8; 20] = *header.first_chunk()?;
        fixed[12] = 5 << 4;
        let header = TcpHeaderSlice::from_slice(&fixed).ok()?;
        Some(Self {
            sequence: header.sequence_number().wrapping_add(header.syn().into()),
            acknowledges: header.ack().then(|| header.acknowledgment_number()),
            is_syn: header.syn(),
            is_fin: header.fin(),
            is_reset: header.rst(),
        })
    }
}

/// Stays on after its FIN or RST, so that what is sent again is still known for a repeat.
pub(super) struct Connection<T> {
    streams: [Option<Stream<T>>; 2],
    has_ended: [bool; 2],
    pub last_frame: u64,
}

impl<T> Connection<T> {
    pub fn new() -> Self {
        Self {
            streams: [None, None],
            has_ended: [false; 2],
            last_frame: 0,
        }
    }

    /// Whether more data could have joined the data that it has.
    pub fn is_live(&self) -> bool {
        let sides = self.streams.iter().zip(self.has_ended);
        sides
            .into_iter()
            .any(|(stream, has_ended)| !has_ended && stream.as_ref().is_some_and(Stream::has_data))
    }

    /// Takes in a segment from `side`, 0 or 1, whose flow `cx` names. Returns whether it began a
    /// stream that has no handshake, and so must be settled later.
    pub fn add<'p, S: Sink<Text = T>>(
        &mut self,
        side: usize,
        segment: Segment,
        data: impl Iterator<Item = Part<'p>>,
        cx: &mut Context<'_, S>,
    ) -> bool {
        if segment.is_syn {
            self.synchronise(side, segment, cx);
        }
        if let (Some(sequence), Some(peer)) = (segment.acknowledges, &mut self.streams[1 - side]) {
            peer.acknowledge(sequence);
        }
        let was_unseen = self.streams[side].is_none();
        let mut sequence = segment.sequence;
        for part in data {
            let stream = self.streams[side].get_or_insert_with(|| Stream::midway(sequence));
            stream.add(sequence, &part, cx);
            sequence = sequence.wrapping_add(part.len() as u32);
        }
        self.has_ended[side] |= segment.is_fin;
        if segment.is_reset {
            self.has_ended = [true; 2];
        }
        was_unseen && self.streams[side].is_some()
    }

    fn synchronise<S: Sink<Text = T>>(
        &mut self,
        side: usize,
        syn: Segment,
        cx: &mut Context<'_, S>,
    ) {
        if let Some(stream) = &mut self.streams[side] {
            // After an end, even the same number begins a new connection: captures get replayed.
            let is_replay = stream.is_settled() && self.has_ended.contains(&true);
            if !is_replay && stream.could_start_at(syn.sequence) {
                return stream.settle(Some(syn.sequence), cx);
            }
            // The ports are in use again. The peer's stream is as old, unless it has only begun.
            let peer_is_old = self.streams[1 - side]
                .as_ref()
                .is_some_and(Stream::has_data);
            self.close_side(side, cx);
            if peer_is_old && syn.acknowledges.is_none() {
                self.close_side(1 - side, &mut cx.reversed());
            }
            self.has_ended = [false; 2];
        }
        self.streams[side] = Some(Stream::after_syn(syn.sequence));
    }

    pub fn settle<S: Sink<Text = T>>(&mut self, side: usize, cx: &mut Context<'_, S>) {
        if let Some(stream) = &mut self.streams[side] {
            stream.settle(None, cx);
        }
    }

    fn close_side<S: Sink<Text = T>>(&mut self, side: usize, cx: &mut Context<'_, S>) {
        if let Some(stream) = self.streams[side].take() {
            stream.close(cx);
        }
    }

    /// Delivers all that waits. `cx` names the flow of side 0.
    pub fn close<S: Sink<Text = T>>(mut self, cx: &mut Context<'_, S>) {
        self.close_side(0, cx);
        self.close_side(1, &mut cx.reversed());
    }

    /// The heap that its streams use.
    pub fn memory<S: Sink<Text = T>>(&self) -> usize {
        self.streams.iter().flatten().map(Stream::memory::<S>).sum()
    }
}
