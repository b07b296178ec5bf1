//! The vector back ends. The filtering loop is written once, in `kernel.rs`, over [`Vectors`].

#![allow(unsafe_code)]
#![cfg_attr(
    not(any(
        all(target_arch = "x86_64", target_feature = "sse2"),
        all(
            target_arch = "aarch64",
            target_feature = "neon",
            target_endian = "little"
        )
    )),
    allow(unused, reason = "this processor has no vector back end")
)]

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub mod avx2;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub mod avx512;
mod kernel;
mod list;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
pub mod neon;

use core::mem::MaybeUninit;

use super::batch::BLOCK;
use crate::le::U32;
pub use kernel::{Kernel, filter};
pub use list::List;

/// The vector instructions of one kind of processor. A value is proof that this one has them.
///
/// A vector holds a block: [`BLOCK`] bytes, or a quarter as many 32-bit words, in as many registers
/// as that takes. A mask has a bit for each byte, with the first byte's lowest.
pub trait Vectors: Copy {
    type Vector: Copy;

    /// Whether [`list`](Self::list) costs so little that skipping a few empty blocks does not pay.
    const LISTS_CHEAPLY: bool = false;

    /// Runs `job` with these instructions enabled. Only what is inlined into it gets them.
    fn enable(self, job: impl FnOnce());

    fn load(self, bytes: &[u8; BLOCK]) -> Self::Vector;

    /// A vector with `word` in every word.
    fn splat(self, word: u32) -> Self::Vector;

    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// The bits of `a` that `b` lacks.
    fn without(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// The bytes of `a` where `choice` has `0xFF`, and those of `b` where it has 0.
    #[inline(always)]
    fn select(self, choice: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.or(self.and(a, choice), self.without(b, choice))
    }

    /// Shifts each word right, by under 32 bits.
    fn shift_right(self, words: Self::Vector, bits: u32) -> Self::Vector;

    /// Multiplies word by word, and keeps the low 32 bits.
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Looks the low nibble of each byte up in `table`. A byte with its top bit set gives 0.
    fn shuffle(self, table: [u8; 16], bytes: Self::Vector) -> Self::Vector;

    /// Looks the low seven bits of each byte up in `table`.
    fn permute(self, table: &[u8; 128], bytes: Self::Vector) -> Self::Vector;

    /// The mask of the bytes that are not zero.
    fn nonzero_bytes(self, bytes: Self::Vector) -> u64;

    /// The mask of the first bytes of those words that are zero.
    fn zero_words(self, words: Self::Vector) -> u64;

    /// Looks each word of `indices` up in `table`.
    ///
    /// # Safety
    /// `indices` must be initialised, and each of its words less than the table's length.
    unsafe fn gather(self, table: &[U32], indices: &MaybeUninit<Self::Vector>) -> Self::Vector;

    /// Adds `base` to eight positions.
    #[inline(always)]
    fn add_to_each(self, mut positions: [u16; 8], base: u16) -> [u16; 8] {
        for position in &mut positions {
            *position += base;
        }
        positions
    }

    /// Writes `base` plus the number of each set bit, in order, with no branch on how many there
    /// are: none could be predicted.
    ///
    /// # Safety
    /// `out` must have room for [`BLOCK`] positions. Those past the last bit's may get any value.
    #[inline(always)]
    unsafe fn list(self, mask: u64, base: u16, mut out: *mut u16) {
        for first in 0..8 {
            let (byte, first) = ((mask >> (8 * first)) as u8, 8 * first);
            let positions = self.add_to_each(SET_BITS[usize::from(byte)], base + first);
            // SAFETY: each byte moves `out` on by at most eight.
            unsafe {
                out.cast::<[u16; 8]>().write(positions);
                out = out.add(byte.count_ones() as usize);
            }
        }
    }

    /// Asks for the cache line at `address`, which need not be readable.
    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        let _ = address;
    }
}

/// The positions in a block at which its words start.
const WORD_STARTS: u64 = 0x1111_1111_1111_1111;

/// For each byte, the numbers of its set bits.
static SET_BITS: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at: usize = 0;
    while at < 256 * 8 {
        let (byte, bit) = (at / 8, at % 8);
        table[byte][(byte % (1 << bit)).count_ones() as usize] = bit as u16;
        at += 1;
    }
    table
};
