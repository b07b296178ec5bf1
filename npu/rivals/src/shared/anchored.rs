//! Anchored verification: a hash of the window picks a trie of the patterns that begin with it.
//!
//! The tries keep only their forks, so a walk tests only the bytes that tell patterns apart, and
//! then compares the patterns that it met.

use core::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use fwm_core::le::{U16, U32};
use fwm_core::{Image, ImageError, Patterns, Probe};

use super::block::{BlockHash, FOLD, block_at};
use super::candidate::Candidate;
use super::{DONE, OnHit, setting};

const ROOTS: &str = "trie-roots";
const FORKS: &str = "trie-forks";
const LABELS: &str = "trie-labels";
const CANDIDATES: &str = "trie-patterns";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Fork {
    /// The offset in the patterns of the byte that chooses the child.
    depth: U16,
    children: U16,
    first_child: U32,
    /// The patterns that end here.
    candidates: [U32; 2],
}

#[derive(Clone, Copy)]
pub struct Tries<'a> {
    hash: BlockHash,
    /// The roots come first, and children after their parents.
    forks: &'a [Fork],
    /// For each fork, the byte in lower case that leads to it.
    labels: &'a [u8],
    candidates: &'a [Candidate],
    pub patterns: Patterns<'a>,
}

/// What picks the trie: the first and last four bytes of the window.
#[inline(always)]
fn key(text: &[u8], start: usize, window: usize) -> Option<u32> {
    let [head, tail] = [start, start + window - 4].map(|at| block_at::<4>(text, at));
    Some((head? | FOLD).wrapping_mul(0x85EB_CA6B).rotate_left(15) ^ (tail? | FOLD))
}

impl<'a> Tries<'a> {
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        Ok(Self {
            hash: BlockHash::onto(setting(image, ROOTS, 2..=usize::MAX)?),
            forks: image.table(FORKS)?,
            labels: image.table(LABELS)?,
            candidates: image.table(CANDIDATES)?,
            patterns: image.patterns(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.candidates.is_empty()
    }

    /// Reports the patterns at `start`, where a window of four bytes or more has passed a filter.
    #[inline(never)]
    pub fn report(
        &self,
        text: &[u8],
        start: usize,
        window: usize,
        probe: &mut impl Probe,
        on_hit: &mut impl OnHit,
    ) -> ControlFlow<()> {
        probe.event("windows verified", 1);
        let mut next = key(text, start, window).map(|key| self.hash.of(key));
        while let Some(index) = next
            && let Some(fork) = self.forks.get(index)
        {
            let fork = probe.fetch(fork);
            let [first, end] = fork.candidates.map(U32::index);
            for candidate in self.candidates.get(first..end).unwrap_or_default() {
                candidate.report(&self.patterns, text, start, probe, on_hit)?;
            }
            let byte = text.get(start + fork.depth.index());
            next = byte
                .and_then(|byte| self.child(&fork, *byte, probe))
                .filter(|child| *child > index);
        }
        DONE
    }

    #[inline(always)]
    fn child(&self, fork: &Fork, byte: u8, probe: &mut impl Probe) -> Option<usize> {
        let labels = self
            .labels
            .get(fork.first_child.index()..)?
            .get(..fork.children.index())?;
        let rank = labels.binary_search_by(|label| {
            probe.read(1);
            label.cmp(&byte.to_ascii_lowercase())
        });
        Some(fork.first_child.index() + rank.ok()?)
    }
}

#[cfg(feature = "alloc")]
mod build {
    use alloc::vec;
    use alloc::vec::Vec;

    use fwm_core::ImageWriter;

    use super::*;
    use crate::shared::block::table_len;
    use crate::shared::trie::common_len;
    use crate::shared::{Members, word};

    impl Tries<'_> {
        pub fn write(members: &Members<'_>, window: usize, out: &mut ImageWriter<'_>) {
            let roots = table_len(2 * members.len(), 1, 22);
            let entry = |&(id, pattern): &(_, fwm_core::Pattern<'_>)| {
                let root = BlockHash::onto(roots).of(key(pattern.bytes(), 0, window).unwrap_or(0));
                (
                    root,
                    pattern.bytes().to_ascii_lowercase(),
                    Candidate::new(id, pattern),
                )
            };
            let mut entries: Vec<_> = members.iter().map(entry).collect();
            entries.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));

            let (mut forks, mut labels) = (vec![Fork::zeroed(); roots], vec![0_u8; roots]);
            let mut candidates = Vec::new();
            let tries = entries.chunk_by(|a, b| a.0 == b.0);
            let mut pending: Vec<_> = tries.map(|below| (below[0].0, below)).collect();
            while let Some((index, below)) = pending.pop() {
                let depth = common_len(&below[0].1, &below[below.len() - 1].1);
                let (ending, longer) =
                    below.split_at(below.partition_point(|entry| entry.1.len() == depth));
                candidates.extend(ending.iter().map(|entry| entry.2));
                let first_child = labels.len();
                for group in longer.chunk_by(|a, b| a.1[depth] == b.1[depth]) {
                    pending.push((labels.len(), group));
                    labels.push(group[0].1[depth]);
                }
                forks.resize(labels.len(), Fork::zeroed());
                forks[index] = Fork {
                    depth: U16::new(depth as u16),
                    children: U16::new((labels.len() - first_child) as u16),
                    first_child: word(first_child),
                    candidates: [candidates.len() - ending.len(), candidates.len()].map(word),
                };
            }
            out.record(ROOTS, &word(roots));
            out.table(FORKS, &forks);
            out.table(LABELS, &labels);
            out.table(CANDIDATES, &candidates);
        }
    }
}
