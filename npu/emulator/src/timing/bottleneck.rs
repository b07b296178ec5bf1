//! Says in one sentence what held a run back.

use super::Timer;
use super::congestion::{Period, Suspect};
use crate::Rate;
use crate::queueing::Resource;

/// A machine that is congested for this share of the time is so throughout, and a resource that
/// leads for this share of the congestion does so throughout.
const THROUGHOUT: f64 = 0.85;

/// A machine that uses this share of something has no more to give.
const AT_THE_LIMIT: f64 = 0.97;

/// How a machine copes with its input when that is repeated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    KeepsUp,
    /// It may be a little too slow, by less than the measurement can tell.
    AtTheLimit,
    FallsBehind,
}

impl Timer<'_> {
    /// The pace of a machine that has kept up so far.
    pub(super) fn pace_without_drops(&mut self) -> Pace {
        self.congestion.note(self.period(), false);
        let Period { cycles, work, .. } = self.period();
        let engines = (work.busy + work.held) / f64::from(self.profile.engines);
        let channels =
            (0..self.tiers.len()).map(|tier| self.congestion.network.channel_cycles(&work, tier));
        let most_used = channels.fold(engines.max(self.congestion.cycles()), f64::max);
        match most_used >= AT_THE_LIMIT * cycles {
            true => Pace::AtTheLimit,
            false => Pace::KeepsUp,
        }
    }

    /// The sentence for a run that has come this far. `dropped` is of the input as it was given.
    pub(super) fn bottleneck(&mut self, dropped: u64, pace: Pace) -> String {
        if self.totals.offered.packets == 0 {
            return "No packet arrived, so nothing held the machine back.".to_owned();
        }
        let totals = self.period();
        self.congestion.note(totals.clone(), false);
        self.congestion.end_slice();
        let congestion = &self.congestion;
        let suspect = congestion.bottleneck(&totals);
        let limit = match congestion.has_evidence() {
            true => format!(
                "{}: {}",
                self.name(suspect.resource),
                self.evidence(suspect)
            ),
            false => self.name(suspect.resource),
        };
        let is_always_congested = congestion.judged.cycles >= THROUGHOUT * self.now as f64;
        if self.rate == Rate::Max || dropped > 0 && is_always_congested {
            format!("The bottleneck is {limit}.")
        } else if dropped > 0 {
            format!(
                "The queue overflows where the traffic is dense or costly; there the bottleneck is {limit}."
            )
        } else if pace == Pace::AtTheLimit {
            format!(
                "The machine is at its limit, and a longer run may drop packets: the bottleneck is {limit}."
            )
        } else if pace == Pace::FallsBehind {
            format!(
                "The machine falls behind, and a longer run may drop packets: the bottleneck is {limit}."
            )
        } else if congestion.has_evidence() {
            format!("The machine drops nothing; where it is full, its tightest limit is {limit}.")
        } else {
            format!("The machine drops nothing; under more load, its tightest limit is {limit}.")
        }
    }

    fn name(&self, resource: Resource) -> String {
        let memory = |tier: usize| self.profile.tiers()[tier].0;
        match resource {
            Resource::EngineTime => "engine time".to_owned(),
            Resource::Bandwidth(tier) => format!("the bandwidth of {}", memory(tier)),
            Resource::Latency(tier) => format!("the latency of {}", memory(tier)),
            Resource::Order => "the order of flows".to_owned(),
        }
    }

    /// What was measured while the suspect was the bottleneck.
    fn evidence(&self, suspect: &Suspect) -> String {
        let all = &self.congestion.judged;
        let leading_share = suspect.leading.cycles / all.cycles;
        // A resource can be second in every slice, and still be first over all of them.
        let (period, when) = if leading_share == 0.0 || leading_share >= THROUGHOUT {
            (all, String::new())
        } else {
            let when = format!("in {} of the congested time, ", percent(leading_share));
            (&suspect.leading, when)
        };
        let Period { cycles, work, .. } = period;
        let of_engines = |part: f64| part / (cycles * f64::from(self.profile.engines));
        let (busy, held) = (of_engines(work.busy), of_engines(work.held));
        let waiting = percent(1.0 - busy - held);
        let measured = match suspect.resource {
            Resource::EngineTime if held < 0.005 => {
                format!("the engines are {} busy", percent(busy))
            }
            Resource::EngineTime => {
                let nearby = match self.profile.cache.is_empty() {
                    true => "local memory",
                    false => "caches",
                };
                // Counters run a little ahead of the clock, so their sum can pass the whole.
                let [busy, held] = [busy.min(1.0 - held), held].map(percent);
                format!("the engines are {busy} busy, and {held} blocked on {nearby}")
            }
            Resource::Bandwidth(tier) => {
                let load = percent(self.congestion.network.channel_cycles(work, tier) / cycles);
                format!("its channels are {load} loaded, and the engines are {waiting} stalled")
            }
            Resource::Order => {
                let asleep = percent(period.order_wait / (cycles * self.congestion.contexts));
                format!(
                    "contexts spend {asleep} of their time waiting for an earlier packet of their flow"
                )
            }
            Resource::Latency(_) => {
                let contexts = match self.profile.contexts {
                    1 => "one context".to_owned(),
                    contexts => format!("{contexts} contexts"),
                };
                format!("with {contexts} each, the engines are {waiting} stalled")
            }
        };
        when + &measured
    }
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share.clamp(0.0, 1.0))
}
