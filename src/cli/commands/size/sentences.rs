//! A sizing in words.

use fwm_emulator::{Outcome, Rate};
use fwm_sizing::size::{Answer, Shortfall, Stress};

use super::report::Report;
use crate::report::machine::describe::{self, percent, time};
use crate::report::machine::state;
use crate::report::page::figure;
use crate::report::text::{counted, grouped};

impl Report<'_> {
    /// The answer, and how far it can be trusted.
    pub fn headline(&self) -> String {
        let (machine, goal) = (&self.largest.name, self.goal_in_words());
        if let Some(answer) = &self.sizing.answer {
            let shape = describe::shape(&answer.profile);
            let firmware = self.subject.firmware_name(answer.algorithm);
            let hostile = match self.hostile(answer) {
                Some(stress) => {
                    let gbps = figure(stress.line_gbps);
                    format!("On hostile payloads that machine sustains {gbps} Gbit/s.")
                }
                None => {
                    "Hostile payloads were not tried: they are made from the patterns.".to_owned()
                }
            };
            let range = self.range(answer);
            return format!(
                "{machine} holds {goal} on {shape}, running {firmware}.{range} {hostile}"
            );
        }
        if let Some(run) = &self.sizing.too_much_to_host {
            return format!(
                "{machine} cannot hold {goal}: the firmware {}. No number of engines changes that.",
                sends(run)
            );
        }
        let shortfall = self.sizing.shortfall.as_ref();
        let nearest = shortfall.map(|it| self.subject.firmware_name(it.algorithm));
        let why = (self.candidates())
            .find(|candidate| nearest.is_none_or(|name| name == candidate.algorithm))
            .and_then(|it| Some(format!(" With {}, {}", it.algorithm, it.obstacle?)));
        let (shape, why) = (describe::shape(self.largest), why.unwrap_or_default());
        let remedies = shortfall.map(|it| self.remedies(it)).unwrap_or_default();
        format!("{machine} cannot hold {goal}, even on {shape}.{remedies}{why}")
    }

    /// The rate on hostile payloads. Without patterns there is none: the payloads were only zeros.
    pub fn hostile<'a>(&self, answer: &'a Answer) -> Option<&'a Stress> {
        (!self.subject.lab.patterns().is_empty()).then_some(&answer.hostile_payloads)
    }

    fn goal_in_words(&self) -> String {
        let goal = self.goal;
        let rate = match goal.rate {
            Rate::Line(bits) => gigabits(bits),
            _ => "the capture's own rate".to_owned(),
        };
        let terms = [
            (goal.headroom > 0.0).then(|| format!("{} headroom", as_given(goal.headroom))),
            (goal.loss > 0.0).then(|| format!("at most {} loss", as_given(goal.loss))),
            goal.to_host
                .map(|share| format!("at most {} to the host", as_given(share))),
            goal.p99_ns
                .map(|limit| format!("p99 within {}", time(limit))),
        ];
        let terms: Vec<_> = terms.into_iter().flatten().collect();
        match terms.is_empty() {
            true => rate,
            false => format!("{rate} with {}", terms.join(" and ")),
        }
    }

    /// The fewest and the most engines under the other assumptions.
    fn range(&self, answer: &Answer) -> String {
        let needs = || {
            let others = answer.assumptions.iter().map(|case| case.engines);
            others.chain([Some(answer.profile.engines)])
        };
        let fewest = needs().flatten().min().unwrap_or_default();
        let most = needs().try_fold(0, |most, engines| Some(most.max(engines?)));
        if answer.assumptions.is_empty() {
            String::new()
        } else if most == Some(fewest) {
            " No other assumption that was tried changes the engines.".to_owned()
        } else {
            format!(
                " Under other assumptions it needs from {fewest} to {}.",
                self.engines(most)
            )
        }
    }

    /// A number of engines. `None` stands for more than the profile has.
    pub fn engines(&self, engines: Option<u32>) -> String {
        match engines {
            Some(engines) => counted(engines, "engine"),
            None => format!("more than {}", counted(self.largest.engines, "engine")),
        }
    }

    fn remedies(&self, shortfall: &Shortfall) -> String {
        let rate = match shortfall.rate_that_holds {
            Some(bits) if self.goal.headroom > 0.0 => {
                format!("It holds {} with no headroom.", gigabits(bits))
            }
            Some(bits) => format!("It holds {}.", gigabits(bits)),
            None => "No lower rate meets the goal.".to_owned(),
        };
        let queue = match shortfall.queue_that_holds {
            Some(queue) => format!(
                "A queue of {}, in place of {}, would do.",
                counted(queue, "packet"),
                grouped(self.largest.queue)
            ),
            None => format!(
                "A longer queue, of up to {}, would not do; saturated, it sustains {} Gbit/s.",
                counted(Shortfall::LONGEST_QUEUE, "packet"),
                figure(shortfall.saturated_line_gbps)
            ),
        };
        format!(" {rate} {queue}")
    }

    /// How a run fell short of the goal, and what was saturated.
    pub fn failure(&self, run: &Outcome) -> String {
        if self.goal.sends_too_much(run) {
            return format!("{}, and it {}.", drops(run), sends(run));
        }
        let growth = match self.goal.is_met_by(run) {
            true => ", but its queue or its loss would grow in a longer run",
            false => "",
        };
        let p99 = time(run.latency_ns.p99);
        format!("{}, p99 {p99}{growth}. {}", drops(run), run.bottleneck)
    }

    pub fn facts(&self, answer: &Answer) -> Vec<(&'static str, String)> {
        let run = &answer.outcome;
        let hits = match self.goal.verify {
            _ if self.account.is_some() => "",
            true => "; every hit equals the host's",
            false => "; the hits were not checked: see --verify",
        };
        let (queued, p99) = (grouped(run.queue_peak), time(run.latency_ns.p99));
        let confirmed = format!(
            "{}, at most {queued} queued, p99 {p99}; it holds for ten times as long{hits}",
            drops(run)
        );
        let saturated = |gbps: f64| format!("{} Gbit/s on the line", figure(gbps));
        let one_fewer = match (&answer.one_fewer, answer.one_fewer_saturated_line_gbps) {
            (Some(run), Some(gbps)) => {
                format!("saturated at {}; {}", saturated(gbps), self.failure(run))
            }
            _ => "there is no smaller machine".to_owned(),
        };
        let homes = run.memories.iter().filter_map(|memory| {
            let read = run
                .tables
                .iter()
                .filter(|table| table.memory == memory.name && table.reads > 0);
            let names: Vec<_> = read.map(|table| &*table.name).collect();
            (!names.is_empty()).then(|| format!("{}: {}", memory.name, names.join(", ")))
        });
        let placement = homes.reduce(|all, home| all + "; " + &home);
        let stress = |stress: &Stress| {
            let (line, packets) = (
                saturated(stress.line_gbps),
                figure(stress.packets_per_second),
            );
            let to_host = (stress.to_host_share).map_or(String::new(), |share| {
                format!(", {} to the host", percent(share))
            });
            format!(
                "at most {line}, {packets} packets/s{to_host} ({})",
                stress.payloads
            )
        };
        let mut facts = vec![
            ("Confirmed", confirmed),
            ("Saturated", saturated(answer.saturated_line_gbps)),
            ("One engine fewer", one_fewer),
            (
                "Placement",
                placement.unwrap_or_else(|| "no table is read".to_owned()),
            ),
            ("Private memory", describe::private_memory(run)),
            ("64-byte frames", stress(&answer.shortest_frames)),
        ];
        facts.extend(
            self.hostile(answer)
                .map(|it| ("Hostile payloads", stress(it))),
        );
        facts.extend(state::facts(run));
        if answer.sensitivity.is_empty() {
            let why = "not tried: the profile marks none as assumed";
            facts.push(("Other latencies", why.to_owned()));
        }
        facts
    }
}

/// `none of 500 packets dropped`, or `2 of 500 packets dropped (0.400%)`.
fn drops(run: &Outcome) -> String {
    let packets = counted(run.packets, "packet");
    match run.dropped {
        0 => format!("none of {packets} dropped"),
        dropped => {
            let share = percent(dropped as f64 / run.packets as f64);
            format!("{} of {packets} dropped ({share})", grouped(dropped))
        }
    }
}

fn sends(run: &Outcome) -> String {
    format!(
        "sends {} of the frames to the host",
        percent(run.to_host_share())
    )
}

fn gigabits(bits_a_second: u64) -> String {
    format!("{} Gbit/s", bits_a_second as f64 / 1e9)
}

/// A share as a percentage with the user's own digits. An `f32` hides the error of scaling it.
fn as_given(share: f64) -> String {
    format!("{}%", (100.0 * share) as f32)
}
