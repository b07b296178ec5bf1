//! Frames that can be read again and again, and running a program over them.

use std::io;
use std::ops::Range;

use fwm_emulator::{Check, Demand, Frame, Outcome, Program, Timer};

use crate::Error;

/// One pass over some traffic.
pub type Frames<'a> = Box<dyn Iterator<Item = io::Result<Frame>> + 'a>;

/// Traffic that gives the same frames every time.
pub trait Traffic: Sync {
    /// The frames, from the first.
    fn frames(&self) -> Frames<'_>;

    /// How many frames there are.
    fn count(&self) -> u64;
}

impl Traffic for Vec<Frame> {
    fn frames(&self) -> Frames<'_> {
        Box::new(self.iter().cloned().map(Ok))
    }

    fn count(&self) -> u64 {
        self.len() as u64
    }
}

/// Traffic played some number of times, end to end.
pub struct Looped<'a>(pub &'a dyn Traffic, pub u32);

impl Traffic for Looped<'_> {
    fn frames(&self) -> Frames<'_> {
        Box::new((0..self.1).flat_map(|_| self.0.frames()))
    }

    fn count(&self) -> u64 {
        self.0.count() * u64::from(self.1)
    }
}

/// The frames of some traffic that have these places in it, from 0.
pub(crate) struct Excerpt<'a>(pub &'a dyn Traffic, pub Range<u64>);

impl Traffic for Excerpt<'_> {
    fn frames(&self) -> Frames<'_> {
        let places = self.0.frames().zip(0..self.1.end);
        Box::new(
            places
                .filter(|(frame, place)| frame.is_err() || *place >= self.1.start)
                .map(|(frame, _)| frame),
        )
    }

    fn count(&self) -> u64 {
        self.0.count().min(self.1.end).saturating_sub(self.1.start)
    }
}

/// The reads from which the default placement is chosen.
pub(crate) fn survey(program: &Program, traffic: &dyn Traffic) -> Result<Vec<Demand>, Error> {
    let first: io::Result<Vec<_>> = traffic.frames().take(Program::SURVEYED_PACKETS).collect();
    Ok(program.survey(&first?))
}

/// Executes the traffic once, and gives each timer's outcome.
pub(crate) fn run(
    program: &Program,
    traffic: &dyn Traffic,
    mut timers: Vec<Timer<'_>>,
    check: Option<Check<'_>>,
) -> Result<Vec<Outcome>, Error> {
    if timers.is_empty() {
        return Ok(Vec::new());
    }
    let mut unread = Ok(());
    let frames = traffic
        .frames()
        .map_while(|frame| frame.map_err(|error| unread = Err(error)).ok());
    program.run(frames, &mut timers, check)?;
    unread?;
    Ok(timers.into_iter().map(Timer::finish).collect())
}
