//! Sessions: a protocol is told from its bytes, and its messages do not depend on how they are cut.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use fwm_protocols::http::{self, Connection, Head};
use fwm_protocols::tls::ja3_hash;
use fwm_protocols::{BODY_BYTES, Event, Message, Session, Wants, dns};
use fwm_test_support::craft::{client_hello, dns_query};
use fwm_test_support::{join, seeded};
use proptest::prelude::*;

fn text(bytes: &[u8]) -> String {
    bytes.escape_ascii().to_string()
}

fn describe(event: Event<'_>) -> Option<String> {
    Some(match event {
        Event::Recognised(protocol) => protocol.name().into(),
        Event::Limit(limit) => format!("{limit:?}"),
        Event::Message(_, Message::Http(it)) if it.body.len() > 1000 => {
            format!("{} bytes", it.body.len())
        }
        Event::Message(_, Message::Http(it)) => {
            let files = Vec::from_iter(it.files().into_iter().map(text));
            format!(
                "{} {}",
                it.request().map_or("?".into(), |it| text(&it.uri())),
                files.join("+")
            )
        }
        Event::Message(_, Message::Dns(it)) => {
            Vec::from_iter(dns::questions(it).map(|it| text(&it))).join("+")
        }
        Event::Message(_, Message::TlsHello(it)) => text(it.client_hello()?.server_name()?),
        Event::Message(_, Message::SshBanner(it)) => {
            format!("{} {}", text(it.protocol), text(it.software))
        }
        _ => return None,
    })
}

/// What a session makes of some turns, each cut into pieces of `length`.
fn events(turns: &[(usize, &[u8])], length: usize) -> Vec<String> {
    let (mut session, mut events) = (Session::new(Wants::default(), (40_000, 53)), Vec::new());
    let mut sink = |event: Event<'_>| events.extend(describe(event));
    let pieces = turns
        .iter()
        .flat_map(|(side, bytes)| bytes.chunks(length).map(|piece| (*side, piece)));
    for ((side, piece), time) in pieces.zip(1..) {
        session.feed(side, time, piece, &mut sink);
    }
    (0..2).for_each(|side| session.close(side, true, &mut sink));
    events
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn framed(message: &[u8]) -> Vec<u8> {
    join![(message.len() as u16).to_be_bytes(), message]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn messages_do_not_depend_on_the_cuts(length in prop_oneof![1..30_usize, Just(5000)]) {
        let form = "--x\r\nContent-Disposition: form-data; name=a\r\n\r\nfield\r\n--x\r\nContent-Disposition: form-data; filename=a\r\n\r\nfile\r\n--x--";
        let requests = format!("gOt /a HTTP/1.1\r\n\r\nPOST /b HTTP/1.1\r\nContent-Type: multipart/form-data; boundary=\"x\"\r\nContent-Length: {}\r\n\r\n{form}", form.len());
        let responses = join![
            b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\non\r\n1\r\ne\r\n0\r\n\r\n",
            b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n",
            gzip(b"two")
        ];
        prop_assert_eq!(events(&[(1, requests.as_bytes()), (0, &responses)], length), ["http", "/a ", "/b file", "/a one", "/b two"]);
        let queries = join![framed(&dns_query("a.example")), framed(&dns_query("b.example"))];
        prop_assert_eq!(events(&[(0, &queries)], length), ["dns", "a.example", "b.example"]);
        prop_assert_eq!(events(&[(0, &client_hello("a.example"))], length), ["tls", "a.example"]);
        prop_assert_eq!(events(&[(1, b"SSH-2.0-one two\r\n\0\0")], length), ["ssh", "2.0 one two"]);
    }
}

#[test]
fn tls_may_begin_after_starttls_or_connect_but_not_within_a_body() {
    let hello = client_hello("a.example");
    let mail: [(usize, &[u8]); 3] = [
        (1, b"220 mail.example ESMTP ready\r\n"),
        (0, b"EHLO a\r\nSTARTTLS\r\n"),
        (0, &hello),
    ];
    for length in [1, 999] {
        assert_eq!(events(&mail, length), ["smtp", "tls", "a.example"]);
    }
    assert_eq!(
        events(&[(0, b"EHLO a\r\n\x16\r\nMAIL FROM:<a>\r\n")], 1),
        ["smtp"]
    );
    let proxy: [(usize, &[u8]); 3] = [
        (0, b"CONNECT a:443 HTTP/1.1\r\n\r\n"),
        (1, b"HTTP/1.1 200 OK\r\n\r\n"),
        (0, &hello),
    ];
    assert_eq!(events(&proxy, 999)[3..], ["tls", "a.example"]);
    let head = format!("POST / HTTP/1.1\r\nContent-Length: {}\r\n\r\n", hello.len());
    assert!(!events(&[(0, head.as_bytes()), (0, &hello)], 999).contains(&"tls".into()));
}

#[test]
fn limits_are_told_and_what_came_before_them_is_given() {
    let response = |body: &[u8]| {
        events(
            &[(
                0,
                &join![b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n", body],
            )],
            1460,
        )
    };
    assert_eq!(
        response(&gzip(&vec![0; 20 << 20])),
        ["http", "LongBody", &format!("{BODY_BYTES} bytes")]
    );
    assert_eq!(response(b"plain"), ["http", "UndecodedBody", "? plain"]);
    assert_eq!(
        events(&[(0, b"GET /cgi-bin/phf\r\n")], 99),
        ["http", "CutHead", "/cgi-bin/phf ", "Malformed"]
    );
}

#[test]
fn a_body_is_found_however_it_is_mislabelled() {
    let coded = |coding: &str, body: &[u8]| {
        join![
            format!("HTTP/1.1 200 OK\r\nContent-Encoding: {coding}\r\n\r\n").as_bytes(),
            body
        ]
    };
    let answers = [
        coded("gzip, gzip", &gzip(&gzip(b"needle"))),
        coded("x-deflate", &gzip(b"needle")),
        coded("gzip", &gzip(b"needle")[10..]),
        coded("gzip", b"needle in plain text"),
        b"HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nnee\r\n3\r\ndle\r\n0\r\n\r\n"
            .into(),
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nneedle".into(),
        b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n.needle".into(),
        b"HTTP/1.1 304 Not Modified\r\nContent-Length: 6\r\n\r\nneedle".into(),
        b"needle".into(),
        b"<style>\nlabel { }\nneedle\n\n".into(),
        coded("gzip", b"{\"cmd\":\"needle\", \"and\":\"some more text\"}"),
    ];
    let requests: [&[u8]; 4] = [
        b"POST / HTTP/1.1\r\n\r\nneedle",
        b"POST / HTTP/1.1\r\nContent-Length: +6\r\n\r\nneedle",
        b"\r\nx\r\nGET /needle HTTP/1.1\r\n\r\n",
        b"X2 /needle HTTP/1.1\r\n\r\n",
    ];
    let turns = answers
        .iter()
        .map(|it| (1, &it[..], 3))
        .chain(requests.map(|it| (0, it, 99)));
    for (side, bytes, length) in turns {
        let found = events(&[(0, b"GET / HTTP/1.1\r\n\r\n"), (side, bytes)], length);
        assert!(
            found.iter().any(|it| it.contains("needle")),
            "{}: {found:?}",
            text(bytes)
        );
    }
}

#[test]
fn a_word_from_the_server_is_no_request() {
    let answers = b"HTTP/1.1 204 OK\r\n\r\nsearch again\nHTTP/1.1 200 OK\r\n\r\nneedle";
    assert_eq!(events(&[(1, answers)], 999).last().unwrap(), "? needle");
    let (mut connection, mut responses) = (Connection::default(), 0);
    connection.feed(1, 1, answers, &mut |part| {
        responses += usize::from(matches!(part, http::Event::Response(_)))
    });
    assert_eq!(responses, 2);
}

#[test]
fn a_target_is_normalised() {
    for (target, expected) in [
        ("/a/./b/../c//d", "/a/c/d"),
        ("/a\\b%2f%41%u0042%zz+", "/a/b/AB%zz+"),
        ("/..%c0%af../etc/", "/etc/"),
        ("/%2541?q=../%41+%2541", "/%41?q=../A+%41"),
        ("http://user@Host.example:81/a?b#c", "/a?b#c"),
        ("/a b", "/a"),
        ("/%u0101dmin/./?%u9090", "/admin?%u9090"),
        ("http:/%ff", "/?"),
    ] {
        assert_eq!(
            text(&Head::new(format!("GET {target} HTTP/1.1\r\n\r\n").as_bytes()).uri()),
            expected
        );
    }
}

#[test]
fn fields_of_one_name_are_one() {
    let head = Head::new(
        b"GET / HTTP/1.1\nHost:Example.ORG.:80\nA: 1\n\tmore\nCookie: c\na:  2\r3 \nbare\n\n",
    );
    let mut fields = Vec::new();
    head.write_fields(Some(b"cookie"), &mut fields);
    assert_eq!(
        text(&fields),
        r"Host: Example.ORG.:80\r\nA: 1\tmore, 2\r3\r\n: bare\r\n"
    );
    assert_eq!(text(&head.names()), r"\r\nHost\r\nA\r\nCookie\r\n\r\n\r\n");
    assert_eq!(head.host().unwrap(), b"example.org.");
}

#[test]
fn ja3_leaves_out_grease() {
    let (mut session, mut found) = (Session::new(Wants::default(), (1, 2)), String::new());
    session.feed(0, 1, &client_hello("a"), &mut |event| {
        if let Event::Message(_, Message::TlsHello(handshake)) = event {
            found = handshake.client_hello().unwrap().ja3();
        }
    });
    assert_eq!(found, "771,49199,0-10-11,29-23,0");
    assert_eq!(ja3_hash("abc"), "900150983cd24fb0d6963f7d28e17f72");
}
