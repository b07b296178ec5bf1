//! Alerts that the sensor raises itself, and matches that it must not lose at a segment's end.

use fwm_test_support::craft::{conversation, ipv4, ipv6, udp, udp_packet};
use fwm_test_support::join;

use super::{Bench, frames_of, outcome, talk};

#[test]
fn contents_and_header_fields_alert() {
    let rules = [
        r#"udp (content:"needle"; nocase; content:"hay"; distance:1;"#,
        "icmp (itype:13;",
    ];
    let packets = [
        udp_packet(b"a NEEDLE in the hay"),
        udp_packet(b"hay, and then a needle"),
        ipv6(17, &udp(9, b"needle hay")),
        ipv4(1, &[13, 0, 0, 0, 0, 0, 0, 0]),
        ipv4(1, &[8, 0, 0, 0, 0, 0, 0, 0]),
    ];
    assert_eq!(
        outcome(&rules, &packets),
        ["1: alert 1", "3: alert 1", "4: alert 2"]
    );
}

#[test]
fn a_flowbit_lets_a_later_segment_alert() {
    let rules = [
        r#"tcp (flow:to_server; content:"hello"; flowbits:set,x; flowbits:noalert;"#,
        r#"tcp (flow:to_client; content:"root"; flowbits:isset,x;"#,
    ];
    let after = |greeting| outcome(&rules, &talk(&[(0, greeting), (1, "root")]));
    assert_eq!(after("hello"), ["5: alert 2"]);
    assert_eq!(after("bye"), [""; 0]);
}

#[test]
fn a_content_is_found_at_any_offset_and_alignment() {
    for content in ["n", "ne", "nee", "need", "needles!", "needles in hay"] {
        let bench = Bench::new(&[format!("udp (content:\"{content}\";")], 100);
        for (before, after) in (0..40).flat_map(|it| [(it, 0), (it, 1), (it, 20)]) {
            let payload = join![vec![b'-'; before], content.as_bytes(), vec![b'-'; after]];
            let frames = frames_of(&[udp_packet(&payload)]);
            assert_eq!(
                bench.describe(&frames),
                ["1: alert 1"],
                "{content} at {before}"
            );
        }
    }
}

#[test]
fn an_anchored_content_is_not_lost_however_it_is_cut() {
    let text = b"----needles in the hay----";
    for length in [1, 2, 3, 4, 8, 9, 18] {
        let content = text[4..][..length].escape_ascii();
        let rule = format!("tcp (content:\"{content}\"; offset:4; depth:{length};");
        let bench = Bench::new(&[rule], 100);
        for cut in 1..text.len() {
            let two = conversation(40_000, &[(0, &text[..cut]), (0, &text[cut..])], 100);
            for packets in [two, conversation(40_000, &[(0, text)], cut)] {
                let agreement = bench.check(&frames_of(&packets)).unwrap();
                assert!(
                    agreement.raised + agreement.referred > 0,
                    "{content} cut at {cut}"
                );
                assert_eq!(agreement.followed, 0);
            }
        }
    }
}

#[test]
fn a_negated_content_may_leave_the_window_of_the_host() {
    let (first, filler) = (format!("stop{}needle", "-".repeat(1000)), "-".repeat(1700));
    let frames = frames_of(&talk(&[(0, &first), (0, &filler), (0, "-")]));
    let bench = Bench::new(&[r#"tcp (content:"needle"; content:!"stop";"#], 100);
    assert_eq!(bench.check(&frames).unwrap().referred, 1);
}
