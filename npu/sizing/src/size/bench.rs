//! Tries machines against a goal, and fails the hopeless ones cheaply.

use std::cell::Cell;
use std::ops::Range;

use fwm_emulator::{Frame, Outcome, Placement, Profile, Rate, Recording, Survey, Timer};

use super::Goal;
use crate::traffic::{Excerpt, until_error};
use crate::{Emulation, Error, Looped, Traffic};

/// Machines are screened on an excerpt around an earlier drop: so many frames before it, and so
/// many after.
const EXCERPT: (u64, u64) = (3000, 1000);

/// Traffic is worth screening if it is this many times as long as an excerpt.
const WORTH_SCREENING: u64 = 4;

/// The traffic is executed only once if its traces take no more memory than this.
const MOST_RECORDED_BYTES: usize = 256 << 20;

/// A machine that is about to be named is run for this many times as long as a trial.
pub(super) const ENDURANCE: u32 = 10;

/// The choices that a search makes, other than the number of engines.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variant {
    /// `None` stands for the default placement, which depends on the machine.
    pub placement: Option<Placement>,
    pub contexts: u32,
}

/// All that is needed to time a run.
#[derive(Clone)]
pub(super) struct Design {
    pub profile: Profile,
    pub placement: Placement,
    pub rate: Rate,
}

/// Some designs, each with its place in a longer list.
type Numbered<'d> = Vec<(usize, &'d Design)>;

/// A test bench for machines: the firmware, the traffic and the goal that all are tried with.
pub(super) struct Bench<'a> {
    pub emulation: Emulation,
    /// The traffic as it was given.
    pub traffic: &'a dyn Traffic,
    /// How many times a trial plays it.
    pub loops: u32,
    pub goal: &'a Goal,
    /// That of the first frames, which decides the default placement.
    survey: Survey,
    recording: Option<Recording>,
    /// The mean rate at which frames arrive, if the goal's rate is that of the capture.
    captured_packets_per_second: f64,
    /// Where to screen: the latest frame at which a machine gave up, in the last pass in which
    /// any did.
    hard_spot: Cell<Option<u64>>,
}

impl<'a> Bench<'a> {
    pub fn new(
        emulation: Emulation,
        traffic: &'a dyn Traffic,
        loops: u32,
        goal: &'a Goal,
    ) -> Result<Self, Error> {
        Ok(Self {
            survey: emulation.survey(traffic.frames())?,
            captured_packets_per_second: match goal.rate {
                Rate::Capture => captured_rate(traffic)?,
                _ => 0.0,
            },
            recording: emulation.record(traffic.frames(), MOST_RECORDED_BYTES)?,
            emulation,
            traffic,
            loops,
            goal,
            hard_spot: Cell::new(None),
        })
    }

    /// The same bench with other limits. `goal` must have the same rate and pins.
    pub fn with_goal(self, goal: &'a Goal) -> Self {
        Self { goal, ..self }
    }

    pub fn has_state(&self) -> bool {
        self.emulation.program().has_state()
    }

    /// A run without drops, if that sends the host more than the goal allows. What such a run
    /// executes is the same on every machine.
    pub fn run_that_sends_too_much(&self, largest: &Profile) -> Result<Option<Outcome>, Error> {
        if self.goal.to_host.is_none() {
            return Ok(None);
        }
        if !self.has_state() {
            return Err(Error::Request(
                "a limit on the host's share needs firmware with state: no other sends frames there".into(),
            ));
        }
        let timer =
            (self.emulation).timer(largest, &self.default_placement(largest)?, Rate::Max)?;
        let run = self.play(0..self.traffic.count(), vec![timer])?.remove(0);
        Ok(self.goal.sends_too_much(&run).then_some(run))
    }

    /// The variant of `largest` with so many engines, at the goal's rate.
    pub fn design(
        &self,
        variant: &Variant,
        largest: &Profile,
        engines: u32,
    ) -> Result<Design, Error> {
        let mut profile = largest.clone();
        (profile.engines, profile.contexts) = (engines, variant.contexts);
        let placement = match &variant.placement {
            Some(placement) => placement.clone(),
            None => self.default_placement(&profile)?,
        };
        Ok(Design {
            profile,
            placement,
            rate: self.goal.tried_rate(),
        })
    }

    /// The placement that `emulate` would choose.
    fn default_placement(&self, profile: &Profile) -> Result<Placement, Error> {
        Ok(Placement::fastest(profile, &self.survey, &self.goal.pins)?)
    }

    /// The pins with which `emulate` gets the design's placement.
    pub fn pins_for(&self, design: &Design) -> Result<Vec<(String, String)>, Error> {
        let pins = design.placement.pins();
        let is_default = pins == self.default_placement(&design.profile)?.pins();
        Ok(if is_default {
            self.goal.pins.clone()
        } else {
            pins
        })
    }

    pub fn timer(&self, design: &Design, rate: Rate) -> Result<Timer<'_>, Error> {
        (self.emulation).timer(&design.profile, &design.placement, rate)
    }

    /// Each design's run at full speed, which gives the most that it sustains.
    pub fn saturate<'d>(
        &self,
        designs: impl IntoIterator<Item = &'d Design>,
    ) -> Result<Vec<Outcome>, Error> {
        let timers = designs
            .into_iter()
            .map(|design| self.timer(design, Rate::Max));
        self.play(0..self.traffic.count(), timers.collect::<Result<_, _>>()?)
    }

    /// A whole run of a design, which is so many times as long as a trial.
    pub fn run(&self, design: &Design, times: u32) -> Result<Outcome, Error> {
        let timers = vec![self.timer(design, design.rate)?];
        Ok(self.play(0..self.frames_in(times), timers)?.remove(0))
    }

    /// The frames in a run that is so many times as long as a trial.
    fn frames_in(&self, times: u32) -> u64 {
        self.traffic.count() * u64::from(self.loops) * u64::from(times)
    }

    /// Times a range of the traffic's frames, which go on from the first after the last.
    fn play(&self, frames: Range<u64>, timers: Vec<Timer<'_>>) -> Result<Vec<Outcome>, Error> {
        match &self.recording {
            Some(recording) => self.emulation.replay(recording, frames, timers),
            None => {
                let excerpt = Excerpt(&Looped(self.traffic, u32::MAX), frames);
                self.emulation.run_timers(excerpt.frames(), timers, None)
            }
        }
    }

    /// Whether each design meets the goal in a trial, with a queue that does not grow.
    pub fn judge(&self, designs: &[Design]) -> Result<Vec<bool>, Error> {
        let mut hopeful: Vec<_> = designs.iter().enumerate().collect();
        // Looped traffic makes a trial the dearer of the two tests.
        if self.loops > 1 && self.goal.loss == 0.0 {
            (hopeful, _) = self.passing(self.stable(hopeful)?)?;
        } else {
            let (lossless, lossy) = self.passing(hopeful)?;
            // A queue that has overflowed cannot grow, and the trial has shown what that costs.
            hopeful = [self.stable(lossless)?, lossy].concat();
        }
        let mut met = vec![false; designs.len()];
        hopeful.into_iter().for_each(|(index, _)| met[index] = true);
        Ok(met)
    }

    /// Those of the designs whose queue stays bounded however long a run goes on. It does if the
    /// machine scans faster, when it is saturated, than the packets arrive that it may not drop.
    fn stable<'d>(&self, designs: Numbered<'d>) -> Result<Numbered<'d>, Error> {
        let saturated = self.saturate(designs.iter().map(|(_, design)| *design))?;
        let is_stable = |((_, design), run): &((usize, &Design), Outcome)| {
            let (offered, most) = match design.rate {
                Rate::Line(bits) => (1e-9 * bits as f64, run.line_gbps),
                _ => (self.captured_packets_per_second, run.packets_per_second),
            };
            most >= (1.0 - self.goal.loss) * offered
        };
        let results = designs.into_iter().zip(saturated);
        Ok(results
            .filter(is_stable)
            .map(|(design, _)| design)
            .collect())
    }

    /// Those of the designs that meet the goal in a trial: without drops, and with some.
    ///
    /// Machines tend to fail in the same part of a capture, so each is first run on that part
    /// alone. If it drops too much there, even starting with an empty queue, it gets no full run.
    fn passing<'d>(
        &self,
        mut designs: Numbered<'d>,
    ) -> Result<(Numbered<'d>, Numbered<'d>), Error> {
        let count = self.frames_in(1);
        let most_drops = self.goal.most_drops(count);
        let try_out = |frames, designs: &Numbered<'d>| {
            self.try_out(
                frames,
                designs.iter().map(|(_, design)| *design),
                most_drops,
            )
        };
        let is_long = count >= WORTH_SCREENING * (EXCERPT.0 + EXCERPT.1);
        // An excerpt needs the state that the frames before it leave, which only a recording gives.
        let has_excerpts = self.recording.is_some() || !self.has_state();
        if let Some(spot) = self.hard_spot.get().filter(|_| is_long && has_excerpts) {
            let excerpt = spot.saturating_sub(EXCERPT.0)..count.min(spot + EXCERPT.1);
            let mut runs = try_out(excerpt, &designs)?.into_iter();
            designs.retain(|_| runs.next().is_some_and(|run| run.dropped <= most_drops));
        }
        let runs = try_out(0..count, &designs)?;
        let failures = runs.iter().filter(|run| run.dropped > most_drops);
        let latest_failure = failures.map(|run| run.packets).max();
        self.hard_spot.set(latest_failure.or(self.hard_spot.get()));
        let (mut lossless, mut lossy) = (Vec::new(), Vec::new());
        for (design, run) in designs
            .into_iter()
            .zip(&runs)
            .filter(|(_, run)| self.goal.is_met_by(run))
        {
            if run.dropped == 0 {
                lossless.push(design)
            } else {
                lossy.push(design)
            }
        }
        Ok((lossless, lossy))
    }

    /// Whether a design meets the goal in a run that is [`ENDURANCE`] times as long as a trial.
    pub fn endures(&self, design: &Design) -> Result<bool, Error> {
        let (trial, count) = (self.frames_in(1), self.frames_in(ENDURANCE));
        let long = self
            .try_out(0..count, [design], self.goal.most_drops(count))?
            .remove(0);
        if !self.goal.is_met_by(&long) || long.dropped == 0 {
            return Ok(self.goal.is_met_by(&long));
        }
        // An empty queue absorbs some overload once, so the loss is also judged without the start.
        let start = self.try_out(0..trial, [design], u64::MAX)?.remove(0);
        Ok(long.dropped - start.dropped <= self.goal.most_drops(count - trial))
    }

    /// Runs that end as soon as they have dropped too much, and find no sustained rates.
    fn try_out<'d>(
        &self,
        frames: Range<u64>,
        designs: impl IntoIterator<Item = &'d Design>,
        most_drops: u64,
    ) -> Result<Vec<Outcome>, Error> {
        let timers = designs.into_iter().map(|design| {
            let timer = self.timer(design, design.rate)?;
            Ok(timer.give_up_beyond(most_drops).without_repeating())
        });
        self.play(frames, timers.collect::<Result<_, Error>>()?)
    }
}

/// The frames a second of some traffic, as it is timestamped.
fn captured_rate(traffic: &dyn Traffic) -> Result<f64, Error> {
    let seconds = until_error(traffic.frames(), |frames| {
        Frame::seconds_as_captured(frames)
    })?;
    Ok(traffic.count() as f64 / seconds)
}
