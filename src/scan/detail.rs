//! What a scan can say of a hit beside its place: its buffer and its bytes. And what its limits cut off.

use std::fmt;
use std::ops::Range;

use fwm_core::Hit;

use super::Decoding;

/// Decoded bytes in which a hit was found. It displays as its decodings' names, such as `percent/base64`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Buffer {
    /// The steps from the wire to it, the outermost first.
    pub decodings: Vec<Decoding>,
    /// The offsets in the payload, stream or file that the hit's bytes came from. For compressed
    /// data, each end is known only to within a segment, or 2 KiB.
    pub source: Range<u64>,
}

impl Buffer {
    /// The most decodings, one within another.
    pub const MOST_DECODINGS: usize = 4;
}

impl fmt::Display for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Vec::from_iter(self.decodings.iter().map(|it| it.name())).join("/"))
    }
}

/// How many bytes round a hit are wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Context {
    /// Before its first.
    pub before: u16,
    /// After its last. In a stream, a hit waits for them until the other side speaks, or its own has finished.
    pub after: u16,
}

/// A hit's bytes, and those round it. They are from the traffic: escape them before they reach a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    bytes: Vec<u8>,
    matched: Range<usize>,
}

impl Excerpt {
    pub(super) fn new(before: &[u8], matched: &[u8], after: &[u8]) -> Self {
        Self {
            bytes: [before, matched, after].concat(),
            matched: before.len()..before.len() + matched.len(),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.bytes.len()
    }

    /// The context before the hit.
    pub fn before(&self) -> &[u8] {
        &self.bytes[..self.matched.start]
    }

    /// The bytes that matched. Of a signature with gaps, it may be only the last 4,096.
    pub fn matched(&self) -> &[u8] {
        &self.bytes[self.matched.clone()]
    }

    /// The context after the hit.
    pub fn after(&self) -> &[u8] {
        &self.bytes[self.matched.end..]
    }
}

/// A limit that a scan has met, past which it may have missed hits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Cut {
    /// A regular expression's match might have gone on past [`Regexes::LONGEST_MATCH`](crate::Regexes::LONGEST_MATCH).
    /// It is given as far as it went within that, if that is a match too.
    LongMatch,
    /// A buffer of [`Buffer::MOST_DECODINGS`] still had something that may be encoded.
    TooDeep,
    /// A compressed body or message expanded too far.
    TooLarge,
    /// A body is compressed in a way that is not supported.
    Unsupported,
    /// A compressed body or a WebSocket stream is damaged, or was not captured whole.
    Damaged,
}

/// One hit of a deep search.
pub struct Detail {
    pub hit: Hit<u64>,
    pub buffer: Option<Buffer>,
    pub excerpt: Option<Excerpt>,
}

impl Detail {
    pub fn memory(&self) -> usize {
        size_of::<Self>() + self.excerpt.as_ref().map_or(0, Excerpt::heap_bytes)
    }
}
