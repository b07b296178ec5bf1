//! The part of a text that is in memory, while the text arrives in pieces.

use std::ops::Range;

/// Consecutive bytes of a text, addressed by their offsets in the whole text.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub bytes: &'a [u8],
    /// The offset of the first.
    pub start: u64,
}

impl<'a> Window<'a> {
    /// The offset just past the last byte.
    #[inline]
    pub fn end(self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// The bytes of `span`, as far as they are in the window.
    #[inline]
    pub fn at(self, span: Range<u64>) -> &'a [u8] {
        let index = |offset: u64| (offset.clamp(self.start, self.end()) - self.start) as usize;
        &self.bytes[index(span.start)..index(span.end.max(span.start))]
    }

    /// The bytes from `offset` on.
    #[inline]
    pub fn from(self, offset: u64) -> &'a [u8] {
        self.at(offset..u64::MAX)
    }

    /// The byte before `offset`, unless the window starts there.
    #[inline]
    pub fn byte_before(self, offset: u64) -> Option<u8> {
        self.at(self.start..offset).last().copied()
    }
}

/// What is known of the text after a window. Each kind settles all that the one before does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    /// More may follow at once.
    Open,
    /// The other side has begun to speak, so hits wait no longer for the context after them.
    Turn,
    /// The text seems to be over, as at a FIN, so matches wait no longer to see if they grow. A FIN can
    /// be forged, so more may still follow.
    Fin,
    /// The next bytes were not captured.
    Gap,
    /// The text is over.
    End,
}

impl Ending {
    /// The end of the text if `is_over`, and else no ending.
    pub fn at_end_if(is_over: bool) -> Self {
        if is_over { Self::End } else { Self::Open }
    }
}
