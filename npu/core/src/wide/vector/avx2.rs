//! The AVX2 back end. A block takes two registers.

use core::arch::asm;
use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use bytemuck::cast;

use super::{Vectors, WORD_STARTS};
use crate::le::U32;
use crate::wide::batch::BLOCK;

/// Proof that this processor has AVX2, and where that is found at run time, BMI1 and BMI2.
#[derive(Clone, Copy)]
pub struct Avx2(());

/// Whether this processor has all the features named. Without `std`, only those count that the
/// crate was compiled for.
macro_rules! has_features {
    ($($feature:tt),*) => {{
        #[cfg(feature = "std")]
        let found = $(std::is_x86_feature_detected!($feature))&&*;
        #[cfg(not(feature = "std"))]
        let found = cfg!(all($(target_feature = $feature),*));
        found
    }};
}
pub(super) use has_features;

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let has_bit_instructions = !cfg!(feature = "std") || has_features!("bmi1", "bmi2");
        (has_features!("avx2", "popcnt") && has_bit_instructions).then_some(Self(()))
    }
}

/// For the methods of [`Avx2`]: an expression that is unsafe only in that it needs AVX2.
macro_rules! avx2 {
    ($expression:expr) => {
        // SAFETY: an `Avx2` exists only on a processor that has AVX2.
        unsafe { $expression }
    };
}

/// The same, once for each register of a vector, whose index `$half` is.
macro_rules! halves {
    ($half:ident => $expression:expr) => {
        avx2!([
            {
                let $half = 0;
                $expression
            },
            {
                let $half = 1;
                $expression
            }
        ])
    };
}

impl Vectors for Avx2 {
    type Vector = [__m256i; 2];

    #[inline(always)]
    fn enable(self, job: impl FnOnce()) {
        #[target_feature(enable = "avx2,popcnt")]
        #[cfg_attr(feature = "std", target_feature(enable = "bmi1,bmi2"))]
        fn run(job: impl FnOnce()) {
            job();
        }
        avx2!(run(job));
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Vector {
        cast(*bytes)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> Self::Vector {
        [avx2!(_mm256_set1_epi32(word as i32)); 2]
    }

    #[inline(always)]
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_and_si256(a[h], b[h]))
    }

    #[inline(always)]
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_or_si256(a[h], b[h]))
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_xor_si256(a[h], b[h]))
    }

    #[inline(always)]
    fn without(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_andnot_si256(b[h], a[h]))
    }

    #[inline(always)]
    fn select(self, choice: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_blendv_epi8(b[h], a[h], choice[h]))
    }

    #[inline(always)]
    fn shift_right(self, words: Self::Vector, bits: u32) -> Self::Vector {
        halves!(h => _mm256_srlv_epi32(words[h], self.splat(bits)[h]))
    }

    #[inline(always)]
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_mullo_epi32(a[h], b[h]))
    }

    #[inline(always)]
    fn shuffle(self, table: [u8; 16], bytes: Self::Vector) -> Self::Vector {
        halves!(h => _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(table)), bytes[h]))
    }

    /// Eight shuffles, one for each row of 16. Each step takes 16 off the index, so a row answers
    /// for its own bytes and those of all later rows. It holds its difference from the row before,
    /// so that the answers add up to the byte's own row.
    #[inline(always)]
    fn permute(self, table: &[u8; 128], bytes: Self::Vector) -> Self::Vector {
        let mut index = self.and(bytes, self.splat(0x7F7F_7F7F));
        let (mut found, mut previous) = (self.splat(0), cast([0_u8; 16]));
        for row in table.as_chunks::<16>().0 {
            let difference = avx2!(_mm_xor_si128(cast(*row), previous));
            found = self.xor(found, self.shuffle(cast(difference), index));
            index = halves!(h => _mm256_sub_epi8(index[h], _mm256_set1_epi8(16)));
            previous = cast(*row);
        }
        found
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: Self::Vector) -> u64 {
        let zero = self.splat(0);
        !cast::<_, u64>(halves!(h => _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes[h], zero[h]))))
    }

    #[inline(always)]
    fn zero_words(self, words: Self::Vector) -> u64 {
        let zero = self.splat(0);
        let masks = halves!(h => _mm256_movemask_epi8(_mm256_cmpeq_epi32(words[h], zero[h])));
        cast::<_, u64>(masks) & WORD_STARTS
    }

    #[inline(always)]
    unsafe fn gather(self, table: &[U32], indices: &MaybeUninit<Self::Vector>) -> Self::Vector {
        let first = indices.as_ptr().cast::<__m256i>();
        // SAFETY: the processor has AVX2, and the caller vouches for the indices.
        unsafe { [gather(table, first), gather(table, first.add(1))] }
    }

    #[inline(always)]
    fn add_to_each(self, positions: [u16; 8], base: u16) -> [u16; 8] {
        cast(avx2!(_mm_add_epi16(
            cast(positions),
            _mm_set1_epi16(base as i16)
        )))
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        avx2!(_mm_prefetch::<_MM_HINT_T0>(address.cast()))
    }
}

/// Reads eight words. Broadcasts and blends are faster than `vpgatherdd` on Zen 5,
/// and are assembly because the compiler would turn them into slower inserts.
///
/// # Safety
/// `indices` must lead to eight indices of `words`.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn gather(words: &[U32], indices: *const __m256i) -> __m256i {
    let gathered;
    macro_rules! two_lanes {
        ($offset:literal, $low:literal, $high:literal) => {
            concat!(
                "mov {low:e}, [{indices} + ",
                $offset,
                "]\n",
                "mov {high:e}, [{indices} + ",
                $offset,
                " + 4]\n",
                "vpbroadcastd ",
                $low,
                ", dword ptr [{words} + 4 * {low}]\n",
                "vpbroadcastd ",
                $high,
                ", dword ptr [{words} + 4 * {high}]\n",
                "vpblendd ",
                $low,
                ", ",
                $low,
                ", ",
                $high,
                ", 0xAA",
            )
        };
    }
    // SAFETY: it reads only `indices` and the words that they name, as the caller allows.
    unsafe {
        asm!(
            two_lanes!(0, "{a}", "{b}"),
            two_lanes!(8, "{b}", "{c}"),
            "vpblendd {a}, {a}, {b}, 0xCC",
            two_lanes!(16, "{b}", "{c}"),
            two_lanes!(24, "{c}", "{d}"),
            "vpblendd {b}, {b}, {c}, 0xCC",
            "vpblendd {a}, {a}, {b}, 0xF0",
            words = in(reg) words.as_ptr(),
            indices = in(reg) indices,
            low = out(reg) _,
            high = out(reg) _,
            a = out(ymm_reg) gathered,
            b = out(ymm_reg) _,
            c = out(ymm_reg) _,
            d = out(ymm_reg) _,
            options(pure, readonly, nostack, preserves_flags),
        );
    }
    gathered
}
