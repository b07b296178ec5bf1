//! What is raced: anything that finds a set's hits, and hands each to the same sink.

use std::collections::BTreeSet;
use std::ffi::{c_int, c_uint, c_ulonglong};
use std::hint::black_box;
use std::ops::ControlFlow;

use anyhow::Result;
use fwm_captures::Payloads;
use fwm_core::{FwmWide, ImageBuf, Matcher, Options, PatternId, PatternSet};

/// A digest of hits that does not depend on their order within a payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// How many there were.
    pub hits: u64,
    digest: u64,
}

impl Tally {
    /// Scans each payload with one of our matchers.
    pub fn of<'a>(matcher: &impl Matcher<'a>, payloads: &Payloads) -> Self {
        Self::over(payloads, |payload, tally| {
            let _ = matcher.scan(payload, |hit| {
                sink(hit.pattern.0, 0, hit.end as u64, 0, tally);
                ControlFlow::Continue(())
            });
        })
    }

    /// Scans each payload with `scan`, which gives each hit to [`sink`].
    pub fn over(payloads: &Payloads, mut scan: impl FnMut(&[u8], &mut Self)) -> Self {
        let mut tally = Self::default();
        for payload in payloads.iter() {
            scan(payload, &mut tally);
            tally.digest = tally.digest.rotate_left(7);
        }
        tally
    }
}

/// Takes one hit. It has the shape of Hyperscan's callback, so that Hyperscan too pays for
/// just one call a hit.
#[inline(never)]
pub extern "C" fn sink(
    pattern: c_uint,
    _start: c_ulonglong,
    end: c_ulonglong,
    _flags: c_uint,
    tally: &mut Tally,
) -> c_int {
    let hit = end << 32 | u64::from(pattern);
    tally.hits += 1;
    tally.digest = tally
        .digest
        .wrapping_add(hit.wrapping_mul(hit ^ 0x9E37_79B9_7F4A_7C15));
    0
}

/// A matcher with its tables built.
pub trait Contestant {
    /// Scans each payload by itself.
    fn run(&self, payloads: &Payloads) -> Tally;

    /// The bytes of its tables.
    fn size(&self) -> usize;
}

/// What `auto` picks on a host, without the rules' names.
pub struct Fwm(ImageBuf);

impl Fwm {
    /// Compiles `patterns`.
    pub fn auto(patterns: &PatternSet) -> Result<Self> {
        Self::new(patterns, false)
    }

    /// Compiles `patterns` without the worst-case guard.
    pub fn unguarded(patterns: &PatternSet) -> Result<Self> {
        Self::new(patterns, true)
    }

    fn new(patterns: &PatternSet, unguarded: bool) -> Result<Self> {
        let mut options = Options::default();
        (options.strip, options.unguarded) = (true, unguarded);
        Ok(Self(fwm_core::compile(patterns, &options)?))
    }

    /// Loads the tables.
    pub fn matcher(&self) -> FwmWide<'_> {
        FwmWide::load(&self.0.image()).expect("with no budget, a host gets fwm-wide")
    }

    /// The patterns that occur in `text`.
    pub fn patterns_in(&self, text: &[u8]) -> BTreeSet<PatternId> {
        let mut found = BTreeSet::new();
        let _ = self.matcher().scan(text, |hit| {
            found.insert(hit.pattern);
            ControlFlow::Continue(())
        });
        found
    }
}

impl Contestant for Fwm {
    fn run(&self, payloads: &Payloads) -> Tally {
        Tally::of(&self.matcher(), payloads)
    }

    fn size(&self) -> usize {
        self.0.as_bytes().len()
    }
}

/// Reads every payload and does nothing else: the limit for a matcher that skips nothing.
pub fn plain_read(payloads: &Payloads) {
    for payload in payloads.iter() {
        black_box(payload.iter().fold(0, |all, byte| all ^ byte));
    }
}
