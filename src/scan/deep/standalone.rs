//! The deep search of a text that needs no reassembly: a payload, a frame or a plain file.

use std::sync::Arc;

use super::{Found, Text, Tools};
use crate::inputs::Source;
use crate::scan::Sighting;
use crate::scan::findings::{Counts, Findings, Stopped};
use crate::scan::first::Reported;
use crate::scan::parallel::Turn;
use crate::window::Ending;

pub struct Standalone<'a, 'q, 'c> {
    text: Text,
    reported: Reported,
    input: &'a Arc<Source>,
    turn: &'a Turn<'q, 'c>,
    counts: &'a mut Counts,
    findings: &'a mut Findings,
}

impl<'a, 'q, 'c> Standalone<'a, 'q, 'c> {
    pub fn new(
        input: &'a Arc<Source>,
        turn: &'a Turn<'q, 'c>,
        counts: &'a mut Counts,
        findings: &'a mut Findings,
    ) -> Self {
        Self {
            text: Text::default(),
            reported: Reported::default(),
            input,
            turn,
            counts,
            findings,
        }
    }

    /// Searches the next bytes, and says whether anything hit.
    pub fn feed(
        &mut self,
        tools: &mut Tools<'_>,
        bytes: &[u8],
        ending: Ending,
        packet: impl Fn() -> Option<Sighting>,
    ) -> Result<bool, Stopped> {
        let (scan, mut outcome) = (tools.plan.scan, Ok(false));
        self.text.feed(tools, bytes, ending, &mut |found: Found| {
            if outcome.is_ok() && found.count(scan, &mut self.reported, self.counts) {
                outcome = Ok(true);
                if scan.lists_hits {
                    let hand_over = |full| self.turn.hand_over(full);
                    let added = (self.findings).add_detailed(
                        self.input,
                        packet(),
                        found.into_detail(),
                        hand_over,
                    );
                    outcome = added.map(|()| true);
                }
            }
        });
        outcome
    }

    /// See [`Turn::check_in`].
    pub fn check_in(&mut self) -> Result<(), Stopped> {
        self.turn.check_in(self.findings)
    }
}
