//! Keys, and where they lie in the filter and the table of slots. The builder and the scan share this.

use crate::image::FILTER_WORDS;

/// The bit by which the two cases of a letter differ.
pub(crate) const CASE_BIT: u8 = 0x20;

/// The same in each of three bytes.
const CASE_BITS: u32 = 0x01_0101 * CASE_BIT as u32;

/// The header fields that can be keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    not(feature = "build"),
    allow(dead_code, reason = "a sensor takes them by position")
)]
pub(crate) enum Kind {
    Protocol,
    Ttl,
    FragmentBits,
    /// The last 32 bits of the address.
    Source,
    Destination,
    /// The first half of those.
    SourceNetwork,
    DestinationNetwork,
    TcpFlags,
    Sequence,
    Acknowledgement,
    /// The first byte of the payload.
    FirstByte,
    /// The group of the rules for the messages that the payload may hold.
    Messages,
    SourcePort,
    DestinationPort,
    IcmpType,
    /// Its value is always 0, and only a packet with IPv4 options has it.
    Options,
    /// The same for a packet whose two addresses are equal.
    SameAddresses,
}

impl Kind {
    pub const COUNT: usize = Self::SameAddresses as usize + 1;

    /// Its bit in a set of kinds.
    #[inline(always)]
    pub const fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// Three bytes of payload in any case, or a header field with its value. Different fields may
/// have the same key, which only costs time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub u32);

impl Key {
    pub const TAG_BITS: u32 = 8;

    /// The key of a pair of bytes, the first in the low bits, and of the low byte of `next`.
    #[inline(always)]
    pub fn of_bytes(pair: u32, next: u32) -> Self {
        Self(pair | (next & 0xff) << 16 | CASE_BITS)
    }

    /// The key of a value of the [`Kind`] at this position.
    #[inline(always)]
    pub fn of_field(kind: u32, value: u32) -> Self {
        Self((value ^ kind << 26) | 1 << 31)
    }

    /// Its word of the filter. As in FWM's shift table, a pair of bytes chooses that.
    #[inline(always)]
    pub fn word_of(pair: u32) -> usize {
        // The low five bits of each byte are the same in both cases.
        let low = pair & 0x1f1f;
        (low >> 4 ^ low) as usize % FILTER_WORDS
    }

    /// Its two bits in that word. The first looks ahead: the low five bits of the third byte choose it.
    #[cfg(feature = "build")]
    pub fn bits(self) -> u32 {
        (1_u32 << 31).wrapping_shr(self.0 >> 16) | self.second_bit()
    }

    /// The second depends on all of the key.
    #[inline(always)]
    pub fn second_bit(self) -> u32 {
        1 << (self.hash() >> 27)
    }

    #[inline(always)]
    fn hash(self) -> u32 {
        self.0.wrapping_mul(0x9E37_79B1)
    }

    /// One of the lowest [`Self::TAG_BITS`] bits, which tells it from most other keys of its slot.
    #[inline(always)]
    pub fn tag(self) -> u32 {
        1 << ((self.hash() >> 8) % Self::TAG_BITS)
    }

    /// Its slot, among so many.
    #[inline(always)]
    pub fn slot(self, slots: usize) -> usize {
        ((u64::from(self.hash()) * slots as u64) >> 32) as usize
    }
}
