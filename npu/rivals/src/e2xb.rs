//! E²xB: exclusion, then Boyer-Moore.
//!
//! One pass marks which elements, bytes and hashed byte pairs, the text holds. A pattern with an
//! element that is not marked cannot occur. Only the others are searched for.

use core::ops::ControlFlow;

use fwm_core::le::U16;
use fwm_core::{Hit, Image, ImageError, Matcher, Patterns, Probe};

use crate::Bm;
use crate::shared::block::BlockHash;
use crate::shared::buckets::Buckets;
use crate::shared::{DONE, OnHit};

const RAREST: &str = "rarest-elements";
const SPANS: &str = "element-spans";
const ELEMENTS: &str = "elements";

/// Pairs are hashed to 13 bits. The elements after those are the single bytes.
const PAIRS: usize = 1 << 13;

/// The patterns whose rarest elements come in one burst.
const BATCH: usize = 32;

/// A longer text would mark nearly every element, so it is taken in stretches of this length.
const STRETCH: usize = 4096;

/// Exclusion-based matching, after Anagnostakis, Antonatos, Markatos and Polychronakis.
#[derive(Clone, Copy)]
pub struct E2xb<'a> {
    /// Each pattern's rarest element, which excludes it more often than not.
    rarest: &'a [[U16; BATCH]],
    spans: Buckets<'a>,
    /// Each pattern's other elements, the rarer first.
    elements: &'a [U16],
    search: Bm<'a>,
}

/// Elements ignore case, so that one map serves exact and caseless patterns.
#[inline(always)]
fn pair(first: u8, second: u8) -> usize {
    BlockHash::onto(PAIRS).of(u32::from(u16::from_le_bytes([first, second]) | 0x2020))
}

#[inline(always)]
fn single(byte: u8) -> usize {
    PAIRS + usize::from(byte | 0x20)
}

/// The occurrence map: a bit for each element.
struct Marks([u32; (PAIRS + 256) / 32]);

impl Marks {
    #[inline(always)]
    fn mark(&mut self, element: usize) {
        if let Some(word) = self.0.get_mut(element / 32) {
            *word |= 1 << (element % 32);
        }
    }

    #[inline(always)]
    fn holds(&self, element: U16) -> bool {
        let word = self.0.get(element.index() / 32);
        word.is_some_and(|word| word >> (element.get() % 32) & 1 != 0)
    }
}

impl<'a> Matcher<'a> for E2xb<'a> {
    const NAME: &'static str = "e2xb";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            rarest: image.table(RAREST)?,
            spans: Buckets::load(image, SPANS)?,
            elements: image.table(ELEMENTS)?,
            search: Bm::from_sections(image)?,
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.search.patterns()
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        // A stretch reports the hits that start in its first `stride` bytes.
        let overlap = self.patterns().longest();
        let stride = STRETCH.max(overlap);
        let mut base = 0;
        while let Some(rest @ [_, ..]) = text.get(base..) {
            let stretch = rest.get(..stride + overlap).unwrap_or(rest);
            self.scan_stretch(stretch, probe, &mut |hit: Hit| {
                let (start, end) = (base + hit.start, base + hit.end);
                if hit.start < stride {
                    on_hit(Hit { start, end, ..hit })
                } else {
                    DONE
                }
            })?;
            base += stride;
        }
        DONE
    }
}

impl E2xb<'_> {
    #[inline(always)]
    fn scan_stretch(
        &self,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        let mut marks = Marks([0; _]);
        let mut previous = 0;
        for &byte in text {
            marks.mark(single(byte));
            marks.mark(pair(previous, byte));
            previous = byte;
        }
        probe.event("patterns considered", self.patterns().len());
        for (batch, rarest) in self.rarest.iter().enumerate() {
            for (index, &rarest) in (batch * BATCH..).zip(&probe.fetch(rarest)) {
                if marks.holds(rarest) && self.is_possible(index, &marks, probe) {
                    probe.event("patterns searched for", 1);
                    self.search.search(index, text, probe, on_hit)?;
                }
            }
        }
        DONE
    }

    #[inline(always)]
    fn is_possible(&self, index: usize, marks: &Marks, probe: &mut impl Probe) -> bool {
        let elements = self.elements.get(self.spans.span(index, probe));
        elements.unwrap_or_default().iter().all(|&element| {
            probe.read(1);
            marks.holds(element)
        })
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, PatternSet};

    use super::*;
    use crate::shared::buckets;

    /// Fills the last batch. No text marks it.
    const NO_ELEMENT: U16 = U16::new(u16::MAX);

    impl Compile for E2xb<'_> {
        fn write_tables(
            set: &PatternSet,
            options: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            let lists: Vec<_> = set
                .iter()
                .map(|(_, pattern)| elements_of(pattern.bytes()))
                .collect();
            // What few patterns hold is taken to be rare in traffic too.
            let mut holders = vec![0_usize; PAIRS + 256];
            lists
                .iter()
                .flatten()
                .for_each(|&element| holders[element] += 1);

            let (mut rarest, mut elements) = (Vec::new(), Vec::new());
            out.table(
                SPANS,
                &buckets::of_sizes(lists.iter().map(|list| list.len() - 1)),
            );
            for mut list in lists {
                list.sort_by_key(|&element| holders[element]);
                let mut list = list.into_iter().map(|element| U16::new(element as u16));
                rarest.extend(list.next());
                elements.extend(list);
            }
            rarest.resize(rarest.len().next_multiple_of(BATCH), NO_ELEMENT);
            out.table(RAREST, &rarest);
            out.table(ELEMENTS, &elements);
            Bm::write_tables(set, options, out)
        }
    }

    fn elements_of(pattern: &[u8]) -> Vec<usize> {
        let mut elements: Vec<_> = match pattern {
            [byte] => vec![single(*byte)],
            _ => pattern.windows(2).map(|two| pair(two[0], two[1])).collect(),
        };
        elements.sort_unstable();
        elements.dedup();
        elements
    }
}
