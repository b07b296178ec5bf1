//! Keys, and where they lie in the filter and the table of slots. The builder and the scan share this.

use crate::image::FILTER_WORDS;

const GOLDEN: u32 = 0x9E37_79B1;

/// The bit by which the two cases of a letter differ, in each of three bytes.
const CASE_BITS: u32 = 0x20_2020;

/// The header fields that can be keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Protocol,
    SourcePort,
    DestinationPort,
    TcpFlags,
    Sequence,
    IcmpType,
    Ttl,
    FragmentBits,
    /// Its value is always 0, and only a packet with IPv4 options has it.
    Options,
    /// The same for a packet whose two addresses are equal.
    SameAddresses,
    /// The last 32 bits of the address.
    Source,
    Destination,
    /// The first half of those.
    SourceNetwork,
    DestinationNetwork,
}

/// Three bytes of payload in any case, or a header field with its value. Different fields may
/// have the same key, which only costs time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(pub u32);

impl Key {
    /// The key of a pair of bytes, the first in the low bits, and of the low byte of `next`.
    #[inline(always)]
    pub fn of_bytes(pair: u32, next: u32) -> Self {
        Self(pair | (next & 0xff) << 16 | CASE_BITS)
    }

    #[inline(always)]
    pub fn of_field(kind: Kind, value: u32) -> Self {
        let mixed = value
            .wrapping_mul(GOLDEN)
            .wrapping_add(kind as u32 * 0x0101_0401);
        Self(mixed ^ mixed >> 16 | 1 << 31)
    }

    /// Its word of the filter. As in FWM's shift table, a pair of bytes chooses that.
    #[inline(always)]
    pub fn word_of(pair: u32) -> usize {
        ((pair | CASE_BITS).wrapping_mul(GOLDEN) >> (32 - FILTER_WORDS.ilog2())) as usize
    }

    #[inline(always)]
    pub fn word(self) -> usize {
        Self::word_of(self.0 & 0xffff)
    }

    /// Its two bits in that word. The first looks ahead: the low five bits of the third byte choose it.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        1_u32.wrapping_shl(self.0 >> 16) | 1_u32.wrapping_shl(self.hash() >> 8)
    }

    #[inline(always)]
    fn hash(self) -> u32 {
        self.0.wrapping_mul(0x85EB_CA6B)
    }

    /// Its slot, among so many.
    #[inline(always)]
    pub fn slot(self, slots: usize) -> usize {
        ((u64::from(self.hash()) * slots as u64) >> 32) as usize
    }
}
