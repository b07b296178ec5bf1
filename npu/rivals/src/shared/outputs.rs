//! The output function of the automata: which patterns end in a state.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::{U16, U32};
use fwm_core::{Hit, Image, ImageError, PatternId, Patterns, Probe};

use super::{DONE, OnHit};

pub const OUTPUTS: &str = "outputs";

/// One link of a state's list, whose tail is the list of its failure state.
/// Links point to lower indices, and index 0 ends a list.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Output {
    pattern: U32,
    next: U32,
    /// The bytes that the automaton has matched.
    len: U16,
    /// Whether that leaves the pattern in doubt: its case was folded, or its key was cut.
    unsure: U16,
}

#[derive(Clone, Copy)]
pub struct Outputs<'a> {
    pub links: &'a [Output],
    pub patterns: Patterns<'a>,
}

impl<'a> Outputs<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            links: image.table(OUTPUTS)?,
            patterns: image.patterns(),
        })
    }

    /// Reports the list that starts at `link`, for a state reached at `end`.
    #[inline(always)]
    pub fn report(
        &self,
        mut link: usize,
        text: &[u8],
        end: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        while link != 0
            && let Some(output) = self.links.get(link)
        {
            let output = probe.fetch(output);
            let pattern = PatternId(output.pattern.get());
            let hit =
                end.checked_sub(output.len.index())
                    .and_then(|start| match output.unsure.get() {
                        0 => Some(Hit {
                            start,
                            pattern,
                            end,
                        }),
                        _ => self.patterns.verify(pattern, text, start, probe),
                    });
            hit.map_or(DONE, &mut *on_hit)?;
            link = output.next.index().min(link - 1);
        }
        DONE
    }
}

/// The links of all lists, and the first link of each state's.
#[cfg(feature = "alloc")]
pub fn lists(trie: &super::trie::Trie<'_>) -> (alloc::vec::Vec<Output>, alloc::vec::Vec<usize>) {
    let mut links = alloc::vec![Output::zeroed()];
    let mut heads = alloc::vec![0; trie.states.len()];
    for (index, state) in trie.states.iter().enumerate() {
        heads[index] = heads[state.fail];
        for key in &trie.keys.sorted[state.keys.clone()] {
            let exact_letters =
                !key.pattern.is_caseless() && key.bytes.iter().any(u8::is_ascii_alphabetic);
            let unsure =
                (trie.keys.folded && exact_letters) || key.bytes.len() < key.pattern.bytes().len();
            links.push(Output {
                pattern: key.id.0.into(),
                next: super::word(heads[index]),
                len: U16::new(key.bytes.len() as u16),
                unsure: U16::new(unsure.into()),
            });
            heads[index] = links.len() - 1;
        }
    }
    (links, heads)
}
