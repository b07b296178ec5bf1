//! Confirms the machine that a search chose, and finds how far it can be trusted.

use fwm_emulator::{Frame, Hit, Outcome, Profile, Rate};
use fwm_rivals::Algorithm;
use serde::Serialize;

use super::assumptions::{self, Assumption, Chosen};
use super::bench::{Bench, Design, ENDURANCE, Variant};
use super::candidate::roomy;
use super::stress;
use crate::{Error, Lab, Looped, Traffic, Verifier};

/// The length of the stress runs, in frames for each context: first of 64-byte frames, then of
/// hostile ones.
const STRESS_FRAMES: (usize, usize) = (100, 4);

/// With state, the hostile frames are in so many flows for each context, so that few wait for order.
const STRESS_FLOWS: usize = 2;

/// The smallest machine that meets a goal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The machine. It has the fewest engines that meet the goal, and then the fewest contexts
    /// that do with those engines and this placement.
    pub profile: Profile,
    /// The pins that reproduce its placement. If that is the default one, they are just the goal's.
    pub pins: Vec<(String, String)>,
    /// The full run that confirms it, in which every hit was checked against the host's, unless
    /// the goal says not to. The machine has also met the goal in a run ten times as long.
    pub outcome: Outcome,
    /// The line rate that it sustains when it is saturated, in Gbit/s.
    pub saturated_line_gbps: f64,
    /// The full run with one engine fewer, and all the profile's contexts. `None` if the answer
    /// is one engine. If that run meets the goal, this is the one that is ten times as long.
    pub one_fewer: Option<Outcome>,
    /// The line rate that one engine fewer sustains when it is saturated, in Gbit/s.
    pub one_fewer_saturated_line_gbps: Option<f64>,
    /// The most that it sustains on 64-byte frames.
    pub shortest_frames: Stress,
    /// The most that it sustains on the worst of some payloads built to defeat the filter.
    pub hostile_payloads: Stress,
    /// The answers with the assumed latencies halved and doubled. Empty if none is assumed.
    pub sensitivity: Vec<Sensitivity>,
    /// The answers under each other assumption that was tried, the latencies among them.
    pub assumptions: Vec<Assumption>,
}

/// The most that a machine sustains on made-up traffic.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stress {
    /// What the payloads were.
    pub payloads: &'static str,
    /// Payload, in Gbit/s.
    pub gbps: f64,
    /// The Ethernet rate, to compare with the goal's.
    pub line_gbps: f64,
    /// Frames a second.
    pub packets_per_second: f64,
    /// The share of the frames that were sent to the host, if the firmware has state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_host_share: Option<f64>,
}

/// The answer under other latencies, with the same algorithm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// What the assumed latencies were multiplied by.
    pub latency_factor: f64,
    /// The fewest engines, unless the profile has too few.
    pub engines: Option<u32>,
}

impl Answer {
    /// How often [`Self::new`] calls `step`.
    pub(super) const STEPS: u64 = 3;

    pub(super) fn new(
        lab: &Lab,
        algorithm: Algorithm,
        bench: &Bench<'_>,
        largest: &Profile,
        (variant, design): &(Variant, Design),
        step: &dyn Fn(),
    ) -> Result<Self, Error> {
        step();
        let outcome = confirm(lab, algorithm, bench, design)?;
        let smaller = (design.profile.engines > 1)
            .then(|| {
                let variant = roomy(variant.placement.clone(), largest);
                bench.design(&variant, largest, design.profile.engines - 1)
            })
            .transpose()?;
        let saturated = bench.saturate([design].into_iter().chain(&smaller))?;
        let one_fewer = smaller
            .map(|smaller| failing_run(bench, &smaller))
            .transpose()?;

        step();
        let (shortest_frames, hostile_payloads) = stresses(bench, lab, design)?;

        step();
        let chosen = Chosen {
            variant,
            design,
            saturated_line_gbps: saturated[0].line_gbps,
            private_memory: &outcome.private_memory,
        };
        let boot = |profile: &Profile| lab.boot(algorithm, profile);
        let assumptions = assumptions::vary(bench, largest, &chosen, &boot)?;
        let sensitivity = assumptions.iter().filter_map(|case| {
            Some(Sensitivity {
                latency_factor: case.latency_factor?,
                engines: case.engines,
            })
        });
        Ok(Self {
            algorithm,
            profile: design.profile.clone(),
            pins: bench.pins_for(design)?,
            saturated_line_gbps: saturated[0].line_gbps,
            outcome,
            one_fewer,
            one_fewer_saturated_line_gbps: saturated.get(1).map(|run| run.line_gbps),
            shortest_frames,
            hostile_payloads,
            sensitivity: sensitivity.collect(),
            assumptions,
        })
    }
}

/// A trial of the design, in which the hits are checked if the goal asks for that.
fn confirm(
    lab: &Lab,
    algorithm: Algorithm,
    bench: &Bench<'_>,
    design: &Design,
) -> Result<Outcome, Error> {
    if !bench.goal.verify {
        return bench.run(design, 1);
    }
    let image = lab.image(algorithm)?;
    let verifier = Verifier::new(&image.image())?;
    let check = |frame: &Frame, hits: &mut [Hit]| verifier.check(frame, hits);
    let (traffic, timers) = (
        Looped(bench.traffic, bench.loops),
        vec![bench.timer(design, design.rate)?],
    );
    Ok(bench
        .emulation
        .run_timers(traffic.frames(), timers, Some(&check))?
        .remove(0))
}

/// A run of a design that does not hold. It is the long one if a trial hides the failure.
pub(super) fn failing_run(bench: &Bench<'_>, design: &Design) -> Result<Outcome, Error> {
    let trial = bench.run(design, 1)?;
    match bench.goal.is_met_by(&trial) {
        true => bench.run(design, ENDURANCE),
        false => Ok(trial),
    }
}

/// The most that a design sustains on the shortest frames, and on the worst hostile ones.
fn stresses(bench: &Bench<'_>, lab: &Lab, design: &Design) -> Result<(Stress, Stress), Error> {
    let sustained = |(payloads, frames): (&'static str, Vec<Frame>)| -> Result<Stress, Error> {
        let timers = vec![bench.timer(design, Rate::Max)?];
        let frames = frames.into_iter().map(Ok);
        let run = bench.emulation.run_timers(frames, timers, None)?.remove(0);
        Ok(Stress {
            payloads,
            gbps: run.gbps,
            line_gbps: run.line_gbps,
            packets_per_second: run.packets_per_second,
            to_host_share: run.has_state().then(|| run.to_host_share()),
        })
    };
    let contexts = (design.profile.engines * design.profile.contexts) as usize;
    let shortest = stress::shortest_frames(
        &Looped(bench.traffic, bench.loops),
        STRESS_FRAMES.0 * contexts,
        bench.has_state(),
    )?;
    let hostile = match bench.has_state() {
        true => stress::hostile_flows(lab.patterns(), STRESS_FLOWS * contexts),
        false => stress::hostile_frames(lab.patterns(), STRESS_FRAMES.1 * contexts),
    };
    let mut hostile: Vec<_> = hostile
        .into_iter()
        .map(sustained)
        .collect::<Result<_, _>>()?;
    hostile.sort_by(|a, b| a.gbps.total_cmp(&b.gbps));
    Ok((
        sustained(("18 bytes each, cut from the traffic", shortest))?,
        hostile.remove(0),
    ))
}
