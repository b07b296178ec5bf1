//! The contexts' timeline in the Chrome trace format: an engine is a process, a context a thread.

use std::collections::BTreeSet;

use fwm_emulator::{Outcome, Profile, SpanKind};
use serde_json::json;

use crate::report::console;
use crate::report::machine::describe::time;
use crate::report::text::counted;

/// The trace file. `limit` is the most spans that were kept.
pub fn render(profile: &Profile, run: &Outcome, limit: usize) -> String {
    let nanos = |cycles: u64| (cycles as f64 * 1e3 / profile.mhz).round();
    let mut events = Vec::new();
    // Viewers give the numbers 0 a meaning of their own, and expect threads to be unique.
    let ids = |engine: usize, context: usize| (engine + 1, (engine + 1) * 1_000 + context + 1);

    let contexts: BTreeSet<_> = run
        .timeline
        .iter()
        .map(|span| (span.engine, span.context))
        .collect();
    for (engine, context) in contexts {
        let (pid, tid) = ids(engine, context);
        for (kind, name) in [
            ("process_name", format!("engine {engine}")),
            ("thread_name", format!("context {context}")),
        ] {
            events.push(
                json!({"ph": "M", "pid": pid, "tid": tid, "name": kind, "args": {"name": name}})
                    .to_string(),
            );
        }
    }
    for span in &run.timeline {
        let name = match span.kind {
            SpanKind::Receiving => "DMA".to_owned(),
            SpanKind::Waiting(memory) => format!("wait for {}", run.memories[memory].name),
            SpanKind::WaitingForOrder => "wait for order".to_owned(),
            _ => "run".to_owned(),
        };
        // Whole nanoseconds, so that spans which touch do not seem to overlap.
        let (start, end) = (nanos(span.cycles.start), nanos(span.cycles.end));
        let (pid, tid) = ids(span.engine, span.context);
        events.push(json!({"ph": "X", "pid": pid, "tid": tid, "name": name, "ts": start / 1e3, "dur": (end - start) / 1e3}).to_string());
    }
    if let Some(last) = run.timeline.last().filter(|_| run.timeline.len() == limit) {
        let (spans, covered) = (counted(limit, "span"), time(nanos(last.cycles.start)));
        console::note(format_args!(
            "the trace ends after {spans}, {covered} into the run: see --trace-spans"
        ));
    }
    let about = json!({"version": 1, "machine": profile.name, "mhz": profile.mhz});
    format!(
        "{{\"displayTimeUnit\":\"ns\",\"otherData\":{about},\"traceEvents\":[\n{}\n]}}\n",
        events.join(",\n")
    )
}
