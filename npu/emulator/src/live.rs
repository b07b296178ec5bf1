//! Drives a run in the mode with state, where what a packet executes depends on which were dropped.
//!
//! Each timer executes the packets that it admits, so host threads share out timers, not packets.
//! Timers that have dropped nothing in this pass have equal states, and share one execution.

use std::sync::Arc;

use rayon::prelude::*;

use crate::executor::Executor;
use crate::pipeline::{Failure, Reason, is_addressable, take_chunk};
use crate::program::Executed;
use crate::timing::Offer;
use crate::{Check, Error, Fate, Fault, Frame, Listener, Output, Printed, Program, Timer};

/// Frames are read in chunks of this weight, which is about their bytes.
const CHUNK_WEIGHT: usize = 256 << 10;

/// The shared executions of a chunk end once they take this much memory.
const MOST_SHARED_BYTES: usize = 32 << 20;

/// Those who are told of each frame.
#[derive(Clone, Copy)]
struct Audience<'a> {
    program: &'a Program,
    check: Option<Check<'a>>,
    listener: Listener<'a>,
}

/// The executions of a chunk's first frames, as they are if none is dropped.
struct SharedExecutions<'a> {
    packets: Vec<Arc<Executed>>,
    /// Has the state after the chunk, if all of it was executed.
    end: Option<Executor<'a>>,
}

impl Program {
    /// [`run_with`](Self::run_with), for firmware with state.
    pub(crate) fn run_live(
        &self,
        mut frames: impl Iterator<Item = Frame>,
        timers: &mut [Timer<'_>],
        check: Option<Check<'_>>,
        listener: Listener<'_>,
    ) -> Result<(), Error> {
        let audience = Audience {
            program: self,
            check,
            listener,
        };
        if timers.is_empty() {
            return audience.run_untimed(frames);
        }
        // The timer that has an audience executes for itself: shared executions keep no hits.
        let heard = usize::from(check.is_some() || listener.is_listening());
        while !timers.iter().all(Timer::has_given_up) {
            let (mut chunk, _) = take_chunk(&mut frames, CHUNK_WEIGHT);
            if chunk.is_empty() {
                break;
            }
            let too_long = chunk.iter().position(|frame| !is_addressable(frame));
            let too_long = too_long.and_then(|index| chunk.drain(index..).next());
            for part in chunk.chunk_by(|_, next| !next.begins_pass) {
                let shared = SharedExecutions::of(part, &timers[heard..]);
                let offer = |(index, timer): (usize, &mut _)| match index < heard {
                    true => audience.offer(part, timer),
                    false => offer_all(part, shared.as_ref(), timer),
                };
                let results: Vec<_> = timers.par_iter_mut().enumerate().map(offer).collect();
                results.into_iter().collect::<Result<(), _>>()?;
            }
            if let Some(frame) = too_long {
                return Err(Failure::new(frame, Reason::TooLong).into_error(None));
            }
        }
        Ok(())
    }
}

impl<'a> SharedExecutions<'a> {
    /// Executes frames of one pass, if several timers can use that.
    fn of(frames: &[Frame], timers: &[Timer<'a>]) -> Option<Self> {
        let mut lossless = (timers.iter().filter(|timer| !timer.has_given_up()))
            .filter_map(|timer| timer.passes.as_ref())
            .filter(|passes| frames[0].begins_pass || !passes.has_dropped);
        let (first, _second) = (lossless.next()?, lossless.next()?);
        let mut executor = first.executor.clone();
        executor.prepare_for(&frames[0]);
        let (mut packets, mut bytes) = (Vec::new(), 0);
        for frame in frames {
            // A fault is left for the timers to meet, since they may drop that frame.
            match executor.execute(frame.clone()) {
                Ok(packet) if bytes < MOST_SHARED_BYTES => {
                    bytes += packet.host_bytes();
                    packets.push(Arc::new(packet));
                }
                _ => return Some(Self { packets, end: None }),
            }
        }
        let end = Some(executor);
        Some(Self { packets, end })
    }
}

fn offer_all<'a>(
    frames: &[Frame],
    shared: Option<&SharedExecutions<'a>>,
    timer: &mut Timer<'a>,
) -> Result<(), Error> {
    for (index, frame) in frames.iter().enumerate() {
        let known = shared.and_then(|shared| shared.packets.get(index));
        (timer.offer(Offer { frame, known }))
            .map_err(|fault| Failure::fault(frame, fault).into_error(Some(timer)))?;
    }
    if let Some(passes) = timer.passes.as_mut().filter(|passes| !passes.has_dropped)
        && let Some(end) = shared.and_then(|shared| shared.end.as_ref())
    {
        passes.executor.adopt(end);
    }
    Ok(())
}

impl Audience<'_> {
    fn run_untimed(self, frames: impl Iterator<Item = Frame>) -> Result<(), Error> {
        let mut executor = Executor::new(self.program);
        for frame in frames {
            if !is_addressable(&frame) {
                return Err(Failure::new(frame, Reason::TooLong).into_error(None));
            }
            executor.prepare_for(&frame);
            let result = executor.execute(frame.clone());
            let result = result.map(|packet| Some(Arc::new(packet)));
            (self.tell(&frame, result, &mut executor)).map_err(|it| it.into_error(None))?;
        }
        Ok(())
    }

    fn offer(self, frames: &[Frame], timer: &mut Timer<'_>) -> Result<(), Error> {
        for frame in frames {
            if timer.has_given_up() {
                break;
            }
            let result = timer.offer(Offer::unexecuted(frame));
            let passes = timer.passes.as_mut().expect("its program has state");
            let result = result.map(|()| passes.latest.take());
            (self.tell(frame, result, &mut passes.executor))
                .map_err(|failure| failure.into_error(Some(timer)))?;
        }
        Ok(())
    }

    /// Checks and reports the frame that `executor` has just executed, unless it was dropped.
    fn tell(
        self,
        frame: &Frame,
        result: Result<Option<Arc<Executed>>, Box<Fault>>,
        executor: &mut Executor<'_>,
    ) -> Result<(), Failure> {
        let execute_again = |fate, executor: &Executor<'_>| {
            (self.listener).tell(self.program, frame, fate, executor.state_before_packet());
        };
        let packet = result.map_err(|fault| {
            execute_again(Fate::Failed, executor);
            Failure::fault(frame, fault)
        })?;
        let mut output = Output {
            frame,
            fate: Fate::Dropped,
            printed: Printed::default(),
            hits: Vec::new(),
            forwarded: None,
        };
        let Some(packet) = packet else {
            if self.listener.wants_all_frames() {
                self.listener.hear(output);
            }
            return Ok(());
        };
        let is_wanted = self.listener.wants(&packet);
        if is_wanted {
            // They are copied now, as the check may reorder them.
            output.hits = executor.hits().to_vec();
            (output.fate, output.forwarded) = (Fate::Scanned, packet.forwarded);
        }
        if let Some(Err(why)) = self.check.map(|check| check(frame, executor.hits())) {
            execute_again(Fate::Failed, executor);
            return Err(Failure::new(frame.clone(), Reason::Refused(why)));
        }
        match (is_wanted, packet.has_printed) {
            (true, true) => execute_again(Fate::Scanned, executor),
            (true, false) => self.listener.hear(output),
            (false, _) => {}
        }
        Ok(())
    }
}
