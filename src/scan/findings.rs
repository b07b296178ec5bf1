//! What a thread finds, gathered away from the sink so that threads need not wait for each other.

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use fwm_captures::{Frame, OwnedFrame, Totals};
use fwm_core::Hit;

use super::detail::Detail;
use super::{Cut, Event, Place, Scan, Sighting};
use crate::inputs::{Problem, Source, Tally};

/// Findings are handed over once they hold this much, so that a flood of hits needs no more memory.
const FULL_BYTES: usize = 1 << 20;

/// The sink has stopped the scan, or has failed.
pub struct Stopped;

/// Where findings go, on their way to the sink.
pub type Outlet<'a> = &'a mut (dyn FnMut(Findings) -> Result<(), Stopped> + Send);

/// Hits by pattern. The last count stands for any id beyond the image's.
pub struct Counts(pub Vec<u64>);

impl Counts {
    #[inline]
    pub fn add(&mut self, hit: &Hit<u64>) {
        let last = self.0.len() - 1;
        self.0[hit.pattern.index().min(last)] += 1;
    }
}

/// One thread's counts.
pub struct Account {
    pub per_pattern: Counts,
    pub tally: Tally,
    pub reassembly: Option<Totals>,
    pub partly_saved: u64,
    pub cuts: BTreeMap<Cut, u64>,
}

impl Account {
    pub fn new(scan: &Scan<'_>) -> Self {
        Self {
            per_pattern: Counts(vec![0; scan.labels.len()]),
            tally: Tally::default(),
            reassembly: None,
            partly_saved: 0,
            cuts: BTreeMap::new(),
        }
    }

    pub fn merge(&mut self, other: Self) {
        for (sum, hits) in self.per_pattern.0.iter_mut().zip(other.per_pattern.0) {
            *sum += hits;
        }
        self.tally.merge(other.tally);
        self.add_cuts(other.cuts);
    }

    pub fn add_cuts(&mut self, cuts: BTreeMap<Cut, u64>) {
        for (cut, count) in cuts {
            *self.cuts.entry(cut).or_default() += count;
        }
    }
}

/// Events that wait for their turn.
#[derive(Default)]
pub struct Findings {
    items: Vec<Item>,
    hits: Vec<Hit<u64>>,
    /// The memory of frames and details.
    other_bytes: usize,
}

enum Item {
    Hits(Arc<Source>, Option<Sighting>, Range<usize>),
    Detailed(Arc<Source>, Option<Sighting>, Box<Detail>),
    Frame(Arc<Source>, OwnedFrame),
    Problem(Problem),
}

impl Findings {
    /// Adds hits that share a place, and calls `hand_over` whenever that fills the findings.
    pub fn add_hits(
        &mut self,
        input: &Arc<Source>,
        packet: Option<Sighting>,
        hits: &[Hit<u64>],
        mut hand_over: impl FnMut(Self) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        for hits in hits.chunks(FULL_BYTES / size_of::<Hit<u64>>()) {
            let range = self.hits.len()..self.hits.len() + hits.len();
            self.hits.extend_from_slice(hits);
            (self.items).push(Item::Hits(Arc::clone(input), packet, range));
            self.hand_over_if_full(&mut hand_over)?;
        }
        Ok(())
    }

    /// Adds one hit of a deep search, and calls `hand_over` if that fills the findings.
    pub fn add_detailed(
        &mut self,
        input: &Arc<Source>,
        packet: Option<Sighting>,
        detail: Box<Detail>,
        hand_over: impl FnOnce(Self) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        self.other_bytes += detail.memory();
        (self.items).push(Item::Detailed(Arc::clone(input), packet, detail));
        self.hand_over_if_full(hand_over)
    }

    /// Adds a copy of a frame, and calls `hand_over` if that fills the findings.
    pub fn add_frame(
        &mut self,
        input: &Arc<Source>,
        frame: &Frame<'_>,
        hand_over: impl FnOnce(Self) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        self.other_bytes += frame.data.len();
        (self.items).push(Item::Frame(Arc::clone(input), OwnedFrame::new(frame)));
        self.hand_over_if_full(hand_over)
    }

    pub fn add_problem(&mut self, problem: Problem) {
        self.items.push(Item::Problem(problem));
    }

    fn hand_over_if_full(
        &mut self,
        hand_over: impl FnOnce(Self) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        if size_of_val(&*self.items) + size_of_val(&*self.hits) + self.other_bytes < FULL_BYTES {
            return Ok(());
        }
        hand_over(mem::take(self))
    }

    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        let events = self.items.iter().map(|item| match item {
            Item::Hits(input, packet, range) => {
                let place = Place {
                    input,
                    packet: *packet,
                    buffer: None,
                    excerpt: None,
                };
                Event::Hits(place, &self.hits[range.clone()])
            }
            Item::Detailed(input, packet, detail) => {
                let place = Place {
                    input,
                    packet: *packet,
                    buffer: detail.buffer.as_ref(),
                    excerpt: detail.excerpt.as_ref(),
                };
                Event::Hits(place, std::slice::from_ref(&detail.hit))
            }
            Item::Frame(input, owned) => Event::Frame(input, owned.frame()),
            Item::Problem(problem) => Event::Problem(problem),
        });
        events.chain([Event::Checkpoint])
    }
}
