//! What spans packets: streams, transactions, flowbits, thresholds, files and threads.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use fwm::Inputs;
use fwm::detect::{Detect, Omission};
use fwm_protocols::Limit;
use fwm_rivals::Algorithm;
use fwm_test_support::craft::{
    ACK, FIN, capture, conversation, ipv4_fragment, reply, segment, udp, udp_packet,
};
use fwm_test_support::seeded;
use proptest::prelude::*;

use super::{alerts, rulebook, run, sids};
use crate::support::input;

const NEEDLE: &str = r#"tcp (content:"needle"; content:"thread"; distance:0; within:300;"#;

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_match_alerts_once_however_the_stream_is_cut_repeated_or_reordered(
        before in 0..6000_usize,
        between in 0..290_usize,
        length in prop_oneof![1..40_usize, 500..3000_usize],
        seed: u64,
        has_handshake: bool,
    ) {
        let stream = [&".".repeat(before), "needle", &"-".repeat(between), "thread", &".".repeat(3000)].concat();
        let mut packets = conversation(40_000, &[(0, stream.as_bytes())], length);
        let mut rng = fastrand::Rng::with_seed(seed);
        for _ in 0..4 {
            let (one, other) = (rng.usize(3..packets.len()), rng.usize(3..packets.len()));
            packets.swap(one, other);
            packets.push(packets[one].clone());
        }
        prop_assert_eq!(sids(&[NEEDLE], &packets[if has_handshake { 0 } else { 3 }..]), [1]);
    }

    #[test]
    fn the_alerts_on_datagrams_are_those_of_a_naive_search_with_any_algorithm(
        rules in prop::collection::vec(("[abA]{1,5}", any::<bool>(), prop::option::of(8..11_u16)), 1..20),
        datagrams in prop::collection::vec(("[abAB]{0,40}", 8..12_u16), 1..20),
        algorithm in prop::sample::select(vec!["fwm-wide", "fwm-npu", "fwm-mcu", "fwm-b2", "ac", "sog"]),
    ) {
        let text = |(content, is_caseless, port): &(String, bool, Option<u16>)| {
            let (port, nocase) = (port.map_or("any".into(), |it| it.to_string()), if *is_caseless { "nocase;" } else { "" });
            format!(r#"alert udp any any -> any {port} (content:"{content}"; {nocase}"#)
        };
        let texts = Vec::from_iter(rules.iter().map(text));
        let mut expected = Vec::new();
        for ((payload, to), frame) in datagrams.iter().zip(1..) {
            let holds = |(content, is_caseless, port): &(String, bool, Option<u16>)| {
                port.is_none_or(|it| it == *to) && (payload.contains(content) || (*is_caseless && payload.to_lowercase().contains(&content.to_lowercase())))
            };
            expected.extend(rules.iter().zip(1..).filter(|(rule, _)| holds(rule)).map(|(_, sid)| (sid, frame)));
        }
        let packets = Vec::from_iter(datagrams.iter().map(|(payload, to)| fwm_test_support::craft::ipv4(17, &udp(*to, payload.as_bytes()))));
        let rulebook = rulebook(&Vec::from_iter(texts.iter().map(String::as_str)));
        let detect = Detect::new(&rulebook).algorithm(Some(algorithm.parse::<Algorithm>().unwrap()));
        prop_assert_eq!(run(detect, input(&capture(&packets))).0, expected);
    }
}

#[test]
fn a_rule_that_counts_from_the_start_is_tried_on_each_segment_and_each_turn() {
    let rule = r#"tcp (content:"SITE EXEC"; depth:9;"#;
    let turns: [(usize, &[u8]); 4] = [
        (0, b"NOOP\r\n"),
        (1, b"200\r\n"),
        (0, b"SITE EXEC a\r\n"),
        (0, b"xSITE EXEC"),
    ];
    assert_eq!(alerts(&[rule], &conversation(40_000, &turns, 99)), [(1, 6)]);
    assert_eq!(sids(&[rule], &conversation(40_000, &turns, 2)), [1]);
}

#[test]
fn a_segment_that_comes_again_with_other_bytes_is_searched() {
    let packets = [
        segment(1, ACK, b"harmless text"),
        segment(1, ACK, b"needle thread"),
    ];
    assert_eq!(alerts(&[NEEDLE], &packets), [(1, 2)]);
}

#[test]
fn a_match_that_is_sent_again_in_other_cuts_does_not_alert_again() {
    let rule = r#"tcp (content:"needle";"#;
    let mut packets = conversation(40_000, &[(0, b"needle1 needle2 needle3 ")], 8);
    packets.push(conversation(40_000, &[(0, b"needle1 needle2")], 99).remove(3));
    assert_eq!(alerts(&[rule], &packets), [(1, 4), (1, 5), (1, 6)]);
}

#[test]
fn new_bytes_are_no_retransmission_when_the_first_segments_came_swapped() {
    let stream = [".".repeat(100), "needle....".repeat(3)].concat();
    let mut packets = conversation(
        1,
        &[
            (0, &stream.as_bytes()[..100]),
            (1, b"ok"),
            (0, &stream.as_bytes()[100..]),
        ],
        10,
    )
    .split_off(3);
    packets.swap(0, 9);
    assert_eq!(sids(&[r#"tcp (content:"needle";"#], &packets), [1, 1, 1]);
}

#[test]
fn stray_bytes_after_a_body_raise_only_new_alerts() {
    let request = b"POST / HTTP/1.1\r\nContent-Length: 7\r\n\r\ntoken=a\0 padding and so on\r\n";
    let rules = [
        r#"content:!"token=";"#,
        r#"content:"a";"#,
        r#"content:"padding";"#,
    ]
    .map(|it| format!("http (http.request_body; {it}"));
    assert_eq!(
        sids(
            &rules.each_ref().map(String::as_str),
            &conversation(1, &[(0, request)], 999)
        ),
        [2, 3]
    );
}

#[test]
fn a_fin_that_a_receiver_would_ignore_ends_nothing() {
    let mut packets = conversation(40_000, &[(0, b"GET /needle HTTP/1.1\r\n\r\n")], 8);
    packets.insert(4, segment(1009, FIN, b""));
    assert_eq!(
        sids(&[r#"http (http.uri; content:"needle";"#], &packets),
        [1]
    );
}

#[test]
fn each_file_of_a_form_is_searched_and_a_rule_alerts_once() {
    let file = |text: &str| format!("--x\r\nfilename\r\n\r\n{text}\r\n");
    let request = format!(
        "POST /up HTTP/1.1\r\nContent-Type: a; boundary=x\r\n\r\n{}",
        ["a", "MZ", "MZ"].map(file).concat()
    );
    let rules = [
        r#"http (file.data; content:"MZ"; startswith;"#,
        r#"http (http.uri; content:"/up"; fast_pattern; file.data; content:"MZ"; startswith;"#,
        r#"http (http.request_body; content:"filename";"#,
        r#"http (file.data; content:"filename";"#,
    ];
    assert_eq!(
        sids(&rules, &conversation(1, &[(0, request.as_bytes())], 999)),
        [3, 1, 2]
    );
}

#[test]
fn pipelined_requests_do_not_mix() {
    let requests = b"GET /a HTTP/1.1\r\nHost: one\r\n\r\nGET /b HTTP/1.1\r\nHost: two\r\n\r\nGET /b HTTP/1.1\r\nHost: two\r\n\r\n";
    let rules = [
        r#"http (http.uri; content:"/a"; http.host; content:"two";"#,
        r#"http (http.uri; content:"/b"; http.host; content:"two";"#,
    ];
    assert_eq!(
        sids(&rules, &conversation(40_000, &[(0, requests)], 999)),
        [2, 2]
    );
}

#[test]
fn a_response_in_midstream_goes_to_the_client() {
    let packets = [reply(1, 1, ACK, b"HTTP/1.1 200 OK\r\n\r\nneedle")];
    let rules = [
        r#"tcp (flow:to_server; content:"needle";"#,
        r#"http (flow:to_client,established; file.data; content:"needle";"#,
    ];
    assert_eq!(sids(&rules, &packets), [2]);
}

#[test]
fn a_flowbit_is_seen_in_the_packet_that_sets_it_and_only_in_its_flow() {
    let rules = [
        r#"tcp (flowbits:isset,by_uri; content:"Host";"#,
        r#"http (flowbits:isset,by_raw; http.host; content:"a";"#,
        r#"http (http.uri; content:"/set"; flowbits:set,by_uri; flowbits:noalert;"#,
        r#"tcp (content:"/set"; flowbits:set,by_raw; noalert;"#,
    ];
    let flow = |port: u16, uri: &str| {
        conversation(
            port,
            &[(
                0,
                format!("GET {uri} HTTP/1.1\r\nHost: a\r\n\r\n").as_bytes(),
            )],
            999,
        )
    };
    let mut found = alerts(&rules, &[flow(1, "/set"), flow(2, "/other")].concat());
    found.sort_unstable();
    assert_eq!(found, [(1, 4), (2, 4)]);
}

#[test]
fn a_flowbit_does_not_reach_back_to_an_earlier_turn() {
    let rules = [
        r#"tcp (flow:to_client; content:"OK"; flowbits:set,greeted; noalert;"#,
        r#"tcp (flowbits:isset,greeted; content:"CMD "; depth:4; content:"1"; within:1;"#,
    ];
    let with = |last: &[u8]| {
        sids(
            &rules,
            &conversation(1, &[(0, b"CMD 1"), (1, b"OK"), (0, last)], 99),
        )
    };
    assert_eq!([with(b"CMD 2"), with(b"CMD 1")], [vec![], vec![2]]);
    // With no handshake, the first turn waits for the answer.
    assert_eq!(
        sids(
            &rules,
            &conversation(1, &[(0, b"CMD 1"), (1, b"OK")], 99)[3..]
        ),
        [0; 0]
    );
}

#[test]
fn a_rule_for_the_head_sees_what_one_for_the_body_sets() {
    let rules = [
        r#"http (flowbits:isset,form; http.uri; content:"/a";"#,
        r#"http (http.request_body; content:"pw="; flowbits:set,form; noalert;"#,
    ];
    let request = b"POST /a HTTP/1.1\r\nContent-Length: 3\r\n\r\npw=";
    assert_eq!(sids(&rules, &conversation(1, &[(0, request)], 9)), [1]);
}

#[test]
fn pass_exempts_its_packet_and_the_rest_of_its_flow() {
    let rules = [
        r#"tcp (content:"x";"#,
        r#"pass http any any -> any any (http.uri; content:"/ok";"#,
    ];
    let turns: [(usize, &[u8]); 3] = [
        (0, b"GET /x HTTP/1.1\r\n\r\n"),
        (0, b"GET /ok/x HTTP/1.1\r\n\r\n"),
        (0, b"GET /x HTTP/1.1\r\n\r\n"),
    ];
    assert_eq!(alerts(&rules, &conversation(40_000, &turns, 999)), [(1, 4)]);
}

#[test]
fn thresholds_count_in_the_time_of_the_capture() {
    // The frames are a second apart, so a period holds five.
    for (option, frames) in [
        ("threshold:type limit,", &[1, 2, 6, 7][..]),
        ("threshold:type threshold,", &[2, 4, 7]),
        ("threshold:type both,", &[2, 7]),
        ("detection_filter:", &[3, 4, 5, 8]),
    ] {
        let rule = format!(r#"udp (content:"a"; {option} track by_src, count 2, seconds 4;"#);
        let found = alerts(&[&rule], &vec![udp_packet(b"a"); 8]);
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| it.1)),
            frames,
            "{option}"
        );
    }
}

#[test]
fn fragments_are_joined_and_have_rules_of_their_own() {
    let datagram = udp(9, b"....needle and thread");
    let packets = [
        ipv4_fragment(17, 1, 16, false, &datagram[16..]),
        ipv4_fragment(17, 1, 0, true, &datagram[..16]),
    ];
    let rules = [
        r#"alert udp any any -> any 9 (content:"needle";"#,
        "ip (fragbits:M; dsize:<25;",
        r#"ip (content:"thread";"#,
    ];
    assert_eq!(alerts(&rules, &packets), [(2, 2), (1, 2), (3, 2)]);
    assert_eq!(
        sids(
            &["ip (ip_proto:17;", "ip (id:1;", "ip (dsize:>0;"],
            &packets[1..]
        ),
        [1, 2]
    );
}

#[test]
fn flows_go_on_from_one_file_to_the_next() {
    let packets = conversation(40_000, &[(0, b"needle thread")], 8);
    let files = packets.chunks(4).map(|part| Cursor::new(capture(part)));
    let inputs = files.fold(Inputs::default(), |inputs, file| {
        inputs.reader("part", file)
    });
    assert_eq!(run(Detect::new(&rulebook(&[NEEDLE])), inputs).0, [(1, 1)]);
}

#[test]
fn nothing_depends_on_the_threads_even_when_flows_are_evicted() {
    let text = ["needle", &" ".repeat(250), "thread"].concat().repeat(3);
    let flows =
        Vec::from_iter((1..=1500).map(|port| conversation(port, &[(0, text.as_bytes())], 200)));
    let interleaved =
        (0..flows[0].len()).flat_map(|index| flows.iter().map(move |flow| flow[index].clone()));
    let file = capture(&Vec::from_iter(interleaved));
    let rulebook = rulebook(&[
        NEEDLE,
        r#"tcp (content:"needle"; threshold:type threshold, track by_src, count 7, seconds 999;"#,
    ]);
    for (memory, has_evictions) in [(256 << 20, false), (2 << 20, true)] {
        let with = |threads: usize| {
            run(
                Detect::new(&rulebook).flow_memory(memory).threads(threads),
                input(&file),
            )
        };
        let (alone, summary) = with(1);
        assert!(alone.len() > 500 && summary.reassembly.peak_memory <= memory);
        assert_eq!(summary.reassembly.evictions > 0, has_evictions);
        assert!([2, 5].iter().all(|threads| with(*threads).0 == alone));
    }
}

#[test]
fn more_matches_than_a_shard_holds_all_come_in_order() {
    let rules = vec![r#"udp (content:"a";"#; 10];
    let found = alerts(&rules, &vec![udp_packet(b"a"); 2000]);
    assert!(
        found
            .into_iter()
            .eq((1..=2000).flat_map(|frame| (1..=10).map(move |sid| (sid, frame))))
    );
}

#[test]
fn a_rule_that_is_given_up_is_counted_and_costs_only_itself() {
    let costly = format!(
        r#"udp ({} content:"b"; within:2; content:"c";"#,
        r#"content:"a"; within:20;"#.repeat(12)
    );
    let rulebook = rulebook(&[
        &costly.replace(r#""c""#, r#""aa"; fast_pattern"#),
        r#"udp (content:"a";"#,
    ]);
    let (found, summary) = run(
        Detect::new(&rulebook),
        input(&capture(&[udp_packet(&[b'a'; 900])])),
    );
    assert_eq!(
        (&found[..], summary.omissions[&Omission::Backtracking]),
        (&[(2, 1)][..], 1)
    );
}

#[test]
fn a_raw_rule_sees_a_flowbit_that_the_next_request_in_the_segment_unsets() {
    let rules = [
        r#"http (http.uri; content:"/a"; flowbits:set,x; noalert;"#,
        r#"http (http.uri; content:"/b"; flowbits:unset,x; noalert;"#,
        r#"tcp (flowbits:isset,x; content:"needle";"#,
    ];
    let requests = b"GET /a HTTP/1.1\r\nX: needle\r\n\r\nGET /b HTTP/1.1\r\nX: y\r\n\r\n";
    assert_eq!(
        sids(&rules, &conversation(40_000, &[(0, requests)], 999)),
        [3]
    );
}

#[test]
fn a_flowbit_that_a_later_file_sets_counts_for_the_whole_upload() {
    let rules = [
        r#"http (file.data; content:"MZ"; flowbits:set,m; noalert;"#,
        r#"http (flowbits:isset,m; http.uri; content:"/up"; fast_pattern; file.data; content:"MZ";"#,
        r#"http (flowbits:isset,m; http.request_body; content:"aa";"#,
    ];
    let part = |file| {
        format!(
            "--b\r\nContent-Disposition: form-data; name=\"f\"; filename=\"f\"\r\n\r\n{file}\r\n"
        )
    };
    let body = [part("aa"), part("MZ"), "--b--\r\n".into()].concat();
    let request = format!(
        "POST /up HTTP/1.1\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    assert_eq!(
        sids(
            &rules,
            &conversation(40_000, &[(0, request.as_bytes())], 999)
        ),
        [2, 3]
    );
}

/// A conversation in which the server sends `body` under these `codings`.
fn download(codings: &str, body: &[u8]) -> Vec<Vec<u8>> {
    let head = format!(
        "HTTP/1.1 200 OK\r\nContent-Encoding: {codings}\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    let response = [head.as_bytes(), body].concat();
    conversation(
        40_000,
        &[(0, b"GET / HTTP/1.1\r\n\r\n"), (1, &response)],
        9000,
    )
}

#[test]
fn a_regex_sees_the_end_of_a_long_body_from_its_start() {
    let rules = [
        r#"http (file.data; pcre:"/foo(?!.*bar)/s";"#,
        r#"http (file.data; content:"foo"; pcre:!"/foo(?!.*bar)/s";"#,
        r#"http (file.data; pcre:"/foo.*z/s"; content:"bar"; within:3;"#,
    ];
    let body = ["fooz", &".".repeat(40_000), "zbar"].concat();
    assert_eq!(sids(&rules, &download("identity", body.as_bytes())), [2, 3]);
}

#[test]
fn what_was_decompressed_before_the_damage_is_searched() {
    let rule = r#"http (file.data; content:"<p>needle"; startswith;"#;
    let (stored_block, bad_block) = (b"\x00\x09\x00\xf6\xff<p>needle", b"\x07");
    assert_eq!(
        sids(
            &[rule],
            &download("deflate", &[&stored_block[..], bad_block].concat())
        ),
        [1]
    );
}

#[test]
fn an_inner_coding_that_gives_nothing_for_too_long_is_counted() {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(&b"\x00\x00\x00\xff\xff".repeat(230_000))
        .unwrap();
    let file = capture(&download("deflate, gzip", &gzip.finish().unwrap()));
    let rulebook = rulebook(&[r#"http (file.data; content:"needle";"#]);
    let (_, summary) = run(Detect::new(&rulebook), input(&file));
    assert_eq!(
        summary.omissions[&Omission::Protocol(Limit::UndecodedBody)],
        1
    );
}
