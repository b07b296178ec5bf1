//! Executed packets that are kept in memory, to be timed again and again.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::executor::Executor;
use crate::pipeline::{Failure, beginning_a_pass};
use crate::program::{Executed, Scratch};
use crate::timing::Offer;
use crate::{Error, Frame, Program, Timer};

/// Frames are executed so many at a time. Their traces may go beyond the limit by 1 MiB each.
const CHUNK: usize = 64;

/// Some frames with their traces. Timing them gives the same outcome as [`Program::run`] does, and
/// saves executing them each time. With state, a timer that drops a packet executes the rest of
/// that pass for itself.
#[derive(Debug)]
pub struct Recording {
    packets: Vec<Arc<Executed>>,
}

impl Program {
    /// Executes the frames, and keeps their traces. There is no recording if they would take more
    /// than `most_bytes` of memory, or if the firmware fails: [`run`](Self::run) says why.
    pub fn record_all(
        &self,
        frames: impl IntoIterator<Item = Frame>,
        most_bytes: usize,
    ) -> Option<Recording> {
        let mut frames = beginning_a_pass(frames, true).peekable();
        let (mut executor, mut packets, mut bytes) = (Executor::new(self), Vec::new(), 0);
        while frames.peek().is_some() {
            let chunk: Vec<_> = frames.by_ref().take(CHUNK).collect();
            let executed: Option<Vec<_>> = if self.has_state() {
                let execute = |frame| {
                    executor.prepare_for(&frame);
                    executor.execute(frame).ok().map(Arc::new)
                };
                chunk.into_iter().map(execute).collect()
            } else {
                let execute = |scratch: &mut Scratch, frame| {
                    self.execute_on(frame, &mut None, scratch)
                        .ok()
                        .map(Arc::new)
                };
                (chunk.into_par_iter().map_init(Scratch::default, execute)).collect()
            };
            let executed = executed?;
            bytes += executed
                .iter()
                .map(|packet| packet.host_bytes())
                .sum::<usize>();
            if bytes > most_bytes {
                return None;
            }
            packets.extend(executed);
        }
        Some(Recording { packets })
    }

    /// Offers every timer a range of the frames of one of this program's recordings. They are
    /// counted from 0, and go on from the first after the last. With state, a range that starts
    /// within a pass meets the state that the earlier frames of that pass leave.
    pub fn replay(
        &self,
        recording: &Recording,
        frames: Range<u64>,
        timers: &mut [Timer<'_>],
    ) -> Result<(), Error> {
        if let Some(stranger) = timers.iter().find(|timer| !timer.times(self)) {
            return Err(Error::WrongProgram(stranger.machine().to_owned()));
        }
        let play = |timer: &mut Timer<'_>| recording.play(frames.clone(), timer);
        let results: Vec<_> = timers.par_iter_mut().map(play).collect();
        results.into_iter().collect()
    }
}

impl Recording {
    fn play(&self, frames: Range<u64>, timer: &mut Timer<'_>) -> Result<(), Error> {
        if self.packets.is_empty() {
            return Ok(());
        }
        let index = |place: u64| (place % self.packets.len() as u64) as usize;
        if timer.is_unused()
            && let Some(passes) = &mut timer.passes
        {
            for packet in &self.packets[..index(frames.start)] {
                passes.executor.prepare_for(&packet.frame);
                passes.executor.put_off(packet);
            }
        }
        for packet in frames.map(|place| &self.packets[index(place)]) {
            if timer.has_given_up() {
                break;
            }
            (timer.offer(Offer::executed(packet)))
                .map_err(|fault| Failure::fault(&packet.frame, fault).into_error(Some(timer)))?;
        }
        Ok(())
    }
}

impl Executed {
    /// About how much of the host's memory it takes.
    pub fn host_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.start.runs) + self.frame.payload.len()
    }
}
