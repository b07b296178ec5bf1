//! Estimates how long a full machine takes over some work, without simulating it.
//!
//! The machine is taken as a closed queueing network, in which contexts go back and forth
//! between their engine and the shared memories. The estimate only chooses among placements and
//! among bottlenecks. Every reported figure comes from the simulation.

use crate::{Memory, Profile};

/// The steps of the bisection, each of which halves the error.
const BISECTIONS: u32 = 14;

/// Channels with more than this load are saturated.
const SATURATED: f64 = 0.95;

/// The most that a formula is multiplied by, to fit a measurement.
const MOST_FIT: f64 = 2.0;

/// What some packets ask of the machine, in all.
#[derive(Clone, Debug)]
pub(crate) struct Work {
    /// The cycles that engines spend executing and changing context.
    pub busy: f64,
    /// The cycles for which engines are blocked on local memory and caches.
    pub held: f64,
    /// In the order of [`Profile::tiers`]. A local memory has none: its time is in `held`.
    pub memories: Vec<Transfers>,
}

/// Some transfers to or from one memory.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Transfers {
    pub count: f64,
    pub words: f64,
    /// The sum of the squares of their lengths. A few long transfers delay the others more than
    /// many short ones do.
    pub squares: f64,
    /// The cycles that they waited for a channel, if that was measured.
    pub queued: f64,
}

impl Transfers {
    /// One transfer of `bytes` bytes, which start at a word.
    pub fn one(bytes: u32, memory: &Memory) -> Self {
        let words = f64::from(bytes.div_ceil(memory.word_bytes));
        Self {
            count: 1.0,
            words,
            squares: words * words,
            queued: 0.0,
        }
    }

    /// Adds `other`, so many times over.
    pub fn add(&mut self, other: Self, times: f64) {
        self.count += times * other.count;
        self.words += times * other.words;
        self.squares += times * other.squares;
        self.queued += times * other.queued;
    }

    /// The cycles that they take, apart from any wait for a channel.
    pub fn service(&self, latency: f64, word_cycles: f64) -> f64 {
        self.count * latency + (self.words - self.count) * word_cycles
    }
}

impl Work {
    pub fn none(memories: usize) -> Self {
        Self {
            busy: 0.0,
            held: 0.0,
            memories: vec![Transfers::default(); memories],
        }
    }

    /// Adds `other`, so many times over.
    pub fn add(&mut self, other: &Self, times: f64) {
        self.busy += times * other.busy;
        self.held += times * other.held;
        for (mine, theirs) in self.memories.iter_mut().zip(&other.memories) {
            mine.add(*theirs, times);
        }
    }
}

/// Something that can hold a machine back. A memory is named by its index in [`Profile::tiers`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Resource {
    EngineTime,
    Bandwidth(usize),
    Latency(usize),
    /// Waiting for ordered sections. The estimate leaves it out, so it is measured instead.
    Order,
}

/// The figures of a machine that the estimate needs.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    engines: f64,
    contexts: u32,
    /// What the engines' own cycles are multiplied by.
    engine_time: f64,
    /// How much contexts get in each other's way at their engine: 0 if they take turns perfectly,
    /// and 1 if they come back at random.
    randomness: f64,
    stations: Vec<Station>,
}

/// One memory. If each cluster has a copy, this is the copy of a full cluster.
#[derive(Clone, Copy, Debug)]
struct Station {
    /// The share of all engines that use it.
    share: f64,
    channels: f64,
    latency: f64,
    word_cycles: f64,
    /// What the formula's time in the queue is multiplied by.
    queue_factor: f64,
}

impl Network {
    pub fn of(profile: &Profile) -> Self {
        let engines = f64::from(profile.engines);
        let station = |(_, memory): (&str, &Memory)| Station {
            share: memory
                .cluster
                .map_or(1.0, |size| (f64::from(size) / engines).min(1.0)),
            channels: memory.channels.into(),
            latency: memory.latency.into(),
            word_cycles: memory.word_cycles.into(),
            queue_factor: 1.0,
        };
        Self {
            engines,
            contexts: profile.contexts,
            engine_time: 1.0,
            randomness: 1.0,
            stations: profile.tiers().into_iter().map(station).collect(),
        }
    }

    /// The same machine, with the formulas scaled to a measurement: that the work took `duration`,
    /// and that its transfers queued for as long as it says.
    pub fn fitted(&self, work: &Work, duration: f64) -> Self {
        let mut fitted = self.clone();
        for (tier, station) in fitted.stations.iter_mut().enumerate() {
            // A saturated memory's queue says nothing about how it would behave with less load.
            let is_saturated = self.channel_cycles(work, tier) > SATURATED * duration;
            let expected = self.queued(work, tier, duration);
            if expected > 0.0 && !is_saturated {
                station.queue_factor = (work.memories[tier].queued / expected).clamp(0.0, MOST_FIT);
            }
        }
        let [orderly, random] = [0.0, 1.0].map(|randomness| {
            let measured = |tier| self.service(work, tier) + work.memories[tier].queued;
            self.with_contexts(
                work,
                (0..self.stations.len()).map(measured).sum(),
                randomness,
            )
        });
        if random > orderly {
            fitted.randomness = ((duration - orderly) / (random - orderly)).clamp(0.0, MOST_FIT);
        }
        fitted
    }

    /// The same machine, with one resource twice as good.
    pub fn relieved(&self, resource: Resource) -> Self {
        let mut better = self.clone();
        match resource {
            Resource::EngineTime => better.engine_time /= 2.0,
            Resource::Bandwidth(tier) => better.stations[tier].word_cycles /= 2.0,
            Resource::Latency(tier) => better.stations[tier].latency /= 2.0,
            Resource::Order => {}
        }
        better
    }

    /// The least time in which one memory's channels can carry their part of the work.
    pub fn channel_cycles(&self, work: &Work, tier: usize) -> f64 {
        let station = &self.stations[tier];
        work.memories[tier].words * station.share * station.word_cycles / station.channels
    }

    /// The cycles that the work takes if every context always has a packet.
    ///
    /// The sooner it is done, the busier the channels are, and the longer transfers queue. The
    /// answer is the duration at which the two agree.
    pub fn cycles(&self, work: &Work) -> f64 {
        let channels = (0..self.stations.len()).map(|tier| self.channel_cycles(work, tier));
        let mut least = channels.fold(self.engine_cycles(work, f64::INFINITY), f64::max);
        // At twice that, no channel is over half loaded, so the queues' delay is finite.
        let mut most = self.engine_cycles(work, 2.0 * least).max(2.0 * least);
        for _ in 0..BISECTIONS {
            let middle = (least + most) / 2.0;
            if self.engine_cycles(work, middle) > middle {
                least = middle;
            } else {
                most = middle;
            }
        }
        most
    }

    /// The cycles that the engines need, if the memories' load is spread over `duration`.
    fn engine_cycles(&self, work: &Work, duration: f64) -> f64 {
        let asleep = |tier| self.service(work, tier) + self.queued(work, tier, duration);
        self.with_contexts(
            work,
            (0..self.stations.len()).map(asleep).sum(),
            self.randomness,
        )
    }

    /// The cycles that the engines need, if all contexts together sleep for `asleep`.
    fn with_contexts(&self, work: &Work, asleep: f64, randomness: f64) -> f64 {
        let running = (work.busy + work.held) * self.engine_time / self.engines;
        let asleep = asleep / self.engines;
        let orderly = running.max((running + asleep) / f64::from(self.contexts));
        // Mean value analysis, which adds one context at a time.
        let (mut at_engine, mut random) = (0.0, 0.0);
        for contexts in 1..=self.contexts {
            let ready_or_running = running * (1.0 + at_engine);
            random = (ready_or_running + asleep) / f64::from(contexts);
            at_engine = ready_or_running / random.max(f64::MIN_POSITIVE);
        }
        orderly + randomness * (random - orderly)
    }

    fn service(&self, work: &Work, tier: usize) -> f64 {
        let station = &self.stations[tier];
        work.memories[tier].service(station.latency, station.word_cycles)
    }

    /// The cycles for which one memory's transfers wait for a channel, by Sakasegawa's
    /// approximation for a queue with several servers.
    fn queued(&self, work: &Work, tier: usize, duration: f64) -> f64 {
        let (station, transfers) = (&self.stations[tier], &work.memories[tier]);
        let users = self.engines * station.share * f64::from(self.contexts);
        let load = self.channel_cycles(work, tier) / duration;
        if transfers.words <= 0.0 || load <= 0.0 || users <= station.channels {
            return 0.0;
        }
        let rest_of_a_transfer = station.word_cycles * transfers.squares / (2.0 * transfers.words);
        let all_busy = load.powf((2.0 * (station.channels + 1.0)).sqrt() - 1.0);
        let each = rest_of_a_transfer * all_busy / (station.channels * (1.0 - load));
        // A context never queues behind itself, which matters when there are few.
        station.queue_factor * transfers.count * each * (1.0 - station.channels / users)
    }
}
