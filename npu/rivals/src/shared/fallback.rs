//! The one matcher for patterns of one to three bytes, which block filters cannot hold.
//!
//! It is a shift-or filter over ten groups of patterns. Its table has 1 KiB, and so fits an
//! engine's local memory. Its pass is skipped when a set has no such patterns.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::U32;
use fwm_core::{Hit, Image, ImageError, PatternId, Patterns, Probe};

use super::block::BlockHash;
use super::buckets::Buckets;
use super::{DONE, OnHit};

/// Patterns shorter than this go to the fallback.
pub const SHORTEST_OTHER: usize = 4;

const MASKS: &str = "fallback-masks";
const SINGLES: [&str; 2] = ["fallback-singles", "fallback-twins"];
const BUCKETS: &str = "fallback-buckets";
const SHORTS: &str = "fallback-shorts";

/// A mask has a lane of this many bits for each of a pattern's last three bytes. A zero bit says
/// that the byte can stand there in that group. Group 0 holds the patterns of one byte.
const GROUPS: u32 = 10;
const LAST_LANE: u32 = 32 - GROUPS;

/// Set beside an id in [`Fallback::singles`] if the byte is a second pattern too.
const HAS_TWIN: u32 = 1 << 31;

/// A pattern of two or three bytes, in the bucket of its last two.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Short {
    pattern: U32,
    /// Both end at the third byte of the word. The first byte's mask is 0 if there are only two.
    bytes: U32,
    mask: U32,
}

#[derive(Clone, Copy)]
pub struct Fallback<'a> {
    masks: &'a [U32],
    /// For each byte, the pattern that it is, and its twin if it is both an exact and a caseless one.
    singles: [&'a [U32]; 2],
    buckets: Buckets<'a>,
    hash: BlockHash,
    shorts: &'a [Short],
}

impl<'a> Fallback<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        let buckets = Buckets::load(image, BUCKETS)?;
        Ok(Self {
            masks: image.table(MASKS)?,
            singles: [image.table(SINGLES[0])?, image.table(SINGLES[1])?],
            buckets,
            hash: BlockHash::onto(buckets.count()),
            shorts: image.table(SHORTS)?,
        })
    }

    pub fn describe(patterns: Patterns<'_>, fact: &mut dyn FnMut(&'static str, u64)) {
        let shorts = patterns
            .iter()
            .filter(|(_, pattern)| pattern.bytes().len() < SHORTEST_OTHER);
        fact("patterns in the fallback", shorts.count() as u64);
    }

    #[inline(never)]
    pub fn scan(
        &self,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        let Some(masks) = self.masks.first_chunk::<256>() else {
            return DONE;
        };
        probe.read(text.len());
        let mut state = 0;
        for (last, &byte) in text.iter().enumerate() {
            state = state << GROUPS | masks[usize::from(byte)].get();
            if state >= u32::MAX << LAST_LANE {
                continue;
            }
            if state & 1 << LAST_LANE == 0 {
                self.report_single(byte, last, probe, on_hit)?;
            }
            if state < u32::MAX << (LAST_LANE + 1) {
                self.report(text, last + 1, probe, on_hit)?;
            }
        }
        DONE
    }

    #[inline(always)]
    fn report_single(
        &self,
        byte: u8,
        start: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        for ids in self.singles {
            probe.read(1);
            let id = ids.get(usize::from(byte)).map_or(0, |id| id.get());
            on_hit(Hit {
                start,
                pattern: PatternId(id & !HAS_TWIN),
                end: start + 1,
            })?;
            if id & HAS_TWIN == 0 {
                break;
            }
        }
        DONE
    }

    /// Reports the patterns of two and three bytes that end at `end`.
    #[inline(always)]
    fn report(
        &self,
        text: &[u8],
        end: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        let back = |count: usize| text.get(end.wrapping_sub(count)).copied().unwrap_or(0);
        let recent = u32::from_le_bytes([back(3), back(2), back(1), 0]);
        let span = self.buckets.span(self.hash.of(recent >> 8), probe);
        for short in self.shorts.get(span).unwrap_or_default() {
            let Short {
                pattern,
                bytes,
                mask,
            } = probe.fetch(short);
            let len = 2 + usize::from(mask.get() & 0xFF != 0);
            if recent & mask.get() == bytes.get()
                && let Some(start) = end.checked_sub(len)
            {
                on_hit(Hit {
                    start,
                    pattern: PatternId(pattern.get()),
                    end,
                })?;
            }
        }
        DONE
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::{ImageWriter, Pattern, PatternSet};

    use super::*;
    use crate::shared::block::{spellings, table_len};
    use crate::shared::{Members, buckets};

    impl Fallback<'_> {
        /// Takes the short patterns of `set`, and returns the others.
        pub fn write<'p>(
            set: &'p PatternSet,
            out: &mut ImageWriter<'_>,
        ) -> Vec<(PatternId, Pattern<'p>)> {
            let (mut short, others): (Vec<_>, Vec<_>) = set
                .iter()
                .partition(|(_, pattern)| pattern.bytes().len() < SHORTEST_OTHER);
            // Neighbours share a group, and those that begin alike let fewer false pairs through.
            short.sort_by_key(|(_, pattern)| (pattern.bytes().len(), pattern.bytes()));
            let shorter_than =
                |len| short.partition_point(|(_, pattern)| pattern.bytes().len() < len);
            let (ones, rest) = short.split_at(shorter_than(2));
            let (twos, threes) = rest.split_at(shorter_than(3) - ones.len());

            out.table(
                MASKS,
                &if short.is_empty() {
                    Vec::new()
                } else {
                    masks(ones, twos, threes)
                },
            );
            SINGLES
                .iter()
                .zip(singles(ones))
                .for_each(|(name, ids)| out.table(name, &ids));
            write_buckets(rest, out);
            others
        }
    }

    fn masks(ones: &Members<'_>, twos: &Members<'_>, threes: &Members<'_>) -> Vec<U32> {
        let shared = GROUPS as usize - 1;
        let for_twos =
            (shared * twos.len() / (twos.len() + threes.len()).max(1)).clamp(1, shared - 1);
        let groups = core::iter::once(ones)
            .chain(twos.chunks(twos.len().div_ceil(for_twos).max(1)))
            .chain(threes.chunks(threes.len().div_ceil(shared - for_twos).max(1)));

        let mut masks = [u32::MAX << (LAST_LANE - 2 * GROUPS); 256];
        for (group, members) in (0..).zip(groups) {
            for (_, pattern) in members {
                for back in 0..3 {
                    let allow =
                        |mask: &mut u32| *mask &= !(1 << (LAST_LANE - back * GROUPS + group));
                    match pattern.bytes().len().checked_sub(back as usize + 1) {
                        Some(at) => pattern
                            .spellings(at)
                            .for_each(|byte| allow(&mut masks[usize::from(byte)])),
                        None => masks.iter_mut().for_each(allow),
                    }
                }
            }
        }
        masks.map(U32::new).into()
    }

    fn singles(ones: &Members<'_>) -> [Vec<U32>; 2] {
        let mut ids = vec![Vec::new(); if ones.is_empty() { 0 } else { 256 }];
        for (id, pattern) in ones {
            pattern
                .spellings(0)
                .for_each(|byte| ids[usize::from(byte)].push(id.0));
        }
        let entries = |ids: &Vec<u32>| match ids[..] {
            [first, twin] => (U32::new(first | HAS_TWIN), U32::new(twin)),
            _ => (U32::new(ids.first().copied().unwrap_or(0)), U32::new(0)),
        };
        ids.iter().map(entries).collect::<(Vec<_>, Vec<_>)>().into()
    }

    fn write_buckets(members: &Members<'_>, out: &mut ImageWriter<'_>) {
        let count = table_len(8 * members.len(), 1, 16);
        let hash = BlockHash::onto(count);
        let mut entries = Vec::new();
        for &(id, pattern) in members {
            let pairs = spellings(pattern, pattern.bytes().len() - 2, 2);
            entries.extend(pairs.map(|pair| (hash.of(pair), id, pattern)));
        }
        entries.sort_unstable();
        entries.dedup();
        let shorts = entries.iter().map(|&(_, id, pattern)| {
            let len = pattern.bytes().len();
            let common = spellings(pattern, 0, len).fold(u32::MAX, |all, block| all & block);
            let either = spellings(pattern, 0, len).fold(0, |any, block| any | block) ^ common;
            let aligned = |block: u32| U32::new(block << (8 * (3 - len)) & 0xFF_FFFF);
            Short {
                pattern: id.0.into(),
                bytes: aligned(common),
                mask: aligned(!either),
            }
        });
        out.table(
            BUCKETS,
            &buckets::of_records(count, entries.iter().map(|entry| entry.0)),
        );
        out.table(SHORTS, &shorts.collect::<Vec<_>>());
    }
}
