//! `fwm-npu`: for processors without a cache, where reads that leave the engine are what cost.
//!
//! Three small, directly indexed tables fit an engine's local memory. They name the one-byte
//! patterns, and say which pairs of bytes can start a longer one. Only such a pair wakes the
//! automaton, which costs one read a byte until it is back within a byte of its root.

#[cfg(feature = "alloc")]
mod build;

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use crate::automaton::{Automaton, State};
use crate::guard::{Guard, Watch};
use crate::le::U32;
use crate::{Hit, Image, ImageError, Matcher, PatternId, Patterns, Probe};

const SETTINGS: &str = "settings";
const FOLLOWERS: &str = "followers";
const SINGLES: [&str; 2] = ["occurrence", "occurrence-more"];
const CLASSES: &str = "classes";
const STATES: &str = "states";

/// The bit of a followers entry that says that the byte may be a pattern by itself.
const MAY_OCCUR: u32 = 1;

/// The bits of an occurrence entry that say that it names a pattern, and that the other table
/// names one too: a letter can be both an exact and a caseless pattern.
const OCCURS: u32 = 1 << 31;
const OCCURS_TWICE: u32 = 1 << 30;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Settings {
    class_count: U32,
    first_deep: U32,
}

/// The matcher for network processors: a byte-pair filter before an automaton.
#[derive(Clone, Copy)]
pub struct FwmNpu<'a> {
    /// For each byte, the bytes that follow it at the head of a pattern, by their low 5 bits.
    followers: &'a [U32; 256],
    singles: [&'a [U32; 256]; 2],
    automaton: Automaton<'a>,
    class_count: usize,
    first_deep: State,
    guard: Guard<'a>,
    guarded: bool,
    patterns: Patterns<'a>,
}

/// Why the automaton's pass ended early.
enum Stop {
    Asked,
    /// Checking case has cost too much. This hit and those after it are still to be found.
    Costly(Hit),
}

impl<'a> Matcher<'a> for FwmNpu<'a> {
    const NAME: &'static str = "fwm-npu";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        let settings: &Settings = image.record(SETTINGS)?;
        Ok(Self {
            followers: image.record(FOLLOWERS)?,
            singles: [image.record(SINGLES[0])?, image.record(SINGLES[1])?],
            automaton: Automaton {
                classes: image.record(CLASSES)?,
                words: image.table(STATES)?,
            },
            class_count: settings.class_count.index().min(256),
            first_deep: State(settings.first_deep.get()),
            guard: Guard::load(image)?,
            guarded: !image.lacks_guard(),
            patterns: image.patterns(),
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.patterns
    }

    #[inline]
    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        probe.shift(text.len(), text.len());
        let next = match self.pass(text, probe, &mut on_hit) {
            ControlFlow::Continue(()) => return ControlFlow::Continue(()),
            ControlFlow::Break(Stop::Asked) => return ControlFlow::Break(()),
            ControlFlow::Break(Stop::Costly(next)) => next,
        };
        let from = next.end.saturating_sub(self.patterns.longest());
        self.guard.scan(
            text,
            from..text.len(),
            probe,
            &mut |hit| match (hit.end, hit) >= (next.end, next) {
                true => on_hit(hit),
                false => ControlFlow::Continue(()),
            },
        )
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        fact("byte classes", self.class_count as u64);
    }
}

impl FwmNpu<'_> {
    /// Reports hits by their end, then their start, then their pattern.
    #[inline(always)]
    fn pass<P: Probe>(
        &self,
        text: &[u8],
        probe: &mut P,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<Stop> {
        let mut report = |hit: Hit| on_hit(hit).map_break(|()| Stop::Asked);
        let mut watch = Watch::default();
        let (mut state, mut wakers) = (State::ROOT, 0_u32);
        let mut end = 0;
        while let Some(&byte) = text.get(end) {
            let first_end = end + 1;
            end = first_end;
            let followers = self.followers[usize::from(byte)].get();
            probe.read(1);
            if wakers & follower_bit(byte) == 0 {
                wakers = followers;
            } else {
                let before = if state < self.first_deep {
                    self.wake(text, end, probe)
                } else {
                    state
                };
                state = self
                    .automaton
                    .step(before, self.automaton.class(byte, probe), probe);
                wakers = if state < self.first_deep {
                    followers
                } else {
                    u32::MAX
                };
                // The state will not change until this run of one byte ends.
                if state == before && !byte.is_ascii_alphabetic() {
                    end += text[end..].iter().take_while(|next| **next == byte).count();
                }
                if state.has_outputs() {
                    let found = |hit: Hit, unsure: bool, probe: &mut P| {
                        if unsure && !self.confirm(hit, text, &mut watch, probe)? {
                            return ControlFlow::Continue(());
                        }
                        repeat(hit, end, &mut report)
                    };
                    self.automaton
                        .outputs(state, first_end, &self.patterns, probe, found)?;
                }
            }
            if followers & MAY_OCCUR != 0 {
                for singles in self.singles {
                    let entry = singles[usize::from(byte)].get();
                    probe.read(1);
                    if entry & OCCURS != 0 {
                        let pattern = PatternId(entry & !(OCCURS | OCCURS_TWICE));
                        repeat(
                            Hit {
                                start: first_end - 1,
                                pattern,
                                end: first_end,
                            },
                            end,
                            &mut report,
                        )?;
                    }
                    if entry & OCCURS_TWICE == 0 {
                        break;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The state after the byte before the one that ends at `end`, without a read of the root.
    #[inline(always)]
    fn wake(&self, text: &[u8], end: usize, probe: &mut impl Probe) -> State {
        let byte = text.get(end.wrapping_sub(2)).copied().unwrap_or(0);
        let child = State::at((1 + self.automaton.class(byte, probe)) * self.class_count);
        if child < self.first_deep {
            child
        } else {
            State::ROOT
        }
    }

    /// Whether an exact pattern, which the automaton found in some case, occurs in its own.
    #[inline(never)]
    fn confirm(
        &self,
        hit: Hit,
        text: &[u8],
        watch: &mut Watch,
        probe: &mut impl Probe,
    ) -> ControlFlow<Stop, bool> {
        if watch.overspends(8 + (hit.end - hit.start) / 2, hit.end) && self.guarded {
            return ControlFlow::Break(Stop::Costly(hit));
        }
        ControlFlow::Continue(
            self.patterns
                .verify(hit.pattern, text, hit.start, probe)
                .is_some(),
        )
    }
}

/// The bit of a followers entry for `byte`. Testing it takes one shift and a branch on the sign.
#[inline(always)]
fn follower_bit(byte: u8) -> u32 {
    (1_u32 << 31).wrapping_shr(byte.into())
}

/// Reports `hit`, and again a byte later each time, until one ends at `last_end`.
#[inline(always)]
fn repeat(
    mut hit: Hit,
    last_end: usize,
    report: &mut impl FnMut(Hit) -> ControlFlow<Stop>,
) -> ControlFlow<Stop> {
    loop {
        report(hit)?;
        if hit.end >= last_end {
            return ControlFlow::Continue(());
        }
        (hit.start, hit.end) = (hit.start + 1, hit.end + 1);
    }
}
