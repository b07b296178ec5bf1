//! Fast patterns that are found in one pass with those of other rules, or across two segments.

use fwm::detect::Detect;
use fwm_test_support::craft::{capture, conversation, ipv4, udp};

use super::{alerts, rulebook, run, sids};
use crate::support::input;

#[test]
fn a_busy_port_has_the_same_alerts_before_and_after_its_group_is_joined() {
    let rulebook = rulebook(&[
        r#"udp (content:"general";"#,
        r#"udp (content:"shared";"#,
        r#"alert udp any any -> any 9 (content:"shared";"#,
        r#"alert udp any any -> any 9 (content:"OWN"; nocase;"#,
        r#"alert udp any any -> any 9 (dsize:<99;"#,
        r#"alert udp any any -> any 10 (content:"own";"#,
    ]);
    let mut packets = vec![ipv4(17, &udp(9, &[b'.'; 9000])); 400];
    let telling = ipv4(17, &udp(9, b"general shared own"));
    (packets[0], packets[399]) = (telling.clone(), telling);
    let expected = [1, 400].map(|frame| (1..=5).map(move |sid| (sid, frame)));
    let expected = Vec::from_iter(expected.into_iter().flatten());
    for threads in [1, 3] {
        let detect = Detect::new(&rulebook).threads(threads);
        assert_eq!(run(detect, input(&capture(&packets))).0, expected);
    }
}

#[test]
fn a_caseless_pattern_is_found_wherever_a_segment_ends_in_it() {
    let stream = [&".".repeat(50), "nEEdLe-1", &".".repeat(50)].concat();
    for length in 50..60 {
        let packets = conversation(1, &[(0, stream.as_bytes())], length);
        assert_eq!(
            sids(&[r#"tcp (content:"needle-1"; nocase;"#], &packets),
            [1]
        );
    }
}

#[test]
fn a_pattern_just_before_a_cut_gets_another_try_once_its_flowbit_is_set() {
    let rules = [
        r#"tcp (content:"set"; flowbits:set,x; noalert;"#,
        r#"tcp (flowbits:isset,x; content:"needle";"#,
    ];
    let packets = conversation(1, &[(0, b"needle.."), (0, b"..set")], 99);
    assert_eq!(sids(&rules, &packets), [2]);
}

#[test]
fn a_pattern_in_a_head_counts_for_the_body_of_that_message_only() {
    let rule = r#"http (http.uri; content:"/up"; fast_pattern; http.request_body; content:"x";"#;
    let post = |uri, body| format!("POST {uri} HTTP/1.1\r\nContent-Length: 1\r\n\r\n{body}");
    let requests = [post("/up", "y"), post("/on", "x"), post("/up", "x")].concat();
    let packets = conversation(1, &[(0, requests.as_bytes())], 1);
    assert_eq!(alerts(&[rule], &packets), [(1, packets.len() as u64)]);
}

#[test]
fn both_names_of_a_response_body_are_searched_also_when_it_has_no_head() {
    let rules = [
        r#"http (file.data; content:"needle";"#,
        r#"http (http.response_body; content:"needle";"#,
        r#"http (http.response_body; to_uppercase; content:"THREAD";"#,
        r#"http (http.header_names; content:"|0d 0a 0d 0a|"; fast_pattern; file.data; content:"and";"#,
    ];
    for head in ["HTTP/1.1 200 OK\r\n\r\n", ""] {
        let response = format!("{head}<p>needle and thread</p>");
        let turns: [(usize, &[u8]); 2] = [(0, b"GET / HTTP/1.1\r\n\r\n"), (1, response.as_bytes())];
        assert_eq!(sids(&rules, &conversation(1, &turns, 999)), [1, 2, 3, 4]);
    }
}
