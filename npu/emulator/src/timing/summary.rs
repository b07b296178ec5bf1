//! Turns a finished timer's counters into an [`Outcome`].

use super::Timer;
use super::bottleneck::Pace;
use super::engine::Engine;
use super::memory::Path;
use super::steady::{Flux, Steady};
use crate::outcome::WithState;
use crate::region::Region;
use crate::{
    CacheUse, EngineUse, FunctionUse, Latency, MemoryUse, Outcome, PrivateMemory, StageUse,
    TableUse,
};

/// The shares of packets at which the latency distribution is given.
const QUANTILES: [f64; 23] = [
    0.0, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8,
    0.85, 0.9, 0.95, 0.99, 0.999, 1.0,
];

/// `amount / per`, or 0 if `per` is 0.
fn ratio(amount: f64, per: f64) -> f64 {
    if per > 0.0 { amount / per } else { 0.0 }
}

impl Timer<'_> {
    /// Finds the sustained rates, lets the packets that are still in the machine finish, and sums
    /// up the run.
    pub fn finish(mut self) -> Outcome {
        let (steady, failure) = match (!self.has_given_up()).then(|| self.steady()) {
            Some(Ok(steady)) => (steady, None),
            Some(Err(fault)) => (
                None,
                Some(format!(
                    "the rates are those of the whole run, as the firmware failed when the input was \
                 repeated, with other frames dropped: {fault}"
                )),
            ),
            None => (None, None),
        };
        self.run_while(|_, _| true);
        let cycles = self.now;
        let whole_run = Flux::of(&self.totals.scanned, cycles as f64);
        let Steady { flux, bottleneck } = steady.unwrap_or_else(|| Steady {
            flux: whole_run,
            bottleneck: self.bottleneck(self.totals.dropped, Pace::KeepsUp),
        });
        self.shared.meter.depth.note(cycles, 0);
        self.engines
            .iter_mut()
            .for_each(|engine| engine.rest_until(cycles));

        let totals = &self.totals;
        let hz = self.profile.hz() as f64;
        let per_byte = |amount: f64| ratio(amount, totals.scanned.payload_bytes as f64);
        let engines: Vec<_> = self
            .engines
            .iter()
            .map(|engine| engine_use(engine, cycles))
            .collect();
        let occupied: f64 = engines
            .iter()
            .map(|engine| (engine.busy_cycles + engine.stalled_cycles) as f64)
            .sum();
        let depth = &self.shared.meter.depth;
        let private = PrivateMemory::new(self.shared.program, &self.profile, totals.deepest_stack);
        let warning = private.warning(self.shared.program, &self.profile, &self.placement);
        let with_state = self.with_state();
        let of_state = with_state.clone().unwrap_or_default();
        Outcome {
            packets: totals.offered.packets,
            scanned: totals.scanned.packets,
            dropped: totals.dropped,
            payload_bytes: totals.scanned.payload_bytes,
            oversize_payloads: totals.oversize,
            hits: totals.hits,
            cycles,
            seconds: cycles as f64 / hz,
            instructions: totals.instructions,
            code_size: self.shared.program.code_size(),
            gbps: 8e-9 * hz * flux.payload_bytes,
            whole_run_gbps: 8e-9 * hz * whole_run.payload_bytes,
            line_gbps: 1e-9 * hz * flux.line_bits,
            packets_per_second: hz * flux.packets,
            cycles_per_byte: per_byte(occupied),
            instructions_per_byte: per_byte(totals.instructions as f64),
            latency_ns: self.latency(),
            queue_peak: depth.peaks.iter().copied().max().unwrap_or(0),
            queue_depth: (0..)
                .map(|at| self.nanos(at as f64 * depth.width as f64))
                .zip(depth.peaks.clone())
                .collect(),
            engines,
            memories: self.memory_use(cycles),
            caches: self.cache_use(),
            tables: self.table_use(),
            functions: self.function_use(),
            timestamps: self.arrivals.repairs,
            bottleneck,
            private_memory: private,
            warnings: warning.into_iter().chain(failure).collect(),
            timeline: std::mem::take(&mut self.shared.meter.spans),
            to_host_frames: of_state.to_host_frames,
            to_host_bytes: of_state.to_host_bytes,
            order_wait_cycles: of_state.order_wait_cycles,
            stages: of_state.stages,
            counters: of_state.counters,
            with_state,
        }
    }

    fn with_state(&self) -> Option<WithState> {
        let counters = self.passes.as_ref()?.counters();
        let stages = &self.shared.meter.stages;
        let used = stages.iter().rposition(|cycles| *cycles != [0; 3]);
        let stages = stages[..used.map_or(0, |last| last + 1)].iter();
        let describe = |&[cycles, held_cycles, asleep_cycles]: &[u64; 3]| StageUse {
            cycles,
            held_cycles,
            asleep_cycles,
        };
        Some(WithState {
            to_host_frames: self.totals.to_host_frames,
            to_host_bytes: self.totals.to_host_bytes,
            order_wait_cycles: self.shared.order.waited_by(self.now),
            stages: stages.map(describe).collect(),
            counters,
        })
    }

    fn nanos(&self, cycles: f64) -> f64 {
        cycles * 1e3 / self.profile.mhz
    }

    fn latency(&self) -> Latency {
        let meter = &self.shared.meter;
        let at = |share: f64| {
            self.nanos(
                meter
                    .latencies
                    .value_at_quantile(share)
                    .min(meter.longest_latency) as f64,
            )
        };
        let mean =
            |total: u128| self.nanos(ratio(total as f64, self.totals.scanned.packets as f64));
        Latency {
            mean: mean(meter.total_latency),
            mean_queued: mean(meter.total_queue_wait),
            p50: at(0.5),
            p90: at(0.9),
            p99: at(0.99),
            p999: at(0.999),
            max: self.nanos(meter.longest_latency as f64),
            distribution: QUANTILES.map(|share| (share, at(share))).into(),
        }
    }

    fn memory_use(&self, cycles: u64) -> Vec<MemoryUse> {
        let ring = &self.shared.routes[Region::RING.index()];
        let tiers = self
            .profile
            .tiers()
            .into_iter()
            .zip(&self.tiers)
            .enumerate();
        let describe = tiers.map(|(index, ((name, memory), tier))| {
            let routes = self.shared.routes.iter();
            let local = routes
                .filter(|route| route.path == Path::Local && usize::from(route.tier) == index);
            let (transfers, words) = local.fold(
                (tier.transfers, tier.words.iter().sum::<u64>()),
                |(transfers, words), route| (transfers + route.accesses, words + route.words),
            );
            let word_cycles = u64::from(memory.word_cycles);
            let service = transfers * u64::from(memory.latency) + (words - transfers) * word_cycles;
            let busiest_copy = tier.words.iter().copied().max().unwrap_or(0);
            let (used, capacity) = match memory.local {
                true => (service, self.profile.engines),
                false => (busiest_copy * word_cycles, memory.channels),
            };
            let ring_writes = if usize::from(ring.tier) == index {
                ring.accesses
            } else {
                0
            };
            let placed = self.placement.iter().filter(|(_, home)| *home == name);
            MemoryUse {
                name: name.to_owned(),
                local: memory.local,
                size: memory.size.0,
                used: placed.map(|(demand, _)| demand.bytes).sum(),
                reads: transfers - ring_writes,
                ring_writes,
                words,
                load: ratio(used as f64, cycles as f64 * f64::from(capacity)).min(1.0),
                service_cycles: service,
                queued_cycles: tier.queued,
            }
        });
        describe.collect()
    }

    fn cache_use(&self) -> Vec<CacheUse> {
        let levels = self.engines[0].caches.levels.iter().enumerate();
        let describe = levels.map(|(index, level)| {
            let copies = || {
                self.engines
                    .iter()
                    .map(|engine| &engine.caches.levels[index])
            };
            CacheUse {
                name: level.name.clone(),
                hits: copies().map(|level| level.hits).sum(),
                misses: copies().map(|level| level.misses).sum(),
            }
        });
        describe.collect()
    }

    fn table_use(&self) -> Vec<TableUse> {
        let homes = self.placement.homes.iter().enumerate();
        let describe = homes.map(|(index, (demand, memory))| TableUse {
            name: demand.table.clone(),
            bytes: demand.bytes,
            memory: memory.clone(),
            reads: self.shared.routes[Region::table(index).index()].accesses,
        });
        describe.filter(|table| table.bytes > 0).collect()
    }

    fn function_use(&self) -> Vec<FunctionUse> {
        let ran = self
            .shared
            .meter
            .functions
            .iter()
            .enumerate()
            .filter(|(_, cycles)| cycles[0] > 0);
        let describe = ran.map(
            |(index, &[cycles, held_cycles, asleep_cycles])| FunctionUse {
                name: self.shared.program.firmware.function_name(index).to_owned(),
                cycles,
                held_cycles,
                asleep_cycles,
            },
        );
        let mut functions: Vec<_> = describe.collect();
        functions.sort_by_key(|function| std::cmp::Reverse(function.cycles + function.held_cycles));
        functions
    }
}

fn engine_use(engine: &Engine, cycles: u64) -> EngineUse {
    let (busy, stalled) = (
        engine.computing + engine.switching,
        engine.held + engine.starved,
    );
    let share = |part: u64| ratio(part as f64, cycles as f64);
    EngineUse {
        packets: engine.packets,
        busy: share(busy),
        stalled: share(stalled),
        idle: if cycles == 0 { 1.0 } else { share(engine.idle) },
        busy_cycles: busy,
        stalled_cycles: stalled,
        idle_cycles: engine.idle,
        switch_cycles: engine.switching,
        held_cycles: engine.held,
        exposed_cycles: engine.exposed,
    }
}
