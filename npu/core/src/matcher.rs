//! The interface behind which every algorithm stands.

use core::fmt;
use core::ops::ControlFlow;

use crate::{Image, ImageError, PatternId, Patterns, Plain, Probe};

/// One occurrence of one pattern. Hits sort by start, then by pattern.
///
/// Offsets are `usize` within a text, and `u64` within a [`Stream`](crate::Stream).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hit<Offset = usize> {
    /// The offset of its first byte.
    pub start: Offset,
    /// The pattern that occurs.
    pub pattern: PatternId,
    /// The offset just past its last byte.
    pub end: Offset,
}

/// A scanner whose tables lie in an image.
///
/// It reports every occurrence of every pattern exactly once, overlapping ones included, in
/// no promised order. It never allocates. A forged image can make it report wrong hits, but
/// not panic, read out of bounds or loop forever.
pub trait Matcher<'a>: Sized {
    /// The algorithm's name, as images record it: at most 24 bytes.
    const NAME: &'static str;

    /// Borrows the tables from an image that holds this algorithm's.
    ///
    /// This is what an algorithm implements; callers use [`load`](Matcher::load).
    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError>;

    /// The patterns that it looks for.
    fn patterns(&self) -> Patterns<'a>;

    /// As [`scan`](Matcher::scan), under the eyes of `probe`.
    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>;

    /// Tells `fact` each setting that the builder chose, by name.
    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        let _ = fact;
    }

    /// Borrows the tables from `image`, if they are this algorithm's.
    fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        if !image.holds(Self::NAME) {
            return Err(ImageError::WrongAlgorithm {
                expected: Self::NAME,
            });
        }
        Self::from_sections(image)
    }

    /// Calls `on_hit` with each hit in `text`, until it answers `Break`, which is returned.
    #[inline]
    fn scan<F>(&self, text: &[u8], on_hit: F) -> ControlFlow<()>
    where
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        self.scan_with(text, &mut Plain, on_hit)
    }

    /// Appends the hits in `text` to a list of fixed capacity, and stops at the first that
    /// does not fit.
    fn scan_into<const N: usize>(
        &self,
        text: &[u8],
        hits: &mut heapless::Vec<Hit, N>,
    ) -> Result<(), Overflow> {
        let flow = self.scan(text, |hit| match hits.push(hit) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        });
        flow.continue_value().ok_or(Overflow)
    }
}

/// A text held more hits than the list had room for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow;

impl fmt::Display for Overflow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the hit list is full, and the text holds more hits")
    }
}

impl core::error::Error for Overflow {}
