//! A run and its machine in words and tables.

use fwm_emulator::{Outcome, Profile, Rate};

use super::state;
use crate::report::console;
use crate::report::numbers::bytes;
pub use crate::report::numbers::{percent, time, time_unit};
use crate::report::page::{Page, figure};
use crate::report::text::{counted, grouped};

/// Every report on a machine says this.
pub const DISCLAIMER: &str = "These figures are a model's: no real chip has confirmed them.";

/// `4 engines of 5 contexts`.
pub fn shape(profile: &Profile) -> String {
    format!(
        "{} of {}",
        counted(profile.engines, "engine"),
        counted(profile.contexts, "context")
    )
}

/// A phrase that says how packets arrived, for use in a sentence about the run.
pub fn arrival(rate: Rate) -> String {
    match rate {
        Rate::Line(bits) => format!("at a line rate of {} Gbit/s", bits as f64 / 1e9),
        Rate::Capture => "as they were captured".to_owned(),
        _ => "as fast as the machine takes them".to_owned(),
    }
}

/// A figure's name, and its value in a run.
pub type Metric = (&'static str, fn(&Outcome) -> String);

/// The figures of a run that fit in one CSV row.
pub const METRICS: [Metric; 22] = [
    ("packets", |run| run.packets.to_string()),
    ("dropped", |run| run.dropped.to_string()),
    ("payload_bytes", |run| run.payload_bytes.to_string()),
    ("hits", |run| run.hits.to_string()),
    ("cycles", |run| run.cycles.to_string()),
    ("instructions", |run| run.instructions.to_string()),
    ("gbps", |run| stored(run.gbps, 6)),
    ("line_gbps", |run| stored(run.line_gbps, 6)),
    ("packets_per_second", |run| {
        format!("{:.0}", run.packets_per_second)
    }),
    ("cycles_per_byte", |run| stored(run.cycles_per_byte, 3)),
    ("instructions_per_byte", |run| {
        stored(run.instructions_per_byte, 3)
    }),
    ("p50_ns", |run| format!("{:.0}", run.latency_ns.p50)),
    ("p99_ns", |run| format!("{:.0}", run.latency_ns.p99)),
    ("max_ns", |run| format!("{:.0}", run.latency_ns.max)),
    ("queue_peak", |run| run.queue_peak.to_string()),
    ("busy", |run| {
        stored(run.engine_share(|engine| engine.busy_cycles), 4)
    }),
    ("stalled", |run| {
        stored(run.engine_share(|engine| engine.stalled_cycles), 4)
    }),
    ("idle", |run| {
        stored(run.engine_share(|engine| engine.idle_cycles), 4)
    }),
    ("memory_load", |run| {
        let shared = run.memories.iter().filter(|memory| !memory.local);
        stored(shared.map(|memory| memory.load).fold(0.0, f64::max), 4)
    }),
    ("bottleneck", |run| run.bottleneck.clone()),
    ("whole_run_gbps", |run| stored(run.whole_run_gbps, 6)),
    ("private_bytes", |run| run.private_memory.total.to_string()),
];

/// A number for a CSV cell. It has `decimals`, or more if it needs them for four significant
/// figures: a sweep's page is made from these cells, and shows three.
fn stored(number: f64, decimals: usize) -> String {
    const MOST_DECIMALS: usize = 15;
    let needed = match number > 0.0 {
        true => (3.0 - number.log10().floor()) as usize,
        false => 0,
    };
    let decimals = needed.clamp(decimals, MOST_DECIMALS);
    format!("{number:.decimals$}")
}

/// The main figures of a run.
pub fn summary(run: &Outcome, labels: state::Labels) -> Vec<(&'static str, String)> {
    let latency = &run.latency_ns;
    let [p50, p90, p99, max] = [latency.p50, latency.p90, latency.p99, latency.max].map(time);
    let [offered, scanned, dropped] = [run.packets, run.scanned, run.dropped].map(grouped);
    let [gbps, line, packets] = [run.gbps, run.line_gbps, run.packets_per_second].map(figure);
    let [cycles, instructions] = [run.cycles_per_byte, run.instructions_per_byte].map(figure);
    let content = content(run);
    let mut facts = vec![
        (
            "Packets",
            format!(
                "{offered} offered, {scanned} scanned, {dropped} dropped; at most {} queued",
                run.queue_peak
            ),
        ),
        (
            "Scanned",
            format!(
                "{} of {content} in {}, with {}",
                bytes(run.payload_bytes),
                time(1e9 * run.seconds),
                counted(run.hits, labels.hit)
            ),
        ),
        (
            "Sustained",
            format!("{gbps} Gbit/s of {content}, {line} Gbit/s on the line, {packets} packets/s"),
        ),
        (
            "Whole run",
            format!(
                "{} Gbit/s of {content}, with the time to fill the machine and drain it",
                figure(run.whole_run_gbps)
            ),
        ),
        (
            "Latency",
            format!("p50 {p50}, p90 {p90}, p99 {p99}, max {max}"),
        ),
        (
            "Per byte",
            format!("{cycles} cycles, {instructions} instructions"),
        ),
    ];
    facts.extend(state::facts(run));
    facts
}

/// What the bytes that a run counts are of.
fn content(run: &Outcome) -> &'static str {
    if run.has_state() { "frames" } else { "payload" }
}

/// The memory that a run assumes for the contexts' own data.
pub fn private_memory(run: &Outcome) -> String {
    let private = &run.private_memory;
    let [total, stack, used, variables, buffer] = [
        private.total,
        private.stack,
        private.stack_used,
        private.variables,
        private.packet_buffer,
    ]
    .map(bytes);
    let place = match &private.memory {
        Some(memory) => format!("in {memory}"),
        None => "at no cost".to_owned(),
    };
    let variables = match private.variables {
        0 => String::new(),
        _ => format!(", {variables} of variables"),
    };
    format!(
        "{total} {place}: for each context {stack} of stack ({used} used){variables} and {buffer} for its packet"
    )
}

/// Adds the model's assumptions, and those of these profiles.
pub fn assumptions(page: &mut Page, profiles: &[&Profile]) {
    page.heading("Assumptions");
    page.text(format_args!(
        "{DISCLAIMER} RV32IM stands in for each vendor's instruction set. Headers are parsed before the \
         engines, unless the firmware has state: then the key that orders a flow is known on arrival. \
         Each context has its own stack and packet buffer, which cost no extra cycle unless the \
         profile puts them in a memory. A transfer takes whichever channel is free first."
    ));
    for profile in profiles {
        let settings = profile
            .settings()
            .into_iter()
            .filter(|(key, _)| !matches!(&**key, "name" | "description" | "version"));
        let (assumed, given): (Vec<_>, Vec<_>) =
            settings.partition(|(key, _)| profile.assumes(key));
        let list = |settings: Vec<(String, String)>| {
            let pairs: Vec<_> = settings
                .iter()
                .map(|(key, value)| format!("{key}={value}"))
                .collect();
            if pairs.is_empty() {
                "none".to_owned()
            } else {
                pairs.join(", ")
            }
        };
        let name = (&*profile.name, profile.description.clone());
        page.facts([
            name,
            ("Assumed figures", list(assumed)),
            ("Other settings", list(given)),
        ]);
    }
}

/// Tells the user of a machine that could not exist, and of [repairs](note_repairs).
pub fn note_adjustments(run: &Outcome) {
    run.warnings.iter().for_each(console::warning);
    note_repairs(run);
}

/// Tells the user of timestamps that had to be repaired, and of payloads too long for one transfer.
pub fn note_repairs(run: &Outcome) {
    let stamps = run.timestamps;
    for (count, noun, what) in [
        (
            stamps.backwards,
            "frame",
            "had a timestamp that ran backwards, and arrived with the frame before",
        ),
        (
            stamps.missing,
            "frame",
            "had no timestamp, and arrived with the frame before",
        ),
        (
            stamps.long_gaps,
            "gap",
            "between timestamps lasted over a minute, and got only a minute",
        ),
        (
            stamps.joined_inputs,
            "input",
            "started as the one before ended, whatever time lay between their timestamps",
        ),
    ] {
        if count > 0 {
            console::warning(format_args!("{} {what}", counted(count, noun)));
        }
    }
    if run.oversize_payloads > 0 {
        let payloads = counted(run.oversize_payloads, "payload");
        console::note(format_args!(
            "{payloads} larger than the packet buffer: scanned whole, after several DMA transfers"
        ));
    }
}
