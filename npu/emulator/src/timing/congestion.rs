//! Finds what limits the machine in the periods when every context has a packet.
//!
//! Means over a whole run mislead: a memory that is saturated in one burst of traffic has a low
//! mean load. So the congested time is cut into slices, and for each the queueing model estimates
//! the time that would be saved if one resource were twice as good.

use crate::Profile;
use crate::queueing::{Network, Resource, Work};

/// A slice has as many packets as the machine has contexts, and at least so many.
const LEAST_SLICE: u64 = 64;

/// Some time, and what the machine did in it.
#[derive(Clone, Debug)]
pub(super) struct Period {
    pub cycles: f64,
    pub packets: f64,
    /// The cycles for which contexts waited for their turn in an ordered section.
    pub order_wait: f64,
    pub work: Work,
}

impl Period {
    fn none(memories: usize) -> Self {
        Self {
            cycles: 0.0,
            packets: 0.0,
            order_wait: 0.0,
            work: Work::none(memories),
        }
    }

    /// Adds `other`, so many times over.
    fn add(&mut self, other: &Self, times: f64) {
        self.cycles += times * other.cycles;
        self.packets += times * other.packets;
        self.order_wait += times * other.order_wait;
        self.work.add(&other.work, times);
    }
}

/// A resource that may be the bottleneck.
#[derive(Clone, Debug)]
pub(super) struct Suspect {
    pub resource: Resource,
    /// The cycles that would have been saved if it were twice as good.
    saved: f64,
    /// The sum of the slices in which no other resource would have saved more.
    pub leading: Period,
}

#[derive(Clone, Debug)]
pub(super) struct Congestion {
    pub network: Network,
    suspects: Vec<Suspect>,
    slice_packets: u64,
    /// Those of all engines.
    pub contexts: f64,
    /// While the machine is congested, its totals when they were last added to `slice`.
    since: Option<Period>,
    slice: Period,
    /// The sum of the slices that have been judged.
    pub judged: Period,
}

impl Congestion {
    pub fn new(profile: &Profile) -> Self {
        let (network, tiers) = (Network::of(profile), profile.tiers());
        let shared = (0..tiers.len()).filter(|tier| !tiers[*tier].1.local);
        let of_memories =
            shared.flat_map(|tier| [Resource::Bandwidth(tier), Resource::Latency(tier)]);
        let none = Period::none(tiers.len());
        let suspects = [Resource::EngineTime]
            .into_iter()
            .chain(of_memories)
            .chain([Resource::Order])
            .map(|resource| Suspect {
                resource,
                saved: 0.0,
                leading: none.clone(),
            });
        Self {
            suspects: suspects.collect(),
            network,
            slice_packets: LEAST_SLICE.max((profile.engines * profile.contexts).into()),
            contexts: (profile.engines * profile.contexts).into(),
            since: None,
            slice: none.clone(),
            judged: none,
        }
    }

    /// Whether [`note`](Self::note) has anything to do, now that `scanned` packets have ended.
    #[inline]
    pub fn is_due(&self, is_congested: bool, scanned: u64) -> bool {
        match &self.since {
            Some(since) => !is_congested || scanned - since.packets as u64 >= self.slice_packets,
            None => is_congested,
        }
    }

    /// Takes in the machine's totals from the start of the run, and whether it is congested now.
    pub fn note(&mut self, totals: Period, is_congested: bool) {
        if let Some(since) = self.since.take() {
            self.slice.add(&totals, 1.0);
            self.slice.add(&since, -1.0);
        }
        self.since = is_congested.then_some(totals);
        if self.slice.packets >= self.slice_packets as f64 {
            self.end_slice();
        }
    }

    /// Judges the congestion that has been noted since the last slice.
    pub fn end_slice(&mut self) {
        let none = Period::none(self.slice.work.memories.len());
        let slice = &std::mem::replace(&mut self.slice, none);
        if slice.cycles <= 0.0 || slice.packets == 0.0 || slice.work.busy <= 0.0 {
            return;
        }
        let network = self.network.fitted(&slice.work, slice.cycles);
        let estimate = network.cycles(&slice.work);
        // Waits for order cost only the time in which the other contexts could not fill the gap.
        let lost_to_order = match slice.order_wait > 0.0 {
            true => (slice.cycles - self.network.cycles(&slice.work))
                .clamp(0.0, slice.order_wait / self.contexts),
            false => 0.0,
        };
        let (mut leader, mut most) = (0, 0.0);
        for (index, suspect) in self.suspects.iter_mut().enumerate() {
            let relieved = network.relieved(suspect.resource).cycles(&slice.work);
            let saved = match suspect.resource {
                Resource::Order => lost_to_order,
                _ => (slice.cycles - lost_to_order) * (1.0 - relieved / estimate),
            };
            suspect.saved += saved;
            if saved > most {
                (leader, most) = (index, saved);
            }
        }
        self.suspects[leader].leading.add(slice, 1.0);
        self.judged.add(slice, 1.0);
    }

    /// The congested time that has been noted.
    pub fn cycles(&self) -> f64 {
        self.judged.cycles + self.slice.cycles
    }

    /// Whether any packet ended while the machine was congested.
    pub fn has_evidence(&self) -> bool {
        self.judged.cycles > 0.0
    }

    /// The resource whose relief would save most. A machine that was never congested is
    /// judged by `totals`, as if all that work had come at once.
    pub fn bottleneck(&self, totals: &Period) -> &Suspect {
        let saved = |suspect: &Suspect| match self.has_evidence() {
            true => suspect.saved,
            false => -self.network.relieved(suspect.resource).cycles(&totals.work),
        };
        let most = self
            .suspects
            .iter()
            .rev()
            .max_by(|a, b| saved(a).total_cmp(&saved(b)));
        most.expect("the engines are always a suspect")
    }
}
