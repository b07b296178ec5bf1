//! Lays a trie out as an automaton.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use super::trie::{Node, Trie, span};
use super::{Automaton, Output, State};
use crate::le::U32;
use crate::{BuildError, Pattern, PatternId, Plain};

/// A band takes in its failure state's if the two span no more classes than this. Over a small
/// alphabet, which is what defeats a filter, no step then has to fall back.
const NARROW: usize = 8;

const MAX_WORDS: usize = 1 << 30;

/// An automaton's tables.
pub struct Tables {
    pub classes: [u8; 256],
    pub class_count: usize,
    pub words: Vec<U32>,
    /// If the root's children are dense and have no outputs, then the states before this one
    /// are the root and they, in the order of their classes, which are the lowest.
    pub first_deep: State,
}

/// Where a node's state lies, and the classes for which its row has an entry.
struct Place {
    state: State,
    band: Range<usize>,
    fallback: usize,
}

impl Tables {
    /// Builds the automaton, with about `dense_bytes` of dense states. It folds case if any
    /// pattern is caseless, and then flags the outputs of exact patterns with letters.
    pub fn new(
        patterns: Vec<(PatternId, Pattern<'_>)>,
        dense_bytes: usize,
    ) -> Result<Self, BuildError> {
        let bytes = patterns
            .iter()
            .map(|(_, pattern)| pattern.bytes().len())
            .sum();
        BuildError::check_limit("pattern bytes in an automaton", bytes, MAX_WORDS / 4)?;
        let folds = patterns.iter().any(|(_, pattern)| pattern.is_caseless());
        let (classes, class_count) = classes(&patterns, folds);
        let trie = Trie::new(patterns, &classes);
        let places = place(
            &trie,
            class_count,
            dense_bytes / size_of::<U32>() / class_count,
        )?;

        let first_deep = State::at((1 + trie.nodes[0].children.len()) * class_count);
        let mut tables = Self {
            classes,
            class_count,
            words: Vec::new(),
            first_deep,
        };
        for (node, place) in trie.nodes.iter().zip(&places) {
            let fail = places[node.fail as usize].state;
            tables.push_outputs(&trie.patterns[span(&node.ends)], fail, folds);
            tables.push_row(&trie, node, place, &places);
        }
        Ok(tables)
    }

    fn push_outputs(&mut self, own: &[(PatternId, Pattern<'_>)], fail: State, folds: bool) {
        let mut next = fail.has_outputs().then(|| fail.index() - 1);
        if let (Some(inherited), []) = (next, own) {
            self.words.extend_from_within(inherited - 1..=inherited);
        }
        for (id, pattern) in own.iter().rev() {
            let len = pattern.bytes().len() as u32;
            let len = if len < 1 << (32 - Output::LEN_SHIFT) {
                len
            } else {
                0
            };
            let more = if next.is_some() { Output::MORE } else { 0 };
            let unsure = if folds && pattern.minds_case() {
                Output::UNSURE
            } else {
                0
            };
            let output = id.0 | more | unsure | len << Output::LEN_SHIFT;
            self.words
                .extend([next.unwrap_or(0) as u32, output].map(U32::new));
            next = Some(self.words.len() - 1);
        }
    }

    fn push_row(&mut self, trie: &Trie<'_>, node: &Node, place: &Place, places: &[Place]) {
        if place.state.0 & State::BANDED != 0 {
            let band = (place.band.len() << 8 | place.band.start) as u32;
            self.words
                .extend([band, places[place.fallback].state.0].map(U32::new));
        }
        let fail = places[node.fail as usize].state;
        let mut children = trie
            .children(node)
            .iter()
            .zip(&places[span(&node.children)])
            .peekable();
        for class in place.band.clone() {
            let laid = Automaton {
                classes: &self.classes,
                words: &self.words,
            };
            let next = match children.next_if(|(child, _)| usize::from(child.class) == class) {
                Some((_, child)) => child.state,
                None if node.depth == 0 => State::ROOT,
                None => laid.step(fail, class, &mut Plain),
            };
            self.words.push(next.0.into());
        }
    }
}

/// Numbers the bytes: those that start a pattern first, then by how often patterns hold them,
/// which keeps bands narrow. Bytes that no pattern holds share the last class.
fn classes(patterns: &[(PatternId, Pattern<'_>)], folds: bool) -> ([u8; 256], usize) {
    let fold = |byte: u8| {
        usize::from(if folds {
            byte.to_ascii_lowercase()
        } else {
            byte
        })
    };
    let mut uses = [(false, 0_usize); 256];
    for (_, pattern) in patterns {
        uses[fold(pattern.bytes()[0])].0 = true;
        pattern
            .bytes()
            .iter()
            .for_each(|byte| uses[fold(*byte)].1 += 1);
    }
    let mut used: Vec<usize> = (0..256).filter(|byte| uses[*byte].1 > 0).collect();
    used.sort_by_key(|byte| Reverse(uses[*byte]));
    let class = |byte: usize| used.iter().position(|other| *other == fold(byte as u8));
    let classes = core::array::from_fn(|byte| class(byte).unwrap_or(used.len()) as u8);
    (classes, 256.min(used.len() + 1))
}

/// Gives each node a state, the root and the first `dense` of them dense.
fn place(trie: &Trie<'_>, class_count: usize, dense: usize) -> Result<Vec<Place>, BuildError> {
    let mut places: Vec<Place> = Vec::with_capacity(trie.nodes.len());
    let mut words = 0;
    for (index, node) in trie.nodes.iter().enumerate() {
        let inherits = index > 0 && places[node.fail as usize].state.has_outputs();
        let outputs = node.ends.len().max(inherits.into());
        words += 2 * outputs;
        let mut place = Place {
            state: State::at(words),
            band: 0..class_count,
            fallback: 0,
        };
        if outputs > 0 {
            place.state.0 |= State::OUTPUTS;
        }
        if index >= dense.max(1) {
            place.state.0 |= State::BANDED;
            (place.band, place.fallback) = band(trie, node, &places);
            words += 2;
        }
        words += place.band.len();
        BuildError::check_limit("automaton words", words, MAX_WORDS - 1)?;
        places.push(place);
    }
    Ok(places)
}

/// A node's band, and the first node on its failure path that knows a class outside it.
fn band(trie: &Trie<'_>, node: &Node, places: &[Place]) -> (Range<usize>, usize) {
    let mut fallback = node.fail as usize;
    let inherited = places[fallback].band.clone();
    let children = trie.children(node);
    let mut band = match children.first().zip(children.last()) {
        Some((first, last)) => usize::from(first.class)..usize::from(last.class) + 1,
        None => inherited.start..inherited.start,
    };
    let both = band.start.min(inherited.start)..band.end.max(inherited.end);
    if both.len() <= NARROW {
        band = both;
    }
    let within = |other: &Range<usize>| band.start <= other.start && other.end <= band.end;
    while fallback != 0 && within(&places[fallback].band) {
        fallback = places[fallback].fallback;
    }
    (band, fallback)
}
