//! Makes each rule's triggers, and the filter and the slots that lead to them.

use alloc::collections::BTreeSet;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use fwm_core::PatternSet;
use fwm_core::le::U32;

use super::atom::Atom;
use super::ports::{PortGroups, narrow_end};
use super::{Subject, attach, header_key};
use crate::image::{
    self, FILTER_WORDS, Filter, Groups, SHORTEST_SCANNED, SeamFilter, Trigger, TriggerFlags,
};
use crate::keys::{CASE_BIT, Key, Kind};
use crate::protocols::Marks;

/// There are so many slots for each key, so that few keys share one.
const SLOTS_A_KEY: usize = 8;

/// The strings that tell of HTTP: each with its mark, whether it is caseless, and the group in
/// which it is looked for.
const MARKS: [(&[u8], Marks, bool, Groups); 5] = [
    (b"http/1.", Marks::VERSION, true, Groups::TCP),
    (b" HTTP/1.", Marks::REQUEST, false, Groups::TCP),
    (
        b"nt-encod",
        Marks::CODING,
        true,
        Groups::REQUEST.union(Groups::BODY),
    ),
    (
        b"er-encod",
        Marks::CODING,
        true,
        Groups::REQUEST.union(Groups::BODY),
    ),
    (b"t-length", Marks::LENGTH, true, Groups::REQUEST),
];

#[derive(Default)]
pub(super) struct Triggers {
    all: Vec<Trigger>,

    /// A bit for each kind of header key that they have.
    pub kinds: u32,
}

/// A trigger for any port, with no key and no atom.
fn bare(rule: u32, groups: Groups) -> Trigger {
    Trigger {
        rule: rule.into(),
        groups: groups.bits().into(),
        ports: [0, u16::MAX].map(Into::into),
        limit: Trigger::ANYWHERE.into(),
        ..Trigger::default()
    }
}

fn with_atom(mut trigger: Trigger, bytes: &[u8], is_caseless: bool) -> Trigger {
    trigger.atom[..bytes.len()].copy_from_slice(bytes);
    trigger.len = bytes.len() as u8;
    trigger.flags |= u8::from(is_caseless) * TriggerFlags::CASELESS.bits();
    trigger
}

impl Triggers {
    pub fn add_rule(
        &mut self,
        subject: &Subject<'_, '_>,
        atom: Option<&Atom>,
        ports: &mut PortGroups,
    ) {
        let scanned = atom.filter(|it| it.is_scanned());
        let keys = scanned.map_or_else(|| header_key::choose(subject, atom), |_| Vec::new());
        let is_keyed = keys
            .iter()
            .any(|it| matches!(it.0, Kind::SourcePort | Kind::DestinationPort));
        let groups = ports.add(subject, is_keyed);
        if groups.is_empty() {
            return;
        }
        let mut trigger = bare(subject.id.0, groups);
        if let Some((end, set)) = narrow_end(subject).filter(|_| !subject.rule.is_two_way())
            && let (Some(first), Some(last)) = (set.ranges().next(), set.ranges().last())
        {
            trigger.ports = [*first.start(), *last.end()].map(|it| (it as u16).into());
            trigger.side = end as u8;
        }
        if let Some(atom) = atom {
            trigger = with_atom(trigger, &atom.bytes, atom.is_caseless);
            trigger.margins = atom.margins.map(|it| it.min(255) as u8);
            trigger.limit = atom
                .limit
                .and_then(|it| it.try_into().ok())
                .unwrap_or(Trigger::ANYWHERE)
                .into();
            trigger.flags |= u8::from(atom.looks_back) * TriggerFlags::LOOKS_BACK.bits();
        }
        if let Some(atom) = scanned {
            return self.add_scanned(trigger, atom.lead);
        }
        trigger.flags |= TriggerFlags::DIRECT.bits();
        for (kind, value) in keys {
            self.kinds |= kind.bit();
            trigger.key = Key::of_field(kind as u32, value).0.into();
            self.all.push(trigger);
        }
    }

    pub fn add_marks(&mut self) {
        for (bytes, mark, is_caseless, groups) in MARKS {
            let mut trigger = with_atom(bare(mark.bits().into(), groups), bytes, is_caseless);
            trigger.flags |= TriggerFlags::MARK.bits();
            self.add_scanned(trigger, bytes.len() - SHORTEST_SCANNED);
        }
    }

    /// Adds a trigger under each of the two keys that begin at `first` in its atom, and one byte on.
    fn add_scanned(&mut self, mut trigger: Trigger, first: usize) {
        for lead in [first, first + 1] {
            let [a, b, c] = [0, 1, 2].map(|it| u32::from(trigger.atom[lead + it]));
            // The second key of an atom of three bytes hangs over its end, and there stands for any byte.
            let thirds = if lead + 3 > trigger.len.into() {
                0..=255
            } else {
                c..=c
            };
            for key in BTreeSet::from_iter(thirds.map(|c| Key::of_bytes(a | b << 8, c))) {
                (trigger.key, trigger.lead) = (key.0.into(), lead as u8);
                self.all.push(trigger);
            }
        }
    }

    pub fn attach_to(mut self, set: &mut PatternSet) {
        let key = |trigger: &Trigger| Key(trigger.key.get());
        self.all.sort_by_key(key);
        let slots = SLOTS_A_KEY * self.all.chunk_by(|a, b| a.key == b.key).count().max(1);
        self.all
            .sort_by_key(|it| (key(it).slot(slots), Reverse(it.limit.get())));
        let (mut groups, mut lists) = (vec![0; slots], vec![0; slots]);

        for (position, trigger) in self.all.iter_mut().enumerate().rev() {
            let slot = key(trigger).slot(slots);

            trigger.flags |= u8::from(groups[slot] == 0) * TriggerFlags::LAST.bits();
            groups[slot] |= trigger.groups.get();
            lists[slot] = ((position as u32) << Key::TAG_BITS)
                | (lists[slot] % (1 << Key::TAG_BITS))
                | key(trigger).tag();
        }
        for (name, words) in [(image::SLOT_GROUPS, &groups), (image::SLOT_LISTS, &lists)] {
            attach(
                set,
                name,
                &Vec::from_iter(words.iter().copied().map(U32::new)),
            );
        }
        attach(set, image::TRIGGERS, &self.all);
        let common = !Groups::APART.bits();
        let used = self.all.iter().fold(0, |all, it| all | it.groups.get()) & Groups::APART.bits();
        let apart = (used.trailing_zeros()..u32::BITS)
            .rev()
            .map(|bit| common | 1 << bit);
        let sets = [common, u32::MAX].into_iter().chain(apart);
        let (filters, seams): (Vec<_>, Vec<_>) = sets.map(|groups| self.filters(groups)).unzip();
        attach(set, image::FILTER, &filters[..1]);
        attach(set, image::GROUP_FILTERS, &filters[1..]);
        attach(set, image::SEAMS, &seams);
    }

    /// The filters for the atoms that the scan finds for these groups.
    fn filters(&self, groups: u32) -> (Filter, SeamFilter) {
        let (mut filter, mut seams) = ([0; FILTER_WORDS], [0_u32; 256]);
        let is_own = |it: &&Trigger| it.groups.get() & groups != 0 && !it.has(TriggerFlags::DIRECT);
        for trigger in self.all.iter().filter(is_own) {
            filter[Key::word_of(trigger.key.get())] |= Key(trigger.key.get()).bits();
            for [before, byte] in trigger.atom[..trigger.len.into()].array_windows() {
                seams[usize::from(byte | CASE_BIT)] |= 1 << (before % 32);
            }
        }
        (filter.map(U32::new), seams.map(U32::new))
    }
}
