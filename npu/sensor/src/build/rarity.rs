//! Guesses how seldom some bytes occur in traffic. Any guess would be correct: it only decides how
//! often a rule is tried, and a frame referred, for nothing.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::{Subject, pieces};

/// Words that are all over ordinary HTTP and its pages, in lower case.
const COMMON: &[u8] = b"get / http/1.1\r\npost / http/1.0 200 ok\r\nhost: www.\r\nuser-agent: mozilla/5.0 \
    (compatible; msie windows nt x86_64) applewebkit/537.36 (khtml, like gecko) chrome/ safari/ firefox/\r\n\
    accept: */*\r\naccept-language: en-us,en;q=0.\r\naccept-encoding: gzip, deflate\r\nconnection: keep-alive\r\n\
    connection: close\r\ncache-control: no-cache, max-age=0\r\nreferer: http://www.\r\ncookie: \r\n\
    content-type: text/html; charset=utf-8\r\ncontent-type: application/x-www-form-urlencoded\r\n\
    content-length: \r\nserver: \r\nlast-modified: \r\n\r\n.com/index.html .php? .jpg .png .gif .css /images/ \
    <script type=\"text/javascript\" src=\"https:// </script> <div class=\" <a href=\" function( return document.";

/// What a byte tells, in quarters of a bit, given the byte before.
fn surprise(before: Option<u8>, byte: u8) -> u32 {
    match byte {
        _ if before == Some(byte) => 4,
        0 => 8,
        b' ' | 1 | 0xff => 16,
        b'a'..=b'z' | b'A'..=b'Z' | b'/' | b'.' | b'\r' | b'\n' => 18,
        b'0'..=b'9' | 2..=16 => 21,
        b'!'..=b'~' => 25,
        _ => 32,
    }
}

/// How many of the rules' pieces hold each three bytes, in lower case.
pub(super) struct Rarity(BTreeMap<[u8; 3], u32>);

fn triples(bytes: &[u8]) -> impl Iterator<Item = [u8; 3]> {
    bytes
        .array_windows()
        .map(|it: &[u8; 3]| it.map(|byte| byte.to_ascii_lowercase()))
}

impl Rarity {
    pub fn new(subjects: &[Subject<'_, '_>]) -> Self {
        let mut counts = BTreeMap::new();
        for piece in subjects.iter().flat_map(pieces::of) {
            triples(piece.bytes).for_each(|it| *counts.entry(it).or_insert(0) += 1);
        }
        triples(COMMON).for_each(|it| *counts.entry(it).or_insert(0) += 64);
        Self(counts)
    }

    /// What `bytes` tell, in quarters of a bit. What many rules look for is taken to be common.
    pub fn of(&self, bytes: &[u8]) -> u32 {
        let befores = [None].into_iter().chain(bytes.iter().copied().map(Some));
        let told: u32 = befores
            .zip(bytes)
            .map(|(before, byte)| surprise(before, *byte))
            .sum();
        let shared = triples(bytes).map(|it| self.0.get(&it).map_or(0, |count| count.ilog2()));
        told.saturating_sub(2 * shared.sum::<u32>())
    }
}

/// Whether `bytes` are part of ordinary HTTP.
pub(super) fn is_boilerplate(bytes: &[u8]) -> bool {
    let lower: Vec<u8> = bytes.to_ascii_lowercase();
    fwm_rules::find(COMMON, &lower, false).is_some()
}
