//! One fallback automaton of the guard, and its scan of a stretch of text.

use core::hint::cold_path;
use core::ops::{ControlFlow, Range};

use crate::automaton::{Automaton, State};
use crate::le::U32;
use crate::wide::runs::run_len;
use crate::{Hit, Patterns, Plain, Probe};

/// The parts of a stretch that are scanned side by side, so that their cache misses overlap.
/// Small processors have no cache, and little room for code.
const LANES: usize = if usize::BITS == 64 { 4 } else { 1 };

#[derive(Clone, Copy)]
pub struct Fallback<'a> {
    longest: usize,
    automaton: Automaton<'a>,
}

impl<'a> Fallback<'a> {
    /// Reads a section: the length of the longest pattern, the bytes' classes, and the states.
    pub fn new(section: &'a [U32]) -> Option<Self> {
        let (longest, rest) = section.split_first()?;
        let (classes, words) = rest.split_first_chunk::<64>()?;
        let classes = bytemuck::try_cast_ref(classes).ok()?;
        Some(Self {
            longest: usize::from(longest.get() as u16),
            automaton: Automaton { classes, words },
        })
    }

    /// The state in which `text` leaves the automaton.
    pub fn last_state(&self, text: &[u8]) -> State {
        let last = text.iter().skip(text.len().saturating_sub(self.longest));
        last.fold(State::ROOT, |state, byte| {
            self.automaton.step(state, *byte, &mut Plain)
        })
    }

    /// Reports the hits that start within `starts`, which lies within the text.
    #[inline(always)]
    pub fn scan(
        &self,
        text: &[u8],
        mut starts: Range<usize>,
        in_order: bool,
        patterns: &Patterns<'_>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // A lane may have to go on past its end by the longest pattern, so a shorter one cannot pay.
        let width = starts.len() / LANES;
        if LANES > 1 && !in_order && width >= self.longest.max(1) {
            self.lanes(text, starts.start, width, patterns, probe, on_hit)?;
            starts.start += LANES * width;
        }
        self.lane(text, starts, patterns, probe, on_hit)
    }

    /// Reports the hits that start in [`LANES`] parts of `width` bytes each, from `from` on.
    #[inline(never)]
    fn lanes(
        &self,
        text: &[u8],
        from: usize,
        width: usize,
        patterns: &Patterns<'_>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let automaton = self.automaton;
        let mut lanes = [&text[..0]; LANES];
        for (lane, bytes) in lanes.iter_mut().enumerate() {
            let Some(own) = text
                .get(from + lane * width..)
                .and_then(|it| it.get(..width))
            else {
                return ControlFlow::Continue(());
            };
            *bytes = own;
        }
        let mut states = [State::ROOT; LANES];
        for step in 0..width {
            for lane in 0..LANES {
                let byte = lanes[lane].get(step).copied().unwrap_or(0);
                states[lane] = automaton.step(states[lane], byte, probe);
            }
            if states
                .iter()
                .fold(false, |any, state| any | state.has_outputs())
            {
                cold_path();
                for (lane, state) in { states }
                    .into_iter()
                    .enumerate()
                    .filter(|(_, it)| it.has_outputs())
                {
                    self.report(
                        state,
                        from + lane * width + step + 1,
                        usize::MAX,
                        patterns,
                        probe,
                        on_hit,
                    )?;
                }
            }
        }
        for (lane, state) in states.into_iter().enumerate() {
            self.finish(
                state,
                text,
                from + (lane + 1) * width,
                patterns,
                probe,
                on_hit,
            )?;
        }
        ControlFlow::Continue(())
    }

    /// Goes on from `state` at `limit`, and reports the hits that start before that.
    ///
    /// None is left once a second scan, which starts afresh at `limit`, is in the same state.
    fn finish(
        &self,
        mut state: State,
        text: &[u8],
        limit: usize,
        patterns: &Patterns<'_>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut fresh = State::ROOT;
        for (at, byte) in text.iter().enumerate().skip(limit).take(self.longest) {
            if state == fresh {
                break;
            }
            state = self.automaton.step(state, *byte, probe);
            fresh = self.automaton.step(fresh, *byte, probe);
            if state.has_outputs() {
                self.report(state, at + 1, limit, patterns, probe, on_hit)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Reports the hits that start within `starts`, in one pass.
    #[inline(never)]
    fn lane(
        &self,
        text: &[u8],
        starts: Range<usize>,
        patterns: &Patterns<'_>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let automaton = self.automaton;
        let text = text.get(..starts.end + self.longest).unwrap_or(text);
        let (mut state, mut at) = (State::ROOT, starts.start);
        while let Some(byte) = text.get(at) {
            let before = state;
            state = automaton.step(state, *byte, probe);
            at += 1;
            if state.has_outputs() {
                cold_path();
                self.report(state, at, starts.end, patterns, probe, on_hit)?;
            } else if LANES > 1 && state == before {
                // A byte that leaves the state as it is does so however often it comes.
                at += run_len(text.get(at - 1..).unwrap_or_default()).saturating_sub(1);
                (state, at) = self.follow(state, 0, text, at, probe);
            } else if LANES > 1 && state.is_banded() && before.is_banded() && !before.has_outputs()
            {
                (state, at) = self.follow(state, state.0.wrapping_sub(before.0), text, at, probe);
            }
        }
        ControlFlow::Continue(())
    }

    /// Goes on from `state` for as long as each step adds `stride` to the state's number. Such a
    /// step leaves the flags alone, so it has nothing to report.
    ///
    /// The states of a long pattern lie evenly spaced, and in a run the stride is 0.
    /// Guessing the next state, and only checking the guess, lets the processor overlap the steps.
    #[inline(always)]
    fn follow(
        &self,
        mut state: State,
        stride: u32,
        text: &[u8],
        mut at: usize,
        probe: &mut impl Probe,
    ) -> (State, usize) {
        while let Some(byte) = text.get(at)
            && self
                .automaton
                .step(state, *byte, probe)
                .0
                .wrapping_sub(state.0)
                == stride
        {
            (state, at) = (State(state.0.wrapping_add(stride)), at + 1);
        }
        (state, at)
    }

    /// Reports the hits that end at `state` and at `end`, if they start before `limit`.
    #[inline(never)]
    fn report(
        &self,
        state: State,
        end: usize,
        limit: usize,
        patterns: &Patterns<'_>,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.automaton
            .outputs(state, end, patterns, probe, |hit, _, _| {
                match hit.start < limit {
                    true => on_hit(hit),
                    false => ControlFlow::Continue(()),
                }
            })
    }
}
