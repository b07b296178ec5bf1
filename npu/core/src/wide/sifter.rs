//! The sieve that a builder chose for a group of patterns.

use super::backend::Backend;
use super::batch::{Batch, Passed};
use super::sieve::{GramFilter, Grams, Nibbles};
use crate::le::U32;
use crate::{Image, ImageError, Probe};

/// Its section is words: the stride (0 for nibbles), the two settings of a [`GramFilter`], and
/// the sieve's table.
#[derive(Clone, Copy)]
pub enum Sifter<'a> {
    Nibbles(&'a Nibbles),
    Grams(GramFilter<'a>, usize),
}

impl<'a> Sifter<'a> {
    /// The sieve in the section called `name`, if there is one: a group may have no patterns.
    pub fn load(image: &Image<'a>, name: &'static str) -> Result<Option<Self>, ImageError> {
        let Ok(section) = image.table::<U32>(name) else {
            return Ok(None);
        };
        let sifter = match section {
            [stride, _, _, words @ ..] if stride.get() == 0 => {
                bytemuck::try_from_bytes(bytemuck::cast_slice(words))
                    .ok()
                    .map(Self::Nibbles)
            }
            [stride, fold, looks_behind, words @ ..] if matches!(stride.get(), 1 | 2 | 4) => {
                GramFilter::new(words, fold.get(), looks_behind.get() != 0)
                    .map(|filter| Self::Grams(filter, stride.index()))
            }
            _ => None,
        };
        sifter.map(Some).ok_or(ImageError::BadSection { name })
    }

    /// It looks at the positions that are multiples of this.
    #[inline(always)]
    pub fn stride(self) -> usize {
        match self {
            Self::Nibbles(_) => 1,
            Self::Grams(_, stride) => stride,
        }
    }

    /// Puts in `passed` the positions of the batch that pass.
    #[inline(always)]
    pub fn sift(
        self,
        backend: Backend,
        batch: &Batch<'_>,
        passed: &mut Passed,
        probe: &mut impl Probe,
    ) {
        let steps = batch.positions.len().div_ceil(self.stride().max(1));
        match self {
            Self::Nibbles(nibbles) => backend.sift(nibbles, batch, passed),
            Self::Grams(filter, 1) => backend.sift(Grams::<1>(filter), batch, passed),
            Self::Grams(filter, 2) => backend.sift(Grams::<2>(filter), batch, passed),
            Self::Grams(filter, _) => backend.sift(Grams::<4>(filter), batch, passed),
        }
        probe.shift(steps, batch.positions.len());
        probe.read(if matches!(self, Self::Grams(..)) {
            steps
        } else {
            0
        });
        probe.event("sieve passes", passed.len());
    }
}
