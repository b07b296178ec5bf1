//! The occurrence table: names the patterns of one to three bytes that start at a position.
//!
//! The two bytes at the position index the table directly. Its entry is the span of a list
//! in which only a third byte, if the pattern has one, is left to compare.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use crate::le::U32;
use crate::{Hit, Image, ImageError, PatternId, Probe};

const SPANS: &str = "occurrence";
const LISTS: &str = "occurrence-lists";

const PAIRS: usize = 1 << 16;

/// The low bits of a span hold its list's length, and the rest the list's first index.
const COUNT_BITS: u32 = 11;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Short {
    pub pattern: U32,
    pub len: u8,
    third: u8,
    third_mask: u8,
    reserved: u8,
}

impl Short {
    /// Whether it matches, if this byte follows its first two.
    #[inline(always)]
    pub fn allows(&self, third: u8) -> bool {
        third & self.third_mask == self.third
    }
}

#[derive(Clone, Copy)]
pub struct Occurrences<'a> {
    spans: &'a [U32],
    lists: &'a [Short],
}

impl<'a> Occurrences<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            spans: image.table(SPANS)?,
            lists: image.table(LISTS)?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.spans.len() < PAIRS
    }

    /// The patterns that start with `pair`, whose low byte comes first.
    #[inline(always)]
    pub fn starting_with(&self, pair: u16) -> Option<&'a [Short]> {
        let span = self.spans.get(usize::from(pair))?.index();
        let (first, count) = (span >> COUNT_BITS, span % (1 << COUNT_BITS));
        self.lists.get(first..first + count)
    }

    /// Reports the short patterns that start at `start`.
    #[inline(always)]
    pub fn report(
        &self,
        text: &[u8],
        start: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let byte = |index: usize| text.get(start + index).copied().unwrap_or(0);
        let pair = u16::from_le_bytes([byte(0), byte(1)]);
        probe.read(1);
        for short in self.starting_with(pair).unwrap_or_default() {
            let short = probe.fetch(short);
            let end = start + usize::from(short.len);
            if short.allows(byte(2)) && end <= text.len() {
                on_hit(Hit {
                    start,
                    pattern: PatternId(short.pattern.get()),
                    end,
                })?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Adds the table for `patterns`, none of which has more than three bytes.
#[cfg(feature = "alloc")]
pub fn write(
    patterns: &[(PatternId, crate::Pattern<'_>)],
    out: &mut crate::ImageWriter<'_>,
) -> Result<(), crate::BuildError> {
    use alloc::collections::BTreeMap;
    use alloc::vec::Vec;

    // Lists by first byte, then by second. Those of one-byte patterns have no second, come
    // first, and start every other list of their first byte.
    let mut by_head: BTreeMap<(u8, Option<u8>), Vec<Short>> = BTreeMap::new();
    for (id, pattern) in patterns {
        let third = pattern.bytes().get(2).copied();
        let third_mask = third.map_or(0, |byte| pattern.mask(byte));
        let short = Short {
            pattern: id.0.into(),
            len: pattern.bytes().len() as u8,
            third: third.unwrap_or(0) & third_mask,
            third_mask,
            reserved: 0,
        };
        for first in pattern.spellings(0) {
            let seconds = pattern
                .spellings(1)
                .map(Some)
                .chain((short.len == 1).then_some(None));
            seconds.for_each(|second| by_head.entry((first, second)).or_default().push(short));
        }
    }

    let mut spans = alloc::vec![U32::new(0); if patterns.is_empty() { 0 } else { PAIRS }];
    let mut lists: Vec<Short> = Vec::new();
    for (&(first, second), list) in &by_head {
        let start = lists.len();
        lists.extend(
            second
                .and(by_head.get(&(first, None)))
                .into_iter()
                .flatten()
                .chain(list),
        );
        crate::BuildError::check_limit("short patterns", lists.len(), 1 << (32 - COUNT_BITS))?;
        let span = U32::new((start << COUNT_BITS | (lists.len() - start)) as u32);
        for second in second.map_or(0..=u8::MAX, |second| second..=second) {
            spans[usize::from(u16::from_le_bytes([first, second]))] = span;
        }
    }
    out.table(SPANS, &spans);
    out.table(LISTS, &lists);
    Ok(())
}
