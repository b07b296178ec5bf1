//! The pass for patterns of two bytes or more: sift for grams, then verify what passed.
//!
//! Long patterns, of four bytes or more, are found through the keys in the gram's bucket; short
//! ones, through the occurrence table.

use core::ops::{ControlFlow, Range};

use bytemuck::{Pod, Zeroable};

use super::backend::Backend;
use super::batch::{Batch, Passed};
use super::key::{Candidate, Key};
use super::shorts::Shorts;
use super::sieve::{GramFilter, Grams, Nibbles, Window};
use crate::guard::{Guard, MAX_ANCHOR, Watch};
use crate::le::U32;
use crate::{Hit, Image, ImageError, Patterns, Probe};

pub const SETTINGS: &str = "settings";
pub const NIBBLES: &str = "nibbles";
pub const FILTER: &str = "filter";
pub const UNGUARDED_FILTER: &str = "unguarded-filter";
pub const BUCKETS: &str = "buckets";
pub const ANCHORS: &str = "guard-anchors";
pub const KEYS: &str = "keys";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Settings {
    /// 1, 2 or 4; or 0, if this pass has no patterns.
    pub stride: U32,
    pub fold: U32,
}

#[derive(Clone, Copy)]
pub struct GramPass<'a> {
    pub stride: usize,
    nibbles: Option<&'a Nibbles>,
    filter: GramFilter<'a>,
    /// The filter without the guarded patterns, for while the guard is at work.
    unguarded_filter: GramFilter<'a>,
    /// Where each of 2^n buckets starts in `keys`, and where the last ends.
    buckets: &'a [U32],
    keys: &'a [Key],
    shorts: Option<Shorts<'a>>,
    guard: Guard<'a>,
    /// For each pattern and residue, how far in its gram starts. Only the guard needs it.
    anchors: &'a [[u8; 4]],
    pub patterns: Patterns<'a>,
}

impl<'a> GramPass<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        let settings: &Settings = image.record(SETTINGS)?;
        let filter = |name| {
            GramFilter::new(image.table(name)?, settings.fold.get())
                .ok_or(ImageError::BadSection { name })
        };
        if !matches!(settings.stride.get(), 0 | 1 | 2 | 4) {
            return Err(ImageError::BadSection { name: SETTINGS });
        }
        Ok(Self {
            stride: settings.stride.index(),
            nibbles: image.table(NIBBLES)?.first(),
            filter: filter(FILTER)?,
            unguarded_filter: filter(UNGUARDED_FILTER).or_else(|_| filter(FILTER))?,
            buckets: image.table(BUCKETS)?,
            keys: image.table(KEYS)?,
            shorts: Shorts::load(image)?,
            guard: Guard::load(image)?,
            anchors: image.table(ANCHORS).unwrap_or_default(),
            patterns: image.patterns(),
        })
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
        if self.stride == 0 {
            return ControlFlow::Continue(());
        }
        self.sift(backend, batch, passed, watch, probe);
        if let Some(shorts) = &self.shorts {
            shorts.report(batch, passed, self.stride, probe, on_hit)?;
        }
        let mut next = batch.positions.start;
        while let Some(costly) = self.verify(batch, passed, next, watch, probe, on_hit)? {
            self.hand_over(
                batch.text,
                watch.stretch_from(costly, &self.guard),
                probe,
                on_hit,
            )?;
            self.sift(backend, batch, passed, watch, probe);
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
        probe.event("sieve passes", passed.len());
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
            candidate.verify(keys, self.stride, &self.patterns, probe, on_hit)?;
            next = candidate.last + 1;
        }
        ControlFlow::Continue(None)
    }

    #[inline(always)]
    fn sift(
        &self,
        backend: Backend,
        batch: &Batch<'_>,
        passed: &mut Passed,
        watch: &Watch,
        probe: &mut impl Probe,
    ) {
        let covered = watch.covers(batch.positions.end - 1);
        let filter = if covered {
            self.unguarded_filter
        } else {
            self.filter
        };
        match (self.nibbles, self.stride) {
            (Some(nibbles), _) if !covered => backend.sift(nibbles, batch, passed),
            (_, 1) => backend.sift(Grams::<1>(filter), batch, passed),
            (_, 2) => backend.sift(Grams::<2>(filter), batch, passed),
            _ => backend.sift(Grams::<4>(filter), batch, passed),
        }
        let steps = batch.positions.len().div_ceil(self.stride);
        probe.shift(steps, batch.positions.len());
        probe.read(if self.nibbles.is_some() { 0 } else { steps });
    }

    #[inline(always)]
    fn bucket(&self, window: Window, probe: &mut impl Probe) -> Range<usize> {
        let bucket = GramFilter::slot(
            window,
            self.filter.fold,
            self.buckets.len().saturating_sub(1),
        );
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
            let residue = hit.start.wrapping_neg() & (self.stride - 1);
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
