//! On random rules and traffic, the sensor loses no alert of the host's, and raises no other.

use std::fmt::Write as _;

use fastrand::Rng;
use fwm_captures::LinkType;

use super::random_rules::{Words, pick, rule};
use super::random_traffic::traffic;
use super::{Bench, Timed};

/// Removes all the items that it can while the case `still_fails`.
fn shrink<T: Clone>(items: &mut Vec<T>, still_fails: impl Fn(&[T]) -> bool) {
    for step in [256, 64, 16, 4, 1, 1] {
        for start in (0..items.len()).step_by(step).rev() {
            let rest = [&items[..start], &items[items.len().min(start + step)..]].concat();
            if !rest.is_empty() && still_fails(&rest) {
                *items = rest;
            }
        }
    }
}

/// A small part of a failing case that fails too, in words.
fn explain(mut rules: Vec<String>, flows: u32, mut frames: Vec<Timed>) -> String {
    shrink(&mut rules, |it| {
        Bench::new(it, flows).check(&frames).is_err()
    });
    let bench = Bench::new(&rules, flows);
    shrink(&mut frames, |it| bench.check(it).is_err());
    let mut text = format!("{}\n", rules.join("\n"));
    for (number, (second, bytes)) in (1..).zip(&frames) {
        let frame = fwm_captures::Frame::new(0, None, LinkType::ETHERNET, bytes);
        let Ok(packet) = frame.decode() else {
            writeln!(text, "{number} at {second}: {bytes:02x?}").unwrap();
            continue;
        };
        let header = frame.headers(&packet).transport;
        let (ports, tcp) = (
            packet.flow().ports.unwrap_or_default(),
            (header.get(4..8), header.get(13)),
        );
        let payload = packet.payload.escape_ascii();
        writeln!(text, "{number} at {second}: {ports:?} {tcp:x?} {payload}").unwrap();
    }
    let (verdicts, differences) = (bench.describe(&frames), bench.check(&frames).err());
    text + &format!("{verdicts:?}\n{differences:?}")
}

/// `PROPTEST_CASES` asks for more seeds.
#[test]
fn every_alert_is_raised_or_referred() {
    let (mut raised, mut left_to_host) = (0, 0);
    for seed in 0..fwm_test_support::seeded(300).cases {
        let rng = &mut Rng::with_seed(seed.into());
        let words = Words::new(rng);
        let rules = Vec::from_iter((0..rng.usize(1..7)).map(|_| rule(rng, &words)));
        let (flows, frames) = (pick(rng, &[1, 100, 100, 100]), traffic(rng, &words, 30));
        let Ok(agreement) = Bench::new(&rules, flows).check(&frames) else {
            panic!(
                "seed {seed}, {flows} flows:\n{}",
                explain(rules, flows, frames)
            );
        };
        raised += agreement.raised;
        left_to_host += agreement.referred + agreement.followed;
    }
    assert!(
        2 * raised > left_to_host,
        "{raised} raised, {left_to_host} left to the host"
    );
}
