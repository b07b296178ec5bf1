//! The AVX-512 back end, for processors that have VBMI2: Ice Lake, Zen 4 and later.

use core::arch::asm;
use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use bytemuck::cast;

use super::avx2::has_features;
use super::{Vectors, WORD_STARTS};
use crate::le::U32;
use crate::wide::batch::BLOCK;

/// Proof that this processor has AVX-512 with VBMI2.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        has_features!(
            "avx512bw",
            "avx512vbmi",
            "avx512vbmi2",
            "bmi1",
            "bmi2",
            "popcnt"
        )
        .then_some(Self(()))
    }
}

/// For the methods of [`Avx512`]: an expression that is unsafe only in that it needs AVX-512.
macro_rules! avx512 {
    ($expression:expr) => {
        // SAFETY: an `Avx512` exists only on a processor that has the features in `detect`.
        unsafe { $expression }
    };
}

impl Vectors for Avx512 {
    type Vector = __m512i;

    const LISTS_CHEAPLY: bool = true;

    #[inline(always)]
    fn enable(self, job: impl FnOnce()) {
        #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi1,bmi2,popcnt")]
        fn run(job: impl FnOnce()) {
            job();
        }
        avx512!(run(job));
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> __m512i {
        // SAFETY: the two types have one size, and any bytes are a vector.
        unsafe { core::mem::transmute(*bytes) }
    }

    #[inline(always)]
    fn splat(self, word: u32) -> __m512i {
        avx512!(_mm512_set1_epi32(word as i32))
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        avx512!(_mm512_and_si512(a, b))
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        avx512!(_mm512_or_si512(a, b))
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        avx512!(_mm512_xor_si512(a, b))
    }

    #[inline(always)]
    fn without(self, a: __m512i, b: __m512i) -> __m512i {
        avx512!(_mm512_andnot_si512(b, a))
    }

    #[inline(always)]
    fn shift_right(self, words: __m512i, bits: u32) -> __m512i {
        avx512!(_mm512_srlv_epi32(words, self.splat(bits)))
    }

    #[inline(always)]
    fn multiply(self, a: __m512i, b: __m512i) -> __m512i {
        avx512!(_mm512_mullo_epi32(a, b))
    }

    #[inline(always)]
    fn shuffle(self, table: [u8; 16], bytes: __m512i) -> __m512i {
        avx512!(_mm512_shuffle_epi8(
            _mm512_broadcast_i32x4(cast(table)),
            bytes
        ))
    }

    #[inline(always)]
    fn permute(self, table: &[u8; 128], bytes: __m512i) -> __m512i {
        let [low, high]: &[[u8; BLOCK]; 2] = bytemuck::cast_ref(table);
        avx512!(_mm512_permutex2var_epi8(
            self.load(low),
            bytes,
            self.load(high)
        ))
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: __m512i) -> u64 {
        avx512!(_mm512_test_epi8_mask(bytes, bytes))
    }

    #[inline(always)]
    fn zero_words(self, words: __m512i) -> u64 {
        avx512!(_pdep_u64(
            _mm512_testn_epi32_mask(words, words).into(),
            WORD_STARTS
        ))
    }

    #[inline(always)]
    unsafe fn gather(self, table: &[U32], indices: &MaybeUninit<__m512i>) -> __m512i {
        // SAFETY: the processor has AVX-512, and the caller vouches for the indices.
        unsafe { gather(table, indices) }
    }

    #[inline(always)]
    unsafe fn list(self, mask: u64, base: u16, out: *mut u16) {
        let bits = self.load(&core::array::from_fn(|bit| bit as u8));
        // SAFETY: the processor has AVX-512, and the caller has room for two vectors of positions.
        unsafe {
            let (packed, base) = (
                _mm512_maskz_compress_epi8(mask, bits),
                _mm512_set1_epi16(base as i16),
            );
            let low = _mm512_cvtepu8_epi16(_mm512_castsi512_si256(packed));
            _mm512_storeu_si512(out.cast(), _mm512_add_epi16(low, base));
            if mask.count_ones() > 32 {
                let high = _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64::<1>(packed));
                _mm512_storeu_si512(out.add(32).cast(), _mm512_add_epi16(high, base));
            }
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        avx512!(_mm_prefetch::<_MM_HINT_T0>(address.cast()))
    }
}

/// Reads sixteen words. Masked broadcasts are faster than `vpgatherdd` on Zen 5, and are assembly
/// because the compiler would turn them into slower inserts.
///
/// # Safety
/// `indices` must be initialised, and each of its lanes the index of one of `words`.
#[inline]
#[target_feature(enable = "avx512f")]
unsafe fn gather(words: &[U32], indices: &MaybeUninit<__m512i>) -> __m512i {
    let (a, b, c, d);
    // Reads two words into the lanes of `$register` that two masks pick.
    macro_rules! two {
        ($offset:literal, $register:literal, $first:literal, $second:literal) => {
            concat!(
                concat!("mov {high}, [{indices} + ", $offset, "]\n"),
                "mov {low:e}, {high:e}\n",
                "shr {high}, 32\n",
                concat!(
                    "vpbroadcastd ",
                    $register,
                    $first,
                    ", [{words} + 4 * {low}]\n"
                ),
                concat!(
                    "vpbroadcastd ",
                    $register,
                    $second,
                    ", [{words} + 4 * {high}]"
                ),
            )
        };
    }
    // SAFETY: it reads only `indices` and the words that they name, as the caller allows.
    unsafe {
        asm!(
            two!(0, "{a}", "", " {{{lane_1}}}"),
            two!(8, "{a}", " {{{lane_2}}}", " {{{lane_3}}}"),
            two!(16, "{b}", "", " {{{lane_1}}}"),
            two!(24, "{b}", " {{{lane_2}}}", " {{{lane_3}}}"),
            two!(32, "{c}", "", " {{{lane_1}}}"),
            two!(40, "{c}", " {{{lane_2}}}", " {{{lane_3}}}"),
            two!(48, "{d}", "", " {{{lane_1}}}"),
            two!(56, "{d}", " {{{lane_2}}}", " {{{lane_3}}}"),
            words = in(reg) words.as_ptr(),
            indices = in(reg) indices.as_ptr(),
            lane_1 = in(kreg) 0x2222_u16,
            lane_2 = in(kreg) 0x4444_u16,
            lane_3 = in(kreg) 0x8888_u16,
            low = out(reg) _,
            high = out(reg) _,
            a = out(zmm_reg) a,
            b = out(zmm_reg) b,
            c = out(zmm_reg) c,
            d = out(zmm_reg) d,
            options(pure, readonly, nostack),
        );
    }
    // Each register holds its four words four times over.
    let low = _mm512_mask_blend_epi32(0x00F0, a, b);
    _mm512_mask_blend_epi32(0xFF00, low, _mm512_mask_blend_epi32(0xF000, c, d))
}
