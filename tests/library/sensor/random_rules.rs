//! Random rules over a small alphabet, so that random traffic often meets them.

use fastrand::Rng;

const FIELD_TESTS: [&str; 8] = [
    "",
    "",
    "ttl:64; ",
    "ttl:<9; ",
    "fragbits:!D; ",
    "fragbits:M; ",
    "ip_proto:!6; ",
    "id:0; ",
];

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// The strings of 1 to 12 bytes from which both contents and payloads are made.
pub struct Words(Vec<String>);

impl Words {
    pub fn new(rng: &mut Rng) -> Self {
        let alphabet = pick(rng, &[&b"ab"[..], b"abcdAB", b"abcdefgh12/."]);
        let word = |_| {
            let length = rng.usize(1..=12);
            String::from_iter((0..length).map(|_| char::from(pick(rng, alphabet))))
        };
        Self((0..6).map(word).collect())
    }

    pub fn any(&self, rng: &mut Rng) -> &str {
        &self.0[rng.usize(..self.0.len())]
    }

    /// Up to `most` words, with some filler between them.
    pub fn text(&self, rng: &mut Rng, most: usize) -> String {
        let part = |_| match rng.u8(..12) {
            0 => self.any(rng).to_uppercase(),
            1..=3 => "-".repeat(rng.usize(1..6)),
            4 => "-".repeat(rng.usize(1..40)),
            _ => self.any(rng).into(),
        };
        (0..most).map(part).collect()
    }
}

fn content(rng: &mut Rng, words: &Words, is_first: bool) -> String {
    let word = words.any(rng);
    let (start, length) = (rng.usize(..8), word.len() + pick(rng, &[0, 1, 5, 20, 300]));
    let negation = if rng.u8(..7) == 0 { "!" } else { "" };
    let case = pick(rng, &["", "", " nocase;"]);
    let window = match rng.u8(..if is_first { 7 } else { 13 }) {
        0 => format!(" depth:{length};"),
        1 => format!(" offset:{start};"),
        2 => format!(" offset:{start}; depth:{length};"),
        7 | 8 => format!(" distance:{start};"),
        9 => format!(" within:{length};"),
        10 | 11 => format!(" distance:{start}; within:{length};"),
        12 => format!(" distance:-{}; within:{length};", start + 10),
        _ => String::new(),
    };
    format!("content:{negation}\"{word}\";{case}{window} ")
}

fn payload_options(rng: &mut Rng, words: &Words) -> String {
    let count = pick(rng, &[1, 1, 1, 2, 2, 3]);
    let mut options = String::from_iter((0..count).map(|it| content(rng, words, it == 0)));
    options += &match rng.u8(..30) {
        0 => format!("pcre:\"/{}-/\"; ", &words.any(rng).replace('/', ".")),
        1 => "pcre:\"/^-/R\"; ".into(),
        2 => format!("isdataat:{},relative; ", rng.u8(..20)),
        3 => format!("isdataat:!{},relative; ", rng.u8(1..20)),
        4 => format!("byte_test:1,>,96,{},relative; ", rng.u8(..8)),
        5 => format!("byte_test:1,=,45,{}; ", rng.u8(..20)),
        7 => "byte_jump:1,0,relative,string,hex; isdataat:1,relative; ".into(),
        8 => format!("byte_test:1,!=,45,-{},relative; ", rng.u8(1..20)),
        6 => format!("dsize:>{}; ", rng.u8(..30)),
        _ => String::new(),
    };
    options
}

fn message_rule(rng: &mut Rng, words: &Words) -> String {
    let (protocol, buffer) = pick(
        rng,
        &[
            ("tcp", "http_uri"),
            ("http", "http.uri"),
            ("http", "http.header"),
            ("http", "http.user_agent"),
            ("http", "http.request_body"),
            ("http", "file.data"),
            ("dns", "dns.query"),
            ("http", "http.host"),
            ("http", "http.uri.raw"),
            ("tls", "tls.sni"),
            ("http", "pkt_data"),
        ],
    );
    let options = match buffer {
        "http_uri" => format!("content:\"{}\"; http_uri; ", words.any(rng)),
        _ => format!("{buffer}; {}", content(rng, words, true)),
    };
    let flow = match buffer {
        "http.header" | "file.data" => pick(rng, &["", "flow:to_server; ", "flow:to_client; "]),
        _ => "",
    };
    format!("{protocol} ({flow}{options}{}", flowbits(rng))
}

fn flowbits(rng: &mut Rng) -> String {
    let name = pick(rng, &["x", "x", "y"]);
    match rng.u8(..24) {
        0..=2 => format!("flowbits:set,{name}; "),
        3 => format!("flowbits:set,{name}; flowbits:noalert; "),
        4 => format!("flowbits:unset,{name}; "),
        5 => format!("flowbits:toggle,{name}; "),
        6..=8 => format!("flowbits:isset,{name}; "),
        9 => format!("flowbits:isnotset,{name}; "),
        10 => format!("flowbits:isnotset,{name}; flowbits:set,{name}; "),
        _ => String::new(),
    }
}

/// A rule in the form that [`rulebook`](crate::detect::rulebook) takes.
pub fn rule(rng: &mut Rng, words: &Words) -> String {
    if rng.u8(..8) == 0 {
        return message_rule(rng, words);
    }
    let action = if rng.u8(..25) == 0 { "pass" } else { "alert" };
    let protocol = pick(
        rng,
        &[
            "tcp", "tcp", "tcp", "tcp", "tcp", "udp", "udp", "ip", "icmp",
        ],
    );
    let ends = match rng.u8(..if protocol.starts_with('i') { 6 } else { 11 }) {
        0 => "any any -> 10.0.0.2 any",
        6 => "any any -> any 80",
        7 => "any 80 -> any any",
        8 => "any any <> any [9,53]",
        9 => "any any -> any !80",
        10 => "any 40000:40003 -> any 9",
        _ => "any any -> any any",
    };
    let flow = match rng.u8(..16) {
        0 | 1 => "flow:established,to_server; ",
        2 => "flow:established,to_client; ",
        3 => "flow:to_server; ",
        4 => "flow:established; ",
        5 => "flow:not_established; ",
        _ => "",
    };
    let tests = match (rng.u8(..24), protocol) {
        (0, "tcp") => pick(
            rng,
            &["flags:S; ", "flags:A+; ", "flags:F+; ", "flags:R+; "],
        )
        .into(),
        (1, _) => format!("dsize:{}; ", pick(rng, &["0", "<5", ">20"])),
        (2, _) | (3..=8, "ip") => pick(rng, &FIELD_TESTS).into(),
        (9..=16, "icmp") => pick(rng, &["itype:8; ", "itype:<8; ", "icode:0; "]).into(),
        _ => payload_options(rng, words),
    };
    let threshold = match rng.u8(..25) {
        0 if action == "alert" => "threshold:type both, track by_src, count 2, seconds 60; ",
        _ => "",
    };
    format!(
        "{action} {protocol} {ends} ({flow}{tests}{}{threshold}",
        flowbits(rng)
    )
}
