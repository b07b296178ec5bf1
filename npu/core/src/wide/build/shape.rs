//! Picks a group's filter, stride and table sizes from its patterns and the budget.

use super::Group;
use crate::image::layout::footprint;
use crate::le::U32;
use crate::pattern::CASE_BIT;
use crate::wide::filter::{GRAM, Teddy};
use crate::wide::key::{Key, SlimKey};

/// Up to this many patterns, the Teddy-style filter passes little enough.
pub const FEW: usize = 24;

/// A filter gets two words for each gram up to this size, which stays in L2, and one beyond it.
const ROOMY_WORDS: usize = 1 << 16;

const MAX_SLOTS: usize = 1 << 22;

/// The ways to save room at one stride, the fastest first: whether keys are slim, and how many
/// times the other tables are halved.
const SAVINGS: [(bool, usize); 6] = [
    (false, 0),
    (false, 1),
    (true, 0),
    (true, 1),
    (true, 2),
    (true, 3),
];

#[derive(Clone, Copy)]
pub struct Shape {
    pub stride: usize,
    /// As in [`GramFilter`](crate::wide::filter::GramFilter).
    pub fold: u32,
    /// The words of the gram filter, or `None` for the Teddy-style filter.
    pub filter_words: Option<usize>,
    pub buckets: usize,
    pub is_slim: bool,
    keys: usize,
}

impl Shape {
    /// A Teddy-style filter, and no other table.
    pub const TEDDY: Self = Self {
        stride: 1,
        fold: 0,
        filter_words: None,
        buckets: 0,
        is_slim: false,
        keys: 0,
    };

    pub fn of_shorts(group: &Group<'_>, room: usize) -> Self {
        // Where a gram sticks out of a pattern, that byte takes every value, which gives some 200
        // grams once case is folded. They count half, as this filter shares L2 with the other.
        let open = |stride: usize| {
            group
                .iter()
                .map(move |(_, pattern)| stride + 2 - pattern.bytes().len())
        };
        let load = |stride: usize| (0, 100 * open(stride).sum::<usize>() + group.len());
        Self::fitting(group, 2, room, load)
    }

    pub fn of_longs(group: &Group<'_>, room: usize) -> Self {
        // At a stride of 4, each pattern must hold four grams.
        let roomy = group
            .iter()
            .all(|(_, pattern)| pattern.bytes().len() >= GRAM + 3);
        let load = |stride: usize| (stride * group.len(), stride * group.len());
        Self::fitting(group, if roomy { 4 } else { 2 }, room, load)
    }

    /// The fastest shape within `room` bytes, or else the smallest. `load` gives the keys and
    /// the grams that there are at a stride.
    fn fitting(
        group: &Group<'_>,
        widest: usize,
        room: usize,
        load: impl Fn(usize) -> (usize, usize),
    ) -> Self {
        let folds = group.iter().any(|(_, pattern)| pattern.is_caseless());
        let few = group.len() <= FEW;
        let mut smallest = (usize::MAX, Self::TEDDY);
        for stride in [4, 2, 1]
            .into_iter()
            .filter(|it| *it <= if few { 1 } else { widest })
        {
            let (keys, grams) = load(stride);
            let grams = grams.next_power_of_two();
            let words = (2 * grams).min(grams.clamp(ROOMY_WORDS, MAX_SLOTS));
            for (is_slim, halvings) in SAVINGS {
                let shape = Self {
                    stride,
                    fold: u32::from_le_bytes([if folds { CASE_BIT } else { 0 }; 4]),
                    filter_words: (!few).then_some(words >> halvings.min(2)),
                    buckets: keys.next_power_of_two().clamp(32, MAX_SLOTS) >> halvings,
                    is_slim,
                    keys,
                };
                match shape.footprint() {
                    bytes if bytes <= room => return shape,
                    bytes if bytes < smallest.0 => smallest = (bytes, shape),
                    _ => {}
                }
            }
        }
        smallest.1
    }

    /// The bytes that tables of this shape add to an image.
    pub fn footprint(self) -> usize {
        let word = size_of::<U32>();
        let filter = 3 * word
            + self
                .filter_words
                .map_or(size_of::<Teddy>(), |words| words * word);
        let key = if self.is_slim {
            size_of::<SlimKey>()
        } else {
            size_of::<Key>()
        };
        // The second and third are the records for the fold and for runs.
        let sections = [filter, word, 1, (self.buckets + 1) * word, self.keys * key];
        sections.into_iter().map(footprint).sum()
    }
}
