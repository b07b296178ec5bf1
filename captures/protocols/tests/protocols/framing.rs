//! Where HTTP's messages begin and end, and which request each response answers.

use fwm_protocols::http::{Connection, Event};
use fwm_test_support::seeded;
use proptest::prelude::*;

enum Step<'a> {
    Client(&'a str),
    Server(&'a str),
    Hole(u64),
}
use Step::*;

/// The events as text, with each step's bytes fed `cut` at a time, and the number of bytes skipped.
fn transcript(steps: &[Step], cut: usize) -> (String, usize) {
    let (mut connection, mut text, mut skipped) = (Connection::default(), String::new(), 0);
    let sink = &mut |event: Event| match event {
        Event::Response(it) => text += &format!("[{} {}:", it.status, it.url.unwrap_or("?")),
        Event::Body(bytes) => text += str::from_utf8(bytes).unwrap(),
        Event::Hole(count) => text += &"_".repeat(count as usize),
        Event::End { is_complete } => text += if is_complete { "]" } else { "...]" },
        Event::Skipped(count) => skipped += count,
        // The tests of sessions cover requests.
        _ => {}
    };
    for (time, step) in (1..).zip(steps) {
        match step {
            Client(bytes) => bytes
                .as_bytes()
                .chunks(cut)
                .for_each(|it| connection.feed(0, time, it, sink)),
            Server(bytes) => bytes
                .as_bytes()
                .chunks(cut)
                .for_each(|it| connection.feed(1, time, it, sink)),
            Hole(count) => connection.skip(1, *count, sink),
        }
    }
    (0..2).for_each(|stream| connection.close(stream, true, sink));
    (text, skipped)
}

const THREE: &str = "HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\n";
const CHUNKED: &str = "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nTransfer-Encoding: Chunked\r\n\r\n";

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn pipelined_responses_pair_with_their_requests_however_they_are_cut(cut in 1..120_usize) {
        let steps = [
            Client("GET /a HTTP/1.1\r\nHost: h\r\n\r\nHEAD /b HTTP/1.1\r\n\r\n"),
            Client("POST /c HTTP/1.1\r\nContent-Length: 19\r\n\r\nGET /x HTTP/1.1\r\n\r\n\r\n"),
            Client("GET http://p/d HTTP/1.1\r\nHost: h\r\n\r\nGET /e HTTP/1.0\n\n"),
            Server(THREE),
            Server("oneHTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n"),
            Server(CHUNKED),
            Server("2;a=b\r\ntw\r\nA\no 34567890\r\n0\r\nA: b\r\n\r\nHTTP/1.1 304\r\n\r\n"),
            Server("HTTP/1.0 404 Not Found\nodd line\nA : b\n\nto the end"),
        ];
        let wanted = "[200 http://h/a:one][200 /b:][200 /c:two 34567890][304 http://p/d:][404 /e:to the end]";
        prop_assert_eq!(transcript(&steps, cut), (wanted.into(), 0));
    }

    #[test]
    fn no_bytes_leave_a_response_open(parts in prop::collection::vec(0..9_usize, 0..30), cut in 1..50_usize) {
        let texts = [THREE, CHUNKED, "0\r\n\r\n", "5\r\n", "ffffffffffffffffff\n", "x", "GET / HTTP/1.1\n\n", "HTTP/"];
        let steps: Vec<_> = parts.iter().map(|part| texts.get(*part).map_or(Hole(2), |it| Server(it))).collect();
        let text = transcript(&steps, cut).0;
        prop_assert_eq!(text.matches('[').count(), text.matches(']').count());
    }
}

#[test]
fn a_hole_costs_no_more_than_it_must() {
    let requests = || Client("GET /a HTTP/1.1\n\nGET /b HTTP/1.1\n\n");
    let within = [
        requests(),
        Server(THREE),
        Server("o"),
        Hole(1),
        Server("e"),
        Server(THREE),
        Server("tw"),
    ];
    assert_eq!(
        transcript(&within, 99),
        ("[200 /a:o_e][200 /b:tw...]".into(), 0)
    );
    let across = [
        requests(),
        Server(THREE),
        Hole(50),
        Server("rest"),
        Server(THREE),
        Server("two"),
    ];
    assert_eq!(
        transcript(&across, 99),
        ("[200 /a:...][200 ?:two]".into(), 4)
    );
}

#[test]
fn what_is_not_http_is_counted() {
    let steps = [
        Server("SSH-2.0-x\r\n"),
        Client("USER a\r\n\r\n"),
        Server("\x16\x03\x01"),
    ];
    assert_eq!(transcript(&steps, 99), (String::new(), 24));
    let tunnel = [
        Client("CONNECT h:443 HTTP/1.1\n\n"),
        Server("HTTP/1.1 200 OK\n\n\x16\x03\x01"),
    ];
    assert_eq!(transcript(&tunnel, 99), ("[200 h:443:]".into(), 3));
    let endless = "HTTP/1.1 200 OK\n".to_owned() + &"A: b\n".repeat(100_000);
    assert_eq!(
        transcript(&[Server(&endless)], 1400),
        (String::new(), endless.len())
    );
}

#[test]
fn a_response_after_junk_is_found_in_any_cut() {
    for junk in [
        "junk and more\n",
        "AAAAAAAAAH",
        "xx",
        "\0\0\0\0\0\0",
        "HTTP and so on\r\n\r\n",
        "all of the HTTP/1.1 protocol is old.\n\n",
    ] {
        let stream = format!("{THREE}one{junk}{THREE}two");
        for cut in 1..60 {
            assert_eq!(
                transcript(&[Server(&stream)], cut).0,
                "[200 ?:one][200 ?:two]",
                "{junk}, {cut}"
            );
        }
    }
}

#[test]
fn after_a_loss_a_response_answers_the_latest_request_unless_the_client_pipelines() {
    let [a, b, c] = ["/a", "/b", "/c"].map(|path| format!("GET {path} HTTP/1.1\n\n"));
    let in_turn = [Client(&a), Hole(99), Client(&b), Server(THREE)];
    assert_eq!(transcript(&in_turn, 99).0, "[200 /b:...]");
    let pipelined = [
        Client(&a),
        Client(&b),
        Server(THREE),
        Hole(99),
        Client(&c),
        Server(THREE),
    ];
    assert_eq!(transcript(&pipelined, 99).0, "[200 /a:...][200 ?:...]");
    let at_once = a.clone() + &b;
    assert_eq!(
        transcript(&[Client(&at_once), Hole(99), Server(THREE)], 99).0,
        "[200 ?:...]"
    );
}

#[test]
fn a_message_within_a_body_costs_no_later_response() {
    for tail in [
        Client("log\nHTTP/1.1 404 No\nContent-Length: 0\n\n"),
        Server("GET /example HTTP/1.1\n\n"),
    ] {
        assert!(
            transcript(&[tail, Server(THREE), Server("one")], 99)
                .0
                .ends_with(":one]")
        );
    }
}

#[test]
fn a_head_that_a_browser_takes_is_read() {
    for head in [
        "http/1.1 200 OK",
        "xHTTP/2.0 200OK",
        "HTTP/1.2\r\nA: b\rc",
        "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked",
        "HTTP/1.1 200 OK\r\nContent-Length: +0",
    ] {
        assert_eq!(
            transcript(&[Server(head), Server("\r\n\r\npage")], 99).0,
            "[200 ?:page]",
            "{head}"
        );
    }
}

#[test]
fn the_content_type_is_the_one_that_a_browser_extracts() {
    for (value, wanted) in [
        ("Text/HTML ;a=b; Charset=\"Big5\"", "text/html Big5"),
        ("text/html;charset=gbk, text/html, */*", "text/html gbk"),
        (
            "image/png\nContent-Type: text/html\nContent-Type:",
            "text/html ",
        ),
        ("text/html; x=\", a/b; charset=utf-16;\"", "text/html "),
        ("text/html; charset='utf-16'", "text/html 'utf-16'"),
        ("text/html charset=utf-8", "none"),
        ("\r\n text/html;\r\n\tcharset=gbk", "text/html gbk"),
    ] {
        let (head, mut seen) = (format!("HTTP/1.1 200 OK\ncontent-TYPE: {value}\n\n"), None);
        Connection::default().feed(0, 1, head.as_bytes(), &mut |event| {
            if let Event::Response(response) = event {
                seen = response.content_type();
            }
        });
        let seen = seen.map(|it| format!("{} {}", it.media_type, it.charset.unwrap_or_default()));
        assert_eq!(seen.as_deref().unwrap_or("none"), wanted);
    }
}

#[test]
fn requests_are_paired_again_after_a_loss() {
    let steps = [
        Client("the end of an upload"),
        Server("the end of a body"),
        Server(THREE),
        Server("one"),
        Client("HEAD /a b HTTP/1.1\n\n"),
        Server(THREE),
        Client("GET /c HTTP/1.1\n\n"),
        Server(THREE),
        Server("two"),
    ];
    assert_eq!(
        transcript(&steps, 99).0,
        "[200 ?:one][200 /a b:][200 /c:two]"
    );
}
