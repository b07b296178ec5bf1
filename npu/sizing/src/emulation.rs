//! The three steps of every experiment: boot the firmware, place its tables, and run traffic.

use std::io;
use std::ops::Range;

use fwm_emulator::{
    Check, Detail, Firmware, Frame, Listener, Outcome, Placement, Profile, Program, Rate,
    Recording, Survey, Tables, Timer,
};

use rayon::prelude::*;

use crate::Error;
use crate::traffic::until_error;

/// Firmware that has booted on a machine, and can be run on any traffic.
///
/// [`Lab::boot`](crate::Lab::boot) makes one for an algorithm, and [`Emulation::boot`] for any
/// other firmware.
#[derive(Debug)]
pub struct Emulation {
    program: Program,
    profile: Profile,
}

/// How [`Emulation::run`] runs. By default, frames arrive as fast as the machine takes them.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct RunOptions<'a> {
    /// How fast frames arrive.
    pub rate: Rate,
    /// Which memory holds each table.
    pub place: Place<'a>,
    /// How many spans of [`Outcome::timeline`] to record.
    pub timeline_spans: usize,
    /// Is given each frame's hits, and may fail the run.
    pub check: Option<Check<'a>>,
    /// Is told what the firmware prints and posts.
    pub listener: Listener<'a>,
}

impl Default for RunOptions<'_> {
    fn default() -> Self {
        Self {
            rate: Rate::Max,
            place: Place::ByReads(&[]),
            timeline_spans: 0,
            check: None,
            listener: Listener::default(),
        }
    }
}

/// How a run's tables are assigned to memories.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Place<'a> {
    /// By [`Emulation::place`], on the run's first frames, with these pins.
    ByReads(&'a [(String, String)]),
    /// As chosen earlier.
    As(&'a Placement),
}

impl Emulation {
    /// Runs the firmware until it first asks for a packet.
    pub fn boot(firmware: Firmware, tables: Tables, profile: &Profile) -> Result<Self, Error> {
        Self::boot_with(firmware, tables, profile, Detail::needed_by(profile))
    }

    /// As [`boot`](Self::boot), but runs also fill in [`Outcome::functions`], and are slower.
    pub fn boot_for_profiling(
        firmware: Firmware,
        tables: Tables,
        profile: &Profile,
    ) -> Result<Self, Error> {
        let detail = Detail::needed_by(profile).with_functions();
        Self::boot_with(firmware, tables, profile, detail)
    }

    fn boot_with(
        firmware: Firmware,
        tables: Tables,
        profile: &Profile,
        detail: Detail,
    ) -> Result<Self, Error> {
        Ok(Self {
            program: Program::boot(firmware, tables, profile, detail)?,
            profile: profile.clone(),
        })
    }

    /// The firmware, as boot left it.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Places the tables for [the highest rate](Placement::fastest) on the first
    /// [`Program::SURVEYED_PACKETS`] frames. Each pin names a table and the memory that must hold it.
    pub fn place(&self, frames: &[Frame], pins: &[(String, String)]) -> Result<Placement, Error> {
        let survey = self.survey(frames.iter().cloned().map(Ok))?;
        Ok(Placement::fastest(&self.profile, &survey, pins)?)
    }

    /// Places the tables, and times the frames. They are read once, and not all kept in memory.
    pub fn run(
        &self,
        frames: impl IntoIterator<Item = io::Result<Frame>>,
        options: &RunOptions<'_>,
    ) -> Result<Outcome, Error> {
        let (mut frames, mut first) = (frames.into_iter().fuse(), Vec::new());
        let placement = match options.place {
            Place::As(placement) => placement,
            Place::ByReads(pins) => {
                first = surveyed(&mut frames)?;
                &self.place(&first, pins)?
            }
        };
        let timer = self.timer(&self.profile, placement, options.rate)?;
        let timers = vec![timer.with_timeline(options.timeline_spans)];
        let frames = first.into_iter().map(Ok).chain(frames);
        Ok(self
            .run_heard(frames, timers, options.check, options.listener)?
            .remove(0))
    }

    pub(crate) fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Whether this firmware's executions can be timed on another machine too.
    pub(crate) fn suits(&self, profile: &Profile) -> bool {
        self.program.suits(profile)
    }

    /// What the first frames ask of the machine, from which placements are chosen.
    pub(crate) fn survey(
        &self,
        frames: impl Iterator<Item = io::Result<Frame>>,
    ) -> Result<Survey, Error> {
        Ok(self.program.full_survey(first_pass(&surveyed(frames)?)))
    }

    /// As [`survey`](Self::survey), on one frame in `step`.
    pub(crate) fn sampled_survey(
        &self,
        frames: impl Iterator<Item = io::Result<Frame>>,
        step: usize,
    ) -> Result<Survey, Error> {
        if !self.program.has_state() {
            return self.survey(frames.step_by(step));
        }
        Ok(until_error(frames, |frames| {
            self.program.sampled_survey(frames, step)
        })?)
    }

    /// An idle machine for [`run_timers`](Self::run_timers). Its profile must [suit](Self::suits).
    pub(crate) fn timer(
        &self,
        profile: &Profile,
        placement: &Placement,
        rate: Rate,
    ) -> Result<Timer<'_>, Error> {
        Ok(Timer::new(&self.program, profile, placement, rate)?)
    }

    /// The frames' executions, if they fit in so much memory.
    pub(crate) fn record(
        &self,
        frames: impl Iterator<Item = io::Result<Frame>>,
        most_bytes: usize,
    ) -> Result<Option<Recording>, Error> {
        Ok(until_error(frames, |frames| {
            self.program.record_all(frames, most_bytes)
        })?)
    }

    /// As [`run_timers`](Self::run_timers), on a range of a recording that is repeated without end.
    pub(crate) fn replay(
        &self,
        recording: &Recording,
        frames: Range<u64>,
        mut timers: Vec<Timer<'_>>,
    ) -> Result<Vec<Outcome>, Error> {
        self.program.replay(recording, frames, &mut timers)?;
        Ok(timers.into_par_iter().map(Timer::finish).collect())
    }

    /// Executes the frames once, and gives the outcome on each timer's machine.
    pub(crate) fn run_timers(
        &self,
        frames: impl Iterator<Item = io::Result<Frame>>,
        timers: Vec<Timer<'_>>,
        check: Option<Check<'_>>,
    ) -> Result<Vec<Outcome>, Error> {
        self.run_heard(frames, timers, check, Listener::default())
    }

    fn run_heard(
        &self,
        frames: impl Iterator<Item = io::Result<Frame>>,
        mut timers: Vec<Timer<'_>>,
        check: Option<Check<'_>>,
        listener: Listener<'_>,
    ) -> Result<Vec<Outcome>, Error> {
        if timers.is_empty() {
            return Ok(Vec::new());
        }
        until_error(frames, |frames| {
            self.program.run_with(frames, &mut timers, check, listener)
        })??;
        Ok(timers.into_par_iter().map(Timer::finish).collect())
    }
}

/// The frames at the start of the traffic that decide the default placement.
fn surveyed(frames: impl Iterator<Item = io::Result<Frame>>) -> io::Result<Vec<Frame>> {
    frames.take(Program::SURVEYED_PACKETS).collect()
}

/// The frames up to where they repeat from the start, so that looping a short input changes no placement.
fn first_pass(frames: &[Frame]) -> &[Frame] {
    let is_period = |period: &usize| frames[*period..] == frames[..frames.len() - period];
    &frames[..(1..frames.len()).find(is_period).unwrap_or(frames.len())]
}
