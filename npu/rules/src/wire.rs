//! Reads the options of a rule, which `postcard` wrote, in little code.
//!
//! The decoders that serde derives check for an error after every byte, and take a quarter of a
//! network processor's code store. Here reading cannot fail: a failure is only noted, and is looked
//! for once, at the end. A test holds these decoders to serde's.

use crate::payload::{
    Arithmetic, Comparison, Content, Notation, Number, Operand, Origin, Test, Window,
};
use crate::{Block, Bounds, Buffer, Condition, Effect, Field, Items, Transform, View, ViewId};

/// The item at the start of `bytes`, which are left with what follows it.
#[inline(always)]
pub(crate) fn take<'a, T: Wire<'a>>(bytes: &mut &'a [u8]) -> Option<T> {
    let mut reader = Reader {
        bytes,
        is_damaged: false,
    };
    let item = T::read(&mut reader);
    *bytes = reader.bytes;
    (!reader.is_damaged).then_some(item)
}

/// What a list in an image can hold.
pub trait Wire<'a> {
    /// Reads one.
    fn read(reader: &mut Reader<'a>) -> Self;
}

/// The bytes that are yet to be read.
pub struct Reader<'a> {
    bytes: &'a [u8],
    is_damaged: bool,
}

impl<'a> Reader<'a> {
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn byte(&mut self) -> u8 {
        let byte = self.bytes.split_off_first().copied();
        self.is_damaged |= byte.is_none();
        byte.unwrap_or(0)
    }

    /// A number in groups of seven bits, the lowest first. Each byte but the last has its top bit set.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn varint(&mut self) -> u64 {
        let mut byte = self.byte();
        let (mut value, mut shift) = (u64::from(byte & 0x7f), 7_u32);
        while byte >= 0x80 {
            byte = self.byte();
            value |= u64::from(byte & 0x7f).wrapping_shl(shift);
            shift = shift.wrapping_add(7);
        }
        value
    }

    /// Notes that there is no such variant, and gives one that stands in for it.
    #[inline(always)]
    fn damaged<T>(&mut self, stand_in: T) -> T {
        self.is_damaged = true;
        stand_in
    }

    /// The one of `all` whose position comes next.
    #[inline(always)]
    fn one_of<T: Copy, const N: usize>(&mut self, all: &[T; N]) -> T {
        let found = all.get(usize::from(self.byte())).copied();
        found.unwrap_or_else(|| self.damaged(all[0]))
    }
}

#[inline(always)]
fn next<'a, T: Wire<'a>>(reader: &mut Reader<'a>) -> T {
    T::read(reader)
}

/// Says how each type is read. Fields come in the order of their definition.
macro_rules! wire {
    (|$reader:ident| $($type:ty => $read:expr;)*) => {$(
        impl<'a> Wire<'a> for $type {
            #[cfg_attr(not(target_os = "none"), inline)]
            fn read($reader: &mut Reader<'a>) -> Self {
                $read
            }
        }
    )*};
}

macro_rules! fields {
    ($reader:ident, $($name:ident)::+ { $($field:ident),* }) => {
        $($name)::+ { $($field: next($reader)),* }
    };
}

wire! {
    |r|
    u8 => r.byte();
    bool => r.byte() != 0;
    u16 => r.varint() as u16;
    u32 => r.varint() as u32;
    // Zigzag: the lowest bit is the sign.
    i64 => {
        let number = r.varint();
        (number >> 1) as i64 ^ -((number & 1) as i64)
    };
    &'a [u8] => {
        let length = r.varint() as usize;
        r.bytes.split_off(..length).unwrap_or_else(|| r.damaged(&[]))
    };
    (Arithmetic, Operand) => (next(r), next(r));
    [Field; 2] => [next(r), next(r)];
    [Option<Transform>; 4] => [next(r), next(r), next(r), next(r)];

    ViewId => ViewId(next(r));
    Items<'a, Test<&'a [u8]>> => Items::new(next(r));
    Block<'a> => fields!(r, Block { view, tests });
    View<&'a [u8]> => fields!(r, View { buffer, field, transforms });
    Bounds => fields!(r, Bounds { least, most, is_negated });
    Window => fields!(r, Window { start, length });
    Number => fields!(r, Number { width, offset, is_relative, notation, mask, multiplier, alignment });
    Content<&'a [u8]> => fields!(r, Content { bytes, is_caseless, is_negated, ends_buffer, is_fast, absolute, relative });

    Comparison => r.one_of(&[Self::Less, Self::Equal, Self::Greater, Self::And]);
    Origin => r.one_of(&[Self::Number, Self::Beginning, Self::End]);
    Arithmetic => r.one_of(&[Self::Add, Self::Subtract, Self::Multiply, Self::Divide, Self::ShiftLeft, Self::ShiftRight]);
    Transform => r.one_of(&[
        Self::DotPrefix, Self::ToLowercase, Self::ToUppercase, Self::HeaderLowercase,
        Self::StripWhitespace, Self::CompressWhitespace, Self::UrlDecode,
    ]);
    Buffer => match r.byte() {
        0 => Self::Payload,
        1 => Self::HttpField,
        other => Self::NAMED.get(usize::from(other) - 2).copied().unwrap_or_else(|| r.damaged(Self::Payload)),
    };
    Operand => match r.byte() {
        0 => Self::Constant(next(r)),
        _ => Self::Variable(next(r)),
    };
    Notation => match r.byte() {
        0 => Self::BigEndian,
        1 => Self::LittleEndian,
        _ => Self::Text(next(r)),
    };
    Field => match r.byte() {
        0 => Self::PayloadSize,
        1 => Self::IpProtocol,
        2 => Self::Ttl,
        3 => Self::IpId,
        4 => Self::FragmentBits,
        5 => Self::FragmentOffset,
        6 => Self::IpOptions,
        7 => Self::SameAddresses,
        8 => Self::TcpFlags,
        9 => Self::TcpSequence,
        10 => Self::TcpAcknowledgement,
        11 => Self::TcpWindow,
        12 => Self::IcmpType,
        13 => Self::IcmpCode,
        14 => Self::IcmpId,
        15 => Self::IcmpSequence,
        16 => Self::ClientStreamSize,
        17 => Self::ServerStreamSize,
        18 => Self::TlsHandshake,
        19 => Self::Flowint(next(r)),
        _ => r.damaged(Self::PayloadSize),
    };
    Effect => match (r.byte(), next(r)) {
        (0, number) => Self::Set(number),
        (1, number) => Self::Unset(number),
        (2, number) => Self::Toggle(number),
        (3, number) => Self::Assign(number, next(r)),
        (4, number) => Self::Add(number, next(r)),
        (_, number) => r.damaged(Self::Set(number)),
    };
    Condition<&'a [u8]> => match r.byte() {
        0 => Self::Within(next(r), next(r)),
        kind @ (1 | 2) => match (next(r), next(r)) {
            (fields, bounds) if kind == 1 => Self::EitherWithin(fields, bounds),
            (fields, bounds) => Self::BothWithin(fields, bounds),
        },
        3 => Self::Absent(next(r)),
        4 => fields!(r, Condition::Bits { field, mask, value, is_negated }),
        5 => fields!(r, Condition::AnyFlowbit { numbers, is_set }),
        _ => r.damaged(Self::Absent(Field::PayloadSize)),
    };
    Test<&'a [u8]> => match r.byte() {
        0 => Self::Content(next(r)),
        1 => fields!(r, Test::Regex { id, is_relative, is_negated }),
        2 => fields!(r, Test::Compare { number, operator, value, is_negated }),
        3 => fields!(r, Test::Jump { number, from, post_offset }),
        4 => fields!(r, Test::Extract { number, math, variable }),
        5 => fields!(r, Test::HasBytes { count, more, is_relative, is_negated }),
        6 => fields!(r, Test::Size { bounds, is_relative }),
        7 => fields!(r, Test::Base64 { offset, length, is_relative }),
        _ => r.damaged(Self::Regex { id: 0, is_relative: false, is_negated: false }),
    };
}

impl<'a, T: Wire<'a>> Wire<'a> for Option<T> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Self {
        (reader.byte() != 0).then(|| next(reader))
    }
}

#[cfg(test)]
mod tests {
    use core::fmt::Debug;

    use proptest::prelude::*;
    use proptest::strategy::ValueTree;
    use proptest::test_runner::TestRunner;
    use serde::{Deserialize, Serialize};

    use super::*;

    /// Whether `bytes` begin with a `T` as postcard writes it. If they do, the same must be read here.
    fn agree<'a, T>(mut bytes: &'a [u8]) -> bool
    where
        T: Wire<'a> + Deserialize<'a> + Serialize + PartialEq + Debug,
    {
        let Ok(expected) = postcard::take_from_bytes::<T>(bytes) else {
            return false;
        };
        if !bytes.starts_with(postcard::to_slice(&expected.0, &mut [0; 64]).unwrap()) {
            return false;
        }
        assert_eq!(take(&mut bytes).map(|it| (it, bytes)), Some(expected));
        true
    }

    #[test]
    fn whatever_postcard_writes_is_read_as_serde_reads_it() {
        // Most bytes are 0 or 1, as flags and options must be.
        let byte = prop_oneof![12 => 0..2_u8, 3 => 0..8_u8, 1 => any::<u8>()];
        let items = (0..100_u8, 0..24_u8, prop::collection::vec(byte, 40));
        let mut runner = TestRunner::deterministic();
        let (mut views, mut tests, mut conditions, mut effects) = ([0], [0; 8], [0; 6], [0; 5]);
        for _ in 0..20_000 {
            let (first, second, mut bytes) = items.new_tree(&mut runner).unwrap().current();
            bytes[0] = first;
            views[0] += u32::from(agree::<View<&[u8]>>(&bytes));
            bytes[0] = first % 8;
            tests[usize::from(bytes[0])] += u32::from(agree::<Test<&[u8]>>(&bytes));
            (bytes[0], bytes[1]) = (first % 6, second);
            conditions[usize::from(bytes[0])] += u32::from(agree::<Condition<&[u8]>>(&bytes));
            bytes[0] = first % 5;
            effects[usize::from(bytes[0])] += u32::from(agree::<Effect>(&bytes));
        }
        let by_variant = [&views[..], &tests, &conditions, &effects].concat();
        assert!(by_variant.iter().all(|it| *it > 50), "{by_variant:?}");
    }
}
