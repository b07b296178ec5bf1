//! What a search takes from its caller, and what it gives back.

use core::ops::Range;

use crate::ViewId;

/// The buffers of one packet or message.
pub trait Buffers {
    /// The bytes of a view. Without them a rule does not hold, even if its options are negated.
    fn get(&mut self, view: ViewId) -> Option<&[u8]>;
}

/// A bare payload.
impl Buffers for &[u8] {
    fn get(&mut self, view: ViewId) -> Option<&[u8]> {
        (view == ViewId::PAYLOAD).then_some(self)
    }
}

/// Runs the regular expressions that rules name by number.
pub trait Regexes {
    /// The first match in `subject` that starts at `from` or later.
    fn find(
        &mut self,
        id: u32,
        subject: &[u8],
        from: usize,
    ) -> Result<Option<Range<usize>>, GaveUp>;

    /// Whether a match can start only at the start of the subject, so that a miss is cheap.
    fn is_anchored(&self, id: u32) -> bool;
}

/// For a caller that has no regular expressions: a rule that gets as far as one is left undecided.
impl Regexes for () {
    fn find(&mut self, _: u32, _: &[u8], _: usize) -> Result<Option<Range<usize>>, GaveUp> {
        Err(GaveUp::Regex)
    }

    fn is_anchored(&self, _: u32) -> bool {
        true
    }
}

/// Why a rule was left undecided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GaveUp {
    /// The work budget for backtracking was exhausted.
    Backtracking,
    /// A regular expression could not be run to its end.
    Regex,
    /// A regular expression has no short match, and the search for a long one could not be run to its end.
    /// For a negated one, that counts as no match.
    LongMatch,
    /// There was no room for what `base64_decode` gave.
    Base64,
}

/// Some bytes of a view.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The view.
    pub view: ViewId,
    /// The bytes.
    pub range: Range<usize>,
}

/// What came of a rule's payload options.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// They hold. This is where the fast pattern matched, or else the first content or `pcre`.
    Holds(Option<Place>),
    /// They do not.
    Fails {
        /// The position, among all the rule's payload options, of the last that was reached.
        test: usize,
        /// Where that one looked.
        place: Place,
    },
    /// It is not known.
    Undecided(GaveUp),
}
