//! Settles a frame's candidates against the state of its flow: each alerts, fails, or refers the frame.

use bytemuck::Zeroable;
use fwm_rules::{Effect, RuleCopy, Traits};

use crate::candidate::{Candidate, Finding};
use crate::confirm::{FETCHED, FLOW_TRAITS, conditions_hold};
use crate::flow::{Flow, FlowFlags, SideFlags};
use crate::frame::{ACK, RST, SYN, UDP};
use crate::image::{Handling, Powers};
use crate::inspect::Inspection;
use crate::protocols::{self, DNS, HTTP, Marks, TLS};
use crate::stream::CHUNK_BYTES;
use crate::{Phase, Platform, Reason};

/// Whether something is so for the host.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Maybe,
    Yes,
}

/// What a packet changes of its flow, as it was before.
#[derive(Clone, Copy)]
struct Before {
    /// Whether its side, and the other, had sent any packet.
    has_sent: [bool; 2],
    /// Whether its side had sent data.
    has_data: bool,
    may_be_tls: bool,
}

/// What was known of a flow when a packet came.
#[derive(Clone, Copy)]
struct Occasion {
    side: usize,
    /// Those of the [`FLOW_TRAITS`] that the packet has for sure. If it has neither of two
    /// opposites, it may have either.
    traits: Traits,
    /// Whether it is the first in its direction.
    opens: Truth,
    /// Whether the host may leave its payload unsearched, as it does one that is encrypted.
    may_be_skipped: bool,
    /// Whether the host may take it for a retransmission, for which no rule alerts again.
    may_be_repeated: bool,
    /// The length of the segment before it, up to 255, or 0.
    last_len: u8,
}

impl<P: Platform> Inspection<'_, P> {
    /// Brings `flow` up to date with a packet from `side`, and completes the verdict.
    #[inline(always)]
    pub fn settle(&mut self, flow: &mut Flow, side: usize, now: u32) {
        let side = side % 2;
        if self.packet.is_partial {
            flow.flags |= FlowFlags::UNSURE;
        } else if self.packet.is_tcp() {
            self.track_connection(flow, side, now);
        } else {
            self.track_datagram(flow, side, now);
        }
        flow.seconds = now;
        let (flags, services, flowbits) = (flow.flags, flow.services, flow.flowbits);
        let before = Before {
            has_sent: [&flow.sides[side], &flow.sides[1 - side]]
                .map(|it| it.has(SideFlags::HAS_SENT)),
            has_data: flow.sides[side].last_len > 0,
            may_be_tls: services as u8 & TLS != 0,
        };
        let has_data = self.packet.is_tcp()
            && !self.packet.is_partial
            && !self.packet.payload.is_empty()
            && !self.packet.has(RST);
        let last_len = if has_data {
            self.track_data(flow, side)
        } else {
            0
        };
        flow.sides[side].flags |= SideFlags::HAS_SENT;
        // What made the sensor refer the frame so far could hide any rule.
        let may_hide = self
            .verdict
            .referral
            .is_some_and(|it| it.follows_flow || it.reason != Reason::AcrossSegments);
        let is_suspect = match self.packet.is_tcp() {
            true => {
                flow.services as u8 & HTTP != 0
                    && has_data
                    && (self.marks.contains(Marks::SUSPECT)
                        || flow.sides[side].has(SideFlags::SUSPECT))
            }
            false => flow.services as u8 & DNS != 0 && self.marks.contains(Marks::SUSPECT),
        };
        if is_suspect {
            let rule = self
                .candidates
                .iter()
                .find(|it| it.handling.contains(Handling::MESSAGE));
            self.verdict.refer(Reason::Buffer, rule.map(|it| it.rule));
        }
        if may_hide || is_suspect || flow.has(FlowFlags::UNSURE) {
            doubt(flow, self.sensor.powers());
        }
        if !self.candidates.is_empty() {
            self.settle_candidates(flow, &self.occasion(before, flow, side, last_len));
        }
        let has_changed = flow.flowbits != flowbits
            || flow.services != services
            || (flow.flags - flags).contains(FlowFlags::DOUBTS_FLOWBITS);
        if has_changed && flow.has(FlowFlags::HAS_HELD_BACK) {
            flow.flags -= FlowFlags::HAS_HELD_BACK;
            self.verdict.refer(Reason::Flowbits, None);
            doubt(flow, self.sensor.powers());
        }
    }

    /// Takes in a packet that is not TCP.
    #[inline(always)]
    fn track_datagram(&self, flow: &mut Flow, side: usize, now: u32) {
        let packet = &self.packet;
        if flow.is_idle(now) && !flow.has(FlowFlags::UNSURE) {
            flow.restart(FlowFlags::empty());
        }
        if flow.has(FlowFlags::REUSED) {
            flow.flags |= FlowFlags::UNSURE;
        }
        let may_be_dns =
            packet.protocol == UDP && protocols::may_be_dns(packet.payload, packet.ports);
        let is_first = !flow.sides.iter().any(|it| it.has(SideFlags::HAS_SENT));
        // A host takes the sender of the first packet for the client, unless that answers a query.
        if is_first && !(may_be_dns && protocols::is_dns_response(packet.payload)) {
            flow.flags |= FlowFlags::client(side);
        }
        if may_be_dns || flow.has(FlowFlags::UNSURE) {
            flow.services |= u16::from(DNS);
        }
    }

    #[inline(always)]
    fn occasion(&self, before: Before, flow: &Flow, side: usize, last_len: u8) -> Occasion {
        let (packet, [has_sent, has_peer_sent]) = (&self.packet, before.has_sent);
        let is_unsure = flow.has(FlowFlags::UNSURE | FlowFlags::REUSED);
        let mut traits = Traits::empty();
        if !is_unsure {
            traits.set(Traits::TO_SERVER, flow.has(FlowFlags::client(side)));
            traits.set(Traits::TO_CLIENT, flow.has(FlowFlags::client(1 - side)));
        }
        // Bare acknowledgements pass the table by, so only a first SYN is known to come before any.
        let is_first = !has_sent && !has_peer_sent;
        traits |= match packet.is_tcp() {
            true if !packet.has(SYN | RST) && (packet.has(ACK) || !packet.payload.is_empty()) => {
                Traits::ESTABLISHED
            }
            _ if is_unsure => Traits::empty(),
            true if is_first && packet.has(SYN) => Traits::NOT_ESTABLISHED,
            true => Traits::empty(),
            false if has_peer_sent => Traits::ESTABLISHED,
            false => Traits::NOT_ESTABLISHED,
        };
        let opens = match has_sent {
            _ if flow.has(FlowFlags::UNSURE | FlowFlags::MAY_HAVE_OPENED) => Truth::Maybe,
            true => Truth::No,
            false => Truth::Yes,
        };
        // TLS is not searched once the server has answered and application data has begun.
        let may_be_encrypted = before.may_be_tls
            && (before.has_data
                || flow.has(FlowFlags::client(side))
                || !flow.has(FlowFlags::client(1 - side)));
        Occasion {
            side,
            traits,
            opens,
            may_be_skipped: may_be_encrypted,
            may_be_repeated: packet.is_tcp()
                && !packet.payload.is_empty()
                && (is_unsure || packet.has(SYN | RST)),
            last_len,
        }
    }

    /// Takes the candidates in the order of their rules, so that one can test a flowbit that another has just set.
    #[inline(never)]
    fn settle_candidates(&mut self, flow: &mut Flow, occasion: &Occasion) {
        self.platform.begin(Phase::Confirm);
        let mut last = None;
        while let Some((first, &candidate)) =
            (self.candidates.iter().enumerate()).min_by_key(|(_, it)| it.rule)
        {
            // This is `swap_remove`, without its path to a panic.
            if let Some(moved) = self.candidates.pop()
                && let Some(place) = self.candidates.get_mut(first)
            {
                *place = moved;
            }
            // A rule comes twice if it was triggered both in the payload and across the seam.
            let is_repeat = candidate.finding == Finding::Holds
                && last.replace(candidate.rule) == Some(candidate.rule);
            if !is_repeat && !candidate.handling.contains(Handling::MESSAGE) {
                self.settle_one(&candidate, flow, occasion);
            }
        }
        self.platform.begin(Phase::Flow);
    }

    #[inline(always)]
    fn settle_one(&mut self, candidate: &Candidate, flow: &mut Flow, occasion: &Occasion) {
        let (handling, is_for_stream) = (candidate.handling, self.is_for_stream(candidate));
        // With no segment before this one, only those that follow can make the rule hold.
        let only_watches = candidate.finding == Finding::FailsHere && occasion.last_len == 0;
        let finding = match candidate.finding {
            Finding::FailsHere if only_watches && !handling.contains(Handling::MAY_OUTLAST) => {
                return;
            }
            Finding::FailsHere if occasion.last_len > candidate.reach => return,
            Finding::FailsHere => Finding::Open(Reason::AcrossSegments),
            finding => finding,
        };
        let mut fits = occasion.fits(candidate);
        if fits == Truth::No {
            return;
        }
        let has_service =
            candidate.services & flow.services as u8 != 0 || flow.has(FlowFlags::UNSURE);
        let tests_flowbits = handling.contains(Handling::TESTS_FLOWBITS);
        let is_doubted = tests_flowbits && flow.has(FlowFlags::DOUBTS_FLOWBITS | FlowFlags::REUSED);
        if (candidate.services != 0 && !has_service)
            || (tests_flowbits && !is_doubted && !self.use_flowbits(candidate, flow, false))
        {
            if is_for_stream {
                flow.flags |= FlowFlags::HAS_HELD_BACK;
            }
            return;
        }
        let may_be_retried =
            candidate.services != 0 || is_doubted || handling.contains(Handling::TESTS_HOST_STATE);
        // Until the handshake is whole, a host may take the packet for one of the earlier flow.
        let may_meet_earlier = flow.has(FlowFlags::REUSED)
            && !(candidate.powers | (self.sensor.powers() & Powers::PASS)).is_empty();
        if may_be_retried || may_meet_earlier || flow.has(FlowFlags::MAY_BE_PASSED) {
            fits = Truth::Maybe;
        }
        let reason = match finding {
            Finding::Open(reason) => reason,
            _ if fits == Truth::Maybe => Reason::State,
            _ if handling.contains(Handling::COUNTED) => Reason::Threshold,
            _ => {
                if candidate.powers.contains(Powers::EFFECTS)
                    && !self.use_flowbits(candidate, flow, true)
                {
                    flow.flags |= FlowFlags::DOUBTS_FLOWBITS;
                }
                if handling.contains(Handling::ALERTS) {
                    // There is room for every candidate.
                    let _ = self.verdict.alerts.push(candidate.rule);
                }
                return;
            }
        };
        if !only_watches {
            self.verdict.refer(reason, Some(candidate.rule));
        }
        doubt(flow, candidate.powers);
        if is_for_stream && (finding != Finding::Holds || may_be_retried) {
            flow.sides[occasion.side % 2].watch = 2 * CHUNK_BYTES;
        }
    }

    /// Tests a rule's conditions on flowbits, or if it `holds`, applies its effects. Says whether that succeeded.
    #[inline(never)]
    fn use_flowbits(&mut self, candidate: &Candidate, flow: &mut Flow, holds: bool) -> bool {
        let (mut copy, flowbits) = (RuleCopy::zeroed(), &mut flow.flowbits);
        let image = self.fetch_rule(candidate.rule, &mut copy);
        let Some(rule) = image.as_ref().and_then(|it| it.rule(FETCHED)) else {
            return false;
        };
        if !holds {
            return conditions_hold(&rule, &self.packet, Some(flowbits));
        }
        rule.effects().all(|effect| {
            let (number, is_set) = match effect {
                Effect::Set(number) => (number, true),
                Effect::Unset(number) => (number, false),
                Effect::Toggle(number) => (number, !flowbits.has(number)),
                _ => return false,
            };
            flowbits.put(number, is_set).is_some()
        })
    }
}

impl Occasion {
    /// Whether a rule's `flow` option fits, and whether the host tries the rule on this packet.
    #[inline(always)]
    fn fits(&self, candidate: &Candidate) -> Truth {
        let lacking = (candidate.needs & FLOW_TRAITS) - self.traits;
        let is_decided = |pair: Traits| lacking.intersects(pair) && self.traits.intersects(pair);
        if is_decided(Traits::TO_SERVER | Traits::TO_CLIENT)
            || is_decided(Traits::ESTABLISHED | Traits::NOT_ESTABLISHED)
        {
            Truth::No
        } else if candidate.handling.contains(Handling::OPENING) {
            self.opens
        } else if !lacking.is_empty()
            || self.may_be_repeated
            || (self.may_be_skipped && candidate.needs.contains(Traits::PAYLOAD))
        {
            Truth::Maybe
        } else {
            Truth::Yes
        }
    }
}

/// Notes that the host may find a rule with these `powers` to hold.
#[inline(always)]
fn doubt(flow: &mut Flow, powers: Powers) {
    if powers.contains(Powers::EFFECTS) {
        flow.flags |= FlowFlags::DOUBTS_FLOWBITS;
    }
    if powers.contains(Powers::PASS) {
        flow.flags |= FlowFlags::MAY_BE_PASSED;
    }
}
