//! One plain case for each reason to refer a frame.

use fwm::fwm_sensor::{Reason, Referral};
use fwm_test_support::craft::{
    ACK, client_hello, conversation, ipv4, ipv4_fragment, segment, udp, udp_packet,
};

use super::{Bench, frames_of, talk};

const RAW: &str = r#"tcp (content:"needle";"#;
const URI: &str = r#"http (http.uri; content:"/admin";"#;

/// Some rules, and packets of which the last is the first to be referred, for this `reason`.
fn case(reason: Reason) -> (Vec<&'static str>, Vec<Vec<u8>>) {
    let get = |uri: &str| format!("GET {uri} HTTP/1.1\r\nHost: a\r\n\r\n");
    let needle = || vec![udp_packet(b"needle1")];
    match reason {
        Reason::Regex => (
            vec![r#"udp (content:"needle"; pcre:"/needle\d/";"#],
            needle(),
        ),
        Reason::Buffer => (vec![URI], talk(&[(0, &get("/admin"))])),
        Reason::EscapedUri => (vec![URI], talk(&[(0, &get("/%61dmin"))])),
        Reason::CodedBody => {
            let response = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nnee\r\n3\r\ndle\r\n0\r\n\r\n";
            let rule = r#"http (flow:to_client; file.data; content:"needle";"#;
            (vec![rule], talk(&[(0, &get("/")), (1, response)]))
        }
        Reason::AcrossSegments => (vec![RAW], talk(&[(0, "a nee"), (0, "dle")])),
        Reason::State => {
            let rule = r#"tcp (flow:to_server; content:"needle";"#;
            (vec![rule], vec![segment(1, ACK, b"needle")])
        }
        Reason::Threshold => {
            let rule =
                r#"udp (content:"needle"; threshold:type limit, track by_src, count 1, seconds 9;"#;
            (vec![rule], needle())
        }
        Reason::Message => (vec![URI], talk(&[(0, "GET /index.html HTTP/1.1\r\n")])),
        Reason::Handshake => {
            let packets = conversation(40_000, &[(0, &client_hello("a.example"))], 1000);
            (vec![r#"tls (tls.sni; content:"example";"#], packets)
        }
        Reason::Flowbits => {
            let rules = vec![
                r#"tcp (content:"needle"; flowbits:isset,x;"#,
                r#"tcp (content:"thread"; flowbits:set,x;"#,
            ];
            (rules, talk(&[(0, "-needle"), (0, "thread")]))
        }
        Reason::OutOfOrder => (
            vec![RAW],
            vec![segment(1, ACK, b"a"), segment(9, ACK, b"b")],
        ),
        Reason::Fragment => (
            vec![RAW],
            vec![ipv4_fragment(17, 1, 0, true, &udp(9, &[0; 8]))],
        ),
        Reason::Tunnel => (vec![RAW], vec![ipv4(4, &segment(1, ACK, b"needle"))]),
        Reason::Malformed => (vec![RAW], vec![ipv4(6, b"needle")]),
        // The smallest table has 16 slots.
        Reason::Table => (
            vec![RAW],
            (1..=17).map(|port| ipv4(17, &udp(port, b""))).collect(),
        ),
        Reason::Overload => (vec![r#"udp (content:"needle";"#; 65], needle()),
        _ => panic!("there is no case for {reason:?}"),
    }
}

fn referrals(reason: Reason) -> Vec<Option<Referral>> {
    let (rules, packets) = case(reason);
    let (bench, frames) = (Bench::new(&rules, 1), frames_of(&packets));
    assert_eq!(bench.check(&frames).err(), None, "{reason:?}");
    bench
        .verdicts(&frames)
        .iter()
        .map(|it| it.referral())
        .collect()
}

#[test]
fn each_reason_is_given_for_its_case() {
    for &reason in Reason::ALL {
        let mut given =
            Vec::from_iter(referrals(reason).iter().map(|it| Some(it.as_ref()?.reason)));
        assert_eq!(given.pop(), Some(Some(reason)));
        assert!(given.iter().all(Option::is_none), "{reason:?}: {given:?}");
    }
}

#[test]
fn a_referral_survives_as_two_words() {
    for referral in Reason::ALL.iter().flat_map(|it| referrals(*it)).flatten() {
        assert_eq!(Referral::from_words(referral.to_words()), Some(referral));
    }
    assert_eq!(Referral::from_words([Reason::ALL.len() as u32, 0]), None);
}
