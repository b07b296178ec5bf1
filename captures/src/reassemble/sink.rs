//! What reassembly delivers, and to whom.

use super::backlog::Part;
use crate::{Flow, Frame};

/// The next bytes of a stream or a datagram, all from one frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece<'a> {
    /// The bytes. There is at least one.
    pub bytes: &'a [u8],
    /// The offset of the first, in the stream's direction or the datagram's payload.
    pub offset: u64,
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

/// A text on its way to a sink.
pub(super) struct Cursor<T> {
    text: Option<T>,
    /// The position that has offset 0.
    origin: i64,
    /// The position after the last byte delivered.
    pub next: i64,
    completed: u64,
}

impl<T> Cursor<T> {
    pub fn new(origin: i64) -> Self {
        Self {
            text: None,
            origin,
            next: origin,
            completed: 0,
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
            bytes: part.bytes(),
            offset: at.abs_diff(self.origin),
            after_gap: at != self.next,
            flow,
            frame: part.frame,
            completed: self.completed,
        };
        let text = self.text.get_or_insert_with(|| sink.open());
        sink.piece(text, &piece);
        self.next = at + part.len() as i64;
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
