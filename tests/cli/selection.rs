//! Narrowing by host, port, protocol and time, in `scan` and `detect` alike.

use fwm_test_support::craft::{ACK, capture, ipv4, ipv4_fragment, ipv6, reply, udp};
use fwm_test_support::join;

use crate::support::Folder;

const RULE: &str = r#"alert ip any any -> any any (content:"KEY"; sid:1;)"#;

/// The frames of the results, which each way of searching must agree on.
#[track_caller]
fn frames(packets: &[Vec<u8>], commands: &[&str], options: &str) -> String {
    let folder = Folder::new();
    folder.write("a.rules", RULE);
    folder.write("in", fwm_test_support::craft::pcap(101, packets));
    let mut all = Vec::from_iter(commands.iter().map(|command| {
        let outcome = folder.run(&format!("{command} -p a.rules --format jsonl {options} in"));
        let mut frames = Vec::from_iter(
            outcome
                .json_lines()
                .iter()
                .map(|it| it.get("frame").unwrap_or(&it["pcap_cnt"]).to_string()),
        );
        frames.sort();
        assert_eq!(
            outcome.code,
            i32::from(frames.is_empty()),
            "{}",
            outcome.stderr
        );
        frames.join(" ")
    }));
    all.dedup();
    assert_eq!(all.len(), 1, "{options}: {all:?}");
    all.remove(0)
}

#[test]
fn options_of_one_kind_add_up_and_kinds_narrow_each_other() {
    let mut other_host = ipv4(17, &udp(53, b"KEY"));
    other_host[12..16].copy_from_slice(&[192, 168, 1, 7]);
    let packets = [
        ipv4(17, &udp(9, b"KEY")),
        other_host,
        reply(1, 1, ACK, b"KEY"),
        ipv6(17, &udp(8000, b"KEY")),
        ipv4(1, &join![[8, 0, 0, 0, 0, 0, 0, 0], b"KEY"]),
    ];
    for (options, expected) in [
        ("", "1 2 3 4 5"),
        ("--host 10.0.0.1", "1 3 5"),
        ("--net 192.168.1.1/24 --host 2001:db8::2", "2 4"),
        ("--host 0.0.0.0/0", "1 2 3 5"),
        ("--port 80,7999-8001", "3 4"),
        ("--port 40000 --proto UDP --host 10.0.0.0/8", "1 2"),
        ("--proto icmp --proto 6", "3 5"),
        ("--proto icmpv6", ""),
        ("--since 1700000001.123456 --until 1700000003.123456", "2 3"),
        ("--since '2023-11-14 22:13:23'", "4 5"),
    ] {
        assert_eq!(
            frames(
                &packets,
                &[
                    "scan",
                    "scan --whole-frames",
                    "scan --reassemble",
                    "scan --decode",
                    "detect"
                ],
                options
            ),
            expected
        );
    }
}

#[test]
fn a_datagram_in_fragments_is_selected_whole() {
    let datagram = udp(9, b"....K.....KEY...");
    let packets = [
        ipv4_fragment(17, 1, 16, false, &datagram[16..]),
        ipv4_fragment(17, 1, 0, true, &datagram[..16]),
    ];
    for (options, has_hit) in [
        ("--port 9", true),
        ("--port 10", false),
        ("--host 10.0.0.3", false),
    ] {
        assert_eq!(
            frames(&packets, &["scan --reassemble", "scan --decode"], options).is_empty(),
            !has_hit
        );
        assert_eq!(frames(&packets, &["detect"], options).is_empty(), !has_hit);
    }
    // Alone, a later fragment may be of any port, but not of any host.
    assert_eq!(frames(&packets, &["scan"], "--port 10"), "1");
    assert_eq!(frames(&packets, &["scan"], "--host 10.0.0.3"), "");
}

#[test]
fn what_is_left_out_is_counted_and_bad_values_are_refused() {
    let (folder, file) = (
        Folder::new(),
        capture(&[ipv4(17, &udp(9, b"KEY")), ipv4(17, &udp(7, b"KEY"))]),
    );
    folder.write("a.rules", RULE);
    for command in ["scan", "detect"] {
        let run = |options: &str| folder.pipe(&file, &format!("{command} -p a.rules {options} -"));
        run("--port 7")
            .exits(0)
            .says("in 1 frame,")
            .says("1 frame left out by the selection");
        for (options, message) in [
            ("--host example.org", "expected an address"),
            ("--net 10.0.0.0/33", "expected an address"),
            ("--port 9-1", "rising range"),
            ("--proto http", "use --port"),
            ("--since noon", "expected a time"),
            ("--since 5 --until 5", "must be earlier"),
        ] {
            run(options).exits(2).says(message);
        }
    }
}
