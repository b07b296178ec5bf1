//! Holds a sensor's verdicts to the alerts of the host.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::convert::Infallible;
use std::ops::ControlFlow;

use fwm_captures::{Flow, Frame};
use fwm_patterns::ids::Rulebook;
use fwm_rules::RuleId;
use fwm_sensor::Referral;

use super::flows_in;
use crate::Inputs;
use crate::detect::{Detect, Event};

/// Enough that the host evicts no flow, which would change its alerts.
const FLOW_MEMORY: usize = usize::MAX / 4;

/// The verdicts on some frames, which are numbered from 1 in the order in which they were noted.
#[derive(Debug, Default)]
pub struct Audit {
    frames: u64,
    alerts: Vec<(u64, RuleId)>,
    referred: HashSet<u64>,
    /// The flows that the host was told to follow.
    followed: HashSet<Flow>,
}

/// How each alert of the host's is accounted for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Agreement {
    /// The sensor raised it, on the same frame.
    pub raised: u64,
    /// Its frame was referred.
    pub referred: u64,
    /// Another frame was referred, which told the host to follow its flow.
    pub followed: u64,
}

/// An alert on which a sensor and the host differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Discrepancy {
    /// The frame's number.
    pub frame: u64,
    /// The rule.
    pub rule: RuleId,
    /// Whether the sensor lost an alert of the host's. If not, it raised one that the host does not.
    pub is_lost: bool,
}

impl Audit {
    /// Takes in the verdict on the next frame.
    pub fn note(&mut self, frame: &Frame<'_>, alerts: &[RuleId], referral: Option<Referral>) {
        self.frames += 1;
        self.alerts
            .extend(alerts.iter().map(|it| (self.frames, *it)));
        if let Some(referral) = referral {
            self.referred.insert(self.frames);
            self.followed
                .extend(flows_in(frame).filter(|_| referral.follows_flow));
        }
    }

    /// Runs the host's detection on `capture`, which must be one input with just the frames that
    /// were noted. If the two differ, this gives every difference, in the order of the frames.
    pub fn check(
        &self,
        rulebook: &Rulebook,
        capture: Inputs,
    ) -> Result<Agreement, Vec<Discrepancy>> {
        let numbered = rulebook.rules.iter().zip((0..).map(RuleId));
        let ids: HashMap<_, _> = numbered
            .map(|(rule, id)| ((rule.gid, rule.origin.sid), id))
            .collect();
        let mut unmatched = HashMap::<(u64, RuleId), u64>::new();
        (self.alerts.iter()).for_each(|it| *unmatched.entry(*it).or_default() += 1);
        let (mut agreement, mut differences) = (Agreement::default(), BTreeSet::new());
        let Ok(_) = Detect::new(rulebook)
            .flow_memory(FLOW_MEMORY)
            .run(capture, |event| {
                if let Event::Alert(alert) = event {
                    let (frame, rule) =
                        (alert.frame, ids[&(alert.rule.gid, alert.rule.origin.sid)]);
                    if let Some(count @ 1..) = unmatched.get_mut(&(frame, rule)) {
                        *count -= 1;
                        agreement.raised += 1;
                    } else if self.referred.contains(&frame) {
                        agreement.referred += 1;
                    } else if self.followed.contains(&alert.flow.undirected()) {
                        agreement.followed += 1;
                    } else {
                        differences.insert(Discrepancy {
                            frame,
                            rule,
                            is_lost: true,
                        });
                    }
                }
                Ok::<_, Infallible>(ControlFlow::Continue(()))
            });
        let wrong = unmatched.into_iter().filter(|(_, count)| *count > 0);
        differences.extend(wrong.map(|((frame, rule), _)| Discrepancy {
            frame,
            rule,
            is_lost: false,
        }));
        match differences.is_empty() {
            true => Ok(agreement),
            false => Err(differences.into_iter().collect()),
        }
    }
}
