//! Small, ordinary inputs on which other tools have been reported to miss hits in silence.

use fwm_test_support::craft::{
    ACK, FIN, Order, SYN, capture, conversation, ethernet, ipv4_fragment, pcap, reply, segment,
    udp, udp_packet,
};
use fwm_test_support::encode::{gzip, response};
use fwm_test_support::join;

use crate::support::Folder;

const TEXT: &[u8] = b"xx NEEDLE yy";

/// A connection in which the client sends `segments`, and the server acknowledges each.
fn connection(segments: &[&[u8]]) -> Vec<Vec<u8>> {
    let mut packets = vec![
        segment(0, SYN, b""),
        reply(0, 1, SYN | ACK, b""),
        segment(1, ACK, b""),
    ];
    let mut next = 1;
    for data in segments {
        packets.push(segment(next, ACK, data));
        next += data.len() as u32;
        packets.push(reply(1, next, ACK, b""));
    }
    packets.extend([
        segment(next, FIN | ACK, b""),
        reply(1, next + 1, FIN | ACK, b""),
    ]);
    packets
}

/// The same with one segment, in which two header bytes are overwritten.
fn altered_connection(at: usize, bytes: [u8; 2]) -> Vec<u8> {
    let mut packets = connection(&[TEXT]);
    packets[3][at..at + 2].copy_from_slice(&bytes);
    capture(&packets)
}

#[test]
fn captures() {
    let (ip, order) = (udp_packet(TEXT), Order::Little);
    let (frame, plain) = (ethernet(0x0800, &ip), capture(&[udp_packet(TEXT)]));
    let twice = capture(&[ip.clone(), ip.clone()]);
    let interfaces = join![
        order.section(),
        order.interface(1, 6, 0),
        order.interface(101, 6, 0)
    ];
    let mixed = join![
        interfaces,
        order.packet(0, 0, &frame),
        order.packet(1, 0, &ip)
    ];
    let split = capture(&connection(&[b"xx NEE", b"DLE yy"]));
    let datagram = udp(9, b"12345NEEDLE67890");
    let fragments = [
        ipv4_fragment(17, 1, 0, true, &datagram[..16]),
        ipv4_fragment(17, 1, 16, false, &datagram[16..]),
    ];
    let page = response("Content-Encoding: gzip\r\n", &gzip(TEXT));
    let download = capture(&conversation(
        40000,
        &[(0, b"GET / HTTP/1.1\r\n\r\n"), (1, &page)],
        1460,
    ));
    let cases = [
        ("a gzip body", "--decode", download, "5:3", 0),
        ("UDP", "", plain.clone(), "1:3", 0),
        ("TCP", "", capture(&connection(&[TEXT])), "4:3", 0),
        ("no match", "", capture(&[udp_packet(b"nothing")]), "", 1),
        ("no packets", "", capture(&[]), "", 1),
        ("gzip", "", gzip(&plain), "1:3", 0),
        (
            "a large frame",
            "",
            capture(&[udp_packet(&join![[b'a'; 64_000], TEXT])]),
            "1:64003",
            0,
        ),
        (
            "a cut file",
            "",
            twice[..twice.len() - 5].to_vec(),
            "1:3",
            2,
        ),
        (
            "BSD loopback",
            "",
            pcap(0, &[join![[2, 0, 0, 0], ip]]),
            "1:3",
            0,
        ),
        ("raw IP", "", pcap(101, &[udp_packet(TEXT)]), "1:3", 0),
        (
            "cooked v2",
            "",
            pcap(276, &[join![[8, 0], [0; 18], ip]]),
            "1:3",
            0,
        ),
        (
            "802.1Q",
            "",
            pcap(1, &[ethernet(0x8100, &join![[0, 7, 8, 0], ip])]),
            "1:3",
            0,
        ),
        ("two link types", "", mixed, "1:3 2:3", 0),
        (
            "an IP length of 0",
            "",
            altered_connection(2, [0, 0]),
            "4:3",
            0,
        ),
        (
            "a wrong checksum",
            "",
            altered_connection(36, [0xba, 0xad]),
            "4:3",
            0,
        ),
        ("split, by packet", "", split.clone(), "", 1),
        ("split", "--reassemble", split, "6:3", 0),
        (
            "no handshake",
            "--reassemble",
            capture(&connection(&[TEXT])[3..]),
            "1:3",
            0,
        ),
        ("fragments", "--reassemble", capture(&fragments), "2:5", 0),
    ];
    let folder = Folder::new();
    for (name, options, file, hits, code) in cases {
        folder.write("in", file);
        let outcome = folder.run(&format!("scan --format jsonl -e NEEDLE {options} in"));
        assert_eq!((&*outcome.hits(), outcome.code), (hits, code), "{name}");
    }
}

#[test]
fn the_interface_sets_the_resolution() {
    let order = Order::Little;
    let packet = order.packet(0, 1_700_000_000_123_456_789, &udp_packet(TEXT));
    let file = join![order.section(), order.interface(101, 9, 0), packet];
    let outcome = Folder::new()
        .pipe(&file, "scan --format jsonl -e NEEDLE -")
        .exits(0);
    assert_eq!(
        outcome.fields(&["frame", "offset", "time"]),
        "1:3:1700000000.123456789"
    );
}

#[test]
fn inputs_that_are_no_captures() {
    let folder = Folder::new();
    folder
        .run("scan -e NEEDLE missing.pcap")
        .exits(2)
        .says("missing.pcap: ");
    folder
        .run("scan -e NEEDLE sample.rules")
        .exits(2)
        .says("sample.rules: not a pcap")
        .says("--raw");
}

/// Scans with a file of `rule`, and a second rule that hits at offset 0.
fn scan_with(rule: &str, options: &str) -> crate::support::Outcome {
    let folder = Folder::new();
    folder.write(
        "a.rules",
        rule.replace(
            "GOOD",
            r#"alert udp any any -> any any (content:"xx"; sid:9;)"#,
        ),
    );
    let file = capture(&[udp_packet(br#"xx NEEDLE a;b"c\d:e|f"#)]);
    folder.pipe(
        &file,
        &format!("scan --format jsonl {options} -p a.rules -"),
    )
}

fn rule(options: &str) -> String {
    format!("alert udp any any -> any any (msg:\"m\"; {options}; sid:1;)")
}

#[test]
fn rules() {
    let plain = rule(r#"content:"NEEDLE""#);
    let before_good = |options| format!("{}\nGOOD\n", rule(options));
    let cases = [
        (format!("\u{feff}{plain}\nGOOD\n"), 3),
        (format!("{plain}\r\nGOOD\r\n"), 3),
        (format!("{}\nGOOD\n", plain.replace("; ", "; \\\n ")), 3),
        (format!("GOOD\n{plain}"), 3),
        (before_good(r#"content:"a\;b""#), 10),
        (before_good(r#"content:"b\"c""#), 12),
        (before_good(r#"content:"d\:e""#), 16),
        (before_good(r#"content:"e\|f""#), 18),
        (before_good(r#"content:"|4e4545|""#), 3),
        (before_good(r#"content:"needle",nocase"#), 3),
        (
            "alert http\n(\n content:\"NEEDLE\";\n sid:1;\n)\nGOOD\n".to_owned(),
            3,
        ),
        (before_good(r#"content:"NEEDLE"; foo:1"#), 3),
        (format!("{}\nGOOD\n", plain.replacen("any", "$FOO", 1)), 3),
    ];
    for (text, offset) in cases {
        assert_eq!(
            scan_with(&text, "--strict").exits(0).hits(),
            format!("1:0 1:{offset}"),
            "{text}"
        );
    }
}

#[test]
fn a_bad_rule_is_an_error_if_strict_and_else_a_warning() {
    for content in [r#"content:"|4e 4 45|""#, r#"content:"""#] {
        let text = format!("{}\nGOOD\n", rule(content));
        assert_eq!(
            scan_with(&text, "--strict")
                .exits(2)
                .says("error: a.rules:1:")
                .stdout,
            ""
        );
        let lenient = scan_with(&text, "").exits(0).says("warning: a.rules:1:");
        assert_eq!(lenient.says("1 loaded, 1 refused").hits(), "1:0");
    }
}
