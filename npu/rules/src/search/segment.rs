//! Runs payload options on one TCP segment, and tells whether the bytes after it could change the outcome.

use super::number::LONGEST_TEXT;
use super::{Failure, GaveUp, Outcome, Regexes, Rest, Search};
use crate::payload::{Notation, Number, Origin, Test};
use crate::{Rule, ViewId};

/// The most options that are run. Each takes a stack frame, and a device has a small stack.
pub(super) const MOST_TESTS: usize = 24;

/// What came of a rule's payload options on one segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SegmentVerdict {
    /// They hold.
    Holds,
    /// They fail, and would fail whatever followed.
    Fails,
    /// They fail, but an option ran into the end of the segment.
    FailsSoFar,
    /// It is not known.
    Undecided(GaveUp),
}

/// Whether any option so far has run into the end of the text.
#[derive(Clone, Copy, Default)]
pub(super) struct EndWatch {
    /// The position of a content that does not count.
    excepted: usize,
    /// The position after the last option that has been reached.
    next: usize,
    pub is_reached: bool,
}

impl Rule<'_, '_> {
    /// As [`search`](Self::search) on a bare payload, with a budget of so much `work`, in bytes that
    /// are looked at. A rule that gets as far as `pcre`, `base64_decode`, `byte_math` or its 25th option is undecided.
    ///
    /// A caller that scans the following bytes for one of the contents itself gives that content's
    /// position as `scanned_for`. Its absence is then no reason for [`SegmentVerdict::FailsSoFar`].
    pub fn search_segment(
        &self,
        payload: &[u8],
        scanned_for: Option<usize>,
        work: usize,
    ) -> SegmentVerdict {
        let mut no_regexes = ();
        let mut search = Search::<_, true>::new(&mut no_regexes, work);
        search.end.excepted = scanned_for.unwrap_or(usize::MAX);
        for block in self.blocks() {
            if block.view != ViewId::PAYLOAD {
                return SegmentVerdict::Fails;
            }
            let (tests, position) = (block.tests, search.end.next);
            match search.run(Rest { tests, position }, payload, 0, &mut []) {
                Ok(()) => {}
                Err(Failure::GaveUp(why)) => return SegmentVerdict::Undecided(why),
                Err(_) if search.end.is_reached => return SegmentVerdict::FailsSoFar,
                Err(_) => return SegmentVerdict::Fails,
            }
        }
        SegmentVerdict::Holds
    }
}

/// Whether an option, if it fails, does so for want of bytes.
pub(super) fn lacks_bytes_if_it_fails(test: &Test<&[u8]>) -> bool {
    matches!(
        test,
        Test::Jump { .. }
            | Test::Size { .. }
            | Test::HasBytes {
                is_negated: false,
                ..
            }
    )
}

impl<R: Regexes, const SEGMENT: bool> Search<'_, R, SEGMENT> {
    /// Notes whether the option at `position`, which is about to be run, looks as far as the end of the text.
    pub(super) fn watch_end(
        &mut self,
        test: &Test<&[u8]>,
        position: usize,
        text: &[u8],
        base: usize,
        cursor: usize,
    ) -> Outcome {
        self.end.next = self.end.next.max(position + 1);
        self.end.is_reached |= match test {
            Test::Content(content) if content.ends_buffer => true,
            Test::Content(content) if content.is_negated || position == self.end.excepted => false,
            Test::Content(content) => self.window(content, text.len() + 1, cursor).end > text.len(),
            Test::Extract { math: Some(_), .. } => {
                return Err(Failure::GaveUp(GaveUp::Backtracking));
            }
            Test::Jump {
                from: Origin::End, ..
            } => true,
            Test::Compare { number, .. }
            | Test::Extract { number, .. }
            | Test::Jump { number, .. } => self.overruns(number, text, base),
            _ => false,
        };
        Ok(())
    }

    /// Whether a number, whose offset counts from `base`, may have bytes beyond the text.
    fn overruns(&self, number: &Number, text: &[u8], base: usize) -> bool {
        let width = match (number.notation, self.distance(number.width)) {
            (Notation::Text(_), 0) => LONGEST_TEXT as i64,
            (_, width) => width,
        };
        self.distance(number.offset).saturating_add(width) > text.len() as i64 - base as i64
    }
}
