//! The tables of one run.

use fwm_emulator::Outcome;

use super::symbols::short_name;
use super::{engines, state};
use crate::report::numbers::{bytes, percent, rounded};
use crate::report::page::Page;
use crate::report::text::grouped;

/// Adds the tables of engines, memories, caches and placement.
pub fn add(page: &mut Page, run: &Outcome, labels: state::Labels) {
    engines::add(page, run);

    let per_byte = |count: u64| rounded(count as f64 / run.payload_bytes.max(1) as f64);
    let memories = run.memories.iter().map(|memory| {
        let (tables, load) = (bytes(memory.used), percent(memory.load));
        let queued =
            memory.queued_cycles as f64 / (memory.reads + memory.ring_writes).max(1) as f64;
        [
            memory.name.clone(),
            bytes(memory.size),
            tables,
            grouped(memory.reads),
            grouped(memory.ring_writes),
            per_byte(memory.words),
            load,
            format!("{} cycles", rounded(queued)),
        ]
    });
    page.table(
        &[
            "Memory",
            ">Size",
            ">Tables",
            ">Reads",
            ">Ring writes",
            ">Words/byte",
            ">Load",
            ">Mean queueing",
        ],
        memories,
    );

    let caches = run.caches.iter().map(|cache| {
        [
            cache.name.clone(),
            grouped(cache.hits),
            grouped(cache.misses),
            per_byte(cache.misses),
        ]
    });
    page.table(&["Cache", ">Hits", ">Misses", ">Misses/byte"], caches);

    let mut tables: Vec<_> = run.tables.iter().collect();
    tables.sort_by_key(|table| std::cmp::Reverse(table.reads));
    let tables = tables.into_iter().map(|table| {
        [
            table.name.clone(),
            bytes(table.bytes),
            table.memory.clone(),
            grouped(table.reads),
            per_byte(table.reads),
        ]
    });
    page.table(
        &["Table", ">Size", "Placed in", ">Reads", ">Reads/byte"],
        tables,
    );
    state::add_tables(page, run, labels);
    functions(page, run);
}

fn functions(page: &mut Page, run: &Outcome) {
    let per_byte = |cycles: u64| rounded(cycles as f64 / run.payload_bytes.max(1) as f64);
    let total: u64 = run.functions.iter().map(|function| function.cycles).sum();
    let functions = run.functions.iter().map(|function| {
        let share = percent(function.cycles as f64 / total.max(1) as f64);
        let [cycles, held, asleep] = [
            function.cycles,
            function.held_cycles,
            function.asleep_cycles,
        ]
        .map(per_byte);
        [
            grouped(function.cycles),
            share,
            cycles,
            held,
            asleep,
            short_name(&function.name),
        ]
    });
    page.table(
        &[
            ">Cycles",
            ">Share",
            ">Cycles/byte",
            ">Local stall (cycles/byte)",
            ">Shared stall (cycles/byte)",
            "Function",
        ],
        functions,
    );
}
