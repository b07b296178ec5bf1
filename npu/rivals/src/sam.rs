//! SAM: bitmap Aho-Corasick, with root-indexing and pre-hashing to avoid its costly steps.
//!
//! At the root, two index tables and a table of next states take two bytes at once. In any other
//! state, two bit vectors say whether the next two bytes can continue a match. If they cannot, the
//! automaton returns to the root without touching a bitmap.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::{U16, U32};
use fwm_core::{Counters, Hit, Image, ImageError, Matcher, Patterns, Probe};

use crate::BitmapAc;
use crate::figure::{Figure, count, ratio};
use crate::shared::{DONE, setting};

const INDEX: &str = "root-index";
const WIDTH: &str = "root-width";
const NEXT: &str = "root-next";
const VECTORS: &str = "pre-hash";

const BITMAP_STEPS: &str = "bitmap steps";

/// All that is read of a state unless its bitmap is needed.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vectors {
    /// The hashes of the bytes that lead on from this state or its failure states, the root apart.
    one: U32,
    /// Likewise for two bytes. All are set if a pattern can end at the first.
    two: U32,
    output: U32,
}

#[inline(always)]
fn bit_of_one(first: u8) -> u32 {
    1 << ((first ^ first >> 5) % 32)
}

#[inline(always)]
fn bit_of_two(first: u8, second: u8) -> u32 {
    bit_of_one(second.wrapping_add(first.wrapping_mul(5)))
}

/// The scalable automaton matcher of Lin, Tseng, Lee, Lin, Hung and Lai.
#[derive(Clone, Copy)]
pub struct Sam<'a> {
    /// Numbers the bytes that can matter in each place of a root step, from 1.
    index: &'a [[U16; 256]; 2],
    width: usize,
    /// The next state, above one bit that says whether the second byte was taken. It is not if a
    /// pattern ends at the first.
    next: &'a [U32],
    vectors: &'a [Vectors],
    automaton: BitmapAc<'a>,
}

impl<'a> Matcher<'a> for Sam<'a> {
    const NAME: &'static str = "sam";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            index: image.record(INDEX)?,
            width: setting(image, WIDTH, 1..=257)?,
            next: image.table(NEXT)?,
            vectors: image.table(VECTORS)?,
            automaton: BitmapAc::from_sections(image)?,
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.automaton.patterns()
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        let (mut state, mut vectors) = (0, Vectors::zeroed());
        let mut at = 0;
        while let Some(&first) = text.get(at) {
            // Past the end any byte will do: it can only hide a match that is not there.
            let second = text.get(at + 1).copied().unwrap_or(0);
            let taken;
            (state, taken) = match self.step_if_likely(state, &vectors, [first, second], probe) {
                Some(next) => (next, 1),
                None => self.root_step(first, second, probe),
            };
            probe.shift(1, taken.min(text.len() - at));
            at += taken;
            vectors = Vectors::zeroed();
            if state != 0
                && at <= text.len()
                && let Some(reached) = self.vectors.get(state)
            {
                vectors = probe.fetch(reached);
                let output = vectors.output.index();
                self.automaton
                    .outputs
                    .report(output, text, at, probe, &mut on_hit)?;
            }
        }
        DONE
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        self.automaton.describe(fact);
        fact("root next states", self.next.len() as u64);
    }
}

impl Sam<'_> {
    /// Takes a bitmap step if pre-hashing cannot rule it out. `None` leaves the bytes to the root.
    #[inline(always)]
    fn step_if_likely(
        &self,
        state: usize,
        vectors: &Vectors,
        bytes: [u8; 2],
        probe: &mut impl Probe,
    ) -> Option<usize> {
        let first = self.automaton.fold(bytes[0]);
        if vectors.one.get() & bit_of_one(first) == 0
            || vectors.two.get() & bit_of_two(first, self.automaton.fold(bytes[1])) == 0
        {
            return None;
        }
        probe.event(BITMAP_STEPS, 1);
        let links = probe.fetch(&self.automaton.states.get(state)?.links);
        self.automaton.step(state, links, first, probe)
    }

    /// The state after one or two bytes from the root, and how many that was.
    #[inline(always)]
    fn root_step(&self, first: u8, second: u8, probe: &mut impl Probe) -> (usize, usize) {
        probe.event("root steps", 1);
        probe.read(3);
        let [rows, columns] = self.index;
        let address =
            rows[usize::from(first)].index() * self.width + columns[usize::from(second)].index();
        let entry = self.next.get(address).map_or(0, |entry| entry.index());
        (entry >> 1, 1 + (entry & 1))
    }

    /// Plain bitmap Aho-Corasick takes one such step a byte.
    pub(crate) fn figures(counters: &Counters) -> Option<Figure> {
        let avoided = counters
            .shifted
            .saturating_sub(count(counters, BITMAP_STEPS));
        ratio(
            "percent of bitmap steps avoided",
            100 * avoided,
            counters.shifted,
        )
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, PatternSet};

    use super::*;
    use crate::shared::trie::Trie;
    use crate::shared::word;

    impl Compile for Sam<'_> {
        fn write_tables(
            set: &PatternSet,
            _: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            let (trie, outputs) = BitmapAc::write(set, out);
            write_root_index(&trie, &outputs, out);
            out.table(VECTORS, &vectors(&trie, &outputs));
            Ok(())
        }
    }

    fn write_root_index(trie: &Trie<'_>, outputs: &[usize], out: &mut ImageWriter<'_>) {
        // The second byte may continue a pattern or begin one, so its table includes the first's.
        let firsts: Vec<u8> = trie.edges(0).map(|(byte, _)| byte).collect();
        let parents = core::iter::once(0).chain(trie.states[0].children.clone());
        let mut seconds: Vec<u8> = parents
            .flat_map(|state| trie.edges(state))
            .map(|(byte, _)| byte)
            .collect();
        seconds.sort_unstable();
        seconds.dedup();

        let numbered = |bytes: &[u8]| {
            let mut index = [U16::new(0); 256];
            for (&byte, number) in bytes.iter().zip(1..) {
                trie.spellings(byte)
                    .for_each(|byte| index[byte] = U16::new(number));
            }
            index
        };
        // Number 0 stands for every other byte, which leads to the root.
        let after = |state: usize, bytes: &[u8]| -> Vec<usize> {
            core::iter::once(0)
                .chain(bytes.iter().map(|&byte| trie.next(state, byte)))
                .collect()
        };
        let mut next = Vec::new();
        for middle in after(0, &firsts) {
            let entry = |end: usize| {
                if outputs[middle] == 0 {
                    end << 1 | 1
                } else {
                    middle << 1
                }
            };
            next.extend(after(middle, &seconds).into_iter().map(entry).map(word));
        }
        out.record(INDEX, &[numbered(&firsts), numbered(&seconds)]);
        out.record(WIDTH, &word(seconds.len() + 1));
        out.table(NEXT, &next);
    }

    fn vectors(trie: &Trie<'_>, outputs: &[usize]) -> Vec<Vectors> {
        let mut vectors = vec![Vectors::zeroed(); outputs.len()];
        for (index, state) in trie.states.iter().enumerate().skip(1) {
            let (mut one, mut two) = (vectors[state.fail].one.get(), vectors[state.fail].two.get());
            for (first, child) in trie.edges(index) {
                one |= bit_of_one(first);
                two |= trie
                    .edges(child)
                    .fold(0, |bits, (second, _)| bits | bit_of_two(first, second));
                if !trie.states[child].keys.is_empty() {
                    two = u32::MAX;
                }
            }
            vectors[index] = Vectors {
                one: one.into(),
                two: two.into(),
                output: word(outputs[index]),
            };
        }
        vectors
    }
}
