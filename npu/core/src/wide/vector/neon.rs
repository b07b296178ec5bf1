//! The NEON back end, for 64-bit Arm. A block takes four registers.

use core::arch::aarch64::*;
use core::mem::MaybeUninit;

use bytemuck::cast;

use super::{Vectors, WORD_STARTS};
use crate::le::U32;
use crate::wide::batch::BLOCK;

/// NEON, which the crate was compiled for.
#[derive(Clone, Copy)]
pub struct Neon;

/// For the methods of [`Neon`]: an expression that is unsafe only in that it needs NEON.
macro_rules! neon {
    ($expression:expr) => {
        // SAFETY: this module is compiled only for processors that have NEON.
        unsafe { $expression }
    };
}

/// The same, once for each register of a vector, whose index `$quarter` is.
macro_rules! quarters {
    ($quarter:ident => $expression:expr) => {
        core::array::from_fn(|$quarter| neon!($expression))
    };
}

impl Neon {
    /// The mask of a vector whose bytes are each 0 or `0xFF`. Each keeps its own bit of eight, and
    /// three rounds of adding neighbours then pack eight bytes into one.
    #[inline(always)]
    fn mask(self, bytes: [uint8x16_t; 4]) -> u64 {
        let [a, b, c, d] = self.and(bytes, cast([0x8040_2010_0804_0201_u64; 8]));
        let packed = neon!(vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d)));
        cast::<_, [u64; 2]>(neon!(vpaddq_u8(packed, packed)))[0]
    }
}

impl Vectors for Neon {
    type Vector = [uint8x16_t; 4];

    #[inline(always)]
    fn enable(self, job: impl FnOnce()) {
        job();
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Vector {
        cast(*bytes)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> Self::Vector {
        cast([word; BLOCK / 4])
    }

    #[inline(always)]
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        quarters!(q => vandq_u8(a[q], b[q]))
    }

    #[inline(always)]
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        quarters!(q => vorrq_u8(a[q], b[q]))
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        quarters!(q => veorq_u8(a[q], b[q]))
    }

    #[inline(always)]
    fn without(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        quarters!(q => vbicq_u8(a[q], b[q]))
    }

    #[inline(always)]
    fn shift_right(self, words: Self::Vector, bits: u32) -> Self::Vector {
        quarters!(q => cast(vshlq_u32(cast(words[q]), vdupq_n_s32(-(bits as i32)))))
    }

    #[inline(always)]
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        quarters!(q => cast(vmulq_u32(cast(a[q]), cast(b[q]))))
    }

    #[inline(always)]
    fn shuffle(self, table: [u8; 16], bytes: Self::Vector) -> Self::Vector {
        // An index past the table's end gives 0.
        let indices = self.and(bytes, self.splat(0x8F8F_8F8F));
        quarters!(q => vqtbl1q_u8(cast(table), indices[q]))
    }

    #[inline(always)]
    fn permute(self, table: &[u8; 128], bytes: Self::Vector) -> Self::Vector {
        let [low, high]: [uint8x16x4_t; 2] = cast(*table);
        let in_low = self.and(bytes, self.splat(0x7F7F_7F7F));
        let in_high = self.xor(in_low, self.splat(0x4040_4040));
        quarters!(q => vqtbx4q_u8(vqtbl4q_u8(low, in_low[q]), high, in_high[q]))
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: Self::Vector) -> u64 {
        self.mask(quarters!(q => vtstq_u8(bytes[q], bytes[q])))
    }

    #[inline(always)]
    fn zero_words(self, words: Self::Vector) -> u64 {
        self.mask(quarters!(q => cast(vceqzq_u32(cast(words[q]))))) & WORD_STARTS
    }

    #[inline(always)]
    unsafe fn gather(self, table: &[U32], indices: &MaybeUninit<Self::Vector>) -> Self::Vector {
        // SAFETY: the caller vouches for the indices.
        let indices: [u32; BLOCK / 4] = cast(unsafe { indices.assume_init() });
        // SAFETY: as above.
        cast(indices.map(|index| unsafe { table.get_unchecked(index as usize) }.get()))
    }
}
