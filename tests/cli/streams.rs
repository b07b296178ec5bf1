//! Packets that must not hide a hit from `--reassemble`.

use std::io::{BufRead, BufReader, Write};

use fwm_test_support::craft::{
    ACK, FIN, RST, SYN, capture, ipv4_fragment, reply, segment, udp, udp_packet, urgent_segment,
};

use crate::support::{Folder, Outcome};

fn data(sequence: u32, text: &str) -> Vec<u8> {
    segment(sequence, ACK, text.as_bytes())
}

/// Scans a handshake, in frames 1 and 2, and then `packets`.
fn scan(packets: &[Vec<u8>], options: &str) -> Outcome {
    let handshake = [segment(0, SYN, b""), reply(50, 1, SYN | ACK, b"")];
    let line = format!("scan --reassemble --format jsonl -e NEEDLE {options} -");
    Folder::new().pipe(&capture(&[&handshake, packets].concat()), &line)
}

#[test]
fn a_stray_packet_in_the_middle_of_a_hit_changes_nothing() {
    let strays = [
        segment(777_777, SYN, b""),
        segment(5, SYN, b""),
        segment(6, SYN, b""),
        reply(9999, 1, SYN | ACK, b""),
        reply(51, 1 << 30, ACK, b""),
        data(1 << 30, "far ahead"),
        data(3 << 30, "far behind"),
        data(6, "\0"),
    ];
    let ends = [segment(7, RST, b""), segment(7, FIN | ACK, b"")];
    // After an end, a SYN that has data is a new connection's.
    let with_data = [segment(9000, SYN, b"data")];
    for first in strays.iter().chain(&with_data).chain(&ends) {
        for second in strays.iter().chain(&ends) {
            let outcome = scan(
                &[
                    data(1, "xx NEE"),
                    first.clone(),
                    second.clone(),
                    data(7, "DLE"),
                ],
                "",
            );
            assert_eq!(outcome.hits(), "6:3", "{first:x?}, then {second:x?}");
        }
    }
}

#[test]
fn a_repeated_syn_ack_repeats_no_hit() {
    let request = segment(1, FIN | ACK, b"NEEDLE");
    let packets = [request.clone(), reply(50, 1, SYN | ACK, b""), request];
    assert_eq!(scan(&packets, "").says(" 1 TCP connection ").hits(), "3:0");
}

#[test]
fn an_answered_syn_begins_another_connection() {
    let again = [segment(900, SYN, b""), reply(70, 901, SYN | ACK, b"")];
    let packets = [&[data(1, "xx NEE")][..], &again, &[data(901, "DLE NEEDLE")]];
    assert_eq!(
        scan(&packets.concat(), "").says("2 TCP connections").hits(),
        "6:4"
    );
}

#[test]
fn a_junk_byte_is_warned_of_and_hides_nothing() {
    let outcome = scan(&[data(6, "#"), data(1, "xx NEEDLE yy")], "");
    assert_eq!(outcome.says("warning: 1 conflicting overlap").hits(), "4:3");

    let datagram = udp(9, b"12345NEEDLE67890");
    let fragments = [
        ipv4_fragment(17, 1, 8, true, b"########"),
        ipv4_fragment(17, 1, 0, true, &datagram[..16]),
        ipv4_fragment(17, 1, 16, false, &datagram[16..]),
    ];
    assert_eq!(
        scan(&fragments, "").says("1 conflicting overlap").hits(),
        "4:5"
    );
}

#[test]
fn keep_alives_and_urgent_bytes_are_no_conflicts() {
    let [head, filler, tail] = [data(1, "xx NEE"), data(6, "\0"), data(7, "DLE yy")];
    for packets in [
        [filler.clone(), head.clone(), tail.clone()],
        [head.clone(), filler, tail],
        [head, urgent_segment(7, 0, b"!"), data(8, "DLE yy")],
    ] {
        let outcome = scan(&packets, "");
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        assert_eq!(outcome.hits(), "5:3");
    }
}

#[test]
fn a_repeat_whose_first_copy_is_forgotten_is_scanned_and_counted() {
    let mut packets = vec![data(1, "abcdef")];
    packets.extend((0..20).map(|index| data(7 + 1000 * index, &"-".repeat(1000))));
    packets.push(data(1, "NEEDLE"));
    let outcome = scan(&packets, "--flow-memory 16KiB");
    assert_eq!(
        outcome.says("1 retransmission came too late").hits(),
        "24:0"
    );
}

#[test]
fn a_fragment_over_many_holes_is_charged_once() {
    let mut packets = vec![data(1, "xx NEE")];
    packets.extend((0..1100).map(|index| ipv4_fragment(17, 1, 8 + 16 * index, true, &[0; 8])));
    packets.extend([ipv4_fragment(17, 1, 8, true, &[0; 65_000]), data(7, "DLE")]);
    assert_eq!(scan(&packets, "").says(" 0 evictions").hits(), "1105:3");
}

#[test]
fn a_datagram_times_out_from_its_first_fragment() {
    let datagram = udp(9, b"12345NEEDLE67890");
    let [head, tail] = [(0, &datagram[..16]), (16, &datagram[16..])]
        .map(|(offset, part)| ipv4_fragment(17, 1, offset, offset == 0, part));
    // The frames come a second apart, so no two of these fragments are a minute apart.
    for (repeats, hits) in [(59, "62:5"), (61, "")] {
        let mut packets = vec![head.clone()];
        packets.extend(vec![
            ipv4_fragment(17, 1, 0, true, &datagram[..8]);
            repeats - 1
        ]);
        packets.push(tail.clone());
        assert_eq!(scan(&packets, "").hits(), hits);
    }
}

#[test]
fn flows_go_on_through_joined_inputs() {
    let folder = Folder::new();
    folder.write(
        "1",
        capture(&[segment(0, SYN, b""), data(1, "xx NEE"), data(14, "DLE")]),
    );
    folder.write("2", capture(&[data(7, "DLE NEE")]));
    let scan = |options| folder.run(&format!("scan --format jsonl -e NEEDLE {options}"));
    let joined = scan("--join -w saved 1 absent 2").exits(2);
    assert_eq!(joined.fields(&["file", "frame", "offset"]), "2:1:3 1:3:10");
    assert_eq!(
        scan("--reassemble saved").says("in 3 frames").hits(),
        "2:3 3:10"
    );
    scan("--reassemble 1 2").exits(1);
    scan("--join --raw 1").exits(2).says("cannot be used with");
}

#[test]
fn a_hit_whose_first_frames_are_gone_is_saved_with_a_warning() {
    let long = "N".repeat(200);
    let packets: Vec<_> = (1..=200).map(|sequence| data(sequence, "N")).collect();
    let saved = |memory| {
        scan(
            &packets,
            &format!("-e {long} -w out --flow-memory {memory}"),
        )
    };
    assert!(!saved("1MiB").exits(0).stderr.contains("warning"));
    saved("16KiB")
        .exits(0)
        .says("the hits of 1 frame were saved without");
}

#[test]
fn a_flow_with_no_handshake_holds_nothing_back_on_a_quiet_pipe() {
    let folder = Folder::new();
    let mut child = (folder.command("scan --reassemble -e NEEDLE -").spawn()).unwrap();
    let file = capture(&[data(500, "NEEDLE"), udp_packet(b"NEEDLE")]);
    child.stdin.as_ref().unwrap().write_all(&file).unwrap();
    // Standard input stays open until both hits have come.
    let lines = BufReader::new(child.stdout.take().unwrap()).lines().take(2);
    let (sender, receiver) = std::sync::mpsc::channel::<Vec<String>>();
    std::thread::spawn(move || {
        sender.send(lines.map(|line| line.unwrap()[..3].to_owned()).collect())
    });
    let frames = receiver.recv_timeout(std::time::Duration::from_secs(60));
    assert_eq!(frames.unwrap(), ["-:1", "-:2"]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn first_reports_a_pattern_once_in_a_stream_whichever_copy_holds_it() {
    let packets = [
        data(1, "xx NEEDLE NEEDLE"),
        data(1, "NEEDLE"),
        data(17, "NEEDLE"),
    ];
    assert_eq!(scan(&packets, "").hits(), "3:3 3:10 4:0 5:16");
    assert_eq!(scan(&packets, "--first").hits(), "3:3");
}
