//! Which frame holds which bytes of a text, for hits that are certain only some frames later.

use std::collections::VecDeque;

use fwm_captures::Piece;

use crate::scan::completion::Origin;

/// For each of the latest pieces, the offset of its end, and its origin.
#[derive(Default)]
pub struct Marks(VecDeque<(u64, Origin)>);

impl Marks {
    /// Adds a piece, and forgets those that end before the offset `oldest`.
    pub fn add(&mut self, piece: &Piece<'_>, oldest: u64) {
        let spent = self.0.partition_point(|(end, _)| *end < oldest);
        self.0.drain(..spent);
        (self.0).push_back((piece.offset + piece.bytes.len() as u64, Origin::of(piece)));
    }

    /// The origin of a hit that ends at `end`, and that the last piece has completed.
    pub fn origin(&self, end: u64) -> Option<Origin> {
        let (_, last) = self.0.back()?;
        let holder = self.0.get(self.0.partition_point(|mark| mark.0 < end));
        Some(holder.map_or(*last, |(_, origin)| origin.completed_with(last)))
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.capacity() * size_of::<(u64, Origin)>()
    }
}
