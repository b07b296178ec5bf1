//! The interface behind which every algorithm stands.

use core::fmt;
use core::ops::ControlFlow;

use crate::{FwmWide, Image, ImageError, PatternId, Patterns, Plain, Probe, Seen};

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
/// no promised order. Scanning never allocates. A forged image can make it report wrong hits, but
/// not panic, read out of bounds or loop forever.
pub trait Matcher<'a>: Sized {
    /// The algorithm's name, as images record it: at most 24 bytes.
    const NAME: &'static str;

    /// Borrows the tables from an image that holds this algorithm's.
    ///
    /// This is what an [algorithm](crate::algorithm) implements. Callers use
    /// [`from_bytes`](Matcher::from_bytes) or [`from_image`](Matcher::from_image).
    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError>;

    /// The patterns that it looks for.
    fn patterns(&self) -> Patterns<'a>;

    /// As [`scan`](Matcher::scan), and tells `probe` of the work that it does.
    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>;

    /// Tells `fact` each setting that the builder chose, by name.
    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        let _ = fact;
    }

    /// Checks the image at the start of `bytes`, and borrows its tables as
    /// [`from_image`](Matcher::from_image) does.
    fn from_bytes(bytes: &'a [u8]) -> Result<Self, ImageError> {
        Self::from_image(&Image::parse(bytes)?)
    }

    /// Borrows the tables from `image`, if they are this algorithm's and a matcher alone gives its
    /// hits. An image that needs a [`Layer`](crate::Layer) is refused.
    fn from_image(image: &Image<'a>) -> Result<Self, ImageError> {
        image.check_layers(&[])?;
        Self::load(image)
    }

    /// Borrows the tables from `image`, if they are this algorithm's, whatever layers it needs.
    ///
    /// This is for those layers. **Others want [`from_image`](Matcher::from_image):** with
    /// signatures that have gaps, this matcher reports their literal parts as if they were hits.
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

    /// Calls `on_hit` with the first hit in `text` of each pattern that is not in `seen`, and adds
    /// the pattern to `seen`. The patterns come in no promised order.
    ///
    /// An algorithm that can find a pattern's hits out of order overrides this, as does one that
    /// can save work on patterns that have been seen.
    #[inline]
    fn scan_first<B, F>(&self, text: &[u8], seen: &mut Seen<B>, on_hit: F) -> ControlFlow<()>
    where
        B: AsRef<[u8]> + AsMut<[u8]>,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        self.scan(text, seen.only_new(on_hit))
    }

    /// The matcher itself or the one that it wraps, if that can scan a [`Stream`](crate::Stream)
    /// with a small state.
    #[doc(hidden)]
    #[inline(always)]
    fn resumable(&self) -> Option<&FwmWide<'a>> {
        None
    }

    /// Whether any pattern occurs in `text`. It stops at the first hit that it comes to.
    fn is_match(&self, text: &[u8]) -> bool {
        self.scan(text, |_| ControlFlow::Break(())).is_break()
    }

    /// Calls `on_hit` with each hit in `text`.
    #[inline]
    fn for_each_hit(&self, text: &[u8], mut on_hit: impl FnMut(Hit)) {
        let _ = self.scan(text, |hit| {
            on_hit(hit);
            ControlFlow::Continue(())
        });
    }

    /// The number of hits in `text`.
    fn count(&self, text: &[u8]) -> u64 {
        let mut count = 0;
        self.for_each_hit(text, |_| count += 1);
        count
    }

    /// The hit that starts first, and of several, the one with the lowest id. It scans all of `text`.
    fn find(&self, text: &[u8]) -> Option<Hit> {
        let mut first: Option<Hit> = None;
        self.for_each_hit(text, |hit| first = Some(first.unwrap_or(hit).min(hit)));
        first
    }

    /// Every hit in `text`, by start and then by id.
    #[cfg(feature = "alloc")]
    fn find_all(&self, text: &[u8]) -> alloc::vec::Vec<Hit> {
        let mut hits = alloc::vec::Vec::new();
        self.for_each_hit(text, |hit| hits.push(hit));
        hits.sort_unstable();
        hits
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
