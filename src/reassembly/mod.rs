//! The one driver that takes captures through reassembly, for scans, filters and recordings alike.

mod feed;
mod sources;

use std::mem;
use std::ops::ControlFlow;
use std::sync::Arc;

use fwm_captures::{Batch, ConnectionSink, Reading, Totals, Tracker};
use fwm_core::Hit;
use fwm_rivals::gaps::{Searcher, Stream};

pub use self::feed::{Feed, Next};
pub use self::sources::Sources;
use crate::Reassembly;
use crate::inputs::{Inputs, Problem, Source, Tally};

/// The least context that a second reading has, which leaves room for a signature's gaps.
const LEAST_CONTEXT: usize = 256;

/// Takes what reassembly delivers, and hears from the driver where that comes from.
pub trait Receiver: ConnectionSink {
    /// Whether it needs the two streams of a connection [in turn](Tracker::keeping_turns).
    const NEEDS_TURNS: bool = false;

    /// The frames that follow are from `source`. Their numbers are raised by `base`, so that they
    /// go on rising from one input to the next.
    fn begin(&mut self, source: &Arc<Source>, base: u64) {
        let _ = (source, base);
    }

    /// A low watermark: no later piece was completed before frame `horizon`, but for those that
    /// wait behind a gap.
    fn reach(&mut self, horizon: u64) {
        let _ = horizon;
    }

    /// Called before a read that may block, to flush any output. `Break` ends the run.
    fn pause(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn problem(&mut self, problem: Problem);
}

/// Reads every input through a [`Tracker`], for patterns of up to `longest` bytes.
///
/// The tally has no payload bytes: the receiver counts those as they reach it.
pub fn run<R: Receiver>(
    inputs: Inputs,
    options: Reassembly,
    longest: usize,
    receiver: &mut R,
) -> (Tally, Totals) {
    let mut tracker = Tracker::new(options.memory).with_readings(longest.max(LEAST_CONTEXT));
    if R::NEEDS_TURNS {
        tracker = tracker.keeping_turns();
    }
    let (mut feed, mut batch, mut tally) = (Feed::new(inputs), Batch::default(), Tally::default());
    // The input being read, what is added to its frames' numbers, and the last number given.
    let (mut input, mut base, mut last) = (None, 0, 0);
    let mut last_at_tick = 0;
    loop {
        let next = feed.next(&mut batch);
        let is_end = matches!(next, Next::End);
        let goes_on = match &next {
            Next::Frames(source) => options.join || input == Some(source.index),
            Next::Problem(_) => options.join,
            Next::Tick => true,
            Next::End => false,
        };
        if !goes_on {
            tracker.finish(receiver);
            receiver.reach(u64::MAX);
        }
        match next {
            Next::Frames(source) => {
                if input.replace(source.index) != Some(source.index) {
                    base = last;
                    receiver.begin(&source, base);
                }
                for mut frame in batch.frames() {
                    frame.number += base;
                    last = frame.number;
                    tally.count(&frame, tracker.push(&frame, receiver));
                    receiver.reach(tracker.horizon());
                }
            }
            Next::Tick => {
                tracker.settle_streams(mem::replace(&mut last_at_tick, last) + 1, receiver);
                receiver.reach(tracker.horizon());
            }
            Next::Problem(problem) => receiver.problem(problem),
            Next::End => {}
        }
        if receiver.pause().is_break() || is_end {
            return (tally, tracker.totals());
        }
    }
}

/// Makes `stream` ready for bytes at `offset`, which may lie beyond a gap.
pub fn resume_at(stream: &mut Stream, offset: u64) {
    if stream.position() != offset {
        stream.restart_at(offset);
    }
}

/// The hit in a second reading's bytes, placed in its stream, unless it has been found before.
pub fn place(reading: &Reading, hit: Hit<u64>) -> Option<Hit<u64>> {
    let index = |offset: u64| offset.wrapping_sub(reading.offset()) as usize;
    let span = reading.place(index(hit.start)..index(hit.end))?;
    Some(Hit {
        start: span.start,
        pattern: hit.pattern,
        end: span.end,
    })
}

/// Calls `on_hit` with each new hit in a second reading.
pub fn search(searcher: &Searcher<'_>, reading: &Reading, mut on_hit: impl FnMut(Hit<u64>)) {
    let mut stream = Stream::new();
    resume_at(&mut stream, reading.offset());
    let _ = stream.scan(searcher, reading.bytes(), |hit| {
        place(reading, hit).into_iter().for_each(&mut on_hit);
        ControlFlow::Continue(())
    });
}
