//! The Aho-Corasick trie with its failure links, from which the automata are built.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use fwm_core::{Pattern, PatternId};

use super::{Members, any_caseless};

/// The most that an output can record. The rest of a longer pattern is compared.
const LONGEST_KEY: usize = super::outputs::UNSURE - 1;

/// A pattern as the trie spells it.
pub struct Key<'p> {
    pub bytes: Vec<u8>,
    pub id: PatternId,
    pub pattern: Pattern<'p>,
}

/// The patterns in the order of their keys, which are in lower case if any pattern is caseless.
pub struct Keys<'p> {
    pub sorted: Vec<Key<'p>>,
    pub folded: bool,
}

impl<'p> Keys<'p> {
    pub fn new(members: &Members<'p>) -> Self {
        let folded = any_caseless(members);
        let key = |&(id, pattern): &(PatternId, Pattern<'p>)| {
            let bytes = &pattern.bytes()[..pattern.bytes().len().min(LONGEST_KEY)];
            let bytes = if folded {
                bytes.to_ascii_lowercase()
            } else {
                bytes.to_vec()
            };
            Key { bytes, id, pattern }
        };
        let mut sorted: Vec<_> = members.iter().map(key).collect();
        sorted.sort_by(|a, b| a.bytes.cmp(&b.bytes));
        Self { sorted, folded }
    }

    /// Cuts the keys to the greatest length at which their trie has at most `most_states`
    /// states, but to no less than one byte.
    pub fn cut(&mut self, most_states: usize) {
        let mut at_depth = vec![0; LONGEST_KEY];
        let mut previous: &[u8] = &[];
        for key in &self.sorted {
            let fresh = common_len(previous, &key.bytes)..key.bytes.len();
            at_depth[fresh].iter_mut().for_each(|states| *states += 1);
            previous = &key.bytes;
        }
        let mut states = 1;
        let fitting = at_depth.iter().take_while(|&&more| {
            states += more;
            states <= most_states
        });
        let depth = fitting.count().max(1);
        self.sorted
            .iter_mut()
            .for_each(|key| key.bytes.truncate(depth));
    }
}

/// The length of the prefix that two keys share.
pub fn common_len(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

pub struct State {
    /// The byte that leads here.
    pub byte: u8,
    pub children: Range<usize>,
    /// The state of the longest proper suffix.
    pub fail: usize,
    /// The keys that end here.
    pub keys: Range<usize>,
}

/// States are numbered breadth first from the root, 0. So siblings lie together in the order of
/// their bytes, and a failure link always leads to a lower number.
pub struct Trie<'p> {
    pub keys: Keys<'p>,
    pub states: Vec<State>,
}

impl<'p> Trie<'p> {
    pub fn new(keys: Keys<'p>) -> Self {
        let root = State {
            byte: 0,
            children: 0..0,
            fail: 0,
            keys: 0..keys.sorted.len(),
        };
        let mut trie = Self {
            keys,
            states: vec![root],
        };
        let mut level = 0..1;
        for depth in 0.. {
            level.clone().for_each(|state| trie.branch(state, depth));
            level = level.end..trie.states.len();
            if level.is_empty() {
                break;
            }
        }
        trie
    }

    /// Hands the keys that pass through `parent` down to new children, and keeps those that end.
    fn branch(&mut self, parent: usize, depth: usize) {
        let State {
            keys: Range { start, end },
            fail,
            ..
        } = self.states[parent];
        let through = &self.keys.sorted[start..end];
        let (ending, longer) =
            through.split_at(through.partition_point(|key| key.bytes.len() == depth));
        let (first_child, mut next_key) = (self.states.len(), start + ending.len());
        self.states[parent].keys.end = next_key;
        for group in longer.chunk_by(|a, b| a.bytes[depth] == b.bytes[depth]) {
            let byte = group[0].bytes[depth];
            let fail = if parent == 0 {
                0
            } else {
                self.next(fail, byte)
            };
            let keys = next_key..next_key + group.len();
            next_key = keys.end;
            self.states.push(State {
                byte,
                children: 0..0,
                fail,
                keys,
            });
        }
        self.states[parent].children = first_child..self.states.len();
    }

    /// The state after `byte`, by as many failure links as it takes.
    pub fn next(&self, mut state: usize, byte: u8) -> usize {
        loop {
            let State { children, fail, .. } = &self.states[state];
            match self.states[children.clone()].binary_search_by_key(&byte, |child| child.byte) {
                Ok(rank) => return children.start + rank,
                Err(_) if state == 0 => return 0,
                Err(_) => state = *fail,
            }
        }
    }

    /// The children of `state`, each with the byte that leads to it.
    pub fn edges(&self, state: usize) -> impl Iterator<Item = (u8, usize)> {
        self.states[state]
            .children
            .clone()
            .map(|child| (self.states[child].byte, child))
    }

    /// The bytes of a text that a key's `byte` stands for.
    pub fn spellings(&self, byte: u8) -> impl Iterator<Item = usize> + use<> {
        let upper =
            (self.keys.folded && byte.is_ascii_lowercase()).then(|| byte.to_ascii_uppercase());
        core::iter::once(byte).chain(upper).map(usize::from)
    }
}
