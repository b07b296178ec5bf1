//! Finds a frame's candidates: the rules that a header field, or some bytes of the payload, trigger.

use core::mem::MaybeUninit;

use fwm_core::le::U16;
use fwm_rules::{RuleId, find};

use crate::candidate::{Candidate, MOST_CANDIDATES};
use crate::frame::{ICMP, ICMPV6, TCP, UDP};
use crate::image::{ATOM_BYTES, Filter, Groups, Trigger, TriggerFlags};
use crate::inspect::Inspection;
use crate::keys::{CASE_BIT, Key, Kind};
use crate::protocols::{self, Marks};
use crate::{Platform, Reason};

/// A frame may read so many triggers, and one more for each byte of its payload.
const FREE_WORK: usize = 512;

/// Once there are so many candidates, a rule for messages refers the frame at once.
const MOST_FOR_MESSAGES: usize = MOST_CANDIDATES - 24;

/// The pairs at each end of a run that are looked up, which are enough to hold an atom.
const RUN_MARGIN: usize = ATOM_BYTES / 2 + 1;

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
        if let Some(first) = bytes.first() {
            self.choose_filters(*first);
            self.scan(&Text { bytes, seam: 0 });
        }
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
        let packet = &self.packet;
        let byte = |header: &[u8], at: usize| u32::from(header.get(at).copied().unwrap_or(0));
        let [[.., source], [.., destination]] = packet.addresses;
        // In the order of the kinds.
        let values: [u32; Kind::COUNT] = [
            packet.protocol.into(),
            byte(packet.ip, 8 - usize::from(packet.is_ipv6)),
            byte(packet.ip, 6) >> 5,
            source,
            destination,
            source >> 16,
            destination >> 16,
            packet.tcp_flags.into(),
            packet.sequence,
            packet.acknowledgement,
            byte(packet.payload, 0) | u32::from(CASE_BIT),
            (self.groups & Groups::MESSAGES).bits(),
            packet.ports[0].into(),
            packet.ports[1].into(),
            byte(packet.transport, 0),
            0,
            0,
        ];
        let unless = |has: bool, kinds: u32| if has { 0 } else { kinds };
        let absent = unless(
            packet.is_tcp(),
            Kind::TcpFlags.bit() | Kind::Sequence.bit() | Kind::Acknowledgement.bit(),
        ) | unless(
            !packet.payload.is_empty(),
            Kind::FirstByte.bit() | Kind::Messages.bit(),
        ) | unless(
            self.groups.contains(Groups::KEYED),
            Kind::SourcePort.bit() | Kind::DestinationPort.bit(),
        ) | unless(
            matches!(packet.protocol, ICMP | ICMPV6),
            Kind::IcmpType.bit(),
        ) | unless(!packet.is_ipv6 && packet.ip.len() > 20, Kind::Options.bit())
            | unless(packet.has_same_addresses(), Kind::SameAddresses.bit());
        let text = Text {
            bytes: packet.payload,
            seam: 0,
        };
        let mut kinds = self.sensor.settings.kinds.get() & !absent;
        for (kind, value) in (0..).zip(values) {
            if kinds & 1 != 0 {
                self.look_up(Key::of_field(kind, value), &text, 0);
            }
            kinds >>= 1;
            if kinds == 0 {
                break;
            }
        }
    }

    /// Picks the filters that have the keys of all the frame's groups.
    #[inline(always)]
    fn choose_filters(&mut self, first_byte: u8) {
        let (sensor, apart) = (self.sensor, (self.groups & Groups::APART).bits());
        let number = match apart & apart.wrapping_sub(1) {
            _ if apart == 0 => 0,
            0 => apart.leading_zeros() as usize + 2,
            _ => 1,
        };
        let own = sensor.group_filters.get(number.wrapping_sub(1));
        self.filter = own.unwrap_or(sensor.filter);
        let seams = sensor.seams.get(own.map_or(0, |_| number));
        self.straddlers = seams.map_or(0, |it| it[usize::from(first_byte | CASE_BIT)].get());
    }

    /// Looks up the key at every other byte of `text`. Pairs lie at even addresses, so that each
    /// takes one load. An atom has two keys, one byte apart, so that one of them is met.
    #[inline(never)]
    pub fn scan(&mut self, text: &Text<'_>) {
        let filter = self.filter;
        let (head, mut pairs, tail) = bytemuck::pod_align_to::<u8, U16>(text.bytes);
        let end = head.len() + 2 * pairs.len();

        let (mut last, mut repeats) = (0, 0);
        loop {
            pairs = skip_absent(filter, pairs);
            let (pair, next) = match (pairs, tail) {
                ([pair, next, ..], _) => (pair.get(), next.get()),
                // An atom of three bytes may end with the last pair, and then any byte will do.
                ([pair], _) => (pair.get(), tail.first().copied().unwrap_or(0).into()),
                _ => return,
            };
            let (key, at) = (
                Key::of_bytes(pair.into(), next.into()),
                end - 2 * pairs.len(),
            );
            // Deep within a run of one pair, an atom meets only what it met at the run's start.
            repeats = if at == last + 2 && pair == next {
                repeats + 1
            } else {
                0
            };
            last = at;
            pairs = &pairs[1..];
            if repeats > RUN_MARGIN {
                let run = pairs.iter().take_while(|it| it.get() == pair).count();
                pairs = pairs
                    .get(run.saturating_sub(RUN_MARGIN)..)
                    .unwrap_or_default();
            }
            self.look_up(key, text, at);
        }
    }

    /// Tries the triggers of a key. A key of the payload lies at `at`.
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
        let list = self.sensor.slot_lists.get(slot).map_or(0, |it| it.get());
        if list & key.tag() == 0 {
            return;
        }
        let first = (list >> Key::TAG_BITS) as usize;

        for stored in self.sensor.triggers.get(first..).unwrap_or_default() {
            if self.work_left == 0 {
                return self.give_up();
            }
            self.work_left -= 1;
            let mut room = MaybeUninit::uninit();
            let trigger = &*self.platform.fetch(stored, &mut room);
            // The triggers that can lie furthest come first.
            if trigger.limit.index() + text.seam < at.min(Trigger::ANYWHERE.into()) {
                return;
            }
            let port = self.packet.ports[usize::from(trigger.side % 2)];
            if trigger.key.get() == key.0
                && trigger.groups.get() & self.groups.bits() != 0
                && (trigger.ports[0].get()..=trigger.ports[1].get()).contains(&port)
            {
                self.try_trigger(trigger, text, at);
            }
            if trigger.has(TriggerFlags::LAST) {
                return;
            }
        }
    }

    #[inline(always)]
    fn try_trigger(&mut self, trigger: &Trigger, text: &Text<'_>, at: usize) {
        let atom = trigger.atom.get(..trigger.len.into()).unwrap_or_default();
        let (bytes, is_across) = (text.bytes, text.seam > 0);
        let limit = match trigger.limit.get() {
            Trigger::ANYWHERE => usize::MAX / 2,
            limit => usize::from(limit) + text.seam,
        };
        let is_direct = trigger.has(TriggerFlags::DIRECT);
        let from = if is_direct {
            0
        } else {
            at.saturating_sub(trigger.lead.into())
        };
        let to = if is_direct {
            bytes.len()
        } else {
            from + atom.len()
        };
        let stretch = bytes.get(from..to.min(limit)).unwrap_or_default();
        let start = find(stretch, atom, trigger.has(TriggerFlags::CASELESS)).map(|it| from + it);
        // A short atom is not looked for across a seam, so it counts if the payload's end may begin it.
        let is_begun = |last: &u8| {
            atom.iter()
                .rev()
                .skip(1)
                .any(|it| it | CASE_BIT == last | CASE_BIT)
        };
        let may_go_on = is_direct && bytes.len() < limit && bytes.last().is_some_and(is_begun);
        let Some(start) = start.or(may_go_on.then(|| bytes.len().saturating_sub(atom.len())))
        else {
            return;
        };
        let end = start + atom.len();
        if is_across && !(start + 1..end).contains(&text.seam) {
            return;
        }
        let margin = |bytes: u8| {
            if bytes == u8::MAX {
                usize::MAX / 2
            } else {
                bytes.into()
            }
        };
        let is_cut = [
            is_across || start < margin(trigger.margins[0]),
            is_across || may_go_on || end + margin(trigger.margins[1]) > bytes.len(),
        ];
        let has_reach = trigger.limit.get() != Trigger::ANYWHERE
            || is_cut[0]
            || trigger.has(TriggerFlags::LOOKS_BACK);
        let reach = if has_reach {
            limit.saturating_sub(end).min(255)
        } else {
            0
        };
        self.add(trigger, reach as u8, is_cut);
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

/// The pairs from the first whose key is in the filter. With no such key, that is the last pair.
#[inline(never)]
fn skip_absent<'p>(filter: &Filter, mut pairs: &'p [U16]) -> &'p [U16] {
    macro_rules! stop {
        ($pair:expr, $next:expr, $rest:expr) => {
            let (pair, next) = (u32::from($pair.get()), u32::from($next.get()));
            let word = filter[Key::word_of(pair)].get();
            if word.wrapping_shl(next).cast_signed() < 0 {
                core::hint::cold_path();
                if word & Key::of_bytes(pair, next).second_bit() != 0 {
                    return $rest;
                }
            }
        };
    }
    while let [a, b, c, d, e, f, g, h, i, ..] = pairs {
        stop!(a, b, pairs);
        stop!(b, c, &pairs[1..]);
        stop!(c, d, &pairs[2..]);
        stop!(d, e, &pairs[3..]);
        stop!(e, f, &pairs[4..]);
        stop!(f, g, &pairs[5..]);
        stop!(g, h, &pairs[6..]);
        stop!(h, i, &pairs[7..]);
        pairs = &pairs[8..];
    }
    while let [pair, next, ..] = pairs {
        stop!(pair, next, pairs);
        pairs = &pairs[1..];
    }
    pairs
}
