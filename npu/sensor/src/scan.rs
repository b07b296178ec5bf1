//! Finds a frame's candidates: the rules that a header field, or some bytes of the payload, trigger.

use bytemuck::Zeroable;
use fwm_core::le::{U16, U32};
use fwm_rules::RuleId;

use crate::candidate::{Candidate, MOST_CANDIDATES};
use crate::frame::{ICMP, ICMPV6, TCP, UDP};
use crate::image::{FILTER_WORDS, Groups, Trigger, TriggerFlags};
use crate::inspect::Inspection;
use crate::keys::{Key, Kind};
use crate::protocols::{self, Marks};
use crate::{Platform, Reason};

/// A frame may read so many triggers, and one more for each byte of its payload.
const FREE_WORK: usize = 512;

/// Once there are so many candidates, a rule for messages refers the frame at once.
const MOST_FOR_MESSAGES: usize = MOST_CANDIDATES - 24;

/// Bytes to be scanned.
#[derive(Clone, Copy)]
pub(crate) struct Text<'t> {
    pub bytes: &'t [u8],
    /// If they are the end of one segment and the start of the next, where those meet. Only an
    /// atom that lies across that counts. It is 0 for a payload.
    pub seam: usize,
}

impl<P: Platform> Inspection<'_, P> {
    #[inline(always)]
    pub fn find_candidates(&mut self) {
        self.choose_groups();
        let bytes = self.packet.payload;
        self.work_left = FREE_WORK + bytes.len();
        self.look_up_headers();
        self.scan(&Text { bytes, seam: 0 });
    }

    #[inline(always)]
    fn choose_groups(&mut self) {
        let (sensor, packet) = (self.sensor, &self.packet);
        let (index, lane) = match packet.protocol {
            TCP if self.request.is_some() => (&sensor.port_index[0], Groups::REQUEST),
            TCP => (&sensor.port_index[0], Groups::RESPONSE),
            UDP if protocols::has_question(packet.payload) => (&sensor.port_index[1], Groups::DNS),
            UDP => (&sensor.port_index[1], Groups::empty()),
            _ => return self.groups = Groups::OTHER,
        };
        for (index, port) in index.iter().zip(packet.ports) {
            let page = sensor.port_pages.get(index[usize::from(port >> 8)].index());
            let groups = page.map_or(0, |page| page[usize::from(port as u8)].get());
            self.port_groups |= Groups::from_bits_retain(groups);
        }
        self.groups = self.port_groups - Groups::MESSAGES;
        if !packet.payload.is_empty() {
            self.groups |= self.port_groups & lane;
        }
    }

    #[inline(always)]
    fn look_up_headers(&mut self) {
        let packet = self.packet;
        let byte = |header: &[u8], at: usize| header.get(at).copied().unwrap_or(0).into();
        self.look_up_field(Kind::Protocol, packet.protocol.into());
        if self.groups.contains(Groups::KEYED) {
            self.look_up_field(Kind::SourcePort, packet.ports[0].into());
            self.look_up_field(Kind::DestinationPort, packet.ports[1].into());
        }
        if packet.is_tcp() {
            self.look_up_field(Kind::TcpFlags, packet.tcp_flags.into());
            self.look_up_field(Kind::Sequence, packet.sequence);
        } else if let ICMP | ICMPV6 = packet.protocol {
            self.look_up_field(Kind::IcmpType, byte(packet.transport, 0));
        }
        self.look_up_field(Kind::Ttl, byte(packet.ip, 8 - usize::from(packet.is_ipv6)));
        if !packet.is_ipv6 {
            self.look_up_field(Kind::FragmentBits, byte(packet.ip, 6) >> 5);
            if packet.ip.len() > 20 {
                self.look_up_field(Kind::Options, 0);
            }
        }
        if packet.has_same_addresses() {
            self.look_up_field(Kind::SameAddresses, 0);
        }
        let [[.., source], [.., destination]] = packet.addresses;
        self.look_up_field(Kind::Source, source);
        self.look_up_field(Kind::Destination, destination);
        self.look_up_field(Kind::SourceNetwork, source >> 16);
        self.look_up_field(Kind::DestinationNetwork, destination >> 16);
    }

    #[inline(never)]
    fn look_up_field(&mut self, kind: Kind, value: u32) {
        if self.sensor.settings.kinds.get() >> kind as u32 & 1 != 0 {
            let key = Key::of_field(kind, value);
            if !self.sensor.filter[key.word()].get() & key.bits() == 0 {
                let bytes = self.packet.payload;
                self.look_up(key, &Text { bytes, seam: 0 }, 0);
            }
        }
    }

    /// Looks up the key at every other byte of `text`. Pairs lie at even addresses, so that each
    /// takes one load. An atom has two keys, one byte apart, so that one of them is met.
    #[inline(never)]
    pub fn scan(&mut self, text: &Text<'_>) {
        let filter = self.sensor.filter;
        let (head, mut pairs, tail) = bytemuck::pod_align_to::<u8, U16>(text.bytes);
        let end = head.len() + 2 * pairs.len();
        loop {
            let (key, left);
            (key, pairs, left) = match next_key(filter, pairs) {
                (Some(key), rest) => (key, rest, rest.len() + 1),
                (None, &[pair]) if let [next] = *tail => {
                    (Key::of_bytes(pair.get().into(), next.into()), &[][..], 1)
                }
                _ => return,
            };
            self.look_up(key, text, end - 2 * left);
        }
    }

    /// Tries the triggers of a key that has passed the filter. A key of the payload lies at `at`.
    #[inline(always)]
    fn look_up(&mut self, key: Key, text: &Text<'_>, at: usize) {
        let groups = self.sensor.slot_groups;
        let slot = key.slot(groups.len());
        if groups
            .get(slot)
            .is_some_and(|it| it.get() & self.groups.bits() != 0)
        {
            self.try_list(slot, key, text, at);
        }
    }

    #[inline(never)]
    fn try_list(&mut self, slot: usize, key: Key, text: &Text<'_>, at: usize) {
        let first = self.sensor.slot_lists.get(slot).map_or(0, |it| it.index());
        let mut trigger = Trigger::zeroed();
        for stored in self.sensor.triggers.get(first..).unwrap_or_default() {
            if self.work_left == 0 {
                return self.give_up();
            }
            self.work_left -= 1;
            (self.platform).fetch(
                bytemuck::bytes_of_mut(&mut trigger),
                bytemuck::bytes_of(stored),
            );
            let port = self.packet.ports[usize::from(trigger.side % 2)];
            if trigger.key.get() == key.0
                && trigger.groups.get() & self.groups.bits() != 0
                && (trigger.ports[0].get()..=trigger.ports[1].get()).contains(&port)
            {
                self.try_trigger(&trigger, text, at);
            }
            if trigger.has(TriggerFlags::LAST) {
                return;
            }
        }
    }

    #[inline(always)]
    fn try_trigger(&mut self, trigger: &Trigger, text: &Text<'_>, at: usize) {
        let (len, limit) = (usize::from(trigger.len), trigger.limit.index());
        let starts = match trigger.has(TriggerFlags::DIRECT) {
            true if len == 0 => return self.add(trigger, 0, [false; 2]),
            true => 0..text.bytes.len(),
            false => match at.checked_sub(trigger.lead.into()) {
                Some(start) if start + len <= text.bytes.len() => start..start + 1,
                _ => return,
            },
        };
        for start in starts {
            let end = start + len;
            let slack = match trigger.limit.get() {
                Trigger::ANYWHERE => None,
                _ if end > limit + text.seam => return,
                _ => Some(limit + text.seam - end),
            };
            // A short atom is not looked for across a seam, so its start counts at a segment's end.
            let bytes = text.bytes.get(start..).unwrap_or_default();
            let is_across = text.seam > 0;
            if !begins_with_atom(bytes, trigger)
                || (is_across && !(start + 1..end).contains(&text.seam))
            {
                continue;
            }
            let [before, after] = trigger.margins.map(|it| match it {
                u8::MAX => usize::MAX / 2,
                bytes => bytes.into(),
            });
            let is_cut = [
                is_across || start < before,
                is_across || end + after > text.bytes.len(),
            ];
            let reach = match slack {
                Some(slack) => slack,
                None if is_cut[0] || trigger.has(TriggerFlags::LOOKS_BACK) => usize::MAX,
                None => 0,
            };
            self.add(trigger, reach.min(255) as u8, is_cut);
        }
    }

    /// Makes the trigger's rule a candidate, once.
    #[inline(never)]
    fn add(&mut self, trigger: &Trigger, reach: u8, is_cut: [bool; 2]) {
        let rule = RuleId(trigger.rule.get());
        if trigger.has(TriggerFlags::MARK) {
            return self.marks |= Marks::from_bits_retain(rule.0 as u8);
        }
        let count = self.candidates.len();
        let known = (self.first_new..count).find(|it| self.candidates[*it].rule == rule);
        if known.is_none()
            && trigger.groups.get() & Groups::MESSAGES.bits() != 0
            && count >= MOST_FOR_MESSAGES
        {
            self.marks |= Marks::SUSPECT;
            return self.groups -= Groups::MESSAGES;
        } else if known.is_none() && self.candidates.push(Candidate::new(rule)).is_err() {
            return self.give_up();
        }
        if let Some(candidate) = self.candidates.get_mut(known.unwrap_or(count)) {
            candidate.reach = candidate.reach.max(reach);
            candidate.is_cut[0] |= is_cut[0];
            candidate.is_cut[1] |= is_cut[1];
        }
    }

    /// Refers the frame, and lets no more triggers count.
    #[inline(always)]
    fn give_up(&mut self) {
        self.verdict.refer(Reason::Overload, None);
        self.groups = Groups::empty();
    }
}

/// Whether `bytes` agree with the trigger's atom, for as far as they go.
#[inline(always)]
fn begins_with_atom(bytes: &[u8], trigger: &Trigger) -> bool {
    let is_caseless = trigger.has(TriggerFlags::CASELESS);
    let atom = trigger.atom.iter().take(trigger.len.into());
    (atom.zip(bytes)).all(|(wanted, byte)| {
        wanted == byte || (is_caseless && *wanted == byte.to_ascii_lowercase())
    })
}

/// The first key in `pairs` that passes the filter, and the pairs after its own. With none, that is the last pair.
#[inline(always)]
fn next_key<'p>(filter: &[U32; FILTER_WORDS], pairs: &'p [U16]) -> (Option<Key>, &'p [U16]) {
    let mut pairs = pairs;
    while let [pair, next, ..] = *pairs {
        pairs = &pairs[1..];
        let key = Key::of_bytes(pair.get().into(), next.get().into());
        if !filter[Key::word_of(pair.get().into())].get() & key.bits() == 0 {
            return (Some(key), pairs);
        }
    }
    (None, pairs)
}
