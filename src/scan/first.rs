//! Thins the hits of a text that comes in pieces down to each pattern's first.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use fwm_core::{Hit, PatternId, Seen};
use fwm_rivals::gaps::Stream;

use super::Scan;
use super::order::each;

/// The patterns that have hit in one text. Unlike a [`Seen`], it takes memory only for those, so
/// every flow can have one.
#[derive(Default)]
pub struct Reported(BTreeSet<PatternId>);

impl Reported {
    /// Of the hits, keeps the earliest of each pattern that is new.
    pub fn keep_first(&mut self, hits: &mut Vec<Hit<u64>>) {
        hits.retain(|hit| !self.0.contains(&hit.pattern));
        hits.sort_unstable();
        hits.retain(|hit| self.0.insert(hit.pattern));
    }

    /// Notes a pattern's hit, and says whether it is its first.
    pub fn insert(&mut self, pattern: PatternId) -> bool {
        self.0.insert(pattern)
    }

    /// An estimate that allows for half-empty tree nodes.
    pub fn heap_bytes(&self) -> usize {
        const SMALLEST_NODE: usize = 64;
        match self.0.len() {
            0 => 0,
            len => SMALLEST_NODE + 3 * len * size_of::<PatternId>(),
        }
    }
}

/// Collects each pattern's earliest hit, at a small cost for each of the others.
#[derive(Default)]
pub struct Earliest {
    hits: Vec<Hit<u64>>,
    /// By id, where the pattern's hit lies in `hits`. An entry counts only if the hit there is that
    /// pattern's, so none needs to be cleared.
    places: Vec<u32>,
}

impl Earliest {
    #[inline]
    pub fn add(&mut self, scan: &Scan<'_>, hit: Hit<u64>) {
        let id = hit.pattern.index().min(scan.ids());
        if id >= self.places.len() {
            self.places.resize(id + 1, 0);
        }
        match self.hits.get_mut(self.places[id] as usize) {
            Some(held) if held.pattern == hit.pattern => *held = hit.min(*held),
            _ => {
                self.places[id] = self.hits.len() as u32;
                self.hits.push(hit);
            }
        }
    }

    /// The hits so far. It then starts afresh.
    pub fn take(&mut self) -> Vec<Hit<u64>> {
        self.hits.drain(..).collect()
    }
}

/// The scan of a file for first hits.
pub struct FirstInFile {
    seen: Seen<Vec<u8>>,
    /// The end of what has been scanned, as far back as a pattern reaches, and its offset.
    overlap: (Vec<u8>, u64),
    /// Signatures with gaps need every hit of their parts.
    with_gaps: (Stream, Earliest),
}

impl FirstInFile {
    pub fn new(scan: &Scan<'_>) -> Self {
        Self {
            seen: scan.none_seen(),
            overlap: Default::default(),
            with_gaps: Default::default(),
        }
    }

    /// Adds the next chunk's first hits to `hits`, and returns the position reached.
    pub fn scan(&mut self, scan: &Scan<'_>, chunk: &[u8], hits: &mut Vec<Hit<u64>>) -> u64 {
        if !scan.searcher.signatures().is_empty() {
            let (stream, earliest) = &mut self.with_gaps;
            let _ = stream.scan(&scan.searcher, chunk, each(|hit| earliest.add(scan, hit)));
            hits.extend((earliest.take().into_iter()).filter(|it| self.seen.insert(it.pattern)));
            return stream.position();
        }
        // What hits within the overlap has been seen, and so is not reported again.
        let (text, base) = &mut self.overlap;
        text.extend_from_slice(chunk);
        let _ = scan.searcher.scan_first(text, &mut self.seen, |mut hit| {
            (hit.start, hit.end) = (*base + hit.start, *base + hit.end);
            hits.push(hit);
            ControlFlow::Continue(())
        });
        let done = text.len().saturating_sub(scan.image.patterns().longest());
        text.drain(..done);
        *base += done as u64;
        *base + text.len() as u64
    }

    /// Adds the hits of signatures whose offset counts from the end.
    pub fn finish(self, scan: &Scan<'_>, hits: &mut Vec<Hit<u64>>) {
        let _ = (self.with_gaps.0).finish(&scan.searcher, each(|hit| hits.push(hit)));
    }
}

impl Scan<'_> {
    /// An empty set with room for every id.
    pub(super) fn none_seen(&self) -> Seen<Vec<u8>> {
        Seen::new(vec![0; Seen::len_for(self.ids())])
    }
}
