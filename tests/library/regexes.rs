//! Regular expressions, held to the `regex` crate on the whole text, however that is cut.

use fwm::scan::{Context, Cut, Summary};
use fwm::{Mode, Regexes, Scan};
use fwm_test_support::craft::{ACK, FIN, SYN, capture, conversation, segment, udp_packet};
use fwm_test_support::{join, naive, seeded};
use proptest::prelude::*;

use crate::support::{Seen, seen, set_of, streams, tables};

const CONTEXT: Context = Context {
    before: 3,
    after: 2,
};

fn search(
    regexes: &[String],
    caseless: bool,
    literals: &[&str],
    mode: Mode,
    bytes: &[u8],
) -> (Vec<Seen>, Summary) {
    let (tables, regexes) = (
        tables(&set_of(literals)),
        Regexes::new(regexes, caseless).unwrap(),
    );
    let scan = Scan::new(&tables.image())
        .unwrap()
        .regexes(&regexes)
        .unwrap();
    seen(&scan.mode(mode).excerpts(Some(CONTEXT)), bytes)
}

/// As (id, start, end), in order.
type Spans = Vec<(usize, usize, usize)>;

fn spans<'a>(found: impl IntoIterator<Item = &'a Seen>) -> Spans {
    let span = |it: &Seen| {
        (
            it.hit.pattern.index(),
            it.hit.start as usize,
            it.hit.end as usize,
        )
    };
    let mut spans: Spans = found.into_iter().map(span).collect();
    spans.sort_unstable();
    spans
}

fn expected(regexes: &[String], caseless: bool, literals: &[&str], text: &[u8]) -> Spans {
    let hits = naive(&set_of(literals), text).into_iter();
    let mut spans: Spans = hits
        .map(|it| (it.pattern.index(), it.start, it.end))
        .collect();
    for (id, source) in (literals.len()..).zip(regexes) {
        let mut builder = regex::bytes::RegexBuilder::new(source);
        let regex = builder
            .unicode(false)
            .case_insensitive(caseless)
            .build()
            .unwrap();
        let matches = regex.find_iter(text).filter(|it| !it.is_empty());
        spans.extend(matches.map(|it| (id, it.start(), it.end())));
    }
    spans.sort_unstable();
    spans
}

/// A stream in segments of these lengths, again and again, with a handshake.
fn cut(text: &[u8], lengths: &[usize]) -> Vec<Vec<u8>> {
    let (mut packets, mut at) = (vec![segment(0, SYN, b"")], 0);
    for length in lengths.iter().cycle() {
        let data = &text[at..text.len().min(at + length)];
        if data.is_empty() {
            break;
        }
        packets.push(segment(1 + at as u32, ACK, data));
        at += data.len();
    }
    packets
}

fn a_regex() -> impl Strategy<Value = String> {
    let atoms = r"a b c A ab abc bca cab ba [ab] [^a] \w \s . (?s:.) \b \B ^ $ (?m:^) (?m:$) \n \xff (?i:aB) \< \>";
    let atom = proptest::sample::select(Vec::from_iter(atoms.split(' ').map(str::to_owned)));
    let repeats = Vec::from(["*", "+", "?", "*?", "+?", "??", "{2}", "{1,3}", "{2,}"]);
    let any = atom.prop_recursive(4, 16, 4, move |part| {
        prop_oneof![
            3 => prop::collection::vec(part.clone(), 2..5).prop_map(|parts| parts.concat()),
            1 => prop::collection::vec(part.clone(), 2..4).prop_map(|parts| format!("({})", parts.join("|"))),
            2 => (part, proptest::sample::select(repeats.clone())).prop_map(|(part, how)| format!("(?:{part}){how}")),
        ]
    });
    any.prop_filter("it must match a byte", |it| {
        Regexes::new(&[it], false).is_ok()
    })
}

fn a_text() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(proptest::sample::select(&b"aaabbbccAB  \n\xff"[..]), 0..120)
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn matches_are_those_of_the_whole_text(
        regexes in prop::collection::btree_set(a_regex(), 1..4),
        (caseless, has_literals, has_fin) in any::<(bool, bool, bool)>(),
        text in a_text(),
        lengths in prop::collection::vec(1..12_usize, 1..6),
    ) {
        let regexes = Vec::from_iter(regexes);
        let literals = if has_literals { &["ab", "c"][..] } else { &[] };
        let wanted = expected(&regexes, caseless, literals, &text);
        let mut packets = cut(&text, &lengths);
        packets.extend(has_fin.then(|| segment(1 + text.len() as u32, FIN | ACK, b"")));
        let ends = Vec::from_iter(lengths.iter().cycle().take(text.len()).scan(0, |end, length| {
            *end += length;
            Some(*end)
        }));
        let inputs = [(streams(), capture(&packets)), (Mode::Packets, capture(&[udp_packet(&text)])), (Mode::Files, text.clone())];
        for (mode, bytes) in inputs {
            let (found, summary) = search(&regexes, caseless, literals, mode, &bytes);
            prop_assert_eq!(&spans(&found), &wanted, "{:?}", mode);
            prop_assert!(summary.cuts.is_empty());
            for it in found {
                let (start, end) = (it.hit.start as usize, it.hit.end as usize);
                let around = [&text[start.saturating_sub(3)..start], &text[start..end], &text[end..text.len().min(end + 2)]];
                prop_assert_eq!(it.excerpt, around);
                if mode == streams() {
                    prop_assert_eq!(it.frame, 2 + ends.partition_point(|it| *it < end) as u64);
                }
            }
        }
    }
}

#[test]
fn long_texts_with_sparse_literals_and_long_matches() {
    let regexes = [
        r"flag\{\w+\}",
        r"\w+@host",
        r"(?s)<x>.{0,3000}?</x>",
        r"[A-Z]{31}=",
        r"\bkey\b.*",
    ]
    .map(str::to_owned);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = Vec::new();
    while text.len() < 400_000 {
        let word = rng
            .choice(["flag{", "}", "@host", "<x>", "</x>", "=", " key ", "\n"])
            .unwrap();
        let filler = [rng.choice(*b"aZ").unwrap()].repeat(rng.choice([0, 5, 40, 900]).unwrap());
        text.extend(join![
            word.as_bytes(),
            filler,
            if rng.u8(..3) == 0 { &b"\n"[..] } else { b"" }
        ]);
    }
    let wanted = expected(&regexes, false, &[], &text);
    assert!((0..regexes.len()).all(|id| wanted.iter().any(|it| it.0 == id && it.2 - it.1 > 30)));
    assert!(wanted.iter().all(|it| it.2 - it.1 < Regexes::LONGEST_MATCH));
    for (mode, bytes) in [
        (streams(), capture(&cut(&text, &[1460, 7, 1, 536]))),
        (Mode::Files, text.clone()),
    ] {
        assert_eq!(spans(&search(&regexes, false, &[], mode, &bytes).0), wanted);
    }
}

/// This expression has 2¹⁸ states, so its DFA's cache is cleared again and again, under both streams.
#[test]
fn streams_outlive_the_states_of_their_dfa() {
    let regexes = ["a[ab]{17}c".to_owned(), "[ab]*?b[ab]{17}cc".to_owned()];
    let mut rng = fastrand::Rng::with_seed(2);
    let mut letter = || {
        if rng.u8(..60) == 0 {
            b'c'
        } else {
            rng.choice(*b"ab").unwrap()
        }
    };
    let texts = [(); 2].map(|()| Vec::from_iter((0..150_000).map(|_| letter())));
    let turns = texts[0]
        .chunks(97)
        .zip(texts[1].chunks(97))
        .flat_map(|(a, b)| [(0, a), (1, b)]);
    let packets = conversation(40000, &Vec::from_iter(turns), 97);
    let (found, _) = search(&regexes, false, &[], streams(), &capture(&packets));
    for (port, text) in [40000, 80].into_iter().zip(&texts) {
        let own = found.iter().filter(|it| it.source_port == port);
        assert_eq!(spans(own), expected(&regexes, false, &[], text));
    }
}

#[test]
fn a_match_past_the_limit_is_cut_and_counted() {
    let text = join![b"x key=", [b'v'; 10_000], b"\nkey=short\n"];
    for lengths in [&[1460][..], &[1], &[60_000]] {
        let (found, summary) = search(
            &["key=.*".to_owned()],
            false,
            &[],
            streams(),
            &capture(&cut(&text, lengths)),
        );
        assert_eq!(spans(&found), [(0, 2, 4098), (0, 10_007, 10_016)]);
        assert_eq!(Vec::from_iter(summary.cuts), [(Cut::LongMatch, 1)]);
    }
}

#[test]
fn a_match_whose_start_is_out_of_reach_is_counted_and_not_made_up() {
    let text = join![
        b"flag{",
        [b'v'; 5000],
        b"}flag{a} START",
        [b' '; 5000],
        b"password"
    ];
    let regexes = [r"flag\{\w+\}", "START.*password"].map(str::to_owned);
    for lengths in [&[1460][..], &[1]] {
        let (found, summary) = search(
            &regexes,
            false,
            &[],
            streams(),
            &capture(&cut(&text, lengths)),
        );
        assert_eq!(spans(&found), [(0, 5006, 5013)]);
        assert_eq!(Vec::from_iter(summary.cuts), [(Cut::LongMatch, 2)]);
    }
}

#[test]
fn a_match_that_cannot_grow_is_not_held_back() {
    let turns: [(usize, &[u8]); 4] = [(0, b"flag{a}"), (0, b" key1"), (1, b"flag{b}"), (0, b"2 ")];
    let regexes = Regexes::new(&[r"\bflag\{\w+\}", r"key\d+"], false).unwrap();
    let tables = tables(&set_of([""; 0]));
    let scan = Scan::new(&tables.image())
        .unwrap()
        .regexes(&regexes)
        .unwrap();
    let (found, _) = seen(
        &scan.mode(streams()).excerpts(Some(Context::default())),
        &capture(&conversation(40000, &turns, 99)),
    );
    let found = Vec::from_iter(found.iter().map(|it| (it.frame, &it.excerpt[1][..])));
    assert_eq!(
        found,
        [(4, &b"flag{a}"[..]), (6, b"flag{b}"), (7, b"key12")]
    );
}

#[test]
fn a_forged_fin_a_gap_and_a_conflict_hide_nothing() {
    let regexes = [r"flag\{\w*\}".to_owned()];
    let syn = segment(0, SYN, b"");
    let cases = [
        (
            vec![segment(1, ACK | FIN, b"flag{a"), segment(7, ACK, b"b}")],
            vec![(0, 0, 8)],
        ),
        (
            vec![segment(1, ACK, b"flag{a"), segment(9, ACK, b"b} flag{}")],
            vec![(0, 11, 17)],
        ),
        (
            vec![
                segment(1, ACK, b"flag{a"),
                segment(7, ACK, b"!!"),
                segment(7, ACK, b"b}"),
            ],
            vec![(0, 0, 8)],
        ),
    ];
    for (segments, wanted) in cases {
        let packets = [vec![syn.clone()], segments].concat();
        assert_eq!(
            spans(&search(&regexes, false, &[], streams(), &capture(&packets)).0),
            wanted
        );
    }
}

#[test]
fn a_thousand_expressions_are_searched_at_once() {
    let regexes = Vec::from_iter((0..1000).map(|number| format!(r"id{number}=\w+")));
    let text = b"id7=a id999=bc id1000=d id7=e";
    let (found, _) = search(
        &regexes,
        false,
        &["=d"],
        streams(),
        &capture(&cut(text, &[3])),
    );
    assert_eq!(
        spans(&found),
        [(0, 21, 23), (8, 0, 5), (8, 24, 29), (1000, 6, 14)]
    );
}
