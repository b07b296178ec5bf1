//! What a run measured. Every figure is the model's.

use std::ops::Range;

use serde::Serialize;

use crate::{PrivateMemory, TimestampRepairs};

/// The result of timing some packets on one machine.
///
/// The three rates are *sustained*: they are those of the input repeated without end, with no
/// time spent filling the machine or draining it. [`bottleneck`](Self::bottleneck) is about that
/// run too. All else describes the input as it was given.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Frames offered, those with no payload included.
    pub packets: u64,
    /// Frames that a context took.
    pub scanned: u64,
    /// Frames that found the queue full.
    pub dropped: u64,
    /// Payload bytes scanned.
    pub payload_bytes: u64,
    /// Payloads that took more than one DMA transfer.
    pub oversize_payloads: u64,
    /// Hits posted.
    pub hits: u64,
    /// The time from the first arrival to the end of the last scan.
    pub cycles: u64,
    /// The same time in seconds.
    pub seconds: f64,
    /// Instructions executed for the scanned packets.
    pub instructions: u64,
    /// Instructions that the code store holds.
    pub code_size: u32,
    /// Payload scanned, in Gbit/s.
    pub gbps: f64,
    /// `payload_bytes` over `seconds`, in Gbit/s. Filling and draining count, so it is low for a
    /// short input.
    pub whole_run_gbps: f64,
    /// The Ethernet rate of the scanned frames, with preamble, check sequence and gap.
    pub line_gbps: f64,
    /// Frames scanned a second.
    pub packets_per_second: f64,
    /// Busy and stalled engine cycles for each payload byte.
    pub cycles_per_byte: f64,
    /// Instructions for each payload byte.
    pub instructions_per_byte: f64,
    /// The time from a packet's arrival to the end of its scan.
    pub latency_ns: Latency,
    /// The most packets that were in the queue at once.
    pub queue_peak: u32,
    /// The queue's depth over time. For each of some equal intervals: its start in nanoseconds,
    /// and the greatest depth in it.
    #[serde(skip)]
    pub queue_depth: Vec<(f64, u32)>,
    /// Each engine's time.
    pub engines: Vec<EngineUse>,
    /// Each memory's traffic, fastest first.
    pub memories: Vec<MemoryUse>,
    /// Each cache level's look-ups, over all engines.
    pub caches: Vec<CacheUse>,
    /// Where each table was, and its reads.
    pub tables: Vec<TableUse>,
    /// The memory that is assumed for the contexts' own data.
    pub private_memory: PrivateMemory,
    /// Why no real machine is like this one. Usually there is no reason.
    pub warnings: Vec<String>,
    /// Each function's cycles, most first, if [asked for](crate::Detail::with_functions).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub functions: Vec<FunctionUse>,
    /// Where timestamps could not be followed.
    pub timestamps: TimestampRepairs,
    /// What holds the machine back, in one sentence.
    pub bottleneck: String,
    /// What each context did at the start of the run, if [asked for](crate::Timer::with_timeline).
    #[serde(skip)]
    pub timeline: Vec<Span>,
    /// Frames that firmware with state sent to the host.
    #[serde(skip)]
    pub to_host_frames: u64,
    /// The bytes of those frames, as they were captured.
    #[serde(skip)]
    pub to_host_bytes: u64,
    /// The cycles for which contexts slept until an earlier packet had left its ordered section.
    #[serde(skip)]
    pub order_wait_cycles: u64,
    /// With state, each stage's time, up to the last stage that was used.
    #[serde(skip)]
    pub stages: Vec<StageUse>,
    /// The first 64 words of the state table called [`fwm_abi::COUNTERS`], each summed over the
    /// passes. They are counted in 64 bits, so one that the firmware adds to does not wrap.
    #[serde(skip)]
    pub counters: Vec<u64>,
    /// The five fields above, if the firmware has state. Only then are they serialized.
    #[serde(flatten)]
    pub(crate) with_state: Option<WithState>,
}

/// The figures that only a run with state has.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct WithState {
    pub to_host_frames: u64,
    pub to_host_bytes: u64,
    pub order_wait_cycles: u64,
    pub stages: Vec<StageUse>,
    pub counters: Vec<u64>,
}

impl Outcome {
    /// Whether the firmware ran in the mode with state.
    pub fn has_state(&self) -> bool {
        self.with_state.is_some()
    }

    /// The share of the scanned frames that were sent to the host.
    pub fn to_host_share(&self) -> f64 {
        self.to_host_frames as f64 / self.scanned.max(1) as f64
    }

    /// Sums `part`, such as an engine's busy cycles, over the engines, as a share of all their cycles.
    pub fn engine_share(&self, part: impl Fn(&EngineUse) -> u64) -> f64 {
        let total: f64 = self.engines.iter().map(|engine| part(engine) as f64).sum();
        total / (self.cycles.max(1) as f64 * self.engines.len() as f64)
    }
}

/// Latencies in nanoseconds. Percentiles are rounded up, by at most 0.1%.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// The mean.
    pub mean: f64,
    /// The part of the mean that is spent in the queue.
    pub mean_queued: f64,
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The 99.9th percentile.
    pub p999: f64,
    /// The longest.
    pub max: f64,
    /// Points of the cumulative distribution: a share of the packets, and the latency within which
    /// that share was scanned.
    #[serde(skip)]
    pub distribution: Vec<(f64, f64)>,
}

/// How one engine spent the run. Busy, stalled and idle add up to all of it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EngineUse {
    /// Packets that it scanned.
    pub packets: u64,
    /// The share spent executing or changing context.
    pub busy: f64,
    /// The share spent with packets, but waiting for memory.
    pub stalled: f64,
    /// The share spent with no packet.
    pub idle: f64,
    /// `busy` in cycles.
    pub busy_cycles: u64,
    /// `stalled` in cycles.
    pub stalled_cycles: u64,
    /// `idle` in cycles.
    pub idle_cycles: u64,
    /// The busy cycles that went to changing context.
    pub switch_cycles: u64,
    /// The stalled cycles spent on local memory and caches. These block the whole engine, so more
    /// contexts would not help.
    pub held_cycles: u64,
    /// The stalled cycles in which every context was waiting for shared memory. More contexts
    /// might hide this latency.
    pub exposed_cycles: u64,
}

/// One memory's traffic.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MemoryUse {
    /// Its name in the profile.
    pub name: String,
    /// Whether each engine has its own.
    pub local: bool,
    /// Its capacity in bytes. Where engines or clusters have a copy each, it is that of one copy.
    pub size: u64,
    /// The bytes that tables take.
    pub used: u64,
    /// Transfers for tables and DMA, and for code and stacks if it holds them.
    pub reads: u64,
    /// Transfers to the result ring.
    pub ring_writes: u64,
    /// Words in all transfers.
    pub words: u64,
    /// The share of its channels' time in use; for local memory, of the engines' time. Where
    /// clusters have a copy each, it is the busiest one's.
    pub load: f64,
    /// The cycles that transfers took once they had a channel.
    pub service_cycles: u64,
    /// The cycles that transfers waited for a channel.
    pub queued_cycles: u64,
}

/// One cache level's look-ups.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CacheUse {
    /// Its name in the profile.
    pub name: String,
    /// Look-ups that found their line.
    pub hits: u64,
    /// Look-ups that did not.
    pub misses: u64,
}

/// Where one table was.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TableUse {
    /// Its name.
    pub name: String,
    /// Its size.
    pub bytes: u64,
    /// The memory that held it.
    pub memory: String,
    /// Loads and bursts from it. For a state table, writes and atomic adds count too.
    pub reads: u64,
}

/// One firmware function's time, without that of the functions it calls.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FunctionUse {
    /// Its name.
    pub name: String,
    /// Cycles executing.
    pub cycles: u64,
    /// Cycles for which the engine was blocked on local memory and caches.
    pub held_cycles: u64,
    /// Cycles for which contexts slept on shared memory. Others may have run meanwhile.
    pub asleep_cycles: u64,
}

/// The time that packets spent in one of the stages that firmware with state names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StageUse {
    /// Cycles executing.
    pub cycles: u64,
    /// Cycles for which the engine was blocked on local memory and caches.
    pub held_cycles: u64,
    /// Cycles for which contexts slept on shared memory. Waits for order are not included.
    pub asleep_cycles: u64,
}

/// What one context did for a while.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// The engine, from 0.
    pub engine: usize,
    /// The context, from 0.
    pub context: usize,
    /// What it did.
    pub kind: SpanKind,
    /// When.
    pub cycles: Range<u64>,
}

/// What a context can be doing. Between spans it is free, or ready to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpanKind {
    /// Waiting for DMA to bring its payload.
    Receiving,
    /// Using the engine.
    Running,
    /// Waiting for the memory at this index of [`Outcome::memories`].
    Waiting(usize),
    /// Waiting for an earlier packet with the same key to leave its ordered section.
    WaitingForOrder,
}
