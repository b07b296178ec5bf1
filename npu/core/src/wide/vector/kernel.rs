//! The filtering loop, and each filter on a whole block at once, for any vector back end.

use core::mem::MaybeUninit;

use super::Vectors;
use crate::wide::backend::Adjustments;
use crate::wide::batch::{BLOCK, BLOCKS, Batch, Block, Passed};
use crate::wide::filter::{Filter, GramFilter, Grams, Teddy, Truffle, WideTeddy};
use crate::wide::runs::InsideRuns;

/// The table indices of a block. A gram is read as a 32-bit word, and there are four ways to cut a
/// block into words, so there are four vectors. A kernel fills those that its stride needs.
type Indices<V> = [MaybeUninit<<V as Vectors>::Vector>; 4];

/// A filter in two steps. A whole batch takes the first before any of it takes the second, so
/// that no table read waits for its index.
pub trait Kernel: Filter {
    /// Whether some position passes in most blocks, as it does for short patterns.
    const PASSES_OFTEN: bool = false;

    /// Works out which table words the block needs, if it needs any.
    #[inline(always)]
    fn index<V: Vectors>(self, _: V, _: &Block, _: &mut Indices<V>) {}

    /// A bit for each of the block's positions that passes.
    ///
    /// # Safety
    /// `indices` must be as [`Kernel::index`] left them.
    unsafe fn mask<V: Vectors>(self, v: V, block: &Block, indices: &Indices<V>) -> u64;
}

/// As [`Engine::filter`](crate::wide::backend::Engine::filter).
#[inline(always)]
pub fn filter<V: Vectors>(
    v: V,
    kernel: impl Kernel,
    batch: &Batch<'_>,
    adjust: &Adjustments,
    passed: &mut Passed,
) {
    v.enable(
        #[inline(always)]
        move || filter_blocks(v, kernel, batch, adjust, passed),
    );
}

#[inline(always)]
fn filter_blocks<V: Vectors, K: Kernel>(
    v: V,
    kernel: K,
    batch: &Batch<'_>,
    adjust: &Adjustments,
    passed: &mut Passed,
) {
    let (adjust, (count, first)) = (*adjust, batch.blocks());
    let count = count.min(BLOCKS);
    // SAFETY: the batch has `count` blocks, and `at` is always below that.
    let block = |at: usize| unsafe { &*first.byte_add(at * BLOCK) };
    let mut indices: [Indices<V>; BLOCKS] = [[MaybeUninit::uninit(); 4]; _];
    for (at, indices) in indices[..count].iter_mut().enumerate() {
        kernel.index(v, block(at), indices);
    }

    let (out, mut len, last_mask) = (passed.slots(), 0, batch.last_mask());
    // A closure would be compiled without the vector instructions.
    macro_rules! list {
        ($at:ident, $mask:ident) => {
            let mut mask = $mask | $mask << u8::from(K::STRIDE == 2 && adjust.adds_next);
            mask &= if $at + 1 == count {
                last_mask
            } else {
                u64::MAX
            };
            if let Some(runs) = adjust.drops {
                mask &= outside(v, runs, block($at));
            }
            // SAFETY: a block is listed once, and adds at most `BLOCK` positions. All blocks' fit.
            unsafe { v.list(mask, ($at * BLOCK) as u16, out.add(len)) };
            len += mask.count_ones() as usize;
        };
    }
    let (mut masks, mut occupied) = ([MaybeUninit::<u64>::uninit(); BLOCKS], 0_u64);
    for at in 0..count {
        v.prefetch(batch.ahead.wrapping_add(at * BLOCK));
        // SAFETY: each block has just been indexed.
        let mask = unsafe { kernel.mask(v, block(at), &indices[at]) };
        if K::PASSES_OFTEN && V::LISTS_CHEAPLY {
            list!(at, mask);
        } else {
            masks[at].write(mask);
            occupied |= u64::from(mask != 0) << at;
        }
    }
    while occupied != 0 {
        let at = occupied.trailing_zeros() as usize % BLOCKS;
        occupied &= occupied - 1;
        // SAFETY: each occupied block has had its mask written.
        let mask = unsafe { masks[at].assume_init() };
        list!(at, mask);
    }
    // SAFETY: that many have been written.
    unsafe { passed.set_len(len) };
}

/// The mask of the positions at which [`InsideRuns::holds`] does not.
#[inline(always)]
fn outside<V: Vectors>(v: V, runs: InsideRuns, block: &Block) -> u64 {
    let bytes = load(v, block, 0);
    // Letters have bit 6 and not bit 7.
    let kept = each_byte(v, if runs.of_letter_range { 0 } else { 0x40 });
    let mut differences = v.and(v.without(bytes, v.shift_right(bytes, 1)), kept);
    macro_rules! compare {
        ($($distance:literal),*) => {
            $(differences = v.or(differences, v.xor(bytes, load(v, block, $distance)));)*
        };
    }
    compare!(-1, 1, 2, 3);
    if runs.stride > 1 {
        compare!(-2);
    }
    if runs.stride > 2 {
        compare!(-3, -4);
    }
    v.nonzero_bytes(differences)
}

/// The bytes that lie `distance` after the block's positions, from -4 to 3.
#[inline(always)]
fn load<V: Vectors>(v: V, block: &Block, distance: isize) -> V::Vector {
    let bytes = block.get((4 + distance) as usize..).unwrap_or_default();
    v.load(bytes.first_chunk().unwrap_or(&[0; BLOCK]))
}

#[inline(always)]
fn each_byte<V: Vectors>(v: V, byte: u8) -> V::Vector {
    v.splat(u32::from_ne_bytes([byte; 4]))
}

/// For each byte, `1 << (byte & 7)`.
#[inline(always)]
fn bit_of<V: Vectors>(v: V, bytes: V::Vector) -> V::Vector {
    const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];
    v.shuffle(BITS, v.and(bytes, each_byte(v, 7)))
}

impl Kernel for Truffle {
    const PASSES_OFTEN: bool = true;

    #[inline(always)]
    unsafe fn mask<V: Vectors>(self, v: V, block: &Block, _: &Indices<V>) -> u64 {
        let bytes = load(v, block, 0);
        let low = v.shuffle(self.0[0], bytes);
        let high = v.shuffle(self.0[1], v.xor(bytes, each_byte(v, 0x80)));
        v.nonzero_bytes(v.and(v.or(low, high), bit_of(v, v.shift_right(bytes, 4))))
    }
}

impl<const STRIDE: usize> Kernel for Grams<'_, STRIDE> {
    #[inline(always)]
    fn index<V: Vectors>(self, v: V, block: &Block, indices: &mut Indices<V>) {
        let shift = 32 - self.0.words().len().trailing_zeros();
        for (phase, indices) in indices[..4 / STRIDE].iter_mut().enumerate() {
            let grams = load(v, block, (phase * STRIDE) as isize);
            let folded = v.or(grams, v.and(v.shift_right(grams, 1), v.splat(self.0.fold)));
            let hashes = v.multiply(folded, v.splat(GramFilter::MULTIPLIER));
            indices.write(v.shift_right(hashes, shift));
        }
    }

    #[inline(always)]
    unsafe fn mask<V: Vectors>(self, v: V, block: &Block, indices: &Indices<V>) -> u64 {
        let behind = v.splat(if self.0.looks_behind { 0xFF } else { 0 });
        let mut mask = 0;
        for (phase, indices) in indices[..4 / STRIDE].iter().enumerate() {
            let phase = (phase * STRIDE) as isize;
            // SAFETY: the table has 2^n words, and `index` kept n bits of each hash.
            let words = unsafe { v.gather(self.0.words(), indices) };
            let tested = v.select(behind, load(v, block, phase - 1), load(v, block, phase));
            mask |= v.zero_words(v.without(bit_of(v, tested), words)) << phase;
        }
        mask
    }
}

impl Kernel for &Teddy {
    #[inline(always)]
    unsafe fn mask<V: Vectors>(self, v: V, block: &Block, _: &Indices<V>) -> u64 {
        let (nibble, mut groups) = (each_byte(v, 15), each_byte(v, 0xFF));
        for (index, [low, high]) in self.0.iter().enumerate() {
            let bytes = load(v, block, index as isize);
            let low = v.shuffle(*low, v.and(bytes, nibble));
            let high = v.shuffle(*high, v.and(v.shift_right(bytes, 4), nibble));
            groups = v.and(groups, v.and(low, high));
        }
        v.nonzero_bytes(groups)
    }
}

impl Kernel for &WideTeddy {
    const PASSES_OFTEN: bool = true;

    #[inline(always)]
    unsafe fn mask<V: Vectors>(self, v: V, block: &Block, _: &Indices<V>) -> u64 {
        let mut groups = each_byte(v, 0xFF);
        for table in 0..WideTeddy::INPUTS.len() {
            let (plain, mixed) = WideTeddy::INPUTS[table];
            let mut index = load(v, block, plain as isize);
            if let Some(mixed) = mixed {
                // The bit that comes in from the next byte is the top one, which is not looked up.
                index = v.xor(index, v.shift_right(load(v, block, mixed as isize), 1));
            }
            groups = v.and(groups, v.permute(&self.0[table], index));
        }
        v.nonzero_bytes(groups)
    }
}
