//! Finds the fewest engines that meet a goal, in few passes over the traffic.
//!
//! It gallops from a guess and then bisects, trusting that engines never hurt,
//! with the likeliest variant alone. Then it gives every other variant its
//! chance with one engine fewer, and steps down for as long as one succeeds.

use fwm_emulator::{Outcome, Placement, Profile, Program, Timer};

use super::Goal;
use crate::{Error, Traffic, traffic};

/// All that is chosen about a machine, but its engines.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variant {
    pub placement: Placement,
    pub contexts: u32,
}

impl Variant {
    pub fn profile(&self, largest: &Profile, engines: u32) -> Profile {
        let mut profile = largest.clone();
        (profile.engines, profile.contexts) = (engines, self.contexts);
        profile
    }
}

/// One program on one traffic, and what it has to achieve.
#[derive(Clone, Copy)]
pub(super) struct Bench<'a> {
    pub program: &'a Program,
    pub traffic: &'a dyn Traffic,
    pub goal: &'a Goal,
}

impl<'a> Bench<'a> {
    pub fn timer(
        &self,
        largest: &Profile,
        variant: &Variant,
        engines: u32,
    ) -> Result<Timer<'a>, Error> {
        Ok(Timer::new(
            self.program,
            &variant.profile(largest, engines),
            &variant.placement,
            self.goal.rate,
        )?)
    }

    pub fn run(&self, timers: Vec<Timer<'_>>) -> Result<Vec<Outcome>, Error> {
        traffic::run(self.program, self.traffic, timers, None)
    }

    /// Takes some searches to their ends, side by side, so that they share each execution.
    pub fn finish(&self, searches: &mut [Search]) -> Result<(), Error> {
        loop {
            let trials: Vec<_> = searches.iter().map(Search::next_trial).collect();
            let mut timers = Vec::new();
            for (search, trial) in searches.iter().zip(&trials) {
                for variant in &search.variants[trial.variants.clone()] {
                    timers.push(
                        self.timer(&search.largest, variant, trial.engines)?
                            .give_up_at_first_drop(),
                    );
                }
            }
            if timers.is_empty() {
                return Ok(());
            }
            let mut outcomes = self.run(timers)?.into_iter();
            for (search, trial) in searches.iter_mut().zip(trials) {
                let met: Vec<_> = outcomes
                    .by_ref()
                    .take(trial.variants.len())
                    .map(|run| self.goal.is_met_by(&run))
                    .collect();
                search.learn(&trial, met.iter().position(|met| *met));
            }
        }
    }
}

/// Some variants to try with so many engines.
struct Trial {
    engines: u32,
    variants: std::ops::Range<usize>,
}

/// The state of one search.
pub(super) struct Search {
    largest: Profile,
    /// The first is the likeliest to succeed, and any that succeeds takes its place.
    variants: Vec<Variant>,
    /// The most engines with which the first variant has failed, or 0.
    failed: u32,
    /// The fewest engines with which it has succeeded, or one more than there are.
    met: u32,
    /// Whether the other variants have failed with `failed` engines too.
    others_failed: bool,
    guess: u32,
    stride: u32,
}

impl Search {
    pub fn new(largest: Profile, variants: Vec<Variant>, guess: u32) -> Self {
        let met = largest.engines + 1;
        Self {
            largest,
            variants,
            failed: 0,
            met,
            others_failed: false,
            guess,
            stride: 1,
        }
    }

    /// The fewest engines that met the goal, and with what.
    pub fn answer(&self) -> Option<(u32, &Variant)> {
        (self.met <= self.largest.engines).then(|| (self.met, &self.variants[0]))
    }

    fn next_trial(&self) -> Trial {
        if self.failed + 1 < self.met {
            return Trial {
                engines: self.guess.clamp(self.failed + 1, self.met - 1),
                variants: 0..1,
            };
        }
        let untried = if self.failed == 0 || self.others_failed {
            0..0
        } else {
            1..self.variants.len()
        };
        Trial {
            engines: self.failed,
            variants: untried,
        }
    }

    /// `winner` counts within the trial's variants.
    fn learn(&mut self, trial: &Trial, winner: Option<usize>) {
        match (winner, trial.variants.start) {
            _ if trial.variants.is_empty() => return,
            (Some(_), 0) => self.met = trial.engines,
            (None, 0) => self.failed = trial.engines,
            (Some(winner), first) => {
                self.variants.swap(0, first + winner);
                (self.failed, self.met, self.stride) = (0, trial.engines, 1);
            }
            (None, _) => self.others_failed = true,
        }
        self.guess = if self.met > self.largest.engines {
            self.failed + self.stride
        } else if self.failed == 0 {
            self.met.saturating_sub(self.stride)
        } else {
            self.failed.midpoint(self.met)
        };
        self.stride = self.stride.saturating_mul(2);
    }
}
