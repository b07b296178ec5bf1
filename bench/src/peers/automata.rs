//! The `aho-corasick` and `daachorse` crates.
//!
//! Neither has case by pattern. Where a set has caseless patterns, one automaton folds case,
//! and the exact patterns are checked when it finds them, so the text is read once.

use std::collections::BTreeMap;

use aho_corasick::automaton::Automaton;
use aho_corasick::dfa::DFA;
use aho_corasick::{Input, StartKind};
use anyhow::{Result, anyhow};
use daachorse::DoubleArrayAhoCorasick;
use fwm_captures::Payloads;
use fwm_core::PatternSet;

use crate::contestant::{Contestant, Tally, sink};

/// A pattern's id, and its bytes if a folded match must be checked against them.
type Member = (u32, Option<Box<[u8]>>);

/// The patterns behind each string that the automaton is given.
struct Groups {
    folds: bool,
    members: Vec<Vec<Member>>,
}

impl Groups {
    fn new(patterns: &PatternSet) -> (Self, Vec<Vec<u8>>) {
        let folds = patterns.iter().any(|(_, pattern)| pattern.is_caseless());
        let mut groups: BTreeMap<Vec<u8>, Vec<Member>> = BTreeMap::new();
        for (id, pattern) in patterns.iter() {
            let bytes = pattern.bytes();
            let key = if folds {
                bytes.to_ascii_lowercase()
            } else {
                bytes.to_vec()
            };
            let check = folds && !pattern.is_caseless() && key.iter().any(u8::is_ascii_alphabetic);
            groups
                .entry(key)
                .or_default()
                .push((id.0, check.then(|| bytes.into())));
        }
        let (keys, members) = groups.into_iter().unzip();
        (Self { folds, members }, keys)
    }

    #[inline(always)]
    fn deliver(&self, group: usize, text: &[u8], end: usize, tally: &mut Tally) {
        for (id, exact) in &self.members[group] {
            if exact
                .as_ref()
                .is_none_or(|exact| text[..end].ends_with(exact))
            {
                sink(*id, 0, end as u64, 0, tally);
            }
        }
    }
}

/// The `aho-corasick` crate's DFA.
pub struct Dfa(DFA, Groups);

impl Dfa {
    /// Builds it.
    pub fn new(patterns: &PatternSet) -> Result<Self> {
        let (groups, keys) = Groups::new(patterns);
        let mut builder = DFA::builder();
        builder
            .ascii_case_insensitive(groups.folds)
            .start_kind(StartKind::Unanchored);
        Ok(Self(builder.build(keys)?, groups))
    }
}

impl Contestant for Dfa {
    fn run(&self, payloads: &Payloads) -> Tally {
        Tally::over(payloads, |text, tally| {
            let matches = self.0.try_find_overlapping_iter(Input::new(text));
            for found in matches.expect("the DFA is unanchored, with standard matches") {
                self.1
                    .deliver(found.pattern().as_usize(), text, found.end(), tally);
            }
        })
    }

    fn size(&self) -> usize {
        self.0.memory_usage()
    }
}

/// The `daachorse` crate's double-array automaton.
pub struct Daachorse(DoubleArrayAhoCorasick<usize>, Groups);

impl Daachorse {
    /// Builds it.
    pub fn new(patterns: &PatternSet) -> Result<Self> {
        let (groups, keys) = Groups::new(patterns);
        Ok(Self(
            DoubleArrayAhoCorasick::new(keys).map_err(|error| anyhow!("{error}"))?,
            groups,
        ))
    }
}

impl Contestant for Daachorse {
    fn run(&self, payloads: &Payloads) -> Tally {
        Tally::over(payloads, |text, tally| {
            let deliver = |found: daachorse::Match<usize>| {
                self.1.deliver(found.value(), text, found.end(), tally)
            };
            if self.1.folds {
                let folded = text.iter().map(u8::to_ascii_lowercase);
                self.0
                    .find_overlapping_iter_from_iter(folded)
                    .for_each(deliver);
            } else {
                self.0.find_overlapping_iter(text).for_each(deliver);
            }
        })
    }

    fn size(&self) -> usize {
        self.0.heap_bytes()
    }
}
