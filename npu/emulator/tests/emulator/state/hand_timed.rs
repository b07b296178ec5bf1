//! The services of the mode with state take exactly the cycles that are worked out for them here.

use fwm_emulator::SpanKind;

use super::*;
use crate::bench::{LOOP_CYCLES, empty_frames, machine, machine_and, repeat};

fn cycles(body: &[u32], profile: &Profile) -> u64 {
    run(body, profile, empty_frames(1)).cycles - LOOP_CYCLES
}

/// Computes for `3 × turns + 1` cycles.
fn compute(turns: u32) -> Vec<u32> {
    repeat(turns, &[])
}

#[test]
fn a_store_is_timed_like_a_load_and_neither_is_cached() {
    let (load, store) = (lw(T0, FLOWS, 0), sw(T0, FLOWS, 0));
    let body = [call(Service::Enter, 0), vec![load, store, load]].concat();
    let cached = machine_and("cache.l1 = { size = 4096, ways = 2, latency = 1 }");
    for profile in [machine(""), cached] {
        assert_eq!(cycles(&body, &profile), 3 + 3 * (1 + 100));
    }
}

#[test]
fn a_burst_is_one_transfer_either_way_even_across_pages() {
    let burst = |to: (u32, i32), from: (u32, i32)| {
        let arguments = [
            addi(A0, to.0, to.1),
            addi(A1, from.0, from.1),
            addi(A2, ZERO, 64),
        ];
        [&arguments[..], &service(Service::Burst)].concat()
    };
    let (stack, table) = ((SP, -64), (FLOWS, 1000));
    let body = [
        call(Service::Enter, 0),
        burst(table, stack),
        burst(stack, table),
    ]
    .concat();
    assert_eq!(cycles(&body, &machine("")), 3 + 2 * (5 + 100 + 15 * 5));
}

#[test]
fn an_atomic_add_holds_the_channel_for_a_read_and_a_write() {
    let body = atomic_add(COUNTS, 4, 7);
    assert_eq!(cycles(&body, &machine("")), 4 + 100 + 5);
    let two = run(&body, &machine("engines=2"), empty_frames(2));
    assert_eq!(two.cycles, 4 + 2 * 5 + 100 + 5 + LOOP_CYCLES);
    assert_eq!(two.counters, [0, 14]);
}

#[test]
fn forwarding_reads_the_frame_and_writes_a_record() {
    let frames = vec![Frame::new(1, vec![0; 160])];
    let outcome = run(&service(Service::Forward), &machine(""), frames);
    let dma = 300 + 9 * 10;
    assert_eq!(outcome.cycles, dma + 2 + dma + 300 + LOOP_CYCLES);
    assert_eq!((outcome.to_host_frames, outcome.to_host_bytes), (1, 160));
    assert_eq!((outcome.hits, outcome.memories[2].ring_writes), (0, 1));
}

#[test]
fn only_the_sections_of_one_key_wait_for_each_other() {
    // 3 + 100 cycles before the section, 100 + 2 in it, and 100 after.
    let leave = service(Service::Leave).into();
    let body = [
        compute(33),
        enter_by_frame(),
        compute(33),
        leave,
        compute(33),
    ]
    .concat();
    let profile = machine("engines=3 memory.dram.channels=3");
    let alone = 300 + 103 + 102 + 100 + LOOP_CYCLES;
    for (keys, longest_wait, all_waits) in [([1, 2, 3], 0, 0), ([1, 2, 1], 1, 1), ([1, 1, 1], 2, 3)]
    {
        let outcome = run(&body, &profile, keyed(keys));
        assert_eq!(outcome.cycles, alone + longest_wait * 102, "{keys:?}");
        assert_eq!(outcome.order_wait_cycles, all_waits * 102);
        let waits = (outcome.timeline.iter()).filter(|span| span.kind == SpanKind::WaitingForOrder);
        let waited: u64 = waits.map(|span| span.cycles.end - span.cycles.start).sum();
        assert_eq!(waited, outcome.order_wait_cycles);
    }
}

#[test]
fn a_packet_waits_for_an_earlier_one_that_has_yet_to_enter() {
    // The first frame computes for 100 cycles more. With no Leave, the section lasts to the end.
    let skip = [lw(T0, A0, 0), bne(T0, ZERO, 20)].into();
    let body = [skip, compute(33), call(Service::Enter, 5)].concat();
    let outcome = run(
        &body,
        &machine("engines=2 memory.dram.channels=2"),
        keyed([0, 1]),
    );
    assert_eq!(outcome.cycles, 300 + 2 + 100 + 3 + 2 * LOOP_CYCLES);
    assert_eq!(outcome.order_wait_cycles, 99 + LOOP_CYCLES);
}

#[test]
fn a_context_that_waits_for_its_turn_leaves_the_engine_to_the_others() {
    let body = [enter_by_frame(), vec![lw(T0, FLOWS, 0)]].concat();
    let outcome = run(
        &body,
        &machine("contexts=3 memory.dram.channels=3"),
        keyed([1, 1, 2]),
    );
    // The third packet runs while the first sleeps, and delays nobody.
    assert_eq!(outcome.cycles, 300 + 3 + 2 * (101 + LOOP_CYCLES));
}

#[test]
fn stages_divide_up_a_packets_time() {
    let body = [call(Service::Stage, 2), vec![lw(T0, FLOWS, 0)]].concat();
    let outcome = run(&body, &machine(""), empty_frames(2));
    let stages = outcome
        .stages
        .iter()
        .map(|it| (it.cycles, it.asleep_cycles));
    assert_eq!(
        Vec::from_iter(stages),
        [(6, 0), (0, 0), (2 * (1 + LOOP_CYCLES), 200)]
    );
}

#[test]
fn the_order_of_flows_is_the_bottleneck_only_with_few_flows() {
    let body = [enter_by_frame(), compute(300)].concat();
    let bottleneck = |flows: u32| {
        let frames = keyed((0..2000).map(|index| index % flows));
        run(&body, &machine("engines=8 contexts=4"), frames).bottleneck
    };
    assert!(
        bottleneck(2).contains("the order of flows"),
        "{}",
        bottleneck(2)
    );
    assert!(bottleneck(16).contains("engine time"), "{}", bottleneck(16));
}
