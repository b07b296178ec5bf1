//! When packets arrive, and which are dropped.

use fwm_emulator::{Frame, Outcome, Rate};

use crate::bench::*;

const SECOND: i128 = 1_000_000_000;
const YEAR: i128 = 365 * 86_400 * SECOND;

/// Replays empty frames, each given as its input and timestamp.
fn replay(stamps: &[(usize, Option<i128>)]) -> Outcome {
    let mut frames = empty_frames(stamps.len() as u64);
    for (frame, stamp) in frames.iter_mut().zip(stamps) {
        (frame.input, frame.timestamp) = *stamp;
    }
    run(&[], &machine("engines=4"), frames, Rate::Capture)
}

#[test]
fn rates_are_read_as_people_write_them() {
    for text in [
        "2.5G",
        "2.5g",
        "2500M",
        " 2.5 Gbit/s",
        "2.5Gbps",
        "2.5GbE",
        "2500000000",
        "2.5e9",
    ] {
        assert_eq!(
            text.parse::<Rate>().unwrap(),
            Rate::Line(2_500_000_000),
            "{text}"
        );
    }
    for text in ["max", "capture", "2.5G", "100M", "64k"] {
        assert_eq!(text.parse::<Rate>().unwrap().to_string(), text);
    }
    for text in [
        "", "fast", "0", "10", "-1G", "NaNG", "infG", "1GB/s", "2,5G",
    ] {
        assert!(text.parse::<Rate>().is_err(), "{text}");
    }
}

#[test]
fn a_line_rate_counts_padding_preamble_check_sequence_and_gap() {
    let at_1g = |frames| run(&[], &machine(""), frames, Rate::Line(1_000_000_000)).cycles;
    assert_eq!(at_1g(empty_frames(1001)), 1000 * 84 * 8 + LOOP_CYCLES);
    let full_then_empty = vec![Frame::new(1, vec![0; 1460]), Frame::new(2, Vec::new())];
    assert_eq!(at_1g(full_then_empty), 1538 * 8 + LOOP_CYCLES);
}

#[test]
fn a_burst_fills_the_contexts_and_the_queue_and_the_rest_is_dropped() {
    let burst = || {
        run(
            &[],
            &machine("contexts=2 queue=5"),
            empty_frames(10),
            Rate::Capture,
        )
    };
    assert_eq!(
        (burst().scanned, burst().dropped, burst().queue_peak),
        (7, 3, 5)
    );
    assert_eq!(
        run(&[], &machine("queue=0"), empty_frames(10), Rate::Max).dropped,
        0
    );
}

#[test]
fn a_late_frame_does_not_stretch_the_run() {
    let outcome = replay(&[
        (0, Some(0)),
        (0, Some(1000)),
        (0, Some(400)),
        (0, None),
        (0, Some(2000)),
    ]);
    assert_eq!(outcome.cycles, 2000 + LOOP_CYCLES);
    assert_eq!(
        (outcome.timestamps.backwards, outcome.timestamps.missing),
        (1, 1)
    );
}

#[test]
fn a_clock_that_is_set_back_keeps_its_later_gaps() {
    let outcome = replay(&[(0, Some(YEAR)), (0, Some(0)), (0, Some(500))]);
    assert_eq!(
        (outcome.cycles, outcome.timestamps.backwards),
        (500 + LOOP_CYCLES, 1)
    );
}

#[test]
fn leaps_are_closed_and_counted() {
    let outcome = replay(&[
        (0, Some(0)),
        (0, Some(YEAR)),
        (1, Some(9 * YEAR)),
        (1, Some(9 * YEAR + 70)),
    ]);
    assert_eq!(outcome.cycles, 60 * SECOND as u64 + 70 + LOOP_CYCLES);
    assert_eq!(
        (
            outcome.timestamps.long_gaps,
            outcome.timestamps.joined_inputs
        ),
        (1, 1)
    );
}

#[test]
fn no_packets_give_zeros() {
    let outcome = replay(&[]);
    assert_eq!(
        (outcome.cycles, outcome.gbps, outcome.latency_ns.p99),
        (0, 0.0, 0.0)
    );
}

#[test]
fn a_queue_that_hides_an_overload_is_pointed_out() {
    let at = |bits| {
        run(
            &repeat(1000, &[]),
            &machine(""),
            empty_frames(100),
            Rate::Line(bits),
        )
    };
    let (behind, keeping_up) = (at(1_000_000_000), at(100_000_000));
    assert!(behind.dropped == 0 && behind.bottleneck.contains("falls behind"));
    assert!(keeping_up.bottleneck.contains("drops nothing"));
}
