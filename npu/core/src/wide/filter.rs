//! Filters: tests that are cheap enough for every position, and pass every one that can hit.
//!
//! Each is defined here on one position. The portable back end is that definition in a loop;
//! the vector ones, in `vector/`, test a block of positions at once.

use bytemuck::{Pod, Zeroable};

use crate::le::U32;
use crate::pattern::CASE_BIT;

/// The bytes of a gram.
pub const GRAM: usize = 3;

/// The eight bytes around a position: [`BEHIND`](Window::BEHIND) before it, and six from it on.
/// Those outside the text mean nothing.
#[derive(Clone, Copy)]
pub struct Window(pub u64);

impl Window {
    pub const BEHIND: usize = 2;

    /// The eight bytes, each with its case bit set.
    #[inline(always)]
    pub fn folded(self) -> u64 {
        self.0 | u64::from_ne_bytes([CASE_BIT; 8])
    }

    /// The four bytes from the position on.
    #[inline(always)]
    pub fn ahead(self) -> u32 {
        (self.0 >> (8 * Self::BEHIND)) as u32
    }

    /// Whether the three bytes from the position on are equal.
    #[inline(always)]
    pub fn starts_a_triple(self) -> bool {
        self.ahead() as u16 == (self.ahead() >> 8) as u16
    }

    /// The byte before the position.
    #[inline(always)]
    pub fn previous(self) -> u8 {
        (self.0 >> (8 * (Self::BEHIND - 1))) as u8
    }
}

pub trait Filter: Copy {
    /// It looks at the positions that are multiples of this, a divisor of 4.
    const STRIDE: usize = 1;

    /// Whether to verify the position. It may depend on the byte before, and four from it on.
    fn passes(self, window: Window) -> bool;
}

/// A Truffle-style set of bytes. Byte `b` is bit `b >> 4 & 7` of `self.0[b >> 7][b & 15]`, which
/// two shuffles can look up.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Truffle(pub [[u8; 16]; 2]);

impl Truffle {
    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] >> (byte >> 4 & 7) & 1 != 0
    }

    #[cfg(feature = "alloc")]
    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] |= 1 << (byte >> 4 & 7);
    }

    #[inline(always)]
    pub fn add_all(&mut self, other: Self) {
        let rows = (self.0.as_flattened_mut().iter_mut()).zip(other.0.as_flattened());
        rows.for_each(|(row, more)| *row |= more);
    }

    /// Keeps the bytes that `keep` accepts.
    pub fn retain(&mut self, keep: impl Fn(u8) -> bool) {
        for (index, row) in self.0.as_flattened_mut().iter_mut().enumerate() {
            let mut left = *row;
            while left != 0 {
                let bit = left.trailing_zeros() as usize;
                left &= left - 1;
                *row ^= u8::from(!keep(((index / 16) << 7 | bit << 4 | (index % 16)) as u8)) << bit;
            }
        }
    }
}

impl Filter for Truffle {
    #[inline(always)]
    fn passes(self, window: Window) -> bool {
        self.contains(window.ahead() as u8)
    }
}

/// A table of 2^n words, in which the hash of a position's *gram*, its three bytes, picks one.
///
/// Each byte of the word is a set of eight values for the low bits of one byte of the text:
/// the one before the gram, its second and third, and the one after it. A pattern that ends
/// beside its gram fills that set. So one read tests five bytes, for patterns of any length.
#[derive(Clone, Copy)]
pub struct GramFilter<'a> {
    words: &'a [U32],
    /// `0x20` in each byte if case is folded, or else 0. Before hashing, that bit is set in each
    /// byte that has bit `0x40`, as all letters do.
    pub fold: u32,
    /// Whether it tests the byte before the gram. Short patterns never fix that byte, so their
    /// filter tests the gram's first in its place.
    pub looks_behind: bool,
}

impl<'a> GramFilter<'a> {
    /// Ends in eight zero bits, which push the byte after the gram out of the product.
    pub const MULTIPLIER: u32 = 0x9E37_7900;

    pub fn new(words: &'a [U32], fold: u32, looks_behind: bool) -> Option<Self> {
        let sized = words.len().is_power_of_two() && (2..=1 << 24).contains(&words.len());
        sized.then_some(Self {
            words,
            fold,
            looks_behind,
        })
    }

    /// The words: a power of two of them, from 2 to 2^24.
    #[inline(always)]
    pub fn words(self) -> &'a [U32] {
        self.words
    }

    /// Hashes the position's gram to an index below `slots`, which is a power of two.
    #[inline(always)]
    pub fn slot(window: Window, fold: u32, slots: usize) -> usize {
        let gram = window.ahead();
        let hash = (gram | gram >> 1 & fold).wrapping_mul(Self::MULTIPLIER);
        ((u64::from(hash) * slots as u64) >> 32) as usize
    }

    /// The four bits that the position's word must have.
    #[inline(always)]
    pub fn bits(window: Window, looks_behind: bool) -> u32 {
        let mut tested = window.ahead().to_le_bytes();
        if looks_behind {
            tested[0] = window.previous();
        }
        u32::from_le_bytes(tested.map(|byte| 1 << (byte & 7)))
    }
}

/// Passes the positions, `STRIDE` apart, that a [`GramFilter`] knows.
#[derive(Clone, Copy)]
pub struct Grams<'a, const STRIDE: usize>(pub GramFilter<'a>);

impl<const STRIDE: usize> Filter for Grams<'_, STRIDE> {
    const STRIDE: usize = STRIDE;

    #[inline(always)]
    fn passes(self, window: Window) -> bool {
        let GramFilter {
            words,
            fold,
            looks_behind,
        } = self.0;
        let word = words
            .get(GramFilter::slot(window, fold, words.len()))
            .map_or(0, |word| word.get());
        GramFilter::bits(window, looks_behind) & !word == 0
    }
}

/// A Teddy-style filter, for a few patterns: it reads no table in memory. The patterns form eight
/// groups. Each nibble of the gram looks up the groups that allow it, and one group must allow all.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Teddy(pub [[[u8; 16]; 2]; GRAM]);

impl Filter for &Teddy {
    #[inline(always)]
    fn passes(self, window: Window) -> bool {
        let bytes = self.0.iter().zip(window.ahead().to_le_bytes());
        let allowed = bytes
            .map(|([low, high], byte)| low[usize::from(byte & 15)] & high[usize::from(byte >> 4)]);
        allowed.fold(u8::MAX, |all, groups| all & groups) != 0
    }
}

/// A Teddy-style filter for some hundreds of short patterns. Its tables have 128 entries, and half
/// of them are indexed by a mix of two bytes, so that a group allows few pairs that it lacks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct WideTeddy(pub [[u8; 128]; 6]);

impl WideTeddy {
    /// For each table, the byte of the gram that indexes it, and the one that is mixed in.
    pub const INPUTS: [(usize, Option<usize>); 6] = [
        (0, None),
        (1, None),
        (2, None),
        (0, Some(1)),
        (1, Some(0)),
        (1, Some(2)),
    ];

    /// The gram's index in the table that has these inputs.
    #[inline(always)]
    pub fn index(gram: [u8; 4], (plain, mixed): (usize, Option<usize>)) -> usize {
        usize::from((gram[plain % 4] ^ mixed.map_or(0, |mixed| gram[mixed % 4] >> 1)) & 127)
    }
}

impl Filter for &WideTeddy {
    #[inline(always)]
    fn passes(self, window: Window) -> bool {
        let gram = window.ahead().to_le_bytes();
        let allowed =
            |table: usize| self.0[table][WideTeddy::index(gram, WideTeddy::INPUTS[table])];
        (0..self.0.len()).fold(u8::MAX, |all, table| all & allowed(table)) != 0
    }
}
