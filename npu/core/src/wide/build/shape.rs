//! Picks the stride and the sizes of the tables from the patterns and the budget.

use crate::image::layout::footprint;
use crate::le::U32;
use crate::pattern::CASE_BIT;
use crate::wide::grams::Settings;
use crate::wide::key::Key;
use crate::wide::sieve::{GRAM, Nibbles};
use crate::{Pattern, PatternId};

/// Up to this many patterns, the nibble sieve passes little enough.
const FEW: usize = 24;

/// A filter gets two words a gram up to this size, which stays in L2, and one beyond it.
const ROOMY_WORDS: usize = 1 << 16;

const MAX_SLOTS: usize = 1 << 22;

#[derive(Clone, Copy)]
pub struct Shape {
    pub stride: usize,
    /// As in [`GramFilter`](crate::wide::sieve::GramFilter).
    pub fold: u32,
    pub nibbles: bool,
    pub filter_words: usize,
    pub buckets: usize,
    keys: usize,
}

impl Shape {
    /// The fastest shape within `room` bytes, or else the smallest. `long` is sorted by length.
    pub fn fitting(
        short: &[(PatternId, Pattern<'_>)],
        long: &[(PatternId, Pattern<'_>)],
        room: usize,
    ) -> Self {
        let folds = short
            .iter()
            .chain(long)
            .any(|(_, pattern)| pattern.is_caseless());
        let nibbles = short.len() + long.len() <= FEW;
        // A pattern needs a gram at every residue of the stride.
        let widest = match long.first() {
            _ if nibbles => 1,
            Some((_, shortest)) if short.is_empty() && shortest.bytes().len() >= GRAM + 3 => 4,
            _ => 2,
        };
        let shape = |stride: usize, halvings: usize| {
            let keys = long.len() * stride;
            // A short pattern leaves a byte of its grams open, and so enters many.
            let open = short
                .iter()
                .map(|(_, pattern)| stride + 2 - pattern.bytes().len());
            let grams = keys + open.sum::<usize>() * if folds { 192 } else { 256 };
            let [keys_up, grams] = [keys, grams].map(|count| count.next_power_of_two().max(16));
            Self {
                stride,
                fold: u32::from_le_bytes([if folds { CASE_BIT } else { 0 }; 4]),
                nibbles,
                filter_words: (2 * grams).min(grams.clamp(ROOMY_WORDS, MAX_SLOTS))
                    >> halvings.min(2),
                buckets: (2 * keys_up).min(MAX_SLOTS) >> halvings,
                keys,
            }
        };
        let strides = [4, 2, 1].into_iter().filter(|stride| *stride <= widest);
        let mut shapes =
            strides.flat_map(|stride| (0..=3).map(move |halvings| shape(stride, halvings)));
        shapes
            .find(|shape| shape.footprint() <= room)
            .unwrap_or(shape(1, 3))
    }

    /// The bytes that tables of this shape add to an image.
    pub fn footprint(self) -> usize {
        let sections = [
            size_of::<Settings>(),
            usize::from(self.nibbles) * size_of::<Nibbles>(),
            self.filter_words * size_of::<U32>(),
            (self.buckets + 1) * size_of::<U32>(),
            self.keys * size_of::<Key>(),
        ];
        sections.into_iter().map(footprint).sum()
    }
}
