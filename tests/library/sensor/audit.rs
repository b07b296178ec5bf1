//! An audit accounts for each alert, and fails on one that is lost or false.

use fwm::fwm_sensor::Verdict;
use fwm_test_support::craft::{ACK, segment, udp_packet};

use super::{Bench, frames_of};

const RULES: [&str; 2] = [
    r#"ip (content:"needle";"#,
    r#"udp (content:"thread"; pcre:"/d$/";"#,
];

/// Audits the verdicts on `shown` as if they were on `real`. Gives each difference's frame, and
/// whether its alert is lost.
fn differences(real: &[&str], shown: &[&str]) -> Vec<(u64, bool)> {
    let frames = |texts: &[&str]| {
        frames_of(&Vec::from_iter(
            texts.iter().map(|it| udp_packet(it.as_bytes())),
        ))
    };
    let bench = Bench::new(&RULES, 100);
    let outcome = bench.audit(&frames(real), &bench.verdicts(&frames(shown)));
    outcome
        .err()
        .iter()
        .flatten()
        .map(|it| (it.frame, it.is_lost))
        .collect()
}

#[test]
fn a_lost_alert_and_a_false_one_are_both_found() {
    assert_eq!(differences(&["needle"], &["needle"]), []);
    assert_eq!(differences(&["needle"], &["hay"]), [(1, true)]);
    assert_eq!(differences(&["hay"], &["needle"]), [(1, false)]);
    assert_eq!(
        differences(&["needle", "hay"], &["hay", "needle"]),
        [(1, true), (2, false)]
    );
}

#[test]
fn a_referral_that_follows_no_flow_answers_for_its_own_frame_only() {
    assert_eq!(
        differences(&["needle", "needle"], &["thread", "hay"]),
        [(2, true)]
    );
}

#[test]
fn each_alert_is_counted_by_what_answers_for_it() {
    let frames = frames_of(&[
        udp_packet(b"needle"),
        udp_packet(b"thread"),
        segment(1, ACK, b"-"),
        segment(9, ACK, b"-"),
        segment(10, ACK, b"needle"),
    ]);
    let bench = Bench::new(&RULES, 100);
    let mut verdicts = bench.verdicts(&frames);
    verdicts[4] = Verdict::default();
    let agreement = bench.audit(&frames, &verdicts).unwrap();
    assert_eq!(
        (agreement.raised, agreement.referred, agreement.followed),
        (1, 1, 1)
    );
}
