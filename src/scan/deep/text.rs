//! The search of one text, on the wire or decoded, for patterns and regular expressions.

use std::mem;

use fwm_core::Hit;
use fwm_rivals::gaps::Stream;
use twox_hash::XxHash3_64;

use super::buffers::Buffers;
use super::twins::OWN;
use super::{Emit, Found, Plan, Tools};
use crate::encodings::Decoded;
use crate::reassembly::resume_at;
use crate::regexes::RegexStream;
use crate::scan::order::each;
use crate::scan::{Cut, Excerpt};
use crate::window::{Ending, Window};

/// The most bytes that are searched at once, which bounds the hits that are held.
const PIECE_BYTES: usize = 64 << 10;

#[derive(Default)]
pub struct Text {
    /// The last bytes so far: as many as a later hit, its context or a decoder may need.
    tail: Vec<u8>,
    /// The offset of the next byte.
    position: u64,
    patterns: Stream,
    regexes: RegexStream,
    /// Hits that wait for the context after them.
    waiting: Vec<Found>,
    buffers: Buffers,
}

impl Text {
    /// A text whose first byte has this offset.
    pub fn at(position: u64) -> Self {
        Self {
            position,
            ..Self::default()
        }
    }

    /// The same for a decoded buffer.
    pub(super) fn nested(position: u64, buffers: Buffers) -> Self {
        Self {
            buffers,
            ..Self::at(position)
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Searches the next bytes, of which there may be none.
    pub fn feed(
        &mut self,
        tools: &mut Tools<'_>,
        mut bytes: &[u8],
        ending: Ending,
        emit: Emit<'_>,
    ) {
        let most = PIECE_BYTES.min(tools.plan.scan.safe_bytes);
        while bytes.len() > most {
            self.search(tools, &bytes[..most], Ending::Open, emit);
            bytes = &bytes[most..];
        }
        self.search(tools, bytes, ending, emit);
    }

    /// Searches what a protocol makes of the bytes that were fed last.
    pub fn feed_decoded(&mut self, tools: &mut Tools<'_>, decoded: &Decoded<'_>, emit: Emit<'_>) {
        self.buffers.feed(tools, decoded, emit);
    }

    /// Notes that a message which starts at `offset` is yet to be decoded, or with `None` that none is.
    pub fn await_message(&mut self, offset: Option<u64>) {
        self.buffers.awaited = offset;
    }

    /// Goes on at `position`. If that is past bytes that were not captured, no hit joins the two sides.
    pub fn skip_to(&mut self, tools: &mut Tools<'_>, position: u64, emit: Emit<'_>) {
        if position != self.position {
            self.search(tools, &[], Ending::Gap, emit);
            // A signature's `*` may span a gap.
            let patterns = mem::take(&mut self.patterns);
            *self = Self {
                patterns,
                ..Self::at(position)
            };
        }
    }

    fn search(&mut self, tools: &mut Tools<'_>, bytes: &[u8], ending: Ending, emit: Emit<'_>) {
        let (plan, fresh) = (tools.plan, self.position);
        let start = fresh - self.tail.len() as u64;
        self.buffers.forget_old_hits(start);
        let mut joined = tools.workspace.windows.pop().unwrap_or_default();
        joined.clear();
        let bytes = match self.tail.is_empty() {
            true => bytes,
            false => {
                joined.extend_from_slice(&self.tail);
                joined.extend_from_slice(bytes);
                &joined
            }
        };
        let window = Window { bytes, start };
        self.position = window.end();

        let hits = self.find(tools, window, fresh, ending);
        let due = |found: &Found| {
            ending >= Ending::Turn || found.hit.end + u64::from(plan.context.after) <= window.end()
        };
        let mut release = |mut found: Found| {
            found.excerpt = (plan.scan.context).map(|_| excerpt(plan, window, &found.hit));
            emit(found);
        };
        self.waiting
            .extract_if(.., |found| due(found))
            .for_each(&mut release);
        for hit in hits {
            match self.admit(plan, window, hit) {
                Some(found) if due(&found) => release(found),
                found => self.waiting.extend(found),
            }
        }
        self.buffers.advance(tools, window, ending, emit);

        if ending < Ending::Gap {
            let kept = window.from(self.needs_from(plan));
            self.tail.clear();
            if self.tail.capacity() > 4 * kept.len().max(256) {
                self.tail = Vec::new();
            }
            self.tail.extend_from_slice(kept);
        }
        tools.workspace.windows.push(joined);
    }

    /// The hits that the bytes from the offset `fresh` on, or the ending, make certain. They are in order.
    fn find(
        &mut self,
        tools: &mut Tools<'_>,
        window: Window<'_>,
        fresh: u64,
        ending: Ending,
    ) -> Vec<Hit<u64>> {
        let (scan, mut hits) = (tools.plan.scan, Vec::new());
        let mut collect = each(|hit| hits.push(hit));
        if scan.image.patterns().is_empty() {
            // There are only regular expressions.
        } else if fresh == 0 && ending == Ending::End {
            let _ = scan.searcher.scan(window.bytes, &mut collect);
        } else {
            resume_at(&mut self.patterns, fresh);
            let _ = self
                .patterns
                .scan(&scan.searcher, window.from(fresh), &mut collect);
            if ending == Ending::End {
                let _ = mem::take(&mut self.patterns).finish(&scan.searcher, &mut collect);
            }
        }
        drop(collect);
        if let Some(regexes) = &scan.regexes {
            let (workspace, mut cut) = (&mut tools.workspace.regexes, 0);
            (self.regexes).feed(
                (regexes, workspace),
                (window, ending),
                fresh,
                |index, found| {
                    cut += usize::from(found.is_cut);
                    hits.extend((!found.span.is_empty()).then(|| Hit {
                        start: found.span.start,
                        pattern: scan.regex_id(index),
                        end: found.span.end,
                    }));
                },
            );
            (0..cut).for_each(|_| tools.workspace.count(Cut::LongMatch));
        }
        match tools.plan.orders_by_end() {
            true => hits.sort_unstable_by(|a, b| a.end.cmp(&b.end).then_with(|| scan.order(a, b))),
            false => scan.sort(&mut hits),
        }
        hits
    }

    /// Takes one of its own hits, unless a decoded buffer has already given the same.
    fn admit(&mut self, plan: &Plan<'_>, window: Window<'_>, hit: Hit<u64>) -> Option<Found> {
        let mut found = Found {
            hit,
            span: hit.start..hit.end,
            decodings: Vec::new(),
            message_start: None,
            fingerprint: 0,
            excerpt: None,
        };
        if plan.wanted.is_none() {
            return Some(found);
        }
        let bytes = window.at(kept_start(plan, &hit)..hit.end);
        found.fingerprint = XxHash3_64::oneshot_with_seed(hit.pattern.0.into(), bytes);
        self.buffers.twins.is_first(&found, OWN).then_some(found)
    }

    /// The first offset that the next window must have.
    fn needs_from(&self, plan: &Plan<'_>) -> u64 {
        let mut start = self.position;
        if plan.wanted.is_some() || plan.scan.context.is_some() {
            let waiting = self.waiting.iter().map(|it| kept_start(plan, &it.hit));
            start = waiting.fold(start.saturating_sub(plan.hit_bytes), u64::min);
        }
        if let Some(regexes) = &plan.scan.regexes {
            start = start.min(self.regexes.needs_from(regexes, self.position));
        }
        // An expression may look at the byte before its match.
        start = start.saturating_sub(plan.context.before.max(1).into());
        match plan.wanted {
            Some(_) => start.min(self.buffers.needs_from()),
            None => start,
        }
    }

    /// The first offset at which a hit that is yet to be given may lie, here or in a decoded buffer.
    pub fn oldest(&self) -> u64 {
        self.buffers.oldest(self.position - self.tail.len() as u64)
    }

    pub fn heap_bytes(&self) -> usize {
        self.tail.capacity()
            + self.patterns.heap_bytes()
            + self.regexes.heap_bytes()
            + self.waiting.capacity() * size_of::<Found>()
            + self.buffers.heap_bytes()
    }
}

/// Where the kept bytes of a hit start. Only a signature with gaps can be too long to be kept whole.
fn kept_start(plan: &Plan<'_>, hit: &Hit<u64>) -> u64 {
    let most = plan.hit_bytes.max(crate::Regexes::LONGEST_MATCH as u64);
    hit.start.max(hit.end.saturating_sub(most))
}

fn excerpt(plan: &Plan<'_>, window: Window<'_>, hit: &Hit<u64>) -> Excerpt {
    let start = kept_start(plan, hit);
    let before = if start == hit.start {
        plan.context.before.into()
    } else {
        0
    };
    Excerpt::new(
        window.at(start.saturating_sub(before)..start),
        window.at(start..hit.end),
        window.at(hit.end..hit.end.saturating_add(plan.context.after.into())),
    )
}
