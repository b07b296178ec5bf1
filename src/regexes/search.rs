//! One expression's search of one text: its DFA's state between pieces, and when a match is final.
//!
//! A DFA tells of a match one byte late, and then goes on in case there is a longer one. So a match is
//! *pending* until the DFA dies, the match reaches its greatest length, or the text ends.

use std::ops::Range;

use regex_automata::Anchored;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;

use super::{Program, Regexes};
use crate::window::{Ending, Window};

/// A lazy DFA fails only at a quit byte, or past a limit on how often its cache is cleared.
const NEVER_FAILS: &str = "the DFA has no quit bytes, and may clear its cache without limit";

/// The states of an expression's DFAs that one thread has built so far.
pub struct Caches {
    forward: Cache,
    reverse: Cache,
}

impl Caches {
    pub fn new(program: &Program) -> Self {
        let mut forward = program.forward.create_cache();
        // A state is marked as a start state only if it is first built as one.
        for before in [None, Some(b' '), Some(b'a'), Some(b'\n')] {
            start_state(&program.forward, &mut forward, Anchored::No, before);
        }
        let reverse = program.reverse.create_cache();
        Self { forward, reverse }
    }
}

/// A match that is final.
pub struct Match {
    /// It is empty if the match is so long that its start is out of reach.
    pub span: Range<u64>,
    /// Whether it might have been longer, but for [`Regexes::LONGEST_MATCH`].
    pub is_cut: bool,
}

/// The ends of the first and the last of some hits on a required literal, which lie close together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wake {
    pub first: u64,
    pub last: u64,
}

#[derive(Clone, Copy)]
struct Pending {
    end: u64,
    /// The furthest that it may grow.
    limit: u64,
}

pub struct Search {
    /// The expression, by its index.
    pub regex: usize,
    /// No match starts before this.
    floor: u64,
    /// The next byte for the DFA.
    position: u64,
    /// The DFA may not rest before this position.
    busy_until: u64,
    /// Its state, and how often the cache had been cleared by then. A clearing voids the state.
    state: Option<(LazyStateID, usize)>,
    pending: Option<Pending>,
}

impl Search {
    /// A search from `start`. With a prefilter, it rests until that has a hit.
    pub fn new(regex: usize, program: &Program, start: u64) -> Self {
        Self {
            regex,
            floor: start,
            position: start,
            busy_until: program.reach.map_or(u64::MAX, |_| 0),
            state: None,
            pending: None,
        }
    }

    fn is_resting(&self) -> bool {
        self.state.is_none() && self.position >= self.busy_until
    }

    /// Whether a new search would do the same from `end` on.
    pub fn is_spent(&self, program: &Program, end: u64) -> bool {
        self.is_resting()
            && (program.reach).is_some_and(|it| self.position.saturating_add(it) <= end)
    }

    /// The first offset at which a match may yet start, unless that is up to the prefilter.
    pub fn needs_from(&self, program: &Program) -> Option<u64> {
        let earliest = self.position.saturating_sub(2 * program.longest);
        (!self.is_resting()).then(|| self.floor.max(earliest))
    }

    /// Searches on to the end of the window. `wakes` are the prefilter's new hits, in order.
    pub fn advance(
        &mut self,
        (program, caches): (&Program, &mut Caches),
        (window, ending): (Window<'_>, Ending),
        mut wakes: impl Iterator<Item = Wake>,
        mut on_match: impl FnMut(Match),
    ) {
        if (self.state).is_some_and(|(_, clearings)| clearings != caches.forward.clear_count()) {
            self.go_back_to(self.needs_from(program).unwrap_or(self.floor));
        }
        loop {
            if self.is_resting() {
                let Some(Wake { first, last }) = wakes.find(|wake| wake.last > self.position)
                else {
                    return;
                };
                self.floor = (self.floor).max(first.saturating_sub(program.reach.unwrap_or(0)));
                (self.position, self.busy_until) = (self.position.max(self.floor), last);
            }
            let is_cut = match self.run(program, caches, window) {
                Stop::Rest => continue,
                Stop::Dead => false,
                Stop::Limit => true,
                Stop::OutOfBytes(state) if self.settles(program, caches, state, ending) => false,
                Stop::OutOfBytes(_) => return,
            };
            let Some(Pending { end, .. }) = self.pending else {
                // The expression is anchored at the start of the text, and can match no more.
                (self.state, self.position) = (None, u64::MAX);
                return;
            };
            let mut found = self.match_to(end, program, caches, window);
            found.is_cut |= is_cut;
            let is_empty = found.span.is_empty() && !found.is_cut;
            // An empty match must not rule out one that starts with the next byte to come.
            if is_empty && end == window.end() {
                self.pending = None;
                return;
            }
            self.floor = end + u64::from(found.span.is_empty() && (is_empty || end == self.floor));
            self.go_back_to(self.floor);
            if !is_empty {
                on_match(found);
            }
        }
    }

    /// Starts the DFA afresh. The prefilter's hits up to the old position are gone, so it may not rest before that.
    fn go_back_to(&mut self, position: u64) {
        self.busy_until = self.busy_until.max(self.position);
        (self.position, self.state, self.pending) = (position, None, None);
    }

    /// Gives the DFA bytes until something stops it.
    fn run(&mut self, program: &Program, caches: &mut Caches, window: Window<'_>) -> Stop {
        let (dfa, before) = (&program.forward, window.byte_before(self.position));
        let mut state = match self.state.take() {
            Some((state, _)) => state,
            None => start_state(dfa, &mut caches.forward, Anchored::No, before),
        };
        let mut bytes = window.from(self.position).iter();
        while let Some(&byte) = bytes.next() {
            state = next_state(dfa, &mut caches.forward, state, Some(byte));
            self.position += 1;
            if self.pending.is_none() {
                // Up to the literal, only a match or the DFA's death needs a look.
                let busy = usize::try_from(self.busy_until.saturating_sub(self.position))
                    .unwrap_or(usize::MAX);
                let (mut count, rest) = (0, bytes.as_slice());
                while count < busy.min(rest.len()) && !state.is_match() && !state.is_dead() {
                    state = next_state(dfa, &mut caches.forward, state, Some(rest[count]));
                    count += 1;
                }
                (self.position, bytes) = (self.position + count as u64, rest[count..].iter());
            }
            if state.is_match() {
                let end = self.position - 1;
                let limit = self.pending.map_or_else(
                    || self.match_to(end, program, caches, window).span.start + LONGEST,
                    |pending| pending.limit,
                );
                self.pending = Some(Pending { end, limit });
            } else if state.is_dead() {
                return Stop::Dead;
            }
            match self.pending {
                Some(pending) if self.position > pending.limit => return Stop::Limit,
                None if state.is_start() && self.position >= self.busy_until => return Stop::Rest,
                _ => {}
            }
        }
        self.state = Some((state, caches.forward.clear_count()));
        Stop::OutOfBytes(state)
    }

    /// At the end of the window: whether there is a match that need not wait for more. It is then the pending one.
    fn settles(
        &mut self,
        program: &Program,
        caches: &mut Caches,
        state: LazyStateID,
        ending: Ending,
    ) -> bool {
        let mut probe = Probe::new(&program.forward, &mut caches.forward);
        let ends_here = probe.next(state, None).is_some_and(|it| it.is_match());
        let is_final = match ends_here {
            _ if ending >= Ending::Fin => ends_here || self.pending.is_some(),
            true => !program.looks_ahead && probe.all_next(state, Probe::is_doomed),
            false => self.pending.is_some() && probe.is_doomed(state),
        };
        if is_final && ends_here {
            let end = self.position;
            self.pending = Some(Pending { end, limit: end });
        }
        is_final
    }

    /// The match that ends at `end`, found by running the reverse DFA.
    fn match_to(
        &self,
        end: u64,
        program: &Program,
        caches: &mut Caches,
        window: Window<'_>,
    ) -> Match {
        let (dfa, cache) = (&program.reverse, &mut caches.reverse);
        let lowest = self.floor.max(end.saturating_sub(program.longest));
        let after = window.from(end).first().copied();
        let (mut state, mut start) = (start_state(dfa, cache, Anchored::Yes, after), end);
        for position in (lowest..=end).rev() {
            state = next_state(dfa, cache, state, window.byte_before(position));
            if state.is_match() {
                start = position;
            } else if state.is_dead() {
                break;
            }
        }
        Match {
            span: start..end,
            is_cut: !state.is_dead() && end - lowest == LONGEST,
        }
    }
}

const LONGEST: u64 = Regexes::LONGEST_MATCH as u64;

enum Stop {
    /// No match is under way, and every literal so far has been passed.
    Rest,
    Dead,
    /// The pending match may not grow any longer.
    Limit,
    OutOfBytes(LazyStateID),
}

/// Asks what a DFA would do with bytes that have not come yet.
struct Probe<'a> {
    dfa: &'a DFA,
    cache: &'a mut Cache,
    clearings: usize,
}

impl<'a> Probe<'a> {
    fn new(dfa: &'a DFA, cache: &'a mut Cache) -> Self {
        let clearings = cache.clear_count();
        Self {
            dfa,
            cache,
            clearings,
        }
    }

    /// The next state, unless an earlier question has cleared the cache, and so voided `state`.
    fn next(&mut self, state: LazyStateID, byte: Option<u8>) -> Option<LazyStateID> {
        (self.cache.clear_count() == self.clearings)
            .then(|| next_state(self.dfa, self.cache, state, byte))
    }

    /// Whether every byte is known to lead from `state` to one that passes `test`.
    fn all_next(&mut self, state: LazyStateID, test: fn(&mut Self, LazyStateID) -> bool) -> bool {
        let (classes, mut passed) = (self.dfa.byte_classes(), None);
        let mut bytes = classes.representatives(..).filter_map(|unit| unit.as_u8());
        bytes.all(|byte| {
            let next = self.next(state, Some(byte));
            next.is_some_and(|next| passed.replace(next) == Some(next) || test(self, next))
        })
    }

    /// Whether no further match can come of `state`.
    fn is_doomed(&mut self, state: LazyStateID) -> bool {
        self.next(state, None).is_some_and(|it| !it.is_match())
            && self.all_next(state, |_, next| next.is_dead())
    }
}

fn start_state(
    dfa: &DFA,
    cache: &mut Cache,
    anchored: Anchored,
    before: Option<u8>,
) -> LazyStateID {
    let config = start::Config::new().anchored(anchored).look_behind(before);
    dfa.start_state(cache, &config).expect(NEVER_FAILS)
}

/// The state after a byte, or with `None` after the end of the text.
#[inline]
fn next_state(dfa: &DFA, cache: &mut Cache, state: LazyStateID, byte: Option<u8>) -> LazyStateID {
    let next = match byte {
        Some(byte) => dfa.next_state(cache, state, byte),
        None => dfa.next_eoi_state(cache, state),
    };
    next.expect(NEVER_FAILS)
}
