//! The worst-case guard: automata that take over where verifying would cost too much.
//!
//! A filter is fast until the text is built to pass it. So builders mark the patterns that
//! could then be made costly, and put them in the guard. A scanner never reports those itself:
//! it only rules them out, and counts that work. When one does occur, or the work outgrows the
//! text, the guard scans the next stretch for all of them, in linear time.

#[cfg(feature = "alloc")]
pub mod build;

use core::ops::{ControlFlow, Range};

use crate::automaton::{Automaton, State};
use crate::{Hit, Image, ImageError, Patterns, Probe};

/// One automaton for each kind of pattern, so that no hit is left to be checked for case.
const SECTIONS: [&str; 2] = ["guard-exact", "guard-caseless"];

/// The least text that the guard takes over at a time.
const STRETCH: usize = 4096;

/// The comparisons that any text may cost, and the bytes that earn it one more.
const FREE_WORK: usize = 16;
const BYTES_PER_WORK: usize = 8;

/// How far into a pattern the gram on which a scanner keys it may lie.
pub const MAX_ANCHOR: usize = 127;

#[derive(Clone, Copy)]
pub struct Guard<'a> {
    automata: [Option<Automaton<'a>>; 2],
    patterns: Patterns<'a>,
}

impl<'a> Guard<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        let mut automata = [None; 2];
        for (automaton, name) in automata.iter_mut().zip(SECTIONS) {
            if let Ok(bytes) = image.table::<u8>(name) {
                let parts = bytes.split_first_chunk().and_then(|(classes, words)| {
                    Some(Automaton {
                        classes,
                        words: bytemuck::try_cast_slice(words).ok()?,
                    })
                });
                *automaton = Some(parts.ok_or(ImageError::BadSection { name })?);
            }
        }
        Ok(Self {
            automata,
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
        let end = text
            .len()
            .min(starts.end.saturating_add(self.patterns.longest()));
        let stretch = text.get(starts.start..end).unwrap_or_default();
        probe.event("bytes handed to the guard", stretch.len());
        for automaton in self.automata.into_iter().flatten() {
            let mut state = State::ROOT;
            for (at, byte) in (starts.start..end).zip(stretch) {
                state = automaton.step(state, automaton.class(*byte, probe), probe);
                if state.has_outputs() {
                    automaton.outputs(
                        state,
                        at + 1,
                        &self.patterns,
                        probe,
                        |hit, _, _| match hit.start < starts.end {
                            true => on_hit(hit),
                            false => ControlFlow::Continue(()),
                        },
                    )?;
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// One scan's account of its work on guarded patterns.
#[derive(Default)]
pub struct Watch {
    /// The guard has reported every guarded hit that starts before this.
    covered: usize,
    spent: usize,
}

impl Watch {
    /// Whether the guard has dealt with every pattern keyed on a gram at or before `position`.
    #[inline(always)]
    pub fn covers(&self, position: usize) -> bool {
        position + 1 < self.covered
    }

    /// Counts `comparisons` made at `position`, and says whether they have become too many.
    #[inline(always)]
    pub fn overspends(&mut self, comparisons: usize, position: usize) -> bool {
        self.spent = self.spent.saturating_add(comparisons);
        self.spent > FREE_WORK + position.saturating_sub(self.covered) / BYTES_PER_WORK
    }

    /// Has the guard take over from `position`, before which no guarded pattern's gram is left
    /// to rule out.
    #[cold]
    pub fn hand_over(
        &mut self,
        guard: &Guard<'_>,
        text: &[u8],
        position: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let from = self.covered.max(position.saturating_sub(MAX_ANCHOR));
        let stretch = STRETCH.max(4 * guard.patterns.longest());
        *self = Self {
            covered: position.saturating_add(stretch),
            spent: 0,
        };
        guard.scan(text, from..self.covered, probe, on_hit)
    }
}
