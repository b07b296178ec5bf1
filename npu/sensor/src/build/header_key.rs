//! Chooses the header field that triggers a rule which has no atom for the scan.

use alloc::vec::Vec;

use fwm_rules::build::Set;
use fwm_rules::{Bounds, Condition, Field, State, Traits};

use super::Subject;
use super::atom::Atom;
use super::ports::{message_groups, narrow_end};
use crate::frame::{ACK, FIN, ICMP, ICMPV6, RST, SYN, TCP, UDP};
use crate::image::Groups;
use crate::keys::{CASE_BIT, Kind};

/// The most keys that one end's addresses may take.
const MOST_ADDRESSES: u128 = 4096;

const PSH: u8 = 1 << 3;

/// Some values of a field, one of which a packet must have.
pub(super) type Keys = Vec<(Kind, u32)>;

/// A packet of which only one field is known.
struct OneField(u32);

impl State for OneField {
    fn field(&self, _: Field) -> Option<u32> {
        Some(self.0)
    }

    fn flowbit(&self, _: u32) -> bool {
        false
    }
}

/// The keys that the fewest packets are likely to have.
pub(super) fn choose(subject: &Subject<'_, '_>, atom: Option<&Atom>) -> Keys {
    // A message is not tested by the fields of each of its packets.
    if let Some(groups) = message_groups(subject) {
        return (groups & Groups::MESSAGES)
            .iter()
            .map(|it| (Kind::Messages, it.bits()))
            .collect();
    }
    let mut choices = Vec::from([protocols(subject)]);
    if let Some((end, ports)) = narrow_end(subject) {
        choices.push(at_ends(
            subject,
            end,
            [Kind::SourcePort, Kind::DestinationPort],
            &values(&ports, 0),
        ));
    }
    if let Some(atom) = atom.filter(|it| it.limit == Some(it.bytes.len())) {
        choices.push(Vec::from([(
            Kind::FirstByte,
            (atom.bytes[0] | CASE_BIT).into(),
        )]));
    }
    choices.extend(addresses(subject));
    choices.extend(fields(subject));
    let share = |keys: &Keys| {
        keys.iter()
            .map(|(kind, value)| likelihood(*kind, *value))
            .sum::<u64>()
    };
    choices.into_iter().min_by_key(share).unwrap_or_default()
}

/// About how many packets in a million have this key.
fn likelihood(kind: Kind, value: u32) -> u64 {
    const DATA: u8 = PSH | ACK;
    match (kind, value as u8) {
        (Kind::Protocol, TCP) | (Kind::FragmentBits, 0 | 2) => 800_000,
        (Kind::TcpFlags, ACK | DATA) => 400_000,
        (Kind::Protocol, UDP) => 150_000,
        (Kind::Acknowledgement, _) if value == 0 => 15_000,
        (Kind::FirstByte, _) => 10_000,
        (Kind::TcpFlags, flags) if matches!(flags & !DATA, SYN | FIN | RST) => 20_000,
        (Kind::Protocol, ICMP | ICMPV6) | (Kind::Ttl, 32..) => 5000,
        (Kind::SourcePort | Kind::DestinationPort, _) if matches!(value, 53 | 80 | 443) => 100_000,
        (Kind::SourcePort | Kind::DestinationPort | Kind::IcmpType, _) => 500,
        // Private networks.
        (Kind::SourceNetwork | Kind::DestinationNetwork, _)
            if matches!(value >> 8, 10 | 172 | 192) =>
        {
            5000
        }
        (Kind::Source | Kind::Destination | Kind::Sequence | Kind::Acknowledgement, _) => 1,
        _ => 20,
    }
}

/// The values up to `last` that all the rule's conditions on `field` admit, if it has any.
fn admitted(subject: &Subject<'_, '_>, field: Field, last: u32) -> Option<Vec<u32>> {
    let is_on_field = |it: &Condition<&[u8]>| matches!(it, Condition::Within(own, _) | Condition::Bits { field: own, .. } if *own == field);
    let conditions: Vec<_> = subject.rule.conditions().filter(is_on_field).collect();
    let admits = |value: &u32| conditions.iter().all(|it| it.holds(&OneField(*value)));
    (!conditions.is_empty()).then(|| (0..=last).filter(admits).collect())
}

fn protocols(subject: &Subject<'_, '_>) -> Keys {
    let needs = subject.rule.needs() & (Traits::TCP | Traits::UDP | Traits::ICMP);
    let fits = |protocol: &u32| match *protocol as u8 {
        TCP => Traits::TCP.contains(needs),
        UDP => Traits::UDP.contains(needs),
        ICMP | ICMPV6 => Traits::ICMP.contains(needs),
        _ => needs.is_empty(),
    };
    let all = admitted(subject, Field::IpProtocol, 255).unwrap_or_else(|| (0..=255).collect());
    all.into_iter()
        .filter(fits)
        .map(|it| (Kind::Protocol, it))
        .collect()
}

fn fields(subject: &Subject<'_, '_>) -> Vec<Keys> {
    let small = [
        (Kind::TcpFlags, Field::TcpFlags, 255),
        (Kind::IcmpType, Field::IcmpType, 255),
        (Kind::Ttl, Field::Ttl, 255),
        (Kind::FragmentBits, Field::FragmentBits, 7),
    ];
    let listed = small.into_iter().filter_map(|(kind, field, last)| {
        Some(
            admitted(subject, field, last)?
                .into_iter()
                .map(|it| (kind, it))
                .collect(),
        )
    });
    let single = subject
        .rule
        .conditions()
        .filter_map(|condition| match condition {
            Condition::Within(
                field @ (Field::TcpSequence | Field::TcpAcknowledgement),
                Bounds {
                    least,
                    most,
                    is_negated: false,
                },
            ) if least == most => match field {
                Field::TcpSequence => Some((Kind::Sequence, least)),
                _ => Some((Kind::Acknowledgement, least)),
            },
            _ if condition.holds(&OneField(0)) => None,
            Condition::Bits {
                field: Field::IpOptions,
                ..
            } => Some((Kind::Options, 0)),
            Condition::Within(Field::SameAddresses, _)
            | Condition::Bits {
                field: Field::SameAddresses,
                ..
            } => Some((Kind::SameAddresses, 0)),
            _ => None,
        });
    listed.chain(single.map(|key| Vec::from([key]))).collect()
}

fn addresses(subject: &Subject<'_, '_>) -> Vec<Keys> {
    let (mut choices, sets) = (Vec::new(), subject.rule.addresses());
    for (end, set) in sets
        .iter()
        .enumerate()
        .filter_map(|(end, set)| Some((end, set.as_ref()?)))
    {
        for (kinds, shift) in [
            ([Kind::Source, Kind::Destination], 0),
            ([Kind::SourceNetwork, Kind::DestinationNetwork], 16),
        ] {
            let shifted: Set = set
                .ranges()
                .map(|it| it.start() >> shift..=it.end() >> shift)
                .collect();
            if shifted.size() <= MOST_ADDRESSES {
                choices.push(at_ends(subject, end, kinds, &values(&shifted, shift)));
            }
        }
    }
    choices
}

/// The members of a small set, less the bits above the lowest `32 - shift`.
fn values(set: &Set, shift: u32) -> Vec<u32> {
    set.ranges()
        .flatten()
        .map(|it| it as u32 & u32::MAX >> shift)
        .collect()
}

/// The keys of `values` at one end of a rule, or at both if it holds both ways.
fn at_ends(subject: &Subject<'_, '_>, end: usize, kinds: [Kind; 2], values: &[u32]) -> Keys {
    let sides = (0..2).filter(|side| *side == end || subject.rule.is_two_way());
    sides
        .flat_map(|side| values.iter().map(move |it| (kinds[side], *it)))
        .collect()
}
