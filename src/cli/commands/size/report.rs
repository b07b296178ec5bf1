//! A sizing as JSON and CSV.

use fwm_emulator::{Outcome, Profile, Rate};
use fwm_sizing::size::{Assumption, Goal, Need, Sensitivity, Sizing, Stress};
use serde::Serialize;

use super::Args;
use crate::emulation::Subject;
use crate::emulation::sensor::{Account, LABELS};
use crate::report::csv;
use crate::report::machine::state;

pub struct Report<'a> {
    pub args: &'a Args,
    /// With `--detect`, that of one pass over the inputs.
    pub account: Option<&'a Account>,
    pub goal: &'a Goal,
    pub subject: &'a Subject,
    pub largest: &'a Profile,
    pub sizing: &'a Sizing,
}

/// The JSON report. The fields about the chosen machine are null if none suffices.
#[derive(Serialize)]
pub struct Json<'a> {
    machine: &'a str,
    rate: String,
    p99_ns: Option<f64>,
    loss: f64,
    headroom: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    to_host: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    detection: Option<&'a Account>,
    mix: Option<u64>,
    answer: String,
    engines: Option<u32>,
    contexts: Option<u32>,
    algorithm: Option<&'a str>,
    emulate_args: Vec<String>,
    command: Option<String>,
    loops: u32,
    candidates: Vec<Candidate<'a>>,
    saturated_line_gbps: Option<f64>,
    shortest_frames: Option<&'a Stress>,
    hostile_payloads: Option<&'a Stress>,
    sensitivity: &'a [Sensitivity],
    assumptions: &'a [Assumption],
    run: Option<&'a Outcome>,
    one_fewer: Option<&'a Outcome>,
    shortfall: Option<Shortfall<'a>>,
}

#[derive(Serialize)]
pub struct Candidate<'a> {
    pub algorithm: &'a str,
    pub engines: Option<u32>,
    /// Why no machine suffices, if none does.
    pub obstacle: Option<String>,
}

/// What the largest machine can do, if none suffices.
#[derive(Serialize)]
struct Shortfall<'a> {
    algorithm: &'a str,
    /// Each is a value for `--place`.
    place: Vec<String>,
    saturated_line_gbps: f64,
    /// As `--rate` takes it.
    rate_that_holds: Option<String>,
    queue_that_holds: Option<u32>,
}

impl Report<'_> {
    pub fn json(&self) -> Json<'_> {
        let answer = self.sizing.answer.as_ref();
        Json {
            machine: &self.largest.name,
            rate: self.args.rate.to_string(),
            p99_ns: self.args.p99,
            loss: self.goal.loss,
            headroom: self.goal.headroom,
            to_host: self.goal.to_host,
            detection: self.account,
            mix: self.args.mix.mix,
            answer: self.headline(),
            engines: answer.map(|answer| answer.profile.engines),
            contexts: answer.map(|answer| answer.profile.contexts),
            algorithm: answer.map(|answer| self.subject.firmware_name(answer.algorithm)),
            emulate_args: answer
                .map(|answer| self.further_options(answer))
                .unwrap_or_default(),
            command: answer.map(|answer| self.command(answer)),
            loops: self.sizing.loops,
            candidates: self.candidates().collect(),
            saturated_line_gbps: answer.map(|answer| answer.saturated_line_gbps),
            shortest_frames: answer.map(|answer| &answer.shortest_frames),
            hostile_payloads: answer.map(|answer| &answer.hostile_payloads),
            sensitivity: answer.map_or(&[], |answer| &answer.sensitivity),
            assumptions: answer.map_or(&[], |answer| &answer.assumptions),
            run: answer.map(|answer| &answer.outcome),
            one_fewer: answer.and_then(|answer| answer.one_fewer.as_ref()),
            shortfall: self.sizing.shortfall.as_ref().map(|shortfall| Shortfall {
                algorithm: self.subject.firmware_name(shortfall.algorithm),
                place: shortfall
                    .pins
                    .iter()
                    .map(|(table, memory)| format!("{table}={memory}"))
                    .collect(),
                saturated_line_gbps: shortfall.saturated_line_gbps,
                rate_that_holds: shortfall
                    .rate_that_holds
                    .map(|bits| Rate::Line(bits).to_string()),
                queue_that_holds: shortfall.queue_that_holds,
            }),
        }
    }

    /// A row for each algorithm. Only the chosen one has contexts and a command.
    pub fn csv(&self) -> String {
        let run = self.run().filter(|run| run.has_state());
        let of_state = run
            .iter()
            .flat_map(|run| state::METRICS.map(|(name, value)| (name, value(run))));
        let (more_columns, more_cells): (Vec<_>, Vec<_>) = of_state.unzip();
        let columns = [
            "version",
            "machine",
            "rate",
            "algorithm",
            "engines",
            "contexts",
            "command",
            "obstacle",
        ];
        let header = csv::record(columns.into_iter().chain(more_columns));
        let rows = self.candidates().map(
            |Candidate {
                 algorithm,
                 engines,
                 obstacle,
             }| {
                let chosen = self
                    .sizing
                    .answer
                    .as_ref()
                    .filter(|answer| self.subject.firmware_name(answer.algorithm) == algorithm);
                let cells = [
                    Some("1".to_owned()),
                    Some(self.largest.name.clone()),
                    Some(self.args.rate.to_string()),
                    Some(algorithm.to_owned()),
                    engines.map(|engines| engines.to_string()),
                    chosen.map(|answer| answer.profile.contexts.to_string()),
                    chosen.map(|answer| self.command(answer)),
                    obstacle,
                ];
                let cells = cells.map(Option::unwrap_or_default);
                csv::record(cells.iter().chain(&more_cells))
            },
        );
        header + &rows.collect::<String>()
    }

    pub fn labels(&self) -> state::Labels {
        self.account.map_or_else(Default::default, |_| LABELS)
    }

    /// The confirming run, or else that of the algorithm that comes nearest on the largest machine.
    pub fn run(&self) -> Option<&Outcome> {
        let Some(shortfall) = &self.sizing.shortfall else {
            let confirming = self.sizing.answer.as_ref().map(|answer| &answer.outcome);
            return confirming.or(self.sizing.too_much_to_host.as_deref());
        };
        self.sizing
            .needs
            .iter()
            .find_map(|(algorithm, need)| match need {
                Need::More(run) if *algorithm == shortfall.algorithm => Some(&**run),
                _ => None,
            })
    }

    pub fn candidates(&self) -> impl Iterator<Item = Candidate<'_>> {
        self.sizing.needs.iter().map(|(algorithm, need)| {
            let (engines, obstacle) = match need {
                Need::Engines(engines) => (Some(*engines), None),
                Need::More(run) => (None, Some(self.failure(run))),
                Need::Room(why) => (None, Some(format!("{why}."))),
            };
            Candidate {
                algorithm: self.subject.firmware_name(*algorithm),
                engines,
                obstacle,
            }
        })
    }
}
