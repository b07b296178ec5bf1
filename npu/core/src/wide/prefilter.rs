//! The filter that a builder chose for a group of patterns.

use super::backend::{Adjustments, Engine};
use super::batch::{Batch, Passed};
use super::filter::{GramFilter, Grams, Teddy};
use crate::le::U32;
use crate::{Image, ImageError};

/// Its section holds 32-bit words: the stride (0 for [`Teddy`]), a [`GramFilter`]'s `fold` and
/// `looks_behind`, and then the filter's table.
#[derive(Clone, Copy)]
pub enum Prefilter<'a> {
    Teddy(&'a Teddy),
    Grams(GramFilter<'a>, u8),
}

impl<'a> Prefilter<'a> {
    /// The filter in the section called `name`, if there is one: a group may have no patterns.
    pub fn load(image: &Image<'a>, name: &'static str) -> Result<Option<Self>, ImageError> {
        let Ok(section) = image.table::<U32>(name) else {
            return Ok(None);
        };
        let prefilter = match section {
            [stride, _, _, words @ ..] if stride.get() == 0 => {
                bytemuck::try_from_bytes(bytemuck::cast_slice(words))
                    .ok()
                    .map(Self::Teddy)
            }
            [stride, fold, looks_behind, words @ ..] if matches!(stride.get(), 1 | 2 | 4) => {
                GramFilter::new(words, fold.get(), looks_behind.get() != 0)
                    .map(|filter| Self::Grams(filter, stride.get() as u8))
            }
            _ => None,
        };
        prefilter.map(Some).ok_or(ImageError::BadSection { name })
    }

    /// It looks at the positions that are multiples of this.
    #[inline(always)]
    pub fn stride(self) -> usize {
        match self {
            Self::Teddy(_) => 1,
            Self::Grams(_, stride) => stride.into(),
        }
    }

    /// As [`Engine::filter`].
    #[inline(never)]
    pub fn filter(
        &self,
        engine: Engine,
        batch: &Batch<'_>,
        adjust: &Adjustments,
        passed: &mut Passed,
    ) {
        match *self {
            Self::Teddy(teddy) => engine.filter(teddy, batch, adjust, passed),
            Self::Grams(filter, 1) => engine.filter(Grams::<1>(filter), batch, adjust, passed),
            Self::Grams(filter, 2) => engine.filter(Grams::<2>(filter), batch, adjust, passed),
            Self::Grams(filter, _) => engine.filter(Grams::<4>(filter), batch, adjust, passed),
        }
    }
}
