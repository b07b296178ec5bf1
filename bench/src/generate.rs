//! Seeded inputs.

use std::ops::RangeInclusive;

use fastrand::Rng;
use fwm_captures::Payloads;
use fwm_core::{Pattern, PatternSet};

/// The set of these patterns, which are neither empty nor too long.
pub fn set_of<'a>(patterns: impl IntoIterator<Item = Pattern<'a>>) -> PatternSet {
    let mut set = PatternSet::new();
    for pattern in patterns {
        set.add(pattern).expect("a generated pattern is valid");
    }
    set
}

/// `count` patterns of uniform bytes, with uniform lengths.
pub fn uniform_patterns(count: usize, lengths: RangeInclusive<usize>) -> PatternSet {
    let mut rng = Rng::with_seed(1);
    let texts: Vec<Vec<u8>> = (0..count)
        .map(|_| {
            (0..rng.usize(lengths.clone()))
                .map(|_| rng.u8(..))
                .collect()
        })
        .collect();
    set_of(texts.iter().map(|text| Pattern::exact(text)))
}

/// `count` patterns like the contents of rules: most are text, of which half are caseless, and
/// the rest are binary and rich in zeros. They have from `shortest` to `shortest + 23` bytes.
pub fn rule_like_patterns(count: usize, shortest: usize) -> PatternSet {
    const WORDS: [&str; 16] = [
        "/cgi-bin/",
        ".php?",
        "id=",
        "Host: ",
        "\r\n",
        "admin",
        "select",
        "User-",
        "/",
        ".exe",
        "pass",
        "Content",
        "%2e",
        "index",
        "=",
        "http",
    ];
    let mut rng = Rng::with_seed(4);
    let mut set = PatternSet::new();
    while set.len() < count {
        let (len, binary) = (shortest + rng.usize(..24), rng.u8(..4) == 0);
        let mut bytes = Vec::new();
        while bytes.len() < len {
            match (binary, rng.u8(..4)) {
                (true, 0) => bytes.push(0),
                (true, _) => bytes.push(rng.u8(..)),
                (false, 0) => bytes.extend(WORDS[rng.usize(..WORDS.len())].bytes()),
                (false, _) => bytes.push(rng.lowercase() as u8),
            }
        }
        set.add(Pattern::new(&bytes[..len], !binary && rng.bool()))
            .expect("it has a valid length");
    }
    set
}

/// The same bytes, as payloads of `len` bytes.
pub fn cut(bytes: &[u8], len: usize) -> Payloads {
    let mut payloads = Payloads::default();
    bytes.chunks(len).for_each(|payload| payloads.push(payload));
    payloads
}

/// `len` uniform bytes.
pub fn uniform_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(6).fill(&mut bytes);
    bytes
}

/// A function that turns 15% of the bytes it is given, over all its calls, into runs of 16 to 256 zeros.
pub fn zero_runs() -> impl FnMut(&mut [u8]) {
    const PERCENT: usize = 15;
    let mut rng = Rng::with_seed(5);
    let lens = std::iter::repeat_with(move || rng.usize(16..=256));
    let mut in_run = lens.flat_map(|len| (0..len * 100 / PERCENT).map(move |at| at < len));
    move |bytes| {
        let zeroed = bytes
            .iter_mut()
            .zip(&mut in_run)
            .filter(|(_, is_in)| *is_in);
        zeroed.for_each(|(byte, _)| *byte = 0);
    }
}

/// The same payloads, after [`zero_runs`].
pub fn with_zero_runs(payloads: &Payloads) -> Payloads {
    let (mut add_runs, mut changed) = (zero_runs(), Payloads::default());
    for mut payload in payloads.iter().map(<[u8]>::to_vec) {
        add_runs(&mut payload);
        changed.push(&payload);
    }
    changed
}
