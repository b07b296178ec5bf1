//! SOG and BG: shift-or and BNDM over q-grams, verified by CRKBT.
//!
//! Both see the patterns' windows as one pattern of classes, in which place `i` accepts the `i`th
//! gram of any pattern. SOG tracks that pattern's prefixes forwards, reading every gram. BG reads
//! each window backwards until it is no factor of the pattern, and skips the rest.

use core::ops::ControlFlow;

use fwm_core::{Hit, Image, ImageError, Matcher, Patterns, Probe};

use crate::Crkbt;
use crate::shared::block::{Hashed, block_at};
use crate::shared::{DONE, OnHit, setting};

const GRAM: &str = "gram";
const PLACES: &str = "gram-places";

/// A table entry has a bit for each place.
const MAX_PLACES: usize = 8;

/// Shift-or with q-grams, by Kytöjoki, Salmela and Tarhio, in its SOG+ form.
pub type Sog<'a> = Grams<'a, false>;
/// BNDM with q-grams, by Kytöjoki, Salmela and Tarhio, in its BG+ form.
pub type Bg<'a> = Grams<'a, true>;

/// A bit-parallel filter over grams of 2 or 3 bytes: [`Sog`] or [`Bg`].
#[derive(Clone, Copy)]
pub struct Grams<'a, const BACKWARD: bool> {
    gram: usize,
    /// For each gram, the places that accept it: as ones for BG, and as zeros for SOG.
    places: Hashed<'a>,
    verifier: Crkbt<'a>,
}

impl<'a, const BACKWARD: bool> Matcher<'a> for Grams<'a, BACKWARD> {
    const NAME: &'static str = if BACKWARD { "bg" } else { "sog" };

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        let verifier = Crkbt::from_sections(image)?;
        let least = verifier.window.saturating_sub(MAX_PLACES - 1).max(2);
        let gram = setting(image, GRAM, least..=3)?;
        Ok(Self {
            gram,
            places: Hashed::load(image, PLACES)?,
            verifier,
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.verifier.patterns()
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        self.verifier.fallback.scan(text, probe, &mut on_hit)?;
        match self.gram {
            _ if self.verifier.is_empty() => DONE,
            _ if !BACKWARD => self.shift_or(text, probe, &mut on_hit),
            2 => self.bndm::<2>(text, probe, &mut on_hit),
            _ => self.bndm::<3>(text, probe, &mut on_hit),
        }
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        fact("gram", self.gram as u64);
        self.verifier.describe(fact);
    }
}

impl<const BACKWARD: bool> Grams<'_, BACKWARD> {
    #[inline(always)]
    fn shift_or(
        &self,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        probe.shift(text.len(), text.len());
        probe.read(text.len());
        let (places, window) = (self.places, self.verifier.window);
        let (last_place, entry_shift) = (1 << (window - self.gram), 8 * (self.gram - 1));
        let (mut gram, mut state) = (0, u32::MAX);
        for (end, &byte) in (1_usize..).zip(text) {
            gram = gram >> 8 | u32::from(byte) << entry_shift;
            state = state << 1 | u32::from(places.get(gram));
            if state & last_place == 0
                && let Some(start) = end.checked_sub(window)
            {
                self.verifier.verify(text, start, probe, on_hit)?;
            }
        }
        DONE
    }

    #[inline(always)]
    fn bndm<const Q: usize>(
        &self,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        let (places, last_place) = (self.places, self.verifier.window - Q);
        let mut start = 0;
        while let Some(gram) = block_at::<Q>(text, start + last_place) {
            // The places of the pattern at which the grams read so far could begin.
            let mut state = places.get(gram);
            probe.read(1);
            let (mut place, mut shift) = (last_place, last_place + 1);
            while state != 0 && place > 0 {
                if state & 1 != 0 {
                    shift = place;
                }
                place -= 1;
                state = state >> 1 & places.get(block_at::<Q>(text, start + place).unwrap_or(0));
                probe.read(1);
            }
            if state != 0 {
                self.verifier.verify(text, start, probe, on_hit)?;
            }
            probe.shift(1, shift);
            start += shift;
        }
        DONE
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, PatternSet};

    use super::*;
    use crate::shared::block::{BlockHash, spellings, table_len};
    use crate::shared::fallback::Fallback;
    use crate::shared::{window, word};

    /// With more patterns than this, each place accepts most common pairs, and 3 bytes pay.
    const MOST_FOR_PAIRS: usize = 500;

    impl<const BACKWARD: bool> Compile for Grams<'_, BACKWARD> {
        fn write_tables(
            set: &PatternSet,
            _: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            let members = Fallback::write(set, out);
            let gram = if members.len() > MOST_FOR_PAIRS { 3 } else { 2 };
            let window = window(&members, gram + MAX_PLACES - 1);

            let mut places = vec![0_u8; table_len(24 * members.len(), 8, 20)];
            let hash = BlockHash::onto(places.len());
            for (_, pattern) in &members {
                for place in 0..=window - gram {
                    spellings(*pattern, place, gram)
                        .for_each(|gram| places[hash.of(gram)] |= 1 << place);
                }
            }
            if !BACKWARD {
                places.iter_mut().for_each(|entry| *entry = !*entry);
            }
            out.record(GRAM, &word(gram));
            out.table(PLACES, &places);
            Crkbt::write(&members, window, out);
            Ok(())
        }
    }
}
