//! The pass for patterns of two or three bytes: filter, then look the first two bytes up.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use super::backend::{Adjustments, Engine};
use super::batch::{Batch, Passed};
use super::filter::WideTeddy;
use super::prefilter::Prefilter;
use super::runs::{self, InsideRuns};
use super::sink::Sink;
use crate::le::{U16, U32};
use crate::occurrence::{Occurrences, Short};
use crate::{Hit, Image, ImageError, PatternId, Probe};

pub const FILTER: &str = "short-sieve";
pub const PAIRS: &str = "pairs";
pub const WIDE_TEDDY: &str = "short-teddy";
pub const BUCKETS: &str = "short-buckets";
pub const KEYS: &str = "short-keys";

/// A bit for each pair of bytes with which a pattern starts. It is small enough for L1, unlike the
/// occurrence table.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PairSet([u8; 1 << 13]);

impl PairSet {
    /// Keeps the positions whose pair is in the set.
    #[inline(always)]
    fn thin_out(&self, batch: &Batch<'_>, passed: &mut Passed) {
        let (batch, has) = (batch.clone(), |pair: u16| {
            self.0[usize::from(pair / 8)] >> (pair % 8) & 1 != 0
        });
        passed.retain(|offset| {
            batch
                .bytes(offset, 0)
                .is_some_and(|it| has(u16::from_le_bytes(*it)))
        });
    }

    #[cfg(feature = "alloc")]
    pub fn insert(&mut self, pair: [u8; 2]) {
        let pair = u16::from_le_bytes(pair);
        self.0[usize::from(pair / 8)] |= 1 << (pair % 8);
    }
}

/// Names the short patterns that may start at a position. `bytes` are four from there on.
trait Table: Copy {
    type Entry: Entry;

    fn entries(&self, bytes: u32) -> Option<&[Self::Entry]>;
}

trait Entry {
    fn agrees(&self, bytes: u32) -> bool;

    /// The pattern, and its length.
    fn pattern(&self) -> (PatternId, usize);
}

impl Table for Occurrences<'_> {
    type Entry = Short;

    #[inline(always)]
    fn entries(&self, bytes: u32) -> Option<&[Short]> {
        self.starting_with(bytes as u16)
    }
}

impl Entry for Short {
    #[inline(always)]
    fn agrees(&self, bytes: u32) -> bool {
        self.allows((bytes >> 16) as u8)
    }

    #[inline(always)]
    fn pattern(&self) -> (PatternId, usize) {
        (PatternId(self.pattern.get()), self.len.into())
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ShortKey {
    pub pattern: U32,
    /// The bits of four bytes that the pattern fixes, and their values.
    pub mask: U32,
    pub value: U32,
}

/// A hash table of a few kilobytes, for budgets that have no room for the occurrence table.
#[derive(Clone, Copy)]
pub struct Hashed<'a> {
    /// Where each bucket starts in `keys`, and where the last ends.
    buckets: &'a [U16],
    keys: &'a [ShortKey],
}

impl Hashed<'_> {
    /// Hashes the first two bytes, without their case, to one of `buckets`.
    #[inline(always)]
    pub fn bucket(bytes: u32, buckets: usize) -> usize {
        let hash = (bytes & 0xDFDF).wrapping_mul(0x9E37_79B1);
        ((u64::from(hash) * buckets as u64) >> 32) as usize
    }
}

impl Table for Hashed<'_> {
    type Entry = ShortKey;

    #[inline(always)]
    fn entries(&self, bytes: u32) -> Option<&[ShortKey]> {
        let bucket = Self::bucket(bytes, self.buckets.len().saturating_sub(1));
        let [first, end] = self.buckets.get(bucket..)?.first_chunk()?;
        self.keys.get(first.index()..end.index())
    }
}

impl Entry for ShortKey {
    #[inline(always)]
    fn agrees(&self, bytes: u32) -> bool {
        bytes & self.mask.get() == self.value.get()
    }

    #[inline(always)]
    fn pattern(&self) -> (PatternId, usize) {
        (
            PatternId(self.pattern.get()),
            2 + usize::from(self.mask.get() >> 16 != 0),
        )
    }
}

#[derive(Clone, Copy)]
enum Tables<'a> {
    Direct(&'a PairSet, Occurrences<'a>),
    Hashed(Hashed<'a>),
}

#[derive(Clone, Copy)]
pub struct Shorts<'a> {
    prefilter: Prefilter<'a>,
    /// A filter that needs no table in memory, for the back ends that suit it.
    wide_teddy: Option<&'a WideTeddy>,
    tables: Tables<'a>,
}

impl<'a> Shorts<'a> {
    /// The tables, if there are any short patterns.
    pub fn load(image: &Image<'a>) -> Result<Option<Self>, ImageError> {
        let Some(prefilter) = Prefilter::load(image, FILTER)? else {
            return Ok(None);
        };
        let tables = match image.has(KEYS) {
            true => Tables::Hashed(Hashed {
                buckets: image.table(BUCKETS)?,
                keys: image.table(KEYS)?,
            }),
            false => Tables::Direct(image.record(PAIRS)?, Occurrences::load(image)?),
        };
        Ok(Some(Self {
            prefilter,
            wide_teddy: image.record(WIDE_TEDDY).ok(),
            tables,
        }))
    }

    /// Puts in `passed` the positions at which a pattern may start, but none inside a run.
    #[inline(never)]
    fn filter(&self, engine: Engine, batch: &Batch<'_>, passed: &mut Passed) {
        // An image with the hash table has no room for a gram filter, so any back end uses this one.
        let is_best = engine.permutes_cheaply() || matches!(self.tables, Tables::Hashed(_));
        const DROP_RUNS: Adjustments = Adjustments {
            adds_next: false,
            drops: Some(InsideRuns::FOR_SHORTS),
        };
        if let Some(teddy) = self.wide_teddy.filter(|_| is_best) {
            return engine.filter(teddy, batch, &DROP_RUNS, passed);
        }
        // At a stride of 2, a pattern may start at a position that passes, or at the next.
        (self.prefilter).filter(
            engine,
            batch,
            &Adjustments {
                adds_next: true,
                ..DROP_RUNS
            },
            passed,
        );
        if let Tables::Direct(pairs, _) = self.tables {
            pairs.thin_out(batch, passed);
        }
    }

    /// Reports the patterns that start in the batch.
    #[inline(always)]
    pub fn scan_batch(
        &self,
        engine: Engine,
        batch: &Batch<'_>,
        passed: &mut Passed,
        probe: &mut impl Probe,
        sink: &mut impl Sink,
    ) -> ControlFlow<()> {
        self.filter(engine, batch, passed);
        probe.shift(batch.positions.len(), batch.positions.len());
        probe.event("sieve passes", passed.len());
        match self.tables {
            _ if passed.is_empty() => ControlFlow::Continue(()),
            Tables::Direct(_, table) => look_up(table, batch, passed, probe, sink),
            Tables::Hashed(table) => look_up(table, batch, passed, probe, sink),
        }
    }
}

#[inline(never)]
fn look_up<S: Sink>(
    table: impl Table,
    batch: &Batch<'_>,
    passed: &[u16],
    probe: &mut impl Probe,
    sink: &mut S,
) -> ControlFlow<()> {
    // A copy can stay in registers.
    let (batch, text) = (batch.clone(), batch.text);
    for &offset in passed {
        let Some(window) = batch.window(offset) else {
            break;
        };
        let (bytes, start) = (window.ahead(), batch.position(offset));
        let entries = table.entries(bytes).unwrap_or_default();
        probe.read(1 + entries.len());
        for entry in entries {
            // The padding of the copy may agree with a pattern.
            if entry.agrees(bytes)
                && let (pattern, len) = entry.pattern()
                && start + len <= text.len()
            {
                sink.hit(Hit {
                    start,
                    pattern,
                    end: start + len,
                })?;
                if !S::FIRST_ONLY && bytes == bytes.rotate_left(8) {
                    report_rest_of_run(pattern, len, text, start, sink)?;
                }
            }
        }
    }
    ControlFlow::Continue(())
}

/// Reports the hits at the positions that were dropped, after one at the first position of a run.
#[inline(never)]
fn report_rest_of_run(
    pattern: PatternId,
    len: usize,
    text: &[u8],
    first: usize,
    sink: &mut impl Sink,
) -> ControlFlow<()> {
    let end = first + runs::run_len(text.get(first..).unwrap_or_default());
    // Its last three positions were kept.
    runs::report_each(pattern, len.min(3), first + 1..end.saturating_sub(3), sink)
}
