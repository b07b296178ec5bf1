//! The resumable scan: one text that arrives in chunks.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::ControlFlow;

use fwm_core::Hit;

use crate::chain::Chains;
use crate::search::{Sink, Window};
use crate::{Linker, Searcher};

/// The state of a [`Searcher`]'s scan of one text that arrives in chunks.
///
/// However the text is cut, it finds the hits of the one-shot scan, each with the chunk that holds
/// its last byte. Hits on end-relative signatures must wait for [`finish`](Stream::finish).
#[derive(Clone, Debug, Default)]
pub struct Stream(State);

/// The buffer with which `fwm-wide` scans a stream of plain patterns.
type Small = [u8; 32];

#[derive(Clone, Debug)]
enum State {
    /// For an image with no signatures, whose matcher needs no more than this.
    Small(fwm_core::Stream<Small>),
    Overlapping(Overlapping),
}

impl Default for State {
    fn default() -> Self {
        Self::Small(fwm_core::Stream::new(Small::default()))
    }
}

/// Scans the bytes before each cut again, as far as a pattern or a fragment reaches.
#[derive(Clone, Debug, Default)]
struct Overlapping {
    /// The last bytes of the text. It grows only as far as the text has.
    tail: Vec<u8>,
    position: u64,
    /// Only an image with signatures needs them.
    chains: Option<Box<Chains>>,
}

impl Stream {
    /// A stream at its start. It holds no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The offset that the next chunk's first byte will have.
    pub fn position(&self) -> u64 {
        match &self.0 {
            State::Small(small) => small.position(),
            State::Overlapping(overlapping) => overlapping.position,
        }
    }

    /// About how much it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        let State::Overlapping(Overlapping { tail, chains, .. }) = &self.0 else {
            return 0;
        };
        tail.capacity()
            + chains
                .as_deref()
                .map_or(0, |it| size_of_val(it) + it.heap_bytes())
    }

    /// Goes on at `position` as after lost bytes: no hit joins what came before to what follows.
    pub fn restart_at(&mut self, position: u64) {
        match &mut self.0 {
            State::Small(small) => small.restart_at(position),
            State::Overlapping(overlapping) => {
                overlapping.tail.clear();
                overlapping.chains.iter_mut().for_each(|it| it.interrupt());
                overlapping.position = position;
            }
        }
    }

    /// Calls `on_hit` with each hit that ends in `chunk`, until it answers `Break`.
    /// After a `Break`, the rest of the chunk counts as lost.
    pub fn scan<'a>(
        &mut self,
        searcher: &Searcher<'a, impl Linker<'a>>,
        chunk: &[u8],
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (position, sink): (_, Sink<'_>) = (self.position(), &mut on_hit);
        let is_small = searcher.signatures().is_empty()
            && fwm_core::Stream::len_for(searcher.scanner()) <= size_of::<Small>();
        if !is_small && matches!(self.0, State::Small(_)) {
            self.0 = State::Overlapping(Overlapping {
                position,
                ..Overlapping::default()
            });
        }
        let flow = match &mut self.0 {
            // The buffer has just been found long enough.
            State::Small(small) => {
                (small.scan(searcher.scanner(), chunk, sink)).unwrap_or(ControlFlow::Break(()))
            }
            State::Overlapping(overlapping) => overlapping.scan(searcher, chunk, sink),
        };
        if flow.is_break() {
            self.restart_at(position + chunk.len() as u64);
        }
        flow
    }

    /// Ends the text, and reports the hits on end-relative signatures.
    pub fn finish<'a>(
        self,
        searcher: &Searcher<'a, impl Linker<'a>>,
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let State::Overlapping(Overlapping {
            tail,
            position,
            chains,
        }) = self.0
        else {
            return ControlFlow::Continue(());
        };
        let base = position - tail.len() as u64;
        let last = Window {
            bytes: &tail,
            base,
            seen: 0,
            text_len: None,
        };
        searcher.scan_end(
            last,
            &mut chains.map_or_else(Chains::default, |it| *it),
            &mut on_hit,
        )
    }
}

impl Overlapping {
    /// Hits across the cut are found in a copy of the chunk's first bytes, joined to the tail.
    /// The rest of the chunk is scanned in place.
    fn scan<'a>(
        &mut self,
        searcher: &Searcher<'a, impl Linker<'a>>,
        chunk: &[u8],
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let (reach, seen) = (searcher.reach(), self.tail.len());
        let (head, body) = chunk.split_at(if seen == 0 { 0 } else { reach.min(chunk.len()) });
        self.tail.extend_from_slice(head);
        let base = self.position - seen as u64;
        let seam = Window {
            bytes: &self.tail,
            base,
            seen,
            text_len: None,
        };
        let chains = match searcher.signatures().is_empty() {
            true => &mut Chains::default(),
            false => &mut **self.chains.get_or_insert_default(),
        };
        searcher.scan_in_pieces(seam, chains, sink)?;
        let rest = Window {
            bytes: chunk,
            base: self.position,
            seen: head.len(),
            text_len: None,
        };
        searcher.scan_in_pieces(rest, chains, sink)?;

        let keep = reach.max(searcher.signatures().header.from_end.index());
        if body.len() >= keep {
            self.tail.clear();
        }
        self.tail
            .extend_from_slice(&body[body.len().saturating_sub(keep)..]);
        // A long tail is moved only when it has doubled, which keeps the work linear.
        if self.tail.len() > keep + (keep - reach) {
            self.tail.drain(..self.tail.len() - keep);
        }
        self.position += chunk.len() as u64;
        ControlFlow::Continue(())
    }
}
