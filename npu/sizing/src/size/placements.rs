//! The placements that a search tries.

use fwm_emulator::{Bytes, Demand, Outcome, Placement, Profile};

type Pins = [(String, String)];

/// The default placement, and others that might beat it, given a run of all the traffic.
///
/// They are: the same rule on the whole traffic's reads; that rule with each memory
/// left empty, since local memory holds an engine and a fast tier may be a narrow one;
/// and the load spread over the shared memories.
pub(super) fn candidates(
    profile: &Profile,
    default: &Placement,
    surveyed: &[Demand],
    run: &Outcome,
    pins: &Pins,
) -> Vec<Placement> {
    let mut demands = surveyed.to_vec();
    for demand in &mut demands {
        let table = run.tables.iter().find(|table| table.name == demand.table);
        demand.reads = table.map_or(0, |table| table.reads);
    }
    let without = |name: &String| {
        let mut profile = profile.clone();
        profile.memory.get_mut(name)?.size = Bytes(0);
        Placement::by_reads(&profile, &demands, pins).ok()
    };
    let by_reads = Placement::by_reads(profile, &demands, pins).ok();
    let spread = by_reads
        .clone()
        .map(|start| spread(profile, &demands, start, run, pins));

    let mut candidates = vec![default.clone()];
    for candidate in [by_reads, spread]
        .into_iter()
        .chain(profile.memory.keys().map(without))
        .flatten()
    {
        if candidates
            .iter()
            .all(|known| differ(known, &candidate, &demands))
        {
            candidates.push(candidate);
        }
    }
    candidates
}

/// Whether a table that is ever read lies elsewhere.
fn differ(a: &Placement, b: &Placement, demands: &[Demand]) -> bool {
    let is_read = |name: &str| {
        demands
            .iter()
            .any(|demand| demand.table == name && demand.reads > 0)
    };
    a.iter()
        .zip(b.iter())
        .any(|((demand, here), (_, there))| here != there && is_read(&demand.table))
}

/// Moves one table at a time to another shared memory, while that lowers the greatest load.
fn spread(
    profile: &Profile,
    demands: &[Demand],
    mut placement: Placement,
    run: &Outcome,
    pins: &Pins,
) -> Placement {
    let load = |placement: &Placement| peak_load(profile, placement, run);
    loop {
        let mut moves = Vec::new();
        for (demand, home) in placement.iter() {
            let is_pinned = pins.iter().any(|(table, _)| *table == demand.table);
            if is_pinned || demand.reads == 0 || profile.memory[home].local {
                continue;
            }
            for (name, _) in profile.memory.iter().filter(|(_, memory)| !memory.local) {
                let mut pins = placement.pins();
                pins.push((demand.table.clone(), name.clone()));
                moves.extend(Placement::by_reads(profile, demands, &pins));
            }
        }
        match moves.into_iter().min_by(|a, b| load(a).total_cmp(&load(b))) {
            Some(best) if load(&best) < 0.95 * load(&placement) => placement = best,
            _ => return placement,
        }
    }
}

/// The busiest shared channel's cycles, if each read were one word. It only ranks placements.
fn peak_load(profile: &Profile, placement: &Placement, run: &Outcome) -> f64 {
    let shared = profile.memory.iter().filter(|(_, memory)| !memory.local);
    let loads = shared.map(|(name, memory)| {
        let here = placement.iter().filter(|(_, home)| home == name);
        let reads: u64 = here.map(|(demand, _)| demand.reads).sum();
        let dma_bytes = if *name == profile.packet_memory {
            run.payload_bytes
        } else {
            0
        };
        let words = reads + dma_bytes / u64::from(memory.word_bytes);
        words as f64 * f64::from(memory.word_cycles) / f64::from(memory.channels)
    });
    loads.fold(0.0, f64::max)
}
