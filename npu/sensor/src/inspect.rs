//! The work on one frame, from start to end.
//!
//! All that needs no state comes first: parsing, the scan, and the rules' payload options. So the
//! frames of one flow can be worked on side by side, and wait for each other only at the flow table.

use crate::candidate::Candidates;
use crate::frame::{FIN, Packet, RST, SYN, Unparsed};
use crate::image::{Filter, Groups};
use crate::protocols::{self, Marks, Request};
use crate::{Counter, Frame, Phase, Platform, Reason, Sensor, Verdict};

/// One frame, part of the way through the sensor.
pub(crate) struct Inspection<'a, P> {
    pub sensor: &'a Sensor<'a>,
    pub platform: &'a mut P,
    pub verdict: &'a mut Verdict,
    pub packet: Packet<'a>,
    /// The groups whose rules can fit its ports.
    pub port_groups: Groups,
    /// Those of them whose triggers count.
    pub groups: Groups,
    /// It has the keys of those.
    pub filter: &'a Filter,
    /// The word of the [`SeamFilter`](crate::image::SeamFilter) for the payload's first byte.
    pub straddlers: u32,
    /// Set if the payload is exactly the head of one HTTP request.
    pub request: Option<Request>,
    pub marks: Marks,
    /// How many more triggers may be read.
    pub work_left: usize,
    /// The candidates before this position have been confirmed.
    pub first_new: usize,
    pub candidates: Candidates,
}

impl Sensor<'_> {
    /// Inspects the next frame, and replaces what `verdict` holds.
    #[inline(always)]
    pub fn inspect(&self, frame: &Frame<'_>, platform: &mut impl Platform, verdict: &mut Verdict) {
        verdict.alerts.clear();
        verdict.referral = None;
        let mut inspection = Inspection {
            sensor: self,
            platform,
            verdict,
            packet: Packet::default(),
            port_groups: Groups::empty(),
            groups: Groups::empty(),
            filter: self.filter,
            straddlers: 0,
            request: None,
            marks: Marks::empty(),
            work_left: 0,
            first_new: 0,
            candidates: Candidates::new(),
        };
        match inspection.packet.parse(frame) {
            Ok(()) => {}
            Err(Unparsed::NotIp) => return inspection.platform.count(Counter::NotIp),
            Err(Unparsed::Referred(reason)) => {
                inspection.verdict.refer(reason, None);
                if reason == Reason::Tunnel || inspection.packet.ip.is_empty() {
                    return;
                }
                // A host may count it as a packet of its flow, of which the sensor is then unsure.
                inspection.packet.is_partial = true;
            }
        }
        inspection.run(frame.seconds);
    }
}

impl<P: Platform> Inspection<'_, P> {
    #[inline(always)]
    fn run(&mut self, seconds: u32) {
        if self.packet.is_partial {
            self.verdict.refer(Reason::Fragment, None);
        } else {
            if self.packet.is_tcp() {
                self.request = protocols::whole_request(self.packet.payload);
            }
            self.platform.begin(Phase::Scan);
            self.find_candidates();
            self.confirm_new();
        }
        // A bare acknowledgement tells nothing that a later frame would need.
        let is_bare = self.packet.is_tcp()
            && self.packet.payload.is_empty()
            && !self.packet.has(SYN | FIN | RST);
        if !is_bare || !self.candidates.is_empty() || self.verdict.referral.is_some() {
            self.platform.begin(Phase::Flow);
            self.visit_flow(seconds);
        }
    }
}
