//! Measurements that take bounded memory however long the run is.

use std::ops::Range;

use fwm_abi::STAGES;
use hdrhistogram::Histogram;

use crate::{Span, SpanKind};

/// The most points in the record of the queue's depth.
const DEPTH_POINTS: usize = 256;

/// Where in the firmware a packet is, and so what its cycles count for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub function: usize,
    pub stage: usize,
}

#[derive(Debug)]
pub(super) struct Meter {
    /// Cycles from arrival to the end of the scan.
    pub latencies: Histogram<u64>,
    pub longest_latency: u64,
    pub total_latency: u128,
    pub total_queue_wait: u128,
    pub depth: DepthRecord,
    /// For each function, its cycles computing, blocked on local memory, and waiting for shared
    /// memory. Empty unless the run is profiled.
    pub functions: Vec<[u64; 3]>,
    /// The same for each stage.
    pub stages: [[u64; 3]; STAGES],
    /// Whether there are any functions or stages to count for.
    pub keeps_accounts: bool,
    pub spans: Vec<Span>,
    pub span_limit: usize,
}

impl Meter {
    pub fn new(functions: usize, has_stages: bool) -> Self {
        Self {
            latencies: Histogram::new(3).expect("three digits are supported"),
            longest_latency: 0,
            total_latency: 0,
            total_queue_wait: 0,
            depth: DepthRecord {
                peaks: Vec::new(),
                width: 1,
                current: 0,
            },
            functions: vec![[0; 3]; functions],
            stages: Default::default(),
            keeps_accounts: functions > 0 || has_stages,
            spans: Vec::new(),
            span_limit: 0,
        }
    }

    /// A meter that has only this one's longest latency, and keeps no functions, stages or spans.
    pub fn restarted(&self) -> Self {
        Self {
            longest_latency: self.longest_latency,
            ..Self::new(0, false)
        }
    }

    pub fn latency(&mut self, cycles: u64) {
        if self.latencies.record(cycles).is_err() {
            self.latencies.saturating_record(cycles);
        }
        self.longest_latency = self.longest_latency.max(cycles);
        self.total_latency += u128::from(cycles);
    }

    #[inline]
    pub fn spend(&mut self, place: Place, computing: u64, held: u64, asleep: u64) {
        if !self.keeps_accounts {
            return;
        }
        let accounts = [
            self.functions.get_mut(place.function),
            self.stages.get_mut(place.stage),
        ];
        for cycles in accounts.into_iter().flatten() {
            *cycles = [cycles[0] + computing, cycles[1] + held, cycles[2] + asleep];
        }
    }

    #[inline]
    pub fn span(&mut self, engine: usize, context: usize, kind: SpanKind, cycles: Range<u64>) {
        if self.spans.len() < self.span_limit && !cycles.is_empty() {
            self.spans.push(Span {
                engine,
                context,
                kind,
                cycles,
            });
        }
    }
}

/// The queue's greatest depth in each of some equal intervals, which widen as the run goes on.
#[derive(Debug)]
pub(super) struct DepthRecord {
    pub peaks: Vec<u32>,
    pub width: u64,
    current: u32,
}

impl DepthRecord {
    pub fn note(&mut self, now: u64, depth: usize) {
        while now / self.width >= DEPTH_POINTS as u64 {
            let peak = |pair: &[u32]| pair.iter().copied().max().unwrap_or(0);
            self.peaks = self.peaks.chunks(2).map(peak).collect();
            self.width *= 2;
        }
        let interval = (now / self.width) as usize;
        if self.peaks.len() <= interval {
            self.peaks.resize(interval + 1, self.current);
        }
        self.current = depth as u32;
        self.peaks[interval] = self.peaks[interval].max(self.current);
    }
}
