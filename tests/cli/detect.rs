//! `fwm detect`.

use std::io::Read;

use fwm_captures::Reader;
use fwm_test_support::craft::{capture, conversation, ipv4_fragment, udp, udp_packet};
use serde_json::json;

use crate::support::Folder;

const RULES: &str = r#"
alert http any any -> $HOME_NET any (msg:"=cmd|' <b>"; flow:established,to_server; http.uri; content:"/admin"; content:"debug=1"; distance:0; classtype:attempted-admin; sid:1; rev:2;)
alert udp any any -> any 9 (msg:"Needle"; content:"needle"; sid:2;)
alert http any any -> any any (http.uri; content:"/admin"; content:"DEBUG=1"; distance:0; sid:3;)
alert http $EXTERNAL_NET any -> any any (http.uri; content:"/admin"; flowbits:isset,lost; sid:4;)
alert tcp any any -> any any (asn1:double_overflow; sid:5;)
"#;

/// A folder with `a.rules` and `a.pcap`, whose frames 5 and 12 alert. 1, 2 and 7 to 10 are of other flows.
fn folder() -> Folder {
    let request = |port, uri: &str| {
        conversation(
            port,
            &[
                (
                    0,
                    format!("GET {uri} HTTP/1.1\r\nHost: a\x1b\r\n\r\n").as_bytes(),
                ),
                (1, b"HTTP/1.1 204 OK\r\n\r\n"),
            ],
            999,
        )
    };
    let datagram = udp(9, b"....needle");
    let fragments = [
        ipv4_fragment(17, 1, 0, true, &datagram[..16]),
        ipv4_fragment(17, 1, 16, false, &datagram[16..]),
    ];
    let other = udp_packet(b"x")
        .into_iter()
        .enumerate()
        .map(|(at, byte)| if at == 23 { 7 } else { byte });
    let packets = [
        &[other.collect()][..],
        &request(1, "/%61dmin?debug=1"),
        &request(2, "/")[..4],
        &fragments,
    ]
    .concat();
    let folder = Folder::new();
    folder.write("a.rules", RULES);
    folder.write("a.pcap", capture(&packets));
    folder
}

#[test]
fn the_sample_has_a_hit_that_is_no_alert_and_an_alert_in_a_gzip_body() {
    let folder = Folder::new();
    let alerts = folder
        .run("detect -p sample.rules sample.pcap")
        .exits(0)
        .stdout;
    assert!(
        folder
            .run("scan -p sample.rules sample.pcap")
            .stdout
            .contains("1000008")
            && !alerts.contains("1000008")
    );
    let in_bodies = alerts.lines().filter(|line| line.contains("1000024"));
    assert_eq!(in_bodies.count(), 2, "{alerts}");
    assert_eq!(
        folder
            .run("scan -c -e '<td>0 in stock' -e '<td>1 in stock' -e '<td>2 in stock' -e '<td>3 in stock' sample.pcap --reassemble")
            .stdout,
        "1\n"
    );
}

#[test]
fn text_says_where_what_and_why_and_stays_text() {
    let outcome = folder()
        .run("detect -p a.rules a.pcap")
        .exits(0)
        .says("4 rules evaluated, 1 not (1 asn1)")
        .says("2 alerts in 12 frames");
    let first = "a.pcap:5  2023-11-14T22:13:24.123456Z  TCP 10.0.0.1:1 -> 10.0.0.2:80  severity 1  1 (=cmd|' <b>)  \
                 http.uri \"debug=1\"  in GET a\\x1b/%61dmin?debug=1";
    assert_eq!(outcome.stdout.lines().next(), Some(first));
}

#[test]
fn json_is_eve() {
    let mut alert = folder()
        .run("detect -p a.rules a.pcap --format jsonl")
        .json_lines()
        .remove(0);
    assert!(
        alert["flow_id"]
            .take()
            .as_u64()
            .is_some_and(|id| id < 1 << 51)
    );
    let expected = json!({
        "timestamp": "2023-11-14T22:13:24.123456+0000", "flow_id": null, "pcap_cnt": 5, "event_type": "alert",
        "src_ip": "10.0.0.1", "src_port": 1, "dest_ip": "10.0.0.2", "dest_port": 80, "proto": "TCP",
        "app_proto": "http", "direction": "to_server", "file": "a.pcap",
        "alert": {
            "action": "allowed", "gid": 1, "signature_id": 1, "rev": 2, "signature": "=cmd|' <b>",
            "category": "Attempted Administrator Privilege Gain", "severity": 1,
        },
        "http": {"hostname": "a\u{1b}", "url": "/%61dmin?debug=1", "http_method": "GET"},
        "match": {"buffer": "http.uri", "text": "debug=1", "cut": false},
    });
    assert_eq!(alert, expected);
}

#[test]
fn csv_summary_and_page_keep_a_message_as_text() {
    let folder = folder();
    let csv = folder
        .run("detect -p a.rules a.pcap --format csv --report a.html")
        .exits(0)
        .stdout;
    assert!(
        csv.lines().all(|line| line.split(',').count() == 19) && csv.contains(",'=cmd|' <b>,"),
        "{csv}"
    );
    let page = String::from_utf8(folder.read("a.html")).unwrap();
    assert!(page.contains("&lt;b&gt;") && !page.contains("<b>") && page.contains("Timeline"));
    let summary = folder.run("detect -p a.rules a.pcap --summary --format jsonl");
    assert_eq!(
        summary.fields(&["severity", "sid", "alerts", "src_ip"]),
        "1:1:1:10.0.0.1 3:2:1:10.0.0.1"
    );
}

#[test]
fn write_saves_whole_flows_from_a_file_and_from_a_pipe() {
    let folder = folder();
    folder
        .run("detect -p a.rules a.pcap -w file.pcapng")
        .exits(0);
    folder
        .pipe(&folder.read("a.pcap"), "detect -p a.rules - -w pipe.pcapng")
        .exits(0);
    for (name, input) in [("file.pcapng", "a.pcap"), ("pipe.pcapng", "-")] {
        let saved = folder.read(name);
        let has = |frame: &u64| {
            saved
                .windows(format!("frame {frame} of {input}").len())
                .any(|it| it == format!("frame {frame} of {input}").as_bytes())
        };
        assert_eq!(
            Vec::from_iter((1..=12).filter(has)),
            [2, 3, 4, 5, 6, 11, 12]
        );
        let mut reader = Reader::new(name, std::io::Cursor::new(saved));
        assert_eq!(
            std::iter::from_fn(|| reader.next_frame().unwrap().map(drop)).count(),
            7
        );
    }
    folder.run("detect -p a.rules a.pcap -w a.pcap").exits(2);
    folder
        .run("detect -p a.rules a.pcap --report a.rules")
        .exits(2);
    assert_eq!(folder.read("a.rules"), RULES.as_bytes());
}

#[test]
fn an_input_that_fails_costs_no_old_output() {
    let folder = folder();
    for option in ["-w", "--report"] {
        folder.write("old", "old");
        folder
            .run(&format!("detect -p a.rules missing.pcap {option} old"))
            .exits(2)
            .says("old was not written");
        assert_eq!(folder.read("old"), b"old");
        folder
            .run(&format!("detect -p a.rules a.pcap {option} -"))
            .exits(2)
            .says("needs a file");
    }
    // The alerts fill the pipe, so the command cannot get to its second reading before the input is gone.
    folder.write("many.pcap", capture(&vec![udp_packet(b"needle"); 5000]));
    let mut child = folder
        .command("detect -p a.rules many.pcap -w old")
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    std::fs::remove_file(folder.path("many.pcap")).unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(2));
    assert_eq!(folder.read("old"), b"old");
}

#[test]
fn a_gid_tells_rules_with_one_sid_apart() {
    let folder = folder();
    folder.write(
        "b.rules",
        "alert udp any any -> any 9 (msg:\"Other\"; content:\"needle\"; gid:3; sid:2;)",
    );
    let run = |options: &str| folder.run(&format!("detect -p a.rules -p b.rules a.pcap {options}"));
    assert!(run("").stdout.contains("  3:2 (Other)"));
    run("--explain 2").exits(2).says("give the gid too");
    assert!(
        run("--explain 3:2 --format csv")
            .stdout
            .ends_with(",UDP,2,5,1,1,,\n")
    );
}

#[test]
fn explain_names_the_option_and_the_bytes() {
    let folder = folder();
    let explain = |sid: u32| folder.run(&format!("detect -p a.rules a.pcap --explain {sid}"));
    let text = explain(3).stdout;
    assert!(
        text.contains("The nearest is a.pcap:5 ")
            && text.contains(r#"content:"DEBUG=1"; distance:0"#),
        "{text}"
    );
    assert!(
        text.contains(
            r#"http.uri was searched from byte 6; the nearest bytes, at 0, are "/admin?debug=1""#
        ),
        "{text}"
    );
    let text = explain(4).stdout;
    assert!(
        text.contains("the source address does not fit")
            && text.contains("no rule sets this flowbit"),
        "{text}"
    );
    assert!(
        explain(1)
            .stdout
            .contains("It holds 1 time, and alerts each time")
    );
    explain(5)
        .exits(2)
        .says("a.rules:6: sid 5 is not evaluated, since `asn1`");
    explain(6).exits(2).says("no rule has the sid 6");
}

#[test]
fn the_profile_counts_each_rule_that_was_tried() {
    let profile = folder()
        .run("detect -p a.rules a.pcap --profile --format jsonl")
        .json();
    let rules = profile["rules"].as_array().unwrap();
    let mut matches = Vec::from_iter(
        rules
            .iter()
            .map(|it| (it["sid"].as_u64().unwrap(), it["matches"].as_u64().unwrap())),
    );
    matches.sort_unstable();
    assert_eq!(matches, [(1, 1), (2, 1)]);
    let shares = profile["shares"]
        .as_object()
        .unwrap()
        .values()
        .map(|it| it.as_f64().unwrap());
    assert!((shares.sum::<f64>() - 1.0).abs() < 1e-6);
}

#[test]
fn variables_and_sids_can_be_set_and_mistakes_are_named() {
    let folder = folder();
    let count = |options: &str| folder.run(&format!("detect -c -p a.rules a.pcap {options}"));
    assert_eq!(
        count("--var HOME_NET=192.0.2.0/24")
            .says("no address in the capture lies in $HOME_NET")
            .stdout,
        "1\n"
    );
    assert_eq!(count("--var HOME_NET=any").stdout, "2\n");
    count("--disable 1,2 --disable 9")
        .exits(1)
        .says("2 disabled")
        .says("--disable 9: no rule that was loaded");
    count("--var HOME_NET=10.0.0.0/40")
        .exits(2)
        .says("HOME_NET");
    count("missing.pcap").exits(2).says("missing.pcap");
    folder.write(
        "b.rules",
        "alert tcp any any -> any any (content:\"a\"; nocaes; sid:9;)",
    );
    count("-p b.rules")
        .exits(0)
        .says("b.rules:1:44: `nocaes` is not a keyword")
        .says("1 refused");
    count("-p b.rules --strict").exits(2).says("b.rules:1:44");
    folder.run("compile -p a.rules -o a.fwm").exits(0);
    count("-p a.fwm").exits(2).says("a.fwm");
}

#[test]
fn inspect_lists_what_detect_leaves_out() {
    let folder = folder();
    folder.write("b.rules", "alert tcp any any -> any any (content:\"a\"; nocaes; sid:9;)\nalert ip any any -> any any (sid:2;)");
    let text = folder.run("inspect a.rules b.rules").exits(0).stdout;
    for line in [
        "Not evaluated (1): asn1\n  5\n",
        "  2  b.rules:2\n",
        "  lost:  4\n",
        "b.rules:1:44: refused",
    ] {
        assert!(text.contains(line), "no {line:?} in {text}");
    }
    assert_eq!(
        folder.run("inspect a.rules --format json").json()["detect"]["evaluated"],
        4
    );
}
