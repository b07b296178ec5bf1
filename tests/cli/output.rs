//! The forms of `fwm scan`'s output, and their safety.

use fwm_test_support::craft::{capture, ipv4, ipv6, pcap, udp, udp_packet};
use fwm_test_support::join;
use serde_json::json;

use crate::support::Folder;

fn two_packets() -> Vec<u8> {
    pcap(
        101,
        &[
            ipv6(17, &udp(53, b"-a\r\n")),
            ipv4(1, &join![[0; 8], b"A\r\n"]),
        ],
    )
}

fn with_rules(message: &str) -> Folder {
    let folder = Folder::new();
    let rule = |sid| {
        format!(
            "alert ip any any -> any any (msg:\"{message}\"; content:\"a|0d0a|\"; nocase; sid:{sid};)\n"
        )
    };
    folder.write("a.rules", rule(1) + &rule(2));
    folder.write("in", two_packets());
    folder
}

#[test]
fn text() {
    let expected = "\
in:1  2023-11-14T22:13:20.123456Z  UDP [2001:db8::1]:40000 -> [2001:db8::2]:53  +1  \"a|0D 0A|\"/i  1, 2 (m)
in:2  2023-11-14T22:13:21.123456Z  ICMP 10.0.0.1 -> 10.0.0.2  +0  \"a|0D 0A|\"/i  1, 2 (m)
";
    assert_eq!(with_rules("m").run("scan -p a.rules in").stdout, expected);
}

#[test]
fn json_lines() {
    let hits = with_rules("m")
        .run("scan -p a.rules --format jsonl in")
        .json_lines();
    let expected = json!({
        "file": "in", "frame": 1, "time": "1700000000.123456000", "proto": "UDP",
        "src_ip": "2001:db8::1", "src_port": 40000, "dest_ip": "2001:db8::2", "dest_port": 53,
        "offset": 1, "buffer": null, "length": 3, "pattern": "a|0D 0A|", "nocase": true,
        "rules": ["1", "2"], "messages": ["m", "m"],
    });
    assert_eq!(hits[0], expected);
    assert_eq!(
        (&hits[1]["proto"], &hits[1]["src_port"]),
        (&json!("ICMP"), &json!(null))
    );
}

#[test]
fn csv() {
    let expected = "\
file,frame,time,src_ip,src_port,dest_ip,dest_port,proto,offset,length,pattern,nocase,rules,messages
in,1,1700000000.123456000,2001:db8::1,40000,2001:db8::2,53,UDP,1,3,a|0D 0A|,true,1 2,\"a,\"\"b | a,\"\"b\"
in,2,1700000001.123456000,10.0.0.1,,10.0.0.2,,ICMP,0,3,a|0D 0A|,true,1 2,\"a,\"\"b | a,\"\"b\"
";
    assert_eq!(
        with_rules("a,\\\"b")
            .run("scan -p a.rules --format csv in")
            .stdout,
        expected
    );
}

#[test]
fn counts() {
    let folder = with_rules("m");
    let scan = |options| {
        folder
            .run(&format!("scan -e -a -p a.rules in in {options}"))
            .exits(0)
    };
    assert_eq!(scan("-c").stdout, "6\n");
    assert_eq!(
        scan("--summary --format jsonl").fields(&["hits", "pattern"]),
        "4:a|0D 0A| 2:-a"
    );
    assert!(
        scan("--summary")
            .stdout
            .contains("\n   4  \"a|0D 0A|\"/i  1, 2 (m)\n")
    );
    assert!(
        scan("--summary --format csv")
            .stdout
            .starts_with("hits,pattern,nocase,rules,messages\n4,")
    );
    assert_eq!(folder.run("scan -c -e zzz in").exits(1).stdout, "0\n");
}

#[cfg(unix)]
#[test]
fn users_text_cannot_steer_a_terminal_or_a_spreadsheet() {
    let folder = with_rules("=cmd \u{1b}[2J \u{9b} \u{202e}");
    folder.write("@\u{1b}]0\n", two_packets());
    for options in ["", "--summary", "--format csv", "--format jsonl"] {
        let outcome = folder
            .run(&format!(
                "scan -p a.rules '@\u{1b}]0\n' 'no\u{1b}' {options}"
            ))
            .exits(2);
        let all = outcome.stdout + &outcome.stderr;
        assert!(
            all.contains("=cmd") && !all.contains(['\u{1b}', '\u{9b}', '\u{202e}']),
            "{all}"
        );
    }
    let csv = folder
        .run("scan -p a.rules -e -a '@\u{1b}]0\n' --format csv")
        .stdout;
    assert!(
        csv.contains("\n'@\\x1b]0\\x0a,") && csv.contains(",'=cmd") && csv.contains(",'-a,"),
        "{csv}"
    );
}

#[test]
fn the_frames_that_hit_are_saved() {
    let folder = Folder::new();
    let fields = ["time", "src_ip", "offset", "pattern"];
    let scan = |options| folder.run(&format!("scan -p sample.rules --format jsonl {options}"));
    let original = scan("--write out sample.pcap").exits(0).fields(&fields);
    assert_eq!(scan("out").says("in 10 frames").fields(&fields), original);
    scan("--write out --reassemble sample.pcap").exits(0);
    scan("out").says("in 12 frames");
    scan("--reassemble out").says("12 hits");

    scan("--write sample.pcap sample.pcap")
        .exits(2)
        .says("also an input");
    scan("--write missing/out sample.pcap")
        .exits(2)
        .says("cannot write missing/out");
    folder
        .run("scan -e 'no such text' --write out sample.pcap")
        .exits(1);
    scan("out").exits(1).says("in 0 frames");
}

#[test]
fn a_closed_pipe_ends_it_quietly_but_for_a_file_to_complete() {
    let folder = Folder::new();
    folder.write("in", capture(&vec![udp_packet(&[b'a'; 100]); 1000]));
    let closed = |line: &str| {
        let mut child = folder.command(line).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{line}");
        output.stderr
    };
    for options in ["-j 1", "-j 3", "--raw", "--reassemble"] {
        assert_eq!(closed(&format!("scan -e a in {options}")), b"", "{options}");
    }
    closed("scan -e a in --write out");
    assert_eq!(folder.run("scan -e a -c out").stdout, "100000\n");
}
