//! The pass for patterns of four bytes or more: sift for grams, then verify their buckets.

use core::ops::{ControlFlow, Range};

use super::backend::Backend;
use super::batch::{Batch, Passed};
use super::key::{Candidate, Key};
use super::sieve::{GramFilter, Window};
use super::sifter::Sifter;
use crate::guard::{Guard, MAX_ANCHOR, Watch};
use crate::le::U32;
use crate::{Hit, Image, ImageError, Patterns, Probe};

pub const SIEVE: &str = "long-sieve";
pub const FOLD: &str = "fold";
pub const BUCKETS: &str = "buckets";
pub const KEYS: &str = "keys";
pub const UNGUARDED_SIEVE: &str = "unguarded-sieve";
pub const ANCHORS: &str = "guard-anchors";

#[derive(Clone, Copy)]
pub struct Longs<'a> {
    pub sifter: Sifter<'a>,
    fold: u32,
    /// Where each bucket starts in `keys`, and where the last ends.
    buckets: &'a [U32],
    keys: &'a [Key],
    guard: Guard<'a>,
    /// The sieve for while the guard is at work, if any patterns are not its.
    unguarded: Option<Sifter<'a>>,
    /// For each pattern and residue, how far in its gram starts. Only the guard needs it.
    anchors: &'a [[u8; 4]],
    patterns: Patterns<'a>,
}

impl<'a> Longs<'a> {
    /// The tables, if there are any long patterns.
    pub fn load(image: &Image<'a>) -> Result<Option<Self>, ImageError> {
        let Some(sifter) = Sifter::load(image, SIEVE)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            sifter,
            fold: image.record::<U32>(FOLD)?.get(),
            buckets: image.table(BUCKETS)?,
            keys: image.table(KEYS)?,
            guard: Guard::load(image)?,
            unguarded: Sifter::load(image, UNGUARDED_SIEVE)?,
            anchors: image.table(ANCHORS).unwrap_or_default(),
            patterns: image.patterns(),
        }))
    }

    /// Reports the patterns whose gram starts in the batch.
    #[inline(always)]
    pub fn scan_batch(
        &self,
        backend: Backend,
        batch: &Batch<'_>,
        passed: &mut Passed,
        watch: &mut Watch,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut next = batch.positions.start;
        // The guard's stretches end with batches, so this turns twice at most.
        while let Some(sifter) = if watch.covers(next) {
            self.unguarded
        } else {
            Some(self.sifter)
        } {
            sifter.sift(backend, batch, passed, probe);
            let Some(costly) = self.verify(batch, passed, next, watch, probe, on_hit)? else {
                break;
            };
            self.hand_over(
                batch.text,
                watch.stretch_from(costly, &self.guard),
                probe,
                on_hit,
            )?;
            next = costly;
        }
        ControlFlow::Continue(())
    }

    /// Verifies the positions that passed, from `next` on, and returns the first that would
    /// cost too much.
    #[inline(never)]
    fn verify(
        &self,
        batch: &Batch<'_>,
        passed: &[u16],
        mut next: usize,
        watch: &mut Watch,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<(), Option<usize>> {
        for position in passed.iter().map(|offset| batch.position(*offset)) {
            if position < next {
                continue;
            }
            let candidate = Candidate::at(batch, position);
            let mut keys = self
                .keys
                .get(self.bucket(candidate.window, probe))
                .unwrap_or_default();
            if keys.last().is_some_and(Key::is_guarded) {
                if watch.covers(position) {
                    keys = keys.split(Key::is_guarded).next().unwrap_or_default();
                } else if candidate.overspends(keys, watch) {
                    return ControlFlow::Continue(Some(position));
                }
            }
            candidate.verify(keys, self.sifter.stride(), &self.patterns, probe, on_hit)?;
            next = candidate.last + 1;
        }
        ControlFlow::Continue(None)
    }

    #[inline(always)]
    fn bucket(&self, window: Window, probe: &mut impl Probe) -> Range<usize> {
        let bucket = GramFilter::slot(window, self.fold, self.buckets.len().saturating_sub(1));
        probe.read(1);
        match self.buckets.get(bucket..) {
            Some([first, end, ..]) => first.index()..end.index(),
            _ => 0..0,
        }
    }

    /// Has the guard report the hits whose gram lies within `grams`.
    #[cold]
    fn hand_over(
        &self,
        text: &[u8],
        grams: Range<usize>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let starts = grams.start.saturating_sub(MAX_ANCHOR)..grams.end;
        self.guard.scan(text, starts, probe, &mut |hit| {
            let residue = hit.start.wrapping_neg() & (self.sifter.stride() - 1);
            let anchor = self
                .anchors
                .get(hit.pattern.index())
                .and_then(|anchors| anchors.get(residue));
            match anchor.is_some_and(|anchor| grams.contains(&(hit.start + usize::from(*anchor)))) {
                true => on_hit(hit),
                false => ControlFlow::Continue(()),
            }
        })
    }
}
