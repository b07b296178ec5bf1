//! Runs a rule's payload options, with backtracking.
//!
//! In `content:"a"; content:"b"; within:1;` the first `a` of `axab` is of no use, and the second is.
//! So when an option fails, the one before it moves on to its next match.

mod base64;
mod content;
mod find;
mod interface;
mod number;
mod segment;

use core::ops::Range;

use self::content::{Absence, REMEMBERED};
pub use self::find::find;
pub use self::interface::{Buffers, GaveUp, Place, Regexes, Verdict};
pub use self::segment::SegmentVerdict;
use self::segment::{EndWatch, lacks_bytes_if_it_fails};
use crate::payload::{Content, MOST_TESTS, MOST_VARIABLES, Operand, Test, Window};
use crate::{Items, Rule, ViewId};

/// One search may do this much work, and [`WORK_PER_BYTE`] more for each byte of its buffers. A unit
/// is a byte that is looked at.
const FREE_WORK: usize = 1 << 18;
const WORK_PER_BYTE: usize = 2 * MOST_TESTS;

/// The work that each try of an option counts for, beside its bytes.
const WORK_PER_TRY: usize = 64;

/// How an option and those after it fail.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Failure {
    /// With this cursor. Another may do.
    Here,
    /// With this cursor and any later one, so there is no point in backtracking.
    Onwards,
    GaveUp(GaveUp),
}

type Outcome = Result<(), Failure>;

/// The options of a block that have yet to be run.
#[derive(Clone)]
struct Rest<'a> {
    tests: Items<'a, Test<&'a [u8]>>,
    /// The position of the first among all the rule's.
    position: usize,
}

/// With `SEGMENT`, it is for [`Rule::search_segment`]. That needs no places, and leaves out what is rare.
struct Search<'r, R, const SEGMENT: bool> {
    regexes: &'r mut R,
    variables: [u64; MOST_VARIABLES],
    /// Whether any has been set, so that an option's outcome may depend on more than the cursor.
    has_variables: bool,
    work_left: usize,
    absences: [Absence; REMEMBERED],
    /// The view being searched, or `None` for what `base64_decode` gave.
    view: Option<ViewId>,
    matched: Option<Place>,
    /// The last option that has been reached, and where in its view it looked.
    furthest: (usize, Range<usize>),
    end: EndWatch,
}

impl<'r, R, const SEGMENT: bool> Search<'r, R, SEGMENT> {
    #[inline(always)]
    fn new(regexes: &'r mut R, work_left: usize) -> Self {
        Self {
            regexes,
            variables: [0; MOST_VARIABLES],
            has_variables: false,
            work_left,
            absences: Default::default(),
            view: None,
            matched: None,
            furthest: (0, 0..0),
            end: EndWatch::default(),
        }
    }
}

impl Rule<'_, '_> {
    /// Runs the payload options. `scratch` is for what `base64_decode` gives.
    pub fn search(
        &self,
        buffers: &mut impl Buffers,
        regexes: &mut impl Regexes,
        scratch: &mut [u8],
    ) -> Verdict {
        let mut search = Search::<_, false>::new(regexes, FREE_WORK);
        let mut position = 0;
        for block in self.blocks() {
            (search.view, search.furthest) = (Some(block.view), (position, 0..0));
            let outcome = buffers.get(block.view).map_or(Err(Failure::Here), |text| {
                let more_work = text.len().saturating_mul(WORK_PER_BYTE);
                search.work_left = search.work_left.saturating_add(more_work);
                let tests = block.tests;
                search.run(Rest { tests, position }, text, 0, scratch)
            });
            let ((test, range), view) = (search.furthest.clone(), block.view);
            match outcome {
                Ok(()) => position = test + 1,
                Err(Failure::GaveUp(why)) => return Verdict::Undecided(why),
                Err(_) => {
                    let place = Place { view, range };
                    return Verdict::Fails { test, place };
                }
            }
        }
        Verdict::Holds(search.matched)
    }
}

impl<R: Regexes, const SEGMENT: bool> Search<'_, R, SEGMENT> {
    fn run(
        &mut self,
        mut rest: Rest<'_>,
        text: &[u8],
        cursor: usize,
        scratch: &mut [u8],
    ) -> Outcome {
        let Some(test) = rest.tests.next() else {
            return Ok(());
        };
        let most_tests = if SEGMENT {
            segment::MOST_TESTS
        } else {
            MOST_TESTS
        };
        self.spend(if rest.position < most_tests {
            0
        } else {
            usize::MAX
        })?;
        let base = if test.is_relative() { cursor } else { 0 };
        let looks_at = match &test {
            Test::Content(content) => self.window(content, text.len(), cursor),
            _ => base..text.len(),
        };
        if SEGMENT {
            self.watch_end(&test, rest.position, text, base, cursor)?;
        } else if rest.position > self.furthest.0 || self.furthest.1.is_empty() {
            let range = self.view.map_or(0..text.len(), |_| looks_at.clone());
            self.furthest = (rest.position.max(self.furthest.0), range);
        }
        rest.position += 1;
        let (had_variables, is_relative) = (self.has_variables, test.is_relative());
        let outcome = match test {
            Test::Content(ref content) => {
                self.content(content, looks_at, rest, (text, cursor), scratch)
            }
            Test::Regex { .. } if SEGMENT => return Err(Failure::GaveUp(GaveUp::Regex)),
            Test::Base64 { .. } if SEGMENT => return Err(Failure::GaveUp(GaveUp::Base64)),
            Test::Regex { id, is_negated, .. } => {
                self.regex((id, is_negated), base, rest, (text, cursor), scratch)
            }
            Test::Base64 { offset, length, .. } => {
                let encoded = text
                    .get(base.saturating_add(offset as usize)..)
                    .unwrap_or_default();
                self.decoded(
                    &encoded[..encoded.len().min(length as usize)],
                    rest,
                    scratch,
                )
            }
            ref other => match self.step(other, text, base, cursor) {
                Some(next) => self.run(rest, text, next, scratch),
                None => {
                    self.end.is_reached |= SEGMENT && lacks_bytes_if_it_fails(other);
                    Err(Failure::Here)
                }
            },
        };
        // Only a content with an open end is known to fare no better from a later cursor.
        let moves_cursor = !matches!(
            test,
            Test::Content(Content {
                is_negated: true,
                ..
            }) | Test::Regex {
                is_negated: true,
                ..
            } | Test::Compare { .. }
                | Test::HasBytes { .. }
                | Test::Size { .. }
        );
        let has_open_end = matches!(
            test,
            Test::Content(Content {
                is_negated: false,
                relative: Some(Window { length: None, .. }),
                ..
            })
        );
        outcome.map_err(|failure| match failure {
            Failure::GaveUp(_) => failure,
            _ if !had_variables && (has_open_end || (moves_cursor && !is_relative)) => {
                Failure::Onwards
            }
            _ => Failure::Here,
        })
    }

    /// Counts one try of an option that looks at so many bytes.
    fn spend(&mut self, bytes: usize) -> Outcome {
        let left = self
            .work_left
            .checked_sub(bytes.saturating_add(WORK_PER_TRY));
        self.work_left = left.ok_or(Failure::GaveUp(GaveUp::Backtracking))?;
        Ok(())
    }

    fn value(&self, operand: Operand) -> u64 {
        match operand {
            Operand::Constant(number) => number as u64,
            Operand::Variable(index) => self.variables[usize::from(index) % MOST_VARIABLES],
        }
    }

    /// An operand as a distance. Only a constant can be negative.
    fn distance(&self, operand: Operand) -> i64 {
        match operand {
            Operand::Constant(number) => number,
            variable => self.value(variable).try_into().unwrap_or(i64::MAX),
        }
    }

    fn regex(
        &mut self,
        (id, is_negated): (u32, bool),
        base: usize,
        rest: Rest<'_>,
        (text, cursor): (&[u8], usize),
        scratch: &mut [u8],
    ) -> Outcome {
        let (subject, mut from) = (text.get(base..).unwrap_or_default(), 0);
        while from <= subject.len() {
            let found = match self.regexes.find(id, subject, from) {
                Err(GaveUp::LongMatch) if is_negated => None,
                found => found.map_err(Failure::GaveUp)?,
            };
            let reached = match &found {
                Some(found) => found.end,
                None if self.regexes.is_anchored(id) => from,
                None => subject.len(),
            };
            self.spend(reached.saturating_sub(from))?;
            let found = match (found, is_negated) {
                (None, true) => return self.run(rest, text, cursor, scratch),
                (Some(found), false) => found,
                _ => break,
            };
            from = from.max(found.start) + 1;
            match self.go_on(
                base + found.start..base + found.end,
                false,
                rest.clone(),
                text,
                scratch,
            ) {
                Err(Failure::Here) => {}
                // A later match may end sooner, and so give an earlier cursor.
                Err(Failure::Onwards)
                    if rest.clone().tests.next().is_some_and(|it| it.is_relative()) => {}
                outcome => return outcome,
            }
        }
        Err(Failure::Here)
    }

    /// Runs the options after one that has matched.
    fn go_on(
        &mut self,
        range: Range<usize>,
        is_fast: bool,
        rest: Rest<'_>,
        text: &[u8],
        scratch: &mut [u8],
    ) -> Outcome {
        if SEGMENT {
            return self.run(rest, text, range.end, scratch);
        }
        let (cursor, before) = (range.end, self.matched.clone());
        if let Some(view) = self.view.filter(|_| is_fast || before.is_none()) {
            self.matched = Some(Place { view, range });
        }
        (self.run(rest, text, cursor, scratch)).inspect_err(|_| self.matched = before)
    }

    /// Runs the options after a `base64_decode`.
    fn decoded(&mut self, encoded: &[u8], rest: Rest<'_>, scratch: &mut [u8]) -> Outcome {
        let length = base64::decode(encoded, scratch).ok_or(Failure::GaveUp(GaveUp::Base64))?;
        self.spend(length)?;
        let (text, scratch) = scratch.split_at_mut_checked(length).unwrap_or_default();
        if text.is_empty() {
            return Err(Failure::Here);
        }
        let view = self.view.take();
        self.absences = Default::default();
        let outcome = self.run(rest, text, 0, scratch);
        self.view = view;
        outcome
    }
}
