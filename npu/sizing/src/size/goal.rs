//! What a machine must achieve.

use fwm_emulator::{Outcome, Rate};

use crate::Error;

/// What the machine must achieve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Goal {
    /// The rate that it must hold. [`Rate::Max`] is refused.
    pub rate: Rate,
    /// The most that its 99th percentile of latency may be.
    pub p99_ns: Option<f64>,
    /// The share of the packets that it may drop, from 0 to under 1.
    pub loss: f64,
    /// The share by which a line rate is raised before anything is tried: 0.2 makes 10 Gbit/s 12.
    pub headroom: f64,
    /// The greatest share of the frames, from 0 to 1, that firmware with state may send to the host.
    pub to_host: Option<f64>,
    /// Tables, each with the memory that must hold it.
    pub pins: Vec<(String, String)>,
    /// Whether its hits must equal the host's. They must by default.
    pub verify: bool,
}

impl Goal {
    /// No drops at `rate`.
    pub fn new(rate: Rate) -> Self {
        Self {
            rate,
            p99_ns: None,
            loss: 0.0,
            headroom: 0.0,
            to_host: None,
            pins: Vec::new(),
            verify: true,
        }
    }

    /// The rate with its headroom, at which machines are tried.
    pub fn tried_rate(&self) -> Rate {
        match self.rate {
            Rate::Line(bits) => Rate::Line((bits as f64 * (1.0 + self.headroom)).round() as u64),
            rate => rate,
        }
    }

    /// Whether a run at the [tried rate](Self::tried_rate) met it. A machine holds only if longer
    /// runs do too.
    pub fn is_met_by(&self, outcome: &Outcome) -> bool {
        outcome.dropped <= self.most_drops(outcome.packets)
            && self
                .p99_ns
                .is_none_or(|limit| outcome.latency_ns.p99 <= limit)
            && !self.sends_too_much(outcome)
    }

    /// Whether a run sent more frames to the host than [`to_host`](Self::to_host) allows.
    pub fn sends_too_much(&self, outcome: &Outcome) -> bool {
        // A share that equals the limit is allowed, however the two were rounded.
        self.to_host
            .is_some_and(|limit| outcome.to_host_share() > limit * (1.0 + 1e-12))
    }

    /// How many of so many packets may be dropped.
    pub(super) fn most_drops(&self, packets: u64) -> u64 {
        (self.loss * packets as f64) as u64
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let problem = if self.rate == Rate::Max {
            "at the rate `max` no machine drops anything: give a line rate or `capture`"
        } else if !(0.0..1.0).contains(&self.loss) {
            "the loss must be from 0% to under 100%"
        } else if self
            .to_host
            .is_some_and(|share| !(0.0..=1.0).contains(&share))
        {
            "the host's share must be from 0% to 100%"
        } else if !(0.0..=10.0).contains(&self.headroom) {
            "the headroom must be from 0% to 1,000%"
        } else if self.headroom > 0.0 && self.rate == Rate::Capture {
            "headroom raises a line rate, and `capture` is none: give one, such as 10G"
        } else {
            return Ok(());
        };
        Err(Error::Request(problem.into()))
    }
}
