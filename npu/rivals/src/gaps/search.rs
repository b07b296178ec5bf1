//! Scans a text, whole or in chunks, for an image's patterns and signatures together.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use fwm_core::{Hit, Image, ImageError, Matcher, Plain};

use super::chain::Chains;
use super::tables::{Signatures, StepRecord};
use crate::Scanner;

/// The new bytes in a window, unless patterns are long. It bounds the occurrences to be sorted.
const PIECE_BYTES: usize = 16 << 10;

type Sink<'s> = &'s mut dyn FnMut(Hit<u64>) -> ControlFlow<()>;

/// A [`Scanner`] with the signatures of its image, if there are any.
///
/// It reports hits on patterns as a matcher does, hides those on mere parts, and adds those on
/// signatures, whose ids [`Signatures::label`] knows. With no signatures it allocates nothing.
#[derive(Clone, Copy, Debug)]
pub struct Searcher<'a> {
    scanner: Scanner<'a>,
    signatures: Signatures<'a>,
}

/// A stretch of the text.
#[derive(Clone, Copy)]
struct Window<'t> {
    bytes: &'t [u8],
    /// The offset of its first byte in the text.
    base: u64,
    /// What ends within this many bytes was dealt with by an earlier window.
    seen: usize,
    /// Whether this is the pass over the text's last bytes for end-relative signatures alone.
    is_final: bool,
}

/// A fragment of a step, found in a window. Occurrences sort by their ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Occurrence {
    end: usize,
    step: usize,
    start: usize,
}

impl<'a> Searcher<'a> {
    /// Borrows the tables from an image of any algorithm.
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            scanner: Scanner::load(image)?,
            signatures: Signatures::load(image)?,
        })
    }

    /// The matcher that finds the patterns and parts.
    pub fn scanner(&self) -> &Scanner<'a> {
        &self.scanner
    }

    /// The signatures.
    pub fn signatures(&self) -> &Signatures<'a> {
        &self.signatures
    }

    /// Calls `on_hit` with each hit in a whole text, in no promised order, until it answers `Break`.
    #[inline]
    pub fn scan(
        &self,
        text: &[u8],
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.signatures.is_empty() {
            return self.scanner.scan(text, |hit| on_hit(placed(hit, 0)));
        }
        let whole = Window {
            bytes: text,
            base: 0,
            seen: 0,
            is_final: false,
        };
        let mut chains = Chains::default();
        self.scan_in_pieces(whole, &mut chains, &mut on_hit)?;
        self.scan_end(whole, &mut chains, &mut on_hit)
    }

    /// How many bytes before its last one a pattern or a fragment may begin.
    fn reach(&self) -> usize {
        let fragment = self.signatures.header.longest_fragment.index();
        fragment
            .max(self.scanner.patterns().longest())
            .saturating_sub(1)
    }

    /// Looks for the end-relative signatures in `last`, which ends where the text does.
    fn scan_end(&self, last: Window<'_>, chains: &mut Chains, sink: Sink<'_>) -> ControlFlow<()> {
        let skipped = last
            .bytes
            .len()
            .saturating_sub(self.signatures.header.from_end.index());
        let (bytes, base) = (&last.bytes[skipped..], last.base + skipped as u64);
        self.scan_in_pieces(
            Window {
                bytes,
                base,
                seen: 0,
                is_final: true,
            },
            chains,
            sink,
        )
    }

    fn scan_in_pieces(
        &self,
        all: Window<'_>,
        chains: &mut Chains,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let (reach, text_len) = (self.reach(), all.base + all.bytes.len() as u64);
        let piece = PIECE_BYTES.max(2 * reach);
        for fresh in (all.seen..all.bytes.len()).step_by(piece) {
            let first = fresh.saturating_sub(reach);
            let window = Window {
                bytes: &all.bytes[first..all.bytes.len().min(fresh + piece)],
                base: all.base + first as u64,
                seen: fresh - first,
                ..all
            };
            for Occurrence { end, step, start } in self.occurrences(window, chains, sink)? {
                let record = &self.signatures.steps[step];
                let origin = match window.is_final {
                    true => text_len.checked_sub(record.from_end.get().into()),
                    false => Some(0),
                };
                let found = window.base + start as u64..window.base + end as u64;
                let advance = |origin| chains.advance(self.signatures.steps, step, found, origin);
                if let Some(whole) = origin.and_then(advance) {
                    let pattern = self.signatures.id(record.signature.get());
                    sink(Hit {
                        start: whole.start,
                        pattern,
                        end: whole.end,
                    })?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Reports the hits on patterns, and returns the fragments' occurrences in order.
    fn occurrences(
        &self,
        window: Window<'_>,
        chains: &Chains,
        sink: Sink<'_>,
    ) -> ControlFlow<(), Vec<Occurrence>> {
        let signatures = &self.signatures;
        let perg = match &self.scanner {
            Scanner::Perg(perg) => Some(perg),
            _ => None,
        };
        let (mut found, mut linked) = (Vec::new(), Vec::new());
        let mut on_hit = |hit: Hit| {
            let fragments = signatures.anchored_by(hit.pattern);
            for index in fragments.filter(|&index| !perg.is_some_and(|perg| perg.follows(index))) {
                let start = hit
                    .start
                    .checked_sub(signatures.fragments[index].anchor_at.index());
                found.extend(start.and_then(|start| self.confirm(index, start, window, chains)));
            }
            if window.is_final || hit.end <= window.seen || signatures.is_part(hit.pattern) {
                return ControlFlow::Continue(());
            }
            sink(placed(hit, window.base))
        };
        match perg {
            // PERG follows fixed gaps itself, and names only fragments whose parts are all there.
            Some(perg) => {
                perg.scan_linked(window.bytes, &mut Plain, &mut on_hit, |index, start| {
                    linked.extend(self.confirm(index, start, window, chains));
                })?
            }
            None => self.scanner.scan(window.bytes, on_hit)?,
        }
        found.append(&mut linked);
        found.sort_unstable();
        ControlFlow::Continue(found)
    }

    /// The occurrence of fragment `index` at `start`, if it is there and is still of use.
    fn confirm(
        &self,
        index: usize,
        start: usize,
        window: Window<'_>,
        chains: &Chains,
    ) -> Option<Occurrence> {
        let fragment = self.signatures.fragments.get(index)?;
        let text = window
            .bytes
            .get(start..)?
            .get(..fragment.bytes.len.index())?;
        let (end, step) = (start + text.len(), fragment.step.index());
        let record = self.signatures.steps.get(step)?;
        let wanted = end > window.seen
            && record.is(StepRecord::FROM_END) == window.is_final
            && !chains.is_done(record);
        (wanted && self.signatures.matches(fragment, text)).then_some(Occurrence {
            end,
            step,
            start,
        })
    }
}

#[inline]
fn placed(hit: Hit, base: u64) -> Hit<u64> {
    Hit {
        start: base.wrapping_add(hit.start as u64),
        pattern: hit.pattern,
        end: base.wrapping_add(hit.end as u64),
    }
}

/// The state of a [`Searcher`]'s scan of one text that arrives in chunks.
///
/// However the text is cut, it finds the hits of the one-shot scan, each with the chunk that holds
/// its last byte. Hits on end-relative signatures must wait for [`finish`](Flow::finish).
#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// The last bytes of the text. It grows only as far as the text has.
    tail: Vec<u8>,
    position: u64,
    chains: Chains,
}

impl Flow {
    /// A flow at its start. It holds no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The offset that the next chunk's first byte will have.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// About how much it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        self.tail.capacity() + self.chains.heap_bytes()
    }

    /// Goes on at `position` as after lost bytes: no hit joins what came before to what follows.
    pub fn restart_at(&mut self, position: u64) {
        self.tail.clear();
        self.chains.interrupt();
        self.position = position;
    }

    /// Calls `on_hit` with each hit that ends in `chunk`, until it answers `Break`.
    /// After a `Break`, the rest of the chunk counts as lost.
    pub fn scan(
        &mut self,
        searcher: &Searcher<'_>,
        chunk: &[u8],
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let end = self.position + chunk.len() as u64;
        let flow = self.scan_chunk(searcher, chunk, &mut on_hit);
        if flow.is_break() {
            self.restart_at(end);
        }
        self.position = end;
        flow
    }

    /// Ends the text, and reports the hits on end-relative signatures.
    pub fn finish(
        mut self,
        searcher: &Searcher<'_>,
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let base = self.position - self.tail.len() as u64;
        let last = Window {
            bytes: &self.tail,
            base,
            seen: 0,
            is_final: true,
        };
        searcher.scan_end(last, &mut self.chains, &mut on_hit)
    }

    /// Only the chunk's head is copied, to lie beside the tail. The rest is scanned in place.
    fn scan_chunk(
        &mut self,
        searcher: &Searcher<'_>,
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
            is_final: false,
        };
        searcher.scan_in_pieces(seam, &mut self.chains, sink)?;
        let rest = Window {
            bytes: chunk,
            base: self.position,
            seen: head.len(),
            is_final: false,
        };
        searcher.scan_in_pieces(rest, &mut self.chains, sink)?;

        let keep = reach.max(searcher.signatures.header.from_end.index());
        if body.len() >= keep {
            self.tail.clear();
        }
        self.tail
            .extend_from_slice(&body[body.len().saturating_sub(keep)..]);
        // A long tail is moved only when it has doubled, which keeps the work linear.
        if self.tail.len() > keep + (keep - reach) {
            self.tail.drain(..self.tail.len() - keep);
        }
        ControlFlow::Continue(())
    }
}
