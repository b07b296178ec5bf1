//! Tries each candidate on all that needs no state: its header, its packet's fields and its payload options.

use core::mem::MaybeUninit;

use bytemuck::Zeroable;
use fwm_rules::{
    Condition, Field, Fields, GaveUp, Packet as Header, Rule, RuleCopy, RuleId, RuleImage,
    SegmentVerdict, Service, State, Traits, find,
};

use crate::candidate::{Candidate, Finding};
use crate::flow::Flowbits;
use crate::frame::{ICMP, ICMPV6, Packet, SYN, TCP, UDP};
use crate::image::{Groups, Handling, Notes, Powers};
use crate::inspect::Inspection;
use crate::protocols::Marks;
use crate::{Phase, Platform, Reason};

/// One rule may look at so many bytes, and at each byte of the payload [`WORK_PER_BYTE`] times.
const FREE_WORK: usize = 4096;
const WORK_PER_BYTE: usize = 8;

/// The traits that depend on the flow. They are taken for granted here, and tested when that is known.
pub(crate) const FLOW_TRAITS: Traits = Traits::TO_SERVER
    .union(Traits::TO_CLIENT)
    .union(Traits::ESTABLISHED)
    .union(Traits::NOT_ESTABLISHED);

/// The rule in an image that a [`RuleCopy`] gives.
pub(crate) const FETCHED: RuleId = RuleId(0);

/// Whether a condition tests the flow, and not the packet.
pub(crate) fn tests_flow(condition: &Condition<&[u8]>) -> bool {
    let field = match condition {
        Condition::Within(field, _) | Condition::Absent(field) | Condition::Bits { field, .. } => {
            field
        }
        _ => return true,
    };
    matches!(
        field,
        Field::ClientStreamSize | Field::ServerStreamSize | Field::TlsHandshake | Field::Flowint(_)
    )
}

/// What conditions are tested against.
struct Tested<'a> {
    packet: &'a Packet<'a>,
    flowbits: Option<&'a Flowbits>,
}

impl State for Tested<'_> {
    #[inline(never)]
    fn field(&self, field: Field) -> Option<u32> {
        let packet = self.packet;
        match field {
            Field::SameAddresses => Some(packet.has_same_addresses().into()),
            _ => Fields::read(
                field,
                packet.ip,
                packet.protocol,
                packet.transport,
                packet.payload,
            ),
        }
    }

    fn flowbit(&self, number: u32) -> bool {
        self.flowbits.is_some_and(|it| it.has(number))
    }
}

/// Whether a rule's conditions hold: with `flowbits` those on flowbits, or else those on the packet.
#[inline(never)]
pub(crate) fn conditions_hold(
    rule: &Rule<'_, '_>,
    packet: &Packet<'_>,
    flowbits: Option<&Flowbits>,
) -> bool {
    rule.conditions().all(|condition| {
        let counts = match flowbits {
            Some(_) => matches!(condition, Condition::AnyFlowbit { .. }),
            None => !tests_flow(&condition),
        };
        !counts || condition.holds(&Tested { packet, flowbits })
    })
}

impl<'a, P: Platform> Inspection<'a, P> {
    /// Tries the new candidates, and keeps those that may yet hold.
    #[inline(always)]
    pub fn confirm_new(&mut self) {
        if self.first_new < self.candidates.len() {
            self.confirm_some(self.first_new);
        }
    }

    #[inline(never)]
    fn confirm_some(&mut self, first: usize) {
        self.platform.begin(Phase::Confirm);
        let (mut copy, mut kept) = (RuleCopy::zeroed(), first);
        for position in first..self.candidates.len() {
            let Some(mut candidate) = self.candidates.get(position).copied() else {
                break;
            };
            if self.confirm(&mut candidate, &mut copy).is_some()
                && let Some(place) = self.candidates.get_mut(kept)
            {
                (*place, kept) = (candidate, kept + 1);
            }
        }
        self.candidates.truncate(kept);
        self.first_new = kept;
    }

    #[inline(never)]
    pub fn fetch_rule<'c>(&mut self, id: RuleId, copy: &'c mut RuleCopy) -> Option<RuleImage<'c>>
    where
        'a: 'c,
    {
        copy.fetch(&self.sensor.rules, id, |to, from| {
            self.platform.copy(to, from)
        })
    }

    /// Fills in a candidate, or gives `None` if it cannot hold.
    #[inline(always)]
    fn confirm(&mut self, candidate: &mut Candidate, copy: &mut RuleCopy) -> Option<()> {
        let notes = self.sensor.notes.get(candidate.rule.index())?;
        let [handling, powers, services, scanned_for] = notes.facts.get().to_le_bytes();
        let handling = Handling::from_bits_retain(handling);
        (candidate.handling, candidate.powers) = (handling, Powers::from_bits_retain(powers));
        let is_message = handling.contains(Handling::MESSAGE);
        let is_cut = candidate.is_cut[0] || candidate.is_cut[1];
        let is_whole = self.request.is_some() || !self.packet.is_tcp();
        // One rule for messages is enough to refer the frame.
        if is_message
            && (self.marks.contains(Marks::SUSPECT)
                || !((is_cut && !is_whole) || self.has_pieces(notes, is_whole)))
        {
            return None;
        }
        let image = self.fetch_rule(candidate.rule, copy)?;
        let rule = image.rule(FETCHED)?;
        candidate.needs = rule.needs();
        candidate.services = self.fit_header(&rule, services, is_message)?;
        if is_message {
            self.marks |= Marks::SUSPECT;
            self.groups -= Groups::MESSAGES;
            candidate.finding = Finding::Open(Reason::Buffer);
            return Some(());
        }
        conditions_hold(&rule, &self.packet, None).then_some(())?;
        let payload = self.packet.payload;
        let verdict = if handling.contains(Handling::TRANSFORMED) {
            SegmentVerdict::Undecided(GaveUp::Base64)
        } else {
            let work = FREE_WORK + WORK_PER_BYTE * payload.len();
            rule.search_segment(payload, Some(scanned_for.into()), work)
        };
        candidate.finding = match verdict {
            SegmentVerdict::Holds => Finding::Holds,
            SegmentVerdict::Undecided(GaveUp::Regex) => Finding::Open(Reason::Regex),
            SegmentVerdict::Undecided(GaveUp::Base64) => Finding::Open(Reason::Buffer),
            SegmentVerdict::Undecided(_) => Finding::Open(Reason::Overload),
            _ if !self.is_for_stream(candidate) => return None,
            _ if candidate.is_cut[1] => Finding::Open(Reason::AcrossSegments),
            SegmentVerdict::Fails if candidate.reach == 0 => return None,
            _ if !is_cut && !self.has_pieces(notes, false) => return None,
            SegmentVerdict::Fails => Finding::FailsHere,
            _ => Finding::Open(Reason::AcrossSegments),
        };
        Some(())
    }

    /// Whether a host would also try the candidate on the reassembled stream.
    #[inline(always)]
    pub fn is_for_stream(&self, candidate: &Candidate) -> bool {
        self.packet.is_tcp()
            && candidate.needs & (Traits::PACKET | Traits::PAYLOAD) == Traits::PAYLOAD
    }

    /// Tests a rule's header. If it fits, this gives 0, or the `services` of which the flow must have one.
    #[inline(always)]
    fn fit_header(&self, rule: &Rule<'_, '_>, services: u8, is_message: bool) -> Option<u8> {
        let packet = &self.packet;
        let mut traits = FLOW_TRAITS | Traits::FLOWBITS | Traits::PACKET | Traits::WHOLE;
        traits.set(Traits::PAYLOAD, !packet.payload.is_empty());
        traits.set(Traits::SYN, packet.has(SYN) || is_message);
        traits |= match packet.protocol {
            TCP => Traits::TCP,
            UDP => Traits::UDP,
            ICMP | ICMPV6 => Traits::ICMP,
            _ => Traits::empty(),
        };
        let number = |[a, b, c, d]: [u32; 4]| {
            u128::from(a) << 96 | u128::from(b) << 64 | u128::from(c) << 32 | u128::from(d)
        };
        let mut header = Header::between(
            [number(packet.addresses[0]), number(packet.addresses[1])],
            traits,
        );
        header.ports = packet.has_ports().then_some(packet.ports);
        let mut needed = 0;
        while rule.check_header(&header).is_err() {
            if needed == services {
                return None;
            }
            header.service = Service::ALL
                .get(services.trailing_zeros() as usize)
                .copied();
            needed = services;
        }
        Some(needed)
    }

    /// Whether the payload holds `all` of a rule's pieces, or else the first.
    #[inline(never)]
    fn has_pieces(&mut self, notes: &Notes, all: bool) -> bool {
        let mut room = MaybeUninit::uninit();
        let pieces = self.platform.fetch(&notes.pieces, &mut room);
        let mut rest = &pieces[..];
        while let [length @ 1..=u8::MAX, after @ ..] = rest
            && let Some((piece, after)) = after.split_at_checked(usize::from(*length))
        {
            if find(self.packet.payload, piece, true).is_none() {
                return false;
            }
            rest = if all { after } else { &[] };
        }
        true
    }
}
