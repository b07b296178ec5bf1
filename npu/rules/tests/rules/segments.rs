//! Payload options on one segment, from a copy of the rule, as a sensor runs them.

use bytemuck::Zeroable;
use fwm_rules::build::{Draft, compile};
use fwm_rules::payload::Test;
use fwm_rules::{Buffer, RuleCopy, RuleId, RuleImage, SegmentVerdict};
use fwm_test_support::seeded;
use proptest::prelude::*;

use crate::search::{bytes, content, naive, test};

fn verdict(tests: &[Test<Vec<u8>>], segment: &[u8]) -> SegmentVerdict {
    let mut draft = Draft::default();
    draft.blocks = vec![(Buffer::Payload.into(), tests.to_vec())];
    let image = compile(&mut [draft]).unwrap();
    let rules = RuleImage::load(&image.image()).unwrap();
    let mut room = RuleCopy::zeroed();
    let copy = |to: &mut [u8], from: &[u8]| to.copy_from_slice(&from[..to.len()]);
    let copied = room.fetch(&rules, RuleId(0), copy).unwrap();
    (copied.rule(RuleId(0)).unwrap()).search_segment(segment, None, 1 << 20)
}

fn is_regex(test: &Test<Vec<u8>>) -> bool {
    matches!(test, Test::Regex { .. })
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn a_failure_is_final_only_if_no_later_bytes_undo_it(
        tests in prop::collection::vec(test(), 1..4),
        segment in bytes(1..12),
        later in bytes(1..12),
    ) {
        let holds = |text: &[u8]| naive(&tests, text, 0, 0);
        match verdict(&tests, &segment) {
            SegmentVerdict::Holds => prop_assert!(holds(&segment)),
            SegmentVerdict::FailsSoFar => prop_assert!(!holds(&segment)),
            SegmentVerdict::Fails => prop_assert!(!holds(&segment) && !holds(&[&segment[..], &later].concat())),
            _ => prop_assert!(tests.iter().any(is_regex)),
        }
    }
}

#[test]
fn a_rule_too_long_for_a_copy_is_read_where_it_lies() {
    let tests = [Test::Content(content(&[b'a'; 1000], None))];
    assert_eq!(verdict(&tests, &[b'a'; 1000]), SegmentVerdict::Holds);
    assert_eq!(verdict(&tests, &[b'a'; 999]), SegmentVerdict::FailsSoFar);
}

#[test]
fn at_most_24_options_are_run() {
    let of = |count| verdict(&vec![Test::Content(content(b"a", None)); count], b"a");
    assert_eq!(of(24), SegmentVerdict::Holds);
    assert!(matches!(of(25), SegmentVerdict::Undecided(_)));
}
