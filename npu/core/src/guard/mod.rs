//! The worst-case guard: automata that take over where verifying would cost too much.
//!
//! A filter is fast until the text is built to pass it. So builders mark the patterns that
//! could then be made costly, and put them in the guard. A scanner counts its work on those.
//! When that outgrows the text, the guard scans the next stretch for them, in linear time.

#[cfg(feature = "alloc")]
pub mod build;
mod sentry;

use core::ops::{ControlFlow, Range};

use crate::{Hit, Image, ImageError, Patterns, Probe};
use sentry::Sentry;

/// One automaton for each kind of pattern, so that no hit is left to be checked for case.
const SECTIONS: [&str; 2] = ["guard-exact", "guard-caseless"];

/// The guard's stretches end at multiples of this, as batches of `fwm-wide` do.
const STRETCH: usize = 1 << 14;

/// The work that any text may cost, and that each of its bytes earns it.
const FREE_WORK: usize = 512;
const WORK_PER_BYTE: usize = 4;

/// How far into a pattern the gram on which a scanner keys it may lie.
pub const MAX_ANCHOR: usize = 127;

#[derive(Clone, Copy)]
pub struct Guard<'a> {
    sentries: [Option<Sentry<'a>>; 2],
    patterns: Patterns<'a>,
}

impl<'a> Guard<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        let mut sentries = [None; 2];
        for (sentry, name) in sentries.iter_mut().zip(SECTIONS) {
            if let Ok(words) = image.table(name) {
                *sentry = Some(Sentry::new(words).ok_or(ImageError::BadSection { name })?);
            }
        }
        Ok(Self {
            sentries,
            patterns: image.patterns(),
        })
    }

    /// Reports the hits of the guarded patterns that start within `starts`.
    #[inline(never)]
    pub fn scan(
        &self,
        text: &[u8],
        starts: Range<usize>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let starts = starts.start..starts.end.min(text.len());
        probe.event("bytes handed to the guard", starts.len());
        for sentry in self.sentries.iter().flatten() {
            sentry.scan(text, starts.clone(), &self.patterns, probe, on_hit)?;
        }
        ControlFlow::Continue(())
    }
}

/// One scan's account of its work on guarded patterns, in comparisons of a word.
#[derive(Default)]
pub struct Watch {
    /// Where the guard's last stretch ended.
    pub covered: usize,
    spent: usize,
}

impl Watch {
    #[inline(always)]
    pub fn covers(&self, position: usize) -> bool {
        position < self.covered
    }

    /// Counts `work` done at `position`, and says whether it has outgrown the text.
    #[inline(always)]
    pub fn overspends(&mut self, work: usize, position: usize) -> bool {
        self.spent = self.spent.saturating_add(work);
        self.spent > FREE_WORK + WORK_PER_BYTE * position.saturating_sub(self.covered)
    }

    /// Closes the account, and returns the stretch that the guard is to take over.
    pub fn stretch_from(&mut self, position: usize, guard: &Guard<'_>) -> Range<usize> {
        let least = position.saturating_add(4 * guard.patterns.longest());
        *self = Self {
            covered: (least | (STRETCH - 1)).saturating_add(1),
            spent: 0,
        };
        position..self.covered
    }
}
