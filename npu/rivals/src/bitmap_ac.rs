//! Aho-Corasick with bitmaps: a state has 256 bits where a full table has 256 pointers.
//!
//! A set bit says that a byte has a child. Siblings lie together, so the bits before it count the
//! way to that child. A clear bit sends the automaton along its failure link.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::U32;
use fwm_core::{Hit, Image, ImageError, Matcher, Patterns, Probe};

use crate::shared::outputs::Outputs;
use crate::shared::{DONE, OnHit, setting};

const FOLDED: &str = "folded";
const ROOT: &str = "root";
const STATES: &str = "states";

/// Set beside the first child if there is no other, so that no bits need counting.
const ONLY_CHILD: u32 = 1 << 31;
/// Set beside the failure link if a pattern ends in the state.
const FINAL: u32 = 1 << 31;

/// What is read of a state on coming to it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Links {
    first_child: U32,
    fail: U32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct State {
    pub links: Links,
    output: U32,
    /// The set bits before each word of the bitmap, so that only one word is ever counted.
    ranks: [u8; 8],
    bitmap: [U32; 8],
}

impl State {
    /// The child for `byte`, given a copy of this state's links.
    #[inline(always)]
    fn child(&self, links: &Links, byte: u8, probe: &mut impl Probe) -> Option<usize> {
        let (word, bit) = (usize::from(byte / 32), byte % 32);
        let up_to_bit = self.bitmap[word].get() << (31 - bit);
        probe.read(1);
        (up_to_bit >> 31 != 0).then(|| {
            let first = links.first_child.get();
            if first & ONLY_CHILD != 0 {
                return (first & !ONLY_CHILD) as usize;
            }
            probe.read(1);
            (first + u32::from(self.ranks[word]) + (up_to_bit << 1).count_ones()) as usize
        })
    }
}

/// The bitmap-compressed automaton of Tuck, Sherwood, Calder and Varghese.
#[derive(Clone, Copy)]
pub struct BitmapAc<'a> {
    /// How many bytes from `A` on are put in lower case: 26 or none.
    letters: u8,
    /// The first state again. It is the most read, and so has a section to be placed by itself.
    root: &'a State,
    pub(crate) states: &'a [State],
    outputs: Outputs<'a>,
}

impl<'a> Matcher<'a> for BitmapAc<'a> {
    const NAME: &'static str = "bitmap-ac";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            letters: 26 * setting(image, FOLDED, 0..=1)? as u8,
            root: image.record(ROOT)?,
            states: image.table(STATES)?,
            outputs: Outputs::load(image)?,
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.outputs.patterns
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, mut on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        probe.shift(text.len(), text.len());
        let root_links = probe.fetch(&self.root.links);
        let (mut state, mut links) = (0, root_links);
        for (end, &byte) in (1..).zip(text) {
            let byte = self.fold(byte);
            let below_root = self.step(state, links, byte, probe);
            state = below_root
                .or_else(|| self.root.child(&root_links, byte, probe))
                .unwrap_or(0);
            if state != 0
                && let Some(reached) = self.states.get(state)
            {
                links = probe.fetch(&reached.links);
                if links.fail.get() & FINAL != 0 {
                    self.report(state, text, end, probe, &mut on_hit)?;
                }
            }
        }
        DONE
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        fact("states", self.states.len() as u64);
    }
}

impl BitmapAc<'_> {
    #[inline(always)]
    pub(crate) fn fold(&self, byte: u8) -> u8 {
        byte | u8::from(byte.wrapping_sub(b'A') < self.letters) << 5
    }

    /// Reports the patterns that end in `state`, which was reached at `end`.
    #[inline(always)]
    pub(crate) fn report(
        &self,
        state: usize,
        text: &[u8],
        end: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        probe.read(1);
        let output = self
            .states
            .get(state)
            .map_or(0, |state| state.output.index());
        self.outputs.report(output, text, end, probe, on_hit)
    }

    /// Follows `byte` from a state whose links are at hand, or from its failure states.
    /// Returns `None` on coming to the root.
    #[inline(always)]
    pub(crate) fn step(
        &self,
        mut state: usize,
        mut links: Links,
        byte: u8,
        probe: &mut impl Probe,
    ) -> Option<usize> {
        let mut current = self.states.get(state).filter(|_| state != 0)?;
        loop {
            if let Some(child) = current.child(&links, byte, probe) {
                return Some(child);
            }
            // Failure links lead to lower numbers, even if forged.
            state = ((links.fail.get() & !FINAL) as usize).min(state - 1);
            current = self.states.get(state).filter(|_| state != 0)?;
            links = probe.fetch(&current.links);
        }
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec::Vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, PatternSet};

    use super::*;
    use crate::shared::outputs::{self, OUTPUTS};
    use crate::shared::trie::{Keys, Trie};
    use crate::shared::word;

    impl Compile for BitmapAc<'_> {
        fn write_tables(
            set: &PatternSet,
            _: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            Self::write(set, out);
            Ok(())
        }
    }

    impl BitmapAc<'_> {
        /// Writes the automaton, and returns its trie with the first output of each state.
        pub(crate) fn write<'p>(
            set: &'p PatternSet,
            out: &mut ImageWriter<'_>,
        ) -> (Trie<'p>, Vec<usize>) {
            let trie = Trie::new(Keys::new(&set.iter().collect::<Vec<_>>()));
            let (links, heads) = outputs::lists(&trie);
            let states: Vec<_> = (0..heads.len())
                .map(|index| state(&trie, index, heads[index]))
                .collect();
            out.record(FOLDED, &word(trie.keys.folded.into()));
            out.record(ROOT, &states[0]);
            out.table(STATES, &states);
            out.table(OUTPUTS, &links);
            (trie, heads)
        }
    }

    fn state(trie: &Trie<'_>, index: usize, output: usize) -> State {
        let (mut bitmap, mut ranks) = ([0_u32; 8], [0; 8]);
        for (byte, _) in trie.edges(index) {
            let word = usize::from(byte / 32);
            bitmap[word] |= 1 << (byte % 32);
            ranks[word + 1..].iter_mut().for_each(|rank| *rank += 1);
        }
        let (children, fail) = (&trie.states[index].children, trie.states[index].fail);
        let links = Links {
            first_child: U32::new(
                children.start as u32 | if children.len() == 1 { ONLY_CHILD } else { 0 },
            ),
            fail: U32::new(fail as u32 | if output != 0 { FINAL } else { 0 }),
        };
        State {
            links,
            output: word(output),
            ranks,
            bitmap: bitmap.map(U32::new),
        }
    }
}
