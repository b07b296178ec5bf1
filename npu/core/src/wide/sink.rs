//! Where a scan's hits go, and what else its caller wants to know.

use core::ops::ControlFlow;

use crate::{Hit, PatternId, Patterns, Seen};

/// One kind of scan: for all hits, for first hits, or of a chunk of a stream.
pub trait Sink {
    /// Whether only each pattern's earliest hit is wanted.
    const FIRST_ONLY: bool = false;

    /// Whether the text goes on, so that a pattern which its end cuts short is wanted too.
    const GOES_ON: bool = false;

    fn hit(&mut self, hit: Hit) -> ControlFlow<()>;

    /// Whether a hit on this pattern would be of use. The scanner need not ask.
    #[inline(always)]
    fn wants(&self, _: PatternId) -> bool {
        true
    }

    /// Hits that end within this many bytes are of no use either.
    #[inline(always)]
    fn scanned(&self) -> usize {
        0
    }

    /// Where the caller has `text`, which may be a copy. What lies after it there is prefetched.
    #[inline(always)]
    fn source(&self, text: &[u8]) -> *const u8 {
        text.as_ptr()
    }

    /// The text from `start` to its end is a prefix of the pattern.
    #[inline(always)]
    fn prefix(&mut self, _: PatternId, start: usize) {
        let _ = start;
    }

    /// Compares a pattern with the text at `start`, and reports it if it occurs.
    #[inline(always)]
    fn compare(
        &mut self,
        pattern: PatternId,
        text: &[u8],
        start: usize,
        patterns: &Patterns<'_>,
    ) -> ControlFlow<()> {
        let (Some(whole), Some(rest)) = (patterns.get(pattern), text.get(start..)) else {
            return ControlFlow::Continue(());
        };
        let end = start + whole.bytes().len();
        match text.get(start..end) {
            Some(found) if whole.starts_with(found) => {
                return self.hit(Hit {
                    start,
                    pattern,
                    end,
                });
            }
            None if Self::GOES_ON && whole.starts_with(rest) => self.prefix(pattern, start),
            _ => {}
        }
        ControlFlow::Continue(())
    }
}

/// Gives every hit to a callback.
pub struct AllHits<F>(pub F);

impl<F: FnMut(Hit) -> ControlFlow<()>> Sink for AllHits<F> {
    #[inline(always)]
    fn hit(&mut self, hit: Hit) -> ControlFlow<()> {
        self.0(hit)
    }
}

/// Gives a callback the hits on patterns that have not been seen.
pub struct FirstHits<'s, B, F>(pub &'s mut Seen<B>, pub F);

impl<B, F> Sink for FirstHits<'_, B, F>
where
    B: AsRef<[u8]> + AsMut<[u8]>,
    F: FnMut(Hit) -> ControlFlow<()>,
{
    const FIRST_ONLY: bool = true;

    #[inline(always)]
    fn hit(&mut self, hit: Hit) -> ControlFlow<()> {
        self.0.only_new(&mut self.1)(hit)
    }

    #[inline(always)]
    fn wants(&self, pattern: PatternId) -> bool {
        !self.0.contains(pattern)
    }
}
