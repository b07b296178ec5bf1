//! Every way of saving a file gives the patterns of the clean one.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::*;

const FILES: [(&str, &str); 4] = [
    (
        "a.rules",
        "# é\n\nalert udp (msg:\"café\"; \\\n content:\"NEEDLE\"; sid:1;)\nalert udp (content:\"xx\"; sid:2;)\n",
    ),
    ("a.ndb", "# é\n\nCafé:0:*:4e4545444c45\nTwo:0:*:7878\n"),
    ("a.db", "Café=4e4545444c45\n\nTwo=7878\n"),
    ("words", "NEEDLE\n\nxx\n"),
];

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let (front, back) = text.as_bytes().split_at(5);
    vec![
        ("mark and CRLF", marked.clone().into()),
        (
            "marks of joined files",
            text.replace("\n\n", "\n\n\u{FEFF}").into(),
        ),
        ("CR", text.replace('\n', "\r").into()),
        ("CR CR LF", text.replace('\n', "\r\r\n").into()),
        ("Ctrl-Z", format!("{marked}\x1A").into()),
        ("no last line end", text.trim_end().into()),
        (
            "Latin-1",
            text.chars().map(|character| character as u8).collect(),
        ),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE, no mark", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE, no mark", utf16(text, u16::to_be_bytes)),
        (
            "UTF-32",
            marked
                .chars()
                .flat_map(|character| u32::from(character).to_le_bytes())
                .collect(),
        ),
        ("gzip", gzip(text.as_bytes())),
        ("gzip in two members", [gzip(front), gzip(back)].concat()),
        ("gzip of UTF-16", gzip(&utf16(&marked, u16::to_le_bytes))),
    ]
}

#[test]
fn every_form_gives_the_same_patterns_and_names() {
    for (name, text) in FILES {
        let clean = read(name, text);
        assert_eq!(patterns(&clean), ["NEEDLE", "xx"]);
        for (form, bytes) in forms(text) {
            let set = try_read(name, bytes, options(|options| options.strict = true)).unwrap();
            assert_eq!(patterns(&set), patterns(&clean), "{name} as {form}");
            assert_eq!(rules(&set), rules(&clean), "{name} as {form}");
        }
    }
}

#[test]
fn rules_and_signatures_are_known_under_other_names() {
    let names = ["A.RULES", "a.rules.GZ", "a.rules.txt", "-"].map(|name| (name, FILES[0].1));
    for (name, text) in names
        .into_iter()
        .chain([("A.Ndb.gz", FILES[1].1), ("a.txt", FILES[1].1)])
    {
        assert_eq!(patterns(&read(name, text)), ["NEEDLE", "xx"], "{name}");
    }
}
