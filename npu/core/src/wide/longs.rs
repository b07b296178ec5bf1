//! The pass for patterns of four bytes or more: filter for grams, then verify their buckets.

use core::ops::{ControlFlow, Range};

use super::backend::{Adjustments, Engine};
use super::batch::{Batch, Passed};
use super::filter::{GramFilter, Window};
use super::key::Keys;
use super::prefilter::Prefilter;
use super::runs::{self, InsideRuns};
use super::sink::Sink;
use super::verify::Verifier;
use crate::guard::{Guard, MAX_ANCHOR, WorkBudget};
use crate::le::U32;
use crate::{Hit, Image, ImageError, Patterns, Probe};

pub const FILTER: &str = "long-sieve";
pub const FOLD: &str = "fold";
pub const BUCKETS: &str = "buckets";
pub const UNGUARDED_FILTER: &str = "unguarded-sieve";
pub const ANCHORS: &str = "guard-anchors";

/// The hash table from a gram to its keys.
#[derive(Clone, Copy)]
pub struct Buckets<'a> {
    fold: u32,
    /// Where each bucket starts among the keys, and where the last ends.
    starts: &'a [U32],
}

impl Buckets<'_> {
    /// The indices of the keys in the window's bucket.
    #[inline(always)]
    pub fn of(self, window: Window) -> Option<Range<usize>> {
        let bucket = GramFilter::slot(window, self.fold, self.starts.len().saturating_sub(1));
        let [first, end] = self.starts.get(bucket..)?.first_chunk()?;
        Some(first.index()..end.index())
    }
}

#[derive(Clone, Copy)]
pub struct Longs<'a> {
    pub prefilter: Prefilter<'a>,
    adjust: Adjustments,
    pub buckets: Buckets<'a>,
    keys: Keys<'a>,
    pub guard: Guard<'a>,
    /// A filter of only the unguarded patterns, if there are any, for the stretches that the guard scans.
    unguarded: Option<Prefilter<'a>>,
    /// For each pattern, the [`anchor`](super::key::Key::anchor) of each of its keys. With them, a
    /// hit that the guard finds can be told from one that the filter has already reported.
    anchors: &'a [[u8; 4]],
}

impl<'a> Longs<'a> {
    /// The tables, if there are any long patterns.
    pub fn load(image: &Image<'a>) -> Result<Option<Self>, ImageError> {
        let Some(prefilter) = Prefilter::load(image, FILTER)? else {
            return Ok(None);
        };
        let drops = (image.record(runs::SECTION) == Ok(&runs::ALLOWED))
            .then(|| InsideRuns::for_longs(prefilter.stride()));
        Ok(Some(Self {
            prefilter,
            adjust: Adjustments {
                drops,
                ..Adjustments::NOTHING
            },
            buckets: Buckets {
                fold: image.record::<U32>(FOLD)?.get(),
                starts: image.table(BUCKETS)?,
            },
            keys: Keys::load(image)?,
            guard: Guard::load(image)?.for_streams(image),
            unguarded: Prefilter::load(image, UNGUARDED_FILTER)?,
            anchors: image.table(ANCHORS).unwrap_or_default(),
        }))
    }

    #[inline(always)]
    pub fn patterns(&self) -> &Patterns<'a> {
        &self.guard.patterns
    }

    /// Reports the patterns whose gram starts in the batch.
    #[inline(always)]
    pub fn scan_batch(
        &self,
        engine: Engine,
        batch: &Batch<'_>,
        passed: &mut Passed,
        budget: &mut WorkBudget,
        probe: &mut impl Probe,
        sink: &mut impl Sink,
    ) -> ControlFlow<()> {
        let mut next = 0;
        // The guard's stretch lasts at least to the batch's end, so this loop runs twice at most.
        while let Some(prefilter) = match budget.covers(batch.positions.start) {
            true => self.unguarded.as_ref(),
            false => Some(&self.prefilter),
        } {
            prefilter.filter(engine, batch, &self.adjust, passed);
            let steps = batch.positions.len().div_ceil(prefilter.stride().max(1));
            probe.shift(steps, batch.positions.len());
            probe.read(if matches!(prefilter, Prefilter::Grams(..)) {
                steps
            } else {
                0
            });
            probe.event("sieve passes", passed.len());
            if next > 0 {
                passed.retain(|offset| offset >= next);
            }
            if passed.is_empty() {
                break;
            }
            let mut verifier = Verifier::new(self, batch, probe, sink);
            let costly = match self.keys {
                Keys::Full(keys) => verifier.run(keys, passed, budget)?,
                Keys::Slim(keys) => verifier.run(keys, passed, budget)?,
            };
            let Some(costly) = costly else { break };
            let grams = budget.stretch_from(batch.position(costly), &self.guard);
            self.hand_over(batch.text, grams, probe, sink)?;
            next = costly;
        }
        ControlFlow::Continue(())
    }

    /// Has the guard report the hits whose gram lies within `grams`.
    #[cold]
    fn hand_over<S: Sink>(
        &self,
        text: &[u8],
        grams: Range<usize>,
        probe: &mut impl Probe,
        sink: &mut S,
    ) -> ControlFlow<()> {
        let starts = grams.start.saturating_sub(MAX_ANCHOR)..grams.end;
        let is_ours = |hit: &Hit| {
            let residue = hit.start.wrapping_neg() & (self.prefilter.stride() - 1);
            let anchors = self.anchors.get(hit.pattern.index());
            let anchor = anchors.and_then(|anchors| anchors.get(residue));
            anchor.is_some_and(|anchor| grams.contains(&(hit.start + usize::from(*anchor))))
        };
        // A sink for first hits drops repeats by itself, but must get each pattern's hits in order.
        let mut on_hit = |hit: Hit| match S::FIRST_ONLY || is_ours(&hit) {
            true => sink.hit(hit),
            false => ControlFlow::Continue(()),
        };
        (self.guard).scan(text, starts, S::FIRST_ONLY, probe, &mut on_hit)
    }
}
