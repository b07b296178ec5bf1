//! The pass for patterns of one byte.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use super::backend::{Adjustments, Engine};
use super::batch::{Batch, Passed};
use super::filter::Truffle;
use super::sink::Sink;
use crate::le::U32;
use crate::{Hit, PatternId, Probe};

pub const SINGLES: &str = "singles";

/// Maps each byte to at most one one-byte pattern. A letter that is both an exact and a caseless
/// pattern needs a second such table.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Singles {
    bytes: Truffle,
    patterns: [U32; 256],
}

impl Singles {
    /// The tables for these patterns of one byte.
    #[cfg(feature = "alloc")]
    pub fn tables(patterns: &[(PatternId, crate::Pattern<'_>)]) -> alloc::vec::Vec<Self> {
        let mut tables = alloc::vec::Vec::<Self>::new();
        for (id, pattern) in patterns {
            for byte in pattern.spellings(0) {
                let taken = tables
                    .iter()
                    .filter(|table| table.bytes.contains(byte))
                    .count();
                tables.resize(tables.len().max(taken + 1), Self::zeroed());
                tables[taken].bytes.insert(byte);
                tables[taken].patterns[usize::from(byte)] = id.0.into();
            }
        }
        tables
    }

    /// Reports the hits at the positions that passed.
    #[inline(never)]
    fn report(&self, batch: &Batch<'_>, passed: &[u16], sink: &mut impl Sink) -> ControlFlow<()> {
        let (from, text) = (batch.positions.start, batch.own_text());
        for offset in passed.iter().map(|offset| usize::from(*offset)) {
            let Some(byte) = text.get(offset) else { break };
            let (start, pattern) = (from + offset, self.pattern(*byte));
            sink.hit(Hit {
                start,
                pattern,
                end: start + 1,
            })?;
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    fn pattern(&self, byte: u8) -> PatternId {
        PatternId(self.patterns[usize::from(byte)].get())
    }
}

/// Reports the hits in the batch.
#[inline(always)]
pub fn scan_batch<S: Sink>(
    tables: &[Singles],
    engine: Engine,
    batch: &Batch<'_>,
    passed: &mut Passed,
    probe: &mut impl Probe,
    sink: &mut S,
) -> ControlFlow<()> {
    if S::FIRST_ONLY && !tables.is_empty() {
        return report_first(tables, engine, batch, passed, sink);
    }
    for table in tables {
        filter(table.bytes, engine, batch, passed);
        probe.read(passed.len());
        table.report(batch, passed, sink)?;
    }
    ControlFlow::Continue(())
}

/// Reports each byte's first place in the batch. The tables are taken together, since the two cases
/// of a letter may lie in different ones.
#[inline(never)]
fn report_first(
    tables: &[Singles],
    engine: Engine,
    batch: &Batch<'_>,
    passed: &mut Passed,
    sink: &mut impl Sink,
) -> ControlFlow<()> {
    let (from, text, mut wanted) = (batch.positions.start, batch.own_text(), Truffle::zeroed());
    for table in tables {
        let mut bytes = table.bytes;
        // In a short text, this would cost more than it saves.
        if from > 0 {
            bytes.retain(|byte| sink.wants(table.pattern(byte)));
        }
        wanted.add_all(bytes);
    }
    filter(wanted, engine, batch, passed);
    let mut is_new = [true; 256];
    passed.retain(|offset| {
        let byte = text.get(usize::from(offset));
        byte.is_some_and(|byte| core::mem::replace(&mut is_new[usize::from(*byte)], false))
    });
    for offset in passed.iter().map(|offset| usize::from(*offset)) {
        let (start, Some(&byte)) = (from + offset, text.get(offset)) else {
            break;
        };
        for table in tables.iter().filter(|table| table.bytes.contains(byte)) {
            sink.hit(Hit {
                start,
                pattern: table.pattern(byte),
                end: start + 1,
            })?;
        }
    }
    ControlFlow::Continue(())
}

#[inline(never)]
fn filter(bytes: Truffle, engine: Engine, batch: &Batch<'_>, passed: &mut Passed) {
    engine.filter(bytes, batch, &Adjustments::NOTHING, passed);
}
