//! BFAST: shifts from one Bloom filter for each position of the window.
//!
//! Group `j` holds the blocks that end `j` bytes before the end of a pattern's window. The last
//! three hold the patterns' first 3, 2 and 1 bytes. The lowest group that knows a block gives the
//! shift, and while that is small the bad-block heuristic checks blocks further left for a larger.
//!
//! The hardware asks all filters at once. Here they share their hash functions and lie in the bits
//! of one table's words, so that one read asks them all too.

use core::ops::ControlFlow;

use fwm_core::le::{U16, U32};
use fwm_core::{Counters, Hit, Image, ImageError, Matcher, Patterns, Probe};

use crate::figure::{Figure, count, ratio};
use crate::shared::anchored::Tries;
use crate::shared::fallback::Fallback;
use crate::shared::{DONE, setting};

const WINDOW: &str = "window";
const ENOUGH: &str = "bad-block";
const H3: [&str; BLOCK] = ["h3-0", "h3-1", "h3-2", "h3-3"];
const FILTERS: &str = "bloom-filters";
const PAIRS: &str = "first-pairs";
const FIRSTS: &str = "first-bytes";

const BLOCKS_CHECKED: &str = "blocks checked";

const BLOCK: usize = 4;
/// A word holds the filters of 15 whole blocks and that of three first bytes.
const MAX_WINDOW: usize = 18;

/// The four hash functions of a block: overlapping fields of one 32-bit H3 value. Each field is
/// itself a function of the H3 class.
#[inline(always)]
fn addresses(hash: u32, filter_len: usize) -> [usize; 4] {
    [0, 8, 16, 24].map(|turn| hash.rotate_right(turn) as usize & filter_len.wrapping_sub(1))
}

/// The Bloom Filter Accelerated Sub-linear Time algorithm of Po-Ching Lin's dissertation.
#[derive(Clone, Copy)]
pub struct Bfast<'a> {
    window: usize,
    /// After checking block `j`, the least shift at which checking another does not pay.
    enough: [u8; MAX_WINDOW - BLOCK + 1],
    /// H3 is linear, so a block's value is the XOR of one entry for each of its bytes.
    h3: [&'a [U32; 256]; BLOCK],
    filters: &'a [U16],
    /// The last two groups, as directly indexed bits.
    pairs: &'a [u8; 1 << 13],
    firsts: &'a [u8; 1 << 5],
    tries: Tries<'a>,
    fallback: Fallback<'a>,
}

impl<'a> Matcher<'a> for Bfast<'a> {
    const NAME: &'static str = "bfast";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        let h3 = |place: usize| image.record(H3[place]);
        Ok(Self {
            window: setting(image, WINDOW, BLOCK..=MAX_WINDOW)?,
            enough: *image.record(ENOUGH)?,
            h3: [h3(0)?, h3(1)?, h3(2)?, h3(3)?],
            filters: image.table(FILTERS)?,
            pairs: image.record(PAIRS)?,
            firsts: image.record(FIRSTS)?,
            tries: Tries::load(image)?,
            fallback: Fallback::load(image)?,
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.tries.patterns
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        self.fallback.scan(text, probe, &mut on_hit)?;
        let mut start = 0;
        while let Some(window) = text.get(start..).and_then(|rest| rest.get(..self.window))
            && !self.tries.is_empty()
        {
            let mut shift = self.shift(window, probe);
            if shift == 0 {
                self.tries
                    .report(text, start, self.window, probe, &mut on_hit)?;
                shift = 1;
            }
            probe.shift(1, shift);
            start += shift;
        }
        DONE
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        fact("window", self.window as u64);
        fact("bits in each Bloom filter", self.filters.len() as u64);
        Fallback::describe(self.patterns(), fact);
    }
}

impl Bfast<'_> {
    /// The largest shift that the blocks worth checking give: 0 if all are in their own groups.
    #[inline(always)]
    fn shift(&self, mut window: &[u8], probe: &mut impl Probe) -> usize {
        let mut best = 0;
        for (back, &enough) in self.enough.iter().enumerate() {
            let (Some(block), [shorter @ .., _]) = (window.last_chunk(), window) else {
                break;
            };
            probe.event(BLOCKS_CHECKED, 1);
            best = best.max(self.lowest_group(block, back, probe) - back);
            if best >= usize::from(enough) {
                break;
            }
            window = shorter;
        }
        best
    }

    /// The lowest group from `least` on that knows `block` or its tail, or else the window's length.
    #[inline(always)]
    fn lowest_group(&self, block: &[u8; BLOCK], least: usize, probe: &mut impl Probe) -> usize {
        let [first, rest @ ..] =
            [0, 1, 2, 3].map(|place| self.h3[place][usize::from(block[place])].get());
        let tail = rest[0] ^ rest[1] ^ rest[2];
        let word = |address: usize| {
            self.filters
                .get(address)
                .map_or(0, |word| u32::from(word.get()))
        };
        let threes = self.window - 3;

        let [a, b, c, d] = addresses(first ^ tail, self.filters.len()).map(word);
        let groups = a & b & c & d & ((1 << threes) - (1 << least));
        probe.read(2 * BLOCK);
        if groups != 0 {
            return groups.trailing_zeros() as usize;
        }
        // Three first bytes imply two, and those one, so the cheap tables are asked first.
        let mut holds = |bits: &[u8], index: usize| {
            probe.read(1);
            bits.get(index / 8)
                .is_some_and(|bits| bits >> (index % 8) & 1 != 0)
        };
        let pair = |at: usize| usize::from(u16::from_le_bytes([block[at], block[at + 1]]));
        let maybe_three = holds(self.pairs, pair(1));
        let (two, one) = (
            holds(self.pairs, pair(2)),
            holds(self.firsts, usize::from(block[3])),
        );
        let mut in_filter = |address: &usize| {
            probe.read(1);
            word(*address) >> threes & 1 != 0
        };
        if maybe_three
            && addresses(tail, self.filters.len())
                .iter()
                .all(&mut in_filter)
        {
            return threes;
        }
        self.window - (2 * usize::from(two)).max(usize::from(one))
    }

    pub(crate) fn figures(counters: &Counters) -> Option<Figure> {
        ratio(
            "bytes per checked block",
            counters.shifted,
            count(counters, BLOCKS_CHECKED),
        )
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, PatternSet};

    use super::*;
    use crate::shared::block::{spellings, table_len};
    use crate::shared::{any_caseless, window, word};

    /// The paper's best trade of memory against false positives.
    const BITS_PER_PATTERN: usize = 8;

    impl Compile for Bfast<'_> {
        fn write_tables(
            set: &PatternSet,
            _: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            let members = Fallback::write(set, out);
            let window = window(&members, MAX_WINDOW);
            let h3 = h3_tables(any_caseless(&members));
            // The bytes end at the block's last place.
            let hash = |bytes: &[u8]| {
                let entries = bytes.iter().rev().zip(h3.iter().rev());
                entries.fold(0, |hash, (&byte, table)| hash ^ table[usize::from(byte)])
            };

            let mut filters = vec![0_u16; table_len(BITS_PER_PATTERN * members.len(), 8, 24)];
            let (mut pairs, mut firsts) = ([0_u8; 1 << 13], [0_u8; 1 << 5]);
            for (_, pattern) in &members {
                for group in 0..=window - 3 {
                    let end = window - group;
                    let block = &pattern.bytes()[end.saturating_sub(BLOCK)..end];
                    for address in addresses(hash(block), filters.len()) {
                        filters[address] |= 1 << group;
                    }
                }
                for (bits, len) in [(&mut pairs[..], 2), (&mut firsts[..], 1)] {
                    spellings(*pattern, 0, len)
                        .for_each(|head| bits[head as usize / 8] |= 1 << (head % 8));
                }
            }

            out.record(WINDOW, &word(window));
            out.record(
                ENOUGH,
                &enough(&hit_rates(&filters, window, [&pairs, &firsts])),
            );
            H3.iter()
                .zip(h3)
                .for_each(|(name, table)| out.record(name, &table.map(U32::new)));
            out.table(
                FILTERS,
                &filters.into_iter().map(U16::new).collect::<Vec<_>>(),
            );
            out.record(PAIRS, &pairs);
            out.record(FIRSTS, &firsts);
            Tries::write(&members, window, out);
            Ok(())
        }
    }

    /// A random word for each bit of a block, and one more so that zeros do not hash to zero.
    /// The case bits have none if case is to be ignored.
    fn h3_tables(folded: bool) -> [[u32; 256]; BLOCK] {
        let mut seed = 1_u64;
        let mut random = || {
            seed = seed
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (seed >> 32) as u32
        };
        [(); BLOCK].map(|()| {
            let constant = random();
            let rows: [u32; 8] =
                core::array::from_fn(|bit| if folded && bit == 5 { 0 } else { random() });
            core::array::from_fn(|byte| {
                (0..8)
                    .filter(|bit| byte >> bit & 1 != 0)
                    .fold(constant, |hash, bit| hash ^ rows[bit])
            })
        })
    }

    /// The chance that each group knows a random block.
    fn hit_rates(filters: &[u16], window: usize, direct: [&[u8]; 2]) -> Vec<f64> {
        let bloom = (0..=window - 3).map(|group| {
            let ones = filters
                .iter()
                .filter(|&word| word >> group & 1 != 0)
                .count();
            let fill = ones as f64 / filters.len() as f64;
            fill * fill * fill * fill
        });
        let fill = |bits: &[u8]| {
            f64::from(bits.iter().map(|byte| byte.count_ones()).sum::<u32>())
                / (8 * bits.len()) as f64
        };
        bloom.chain(direct.map(fill)).collect()
    }

    /// The paper checks block `j + 1` while the best shift is 0, or while its expected shift
    /// divided by `j + 2` exceeds the best divided by `j + 1`, in whole numbers.
    fn enough(hit_rates: &[f64]) -> [u8; MAX_WINDOW - BLOCK + 1] {
        core::array::from_fn(|back| {
            let later = hit_rates.iter().skip(back + 1).rev();
            let expected = later.fold(0.0, |beyond, rate| (1.0 - rate) * (1.0 + beyond));
            (expected as usize / (back + 2) * (back + 1)).max(1) as u8
        })
    }
}
