//! `fwm-wide` on every back end and in every mode, with the sets that its special cases are for.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use fastrand::Rng;
use fwm_core::*;

use crate::guard::hostile;
use crate::support::{
    back_ends, counted, draw, exact_set, first_hits, firsts, hits, naive, options, streamed,
};

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("PROPTEST_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

/// Patterns made of runs and of each other's parts, and a text of their copies and near misses.
pub fn runs_and_overlaps(seed: u64) -> (PatternSet, Vec<u8>) {
    let rng = &mut Rng::with_seed(seed);
    let alphabet = *rng
        .choice(&[
            &b"\0\0\0\x01x"[..],
            b"\0 \xFFaA",
            b"aA\0b",
            b"abcdefghijKLM\0",
        ])
        .unwrap();
    let (shortest, has_caseless) = (rng.choice([1, 2, 4, 4, 6, 6]).unwrap(), rng.bool());
    let mut patterns: Vec<Vec<u8>> = Vec::new();
    for _ in 0..rng.choice([3, 12, 30, 70]).unwrap() {
        let (mut bytes, more) = (Vec::new(), rng.choice([1, 2, 4, 12, 40, 100]).unwrap());
        let len = shortest + rng.usize(..more);
        while bytes.len() < len {
            match (rng.u8(..4), rng.choice(&patterns)) {
                (0, _) => bytes.extend(draw(rng, alphabet, 1).repeat(rng.usize(..2 * len))),
                (1, Some(other)) => bytes.extend(&other[rng.usize(..other.len())..]),
                _ => bytes.extend(draw(rng, alphabet, 1 + len / 8)),
            }
        }
        bytes.truncate(len);
        if rng.u8(..4) == 0 {
            bytes[len - rng.usize(1..=len.min(3))] = b'#';
        }
        patterns.push(bytes);
    }
    let mut set = PatternSet::new();
    for bytes in &patterns {
        set.add(Pattern::new(bytes, has_caseless && rng.bool()))
            .unwrap();
    }
    // Over 24 patterns get a gram filter, and so a wider stride.
    for filler in 0..rng.choice([0, 30]).unwrap() {
        let word = format!("{}{filler:02}", &"#$%&"[..shortest.saturating_sub(2)]);
        set.add(Pattern::exact(word.as_bytes())).unwrap();
    }

    let (mut text, len) = (Vec::new(), rng.choice([40, 600, 5000]).unwrap());
    while text.len() < len {
        let pattern = rng.choice(&patterns).unwrap();
        match rng.u8(..12) {
            0..3 => text.extend(pattern),
            3 | 4 => text.extend(vec![pattern[0]; rng.usize(..12)]),
            5 => text.extend(vec![pattern[0]; rng.usize(..200)]),
            6 => text.extend(&pattern[..rng.usize(..pattern.len())]),
            7 => text.extend(&pattern[rng.usize(..pattern.len())..]),
            8 => text.extend(pattern.to_ascii_uppercase()),
            9 => text.extend(pattern.to_ascii_lowercase()),
            10 if rng.u8(..20) == 0 => text.extend(vec![pattern[0]; 2100]),
            _ => text.extend(draw(rng, alphabet, 3)),
        }
    }
    (set, text)
}

/// All hits, first hits and streams equal the naive search on each back end.
#[track_caller]
pub fn check_every_mode(image: &Image, set: &PatternSet, text: &[u8], seed: u64) {
    let (expected, rng) = (naive(set, text), &mut Rng::with_seed(seed));
    for matcher in back_ends(image) {
        let what = format!("seed {seed} on {}", matcher.backend());
        assert!(hits(&matcher, text) == expected, "all hits, {what}");
        assert_eq!(first_hits(&matcher, text), firsts(&expected), "{what}");
        let most = rng
            .choice([1, 3, 40, 200, 3000, 40_000])
            .unwrap()
            .max(text.len() / 2000);
        let found = streamed(&matcher, text, || rng.usize(..=most));
        assert!(found == expected, "chunks of up to {most}, {what}");
    }
}

#[test]
fn runs_and_overlaps_are_exact_under_any_budget() {
    let (mut sections, mut strides) = (BTreeSet::new(), BTreeSet::new());
    for seed in seeds(400) {
        let (set, text) = runs_and_overlaps(seed);
        let budget = [None, None, Some(40_000), Some(9000), Some(5000)][seed as usize % 5];
        let mut options = options(Target::Host, budget);
        options.unguarded = seed % 7 == 0;
        let tables = match compile_as::<FwmWide>(&set, &options) {
            Err(BuildError::OverBudget { .. }) => continue,
            built => built.unwrap(),
        };
        let image = tables.image();
        check_every_mode(&image, &set, &text, seed);
        sections.extend(image.sections().map(|section| section.name.to_owned()));
        FwmWide::load(&image)
            .unwrap()
            .describe(&mut |_, stride| _ = strides.insert(stride));
    }
    for name in [
        "slim-keys",
        "short-keys",
        "short-teddy",
        "occurrence",
        "prefixes-caseless",
    ] {
        assert!(sections.contains(name), "no image had {name}");
    }
    assert_eq!(Vec::from_iter(strides), [1, 2, 4]);
}

#[test]
fn the_guard_is_exact_in_every_mode() {
    for seed in seeds(40) {
        let (set, text) = hostile(seed);
        let tables = compile(&set, &Options::default()).unwrap();
        check_every_mode(&tables.image(), &set, &text, seed);
    }
}

/// The lower case in which a caseless pattern is stored must not stand in for the text's own.
#[test]
fn a_stream_knows_the_case_of_what_it_no_longer_holds() {
    let lower = "the quick brown fox jumps over the lazy dog, and then runs off";
    let mixed = lower.replace("quick", "Quick");
    let mut set = exact_set([lower, &mixed[4..], &lower[4..]]);
    set.add(Pattern::caseless(format!("see {lower}").as_bytes()))
        .unwrap();
    let tables = compile(&set, &Options::default()).unwrap();
    let matcher = FwmWide::load(&tables.image()).unwrap();
    for (text, count) in [
        (lower, 3),
        (&mixed, 2),
        (&lower.replace("brown", "Brown"), 1),
    ] {
        let text = format!("SEE {text}").into_bytes();
        assert_eq!(naive(&set, &text).len(), count);
        for len in 1..text.len() {
            assert_eq!(streamed(&matcher, &text, || len), naive(&set, &text));
        }
    }
}

#[test]
fn a_stream_needs_32_bytes_for_patterns_of_up_to_8_kib() {
    let rng = &mut Rng::with_seed(1);
    for (longest, needed) in [(6, 6), (700, 32), (8192, 32), (8193, 2 * 8193)] {
        let pattern = draw(rng, b"abcdefgh", longest);
        let set = exact_set([&pattern]);
        let tables = compile(&set, &Options::default()).unwrap();
        let matcher = FwmWide::load(&tables.image()).unwrap();
        assert_eq!(Stream::len_for(&matcher), needed);
        let text = [&pattern[..longest - 1], &pattern, &pattern].concat();
        for len in [100, 8191, 20_000] {
            assert_eq!(streamed(&matcher, &text, || len), naive(&set, &text));
        }
    }
}

#[test]
fn a_stream_goes_on_after_a_stop_and_not_across_a_gap() {
    let long = "0123456789".repeat(5) + "!";
    let tables = compile(&exact_set(["x", &long]), &Options::default()).unwrap();
    let matcher = FwmWide::load(&tables.image()).unwrap();
    for (has_gap, xs) in [(false, 2), (true, 2), (false, 50_000)] {
        let (mut stream, mut starts) = (Stream::new([0; 32]), Vec::new());
        let mut stop = |hit: Hit<u64>| {
            starts.push(hit.start);
            ControlFlow::Break(())
        };
        let first = "x".repeat(xs as usize) + &long[..45];
        assert_eq!(
            stream.scan(&matcher, first.as_bytes(), &mut stop),
            Ok(ControlFlow::Break(()))
        );
        if has_gap {
            stream.restart_at(xs + 45);
        }
        let _ = stream
            .scan(&matcher, &long.as_bytes()[45..], &mut stop)
            .unwrap();
        assert_eq!(starts, if has_gap { vec![0] } else { vec![0, xs] });
    }
}

#[test]
fn a_stream_goes_on_with_an_image_whose_ids_have_changed() {
    let a = b"the quick brown fox jumps over the lazy dog, twice".to_vec();
    // A hash that only multiplied and rotated would not tell these apart.
    let mut b = a.clone();
    (b[7], b[11]) = (a[7] ^ 0x80, a[11] ^ 0x10);
    let old = compile(&exact_set([&a, &b]), &Options::default()).unwrap();
    for (patterns, wanted) in [(vec![&b, &a], vec![1]), (vec![&b], vec![])] {
        let new = compile(&exact_set(patterns), &Options::default()).unwrap();
        let (mut stream, mut ids) = (Stream::new([0; 32]), Vec::new());
        for (tables, chunk) in [(&old, &a[..40]), (&new, &a[40..])] {
            let matcher = FwmWide::load(&tables.image()).unwrap();
            let _ = stream.scan(&matcher, chunk, |hit| {
                ids.push(hit.pattern.0);
                ControlFlow::Continue(())
            });
        }
        assert_eq!(ids, wanted);
    }
}

#[test]
fn a_run_costs_the_same_however_long_it_is() {
    let mut patterns = vec![vec![0; 300], [vec![0; 200], vec![7]].concat()];
    patterns.extend((1..30).map(|byte| vec![byte, 0, 0, 0]));
    let tables = compile(&exact_set(patterns), &Options::default()).unwrap();
    let cost = |len: usize| counted(&tables.image(), &vec![0; len]).1.verifications;
    assert!(cost(400) > 0);
    assert_eq!(cost(400), cost(40_000));
}

#[test]
fn runs_are_left_to_the_guard_if_their_patterns_could_be_made_costly() {
    let unit = [vec![0; 28], vec![1]].concat();
    let many = (2..40).map(|last| [unit.repeat(8), vec![last]].concat());
    let text = unit.repeat(2000);
    for patterns in [vec![[unit.repeat(200), vec![2]].concat()], many.collect()] {
        let fillers = (0..30).map(|n| format!("filler{n:02}").into_bytes());
        let tables = compile(
            &exact_set(patterns.into_iter().chain(fillers)),
            &Options::default(),
        )
        .unwrap();
        let counters = counted(&tables.image(), &text).1;
        assert!(counters.verifications < 1000, "{counters:?}");
    }
}

#[test]
fn a_stream_takes_its_prefix_from_the_guard_where_that_has_taken_over() {
    let set = exact_set((0..20).map(|more| "ab".repeat(100 + more) + "!"));
    let tables = compile(&set, &Options::default()).unwrap();
    let text = ("ab".repeat(3000) + "!").into_bytes();
    let counters = counted(&tables.image(), &text[..5990]).1;
    assert!(
        counters
            .events()
            .any(|(name, bytes)| name.contains("guard") && bytes > 5000)
    );
    let matcher = FwmWide::load(&tables.image()).unwrap();
    assert_eq!(streamed(&matcher, &text, || 5990).len(), 20);
}

#[test]
fn patterns_that_have_been_seen_are_left_out() {
    let set = exact_set(["a", "ab", "abcd", "\0\0\0\0\0"]);
    let tables = compile(&set, &Options::default()).unwrap();
    let matcher = FwmWide::load(&tables.image()).unwrap();
    let scan = |seen: &mut Seen<&mut [u8]>| {
        let mut ids = Vec::new();
        let _ = matcher.scan_first(b"abcd\0\0\0\0\0\0abcd", seen, |hit| {
            ids.push(hit.pattern.0);
            ControlFlow::Continue(())
        });
        ids.sort_unstable();
        ids
    };
    let mut bits = [0b0101];
    let mut seen = Seen::new(&mut bits[..]);
    assert_eq!((scan(&mut seen), scan(&mut seen)), (vec![1, 3], vec![]));
    seen.clear();
    assert_eq!(scan(&mut seen), [0, 1, 2, 3]);
    assert_eq!(bits, [0b1111]);

    let mut without_room = scan(&mut Seen::new(&mut []));
    without_room.dedup();
    assert_eq!(without_room, [0, 1, 2, 3]);
}

#[test]
fn only_a_back_end_that_the_processor_has_can_be_forced() {
    let tables = compile(&exact_set(["a"]), &Options::default()).unwrap();
    let matcher = FwmWide::load(&tables.image()).unwrap();
    for backend in Backend::ALL.iter().copied() {
        let wanted = Backend::available().find(|it| *it == backend);
        assert_eq!(matcher.on(backend).map(|it| it.backend()).ok(), wanted);
        assert_eq!(backend.name().parse().ok(), wanted);
    }
    assert_eq!(
        matcher.on(Backend::Neon).is_ok(),
        cfg!(target_arch = "aarch64")
    );
    assert!(
        "sse9"
            .parse::<Backend>()
            .unwrap_err()
            .to_string()
            .ends_with("portable")
    );
}
