//! Confirms the machine that a search chose, and finds how far it can be trusted.

use fwm_emulator::{Frame, Outcome, Placement, Profile, Rate, Timer};
use fwm_rivals::Algorithm;
use serde::Serialize;

use super::search::{Bench, Search, Variant};
use super::{Candidate, Goal, stress};
use crate::{Error, Lab, Traffic, Verifier, traffic};

/// The frames that each context gets in a run of the shortest frames, and of hostile ones.
const STRESS_FRAMES: (usize, usize) = (100, 4);

/// The smallest machine that meets a goal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The machine: the fewest engines, and the fewest contexts with which they do so placed.
    pub profile: Profile,
    /// The pins that give its placement. They are the goal's, if the default rule does the rest.
    pub pins: Vec<(String, String)>,
    /// The full run that confirms it, in which every hit was checked against the host's.
    pub outcome: Outcome,
    /// The full run with one engine fewer and all the contexts there are, unless that leaves none.
    pub one_fewer: Option<Outcome>,
    /// The most that it sustains on 64-byte frames.
    pub shortest_frames: Stress,
    /// The most that it sustains on the worst of some payloads built to defeat the filter.
    pub hostile_payloads: Stress,
    /// The answers with the assumed latencies halved and doubled. Empty if none is assumed.
    pub sensitivity: Vec<Sensitivity>,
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
}

/// The answer under other latencies, with the same algorithm and placement.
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
    pub(super) const STEPS: u64 = 4;

    pub(super) fn new(
        candidate: &Candidate,
        lab: &Lab,
        largest: &Profile,
        traffic: &dyn Traffic,
        goal: &Goal,
        step: &dyn Fn(),
    ) -> Result<Self, Error> {
        let bench = Bench {
            program: &candidate.program,
            traffic,
            goal,
        };
        let (engines, found) = candidate.search.answer().expect("only a success is chosen");
        let roomy = Variant {
            contexts: largest.contexts,
            ..found.clone()
        };

        step();
        let variant = fewest_contexts(bench, largest, found, engines)?;
        let profile = variant.profile(largest, engines);

        step();
        let mut timers = vec![bench.timer(largest, &variant, engines)?];
        if engines > 1 {
            timers.push(bench.timer(largest, &roomy, engines - 1)?);
        }
        let verifier = Verifier::new(&candidate.image.image())?;
        let mut runs = traffic::run(
            bench.program,
            traffic,
            timers,
            Some(&|frame, hits| verifier.check(frame, hits)),
        )?;

        step();
        let contexts = (engines * variant.contexts) as usize;
        let stress =
            |(payloads, frames)| sustained(bench, &profile, &variant.placement, payloads, &frames);
        let shortest = stress::shortest_frames(traffic, STRESS_FRAMES.0 * contexts)?;
        let shortest_frames = stress(("18 bytes each, cut from the traffic", shortest))?;
        let hostile = stress::hostile_frames(lab.patterns(), STRESS_FRAMES.1 * contexts);
        let mut hostile: Vec<_> = hostile.into_iter().map(stress).collect::<Result<_, _>>()?;
        hostile.sort_by(|a, b| a.gbps.total_cmp(&b.gbps));

        step();
        let mut variants = vec![roomy, found.clone()];
        variants.dedup();
        Ok(Self {
            algorithm: candidate.algorithm,
            outcome: runs.remove(0),
            one_fewer: runs.pop(),
            shortest_frames,
            hostile_payloads: hostile.remove(0),
            sensitivity: sensitivity(bench, largest, &variants, engines)?,
            pins: if variant.placement == candidate.default {
                goal.pins.clone()
            } else {
                variant.placement.pins()
            },
            profile,
        })
    }
}

fn fewest_contexts(
    bench: Bench<'_>,
    largest: &Profile,
    found: &Variant,
    engines: u32,
) -> Result<Variant, Error> {
    let with = |contexts| Variant {
        contexts,
        ..found.clone()
    };
    let timer = |contexts| {
        Ok(bench
            .timer(largest, &with(contexts), engines)?
            .give_up_at_first_drop())
    };
    let outcomes = bench.run(
        (1..found.contexts)
            .map(timer)
            .collect::<Result<_, Error>>()?,
    )?;
    let fewest = (1..)
        .zip(&outcomes)
        .find(|(_, outcome)| bench.goal.is_met_by(outcome));
    Ok(with(
        fewest.map_or(found.contexts, |(contexts, _)| contexts),
    ))
}

fn sustained(
    bench: Bench<'_>,
    profile: &Profile,
    placement: &Placement,
    payloads: &'static str,
    frames: &Vec<Frame>,
) -> Result<Stress, Error> {
    let timer = Timer::new(bench.program, profile, placement, Rate::Max)?;
    let Outcome {
        gbps,
        line_gbps,
        packets_per_second,
        ..
    } = traffic::run(bench.program, frames, vec![timer], None)?.remove(0);
    Ok(Stress {
        payloads,
        gbps,
        line_gbps,
        packets_per_second,
    })
}

fn sensitivity(
    bench: Bench<'_>,
    largest: &Profile,
    variants: &[Variant],
    engines: u32,
) -> Result<Vec<Sensitivity>, Error> {
    let factors = [0.5, 2.0];
    let profiles = factors.map(|factor| largest.with_assumed_latencies_times(factor));
    if profiles.iter().all(|profile| profile == largest) {
        return Ok(Vec::new());
    }
    let [faster, slower] = profiles;
    let near = |offsets: [i32; 4]| {
        offsets
            .map(|offset| engines.saturating_add_signed(offset))
            .into()
    };
    let mut searches = [
        Search::new(faster, variants.to_vec(), near([-3, -2, -1, 0])),
        Search::new(slower, variants.to_vec(), near([-1, 0, 1, 2])),
    ];
    bench.finish(&mut searches)?;
    let answers = searches
        .iter()
        .map(|search| search.answer().map(|(engines, _)| engines));
    Ok(factors
        .into_iter()
        .zip(answers)
        .map(|(latency_factor, engines)| Sensitivity {
            latency_factor,
            engines,
        })
        .collect())
}
