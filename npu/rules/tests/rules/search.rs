//! Payload options against a search that tries every way, with no shortcut.

use std::ops::Range;

use fwm_rules::build::{Draft, compile};
use fwm_rules::payload::{Comparison, Content, Notation, Number, Operand, Origin, Test, Window};
use fwm_rules::{Bounds, Buffer, GaveUp, Regexes, RuleId, RuleImage, Verdict};
use fwm_test_support::seeded;
use proptest::prelude::*;

type PayloadTest = Test<Vec<u8>>;

/// Expression `n` is the byte `n`, then `.*b` or else nothing, so a later match can end sooner.
struct Runs;

fn run_at(id: u32, subject: &[u8], start: usize) -> Option<Range<usize>> {
    (u32::from(*subject.get(start)?) == id).then(|| match subject.get(start + 1) {
        Some(1) => start..subject.len(),
        _ => start..start + 1,
    })
}

impl Regexes for Runs {
    fn find(
        &mut self,
        id: u32,
        subject: &[u8],
        from: usize,
    ) -> Result<Option<Range<usize>>, GaveUp> {
        Ok((from..subject.len()).find_map(|start| run_at(id, subject, start)))
    }

    fn is_anchored(&self, _: u32) -> bool {
        false
    }
}

pub fn verdict(tests: &[PayloadTest], text: &[u8]) -> Verdict {
    let mut draft = Draft::default();
    draft.blocks = vec![(Buffer::Payload.into(), tests.to_vec())];
    let image = compile(&mut [draft]).unwrap();
    let rules = RuleImage::load(&image.image()).unwrap();
    rules
        .rule(RuleId(0))
        .unwrap()
        .search(&mut &text[..], &mut Runs, &mut [0; 64])
}

pub fn naive(tests: &[PayloadTest], text: &[u8], cursor: i64, variable: i64) -> bool {
    let Some((test, rest)) = tests.split_first() else {
        return true;
    };
    let value = |operand: Operand| {
        if let Operand::Constant(it) = operand {
            it
        } else {
            variable
        }
    };
    let (base, length) = (
        if test.is_relative() { cursor } else { 0 },
        text.len() as i64,
    );
    let byte = |number: &Number| {
        let at = base + value(number.offset);
        Some((i64::from(*text.get(usize::try_from(at).ok()?)?), at + 1))
    };
    let any_of = |ends: Vec<i64>, is_negated: bool| match is_negated {
        true => ends.is_empty() && naive(rest, text, cursor, variable),
        false => ends.iter().any(|end| naive(rest, text, *end, variable)),
    };
    let stay = |holds: bool| holds && naive(rest, text, cursor, variable);
    match test {
        Test::Content(content) => {
            let size = content.bytes.len() as i64;
            let is_inside = |start: i64, base: i64, window: Option<Window>| {
                window.is_none_or(|it| {
                    let first = base + value(it.start);
                    start >= first
                        && it
                            .length
                            .is_none_or(|most| start + size <= first + value(most))
                })
            };
            let starts = (0..=length - size).filter(|&start| {
                let found = &text[start as usize..][..size as usize];
                (found == content.bytes
                    || (content.is_caseless && found.eq_ignore_ascii_case(&content.bytes)))
                    && is_inside(start, 0, content.absolute)
                    && is_inside(start, cursor, content.relative)
                    && (!content.ends_buffer || start + size == length)
            });
            any_of(
                starts.map(|start| start + size).collect(),
                content.is_negated,
            )
        }
        Test::Regex { id, is_negated, .. } => {
            let subject = &text[base as usize..];
            let found = (0..subject.len()).filter_map(|start| run_at(*id, subject, start));
            any_of(found.map(|it| base + it.end as i64).collect(), *is_negated)
        }
        Test::Compare {
            number,
            value: wanted,
            is_negated,
            ..
        } => stay(byte(number).is_some_and(|(found, _)| (found > value(*wanted)) != *is_negated)),
        Test::Jump { number, .. } => byte(number).is_some_and(|(jump, after)| {
            after + jump <= length && naive(rest, text, after + jump, variable)
        }),
        Test::Extract { number, .. } => {
            byte(number).is_some_and(|(found, after)| naive(rest, text, after, found))
        }
        Test::HasBytes {
            count, is_negated, ..
        } => stay((base + value(*count) <= length) != *is_negated),
        Test::Size { bounds, .. } => stay(bounds.admits((length - base) as u32)),
        _ => unreachable!(),
    }
}

pub fn bytes(lengths: Range<usize>) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(prop::sample::select(&b"aaAb\x00\x01\x02"[..]), lengths)
}

fn number(width: i64, offset: i64, is_relative: bool) -> Number {
    let mut number = Number::default();
    (number.width, number.offset, number.is_relative) = (
        Operand::Constant(width),
        Operand::Constant(offset),
        is_relative,
    );
    number
}

pub fn content(bytes: &[u8], relative: Option<Window>) -> Content<Vec<u8>> {
    let mut content = Content::<Vec<u8>>::default();
    (content.bytes, content.relative) = (bytes.into(), relative);
    content
}

pub fn test() -> impl Strategy<Value = PayloadTest> {
    let operand = |range: Range<i64>| prop_oneof![4 => range.prop_map(Operand::Constant), 1 => Just(Operand::Variable(0))];
    let window = |share: f64| {
        let parts = (operand(-3..4), prop::option::of(operand(1..6)));
        prop::option::weighted(
            share,
            parts.prop_map(|(start, length)| Window { start, length }),
        )
    };
    let (seldom, mostly) = (|| prop::bool::weighted(0.15), || prop::bool::weighted(0.75));
    let byte = move || {
        (-2..3_i64, mostly()).prop_map(|(offset, is_relative)| number(1, offset, is_relative))
    };
    prop_oneof![
        8 => (bytes(1..3), any::<bool>(), seldom(), seldom(), window(0.15), window(0.7)).prop_map(|it| {
            let mut content = content(&it.0, it.5);
            (content.is_caseless, content.is_negated, content.ends_buffer, content.absolute) = (it.1, it.2, it.3, it.4);
            Test::Content(content)
        }),
        2 => (0..3_u32, mostly(), seldom()).prop_map(|(id, is_relative, is_negated)| Test::Regex { id, is_relative, is_negated }),
        1 => (byte(), operand(0..3), seldom()).prop_map(|(number, value, is_negated)| Test::Compare { number, operator: Comparison::Greater, value, is_negated }),
        1 => byte().prop_map(|number| Test::Jump { number, from: Origin::Number, post_offset: Operand::Constant(0) }),
        1 => byte().prop_map(|number| Test::Extract { number, math: None, variable: 0 }),
        1 => (operand(0..8), mostly(), any::<bool>()).prop_map(|(count, is_relative, is_negated)| Test::HasBytes { count, more: 0, is_relative, is_negated }),
        1 => (0..9_u32, mostly()).prop_map(|(most, is_relative)| Test::Size { bounds: Bounds { least: 2, most, is_negated: false }, is_relative }),
    ]
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn options_hold_when_some_choice_of_matches_does(tests in prop::collection::vec(test(), 1..5), text in prop_oneof![bytes(0..30), bytes(60..90)]) {
        prop_assert_eq!(matches!(verdict(&tests, &text), Verdict::Holds(_)), naive(&tests, &text, 0, 0));
    }
}

#[test]
fn text_numbers_are_read_as_strtoull_reads_them() {
    let cases: [(&[u8], u8, Option<i64>); 8] = [
        (b" 42;", 10, Some(42)),
        (b"0x1f", 16, Some(31)),
        (b"0x1f", 0, Some(31)),
        (b"0x1f", 10, Some(0)),
        (b"0179", 0, Some(15)),
        (b"-1  ", 10, Some(-1)),
        (b"x123", 10, None),
        (b"12", 10, None),
    ];
    for (text, radix, expected) in cases {
        let mut number = number(4, 0, false);
        number.notation = Notation::Text(radix);
        let is_read_as = |value: i64, is_negated: bool| {
            let test = Test::Compare {
                number,
                operator: Comparison::Equal,
                value: Operand::Constant(value),
                is_negated,
            };
            matches!(verdict(&[test], text), Verdict::Holds(_))
        };
        assert_eq!(
            is_read_as(expected.unwrap_or(7), expected.is_none()),
            expected.is_some(),
            "{text:?}"
        );
    }
}

#[test]
fn backtracking_without_end_is_given_up_and_said_to_be() {
    let near = Some(Window {
        start: Operand::Constant(0),
        length: Some(Operand::Constant(20)),
    });
    let mut tests = vec![Test::Content(content(b"a", near)); 12];
    tests.push(Test::Content(content(b"b", near)));
    assert_eq!(
        verdict(&tests, &[b'a'; 1000]),
        Verdict::Undecided(GaveUp::Backtracking)
    );
}

#[test]
fn decoys_before_a_match_do_not_exhaust_the_budget() {
    let next = Some(Window {
        start: Operand::Constant(0),
        length: Some(Operand::Constant(1)),
    });
    let tests = [content(b"a", None), content(b"b", next)].map(Test::Content);
    let text = [&[b'a'; 500_000][..], b"b"].concat();
    assert!(matches!(verdict(&tests, &text), Verdict::Holds(_)));
    let far = Some(Window {
        start: Operand::Constant(0),
        length: Some(Operand::Constant(9000)),
    });
    let tests = [content(b"a", None), content(b"b", far)].map(Test::Content);
    let text = [&[b'a'; 9000][..], &[b'x'; 9000], b"ab"].concat();
    assert!(matches!(verdict(&tests, &text), Verdict::Holds(_)));
}

proptest! {
    #![proptest_config(seeded(500))]

    /// `@` and `` ` `` differ as `A` and `a` do, but are no letters.
    #[test]
    fn a_caseless_content_is_found_first_where_it_first_is_in_a_long_text(
        needle in "[aAb@]{1,5}",
        text in "[.]{0,70}[aAbB@`.]{0,200}",
    ) {
        let mut caseless = content(needle.as_bytes(), None);
        caseless.is_caseless = true;
        let found = match verdict(&[Test::Content(caseless)], text.as_bytes()) {
            Verdict::Holds(place) => place.map(|it| it.range.start),
            _ => None,
        };
        prop_assert_eq!(found, text.to_lowercase().find(&needle.to_lowercase()));
    }
}
