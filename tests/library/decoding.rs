//! What `Scan::decode` finds, where it says that is, and its limits.

use fwm::scan::{Context, Cut, Summary};
use fwm::{Mode, Regexes, Scan};
use fwm_test_support::craft::{capture, conversation, dns_query, ipv4, ipv4_fragment, udp};
use fwm_test_support::encode::{
    UPGRADE, base64, base64_url, brotli, chunked_response, deflate_messages, gzip, gzip_at,
    percent, response, utf16, websocket_frame, zlib,
};
use fwm_test_support::{join, seeded};
use proptest::prelude::*;

use crate::support::{Seen, hits, seen, set_of, streams, tables};

const FLAG: &[u8] = b"flag{a_1}";
const GET: &[u8] = b"GET / HTTP/1.1\r\n\r\n";

/// Searches for a literal, or for an expression if it begins with a slash.
fn search(wanted: &str, mode: Mode, bytes: &[u8]) -> (Vec<Seen>, Summary) {
    let regex = wanted.strip_prefix('/');
    let tables = tables(&set_of(regex.is_none().then_some(wanted)));
    let regexes = Regexes::new(regex.as_slice(), false).unwrap();
    let scan = Scan::new(&tables.image())
        .unwrap()
        .regexes(&regexes)
        .unwrap();
    seen(
        &scan.mode(mode).decode(true).excerpts(Some(Context {
            before: 2,
            after: 2,
        })),
        bytes,
    )
}

/// Each hit as `buffer+offset text`.
fn brief(found: &[Seen]) -> Vec<String> {
    let line = |it: &Seen| {
        format!(
            "{}+{} {}",
            it.buffer,
            it.hit.start,
            String::from_utf8_lossy(&it.excerpt[1])
        )
    };
    let mut lines = Vec::from_iter(found.iter().map(line));
    lines.sort();
    lines
}

/// Checks a conversation in segments of several lengths.
#[track_caller]
fn check(wanted: &str, turns: &[(usize, &[u8])], expected: &[&str]) {
    for length in [1460, 7, 1] {
        let (found, summary) = search(
            wanted,
            streams(),
            &capture(&conversation(40000, turns, length)),
        );
        assert_eq!(brief(&found), expected, "in segments of {length}");
        assert!(summary.cuts.is_empty(), "{:?}", summary.cuts);
    }
}

#[derive(Clone, Copy, Debug)]
enum Wrap {
    Percent,
    /// After so many digits that are no part of it, in lines of this length.
    Base64(usize, usize),
    Base64Url,
    Utf16(bool),
}

impl Wrap {
    fn apply(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Percent => join![b"q=", percent(bytes), b"&r=%2"],
            Self::Base64(junk, line) => {
                Vec::from_iter(join![b"xyz"[..junk], base64(bytes)].chunks(line)).join(&b"\r\n"[..])
            }
            Self::Base64Url => base64_url(bytes),
            Self::Utf16(is_little) => utf16(
                bytes,
                if is_little {
                    u16::to_le_bytes
                } else {
                    u16::to_be_bytes
                },
            ),
        }
    }
}

fn a_wrap() -> impl Strategy<Value = Wrap> {
    prop_oneof![
        Just(Wrap::Percent),
        (0..4_usize, 16..80_usize).prop_map(|(junk, line)| Wrap::Base64(junk, line)),
        Just(Wrap::Base64Url),
        any::<bool>().prop_map(Wrap::Utf16),
    ]
}

/// The turns of a conversation that carries `bytes` in the way with this number.
fn carried(way: usize, bytes: &[u8]) -> Vec<(usize, Vec<u8>)> {
    let coded = |name: &str| format!("Content-Encoding: {name}\r\n");
    let (front, back) = bytes.split_at(bytes.len() / 2);
    let answer = match way {
        0 => return vec![(0, bytes.into())],
        1 => response("", bytes),
        2 => chunked_response("", bytes, 5),
        3 => chunked_response(&coded("gzip"), &gzip(bytes), 11),
        4 => response(&coded("gzip"), &gzip_at(0, bytes)),
        5 => response(&coded("deflate"), &zlib(bytes)),
        6 => response(&coded("gzip, br"), &brotli(&gzip(bytes))),
        7 => {
            let frames = [(0x01, front), (0x89, &b"ping"[..]), (0x80, back)]
                .map(|(first, data)| websocket_frame(first, true, data));
            return vec![
                (0, UPGRADE[0].into()),
                (1, UPGRADE[1].into()),
                (0, frames.concat()),
            ];
        }
        _ => {
            // The second message refers to the first, which lacks the flag's end.
            let frames = deflate_messages(&[&bytes[..3], bytes])
                .into_iter()
                .map(|data| websocket_frame(0xc2, false, &data));
            join![UPGRADE[1], Vec::from_iter(frames).concat()]
        }
    };
    vec![(0, GET.into()), (1, answer)]
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_hidden_flag_is_found_once_however_the_stream_is_cut(
        wraps in prop::collection::vec((a_wrap(), "[ -/]{0,3}[ !]", "[ !][a-z ]{0,9}"), 0..4),
        way in 0..9_usize,
        wanted in proptest::sample::select(&["flag{a_1}", r"/flag\{\w+\}", r"/\bflag\{[^}]*\}"][..]),
        length in 1..40_usize,
    ) {
        let mut bytes = join![b"so: ", FLAG, b"."];
        for (wrap, before, after) in &wraps {
            // Text in UTF-16 is not in UTF-16 again.
            prop_assume!(!matches!(wrap, Wrap::Utf16(_)) || !bytes.contains(&0));
            bytes = join![before.as_bytes(), wrap.apply(&bytes), after.as_bytes()];
        }
        let turns = carried(way, &bytes);
        let turns = Vec::from_iter(turns.iter().map(|(side, bytes)| (*side, &bytes[..])));
        for length in [length, 1460] {
            let (found, _) = search(wanted, streams(), &capture(&conversation(40000, &turns, length)));
            let texts = Vec::from_iter(found.iter().map(|it| &it.excerpt[1][..]));
            prop_assert_eq!(texts, [FLAG], "{:?} in segments of {}", brief(&found), length);
        }
    }

    #[test]
    fn decoding_keeps_every_hit_on_the_wire(
        words in prop::collection::vec(proptest::sample::select(&["ab", "a", "%61", "%", "YWJh", "a\0b\0", "\n", "=", "+", " "][..]), 0..60),
        length in 1..20_usize,
    ) {
        let tables = tables(&set_of(["ab", "aba", "a b", "61"]));
        let scan = || Scan::new(&tables.image()).unwrap().mode(streams());
        let text = words.concat();
        let file = |length| capture(&conversation(40000, &[(0, text.as_bytes())], length));
        let decoded = |length| seen(&scan().decode(true).excerpts(Some(Context::default())), &file(length)).0;
        let on_wire = decoded(length).into_iter().filter(|it| it.buffer.is_empty());
        prop_assert_eq!(Vec::from_iter(on_wire.map(|it| (it.frame, it.hit))), hits(&scan(), &file(length)).0);
        prop_assert_eq!(decoded(length).len(), decoded(1460).len());
    }
}

#[test]
fn a_hit_names_its_buffer_and_counts_within_it() {
    let text = join![b"xx ", FLAG];
    let post =
        join![b"POST / HTTP/1.1\r\nContent-Encoding: gzip\r\nTransfer-Encoding: chunked\r\n\r\n"];
    let body = gzip(&join![text, [b' '; 99]]);
    let post = join![
        post,
        format!("{:x}\r\n", body.len()).as_bytes(),
        body,
        b"\r\n0\r\n\r\n"
    ];
    let escaped =
        |bytes: &[u8]| String::from_iter(bytes.iter().map(|it| format!("%{it:x}"))).into_bytes();
    let cases: [(Vec<u8>, &str); 7] = [
        (text.clone(), "+3"),
        (join![b"line\n", percent(&text)], "percent+3"),
        (join![b"c: ", base64(&text)], "base64+3"),
        (join![b"\xff", utf16(&text, u16::to_be_bytes)], "utf16+3"),
        (
            escaped(&base64(&utf16(&text, u16::to_le_bytes))),
            "percent/base64/utf16+3",
        ),
        (post, "http.request_body+3"),
        (
            join![UPGRADE[0], websocket_frame(0x81, true, &text)],
            "websocket+3",
        ),
    ];
    for (bytes, place) in cases {
        check(
            "flag{a_1}",
            &[(0, &bytes)],
            &[&format!("{place} flag{{a_1}}")],
        );
    }
}

#[test]
fn a_twin_is_dropped_and_a_second_occurrence_is_not() {
    let line = join![b"a=", percent(FLAG), b"&b=", FLAG, b"&c=", base64(FLAG)];
    check(
        "flag{a_1}",
        &[(0, &line)],
        &["+20 flag{a_1}", "base64+0 flag{a_1}", "percent+2 flag{a_1}"],
    );
    let page = chunked_response("", &join![FLAG, b"    ", FLAG], 16);
    check(
        "flag{a_1}",
        &[(1, &page)],
        &["+51 flag{a_1}", "http.response_body+13 flag{a_1}"],
    );
    let page = response("Content-Encoding: gzip\r\n", &gzip(&FLAG.repeat(3)));
    let thrice = [0, 18, 9].map(|offset| format!("http.response_body+{offset} flag{{a_1}}"));
    check(
        "flag{a_1}",
        &[(1, &page)],
        &thrice.each_ref().map(String::as_str),
    );
    // On the wire, the expression takes in the digits of an escape.
    check(
        "/[0-9a-f]{6}",
        &[(0, b"%22beef01%22")],
        &["+1 22beef", "percent+1 beef01"],
    );
}

#[test]
fn a_plus_is_a_space_only_in_a_field() {
    check(
        "union select",
        &[(0, b"GET /?q=1+union+select%201 HTTP/1.1\r\n\r\n")],
        &["form+10 union select"],
    );
    check("union select", &[(0, b"union+select")], &[]);
    check("a+b=", &[(0, b"q=a+b%3D")], &["percent+2 a+b="]);
}

#[test]
fn utf16_need_not_be_ascii() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let text = join![b"\x01", utf16("\0密码😀\0flag{пароль}\0".as_bytes(), order)];
        check("密码😀", &[(0, &text)], &["utf16+0 密码😀"]);
        check(r"/flag\{[^}]+\}", &[(0, &text)], &["utf16+0 flag{пароль}"]);
    }
}

#[test]
fn utf16_in_the_wrong_byte_order_gives_no_shorter_hit() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let text = join![b"\x01", utf16(b"FLAG_abcdef", order), b"\x01"];
        let (found, _) = search(
            r"/\w{6,}",
            streams(),
            &capture(&conversation(40000, &[(0, &text)], 1460)),
        );
        assert_eq!(brief(&found), ["utf16+0 FLAG_abcdef"]);
        assert_eq!(
            search(r"/\w{6,}", Mode::Files, &text.repeat(1000)).0.len(),
            1000
        );
    }
}

#[test]
fn base64_goes_on_over_wrapped_lines_and_json_escapes_but_not_into_the_next_line() {
    check(
        r"/FLAG_\w+",
        &[(0, &join![base64(b"FLAG_0123456789"), b"\nYour choice:"])],
        &["base64+0 FLAG_0123456789"],
    );
    check(
        r"/FLAG_\w+",
        &[(0, &join![base64(b"FLAG_0123456789"), br"\QUJD.txt"])],
        &["base64+0 FLAG_0123456789"],
    );
    let flag = format!("FLAG_{}", "?".repeat(120));
    let digits = String::from_utf8(base64(flag.as_bytes())).unwrap();
    for (line_end, slash) in [("\r\n", "/"), (r"\n", r"\/"), (r"\r\n", "/")] {
        let lines = Vec::from_iter(
            digits
                .as_bytes()
                .chunks(80)
                .map(|it| str::from_utf8(it).unwrap().replace('/', slash)),
        );
        let text = format!("\"{}\"", lines.join(line_end));
        check(
            r"/FLAG_\?+",
            &[(0, text.as_bytes())],
            &[&format!("base64+0 {flag}")],
        );
    }
}

#[test]
fn a_message_is_found_whatever_comes_before_it() {
    let page = chunked_response("", FLAG, 4);
    let post = join![b"POST / HTTP/1.1", page["HTTP/1.1 200 OK".len()..]];
    let members = response(
        "Content-Encoding: gzip\r\n",
        &join![gzip(b""), gzip(&join![FLAG, [b' '; 99]])],
    );
    let chat = join![
        response("", b"first"),
        UPGRADE[1],
        websocket_frame(0x81, true, FLAG)
    ];
    for (bytes, buffer) in [
        (
            join![b"\x01 not a message at all", page],
            "http.response_body",
        ),
        (
            join![b"PROXY TCP4 10.0.0.1 10.0.0.2 1 80\r\n", post],
            "http.request_body",
        ),
        (members, "http.response_body"),
        (chat, "websocket"),
    ] {
        for length in (1..40).chain([1460]) {
            let (found, _) = search(
                "flag{a_1}",
                streams(),
                &capture(&conversation(40000, &[(0, &bytes)], length)),
            );
            assert_eq!(
                brief(&found),
                [format!("{buffer}+0 flag{{a_1}}")],
                "in segments of {length}"
            );
        }
    }
}

#[test]
fn each_name_in_a_long_dns_message_is_a_hit_once() {
    let question = |number: usize| dns_query(&format!("flag{number}.evil.example"))[12..].to_vec();
    let message = join![
        [0, 7, 1, 0, 0, 200],
        [0; 6],
        Vec::from_iter((0..200).flat_map(question))
    ];
    let mut file = capture(&conversation(
        40000,
        &[(0, &join![(message.len() as u16).to_be_bytes(), message])],
        500,
    ));
    // The connection is to port 53, where a message may have many questions.
    for at in 0..file.len() - 4 {
        match file[at..at + 4] {
            [0x9c, 0x40, 0, 80] => file[at + 3] = 53,
            [0, 80, 0x9c, 0x40] => file[at + 1] = 53,
            _ => {}
        }
    }
    for wanted in ["flag", "evil.example"] {
        assert_eq!(search(wanted, streams(), &file).0.len(), 200, "{wanted}");
        let datagram = capture(&[ipv4(17, &udp(53, &join![message, b"\n"]))]);
        assert_eq!(
            search(wanted, streams(), &datagram).0.len(),
            200,
            "{wanted}"
        );
    }
}

#[test]
fn a_compressed_body_that_the_capture_ends_in_is_counted() {
    let page = response("Content-Encoding: gzip\r\n", &gzip(FLAG));
    let (_, summary) = search(
        "flag",
        streams(),
        &capture(&conversation(40000, &[(1, &page[..page.len() - 12])], 1460)),
    );
    assert_eq!(Vec::from_iter(summary.cuts), [(Cut::Damaged, 1)]);
}

#[test]
fn an_anchor_holds_at_each_end_of_a_plain_body() {
    let pages = join![response("", b"secret1"), response("", b"no secret2")];
    check(
        r"/^secret\d$",
        &[(1, &pages)],
        &["http.response_body+0 secret1"],
    );
}

#[test]
fn dns_names_are_searched_over_udp_and_tcp() {
    // The answer's owner points to the question's name, and so does the end of its CNAME.
    let mut answer = join![
        dns_query("www.evil.example"),
        [0xc0, 12, 0, 5, 0, 1, 0, 0, 0, 9, 0, 6, 3],
        b"cdn",
        [0xc0, 16]
    ];
    (answer[2], answer[7]) = (0x81, 1);
    let datagram = udp(53, &answer);
    let fragments = [
        ipv4_fragment(17, 1, 0, true, &datagram[..24]),
        ipv4_fragment(17, 1, 24, false, &datagram[24..]),
    ];
    let framed = join![(answer.len() as u16).to_be_bytes(), answer];
    for (wanted, place) in [
        ("evil.example", "dns.name+4"),
        ("cdn.evil", "dns.name+0"),
        ("evil", "+17"),
    ] {
        for packets in [&[ipv4(17, &datagram)][..], &fragments] {
            assert_eq!(
                brief(&search(wanted, streams(), &capture(packets)).0),
                [format!("{place} {wanted}")]
            );
        }
        let twice = capture(&conversation(
            40000,
            &[(1, &framed.repeat(2))],
            framed.len() + 20,
        ));
        assert_eq!(search(wanted, streams(), &twice).0.len(), 2, "{wanted}");
    }
}

#[test]
fn what_a_limit_cuts_off_is_counted() {
    let coded = |name: &str, body: &[u8]| response(&format!("Content-Encoding: {name}\r\n"), body);
    let padded = |count: usize| join![FLAG, [b' '; 99], vec![0; count], FLAG];
    let nested = |depth: usize| (0..depth).fold(FLAG.to_vec(), |bytes, _| base64(&bytes));
    let mut damaged = gzip(&padded(9));
    damaged[12..].fill(0xff);
    let cases = [
        (nested(4), 1, None),
        (nested(5), 0, Some(Cut::TooDeep)),
        (coded("gzip", &gzip_at(1, &padded(3 << 20))), 2, None),
        (
            coded("gzip", &gzip_at(1, &padded(64 << 20))),
            1,
            Some(Cut::TooLarge),
        ),
        (
            coded("br", &brotli(&padded(8 << 20))),
            1,
            Some(Cut::TooLarge),
        ),
        (coded("zstd", b"...."), 0, Some(Cut::Unsupported)),
        (coded("gzip", &damaged), 0, Some(Cut::Damaged)),
        (join![UPGRADE[1], b"\xff\xff"], 0, Some(Cut::Damaged)),
    ];
    for (bytes, count, cut) in cases {
        // Whatever befalls one message, the next is read.
        let next = chunked_response("", FLAG, 4);
        let (found, summary) = search(
            "flag{a_1}",
            streams(),
            &capture(&conversation(40000, &[(1, &bytes), (1, &next)], 1460)),
        );
        assert_eq!(
            (found.len(), Vec::from_iter(summary.cuts)),
            (count + 1, Vec::from_iter(cut.map(|it| (it, 1))))
        );
    }
}

#[test]
fn a_message_is_read_on_past_a_lost_segment() {
    let text = join![[b'.'; 300], FLAG];
    let cases = [
        (
            chunked_response("", &join![text, [b'.'; 99]], 304),
            "http.response_body+300 flag{a_1}",
        ),
        (
            join![UPGRADE[0], websocket_frame(0x81, true, &text)],
            "websocket+300 flag{a_1}",
        ),
    ];
    for (bytes, expected) in cases {
        let mut packets = conversation(40000, &[(0, &bytes)], 101);
        packets.remove(4);
        assert_eq!(
            brief(&search("flag{a_1}", streams(), &capture(&packets)).0),
            [expected]
        );
    }
}

#[test]
fn a_flood_of_hits_from_one_compressed_place_is_all_reported() {
    let page = response("Content-Encoding: gzip\r\n", &gzip(&[b'~'; 200_000]));
    let (found, _) = search(
        "~~~",
        streams(),
        &capture(&conversation(40000, &[(1, &page)], 1460)),
    );
    assert_eq!(found.len(), 199_998);
}

#[test]
fn a_plain_file_is_decoded_across_its_chunks() {
    let bytes = join![[b'\n'; (64 << 10) - 5], base64(FLAG)];
    assert_eq!(
        brief(&search("flag{a_1}", Mode::Files, &bytes).0),
        ["base64+0 flag{a_1}"]
    );
}
