//! What packets see of the state: after drops, in later passes, and however they are executed.

use std::sync::Mutex;

use fwm_abi::NO_TIME;
use fwm_emulator::{Fate, Listener, Output};

use super::*;
use crate::bench::{assert_near, machine, repeat};

/// Counts packets in `flows` and in the first counter, and posts the count before this packet.
/// One packet in four then takes longer, so timing depends on the state.
fn counting() -> Vec<u32> {
    let every_fourth = [immediate_op(0x13, 7, T0, T0, 3), bne(T0, ZERO, 20)];
    [
        enter_by_frame(),
        vec![lw(T0, FLOWS, 0), addi(T1, T0, 1), sw(T1, FLOWS, 0)],
        atomic_add(COUNTS, 0, 1),
        post(T0, ZERO),
        every_fourth.into(),
        repeat(200, &[]),
    ]
    .concat()
}

fn looped(frames: u32, passes: usize) -> Vec<Frame> {
    let mut pass = keyed((0..frames).map(|index| index % 3));
    pass[0].begins_pass = true;
    vec![pass; passes].concat()
}

/// What a listener hears of a frame: whether it begins a pass, its fate, and its hits.
type Heard = (bool, Fate, Vec<(u32, u32)>);

fn listen(program: &Program, frames: Vec<Frame>, timers: &mut [Timer<'_>]) -> Vec<Heard> {
    let heard = Mutex::new(Vec::new());
    let hear = |output: Output<'_>| {
        let hits = output.hits.iter().map(|hit| (hit.offset, hit.pattern));
        (heard.lock().unwrap()).push((output.frame.begins_pass, output.fate, hits.collect()));
    };
    let listener = Listener::new(&hear).with_all_frames();
    program.run_with(frames, timers, None, listener).unwrap();
    heard.into_inner().unwrap()
}

#[test]
fn a_dropped_packet_is_never_executed_and_each_pass_starts_as_boot_left_it() {
    let profile = machine("contexts=2 queue=2");
    let preset = vec![addi(T0, ZERO, 40), sw(T0, FLOWS, 0)];
    let program = try_boot(&[usual_boot(), preset].concat(), &counting(), &profile).unwrap();
    let mut timers = [timer(&program, &profile, Rate::Line(2_000_000_000))];
    let heard = listen(&program, looped(50, 3), &mut timers);
    assert_eq!(heard.len(), 150);
    let mut count = 0;
    for (index, (begins_pass, fate, hits)) in heard.into_iter().enumerate() {
        assert_eq!(begins_pass, index % 50 == 0);
        count = if begins_pass { 40 } else { count };
        assert_eq!(
            hits,
            Vec::from_iter((fate == Fate::Scanned).then_some((count, 0)))
        );
        count += hits.len() as u32;
    }
    let [outcome] = timers.map(Timer::finish);
    assert!(outcome.dropped > 20);
    assert_eq!(outcome.counters, [outcome.scanned, 0]);
}

#[test]
fn receive_gives_the_second_and_the_link_type_only_with_state() {
    let mut frames = keyed([0, 0]);
    (frames[1].timestamp, frames[1].link) = (Some(7_900_000_000), 113);
    for (boot, expected) in [
        (usual_boot(), [(NO_TIME, 1), (7, 113)]),
        (vec![], [(0, 0); 2]),
    ] {
        let program = try_boot(&boot, &post(A2, A3), &machine("")).unwrap();
        assert_eq!(program.has_state(), !boot.is_empty());
        let heard = listen(&program, frames.clone(), &mut []);
        assert!(heard.iter().map(|(_, _, hits)| hits[0]).eq(expected));
    }
}

#[test]
fn packets_of_different_passes_do_not_wait_for_each_other() {
    let outcome = run(&counting(), &machine("engines=4"), looped(1, 4));
    assert_eq!((outcome.order_wait_cycles, outcome.counters[0]), (0, 4));
}

#[test]
fn sharing_recording_and_threads_change_no_outcome() {
    let profile = machine("engines=2 contexts=2 queue=20");
    let program = boot(&counting(), &profile);
    // From a machine that never drops, through some that start to late in a pass, to one that does at once.
    let rates =
        [1_000, 2_500, 2_600, 2_700, 2_800, 3_000, 9_000].map(|it| Rate::Line(it * 1_000_000));
    let new_timer = |rate| timer(&program, &profile, rate);
    let (length, frames) = (9000, looped(9000, 2));
    let alone = rates.map(|rate| {
        let mut timers = [new_timer(rate)];
        program.run(frames.clone(), &mut timers, None).unwrap();
        let [outcome] = timers.map(Timer::finish);
        outcome
    });
    assert!(alone[0].dropped == 0 && alone[6].dropped > 0);
    let recording = program.record_all(looped(length, 1), usize::MAX).unwrap();
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| {
            let (mut together, mut replayed) = (rates.map(new_timer), rates.map(new_timer));
            program.run(frames.clone(), &mut together, None).unwrap();
            (program.replay(&recording, 0..2 * u64::from(length), &mut replayed)).unwrap();
            assert_eq!(together.map(Timer::finish), alone);
            assert_eq!(replayed.map(Timer::finish), alone);
        });
    }
}

#[test]
fn one_pass_sustains_what_many_do() {
    let profile = machine("engines=2 contexts=2 queue=20");
    let program = boot(&counting(), &profile);
    for rate in [Rate::Max, Rate::Line(9_000_000_000)] {
        let [one, many] =
            [1, 100].map(|passes| try_run(&program, &profile, looped(60, passes), rate).unwrap());
        assert_near(one.gbps, many.whole_run_gbps, 0.05);
    }
}

#[test]
fn the_rest_of_a_long_trace_meets_the_state_that_its_packet_did() {
    // After more reads than one part of a trace holds, the first packet alone computes for 302 cycles.
    let body = [
        repeat(140_000, &[lw(T0, FLOWS, 0)]),
        atomic_add(COUNTS, 0, 1),
        vec![bne(A0, ZERO, 20)],
        repeat(100, &[]),
    ];
    let outcome = run(&body.concat(), &machine("engines=2"), keyed([0, 0]));
    let [first, second] = [0, 1].map(|engine| outcome.engines[engine].busy_cycles);
    assert_eq!((first - second, outcome.counters[0]), (302 - 2, 2));
}

#[test]
fn the_debugger_meets_the_state_that_earlier_frames_left() {
    let program = boot(&counting(), &machine(""));
    let frames = keyed([0; 4]);
    let mut machine = program.untimed();
    for frame in &frames[..3] {
        machine.execute(frame.clone()).unwrap();
    }
    let mut debugger = machine.debug(&frames[3]);
    while debugger.step().is_some() {}
    let mut count = [0; 4];
    debugger.read(debugger.registers().0[FLOWS as usize], &mut count);
    assert_eq!(u32::from_le_bytes(count), 4);
}

#[test]
fn the_cost_of_a_dropped_packet_does_not_depend_on_whether_its_execution_was_known() {
    // Packets so costly that the sustained rate is scaled from the cycles of a pass. The first,
    // which alone is admitted, costs twice as much as the others.
    let profile = machine("queue=0 watchdog=1000000 cycles.divide=1000");
    let divide = register_op(1, 4, T0, T0, T0);
    let body = [
        vec![lw(A0, A0, 0)],
        repeat(20_000, &[divide]),
        vec![bne(A0, ZERO, 24)],
        repeat(20_000, &[divide]),
    ];
    let program = boot(&body.concat(), &profile);
    let (frames, rate) = (keyed(0..4), Rate::Line(1_000_000));
    let alone = try_run(&program, &profile, frames.clone(), rate).unwrap();
    assert!(alone.dropped > 0);
    let mut together = [rate; 2].map(|rate| timer(&program, &profile, rate).with_timeline(100));
    program.run(frames, &mut together, None).unwrap();
    let [first, _] = together.map(Timer::finish);
    assert_eq!(first.gbps, alone.gbps);
}
