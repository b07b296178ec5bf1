//! Headers and port groups against sets that are spelt out.

use std::collections::BTreeSet;
use std::net::Ipv6Addr;
use std::sync::Arc;

use fwm_core::PatternId;
use fwm_rules::build::{Draft, Set, compile};
use fwm_rules::payload::Test;
use fwm_rules::{Buffer, Packet, RuleId, RuleImage, Stage, Traits};
use fwm_test_support::seeded;
use proptest::prelude::*;

use crate::search::content;

/// Small numbers, and those at the end of the ports.
fn number() -> impl Strategy<Value = u16> {
    prop_oneof![5 => 0..8_u16, 1 => 65_534..=65_535_u16]
}

/// Some ranges, and whether the set is all else.
type Spelt = (Vec<(u16, u16)>, bool);

fn spelt() -> impl Strategy<Value = Spelt> {
    prop_oneof![
        Just((vec![], true)),
        (
            prop::collection::vec((number(), number()), 0..4),
            prop::bool::weighted(0.2)
        )
    ]
}

fn has((ranges, is_negated): &Spelt, number: u16) -> bool {
    ranges
        .iter()
        .any(|(first, last)| (*first..=*last).contains(&number))
        != *is_negated
}

fn set((ranges, is_negated): &Spelt) -> Option<Arc<Set>> {
    let set = Set::from_iter(
        ranges
            .iter()
            .map(|(first, last)| u128::from(*first)..=u128::from(*last)),
    );
    Some(Arc::new(if *is_negated {
        Set::default().without(&set)
    } else {
        set
    }))
}

fn way() -> impl Strategy<Value = Traits> {
    prop::sample::select(vec![Traits::TO_SERVER, Traits::TO_CLIENT])
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_rule_fits_as_its_header_says_and_is_then_in_a_group(
        rules in prop::collection::vec(([spelt(), spelt(), spelt(), spelt()], any::<bool>(), prop::option::of(way()), prop::option::of("[aAb]{1,2}"), any::<bool>()), 1..12),
        packets in prop::collection::vec(([number(), number(), number(), number()], way()), 40),
    ) {
        let draft = |(sets, is_two_way, way, text, is_opening): &([Spelt; 4], bool, Option<Traits>, Option<String>, bool)| {
            let mut draft = Draft::default();
            (draft.addresses, draft.ports) = ([set(&sets[0]), set(&sets[1])], [set(&sets[2]), set(&sets[3])]);
            (draft.is_two_way, draft.needs) = (*is_two_way, way.unwrap_or_default());
            draft.stage = is_opening.then_some(Stage::Opening);
            draft.blocks.extend(text.iter().map(|it| (Buffer::Payload.into(), vec![Test::Content(content(it.as_bytes(), None))])));
            draft
        };
        let image = compile(&mut Vec::from_iter(rules.iter().map(draft))).unwrap();
        let compiled = RuleImage::load(&image.image()).unwrap();
        for (ends, direction) in packets {
            let address = |number: u16| Ipv6Addr::from_bits(number.into()).into();
            let mut packet = Packet::new(address(ends[0]), address(ends[1]), Traits::TCP | direction);
            packet.ports = Some([ends[2], ends[3]]);
            let mut grouped = BTreeSet::new();
            for group in [Stage::Opening, Stage::Tcp].into_iter().flat_map(|stage| compiled.groups(stage, &packet)) {
                grouped.extend(group.unfiltered().map(|id| (id, None)));
                for prefilter in group.prefilters() {
                    for (pattern, index) in prefilter.patterns().zip(0..) {
                        grouped.extend(prefilter.rules(PatternId(index)).map(|id| (id, Some(pattern.bytes()))));
                    }
                }
            }
            for ((sets, is_two_way, way, text, _), id) in rules.iter().zip((0..).map(RuleId)) {
                let fits = |order: [usize; 4]| sets.iter().zip(order).all(|(set, end)| has(set, ends[end]));
                let expected = way.is_none_or(|it| it == direction) && (fits([0, 1, 2, 3]) || (*is_two_way && fits([1, 0, 3, 2])));
                prop_assert_eq!(compiled.rule(id).unwrap().check_header(&packet).is_ok(), expected);
                prop_assert!(!expected || grouped.contains(&(id, text.as_ref().map(String::as_bytes))));
            }
        }
    }
}
