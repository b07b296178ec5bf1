//! Runs payload options on one TCP segment, and tells whether the bytes after it could change the outcome.

use super::number::LONGEST_TEXT;
use super::{Failure, GaveUp, Regexes, Rest, Search};
use crate::payload::{Notation, Number, Origin, Test};
use crate::{Rule, ViewId};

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
#[derive(Clone, Copy)]
pub(super) struct EndWatch {
    /// The position of a content that does not count.
    excepted: usize,
    is_reached: bool,
}

impl Rule<'_, '_> {
    /// As [`search`](Self::search) on a bare payload, with no regular expressions, no room for
    /// `base64_decode`, and a budget of so much `work`, in bytes that are looked at.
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
        let mut search = Search::new(&mut no_regexes, work);
        search.end = Some(EndWatch {
            excepted: scanned_for.unwrap_or(usize::MAX),
            is_reached: false,
        });
        let mut position = 0;
        for block in self.blocks() {
            if block.view != ViewId::PAYLOAD {
                return SegmentVerdict::Fails;
            }
            let tests = block.tests;
            match search.run(Rest { tests, position }, payload, 0, &mut []) {
                Ok(()) => position = search.furthest.0 + 1,
                Err(Failure::GaveUp(why)) => return SegmentVerdict::Undecided(why),
                Err(_) if search.end.is_some_and(|it| it.is_reached) => {
                    return SegmentVerdict::FailsSoFar;
                }
                Err(_) => return SegmentVerdict::Fails,
            }
        }
        SegmentVerdict::Holds
    }
}

impl<R: Regexes> Search<'_, R> {
    /// Notes whether the option at `position` could fare better if the text went on.
    #[cold]
    pub(super) fn watch_end(
        &mut self,
        test: &Test<&[u8]>,
        position: usize,
        text: &[u8],
        (base, cursor): (usize, usize),
    ) {
        let Some(mut watch) = self.end else { return };
        watch.is_reached |= match test {
            Test::Content(content) if content.ends_buffer => true,
            Test::Content(content) if content.is_negated || position == watch.excepted => false,
            Test::Content(content) => self.window(content, text.len() + 1, cursor).end > text.len(),
            Test::Compare { number, .. } | Test::Extract { number, .. } => {
                self.overruns(number, text, base)
            }
            Test::Jump { number, from, .. } => {
                *from == Origin::End
                    || self.overruns(number, text, base)
                    || self.step(test, text, base, cursor).is_none()
            }
            Test::HasBytes { is_negated, .. } => {
                !is_negated && self.step(test, text, base, cursor).is_none()
            }
            _ => true,
        };
        self.end = Some(watch);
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
