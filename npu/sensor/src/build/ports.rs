//! Sorts rules into groups by their protocols and ports, and makes the table of each port's groups.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use fwm_core::PatternSet;
use fwm_core::le::{U16, U32};
use fwm_rules::build::Set;
use fwm_rules::{Buffer, Service, Stage, Traits};

use super::{Subject, attach};
use crate::image::{self, Groups};

/// A rule that names more ports than this is in the groups of every port.
const MOST_PORTS: u128 = 256;

/// The TCP ports of [`Groups::WEB`], each after its side: 0 for the source.
const WEB_PORTS: [(usize, u128); 4] = [(0, 80), (0, 8080), (0, 443), (1, 443)];

const PORTS: usize = 1 << 16;

/// The protocols that have ports, in the order of the index, each with its group for any port.
const PROTOCOLS: [(Traits, Groups); 2] = [(Traits::TCP, Groups::TCP), (Traits::UDP, Groups::UDP)];

/// The end of a rule, 0 or 1, whose set of ports is narrow, and that set.
pub(super) fn narrow_end(subject: &Subject<'_, '_>) -> Option<(usize, Set)> {
    if Service::ALL
        .iter()
        .any(|it| subject.rule.ignores_ports_in(*it))
    {
        return None;
    }
    let ends = subject.rule.ports().into_iter().enumerate();
    let sets = ends.filter_map(|(end, set)| Some((end, set?)));
    sets.filter(|it| it.1.size() <= MOST_PORTS)
        .min_by_key(|it| it.1.size())
}

/// A port at the source or the destination of TCP or UDP, as a position in [`PortGroups::by_port`].
fn place(protocol: usize, side: usize, port: u128) -> usize {
    (2 * protocol + side) * PORTS + port as usize
}

/// The protocols with ports on which a rule is tried.
fn protocols(subject: &Subject<'_, '_>) -> impl Iterator<Item = usize> {
    let mut needs = subject.rule.needs() & (Traits::TCP | Traits::UDP | Traits::ICMP);
    if subject
        .message_service()
        .is_some_and(|it| it != Service::Dns)
    {
        needs |= Traits::TCP;
    }
    (0..PROTOCOLS.len()).filter(move |it| PROTOCOLS[*it].0.contains(needs))
}

/// The places of a rule's ports, if it has a narrow set of them.
fn places(subject: &Subject<'_, '_>) -> Option<Vec<usize>> {
    let (end, ports) = narrow_end(subject)?;
    let mut places = Vec::new();
    for protocol in protocols(subject) {
        for side in (0..2).filter(|side| *side == end || subject.rule.is_two_way()) {
            places.extend(
                ports
                    .ranges()
                    .flatten()
                    .map(|port| place(protocol, side, port)),
            );
        }
    }
    Some(places)
}

/// The groups of a rule for messages.
pub(super) fn message_groups(subject: &Subject<'_, '_>) -> Option<Groups> {
    let needs = subject.rule.needs();
    let mut groups = Groups::empty();
    match subject.message_service()? {
        Service::Http => {
            let (asks, answers) = (
                !needs.contains(Traits::TO_CLIENT),
                !needs.contains(Traits::TO_SERVER),
            );
            groups.set(Groups::REQUEST, asks);
            groups.set(Groups::RESPONSE, answers);
            groups.set(
                Groups::URI,
                asks && subject
                    .blocks
                    .iter()
                    .any(|it| it.1.buffer == Buffer::HttpUri),
            );
            groups.set(
                Groups::BODY,
                answers && subject.facts.stage == Some(Stage::HttpMessage),
            );
        }
        Service::Dns => groups = Groups::DNS,
        Service::Tls => groups = Groups::TLS,
        _ => groups = Groups::SSH,
    }
    Some(groups)
}

pub(super) struct PortGroups {
    by_port: Vec<Groups>,
    /// The groups that every port of each protocol has.
    general: [Groups; 2],
}

impl PortGroups {
    /// Gives a bit to each port that a raw rule names. Those with the most rules get one each, and
    /// the others share them in turn.
    pub fn new(subjects: &[Subject<'_, '_>]) -> Self {
        let mut counts = BTreeMap::<usize, usize>::new();
        for subject in subjects.iter().filter(|it| it.message_service().is_none()) {
            (places(subject).into_iter().flatten())
                .for_each(|it| *counts.entry(it).or_default() += 1);
        }
        let mut ranked = Vec::from_iter(counts);
        ranked.sort_by_key(|(_, count)| Reverse(*count));
        let mut by_port = vec![Groups::empty(); 4 * PORTS];
        let web = WEB_PORTS.map(|(side, port)| place(0, side, port));
        let bits = (0..u32::BITS)
            .rev()
            .map(|it| Groups::from_bits_retain(1 << it));
        let mut bits = bits.filter(|it| Groups::PORTS.contains(*it)).cycle();
        for (place, _) in ranked {
            by_port[place] = if web.contains(&place) {
                Groups::WEB
            } else {
                bits.next().unwrap_or_default()
            };
        }
        Self {
            by_port,
            general: PROTOCOLS.map(|it| it.1),
        }
    }

    /// Puts a rule in the groups of its ports, and gives the groups that its triggers are to have.
    /// It `is_keyed` if its ports are its keys.
    pub fn add(&mut self, subject: &Subject<'_, '_>, is_keyed: bool) -> Groups {
        let of_messages = message_groups(subject);
        let mut added = of_messages.unwrap_or_default();
        added.set(Groups::KEYED, is_keyed);
        let mut raw = Groups::empty();
        if let Some(places) = places(subject) {
            for place in places {
                self.by_port[place] |= added;
                raw |= self.by_port[place] & (Groups::PORTS | Groups::WEB);
            }
        } else {
            for protocol in protocols(subject) {
                self.general[protocol] |= added;
                raw |= PROTOCOLS[protocol].1;
            }
            raw.set(
                Groups::OTHER,
                !subject.rule.needs().intersects(Traits::TCP | Traits::UDP),
            );
        }
        of_messages.map_or(raw, |it| it & Groups::MESSAGES)
    }

    /// Stores the table in pages of 256 ports, of which equal ones are stored once.
    pub fn attach_to(self, set: &mut PatternSet) {
        let (mut index, mut pages) = (Vec::<U16>::new(), Vec::<[U32; 256]>::new());
        for (number, page) in self.by_port.as_chunks::<256>().0.iter().enumerate() {
            let general = self.general[number * 256 / (2 * PORTS)];
            let page = page.map(|it| U32::new((it | general).bits()));
            let known = pages.iter().position(|it| *it == page);
            index.push(U16::new(known.unwrap_or(pages.len()) as u16));
            pages.extend(known.is_none().then_some(page));
        }
        attach(set, image::PORT_INDEX, &index);
        attach(set, image::PORT_PAGES, &pages);
    }
}
