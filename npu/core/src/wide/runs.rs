//! Runs of one byte.
//!
//! Real traffic is full of zeros, and so are real patterns. A filter passes every position of such
//! a run, and each would be compared with the same long bucket. So of the positions that passed,
//! all but a run's first are dropped. Most patterns are keyed on an edge, where two bytes differ,
//! and lose nothing by that. The others are found from the run's first position, by arithmetic.

use core::ops::{ControlFlow, Range};

use super::key::{Key, Stored};
use super::sink::Sink;
use crate::{Hit, Pattern, PatternId, Patterns, Probe};

/// It holds one byte, [`ALLOWED`] if the keys of long patterns allow runs to be dropped.
pub const SECTION: &str = "runs";
pub const ALLOWED: u8 = 1;

/// Which of the positions that passed a filter are dropped.
#[derive(Clone, Copy)]
pub struct InsideRuns {
    /// The distance between filtered positions: 1, 2 or 4. A position is inside a run if this many
    /// bytes before it and four from it on are all equal.
    pub stride: u8,
    /// Whether that goes for the bytes from `0x40` to `0x7F` too, among which are the letters.
    pub of_letter_range: bool,
}

impl InsideRuns {
    pub const FOR_SHORTS: Self = Self {
        stride: 1,
        of_letter_range: true,
    };

    /// A letter in mixed case passes the gram filter as a run does, without being one. So long
    /// patterns leave the runs of letters to the guard.
    pub fn for_longs(stride: usize) -> Self {
        Self {
            stride: stride as u8,
            of_letter_range: false,
        }
    }

    /// Whether the runs of this byte are dropped.
    #[inline(always)]
    pub fn applies_to(self, byte: u8) -> bool {
        self.of_letter_range || byte >> 6 != 1
    }

    /// Whether a position is dropped, given the four bytes before it and the four from it on.
    #[inline(always)]
    pub fn holds(self, bytes: [u8; 8]) -> bool {
        let mut tested = bytes
            .iter()
            .skip(4_usize.saturating_sub(self.stride.into()));
        tested.all(|byte| *byte == bytes[4]) && self.applies_to(bytes[4])
    }
}

/// The fewest equal bytes that make a run.
const RUN: usize = 4;

/// The equal bytes around `position`, from at most `behind` before it.
#[inline(always)]
pub fn around(text: &[u8], position: usize, behind: usize) -> Range<usize> {
    let (before, rest) = text.split_at_checked(position).unwrap_or_default();
    let same = before
        .iter()
        .rev()
        .take_while(|byte| Some(*byte) == rest.first());
    position - same.take(behind).count()..position + run_len(rest)
}

/// The run in which `position` lies, if no earlier position of the stride lies in it.
#[inline(always)]
pub fn first_seen_at(text: &[u8], position: usize, stride: usize) -> Option<Range<usize>> {
    Some(around(text, position, stride))
        .filter(|run| position - run.start < stride && run.len() >= RUN)
}

/// The length of the run with which `bytes` start.
#[inline]
pub fn run_len(bytes: &[u8]) -> usize {
    let byte = bytes.first().copied().unwrap_or(0);
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(*word) ^ u64::from_ne_bytes([byte; 8]);
        if differences != 0 {
            return 8 * index + differences.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + tail.iter().take_while(|other| **other == byte).count()
}

/// Reports a hit of `len` bytes at each of `starts`.
#[inline(always)]
pub fn report_each<S: Sink>(
    pattern: PatternId,
    len: usize,
    starts: Range<usize>,
    sink: &mut S,
) -> ControlFlow<()> {
    let first = starts.start.max((sink.scanned() + 1).saturating_sub(len));
    let end = if S::FIRST_ONLY {
        starts.end.min(first + 1)
    } else {
        starts.end
    };
    for start in first..end {
        sink.hit(Hit {
            start,
            pattern,
            end: start + len,
        })?;
    }
    ControlFlow::Continue(())
}

/// Reports the hits that start within `run`, of keys that have [`Key::BY_RUN`].
#[inline(always)]
pub fn report<S: Sink>(
    keys: &[impl Stored],
    stride: usize,
    text: &[u8],
    run: Range<usize>,
    patterns: &Patterns<'_>,
    probe: &mut impl Probe,
    sink: &mut S,
) -> ControlFlow<()> {
    let may_grow = S::GOES_ON && run.end == text.len();
    for key in keys.iter().map(Stored::key) {
        let (id, bytes) = (
            key.id(),
            patterns.get(key.id()).map_or(&[][..], Pattern::bytes),
        );
        probe.verify(id);
        // The length of the pattern's own run, counted only until it exceeds the text's.
        let own = match key.is(Key::RUN) {
            true => bytes.len(),
            false => run_len(bytes.get(..=run.len()).unwrap_or(bytes)),
        };
        if own > run.len() && !may_grow {
            break;
        }
        // A pattern that is all run fits from the run's start on. Any other must leave the run where
        // its own ends.
        let is_all_run = own == bytes.len();
        let start = if is_all_run {
            run.start
        } else {
            run.end - own.min(run.len())
        };
        // Of a pattern's keys, just one would have its gram on a filtered position.
        let is_ours = (start + usize::from(key.anchor)) & (stride - 1) == 0;
        if !is_ours || bytes.first() != text.get(run.start) {
            continue;
        }
        if is_all_run && own <= run.len() {
            report_each(id, own, start..run.end + 1 - own, sink)?;
            if may_grow {
                sink.prefix(id, run.end + 1 - own);
            }
        } else {
            sink.compare(id, text, start, patterns)?;
        }
    }
    ControlFlow::Continue(())
}
