//! What is done when a rule holds: its effects on the flow, and a match for the outlet or a `pass`.

use fwm_captures::Flow;
use fwm_protocols::Protocol;
use fwm_rules::{Action, Buffers, Direction, Place, Rule, RuleId, Stage, Traits};

use super::buffers::Views;
use super::flow::{FlowState, Moment, Occasion};
use super::inspector::Inspector;
use super::{Evidence, Omission, Topic};

/// The most matches that one frame can release in a shard, with the bytes that have waited for it.
const MOST_MATCHES_A_FRAME: usize = 50_000;

/// A rule that holds, and that alerts unless a threshold says otherwise.
pub(super) struct Match {
    /// The frame that was being worked on, by which matches are put in order.
    pub trigger: u64,
    pub rule: RuleId,
    pub moment: Moment,
    pub flow: Flow,
    pub flow_id: u64,
    pub direction: Direction,
    pub protocol: Option<Protocol>,
    pub evidence: Option<Evidence>,
    pub topic: Option<Topic>,
}

impl Inspector<'_> {
    /// Acts on a rule that holds, and that matched at this `place`.
    #[cold]
    pub fn act(
        &mut self,
        id: RuleId,
        rule: &Rule<'_, '_>,
        occasion: &mut Occasion,
        flow: &mut FlowState,
        views: &mut Views<'_>,
        place: Option<Place>,
    ) {
        for effect in rule.effects() {
            self.changes += u64::from(flow.apply(effect));
        }
        occasion
            .packet
            .traits
            .set(Traits::FLOWBITS, flow.has_flowbits());
        if let Some(explainer) = self.explainer.as_mut().filter(|it| it.rule == id) {
            explainer.matches += 1;
        }
        let now = (self.trigger, flow.id());
        match rule.action() {
            Action::Pass => {
                self.passed = now;
                while self
                    .matches
                    .pop_if(|it| (it.trigger, it.flow_id) == now)
                    .is_some()
                {}
                // A rule about one packet exempts only that.
                let has_tests =
                    rule.conditions().next().is_some() || rule.blocks().next().is_some();
                let is_about_packet = matches!(occasion.stage, Stage::Udp | Stage::OtherIp)
                    || rule.needs().contains(Traits::PACKET);
                flow.is_passed |= !has_tests || !is_about_packet;
            }
            Action::Alert if self.passed != now => {
                let flood = self.matches.len().checked_sub(MOST_MATCHES_A_FRAME);
                if flood.is_some_and(|first| self.matches[first].trigger == self.trigger) {
                    return self.omit(Omission::Flood, 1);
                }
                let evidence = place.and_then(|place| {
                    let buffer = views.buffer_of(place.view);
                    Some(Evidence::new(
                        buffer,
                        views.get(place.view)?.get(place.range)?,
                    ))
                });
                self.matches.push(Match {
                    trigger: self.trigger,
                    rule: id,
                    moment: occasion.moment,
                    flow: flow.sent_by(occasion.side),
                    flow_id: now.1,
                    direction: occasion.packet.direction(),
                    protocol: flow.protocol,
                    evidence,
                    topic: views.subject.topic(),
                });
            }
            _ => {}
        }
    }

    /// Notes a flow's protocol, also in the matches that its current frame has had.
    pub fn recognise(&mut self, flow: &mut FlowState, protocol: Protocol) {
        flow.protocol = Some(protocol);
        let recent = self
            .matches
            .iter_mut()
            .rev()
            .take_while(|it| it.trigger == self.trigger);
        recent
            .filter(|it| it.flow_id == flow.id())
            .for_each(|it| it.protocol = Some(protocol));
        if let Protocol::Http2
        | Protocol::Quic
        | Protocol::DceRpc
        | Protocol::Smb
        | Protocol::Smtp
        | Protocol::Pop3
        | Protocol::Imap = protocol
        {
            self.omit(Omission::Unparsed(protocol), 1);
        }
    }
}
