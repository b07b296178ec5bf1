//! The figures that only firmware with state has: frames sent to the host, waits for order, stages
//! and counters. For any other run, these functions give nothing.

use fwm_emulator::Outcome;

use super::describe::Metric;
use crate::report::numbers::{bytes, percent, rounded};
use crate::report::page::Page;
use crate::report::text::{counted, grouped};

/// What is known of the firmware's hits, stages and counters.
#[derive(Clone, Copy)]
pub struct Labels {
    /// The word for what it posts.
    pub hit: &'static str,
    /// The names of its first stages.
    pub stages: &'static [&'static str],
    /// Whether its counters are listed by their numbers.
    pub lists_counters: bool,
}

impl Default for Labels {
    fn default() -> Self {
        Self {
            hit: "hit",
            stages: &[],
            lists_counters: true,
        }
    }
}

/// The columns that a row of `size` or `sweep` gains with state.
pub const METRICS: [Metric; 2] = [
    ("to_host_frames", |run| run.to_host_frames.to_string()),
    ("to_host_bytes", |run| run.to_host_bytes.to_string()),
];

/// All the figures, as named cells of a CSV row.
pub fn cells(run: &Outcome) -> Vec<(String, String)> {
    if !run.has_state() {
        return Vec::new();
    }
    let mut cells = Vec::from(METRICS.map(|(name, value)| (name.to_owned(), value(run))));
    let mut add = |name: String, value: u64| cells.push((name, value.to_string()));
    add("order_wait_cycles".to_owned(), run.order_wait_cycles);
    for (index, stage) in run.stages.iter().enumerate() {
        add(format!("stage_{index}_cycles"), stage.cycles);
        add(format!("stage_{index}_held_cycles"), stage.held_cycles);
        add(format!("stage_{index}_asleep_cycles"), stage.asleep_cycles);
    }
    for (index, value) in run.counters.iter().enumerate() {
        add(format!("counter_{index}"), *value);
    }
    cells
}

/// What was sent to the host, and the time spent waiting for order.
pub fn facts(run: &Outcome) -> Vec<(&'static str, String)> {
    if !run.has_state() {
        return Vec::new();
    }
    let to_host = format!(
        "{} ({}), {} ({})",
        counted(run.to_host_frames, "frame"),
        percent(run.to_host_share()),
        bytes(run.to_host_bytes),
        percent(run.to_host_bytes as f64 / run.payload_bytes.max(1) as f64)
    );
    let wait = format!(
        "{} cycles a frame, for an earlier one of its flow",
        per_frame(run, run.order_wait_cycles)
    );
    vec![("To the host", to_host), ("Order wait", wait)]
}

/// Adds the tables of stages, and of the counters that are not zero.
pub fn add_tables(page: &mut Page, run: &Outcome, labels: Labels) {
    let total: u64 = run.stages.iter().map(|stage| stage.cycles).sum();
    let stages = run.stages.iter().enumerate().map(|(index, stage)| {
        [
            labels
                .stages
                .get(index)
                .map_or(index.to_string(), |it| (*it).to_owned()),
            percent(stage.cycles as f64 / total.max(1) as f64),
            per_frame(run, stage.cycles),
            per_frame(run, stage.held_cycles),
            per_frame(run, stage.asleep_cycles),
        ]
    });
    let headings = [
        "Stage",
        ">Share",
        ">Cycles/frame",
        ">Local stall (cycles/frame)",
        ">Shared stall (cycles/frame)",
    ];
    page.table(&headings, stages);

    let counters =
        (run.counters.iter().enumerate()).filter(|(_, value)| labels.lists_counters && **value > 0);
    let counters = counters.map(|(index, value)| [index.to_string(), grouped(value)]);
    page.table(&["Counter", ">Value"], counters);
}

fn per_frame(run: &Outcome, cycles: u64) -> String {
    rounded(cycles as f64 / run.scanned.max(1) as f64)
}
