//! The AVX2 back end: each sieve on 32 positions at once.

#![allow(unsafe_code)]

use core::arch::asm;
use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use super::batch::{BATCH, BLOCK, Batch, Block, Passed};
use super::sieve::{ByteSet, GramFilter, Grams, Nibbles, Sieve};
use crate::le::U32;

const BLOCKS: usize = BATCH / BLOCK;

/// Proof that this processor has AVX2.
#[derive(Clone, Copy)]
pub struct Avx2(());

/// Table indices for a block: a vector for each of the four alignments of a 32-bit lane.
/// A kernel fills those that its stride needs.
type Indices = [MaybeUninit<__m256i>; 4];

/// A sieve in two steps. A whole batch takes the first before any of it takes the second, so
/// that no table read waits for its index.
pub trait Kernel: Sieve {
    /// Works out which table words the block needs, if it needs any.
    ///
    /// # Safety
    /// The processor must have AVX2.
    #[inline(always)]
    unsafe fn index(self, _: &Block, _: &mut Indices) {}

    /// A bit for each of the block's positions that passes.
    ///
    /// # Safety
    /// The processor must have AVX2, and `indices` must be as [`Kernel::index`] left them.
    unsafe fn mask(self, block: &Block, indices: &Indices) -> u32;
}

impl Avx2 {
    pub fn detect() -> Option<Self> {
        #[cfg(feature = "std")]
        let found =
            std::is_x86_feature_detected!("avx2") && std::is_x86_feature_detected!("popcnt");
        #[cfg(not(feature = "std"))]
        let found = cfg!(all(target_feature = "avx2", target_feature = "popcnt"));
        found.then_some(Self(()))
    }

    #[inline(always)]
    pub fn sift(self, kernel: impl Kernel, batch: &Batch<'_>, passed: &mut Passed) {
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe { sift(kernel, batch, passed) }
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn sift(kernel: impl Kernel, batch: &Batch<'_>, passed: &mut Passed) {
    let positions = batch.positions.len().min(BATCH);
    let mut indices: [Indices; BLOCKS] = [[MaybeUninit::uninit(); 4]; _];
    // SAFETY: this function is itself called only with AVX2.
    batch.for_each_block(|at, block| unsafe { kernel.index(block, &mut indices[at]) });

    let mut masks = [0; BLOCKS];
    let next = batch.text.as_ptr().wrapping_add(batch.positions.end);
    batch.for_each_block(|at, block| {
        // The next batch, or in a capture the next packet, usually follows in memory.
        _mm_prefetch::<_MM_HINT_T0>(next.wrapping_add(at * BLOCK).cast());
        // SAFETY: as above, and each block has just been indexed.
        masks[at] = unsafe { kernel.mask(block, &indices[at]) };
    });
    masks[positions / BLOCK % BLOCKS] &= u32::MAX >> (positions.wrapping_neg() % BLOCK);
    list(&masks, passed);
}

/// Lists the set bits, with no branch on how many a mask has: none could be predicted.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn list(masks: &[u32; BLOCKS], passed: &mut Passed) {
    let mut occupied = 0;
    for (index, masks) in masks.as_chunks::<8>().0.iter().enumerate() {
        let zero = _mm256_cmpeq_epi32(bytemuck::cast(*masks), _mm256_setzero_si256());
        occupied |= u64::from(!_mm256_movemask_ps(_mm256_castsi256_ps(zero)) as u8) << (8 * index);
    }
    let mut len = 0;
    while occupied != 0 {
        let index = occupied.trailing_zeros() as usize;
        occupied &= occupied - 1;
        let mut base = _mm_set1_epi16((index * BLOCK) as i16);
        for byte in masks[index].to_le_bytes() {
            let offsets = _mm_add_epi16(base, bytemuck::cast(SET_BITS[usize::from(byte)]));
            // SAFETY: `len` counts bits of a batch, and the list has room for eight more.
            unsafe { _mm_storeu_si128(passed.as_mut_ptr().add(len).cast(), offsets) };
            len += byte.count_ones() as usize;
            base = _mm_add_epi16(base, _mm_set1_epi16(8));
        }
    }
    // SAFETY: that many have been written.
    unsafe { passed.set_len(len) };
}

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

impl Batch<'_> {
    /// Visits the blocks, with their numbers. Those at the text's ends come from padded copies.
    #[inline(always)]
    fn for_each_block(&self, mut visit: impl FnMut(usize, &Block)) {
        let (text, from) = (self.text, self.positions.start);
        let blocks = self.positions.len().div_ceil(BLOCK).min(BLOCKS);
        let first = usize::from(from == 0);
        let tail = (text.len().saturating_sub(from + 3) / BLOCK)
            .min(blocks)
            .max(first);
        if from == 0 {
            visit(0, &self.edges.head);
        }
        for index in first..tail {
            // SAFETY: these blocks start after the text's first byte, and end at least three
            // bytes before its end.
            visit(index, unsafe {
                &*text.as_ptr().add(from + index * BLOCK - 1).cast()
            });
        }
        for index in tail..blocks {
            visit(index, self.edges.tail(text.len() - from - index * BLOCK));
        }
    }
}

/// The 32 bytes from `offset` on.
#[inline(always)]
fn load(block: &Block, offset: usize) -> __m256i {
    bytemuck::pod_read_unaligned(&block[offset..offset + 32])
}

/// Looks each byte of `indices` up in `table`. An index with its top bit set gives 0.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(table: [u8; 16], indices: __m256i) -> __m256i {
    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(bytemuck::cast(table)), indices)
}

/// For each byte, the bit that its low three bits number.
#[inline]
#[target_feature(enable = "avx2")]
fn bit_of(bytes: __m256i) -> __m256i {
    const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];
    look_up(BITS, _mm256_and_si256(bytes, _mm256_set1_epi8(7)))
}

/// A bit for each byte that is not zero.
#[inline]
#[target_feature(enable = "avx2")]
fn nonzero(bytes: __m256i) -> u32 {
    !(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_setzero_si256())) as u32)
}

/// Reads eight words. Broadcasts and blends are faster than `vpgatherdd` on Zen 5,
/// and are assembly because the compiler would turn them into slower inserts.
///
/// # Safety
/// `indices` must be initialised, and each of its lanes the index of one of `words`.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn gather(words: &[U32], indices: &MaybeUninit<__m256i>) -> __m256i {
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
            indices = in(reg) indices.as_ptr(),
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

/// The positions that 32-bit lanes stand for, if they were loaded `phase` bytes into the block.
const fn lanes(phase: usize) -> u32 {
    0x1111_1111 << phase
}

impl Kernel for &ByteSet {
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn mask(self, block: &Block, _: &Indices) -> u32 {
        let bytes = load(block, 1);
        let low = look_up(self.0[0], bytes);
        let high = look_up(
            self.0[1],
            _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN)),
        );
        nonzero(_mm256_and_si256(
            _mm256_or_si256(low, high),
            bit_of(_mm256_srli_epi16::<4>(bytes)),
        ))
    }
}

impl<const STRIDE: usize> Kernel for Grams<'_, STRIDE> {
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn index(self, block: &Block, indices: &mut Indices) {
        let shift = 32 - self.0.words().len().trailing_zeros();
        for (phase, indices) in indices[..4 / STRIDE].iter_mut().enumerate() {
            let grams = load(block, 1 + phase * STRIDE);
            let case = _mm256_and_si256(
                _mm256_srli_epi32::<1>(grams),
                _mm256_set1_epi32(self.0.fold as i32),
            );
            let folded = _mm256_or_si256(grams, case);
            let hashes =
                _mm256_mullo_epi32(folded, _mm256_set1_epi32(GramFilter::MULTIPLIER as i32));
            indices.write(_mm256_srlv_epi32(hashes, _mm256_set1_epi32(shift as i32)));
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn mask(self, block: &Block, indices: &Indices) -> u32 {
        let mut mask = 0;
        for (phase, indices) in indices[..4 / STRIDE].iter().enumerate() {
            let phase = phase * STRIDE;
            // SAFETY: `index` kept as many bits of each hash as number the 2^n words.
            let words = unsafe { gather(self.0.words(), indices) };
            let tested = _mm256_blendv_epi8(
                load(block, 1 + phase),
                load(block, phase),
                _mm256_set1_epi32(if self.0.looks_behind { 0xFF } else { 0 }),
            );
            let missing = _mm256_andnot_si256(words, bit_of(tested));
            let passed = _mm256_cmpeq_epi32(missing, _mm256_setzero_si256());
            mask |= _mm256_movemask_epi8(passed) as u32 & lanes(phase);
        }
        mask
    }
}

impl Kernel for &Nibbles {
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn mask(self, block: &Block, _: &Indices) -> u32 {
        let nibble = |bytes| _mm256_and_si256(bytes, _mm256_set1_epi8(15));
        let mut groups = _mm256_set1_epi8(-1);
        for (index, [low, high]) in self.0.iter().enumerate() {
            let bytes = load(block, 1 + index);
            let low = look_up(*low, nibble(bytes));
            let high = look_up(*high, nibble(_mm256_srli_epi16::<4>(bytes)));
            groups = _mm256_and_si256(groups, _mm256_and_si256(low, high));
        }
        nonzero(groups)
    }
}
