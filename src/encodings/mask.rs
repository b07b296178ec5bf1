//! A bit for each byte of a text, so that runs are found 64 bytes at a time.

use std::ops::RangeInclusive;

use wide::{i8x16, u8x16};

const BLOCK: usize = u64::BITS as usize;
const LANES: usize = size_of::<u8x16>();

/// All ones in each lane whose byte lies in `range`.
#[inline(always)]
pub fn within(bytes: u8x16, range: RangeInclusive<u8>) -> u8x16 {
    // The sum takes the range to the lowest signed values, since vectors compare only those in one step.
    let (shift, length) = (
        0x80_u8.wrapping_sub(*range.start()),
        range.end() - range.start() + 1,
    );
    let limit = i8x16::splat(i8::MIN.wrapping_add_unsigned(length));
    limit
        .simd_gt((bytes + u8x16::splat(shift)).cast_signed())
        .cast_unsigned()
}

/// All ones in each lane whose byte is `wanted`.
#[inline(always)]
pub fn equal(bytes: u8x16, wanted: u8) -> u8x16 {
    bytes.simd_eq(u8x16::splat(wanted))
}

/// Which bytes of a text passed a test. The bits past its end are clear.
#[derive(Default)]
pub struct Mask(Vec<u64>);

impl Mask {
    /// Tests 16 bytes at a time. `test` also gets the byte after each, which after the last is 0. It must fail a
    /// byte of 0.
    #[inline]
    pub fn fill(&mut self, bytes: &[u8], test: impl Fn(u8x16, u8x16) -> u8x16) {
        self.0.clear();
        self.0.reserve(bytes.len() / BLOCK + 2);
        let mut padded = [0; BLOCK + 1];
        for start in (0..bytes.len()).step_by(BLOCK) {
            let block = match bytes[start..].first_chunk() {
                Some(block) => block,
                None => {
                    padded[..bytes.len() - start].copy_from_slice(&bytes[start..]);
                    &padded
                }
            };
            let (these, next) = (block.as_chunks().0, block[1..].as_chunks().0);
            let mut word = 0;
            for index in 0..BLOCK / LANES {
                let passed = test(
                    u8x16::from_array(these[index]),
                    u8x16::from_array(next[index]),
                );
                word |= u64::from(passed.to_bitmask()) << (LANES * index);
            }
            self.0.push(word);
        }
        self.0.push(0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    /// Keeps only the bits that start a run: `count` set bits, each `stride` after the last. They must span at most 64.
    #[inline]
    pub fn keep_run_starts(&mut self, count: usize, stride: usize) {
        // A bit is still set if `length` bits from it on were, and that length nearly doubles each time.
        let mut length = 1;
        while length < count {
            let step = length.min(count - length);
            let shift = step * stride;
            for index in 1..self.0.len() {
                self.0[index - 1] &= self.0[index - 1] >> shift | self.0[index] << (BLOCK - shift);
            }
            length += step;
        }
    }

    /// The first index, from `from` on, whose bit is set.
    #[inline]
    pub fn find_set(&self, from: usize) -> Option<usize> {
        self.find(from, 0)
    }

    /// The first index, from `from` on, whose bit is clear.
    #[inline]
    pub fn find_clear(&self, from: usize) -> usize {
        self.find(from, u64::MAX).unwrap_or(from)
    }

    /// The first index from which all bits up to `end` are set.
    pub fn start_of_run_to(&self, mut end: usize) -> usize {
        while end > 0 {
            let in_word = (end - 1) % BLOCK + 1;
            let set = (self.0[(end - 1) / BLOCK] << (BLOCK - in_word)).leading_ones() as usize;
            end -= set;
            if set < in_word {
                break;
            }
        }
        end
    }

    #[inline]
    fn find(&self, from: usize, flipped: u64) -> Option<usize> {
        let mut index = from / BLOCK;
        let mut word = (self.0.get(index)? ^ flipped) & u64::MAX << (from % BLOCK);
        while word == 0 {
            index += 1;
            word = self.0.get(index)? ^ flipped;
        }
        Some(index * BLOCK + word.trailing_zeros() as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::{Mask, within};

    #[test]
    fn runs_are_those_that_a_plain_loop_finds() {
        let (mut rng, mut mask) = (fastrand::Rng::with_seed(1), Mask::default());
        for _ in 0..5000 {
            let rarity = rng.u8(2..40);
            let bytes = Vec::from_iter((0..rng.usize(..200)).map(|_| rng.u8(..rarity)));
            let (from, count, stride) = (
                rng.usize(..=bytes.len()),
                rng.usize(1..=32),
                rng.usize(1..=2),
            );
            let is_set = |at: usize| bytes.get(at).is_some_and(|it| (1..=30).contains(it));
            mask.fill(&bytes, |bytes, _| within(bytes, 1..=30));
            assert_eq!(
                Some(mask.find_clear(from)),
                (from..).find(|at| !is_set(*at))
            );
            assert_eq!(
                mask.start_of_run_to(from),
                (0..from).rfind(|at| !is_set(*at)).map_or(0, |at| at + 1)
            );
            mask.keep_run_starts(count, stride);
            let starts_run = |at: &usize| (0..count).all(|nth| is_set(at + stride * nth));
            assert_eq!(mask.find_set(from), (from..bytes.len()).find(starts_run));
        }
    }
}
