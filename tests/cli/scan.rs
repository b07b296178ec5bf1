//! What `fwm scan` finds, and in what order.

use fwm_rivals::Algorithm;
use fwm_test_support::craft::{ACK, SYN, capture, ipv4, segment, tcp, udp_packet};
use fwm_test_support::join;

use crate::support::Folder;

#[test]
fn every_algorithm_finds_the_same_hits_in_the_sample() {
    let folder = Folder::new();
    let scan = |options: &str| {
        folder
            .run(&format!("scan -p sample.rules sample.pcap {options}"))
            .exits(0)
    };
    let expected = scan("").says("11 hits in 752 frames").stdout;
    assert!(expected.contains("\"/etc/passwd\"  1000001 (Unix password file named)\n"));
    for algorithm in Algorithm::ALL {
        assert_eq!(
            scan(&format!("-a {algorithm}")).stdout,
            expected,
            "{algorithm}"
        );
    }
    let reassembled = scan("--reassemble").says("0 gaps, 0 evictions").stdout;
    let extra = reassembled.strip_prefix(&expected).unwrap();
    assert!(extra.contains("/etc/shadow") && extra.lines().count() == 1);
}

#[test]
fn hits_are_ordered_by_input_frame_offset_and_pattern() {
    let folder = Folder::new();
    folder.write("b", capture(&[udp_packet(b"aaa"), udp_packet(b"A")]));
    folder.write("a", capture(&[udp_packet(b"-a")]));
    let outcome = folder.run("scan --format jsonl -i -e aa -e a -e -A b a");
    let expected = "b:1:0:a b:1:0:aa b:1:1:a b:1:1:aa b:1:2:a b:2:0:a a:1:0:-a a:1:1:a";
    assert_eq!(
        outcome.fields(&["file", "frame", "offset", "pattern"]),
        expected
    );
}

#[test]
fn threads_change_no_byte_even_in_a_flood_of_hits() {
    let folder = Folder::new();
    // Some batches make megabytes of lines, and others none.
    let packet = |index: usize| udp_packet(&[if index % 500 < 8 { b'a' } else { b'b' }; 1400]);
    let file = capture(&(0..2000).map(packet).collect::<Vec<_>>());
    folder.write("whole", &file);
    folder.write("cut", &file[..file.len() / 2]);
    let scan = |threads| {
        let line =
            format!("scan -j {threads} -e aaa --format jsonl -w out whole cut missing whole");
        (folder.run(&line).exits(2), folder.read("out"))
    };
    let one = scan(1);
    assert_eq!(one.0.stdout.lines().count(), (4 + 2 + 4) * 8 * 1398);
    assert!(scan(2) == one && scan(7) == one);

    let raw = |threads| {
        folder
            .run(&format!(
                "scan -j {threads} -e aaa --raw whole missing cut whole"
            ))
            .exits(2)
    };
    let one = raw(1).says("in 3 files");
    assert_eq!(one.stdout.lines().count(), (4 + 2 + 4) * 8 * 1398);
    assert!(raw(4) == one);
}

#[test]
fn the_pattern_options_select_contents() {
    let folder = Folder::new();
    folder.write(
        "a.rules",
        r#"alert ip any any -> any any (content:"ab"; content:"cde"; content:!"f"; sid:1;)"#,
    );
    folder.write("list", "AB\nf\n");
    folder.write("in", "abcdef");
    for (options, patterns) in [
        ("-p a.rules", "cde"),
        ("-p a.rules --contents all", "ab cde"),
        ("-p a.rules --contents all --min-length 3", "cde"),
        ("-p list", "f"),
        ("-p list -i -p a.rules -e D", "ab cde d f"),
    ] {
        let outcome = folder.run(&format!("scan --raw --format jsonl in {options}"));
        assert_eq!(outcome.fields(&["pattern"]), patterns, "{options}");
    }
    folder.run("scan in").exits(2).says("-p");
    folder
        .run("scan in -p a.rules --min-length 9")
        .exits(2)
        .says("no patterns")
        .says("1 too short");
}

#[test]
fn plain_files_give_hits_in_order_across_every_cut() {
    let folder = Folder::new();
    let long = "ab".repeat(50);
    let starts = (0..4).map(|chunk| chunk * 65_536 + 65_500);
    let mut text = vec![b'.'; 300_000];
    starts
        .clone()
        .for_each(|start| text[start..start + 100].copy_from_slice(long.as_bytes()));
    let at = |start: usize| {
        (start..start + 100)
            .step_by(2)
            .map(|at| format!("null:{at}:2"))
    };
    let of_start = |start| {
        at(start)
            .take(1)
            .chain([format!("null:{start}:100")])
            .chain(at(start).skip(1))
    };
    let expected = starts.flat_map(of_start).collect::<Vec<_>>().join(" ");

    let outcome = folder.pipe(
        &text,
        &format!("scan --raw --format jsonl -e {long} -e ab -"),
    );
    assert_eq!(
        outcome.exits(0).fields(&["frame", "offset", "length"]),
        expected
    );
}

#[test]
fn a_signature_with_gaps_hits_once_in_a_payload_stream_or_file() {
    let folder = Folder::new();
    folder.write("a.ndb", "Gap:0:*:616263*78797a\nEnd:0:EOF-3:78797a\n");
    let fields = ["frame", "offset", "length", "rules"];
    let scan = |input: &[u8], options| {
        folder.pipe(input, &format!("scan -p a.ndb --format jsonl {options} -"))
    };

    let file = join![b"-abc", vec![0; 200_000], b"xyz abc xyz"];
    assert_eq!(
        scan(&file, "--raw").fields(&fields),
        r#"null:1:200006:["Gap"] null:200012:3:["End"]"#
    );
    let packets = capture(&[segment(1, ACK, b"abc-x"), segment(6, ACK, b"yz abcxyz.xyz")]);
    assert_eq!(
        scan(&packets, "").fields(&fields),
        r#"2:3:6:["Gap"] 2:10:3:["End"]"#
    );
    assert_eq!(
        scan(&packets, "--reassemble").fields(&fields),
        r#"2:0:7:["Gap"] 2:15:3:["End"]"#
    );
    scan(&packets, "--no-wildcards").exits(2).says("2 left out");
}

#[test]
fn reassembled_hits_come_as_they_are_completed() {
    let midway = |port, sequence, data| ipv4(6, &tcp(port, sequence, ACK, data));
    let file = capture(&[
        midway(1, 50, b"NEE"),
        midway(2, 53, b"DLE"),
        segment(0, SYN, b""),
        segment(4, ACK, b"DLE"),
        midway(2, 49, b"-NEE"),
        udp_packet(b"--NEEDLE"),
        midway(1, 53, b"DLE"),
        segment(1, ACK, b"NEE"),
        segment(7, ACK, b"NEE"),
        segment(11, ACK, b"DLE"),
    ]);
    let outcome = Folder::new().pipe(&file, "scan --reassemble --format jsonl -e NEEDLE -");
    assert_eq!(outcome.says("1 gap, 0 evictions").hits(), "2:1 6:2 7:0 4:0");
}

#[test]
fn each_input_has_its_own_streams() {
    let folder = Folder::new();
    folder.write(
        "in",
        capture(&[segment(1, ACK, b"NEE"), segment(4, ACK, b"DLE")]),
    );
    assert_eq!(
        folder.run("scan --reassemble -c -e NEEDLE in in").stdout,
        "2\n"
    );
}

#[test]
fn evictions_are_counted_and_warned_of() {
    let halves =
        |sequence, data| (1..=100).map(move |port| ipv4(6, &tcp(port, sequence, ACK, data)));
    let file = capture(
        &halves(1, b"NEE")
            .chain(halves(4, b"DLE"))
            .collect::<Vec<_>>(),
    );
    let scan = |cap| {
        Folder::new().pipe(
            &file,
            &format!("scan --reassemble -c -e NEEDLE --flow-memory {cap} -"),
        )
    };
    assert_eq!(scan("1MiB").says(" 0 evictions").stdout, "100\n");
    scan("8KiB").exits(1).says("raise --flow-memory");
}

#[test]
fn first_reports_each_pattern_once_beside_signatures_with_gaps() {
    let folder = Folder::new();
    folder.write("gap.ndb", "Gap:0:*:6161{1-3}6262");
    let packets = [udp_packet(b"bb aa bb aa bb"), udp_packet(b"bb")];
    folder.write("two.pcap", capture(&packets));
    let scan = |options: &str| folder.run(&format!("scan --first -e bb two.pcap {options}"));
    assert_eq!(scan("--format jsonl").hits(), "1:0 2:0");
    assert_eq!(scan("--format jsonl -p gap.ndb").hits(), "1:0 1:3 2:0");
    assert_eq!(
        scan("--format jsonl --whole-frames -j3").fields(&["frame"]),
        "1 2"
    );
    scan("--count --reassemble -w saved.pcapng");
    assert_eq!(folder.run("scan -c -e bb saved.pcapng").stdout, "4\n");
    assert_eq!(scan("--count -p gap.ndb --raw").stdout, "2\n");
}

#[test]
fn a_back_end_can_be_forced_but_not_one_that_is_missing() {
    let folder = Folder::new();
    let run = |backend: &str| {
        let mut command = folder.command("scan -c -p sample.rules sample.pcap");
        command.env("FWM_BACKEND", backend).output().unwrap()
    };
    assert_eq!(run("portable").stdout, b"11\n");
    let refused = run("mmx");
    assert_eq!(
        (refused.status.code(), &refused.stdout[..]),
        (Some(2), &b""[..])
    );
    assert!(
        String::from_utf8_lossy(&refused.stderr)
            .contains("FWM_BACKEND: this processor has no such")
    );
}
