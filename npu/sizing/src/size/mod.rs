//! Finds the smallest machine, no larger than a given profile, that holds a rate.
//!
//! A machine *holds* if it meets the [`Goal`] in a trial, scans faster when it is saturated than
//! packets arrive, and then meets the goal again in a run ten times as long.

mod answer;
mod assumptions;
mod bench;
mod bracket;
mod candidate;
mod goal;
mod headers;
mod placements;
mod search;
mod shortfall;
mod stress;

use std::ops::ControlFlow::{Break, Continue};

use fwm_emulator::{Outcome, Profile};
use fwm_rivals::Algorithm;

use crate::{Error, Lab, Progress, Traffic};
pub use answer::{Answer, Sensitivity, Stress};
pub use assumptions::Assumption;
use bench::{Bench, Design, Variant};
use candidate::Candidate;
pub use goal::Goal;
pub use shortfall::Shortfall;
pub use stress::hostile_frames;

/// A trial loops the traffic until it has this many times the frames that the queue and the
/// contexts hold.
const FILLS: u64 = 50;

/// The result of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sizing {
    /// How many times the traffic was played in each trial.
    pub loops: u32,
    /// What each algorithm needs.
    pub needs: Vec<(Algorithm, Need)>,
    /// The smallest machine found, with its algorithm. Of algorithms that tie, the first listed wins.
    pub answer: Option<Answer>,
    /// If there is no answer, but some algorithm fits: what the largest machine can do.
    pub shortfall: Option<Shortfall>,
    /// If the firmware sends the host more than [`Goal::to_host`] even when nothing is dropped: a
    /// run that shows it. No number of engines helps, so that firmware is not searched.
    pub too_much_to_host: Option<Box<Outcome>>,
}

/// What one algorithm needs to meet the goal.
#[derive(Clone, Debug)]
pub enum Need {
    /// So many engines. An algorithm that cannot win has passed only the trials, with no long run.
    Engines(u32),
    /// More engines than the profile has. This is the run with all of them, and the best placement.
    /// It also stands for firmware that sends [too much to the host](Sizing::too_much_to_host).
    More(Box<Outcome>),
    /// More memory or code store, as the text says.
    Room(String),
}

/// The algorithm that needs the fewest engines so far.
struct Winner<'a> {
    algorithm: Algorithm,
    bench: Bench<'a>,
    machine: (Variant, Design),
}

/// Of the algorithms that fall short, the fastest so far.
struct NearestMiss<'a> {
    algorithm: Algorithm,
    bench: Bench<'a>,
    design: Design,
    saturated_line_gbps: f64,
}

/// Searches placements, contexts and engines, up to those of `largest`, for each algorithm.
pub fn search(
    lab: &Lab,
    algorithms: &[Algorithm],
    largest: &Profile,
    traffic: &dyn Traffic,
    goal: &Goal,
    progress: Progress<'_>,
) -> Result<Sizing, Error> {
    goal.check()?;
    if traffic.count() == 0 {
        return Err(Error::Request(
            "the inputs hold no frames to size a machine by".into(),
        ));
    }
    let places =
        u64::from(largest.queue) + u64::from(largest.engines) * u64::from(largest.contexts);
    let loops = (FILLS * places).div_ceil(traffic.count()) as u32;

    let step = || progress(algorithms.len() as u64 + Answer::STEPS);
    let (mut needs, mut winner, mut miss) =
        (Vec::new(), None::<Winner<'_>>, None::<NearestMiss<'_>>);
    let mut too_much_to_host = None;
    for &algorithm in algorithms {
        step();
        let candidate = (lab.boot(algorithm, largest))
            .and_then(|emulation| Bench::new(emulation, traffic, loops, goal))
            .and_then(|bench| match bench.run_that_sends_too_much(largest)? {
                Some(run) => Ok(Break(Box::new(run))),
                None => Candidate::search(bench, largest).map(Continue),
            });
        let candidate = match candidate {
            Err(error) if error.does_not_fit() => {
                needs.push((algorithm, Need::Room(error.to_string())));
                continue;
            }
            Err(error) => return Err(error),
            Ok(Break(run)) => {
                needs.push((algorithm, Need::More(run.clone())));
                too_much_to_host = Some(run);
                continue;
            }
            Ok(Continue(candidate)) => candidate,
        };
        let to_beat = winner
            .as_ref()
            .map_or(u32::MAX, |best| best.machine.1.profile.engines);
        // The long run is costly, and could not make a winner of this one.
        if let Some((engines, _)) = candidate
            .found
            .as_ref()
            .filter(|(engines, _)| *engines >= to_beat)
        {
            needs.push((algorithm, Need::Engines(*engines)));
        } else if let Some(machine) = candidate.settle(largest)? {
            let (engines, bench) = (machine.1.profile.engines, candidate.bench);
            needs.push((algorithm, Need::Engines(engines)));
            if engines < to_beat {
                winner = Some(Winner {
                    algorithm,
                    bench,
                    machine,
                });
            }
        } else {
            let ((design, saturated_line_gbps), bench) =
                (candidate.fastest(largest)?, candidate.bench);
            let run = answer::failing_run(&bench, &design)?;
            needs.push((algorithm, Need::More(Box::new(run))));
            if miss
                .as_ref()
                .is_none_or(|best| saturated_line_gbps > best.saturated_line_gbps)
            {
                miss = Some(NearestMiss {
                    algorithm,
                    bench,
                    design,
                    saturated_line_gbps,
                });
            }
        }
    }
    let shortfall = miss
        .filter(|_| winner.is_none())
        .map(NearestMiss::shortfall);
    let answer =
        winner.map(|it| Answer::new(lab, it.algorithm, &it.bench, largest, &it.machine, &step));
    Ok(Sizing {
        loops,
        needs,
        answer: answer.transpose()?,
        shortfall: shortfall.transpose()?,
        too_much_to_host,
    })
}

impl NearestMiss<'_> {
    fn shortfall(self) -> Result<Shortfall, Error> {
        let (bench, design, gbps) = (self.bench, &self.design, self.saturated_line_gbps);
        Ok(Shortfall {
            algorithm: self.algorithm,
            pins: bench.pins_for(design)?,
            saturated_line_gbps: gbps,
            rate_that_holds: shortfall::rate_that_holds(&bench, design, gbps)?,
            queue_that_holds: shortfall::queue_that_holds(bench, design, gbps)?,
        })
    }
}
