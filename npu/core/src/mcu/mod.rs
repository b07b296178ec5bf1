//! `fwm-mcu`: the smallest tables and code, and a builder that needs no heap.
//!
//! Each pattern is keyed on one gram of 1, 2 or 4 bytes, and costs one word: its link in the
//! chain of that gram's bucket. A bucket is a word too: the chain's head, and an 8-bit Bloom
//! filter that spares most walks along it. Any number of buckets works, so the table fits any budget.

mod build;
#[cfg(feature = "alloc")]
mod compile;

use core::ops::ControlFlow;

use crate::guard::{Guard, MAX_ANCHOR, WorkBudget};
use crate::le::U32;
use crate::pattern::CASE_BIT;
use crate::{Hit, Image, ImageError, Matcher, PatternId, Patterns, Probe};

const WIDTHS: &str = "gram-widths";
const BUCKETS: &str = "buckets";
const LINKS: &str = "links";

/// The low bits of a bucket or link: the next pattern's id plus one, or 0.
const NEXT: u32 = (1 << 24) - 1;

/// The bit of a link that says that the guard reports this pattern, and all that follow it.
const GUARDED: u32 = 1 << 24;

/// The top bits of a link: how far into the pattern its gram ends.
const ANCHOR_SHIFT: u32 = 25;

/// The matcher for microcontrollers: memory comes first.
#[derive(Clone, Copy)]
pub struct FwmMcu<'a> {
    /// The gram widths in use, ORed together.
    widths: u32,
    buckets: &'a [U32],
    links: &'a [U32],
    guard: Guard<'a>,
    patterns: Patterns<'a>,
}

impl<'a> Matcher<'a> for FwmMcu<'a> {
    const NAME: &'static str = "fwm-mcu";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            widths: image.record::<U32>(WIDTHS)?.get(),
            buckets: image.table(BUCKETS)?,
            links: image.table(LINKS)?,
            guard: Guard::load(image)?,
            patterns: image.patterns(),
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.patterns
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        probe.shift(text.len(), text.len());
        let mut budget = WorkBudget::default();
        let mut recent = 0;
        for (at, byte) in text.iter().enumerate() {
            recent = push(recent, *byte);
            for width in [4, 2, 1] {
                if self.widths & width == 0 {
                    continue;
                }
                let (index, bit) = slot(recent, width, self.buckets.len());
                let bucket = self.buckets.get(index).map_or(0, |bucket| bucket.get());
                probe.read(1);
                if bucket & bit != 0 {
                    self.walk(
                        bucket,
                        width,
                        (text, at + 1),
                        &mut budget,
                        probe,
                        &mut on_hit,
                    )?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        fact("buckets", self.buckets.len() as u64);
    }
}

impl FwmMcu<'_> {
    /// Verifies the chain's patterns whose gram has `width` bytes, and ends at `end`.
    #[inline(never)]
    fn walk(
        &self,
        mut link: u32,
        width: u32,
        (text, end): (&[u8], usize),
        budget: &mut WorkBudget,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // The count ends the walk even if a forged chain is a ring.
        for _ in 0..self.links.len() {
            let id = PatternId((link & NEXT).wrapping_sub(1));
            let Some((next, pattern)) = self.links.get(id.index()).zip(self.patterns.get(id))
            else {
                break;
            };
            link = next.get();
            probe.read(2);
            if link & GUARDED != 0 && budget.covers(end) {
                break;
            }
            let len = pattern.bytes().len();
            let start = end.checked_sub((link >> ANCHOR_SHIFT) as usize);
            let hit = (start.filter(|_| gram_width(len) == width))
                .and_then(|start| self.patterns.verify(id, text, start, probe));
            if link & GUARDED == 0 {
                hit.map_or(ControlFlow::Continue(()), &mut *on_hit)?;
            } else if hit.is_some() || budget.is_exhausted_by(8 + len / 2, end) {
                // Only the guard reports these patterns, so it can start as early as need be.
                let from = budget.covered.max(end.saturating_sub(MAX_ANCHOR));
                let until = budget.stretch_from(end, &self.guard).end;
                return self.guard.scan(text, from..until, true, probe, on_hit);
            }
        }
        ControlFlow::Continue(())
    }
}

/// The width of the gram on which a pattern of `len` bytes is keyed.
fn gram_width(len: usize) -> u32 {
    match len {
        ..=1 => 1,
        2..=3 => 2,
        _ => 4,
    }
}

/// Shifts a byte, with its case folded, into a word that holds the last four.
#[inline(always)]
fn push(recent: u32, byte: u8) -> u32 {
    recent << 8 | u32::from(byte | CASE_BIT)
}

/// The bucket and the filter bit of the gram made of the last `width` bytes.
#[inline(always)]
fn slot(recent: u32, width: u32, buckets: usize) -> (usize, u32) {
    let gram = recent & (u32::MAX >> (32 - 8 * width));
    let scaled = u64::from(gram.wrapping_mul(0x9E37_79B1)) * u64::from(buckets as u32);
    ((scaled >> 32) as usize, (NEXT + 1) << (scaled as u32 >> 29))
}
