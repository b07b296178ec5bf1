//! The worst-case guard: automata that take over where verifying would cost too much.
//!
//! A filter is fast until the text is built to pass it. So builders mark the patterns that
//! could then be made costly, and put them in the guard. A scanner counts its work on those.
//! When that exhausts its work budget, the guard scans the next stretch for them, in linear time.
//!
//! `README.md`, beside this file, works through a small example.

#[cfg(feature = "alloc")]
pub mod build;
mod fallback;

use core::ops::{ControlFlow, Range};

use bytemuck::{Pod, Zeroable};

use crate::le::U32;
use crate::{Hit, Image, ImageError, PatternId, Patterns, Probe};
use fallback::Fallback;

/// One automaton for each kind of pattern, so that no hit is left to be checked for case.
const SECTIONS: [&str; 2] = ["guard-exact", "guard-caseless"];

/// The tables of [`Prefix`]es, one for each automaton.
const PREFIXES: [&str; 2] = ["prefixes-exact", "prefixes-caseless"];

/// The guard's stretches end at multiples of this, as batches of `fwm-wide` do.
const STRETCH: usize = 1 << 14;

/// The work budget at the start of a text.
const FREE_WORK: usize = 512;

/// What each byte scanned adds to the budget.
const WORK_PER_BYTE: usize = 4;

/// How far into a pattern the gram on which a scanner keys it may lie.
pub const MAX_ANCHOR: usize = 127;

/// What a state of an automaton stands for: the first `len` bytes of a pattern.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Prefix {
    state: U32,
    pattern: U32,
    len: U32,
}

#[derive(Clone, Copy)]
pub struct Guard<'a> {
    fallbacks: [Option<Fallback<'a>>; 2],
    /// For each automaton, its deep states in order, if the image is for streams.
    prefixes: [&'a [Prefix]; 2],
    pub patterns: Patterns<'a>,
}

impl<'a> Guard<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        let mut fallbacks = [None; 2];
        for (fallback, name) in fallbacks.iter_mut().zip(SECTIONS) {
            if let Ok(words) = image.table(name) {
                *fallback = Some(Fallback::new(words).ok_or(ImageError::BadSection { name })?);
            }
        }
        Ok(Self {
            fallbacks,
            prefixes: [&[]; 2],
            patterns: image.patterns(),
        })
    }

    /// This guard with the tables for [`prefixes`](Self::prefixes), if the image has them.
    pub fn for_streams(self, image: &Image<'a>) -> Self {
        let prefixes = PREFIXES.map(|name| image.table(name).unwrap_or_default());
        Self { prefixes, ..self }
    }

    /// For each automaton, a pattern that has the longest prefix with which `text` ends, and where
    /// that starts. Short prefixes are left out, as are exact ones that start before `cased_from`.
    pub fn prefixes(
        &self,
        text: &[u8],
        cased_from: usize,
    ) -> impl Iterator<Item = (PatternId, usize)> {
        let kinds = self
            .fallbacks
            .iter()
            .zip(self.prefixes)
            .zip([cased_from, 0]);
        kinds.filter_map(|((fallback, prefixes), from)| {
            let state = fallback
                .filter(|_| !prefixes.is_empty())?
                .last_state(text.get(from..)?);
            let index = prefixes.binary_search_by_key(&state.0, |it| it.state.get());
            let prefix = prefixes.get(index.ok()?)?;
            let start = text.len().checked_sub(prefix.len.index())?;
            Some((PatternId(prefix.pattern.get()), start))
        })
    }

    /// Reports the hits of the guarded patterns that start within `starts`. With `in_order`, each
    /// pattern's come in the order of their starts, which is slower.
    #[inline(never)]
    pub fn scan(
        &self,
        text: &[u8],
        starts: Range<usize>,
        in_order: bool,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let starts = starts.start..starts.end.min(text.len());
        probe.event("bytes handed to the guard", starts.len());
        for fallback in self.fallbacks.iter().flatten() {
            fallback.scan(
                text,
                starts.clone(),
                in_order,
                &self.patterns,
                probe,
                on_hit,
            )?;
        }
        ControlFlow::Continue(())
    }
}

/// The work that one scan may spend on guarded patterns, counted in comparisons of a word.
#[derive(Default)]
pub struct WorkBudget {
    /// Where the guard's last stretch ended.
    pub covered: usize,
    spent: usize,
}

impl WorkBudget {
    /// Whether the guard has already scanned `position`.
    #[inline(always)]
    pub fn covers(&self, position: usize) -> bool {
        position < self.covered
    }

    /// Counts `work` done at `position`, and says whether the budget is now exhausted.
    #[inline(always)]
    pub fn is_exhausted_by(&mut self, work: usize, position: usize) -> bool {
        self.spent = self.spent.saturating_add(work);
        self.spent > FREE_WORK + WORK_PER_BYTE * position.saturating_sub(self.covered)
    }

    /// Returns the stretch that the guard is to take over, and starts a new budget at its end.
    pub fn stretch_from(&mut self, position: usize, guard: &Guard<'_>) -> Range<usize> {
        let least = position.saturating_add(4 * guard.patterns.longest());
        *self = Self {
            covered: (least | (STRETCH - 1)).saturating_add(1),
            spent: 0,
        };
        position..self.covered
    }
}
