//! Stored images, and forged ones.

use std::net::Ipv4Addr;

use fwm_core::{Aligned, Image, PatternId};
use fwm_rules::{Packet, RuleId, RuleImage, RuleImageError, Service, Stage, Traits, Verdict};
use fwm_test_support::seeded;
use proptest::prelude::*;

/// The image of `v1.rules`, in version 1 of the format.
const STORED: &[u8] = include_bytes!("v1.fwm");

fn aligned() -> Box<Aligned<[u8; STORED.len()]>> {
    Box::new(Aligned(STORED.try_into().unwrap()))
}

/// The sids that hold for a TCP payload to 10.0.0.1, by way of the groups, as a device would find them.
fn sids(rules: &RuleImage<'_>, port: u16, payload: &[u8]) -> Vec<u32> {
    let traits = Traits::TCP
        | Traits::TO_SERVER
        | Traits::ESTABLISHED
        | Traits::PACKET
        | Traits::PAYLOAD
        | Traits::WHOLE;
    let mut packet = Packet::new(
        Ipv4Addr::new(192, 0, 2, 1).into(),
        Ipv4Addr::new(10, 0, 0, 1).into(),
        traits,
    );
    (packet.ports, packet.service) = (Some([40_000, port]), Some(Service::Ftp));
    let mut candidates: Vec<RuleId> = Vec::new();
    for group in [Stage::Opening, Stage::Tcp]
        .into_iter()
        .flat_map(|stage| rules.groups(stage, &packet))
    {
        candidates.extend(group.unfiltered());
        for prefilter in group.prefilters() {
            candidates.extend(
                (0..prefilter.patterns().len() as u32)
                    .flat_map(|id| prefilter.rules(PatternId(id))),
            );
        }
    }
    let fitting = candidates
        .iter()
        .filter_map(|id| rules.rule(*id))
        .filter(|rule| rule.check_header(&packet).is_ok());
    let holding = fitting.filter(|rule| {
        matches!(
            rule.search(&mut &payload[..], &mut (), &mut [0; 64]),
            Verdict::Holds(_)
        )
    });
    let mut sids: Vec<u32> = holding.map(|rule| rule.sid()).collect();
    sids.sort_unstable();
    sids
}

#[test]
fn an_image_of_version_1_gives_the_same_answers() {
    let bytes = aligned();
    let rules = RuleImage::load(&Image::parse(&bytes.0).unwrap()).unwrap();
    assert_eq!(rules.len(), 6);
    assert_eq!(sids(&rules, 21, b"site exec \x03abcEND"), [1, 2, 3]);
    assert_eq!(
        sids(&rules, 22, b"site exec \x02abcEND key=c2VjcmV0"),
        [1, 4]
    );
    let with_state = (0..6)
        .map(|id| rules.rule(RuleId(id)).unwrap())
        .find(|rule| rule.sid() == 5)
        .unwrap();
    assert_eq!(
        (
            with_state.conditions().count(),
            with_state.effects().count()
        ),
        (2, 1)
    );
    assert_eq!(rules.views().last().unwrap().buffer.name(), "dns.query");
}

#[test]
fn a_later_version_is_refused_by_its_number() {
    let mut bytes = aligned();
    let section = Image::parse(&bytes.0)
        .unwrap()
        .sections()
        .find(|it| it.name == "rule-version")
        .unwrap()
        .offset;
    bytes.0[section] = 2;
    let error = RuleImage::load(&Image::parse_without_checksum(&bytes.0).unwrap()).err();
    assert_eq!(error, Some(RuleImageError::Version(2)));
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_forged_image_names_no_more_rules_than_it_lists(edits in prop::collection::vec((0..STORED.len(), any::<u8>()), 1..8)) {
        let mut bytes = aligned();
        edits.iter().for_each(|(at, byte)| bytes.0[*at] = *byte);
        if let Some(rules) = Image::parse_without_checksum(&bytes.0).ok().and_then(|it| RuleImage::load(&it).ok()) {
            let mut found = sids(&rules, 21, b"site exec \x03abcEND key=c2VjcmV0");
            found.dedup();
            prop_assert!(found.len() <= rules.len());
        }
    }
}
