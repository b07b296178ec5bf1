//! `fwm-npu`: for processors without a cache, where reads that leave the engine are what cost.
//!
//! Two small, directly indexed tables fit an engine's local memory. They name the one-byte
//! patterns, and say which pairs of bytes may start a longer one. Only such a pair wakes the
//! automaton: the pair indexes its state directly, and each further byte costs one read until
//! it is back within a byte of its root.

#[cfg(feature = "alloc")]
mod build;
mod pass;

use core::ops::ControlFlow;

use crate::automaton::{Automaton, State};
use crate::guard::Guard;
use crate::le::U32;
use crate::{Hit, Image, ImageError, Matcher, Patterns, Probe};

const FOLLOWERS: &str = "followers";
const SINGLES: &str = "occurrence";
const TWINS: &str = "occurrence-twins";
const PAIRS: &str = "pairs";
const FIRST_DEEP: &str = "first-deep";
const CLASSES: &str = "classes";
const STATES: &str = "states";

/// The bit of a followers entry that says that the byte may be a pattern by itself.
const MAY_OCCUR: u32 = 1;

/// The occurrence entry of a byte that is no pattern.
const NO_PATTERN: u32 = u32::MAX;

/// The flag of the occurrence entry of a letter that is both an exact and a caseless pattern.
/// The table of twins names the second.
const HAS_TWIN: u32 = 1 << 31;

/// The matcher for network processors: a byte-pair filter before an automaton.
#[derive(Clone, Copy)]
pub struct FwmNpu<'a> {
    /// For each byte, the bytes that follow it at the head of a pattern, by their low 5 bits.
    followers: &'a [U32; 256],
    singles: &'a [U32; 256],
    twins: &'a [U32; 256],
    /// The state that each pair of bytes leads to from the root.
    pairs: &'a [[U32; 256]; 256],
    /// States before this one depend on the last byte alone.
    first_deep: State,
    automaton: Automaton<'a>,
    guard: Guard<'a>,
    guarded: bool,
    patterns: Patterns<'a>,
}

impl<'a> Matcher<'a> for FwmNpu<'a> {
    const NAME: &'static str = "fwm-npu";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            followers: image.record(FOLLOWERS)?,
            singles: image.record(SINGLES)?,
            twins: image.record(TWINS)?,
            pairs: image.record(PAIRS)?,
            first_deep: State(image.record::<U32>(FIRST_DEEP)?.get()),
            automaton: Automaton {
                classes: image.record(CLASSES)?,
                words: image.table(STATES)?,
            },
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
        let mut checks = pass::CaseChecks::default();
        let pass = pass::Pass {
            npu: self,
            text,
            checks: &mut checks,
            probe,
            on_hit: &mut on_hit,
        };
        if pass.run().is_continue() {
            return ControlFlow::Continue(());
        }
        let Some(next) = checks.given_up_at else {
            return ControlFlow::Break(());
        };
        let from = next.end.saturating_sub(self.patterns.longest());
        self.guard.scan(
            text,
            from..text.len(),
            true,
            probe,
            &mut |hit| match (hit.end, hit) >= (next.end, next) {
                true => on_hit(hit),
                false => ControlFlow::Continue(()),
            },
        )
    }
}

/// The bit of a followers entry for `byte`. Testing it takes one shift and a branch on the sign.
#[inline(always)]
fn follower_bit(byte: u8) -> u32 {
    (1_u32 << 31).wrapping_shr(byte.into())
}
