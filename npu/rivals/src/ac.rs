//! Aho-Corasick with a full table: 256 next states for each state, and one read a byte.

use core::ops::ControlFlow;

use fwm_core::le::{U16, U32};
use fwm_core::{Hit, Image, ImageError, Matcher, Patterns, Probe};

use crate::shared::outputs::Outputs;
use crate::shared::{DONE, OnHit};

const SHAPE: &str = "automaton";
const TRANSITIONS: &str = "transitions";

/// With no more states than this, a table entry has two bytes.
const NARROW_STATES: usize = 1 << 16;

#[derive(Clone, Copy)]
enum Transitions<'a> {
    Narrow(&'a [[U16; 256]]),
    Wide(&'a [[U32; 256]]),
}

/// Aho and Corasick's automaton, with its failure links folded into a full table.
#[derive(Clone, Copy)]
pub struct Ac<'a> {
    transitions: Transitions<'a>,
    states: usize,
    /// States in which patterns end are numbered last, from this. The first links of their
    /// lists lie last among the outputs, in the same order.
    first_final: usize,
    depth: usize,
    outputs: Outputs<'a>,
}

impl<'a> Matcher<'a> for Ac<'a> {
    const NAME: &'static str = "ac";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        let [states, first_final, depth] = image.record::<[U32; 3]>(SHAPE)?.map(U32::index);
        let transitions = match states {
            ..=NARROW_STATES => Transitions::Narrow(image.table(TRANSITIONS)?),
            _ => Transitions::Wide(image.table(TRANSITIONS)?),
        };
        let outputs = Outputs::load(image)?;
        Ok(Self {
            transitions,
            states,
            first_final,
            depth,
            outputs,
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
        self.run(text, probe, &mut on_hit)
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        fact("states", self.states as u64);
        fact("depth", self.depth as u64);
    }
}

impl Ac<'_> {
    pub(crate) fn is_empty(&self) -> bool {
        self.states <= 1
    }

    #[inline(always)]
    pub(crate) fn run(
        &self,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        probe.read(text.len());
        match self.transitions {
            Transitions::Narrow(rows) => self.walk(rows, U16::index, text, probe, on_hit),
            Transitions::Wide(rows) => self.walk(rows, U32::index, text, probe, on_hit),
        }
    }

    #[inline(always)]
    fn walk<T: Copy>(
        &self,
        rows: &[[T; 256]],
        number: impl Fn(T) -> usize,
        text: &[u8],
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        // One comparison a byte tells both that a state is not final and that it has a row.
        let plain = rows.get(..self.first_final).unwrap_or_default();
        let to_link = self.outputs.links.len().wrapping_sub(self.states);
        let Some(mut row) = rows.first() else {
            return DONE;
        };
        let mut bytes = text.iter();
        while let Some(&byte) = bytes.next() {
            let state = number(row[usize::from(byte)]);
            if let Some(next) = plain.get(state) {
                row = next;
            } else {
                row = rows.get(state).unwrap_or(row);
                let end = text.len() - bytes.len();
                self.outputs
                    .report(state.wrapping_add(to_link), text, end, probe, on_hit)?;
            }
        }
        DONE
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::{BuildError, Compile, ImageWriter, Options, PatternSet};

    use super::*;
    use crate::shared::outputs::{self, OUTPUTS, Output};
    use crate::shared::trie::{Keys, Trie};
    use crate::shared::{Members, word};

    /// A table of 512 MiB. Past that, or past a budget, the automaton holds only the patterns'
    /// heads, and the rest is compared.
    const MOST_STATES: usize = 1 << 19;

    impl Compile for Ac<'_> {
        fn write_tables(
            set: &PatternSet,
            _: &Options<'_>,
            out: &mut ImageWriter<'_>,
        ) -> Result<(), BuildError> {
            Self::write(&set.iter().collect::<Vec<_>>(), out);
            Ok(())
        }
    }

    impl Ac<'_> {
        pub(crate) fn write(members: &Members<'_>, out: &mut ImageWriter<'_>) {
            let mut keys = Keys::new(members);
            keys.cut(affordable_states(out.room(), members.len()));
            let depth = keys
                .sorted
                .iter()
                .map(|key| key.bytes.len())
                .fold(0, usize::max);
            let trie = Trie::new(keys);

            let (mut links, heads) = outputs::lists(&trie);
            let (mut order, finals): (Vec<_>, Vec<_>) =
                (0..heads.len()).partition(|&state| heads[state] == 0);
            out.record(SHAPE, &[heads.len(), order.len(), depth].map(word));
            finals
                .iter()
                .for_each(|&state| links.push(links[heads[state]]));
            out.table(OUTPUTS, &links);

            order.extend(finals);
            let mut numbers = vec![0; order.len()];
            (0..)
                .zip(order)
                .for_each(|(number, state)| numbers[state] = number);
            if numbers.len() <= NARROW_STATES {
                out.table(
                    TRANSITIONS,
                    &rows(&trie, &numbers, |number| U16::new(number as u16)),
                );
            } else {
                out.table(TRANSITIONS, &rows(&trie, &numbers, word));
            }
        }
    }

    fn affordable_states(room: usize, patterns: usize) -> usize {
        const HEADERS: usize = 256;
        let room = room.saturating_sub(HEADERS + patterns * size_of::<Output>());
        let with_rows_of = |row: usize| room / (row + size_of::<Output>());
        let narrow = with_rows_of(size_of::<[U16; 256]>()).min(NARROW_STATES);
        with_rows_of(size_of::<[U32; 256]>()).clamp(narrow, MOST_STATES)
    }

    /// A state's row is that of its failure state, but for its own children.
    fn rows<T: Copy>(
        trie: &Trie<'_>,
        numbers: &[usize],
        entry: impl Fn(usize) -> T,
    ) -> Vec<[T; 256]> {
        let mut rows = vec![[entry(0); 256]; numbers.len()];
        for (index, state) in trie.states.iter().enumerate() {
            let mut row = rows[numbers[state.fail]];
            for (byte, child) in trie.edges(index) {
                trie.spellings(byte)
                    .for_each(|byte| row[byte] = entry(numbers[child]));
            }
            rows[numbers[index]] = row;
        }
        rows
    }
}
