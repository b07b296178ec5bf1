//! The latest bytes of one direction of a TCP connection, on which raw rules are tried across segments.
//!
//! The stream is cut into chunks, as in Suricata. The window holds the current chunk, and the end of
//! the one before, so that a cut hides no match of up to that length.
//!
//! Take `content:"USER"; content:"root";` and the segments `USER r` and `oot`. The first holds the fast
//! pattern, `USER`, but the rule fails on it, and so *waits*. When the second comes, only it and the
//! seam between the two are scanned, and each rule that waits is tried again on the whole window.

use fwm_rules::{Prefilter, RuleId};

/// A chunk ends with the segment that brings it to this size.
const CHUNK_BYTES: usize = 2560;

/// How much of the chunk before is kept.
const TAIL_BYTES: usize = CHUNK_BYTES;

/// A place in the window from which a rule can count.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Mark {
    pub at: usize,
    /// The first frame that brought bytes from there on.
    pub frame: u64,
}

#[derive(Default)]
pub(super) struct Window {
    pub bytes: Vec<u8>,
    /// The first frame that brought any of them, or an earlier one.
    first_frame: u64,
    /// Where the current chunk begins.
    chunk: Mark,
    /// Where this side last began to speak, within the chunk.
    turn: Mark,
    /// No fast pattern has been found in the pieces from here on.
    quiet_from: usize,
    /// The rules that wait, of those whose fast patterns are in this chunk.
    pub waiting: Vec<RuleId>,
    /// The same for the chunk before. They stop waiting at the next cut.
    pub waiting_from_before: Vec<RuleId>,
}

impl Window {
    /// Adds the next `bytes`, which `frame` brought, and returns where they begin.
    pub fn push(&mut self, bytes: &[u8], frame: u64, begins_turn: bool) -> usize {
        let at = self.bytes.len();
        if self.bytes.capacity() - at < bytes.len() {
            // A stream that fills one chunk is likely to go on, and gets all the room that it will need.
            let room = match at + bytes.len() {
                ..CHUNK_BYTES => bytes.len().max(at),
                _ => (TAIL_BYTES + CHUNK_BYTES).saturating_sub(at) + bytes.len(),
            };
            self.bytes.reserve_exact(room);
        }
        self.bytes.extend_from_slice(bytes);
        if begins_turn {
            self.turn.at = at;
        }
        if at == 0 {
            self.first_frame = frame;
        }
        self.first_frame = self.first_frame.min(frame);
        for mark in [&mut self.chunk, &mut self.turn] {
            mark.frame = if mark.at == at {
                frame
            } else {
                mark.frame.min(frame)
            };
        }
        at
    }

    /// Where the texts begin that a rule is tried on. One that `is_anchored` counts from the start of
    /// its text, so it gets the turn and the chunk. If it also `tests_state`, it gets only the turn, since
    /// the state was another when the earlier turns came. Any other rule gets all.
    pub fn starts(&self, is_anchored: bool, tests_state: bool) -> impl Iterator<Item = Mark> {
        let all = Mark {
            at: 0,
            frame: self.first_frame,
        };
        let chunk = Some(self.chunk)
            .filter(|chunk| is_anchored && !tests_state && chunk.at != self.turn.at);
        [if is_anchored { self.turn } else { all }]
            .into_iter()
            .chain(chunk)
    }

    /// The bytes in which a fast pattern can lie that has bytes on both sides of `at`.
    pub fn seam(&self, at: usize) -> std::ops::Range<usize> {
        let reach = Prefilter::LONGEST_IN_PAYLOAD - 1;
        at.saturating_sub(reach)..self.bytes.len().min(at + reach)
    }

    /// Notes that the latest piece has given candidates.
    pub fn note_candidates(&mut self) {
        self.quiet_from = self.bytes.len();
    }

    /// Whether no fast pattern has been found in the pieces that have bytes from `at` on.
    pub fn is_quiet_from(&self, at: usize) -> bool {
        self.quiet_from <= at
    }

    /// Its bytes up to the end of the last piece that gave candidates. All its fast patterns lie there.
    pub fn until_quiet(&self) -> &[u8] {
        &self.bytes[..self.quiet_from]
    }

    /// Begins a new chunk, if this one is long enough.
    pub fn cut_if_full(&mut self) {
        if self.bytes.len() - self.chunk.at < CHUNK_BYTES {
            return;
        }
        let dropped = self.bytes.drain(..self.bytes.len() - TAIL_BYTES).len();
        self.quiet_from = self.quiet_from.saturating_sub(dropped);
        self.bytes.shrink_to(2 * (CHUNK_BYTES + TAIL_BYTES));
        self.first_frame = self.chunk.frame;
        (self.chunk.at, self.turn.at) = (TAIL_BYTES, TAIL_BYTES);
        std::mem::swap(&mut self.waiting, &mut self.waiting_from_before);
        self.waiting.clear();
    }

    /// Forgets all, so that nothing joins what has come to what will.
    pub fn clear(&mut self) {
        self.bytes.clear();
        (self.chunk, self.turn, self.quiet_from) = Default::default();
        self.waiting.clear();
        self.waiting_from_before.clear();
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        self.bytes.capacity()
            + size_of::<RuleId>() * (self.waiting.capacity() + self.waiting_from_before.capacity())
    }
}
