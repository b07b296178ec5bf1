//! Drives a run: executes one chunk of packets while the timers time the one before.
//!
//! The work goes to the current rayon pool. Results never depend on its size.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fwm_abi::{Hit, IMAGE_BASE, PAYLOAD_BASE};
use rayon::prelude::*;

use crate::program::{Executed, Scratch};
use crate::timing::Offer;
use crate::{Error, Fate, Fault, Frame, Listener, Program, Timer};

/// Chunks are sized to hold about this many runs (4 MiB).
const CHUNK_RUNS: usize = 1 << 19;

/// A chunk's weight estimates the work in it: its payload bytes, plus this much for each packet.
const PACKET_WEIGHT: usize = 32;

/// The least and the greatest weight that a chunk is filled to.
const CHUNK_WEIGHT: (usize, usize) = (4 << 10, 1 << 20);

/// Judges the hits that firmware posted for a frame. It may reorder them.
pub type Check<'a> = &'a (dyn Fn(&Frame, &mut [Hit]) -> Result<(), String> + Sync);

/// Why a packet ends the run.
pub(crate) struct Failure {
    frame: Box<Frame>,
    reason: Reason,
}

pub(crate) enum Reason {
    Fault(Box<Fault>),
    Refused(String),
    TooLong,
}

impl Program {
    /// Executes each frame once, and offers it to every timer.
    ///
    /// It ends early when every timer [has given up](Timer::give_up_at_first_drop).
    /// A fault or a failed `check` ends the run even if the packet would have been dropped.
    ///
    /// With [state](Self::has_state), a timer executes only the frames that it admits, and `check`
    /// is given the hits on the first timer's machine.
    pub fn run(
        &self,
        frames: impl IntoIterator<Item = Frame>,
        timers: &mut [Timer<'_>],
        check: Option<Check<'_>>,
    ) -> Result<(), Error> {
        self.run_with(frames, timers, check, Listener::default())
    }

    /// As [`run`](Self::run), and tells `listener` what the firmware prints and posts.
    pub fn run_with(
        &self,
        frames: impl IntoIterator<Item = Frame>,
        timers: &mut [Timer<'_>],
        check: Option<Check<'_>>,
        listener: Listener<'_>,
    ) -> Result<(), Error> {
        if let Some(stranger) = timers.iter().find(|timer| !timer.times(self)) {
            return Err(Error::WrongProgram(stranger.machine().to_owned()));
        }
        let is_start = timers.iter().all(Timer::is_unused);
        let mut frames = beginning_a_pass(frames, is_start).fuse();
        if self.has_state() {
            return self.run_live(frames, timers, check, listener);
        }
        let mut budget = CHUNK_WEIGHT.0;
        let mut executed = Vec::new();
        while timers.is_empty() || !timers.iter().all(Timer::has_given_up) {
            let (chunk, weight) = take_chunk(&mut frames, budget);
            let (_, (next, failure)) = rayon::join(
                || self.offer(&executed, timers, listener),
                || self.execute_chunk(chunk, check),
            );
            executed = next;
            if let Some(failure) = failure {
                self.offer(&executed, timers, listener);
                if !matches!(failure.reason, Reason::TooLong) {
                    listener.tell(self, &failure.frame, Fate::Failed, None);
                }
                return Err(failure.into_error(timers.first_mut()));
            }
            if executed.is_empty() {
                break;
            }
            // Size the next chunk by this one's runs for each unit of weight, and at most double it.
            let runs: usize = executed.iter().map(|packet| packet.start.runs.len()).sum();
            let fitting = weight.saturating_mul(CHUNK_RUNS) / runs;
            budget = fitting
                .min(2 * budget)
                .clamp(CHUNK_WEIGHT.0, CHUNK_WEIGHT.1);
        }
        Ok(())
    }

    /// Executes packets in parallel. If any fails, gives those before the first failure, and that failure.
    fn execute_chunk(
        &self,
        chunk: Vec<Frame>,
        check: Option<Check<'_>>,
    ) -> (Vec<Arc<Executed>>, Option<Failure>) {
        // Packets after a failure are skipped: if each looped up to its instruction limit, the
        // error would be slow to come.
        let first_failure = AtomicUsize::new(usize::MAX);
        let results: Vec<_> = (chunk.into_par_iter().enumerate())
            .map_init(Scratch::default, |scratch, (index, frame)| {
                (index < first_failure.load(Ordering::Relaxed)).then(|| {
                    self.execute_checked(frame, check, scratch)
                        .inspect_err(|_| {
                            first_failure.fetch_min(index, Ordering::Relaxed);
                        })
                })
            })
            .collect();
        let mut executed = Vec::with_capacity(results.len());
        for result in results.into_iter().flatten() {
            match result {
                Ok(packet) => executed.push(Arc::new(packet)),
                Err(failure) => return (executed, Some(failure)),
            }
        }
        (executed, None)
    }

    fn execute_checked(
        &self,
        frame: Frame,
        check: Option<Check<'_>>,
        scratch: &mut Scratch,
    ) -> Result<Executed, Failure> {
        if !is_addressable(&frame) {
            return Err(Failure::new(frame, Reason::TooLong));
        }
        let packet = self
            .execute_on(frame, &mut None, scratch)
            .map_err(|failed| {
                let (frame, fault) = *failed;
                Failure::new(frame, Reason::Fault(fault))
            })?;
        match check.map(|check| check(&packet.frame, &mut scratch.hits)) {
            Some(Err(why)) => Err(Failure::new(packet.frame, Reason::Refused(why))),
            _ => Ok(packet),
        }
    }

    /// Offers packets to every timer. The listener hears of them in order, with their fate on the
    /// first timer's machine.
    fn offer(&self, packets: &[Arc<Executed>], timers: &mut [Timer<'_>], listener: Listener<'_>) {
        let drops = |timers: &[Timer<'_>]| timers.first().map_or(0, Timer::dropped);
        let mut rest = packets;
        while let Some(index) = rest.iter().position(|packet| listener.wants(packet)) {
            offer_to_all(&rest[..index], timers);
            let drops_before = drops(timers);
            offer_to_all(&rest[index..=index], timers);
            let fate = match drops(timers) > drops_before {
                true => Fate::Dropped,
                false => Fate::Scanned,
            };
            listener.tell(self, &rest[index].frame, fate, None);
            rest = &rest[index + 1..];
        }
        offer_to_all(rest, timers);
    }
}

impl Failure {
    pub fn new(frame: Frame, reason: Reason) -> Self {
        Self {
            frame: Box::new(frame),
            reason,
        }
    }

    pub fn fault(frame: &Frame, fault: Box<Fault>) -> Self {
        Self::new(frame.clone(), Reason::Fault(fault))
    }

    /// A fault is put down to the context of `timer` that would have taken the packet.
    pub fn into_error(self, timer: Option<&mut Timer<'_>>) -> Error {
        let (input, frame) = (self.frame.input, self.frame.number);
        let refused = |reason| Error::Check {
            input,
            frame,
            reason,
        };
        match self.reason {
            Reason::Refused(reason) => refused(reason),
            Reason::TooLong => refused("firmware cannot address so long a payload".into()),
            Reason::Fault(fault) => {
                let (engine, context) = timer.map_or((0, 0), Timer::next_context);
                Error::Fault {
                    input,
                    frame,
                    engine,
                    context,
                    fault,
                }
            }
        }
    }
}

/// Whether the frame fits in its part of the address space.
pub(crate) fn is_addressable(frame: &Frame) -> bool {
    frame.payload.len() <= (IMAGE_BASE - PAYLOAD_BASE) as usize
}

/// The frames, of which the first is marked as beginning a pass if `is_start`.
pub(crate) fn beginning_a_pass(
    frames: impl IntoIterator<Item = Frame>,
    mut is_start: bool,
) -> impl Iterator<Item = Frame> {
    frames.into_iter().map(move |mut frame| {
        frame.begins_pass |= std::mem::take(&mut is_start);
        frame
    })
}

/// Takes frames until they weigh `budget`, and gives their weight.
pub(crate) fn take_chunk(
    frames: &mut impl Iterator<Item = Frame>,
    budget: usize,
) -> (Vec<Frame>, usize) {
    let (mut chunk, mut weight) = (Vec::new(), 0);
    while weight < budget
        && let Some(frame) = frames.next()
    {
        weight += PACKET_WEIGHT + frame.payload.len();
        chunk.push(frame);
    }
    (chunk, weight)
}

fn offer_to_all(packets: &[Arc<Executed>], timers: &mut [Timer<'_>]) {
    timers.par_iter_mut().for_each(|timer| {
        for packet in packets {
            (timer.offer(Offer::executed(packet))).expect("without state a timer executes nothing");
        }
    });
}
