//! Puts the hits in streams in the order in which they were completed.
//!
//! A stream with no handshake waits a while for earlier segments before it is scanned. Hits in
//! other streams wait here for as long.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::ops::ControlFlow;
use std::sync::Arc;

use fwm_captures::{OwnedFrame, Piece};
use fwm_core::Hit;

use super::Sighting;
use super::detail::Detail;
use super::findings::{Findings, Outlet, Stopped};
use crate::inputs::{Problem, Source};
use crate::reassembly::Sources;

/// The most memory for hits that wait to be put in order. Past it they go out as they are.
const MOST_WAITING_BYTES: usize = 8 << 20;

/// How many of the latest saved frames are known, so as not to be saved again.
const REMEMBERED_FRAMES: usize = 1 << 18;

/// The frame to which some hits are put down.
#[derive(Clone, Copy)]
pub struct Origin {
    sighting: Sighting,
    /// The number of the last frame that the hits needed.
    completed: u64,
}

impl Origin {
    pub fn of(piece: &Piece<'_>) -> Self {
        Self {
            sighting: Sighting::new(&piece.frame, Some(piece.flow)),
            completed: piece.completed,
        }
    }

    /// The same frame, for hits that were certain only with a `later` one.
    pub fn completed_with(self, later: &Self) -> Self {
        let completed = later.completed;
        Self { completed, ..self }
    }

    /// The frame's number.
    pub fn frame(&self) -> u64 {
        self.sighting.frame
    }
}

/// Hits with one origin.
pub enum Hits {
    Plain(Vec<Hit<u64>>),
    Detailed(Box<Detail>),
}

struct Waiting {
    sighting: Sighting,
    hits: Hits,
    /// The frames to be saved.
    frames: Vec<OwnedFrame>,
}

impl Waiting {
    fn memory(&self) -> usize {
        let frame = |owned: &OwnedFrame| size_of_val(owned) + owned.frame().data.len();
        let hits = match &self.hits {
            Hits::Plain(hits) => hits.capacity() * size_of::<Hit<u64>>(),
            Hits::Detailed(detail) => detail.memory(),
        };
        size_of::<Self>() + hits + self.frames.iter().map(frame).sum::<usize>()
    }
}

pub struct Completions<'o> {
    outlet: Outlet<'o>,
    sources: Sources,
    /// By the frame that completed them, then in the order of arrival.
    waiting: BTreeMap<(u64, u64), Waiting>,
    waiting_bytes: usize,
    arrivals: u64,
    saved: BTreeSet<u64>,
    findings: Findings,
    has_stopped: bool,
}

impl<'o> Completions<'o> {
    pub fn new(outlet: Outlet<'o>) -> Self {
        Self {
            outlet,
            sources: Sources::default(),
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            arrivals: 0,
            saved: BTreeSet::new(),
            findings: Findings::default(),
            has_stopped: false,
        }
    }

    pub fn begin(&mut self, input: &Arc<Source>, base: u64) {
        self.sources.begin(input, base);
    }

    pub fn add(&mut self, origin: Origin, hits: Hits, frames: Vec<OwnedFrame>) {
        let waiting = Waiting {
            sighting: origin.sighting,
            hits,
            frames,
        };
        self.arrivals += 1;
        self.waiting_bytes += waiting.memory();
        self.waiting
            .insert((origin.completed, self.arrivals), waiting);
        self.release(0);
    }

    pub fn add_problem(&mut self, problem: Problem) {
        self.findings.add_problem(problem);
    }

    /// Lets out the hits that were completed before frame `horizon`, and any that take too much room.
    pub fn release(&mut self, horizon: u64) {
        while let Some(first) = self.waiting.first_entry()
            && (first.key().0 < horizon || self.waiting_bytes > MOST_WAITING_BYTES)
        {
            let waiting = first.remove();
            self.waiting_bytes -= waiting.memory();
            self.has_stopped = self.has_stopped || self.pass_on(waiting).is_err();
        }
    }

    fn pass_on(&mut self, mut waiting: Waiting) -> Result<(), Stopped> {
        let (input, packet) = (
            self.sources.locate(&mut waiting.sighting.frame),
            Some(waiting.sighting),
        );
        let (findings, outlet) = (&mut self.findings, &mut self.outlet);
        match waiting.hits {
            Hits::Plain(hits) => findings.add_hits(input, packet, &hits, outlet)?,
            Hits::Detailed(detail) => findings.add_detailed(input, packet, detail, outlet)?,
        }
        for mut frame in waiting.frames.iter().map(OwnedFrame::frame) {
            if self.saved.insert(frame.number) {
                let input = self.sources.locate(&mut frame.number);
                self.findings.add_frame(input, &frame, &mut self.outlet)?;
            }
            if self.saved.len() > REMEMBERED_FRAMES {
                self.saved.pop_first();
            }
        }
        Ok(())
    }

    /// Gives the sink all that has been let out. `Break` says that it wants no more.
    pub fn flush(&mut self) -> ControlFlow<()> {
        self.has_stopped =
            self.has_stopped || (self.outlet)(mem::take(&mut self.findings)).is_err();
        match self.has_stopped {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
