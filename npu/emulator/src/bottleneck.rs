//! Says in one sentence what held a run back.

use crate::{MemoryUse, Outcome, Profile, Rate};

/// A resource that is in use for this share of the run is saturated.
const SATURATED: f64 = 0.85;

/// With engines idle for this share of the run, the traffic did not keep them fed.
const UNDERFED: f64 = 0.3;

pub(crate) fn name(outcome: &Outcome, profile: &Profile, rate: Rate) -> String {
    if outcome.packets == 0 {
        return "No packet arrived, so nothing held the machine back.".to_owned();
    }
    let working = outcome.engine_share(|engine| engine.busy_cycles + engine.held_cycles);
    let idle = outcome.engine_share(|engine| engine.idle_cycles);
    let limit = limit(outcome, profile, working, idle);
    match (rate, outcome.dropped) {
        (Rate::Max, _) if idle < UNDERFED || profile.engines == 1 => {
            format!("The bottleneck is {limit}.")
        }
        (Rate::Max, _) => format!(
            "Too few packets, or a few long ones, leave the engines idle {} of the time; \
             otherwise the bottleneck is {limit}.",
            percent(idle)
        ),
        (_, 0) => format!("The machine drops nothing; nearest to its limit is {limit}."),
        _ if idle < UNDERFED => format!("The bottleneck is {limit}."),
        _ => format!("Bursts overflow the receive queue; during them the bottleneck is {limit}."),
    }
}

/// The resource that limits the machine while it has work, and the evidence.
fn limit(outcome: &Outcome, profile: &Profile, working: f64, idle: f64) -> String {
    let shared = || outcome.memories.iter().filter(|memory| !memory.local);
    let fullest = shared().max_by(|a, b| a.load.total_cmp(&b.load));
    let slowest = shared().max_by_key(|memory| memory.service_cycles + memory.queued_cycles);
    let (Some(fullest), Some(slowest)) = (fullest, slowest) else {
        return engines(outcome);
    };
    let stalled = 1.0 - working - idle;
    if fullest.load >= SATURATED && fullest.load >= working {
        bandwidth(fullest)
    } else if working >= 2.0 * stalled {
        engines(outcome)
    } else if slowest.queued_cycles > slowest.service_cycles {
        bandwidth(slowest)
    } else {
        let contexts = match profile.contexts {
            1 => "one context".to_owned(),
            contexts => format!("{contexts} contexts"),
        };
        let (name, stalled) = (&slowest.name, percent(stalled));
        format!(
            "the latency of {name}: with {contexts} an engine waits for memory {stalled} of the time"
        )
    }
}

fn engines(outcome: &Outcome) -> String {
    let busy = percent(outcome.engine_share(|engine| engine.busy_cycles));
    let held = outcome.engine_share(|engine| engine.held_cycles);
    let nearby = if outcome.caches.is_empty() {
        "local memory"
    } else {
        "caches"
    };
    let rest = if held < 0.005 {
        String::new()
    } else {
        format!(" and wait for {nearby} {}", percent(held))
    };
    format!("engine time: the engines execute {busy} of the time{rest}")
}

fn bandwidth(memory: &MemoryUse) -> String {
    let queued = memory.queued_cycles / (memory.reads + memory.ring_writes).max(1);
    format!(
        "the bandwidth of {}: its channels are {} loaded, and a transfer queues for {queued} cycles",
        memory.name,
        percent(memory.load)
    )
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share.max(0.0))
}
