//! Sums up a sensor's verdicts: its alerts, and what it sent to the host and why.

use std::collections::{BTreeMap, HashMap};

use fwm_captures::{Flow, Frame};
use fwm_rules::RuleId;
use fwm_sensor::{Reason, Referral};

use super::flows_in;

/// An amount of traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Share {
    /// Its frames.
    pub frames: u64,
    /// Their bytes, as captured.
    pub bytes: u64,
    /// The flows that they are of.
    pub flows: u64,
}

/// The account of some verdicts.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Ledger {
    /// How often each rule alerted on the sensor.
    pub alerts: BTreeMap<RuleId, u64>,
    /// All that was referred.
    pub referred: Share,
    /// The same, by reason. A flow can count for several.
    pub by_reason: BTreeMap<Reason, Share>,
    /// The frames that each rule referred.
    pub by_rule: BTreeMap<RuleId, u64>,
    /// The frames of the flows that the host was told to follow, from then on, which were not referred.
    pub followed: Share,
    flows: HashMap<Flow, Referred>,
}

/// A flow of which a frame has been referred.
#[derive(Debug, Default)]
struct Referred {
    /// A bit for each reason.
    reasons: u32,
    /// The last rule that referred a frame. The frames that follow for its sake name no rule.
    rule: Option<RuleId>,
    is_followed: bool,
}

impl Share {
    fn add(&mut self, frame: &Frame<'_>, is_new_flow: bool) {
        self.frames += 1;
        self.bytes += frame.data.len() as u64;
        self.flows += u64::from(is_new_flow);
    }
}

impl Ledger {
    /// Takes in the verdict on the next frame.
    pub fn note(&mut self, frame: &Frame<'_>, alerts: &[RuleId], referral: Option<Referral>) {
        (alerts.iter()).for_each(|it| *self.alerts.entry(*it).or_default() += 1);
        let flow = flows_in(frame).next();
        let Some(referral) = referral else {
            if flow
                .and_then(|it| self.flows.get(&it))
                .is_some_and(|it| it.is_followed)
            {
                self.followed.add(frame, false);
            }
            return;
        };
        // A frame with no packet counts for no flow.
        let mut none = Referred {
            reasons: u32::MAX,
            rule: None,
            is_followed: true,
        };
        let known = flow.map_or(&mut none, |it| self.flows.entry(it).or_default());
        let bit = 1 << referral.reason as u32;
        self.referred.add(frame, known.reasons == 0);
        (self.by_reason.entry(referral.reason).or_default()).add(frame, known.reasons & bit == 0);
        self.followed.flows += u64::from(referral.follows_flow && !known.is_followed);
        known.reasons |= bit;
        known.is_followed |= referral.follows_flow;
        known.rule = referral.rule.or(known.rule);
        let is_for_rule = referral.rule.is_some()
            || matches!(referral.reason, Reason::AcrossSegments | Reason::Buffer);
        if let Some(rule) = known.rule.filter(|_| is_for_rule) {
            *self.by_rule.entry(rule).or_default() += 1;
        }
    }

    /// Forgets the flows, for traffic that starts again.
    pub fn end_flows(&mut self) {
        self.flows.clear();
    }
}
