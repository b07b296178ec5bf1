//! Boyer-Moore, one pattern at a time.
//!
//! Each pattern has a bad-character table and a good-suffix table. After a hit, Galil's rule
//! spares the bytes already known to match, so each search is linear.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::U16;
use fwm_core::{Hit, Image, ImageError, Matcher, PatternId, Patterns, Probe};

use crate::shared::buckets::Buckets;
use crate::shared::{DONE, OnHit};

const SKIPS: &str = "bad-character";
const SPANS: &str = "pattern-spans";
const PLACES: &str = "good-suffix";

/// One byte of a pattern, beside the shift for a mismatch there, so that one read brings both.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Place {
    /// The first place's shift is also the pattern's period.
    shift: U16,
    byte: u8,
    mask: u8,
}

/// Boyer and Moore's algorithm, run once for each pattern.
#[derive(Clone, Copy)]
pub struct Bm<'a> {
    /// For each pattern and byte, how far from the end the byte last occurs, up to 255.
    skips: &'a [[u8; 256]],
    spans: Buckets<'a>,
    places: &'a [Place],
    patterns: Patterns<'a>,
}

impl<'a> Matcher<'a> for Bm<'a> {
    const NAME: &'static str = "bm";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            skips: image.table(SKIPS)?,
            spans: Buckets::load(image, SPANS)?,
            places: image.table(PLACES)?,
            patterns: image.patterns(),
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.patterns
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        (0..self.skips.len()).try_for_each(|index| self.search(index, text, probe, &mut on_hit))
    }
}

impl Bm<'_> {
    /// Reports the occurrences of the pattern whose id is `index`.
    #[inline(always)]
    pub(crate) fn search(
        &self,
        index: usize,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        let pattern = PatternId(index as u32);
        let places = self.places.get(self.spans.span(index, probe));
        let (Some(skips), Some(places @ [first, ..])) = (self.skips.get(index), places) else {
            return DONE;
        };
        let mut last = places.len() - 1;
        let longest = places.len().min(u8::MAX.into());
        let period = first.shift.index().max(1);
        // The window one period after a hit, of which all but that period is known to match.
        let mut after_hit = usize::MAX;
        while let Some(&byte) = text.get(last) {
            let mut shift = usize::from(skips[usize::from(byte)]);
            probe.read(1);
            // The usual case has a branch of its own, so that a processor that predicts it can
            // start the next lookup before this one ends.
            if shift >= longest {
                probe.shift(1, longest);
                last += longest;
                continue;
            }
            if shift == 0 {
                probe.verify(pattern);
                let start = last + 1 - places.len();
                let known = if last == after_hit {
                    places.len().saturating_sub(period)
                } else {
                    0
                };
                let window = text.get(start..last).unwrap_or_default();
                shift = mismatch(places, skips, window, known, probe).unwrap_or(0);
                if shift == 0 {
                    on_hit(Hit {
                        start,
                        pattern,
                        end: last + 1,
                    })?;
                    (shift, after_hit) = (period, last + period);
                }
            }
            probe.shift(1, shift);
            last += shift;
        }
        DONE
    }
}

/// Compares a window, but for its last byte and its first `known`, from the right. Returns the
/// larger of the two heuristics' shifts at the first mismatch.
#[inline(always)]
fn mismatch(
    places: &[Place],
    skips: &[u8; 256],
    window: &[u8],
    known: usize,
    probe: &mut impl Probe,
) -> Option<usize> {
    let pairs = places.get(known..)?.iter().zip(window.get(known..)?);
    for (matched, (place, &byte)) in (1..).zip(pairs.rev()) {
        probe.read(1);
        let place = *place;
        if byte & place.mask != place.byte {
            probe.read(1);
            let bad_character = usize::from(skips[usize::from(byte)]).saturating_sub(matched);
            return Some(place.shift.index().max(bad_character).max(1));
        }
    }
    None
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, Pattern, PatternSet};

    use super::*;
    use crate::shared::buckets;

    impl Compile for Bm<'_> {
        fn write_tables(
            set: &PatternSet,
            _: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            let lens = set.iter().map(|(_, pattern)| pattern.bytes().len());
            BuildError::check_limit("pattern bytes", lens.clone().sum(), buckets::MAX_RECORDS)?;
            let mut places = Vec::new();
            for (_, pattern) in set.iter() {
                let shifts = good_suffix(pattern.bytes());
                places.extend(pattern.bytes().iter().zip(shifts).map(|(&byte, shift)| {
                    let either_case = pattern.is_caseless() && byte.is_ascii_alphabetic();
                    let mask = if either_case { !0x20 } else { 0xFF };
                    Place {
                        shift: U16::new(shift as u16),
                        byte: byte & mask,
                        mask,
                    }
                }));
            }
            let skips: Vec<_> = set
                .iter()
                .map(|(_, pattern)| bad_character(pattern))
                .collect();
            out.table(SKIPS, &skips);
            out.table(SPANS, &buckets::of_sizes(lens));
            out.table(PLACES, &places);
            Ok(())
        }
    }

    fn bad_character(pattern: Pattern<'_>) -> [u8; 256] {
        let len = pattern.bytes().len();
        let capped = |distance: usize| u8::try_from(distance).unwrap_or(u8::MAX);
        let mut skips = [capped(len); 256];
        for at in 0..len {
            pattern
                .spellings(at)
                .for_each(|byte| skips[usize::from(byte)] = capped(len - 1 - at));
        }
        skips
    }

    /// For a mismatch at each place, the least shift that agrees with the bytes after it and
    /// brings another byte under the mismatch.
    fn good_suffix(pattern: &[u8]) -> Vec<usize> {
        let len = pattern.len();
        let agreement = suffix_agreement(pattern);
        // A period of the pattern serves every place that it moves past.
        let mut shifts = vec![len; len];
        let mut period = len;
        for place in (0..len - 1).rev() {
            if agreement[place + 1] == len - place - 1 {
                period = place + 1;
            }
            shifts[place] = period;
        }
        for shift in (1..len).filter(|&shift| shift + agreement[shift] < len) {
            let place = len - 1 - agreement[shift];
            shifts[place] = shifts[place].min(shift);
        }
        shifts
    }

    /// For each shift, how many of the pattern's last bytes agree with its shifted self: the Z
    /// function of the reversed pattern.
    fn suffix_agreement(pattern: &[u8]) -> Vec<usize> {
        let len = pattern.len();
        let back = |distance: usize| pattern[len - 1 - distance];
        let mut agreement = vec![0; len];
        let (mut best, mut reach) = (0, 0_usize);
        for shift in 1..len {
            let mut count = agreement[shift - best].min(reach.saturating_sub(shift));
            while shift + count < len && back(count) == back(shift + count) {
                count += 1;
            }
            agreement[shift] = count;
            if shift + count > reach {
                (best, reach) = (shift, shift + count);
            }
        }
        agreement
    }
}
