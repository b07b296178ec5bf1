//! The rules that are worth trying on one frame, and how far each has got.

use fwm_rules::{RuleId, Traits};

use crate::Reason;
use crate::image::{Handling, Powers};

/// A frame with more candidates than this is referred.
pub(crate) const MOST_CANDIDATES: usize = 64;

pub(crate) type Candidates = heapless::Vec<Candidate, MOST_CANDIDATES>;

#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub rule: RuleId,
    /// A match could begin in the segment before, if that has at most so many bytes. 255 stands
    /// for any number.
    pub reach: u8,
    /// Its trigger's content may lie partly outside the payload: before it, and after it.
    pub is_cut: [bool; 2],
    /// The rest is filled in when it is confirmed.
    pub finding: Finding,
    pub needs: Traits,
    pub handling: Handling,
    pub powers: Powers,
    /// If it fits the frame only in a flow with some service, the bits of those that will do.
    pub services: u8,
}

/// What came of all that a rule tests, but for the state of the flow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Finding {
    Holds,
    /// It fails on this segment, and could hold only with the bytes before that.
    FailsHere,
    Open(Reason),
}

impl Candidate {
    pub fn new(rule: RuleId) -> Self {
        Self {
            rule,
            reach: 0,
            is_cut: [false; 2],
            finding: Finding::FailsHere,
            needs: Traits::empty(),
            handling: Handling::empty(),
            powers: Powers::empty(),
            services: 0,
        }
    }
}
