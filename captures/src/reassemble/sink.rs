//! What reassembly delivers, and to whom.

use super::backlog::Part;
use super::{Direction, Reading, Segment};
use crate::{Flow, Frame, OwnedFrame};

/// The next bytes of a stream or a datagram, all from one frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece<'a> {
    /// The bytes. There is at least one.
    pub bytes: &'a [u8],
    /// The offset of the first, in the stream's direction or the datagram's payload.
    pub offset: u64,
    /// The same, but negative for bytes that turn up from before a stream's start, where `offset`
    /// has to count from another place.
    pub signed_offset: i64,
    /// Whether bytes are missing between the piece before and this one.
    pub after_gap: bool,
    /// Who sent them to whom.
    pub flow: Flow,
    /// The frame that holds them.
    pub frame: Frame<'a>,
    /// The number of the last frame that was needed to get this far.
    pub completed: u64,
}

/// Receives what a [`Reassembler`](crate::Reassembler) puts together.
pub trait Sink {
    /// What it keeps between the pieces of one text: a direction of a TCP connection, or a
    /// datagram that came in fragments.
    type Text;

    /// A payload that stands alone.
    fn payload(&mut self, piece: &Piece<'_>);

    /// Starts a text.
    fn open(&mut self) -> Self::Text;

    /// The next piece of a text.
    fn piece(&mut self, text: &mut Self::Text, piece: &Piece<'_>);

    /// Ends a text.
    fn close(&mut self, text: Self::Text);

    /// The heap that a text's state uses, which counts against the cap.
    fn memory(text: &Self::Text) -> usize;
}

/// Receives the texts that a [`Tracker`](crate::Tracker) puts together, and the TCP connections
/// that they belong to.
///
/// For one connection the calls are: `connect`; then `segment` for each segment, followed by
/// `stream_piece` for whatever that puts in order; and last `disconnect`.
pub trait ConnectionSink: Sink {
    /// What it keeps for one connection, which both directions share.
    type Connection;

    /// Starts a connection at its first segment: a SYN, a SYN-ACK, or any that has data. On ports
    /// that were in use, the first is the one that bears the new SYN out, such as its answer.
    fn connect(&mut self, first: &Segment<'_>) -> Self::Connection;

    /// A segment as it was captured. One with no data, such as a stray ACK, may have no connection.
    fn segment(&mut self, connection: Option<&mut Self::Connection>, segment: &Segment<'_>) {
        let _ = (connection, segment);
    }

    /// The next piece of one of a connection's streams. By default it goes to [`Sink::piece`].
    fn stream_piece(
        &mut self,
        connection: &mut Self::Connection,
        direction: Direction,
        text: &mut Self::Text,
        piece: &Piece<'_>,
    ) {
        let _ = (connection, direction);
        self.piece(text, piece);
    }

    /// One of a connection's streams has been delivered up to its FIN. If that was forged, more
    /// pieces may follow.
    fn stream_end(&mut self, connection: &mut Self::Connection, direction: Direction) {
        let _ = (connection, direction);
    }

    /// Another reading of the bytes in and around `cause`, if the tracker has
    /// [second readings](crate::Tracker::with_readings). `text` is their stream's, if there is one.
    /// For a segment that came in IP fragments, `cause` may be all of it, with its last frame.
    fn reading(&mut self, text: Option<&mut Self::Text>, cause: &Piece<'_>, reading: &Reading) {
        let _ = (text, cause, reading);
    }

    /// The frames with fragments of one IP datagram, conflicting ones too, before its bytes are delivered.
    fn fragments(&mut self, frames: &[OwnedFrame]) {
        let _ = frames;
    }

    /// Ends a connection, once its texts are closed. A FIN or RST does not bring this about, since
    /// more of the connection may yet be captured.
    fn disconnect(&mut self, connection: Self::Connection, closing: Closing) {
        let _ = (connection, closing);
    }

    /// The heap that a connection's state uses, which counts against the cap.
    fn connection_memory(connection: &Self::Connection) -> usize {
        let _ = connection;
        0
    }
}

/// Why a connection is no longer followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Closing {
    /// A new connection has the same addresses and ports.
    Replaced,
    /// It was the flow that had been idle longest when the memory cap was reached.
    Evicted,
    /// The capture has ended.
    Finished,
}

/// A text on its way to a sink.
pub(super) struct Cursor<T> {
    text: Option<T>,
    /// The position that has offset 0.
    origin: i64,
    /// The position that has signed offset 0.
    zero: i64,
    /// The position after the last byte delivered.
    pub next: i64,
    completed: u64,
}

impl<T> Cursor<T> {
    pub fn new(origin: i64) -> Self {
        Self {
            text: None,
            origin,
            zero: origin,
            next: origin,
            completed: 0,
        }
    }

    /// A separate text for bytes of the same stream that turn up late, from position `at`.
    pub fn for_late_bytes(&self, at: i64) -> Self {
        Self {
            zero: self.zero,
            ..Self::new(self.origin.min(at))
        }
    }

    pub fn origin(&self) -> i64 {
        self.origin
    }

    pub fn is_open(&self) -> bool {
        self.text.is_some()
    }

    /// Notes that nothing more could be delivered before this frame.
    pub fn wait_for(&mut self, frame: u64) {
        self.completed = self.completed.max(frame);
    }

    /// Delivers `part`, which lies at position `at`: at `next`, or after a gap.
    pub fn deliver(
        &mut self,
        at: i64,
        part: &Part<'_>,
        flow: Flow,
        sink: &mut impl Sink<Text = T>,
    ) {
        self.wait_for(part.frame.number);
        let piece = Piece {
            after_gap: at != self.next,
            ..self.piece(at, part.bytes(), part.frame, flow)
        };
        let text = self.text.get_or_insert_with(|| sink.open());
        sink.piece(text, &piece);
        self.next = at + part.len() as i64;
    }

    /// Gives `sink` the readings that `cause` has made.
    pub fn deliver_readings(
        &mut self,
        cause: Piece<'_>,
        readings: impl IntoIterator<Item = Reading>,
        sink: &mut impl ConnectionSink<Text = T>,
    ) {
        for reading in readings {
            sink.reading(self.text.as_mut(), &cause, &reading);
        }
    }

    /// The piece that `bytes` make at position `at`.
    pub fn piece<'a>(&self, at: i64, bytes: &'a [u8], frame: Frame<'a>, flow: Flow) -> Piece<'a> {
        Piece {
            bytes,
            offset: at.abs_diff(self.origin.min(at)),
            signed_offset: at - self.zero,
            after_gap: false,
            flow,
            frame,
            completed: self.completed.max(frame.number),
        }
    }

    pub fn close(self, sink: &mut impl Sink<Text = T>) {
        if let Some(text) = self.text {
            sink.close(text);
        }
    }

    pub fn memory<S: Sink<Text = T>>(&self) -> usize {
        self.text.as_ref().map_or(0, S::memory)
    }
}
