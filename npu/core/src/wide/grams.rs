//! The pass for patterns of two bytes or more: sift for grams, then verify what passed.
//!
//! Long patterns, of four bytes or more, are found through the keys in the gram's bucket; short
//! ones, through the occurrence table.

use core::ops::{ControlFlow, Range};

use bytemuck::{Pod, Zeroable};

use super::backend::Backend;
use super::batch::{Batch, Passed};
use super::key::{Candidate, Key};
use super::sieve::{GramFilter, Grams, Nibbles, Window};
use crate::guard::{Guard, MAX_ANCHOR, Watch};
use crate::le::U32;
use crate::occurrence::Occurrences;
use crate::{Hit, Image, ImageError, Patterns, Probe};

pub const SETTINGS: &str = "settings";
pub const NIBBLES: &str = "nibbles";
pub const PAIRS: &str = "pairs";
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

/// A bit for each pair of bytes. It is small enough for L1, unlike the occurrence table.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PairSet([u8; 1 << 13]);

impl PairSet {
    #[inline(always)]
    fn contains(&self, pair: u16) -> bool {
        self.0[usize::from(pair / 8)] >> (pair % 8) & 1 != 0
    }

    #[cfg(feature = "alloc")]
    pub fn insert(&mut self, pair: [u8; 2]) {
        let pair = u16::from_le_bytes(pair);
        self.0[usize::from(pair / 8)] |= 1 << (pair % 8);
    }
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
    /// The heads of the short patterns, if there are any.
    pairs: Option<&'a PairSet>,
    shorts: Occurrences<'a>,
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
            pairs: image.table(PAIRS)?.first(),
            shorts: Occurrences::load(image)?,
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
        let mut next = batch.positions.start;
        loop {
            self.sift(backend, batch, passed, watch, probe);
            match self.verify(batch, passed, next, watch, probe, on_hit)? {
                Some(costly) => next = costly,
                None => return ControlFlow::Continue(()),
            }
            self.hand_over(
                batch.text,
                watch.stretch_from(next, &self.guard),
                probe,
                on_hit,
            )?;
        }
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
        for position in passed
            .iter()
            .map(|offset| batch.positions.start + usize::from(*offset))
        {
            if position < next {
                continue;
            }
            probe.event("candidates", 1);
            let candidate = Candidate::at(batch, position);
            let mut keys = self.bucket(candidate.window, probe);
            if keys.last().is_some_and(Key::is_guarded) {
                if watch.covers(position) {
                    keys = &keys[..keys.iter().take_while(|key| !key.is_guarded()).count()];
                } else if candidate.overspends(keys, watch) {
                    return ControlFlow::Continue(Some(position));
                }
            }
            candidate.verify(keys, self.stride, &self.patterns, probe, on_hit)?;
            next = (candidate.last | (self.stride - 1)) + 1;
            if let Some(pairs) = self.pairs {
                let ahead = candidate.window.ahead();
                if pairs.contains(ahead as u16) | pairs.contains((ahead >> 8) as u16) {
                    (position..next).try_for_each(|start| {
                        self.shorts.report(batch.text, start, probe, on_hit)
                    })?;
                }
            }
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
    fn bucket(&self, window: Window, probe: &mut impl Probe) -> &'a [Key] {
        let bucket = GramFilter::slot(
            window,
            self.filter.fold,
            self.buckets.len().saturating_sub(1),
        );
        let span = self.buckets.get(bucket..).and_then(<[U32]>::first_chunk);
        let [first, end] = span.map_or([U32::new(0); 2], |span| probe.fetch(span));
        self.keys
            .get(first.index()..end.index())
            .unwrap_or_default()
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
            let residue = hit.start.wrapping_neg() % self.stride;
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
