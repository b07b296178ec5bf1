//! Finds the patterns that are costly to compare, and builds the guard.

use alloc::vec::Vec;

use super::{PREFIXES, Prefix, SECTIONS};
use crate::automaton::State;
use crate::automaton::build::{Dense, Tables};
use crate::image::layout;
use crate::pattern::CASE_BIT;
use crate::{BuildError, ImageWriter, Pattern, PatternId, PatternSet, Plain, Role};

/// A head that occurs more often than this in the set makes its patterns costly.
const REPEATS: u8 = 4;

/// Text that matches no guarded pattern keeps within this depth.
const DENSE_DEPTH: u16 = 3;

/// The most states in the automata, unless a budget is given. Building them takes about 90 bytes of
/// memory for each.
const MOST_STATES: usize = 1_500_000;

/// Whether a guard over the patterns that `guarded` picks is wanted and within the limit. If it is
/// only too large, the image is marked as lacking it.
pub fn is_worth_building(
    patterns: &PatternSet,
    guarded: impl Fn(PatternId) -> bool,
    out: &mut ImageWriter<'_>,
) -> bool {
    let guarded = patterns.iter().filter(|(id, _)| guarded(*id));
    let guarded = guarded.map(|(_, pattern)| (pattern.is_caseless(), pattern.bytes()));
    let bytes: usize = guarded.clone().map(|(_, bytes)| bytes.len()).sum();
    if bytes > MOST_STATES && !out.has_budget() && trie_states(guarded.collect()) > MOST_STATES {
        out.mark_unguarded();
    }
    out.wants_guard()
}

/// The number of distinct prefixes, with caseless patterns (`true`) apart from exact ones.
fn trie_states(mut patterns: Vec<(bool, &[u8])>) -> usize {
    patterns.sort_unstable();
    let (mut previous, mut states): (&[u8], usize) = (&[], 0);
    for (_, bytes) in patterns {
        states += bytes.len()
            - bytes
                .iter()
                .zip(previous)
                .take_while(|(a, b)| a == b)
                .count();
        previous = bytes;
    }
    states
}

/// The guard's sections, built but not yet in an image.
pub struct Sections(Vec<(&'static str, Vec<u8>)>);

impl Sections {
    /// Builds the guard over the patterns that `guarded` picks, with at most `dense` dense
    /// states in each automaton. With a `history`, it also lists the prefixes that are longer.
    pub fn new(
        patterns: &PatternSet,
        guarded: impl Fn(PatternId) -> bool,
        dense: usize,
        history: Option<usize>,
    ) -> Result<Self, BuildError> {
        let (caseless, exact): (Vec<_>, Vec<_>) = (patterns.iter())
            .filter(|(id, _)| guarded(*id))
            .partition(|(_, pattern)| pattern.is_caseless());
        // Patterns without letters suit either automaton. One pass is faster than two.
        let kinds = match exact.iter().any(|(_, pattern)| pattern.minds_case()) {
            true => [exact, caseless],
            false => [Vec::new(), [exact, caseless].concat()],
        };
        let mut sections = Vec::new();
        for ((name, prefixes_name), kind) in SECTIONS
            .into_iter()
            .zip(PREFIXES)
            .zip(kinds)
            .filter(|(_, kind)| !kind.is_empty())
        {
            let longest = kind
                .iter()
                .map(|(_, pattern)| pattern.bytes().len() as u32)
                .max();
            let dense = Dense {
                states: dense,
                depth: DENSE_DEPTH,
            };
            let tables = Tables::new(kind.clone(), dense)?;
            if let Some(history) = history {
                let prefixes = prefixes(&tables, &kind, history);
                sections.push((prefixes_name, bytemuck::cast_slice(&prefixes).into()));
            }
            let longest = longest.unwrap_or(0).to_le_bytes();
            sections.push((
                name,
                [
                    &longest[..],
                    &tables.classes,
                    bytemuck::cast_slice(&tables.words),
                ]
                .concat(),
            ));
        }
        Ok(Self(sections))
    }

    /// The bytes that they add to an image.
    pub fn footprint(&self) -> usize {
        self.0
            .iter()
            .map(|(_, bytes)| layout::footprint(bytes.len()))
            .sum()
    }

    /// Adds them, if they fit with `beside` more bytes, and says whether they did.
    pub fn write(&self, beside: usize, out: &mut ImageWriter<'_>) -> bool {
        let fits = self.0.is_empty() || self.footprint() + beside <= out.room();
        if fits {
            self.0
                .iter()
                .for_each(|(name, bytes)| out.section(name, Role::Guard, bytes));
        } else {
            out.mark_unguarded();
        }
        fits
    }
}

/// The states that stand for over `history` bytes, in order.
fn prefixes(tables: &Tables, patterns: &[(PatternId, Pattern<'_>)], history: usize) -> Vec<Prefix> {
    let mut is_listed = alloc::vec![false; tables.words.len()];
    let mut prefixes = Vec::new();
    for (id, pattern) in patterns {
        let mut state = State::ROOT;
        for (len, byte) in (1..).zip(pattern.bytes()) {
            state = tables.automaton().step(state, *byte, &mut Plain);
            if len > history && !core::mem::replace(&mut is_listed[state.index()], true) {
                prefixes.push(Prefix {
                    state: state.0.into(),
                    pattern: id.0.into(),
                    len: (len as u32).into(),
                });
            }
        }
    }
    prefixes.sort_unstable_by_key(|prefix| prefix.state.get());
    prefixes
}

/// Says of each pattern whether a text can make it nearly match, deeply, at many places.
///
/// Deep partial matches pile up only where one starts inside another, and then its first
/// `HEAD` bytes occur inside the other pattern, or again in itself. So a pattern whose head is
/// rare in the set costs a bounded number of comparisons a byte, however long it is.
pub fn repetitive<const HEAD: usize>(patterns: &PatternSet) -> Vec<bool> {
    let long = |pattern: Pattern<'_>| pattern.bytes().len() > HEAD;
    let head = |pattern: Pattern<'_>| pattern.bytes().first_chunk().map_or(0, fingerprint::<HEAD>);
    let longs = || {
        patterns
            .iter()
            .map(|(_, pattern)| pattern)
            .filter(|pattern| long(*pattern))
    };

    // A fingerprint's top bits pick a slot, and `heads` settles which head it is, if any.
    let mut heads: Vec<u64> = longs().map(head).collect();
    heads.sort_unstable();
    heads.dedup();
    let slot_bits = (32 * heads.len()).max(2).next_power_of_two().ilog2();
    let slot = |print: u64| (print >> (64 - slot_bits)) as usize;
    let mut taken = alloc::vec![false; 1 << slot_bits];
    heads.iter().for_each(|print| taken[slot(*print)] = true);

    let mut counts = alloc::vec![0_u8; heads.len()];
    for window in longs().flat_map(|pattern| pattern.bytes().windows(HEAD)) {
        let print = window.first_chunk().map_or(0, fingerprint::<HEAD>);
        if taken[slot(print)]
            && let Ok(rank) = heads.binary_search(&print)
        {
            counts[rank] = counts[rank].saturating_add(1);
        }
    }
    let repeats = |print: u64| {
        heads
            .binary_search(&print)
            .is_ok_and(|rank| counts[rank] > REPEATS)
    };
    patterns
        .iter()
        .map(|(_, pattern)| long(pattern) && repeats(head(pattern)))
        .collect()
}

/// A hash that ignores case. A collision only guards a pattern that did not need it.
fn fingerprint<const HEAD: usize>(bytes: &[u8; HEAD]) -> u64 {
    bytes.as_chunks().0.iter().fold(0, |hash: u64, word| {
        let folded = u64::from_le_bytes(*word) | u64::from_le_bytes([CASE_BIT; 8]);
        (hash.rotate_left(29) ^ folded).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    })
}
