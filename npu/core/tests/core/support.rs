//! Generators of patterns and texts that hit them.

use std::ops::ControlFlow;

use fwm_core::*;
pub use fwm_test_support::{firsts, naive, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

pub fn hits<'a>(matcher: &impl Matcher<'a>, text: &[u8]) -> Vec<Hit> {
    let mut hits = Vec::new();
    let flow = matcher.scan(text, |hit| {
        hits.push(hit);
        ControlFlow::Continue(())
    });
    assert!(flow.is_continue());
    hits.sort();
    hits
}

pub fn first_hits<'a>(matcher: &impl Matcher<'a>, text: &[u8]) -> Vec<Hit> {
    let (mut hits, mut seen) = (
        Vec::new(),
        Seen::new(vec![0; Seen::len_for(matcher.patterns().len())]),
    );
    let flow = matcher.scan_first(text, &mut seen, |hit| {
        hits.push(hit);
        ControlFlow::Continue(())
    });
    assert!(flow.is_continue());
    hits.sort();
    hits
}

/// The hits of a stream whose chunks have the lengths that `len` gives. Each must end in its chunk.
pub fn streamed<'a>(
    matcher: &impl Matcher<'a>,
    text: &[u8],
    mut len: impl FnMut() -> usize,
) -> Vec<Hit> {
    let (mut stream, mut hits, mut at) = (
        Stream::new(vec![0; Stream::len_for(matcher)]),
        Vec::new(),
        0,
    );
    while at < text.len() {
        let chunk = at..text.len().min(at + len());
        let flow = stream.scan(matcher, &text[chunk.clone()], |hit| {
            let (start, end) = (hit.start as usize, hit.end as usize);
            assert!(chunk.contains(&(end - 1)));
            hits.push(Hit {
                start,
                pattern: hit.pattern,
                end,
            });
            ControlFlow::Continue(())
        });
        assert_eq!(flow, Ok(ControlFlow::Continue(())));
        at = chunk.end;
    }
    hits.sort();
    hits
}

/// The image's matcher on each back end that this processor has.
pub fn back_ends<'a>(image: &Image<'a>) -> impl Iterator<Item = FwmWide<'a>> + use<'a> {
    let matcher = FwmWide::load(image).unwrap();
    Backend::available().map(move |backend| matcher.on(backend).unwrap())
}

pub fn exact_set<T: AsRef<[u8]>>(patterns: impl IntoIterator<Item = T>) -> PatternSet {
    let mut set = PatternSet::new();
    for pattern in patterns {
        set.add(Pattern::exact(pattern.as_ref())).unwrap();
    }
    set
}

/// Patterns, and texts made of their copies, case changes, fragments, runs and noise.
pub fn scenario() -> impl Strategy<Value = (PatternSet, Vec<Vec<u8>>)> {
    let alphabets = vec![
        b"ab".to_vec(),
        b"aAbB".to_vec(),
        b"\0\0\0\x01 !".to_vec(),
        b"aAzZ@`[{\xC1\xE1\0 \xFF".to_vec(),
        (0..=255).collect(),
    ];
    let lengths = (
        select(vec![1, 1, 2, 3, 4, 5, 7, 8, 12, 20, 140]),
        select(vec![1, 3, 8, 40]),
    );
    (select(alphabets), lengths, select(vec![2, 6, 12, 70])).prop_flat_map(
        |(alphabet, (shortest, spread), count): (_, (usize, usize), usize)| {
            let byte = select(alphabet);
            let pattern = (
                vec(byte.clone(), shortest..shortest + spread),
                any::<bool>(),
            );
            let piece = (0..7u8, any::<Index>(), any::<Index>(), vec(byte, 0..9));
            let text = prop_oneof![vec(piece.clone(), 0..3), vec(piece, 0..60)];
            (vec(pattern, 0..count), vec(text, 4)).prop_map(|(patterns, texts)| {
                let mut set = PatternSet::new();
                for (bytes, caseless) in &patterns {
                    set.add(Pattern::new(bytes, *caseless)).unwrap();
                }
                let join = |pieces: Vec<Piece>| {
                    pieces
                        .into_iter()
                        .flat_map(|piece| render(piece, &patterns))
                        .collect()
                };
                (set, texts.into_iter().map(join).collect())
            })
        },
    )
}

type Piece = (u8, Index, Index, Vec<u8>);

fn render((kind, which, place, noise): Piece, patterns: &[(Vec<u8>, bool)]) -> Vec<u8> {
    if patterns.is_empty() {
        return noise;
    }
    let mut bytes = which.get(patterns).0.clone();
    let at = place.index(bytes.len());
    match kind {
        0 => {}
        1 => bytes[at] ^= 0x20,
        2 => bytes.make_ascii_uppercase(),
        3 => bytes.truncate(at),
        4 => bytes = bytes.split_off(at),
        5 => bytes = vec![bytes[at]; place.index(150)],
        _ => bytes = noise,
    }
    bytes
}

/// `len` bytes drawn from `alphabet`.
pub fn draw(rng: &mut fastrand::Rng, alphabet: &[u8], len: usize) -> Vec<u8> {
    (0..len)
        .map(|_| alphabet[rng.usize(..alphabet.len())])
        .collect()
}

/// The hits of whichever of our tuned matchers the image holds, and what it cost to find them.
pub fn counted(image: &Image, text: &[u8]) -> (Vec<Hit>, Counters) {
    let (mut hits, mut counters) = (Vec::new(), Counters::default());
    let keep = |hit| {
        hits.push(hit);
        ControlFlow::Continue(())
    };
    let _ = match image.algorithm() {
        "fwm-wide" => FwmWide::load(image).map(|m| m.scan_with(text, &mut counters, keep)),
        "fwm-npu" => FwmNpu::load(image).map(|m| m.scan_with(text, &mut counters, keep)),
        _ => FwmMcu::load(image).map(|m| m.scan_with(text, &mut counters, keep)),
    };
    hits.sort();
    (hits, counters)
}

pub const TARGETS: [Target; 3] = [Target::Host, Target::Npu, Target::Mcu];

pub fn options(target: Target, budget: Option<usize>) -> Options<'static> {
    let mut options = Options::default();
    (options.target, options.budget) = (target, budget);
    options
}
