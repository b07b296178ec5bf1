//! Putting hits in order, in bounded memory however many there are.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use fwm_core::{Hit, Patterns};
use fwm_rivals::gaps::Stream;

use super::Scan;
use super::findings::Stopped;
use super::first::FirstInFile;

/// The most hits that are held for sorting.
const MOST_HITS: usize = 1 << 20;

/// The longest chunk that cannot give over [`MOST_HITS`] hits.
/// Of the patterns of one length, at most two
/// can end at the same byte: an exact one and a caseless one.
pub fn safe_bytes(patterns: Patterns<'_>) -> usize {
    let mut has_length = vec![false; patterns.longest() + 1];
    for (_, pattern) in patterns.iter() {
        has_length[pattern.bytes().len()] = true;
    }
    let lengths = has_length.into_iter().filter(|has| *has).count();
    MOST_HITS / (2 * lengths).max(1)
}

/// A callback that appends hits to `hits`, and stops the scan if it adds more than [`MOST_HITS`].
pub fn collect_some(hits: &mut Vec<Hit<u64>>) -> impl FnMut(Hit<u64>) -> ControlFlow<()> {
    let limit = hits.len() + MOST_HITS;
    move |hit| {
        hits.push(hit);
        match hits.len() > limit {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// A callback that gives every hit to `take`, and so never stops a scan.
pub fn each(mut take: impl FnMut(Hit<u64>)) -> impl FnMut(Hit<u64>) -> ControlFlow<()> {
    move |hit| {
        take(hit);
        ControlFlow::Continue(())
    }
}

impl Scan<'_> {
    /// The order of hits within a text: by offset, then by the pattern as it is printed.
    pub(super) fn order(&self, a: &Hit<u64>, b: &Hit<u64>) -> Ordering {
        let name = |hit: &Hit<u64>| (&self.label(hit.pattern).pattern, hit.pattern);
        a.start.cmp(&b.start).then_with(|| name(a).cmp(&name(b)))
    }

    pub(super) fn sort(&self, hits: &mut [Hit<u64>]) {
        hits.sort_unstable_by(|a, b| self.order(a, b));
    }

    /// Scans the stream's next chunk into `hits`, then calls `take` with them and the position
    /// reached. A chunk that has too many hits is scanned in smaller parts, with a call for each.
    pub(super) fn feed(
        &self,
        stream: &mut Stream,
        chunk: &[u8],
        hits: &mut Vec<Hit<u64>>,
        mut take: impl FnMut(&mut Vec<Hit<u64>>, u64) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        // Few chunks have that many, so it pays to try, unless the state is costly to copy.
        if chunk.len() > self.safe_bytes && stream.heap_bytes() < chunk.len() {
            let (before, held) = (stream.clone(), hits.len());
            if (stream.scan(&self.searcher, chunk, collect_some(hits))).is_continue() {
                return take(hits, stream.position());
            }
            *stream = before;
            hits.truncate(held);
        }
        chunk.chunks(self.safe_bytes).try_for_each(|part| {
            let _ = stream.scan(&self.searcher, part, each(|hit| hits.push(hit)));
            take(hits, stream.position())
        })
    }
}

/// The scan of a text of any length, which gives its hits in the order of their starts.
pub struct ByStart {
    stream: Stream,
    /// It takes the stream's place if only first hits count.
    first: Option<FirstInFile>,
    /// Hits held back because a later chunk may give one that starts earlier.
    held: Vec<Hit<u64>>,
}

impl ByStart {
    pub fn new(scan: &Scan<'_>) -> Self {
        Self {
            stream: Stream::new(),
            first: scan.first_only.then(|| FirstInFile::new(scan)),
            held: Vec::new(),
        }
    }

    /// Scans the next chunk, and gives `emit` the hits whose place in the order is now certain.
    pub fn scan(
        &mut self,
        scan: &Scan<'_>,
        chunk: &[u8],
        mut emit: impl FnMut(&[Hit<u64>]) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        let longest = scan.image.patterns().longest() as u64;
        let mut take = |held: &mut Vec<Hit<u64>>, position: u64| {
            // A signature with gaps may start any distance before its end.
            if !scan.searcher.signatures().is_empty() && held.len() <= MOST_HITS {
                return Ok(());
            }
            scan.sort(held);
            let certain = held.partition_point(|hit| hit.start.saturating_add(longest) <= position);
            let count = certain.max(held.len().saturating_sub(MOST_HITS));
            emit(&held[..count])?;
            held.drain(..count);
            Ok(())
        };
        match &mut self.first {
            Some(first) => {
                let position = first.scan(scan, chunk, &mut self.held);
                take(&mut self.held, position)
            }
            None => scan.feed(&mut self.stream, chunk, &mut self.held, take),
        }
    }

    /// Ends the text, and returns the rest of its hits.
    pub fn finish(mut self, scan: &Scan<'_>) -> Vec<Hit<u64>> {
        let _ = (self.stream).finish(&scan.searcher, each(|hit| self.held.push(hit)));
        if let Some(first) = self.first {
            first.finish(scan, &mut self.held);
        }
        scan.sort(&mut self.held);
        self.held
    }
}
