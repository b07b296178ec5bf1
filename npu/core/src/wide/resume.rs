//! Scans a stream with a small state. At a cut it scans again only what a pattern has matched so far.
//!
//! The state is the stream's last [`HISTORY`] bytes. If a longer stretch at its end is the start of
//! a pattern, the state also names that pattern and says how much of it has matched, so that the
//! pattern table can give those bytes back. There is one such *prefix* for the exact patterns and
//! one for the caseless, since the latter's bytes have lost their case. Any shorter prefix lies
//! within those.
//!
//! Finding them takes no pass of its own, except where the guard has taken over. Each key lies within its pattern's first [`HISTORY`] + 1 bytes,
//! so the scanner comes upon a longer prefix as it would upon a hit.

use core::ops::ControlFlow;

use super::FwmWide;
use super::sink::Sink;
use super::vector::List;
use crate::{Hit, Pattern, PatternId, Patterns, Plain};

/// Its section holds [`HISTORY`], and says that the image suits this kind of stream.
pub const SECTION: &str = "stream-history";

pub const HISTORY: usize = 32;

/// The longest pattern with which this works. Twice as much lies on the stack.
pub const LONGEST: usize = 8 << 10;

/// The start of a pattern, with which a stream ends.
#[derive(Clone, Copy, Debug)]
pub struct Prefix {
    pattern: PatternId,
    /// A hash of its bytes. The stream may go on with another image, in which the pattern has another id.
    hash: u32,
    /// 0 if no prefix is longer than [`HISTORY`].
    len: u16,
}

/// The longest of an exact pattern, and that of a caseless one. Small processors need neither.
pub type Prefixes = [Prefix; if usize::BITS == 64 { 2 } else { 0 }];

impl Prefix {
    pub const NONE: Self = Self {
        pattern: PatternId(0),
        hash: 0,
        len: 0,
    };

    /// As many of the pattern's bytes as the prefix has.
    fn start_of<'a>(self, pattern: Pattern<'a>) -> Option<&'a [u8]> {
        pattern.bytes().get(..usize::from(self.len).min(LONGEST))
    }

    /// Its bytes, unless no pattern of its kind starts with them any more. After a change of
    /// image, finding that out takes one pass over the patterns.
    fn bytes<'a>(self, is_caseless: bool, patterns: &Patterns<'a>) -> &'a [u8] {
        if self.len == 0 {
            return &[];
        }
        let others = patterns.iter().map(|(_, pattern)| pattern);
        let suspects = patterns.get(self.pattern).into_iter().chain(others);
        let mut starts = (suspects.filter(|it| it.is_caseless() == is_caseless))
            .filter_map(|it| self.start_of(it));
        starts.find(|it| hash(it) == self.hash).unwrap_or_default()
    }
}

fn hash(bytes: &[u8]) -> u32 {
    let words = bytes.as_chunks().0.iter().chain(bytes.last_chunk());
    let mix = |hash: u64, word: &[u8; 8]| {
        let product = u128::from(hash ^ u64::from_le_bytes(*word)) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    };
    words.fold(1, mix) as u32
}

/// The parts of a [`Stream`](crate::Stream) that a scan changes.
pub struct State<'s> {
    /// Room for at least [`HISTORY`] bytes, or for the longest pattern.
    pub buffer: &'s mut [u8],
    /// How many it holds: at most [`LONGEST`].
    pub kept: &'s mut usize,
    pub prefixes: &'s mut Prefixes,
    pub position: &'s mut u64,
}

impl FwmWide<'_> {
    /// As [`Stream::scan`](crate::Stream::scan).
    #[inline(never)]
    pub(crate) fn resume(
        &self,
        state: State<'_>,
        mut chunk: &[u8],
        on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut sink = Resumed {
            on_hit,
            flow: ControlFlow::Continue(()),
            patterns: &self.patterns,
            source: chunk.as_ptr(),
            base: 0,
            scanned: 0,
            cased_from: 0,
            len: 0,
            prefixes: [Prefix::NONE; _],
        };
        let text = &mut List::<u8, { 2 * LONGEST }>::new();
        while !chunk.is_empty() {
            if sink.flow.is_break() && chunk.len() > LONGEST {
                // Only the prefixes are still wanted, and none starts before this.
                let skipped;
                (skipped, chunk) = chunk
                    .split_at_checked(chunk.len() - LONGEST)
                    .unwrap_or_default();
                *state.position = state.position.wrapping_add(skipped.len() as u64);
                (*state.kept, *state.prefixes) = (0, [Prefix::NONE; _]);
            }
            let history = state.buffer.get(..*state.kept).unwrap_or_default();
            text.clear();
            sink.cased_from = 0;
            if let [exact, caseless] = state.prefixes[..]
                && exact.len | caseless.len != 0
            {
                let (exact, caseless) = (
                    exact.bytes(false, &self.patterns),
                    caseless.bytes(true, &self.patterns),
                );
                // Both prefixes and the history end at the cut. Where they overlap, the bytes are taken
                // from one that has their true case.
                sink.cased_from = caseless
                    .len()
                    .saturating_sub(exact.len().max(history.len()));
                text.extend(caseless.get(..sink.cased_from).unwrap_or_default());
                let beyond = exact.len().saturating_sub(history.len());
                text.extend(exact.get(..beyond).unwrap_or_default());
            }
            text.extend(history);
            let piece;
            (piece, chunk) = chunk.split_at_checked(text.room()).unwrap_or((chunk, &[]));
            (sink.scanned, sink.prefixes) = (text.len(), [Prefix::NONE; _]);
            sink.base = state.position.wrapping_sub(text.len() as u64);
            sink.source = piece.as_ptr();
            text.extend(piece);
            sink.len = text.len();

            // The sink never stops a scan, since the prefixes are needed whatever happens.
            let (_, budget) = self.scan_for(text, &mut Plain, &mut sink);
            if let Some(longs) = &self.longs
                && budget.covered > text.len().saturating_sub(self.patterns.longest())
            {
                for (pattern, start) in longs.guard.prefixes(text, sink.cased_from) {
                    sink.prefix(pattern, start);
                }
            }

            *state.prefixes = sink.prefixes;
            for prefix in state.prefixes.iter_mut().filter(|it| it.len > 0) {
                let bytes = self
                    .patterns
                    .get(prefix.pattern)
                    .and_then(|it| prefix.start_of(it));
                prefix.hash = bytes.map_or(0, hash);
            }
            *state.position = state.position.wrapping_add(piece.len() as u64);
            *state.kept = HISTORY.min(state.buffer.len()).min(text.len());
            let last = text.iter().skip(text.len() - *state.kept);
            (state.buffer.iter_mut().zip(last)).for_each(|(to, from)| *to = *from);
        }
        sink.flow
    }
}

/// The sink for a text that is the stream's end so far, followed by new bytes.
struct Resumed<'a, F> {
    on_hit: F,
    flow: ControlFlow<()>,
    patterns: &'a Patterns<'a>,
    /// Where the caller has the new bytes.
    source: *const u8,
    /// The offset in the stream of the text's first byte.
    base: u64,
    /// Where the new bytes start.
    scanned: usize,
    /// The letters before this may have had the other case.
    cased_from: usize,
    len: usize,
    prefixes: Prefixes,
}

impl<F> Resumed<'_, F> {
    /// Whether the pattern matches at `start` only by a guess at the case. It cannot truly match
    /// there, or the exact prefix would reach back that far.
    #[inline(always)]
    fn is_false(&self, id: PatternId, start: usize) -> bool {
        start < self.cased_from && self.patterns.get(id).is_some_and(Pattern::minds_case)
    }
}

impl<F: FnMut(Hit<u64>) -> ControlFlow<()>> Sink for Resumed<'_, F> {
    const GOES_ON: bool = true;

    #[inline(always)]
    fn hit(
        &mut self,
        Hit {
            start,
            pattern,
            end,
        }: Hit,
    ) -> ControlFlow<()> {
        if end > self.scanned && self.flow.is_continue() && !self.is_false(pattern, start) {
            let [start, end] = [start, end].map(|at| self.base.wrapping_add(at as u64));
            self.flow = (self.on_hit)(Hit {
                start,
                pattern,
                end,
            });
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    fn source(&self, _: &[u8]) -> *const u8 {
        self.source
    }

    #[inline(always)]
    fn scanned(&self) -> usize {
        self.scanned
    }

    #[inline(always)]
    fn prefix(&mut self, id: PatternId, start: usize) {
        let len = self.len.saturating_sub(start);
        if len > HISTORY && !self.is_false(id, start) {
            let kind = usize::from(self.patterns.get(id).is_some_and(Pattern::is_caseless));
            if let Some(longest) = self.prefixes.get_mut(kind)
                && len > longest.len.into()
            {
                (longest.pattern, longest.len) = (id, len as u16);
            }
        }
    }
}
