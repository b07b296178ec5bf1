//! The options that test a field of a packet's headers.

use fwm_rules::{Bounds, Condition, Field, Traits};

use super::{Keyword, Parser, Taken};
use crate::ids::value::{Stop, Value};

const SYN: u32 = 2;

/// The letters of `flags`. `1` and `2` are older names for `C` and `E`.
#[rustfmt::skip]
const TCP_FLAGS: [(u8, u32); 11] = [
    (b'F', 1), (b'S', SYN), (b'R', 4), (b'P', 8), (b'A', 16), (b'U', 32), (b'E', 64), (b'2', 64),
    (b'C', 128), (b'1', 128), (b'0', 0),
];

const FRAGMENT_BITS: [(u8, u32); 3] = [(b'M', 1), (b'D', 2), (b'R', 4)];

/// The names of `ipopts`, each with its option's bit in [`Field::IpOptions`].
#[rustfmt::skip]
const IP_OPTIONS: [(&str, u32); 11] = [
    ("eol", 1), ("nop", 1 << 1), ("sec", 1 << 2), ("lsrr", 1 << 3), ("ts", 1 << 4), ("esec", 1 << 5),
    ("lsrre", 1 << 4), ("rr", 1 << 7), ("satid", 1 << 8), ("ssrr", 1 << 9), ("any", u32::MAX),
];

#[rustfmt::skip]
const IP_PROTOCOLS: [(&str, u32); 12] = [
    ("icmp", 1), ("igmp", 2), ("tcp", 6), ("udp", 17), ("ipv6", 41), ("gre", 47), ("esp", 50),
    ("ah", 51), ("ipv6-icmp", 58), ("ospf", 89), ("pim", 103), ("sctp", 132),
];

/// The numbers that stand in this relation to `number`.
pub(super) fn compared(operator: Value<'_>, number: u32) -> Result<Bounds, Stop> {
    let (least, most, is_negated) = match operator.text {
        b"" | b"=" | b"==" => (number, number, false),
        b"!" | b"!=" => (number, number, true),
        b"<=" => (0, number, false),
        b">" => (0, number, true),
        b">=" => (number, u32::MAX, false),
        b"<" => (number, u32::MAX, true),
        _ => return operator.expected("one of <, <=, =, !=, >= and >"),
    };
    Ok(Bounds {
        least,
        most,
        is_negated,
    })
}

/// Reads `5`, `!5`, `>=5` and the like, or a range. Only `<=>` includes its ends.
pub(super) fn bounds(value: Value<'_>) -> Result<Bounds, Stop> {
    named_bounds(value, &[])
}

/// The same, where a number may go by one of these `names`.
fn named_bounds(value: Value<'_>, names: &[(&str, u32)]) -> Result<Bounds, Stop> {
    let value = value.unquoted();
    let ranges = [("<=>", 0), ("<>", 1), ("-", 1)];
    if let Some(((first, last), inset)) = ranges
        .iter()
        .find_map(|(it, inset)| Some((value.split_once(it)?, *inset)))
    {
        let least = first.number::<u32>()?.saturating_add(inset);
        let most = last.number::<u32>()?.saturating_sub(inset);
        return match least <= most {
            true => Ok(Bounds {
                least,
                most,
                is_negated: false,
            }),
            false => value.refuse("has no number between its ends"),
        };
    }
    let length = value
        .text
        .iter()
        .take_while(|it| b"<>=!".contains(it))
        .count();
    let number = value.after(length);
    let named = names.iter().find(|(name, _)| number.is(name));
    compared(
        value.slice(0..length),
        named.map_or_else(|| number.number(), |it| Ok(it.1))?,
    )
}

/// Reads letters that stand for bits, with `+` (these at least), `*` (any of these) or `!` (not all
/// of these) among them. Those after a comma are ignored in the packet.
fn bits(value: Value<'_>, field: Field, letters: &[(u8, u32)]) -> Result<Condition<Vec<u8>>, Stop> {
    let read = |part: Value<'_>| {
        let mut plain = part.text.iter().filter(|it| !b"+*! ".contains(it));
        plain.try_fold(0, |all, letter| {
            match letters.iter().find(|it| it.0.eq_ignore_ascii_case(letter)) {
                Some((_, bit)) => Ok(all | bit),
                None => part.refuse("has a letter that stands for no flag"),
            }
        })
    };
    let ([wanted], mut rest) = value.unquoted().arguments("flags")?;
    let (bits, ignored) = (
        read(wanted)?,
        rest.try_fold(0, |all, it| read(it).map(|it| all | it))?,
    );
    let (mask, value, is_negated) = match wanted.text.iter().find(|it| b"+*!".contains(it)) {
        Some(b'+') => (bits, bits, false),
        Some(b'*') => (bits, 0, true),
        Some(_) => (bits, bits, true),
        None => (u32::MAX, bits, false),
    };
    Ok(Condition::Bits {
        field,
        mask: mask & !ignored,
        value,
        is_negated,
    })
}

/// The condition that any of these bits is set.
pub(super) fn any_bit(field: Field, mask: u32) -> Condition<Vec<u8>> {
    Condition::Bits {
        field,
        mask,
        value: 0,
        is_negated: true,
    }
}

impl Parser<'_> {
    pub(super) fn field_option(&mut self, name: &str, keyword: Keyword<'_>) -> Taken {
        let (value, any) = (keyword.value, Traits::empty());
        let within = |field: Field| Ok::<_, Stop>(Condition::Within(field, bounds(value)?));
        let (condition, needs) = match name {
            "dsize" => (within(Field::PayloadSize)?, any),
            "ip_proto" => (
                Condition::Within(Field::IpProtocol, named_bounds(value, &IP_PROTOCOLS)?),
                any,
            ),
            "ttl" => (within(Field::Ttl)?, any),
            "id" => (within(Field::IpId)?, any),
            "fragoffset" => (within(Field::FragmentOffset)?, any),
            "fragbits" => (bits(value, Field::FragmentBits, &FRAGMENT_BITS)?, any),
            "ipopts" => (any_bit(Field::IpOptions, value.one_of(&IP_OPTIONS)?), any),
            "sameip" => (any_bit(Field::SameAddresses, 1), any),
            "flags" | "tcp.flags" => (bits(value, Field::TcpFlags, &TCP_FLAGS)?, Traits::TCP),
            "seq" | "tcp.seq" => (within(Field::TcpSequence)?, Traits::TCP),
            "ack" | "tcp.ack" => (within(Field::TcpAcknowledgement)?, Traits::TCP),
            "window" | "tcp.window" => (within(Field::TcpWindow)?, Traits::TCP),
            "itype" => (within(Field::IcmpType)?, Traits::ICMP),
            "icode" => (within(Field::IcmpCode)?, Traits::ICMP),
            "icmp_id" => (within(Field::IcmpId)?, Traits::ICMP),
            "icmp_seq" => (within(Field::IcmpSequence)?, Traits::ICMP),
            _ => return Ok(None),
        };
        let draft = &mut self.rule.draft;
        draft.needs |= needs;
        // The protocol is the same in all packets of a flow.
        draft.needs.set(
            Traits::PACKET,
            name != "ip_proto" || draft.needs.contains(Traits::PACKET),
        );
        if let Condition::Bits {
            field: Field::TcpFlags,
            value,
            is_negated: false,
            ..
        } = condition
        {
            draft.needs |= if value & SYN != 0 { Traits::SYN } else { any };
        }
        self.add_condition(condition, keyword.range());
        Ok(Some(()))
    }
}
