//! Port groups, and their fast patterns: from a packet to the few rules that are worth trying.
//!
//! As in Snort, a packet meets up to three groups: that of its source port, that of its destination
//! port, and that of the rules which name no narrow set of ports. At [`Stage::Opening`], addresses
//! take the place of ports, since that is where block lists are.

use bytemuck::{Pod, Zeroable};
use fwm_core::le::U32;
use fwm_core::{Pattern, PatternId};

use crate::image::{Span, rank};
use crate::{Direction, Packet, RuleId, RuleImage, Stage, ViewId};

/// Stands where there is no group.
pub(crate) const NO_GROUP: u32 = u32::MAX;

/// The groups of one stage and direction.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Route {
    pub general: U32,
    /// For the source and the destination.
    pub indexes: [Index; 2],
}

/// Sorted ports or addresses, each with the group that applies from there to the next.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Index {
    pub starts: Span,
    pub groups: Span,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct GroupRecord {
    pub prefilters: Span,
    pub unfiltered: Span,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PrefilterRecord {
    pub view: U32,
    pub patterns: Span,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct FastPattern {
    pub bytes: Span,
    pub is_caseless: U32,
    pub rules: Span,
}

impl<'a> RuleImage<'a> {
    #[inline]
    fn route(&self, stage: Stage, direction: Direction) -> Option<&'a Route> {
        self.routes.get(2 * stage as usize + direction as usize)
    }

    /// Whether any rule is tried at this stage, in this direction.
    #[inline]
    pub fn has_rules(&self, stage: Stage, direction: Direction) -> bool {
        self.route(stage, direction).is_some_and(|route| {
            let is_used = |index: &Index| index.starts.start != index.starts.end;
            route.general.get() != NO_GROUP || route.indexes.iter().any(is_used)
        })
    }

    /// The groups whose rules `packet` may fit at this stage. A rule can be in more than one.
    #[inline]
    pub fn groups(&self, stage: Stage, packet: &Packet) -> impl Iterator<Item = Group<'_, 'a>> {
        let look_up = |index: Index, side: usize| {
            let rank = match stage {
                Stage::Opening => rank(index.starts.of(self.addresses), packet.addresses[side]),
                _ => rank(index.starts.of(self.ports), packet.ports?[side].into()),
            };
            index
                .groups
                .of(self.numbers)
                .get(rank.checked_sub(1)?)
                .copied()
        };
        let numbers = self.route(stage, packet.direction()).map(|route| {
            let [source, destination] = route.indexes;
            [
                Some(route.general),
                look_up(source, 0),
                look_up(destination, 1),
            ]
        });
        let numbers = numbers.unwrap_or_default().into_iter();
        numbers.filter_map(|number| self.group(number?.index()))
    }

    /// The group of the rules that name no narrow set of ports. It is the only one at the stages of
    /// application protocols.
    pub fn general_group(&self, stage: Stage, direction: Direction) -> Option<Group<'_, 'a>> {
        self.group(self.route(stage, direction)?.general.index())
    }

    /// The group with this [index](Group::index).
    #[inline]
    pub fn group(&self, index: usize) -> Option<Group<'_, 'a>> {
        Some(Group {
            image: self,
            record: self.groups.get(index)?,
            index,
        })
    }

    /// The prefilter with this [index](Prefilter::index).
    pub fn prefilter(&self, index: usize) -> Option<Prefilter<'_, 'a>> {
        Some(Prefilter {
            image: self,
            record: self.prefilters.get(index)?,
            index,
        })
    }
}

/// The rules for some ports or addresses, at one stage and in one direction.
#[derive(Clone, Copy)]
pub struct Group<'i, 'a> {
    image: &'i RuleImage<'a>,
    record: &'a GroupRecord,
    index: usize,
}

impl<'i, 'a> Group<'i, 'a> {
    /// Its position among all groups of the image. A flow can keep that, to save looking it up.
    #[inline]
    pub fn index(self) -> usize {
        self.index
    }

    /// One for each view in which its rules have fast patterns.
    #[inline]
    pub fn prefilters(self) -> impl Iterator<Item = Prefilter<'i, 'a>> {
        let (image, span) = (self.image, self.record.prefilters);
        let numbered = span.of(image.prefilters).iter().zip(span.start.index()..);
        numbered.map(move |(record, index)| Prefilter {
            image,
            record,
            index,
        })
    }

    /// The rules that have no fast pattern, and so are always candidates.
    #[inline]
    pub fn unfiltered(self) -> impl Iterator<Item = RuleId> + use<'a> {
        rule_ids(self.record.unfiltered.of(self.image.numbers))
    }
}

/// The fast patterns of a group in one view. A rule cannot hold unless its pattern occurs there.
#[derive(Clone, Copy)]
pub struct Prefilter<'i, 'a> {
    image: &'i RuleImage<'a>,
    record: &'a PrefilterRecord,
    index: usize,
}

impl<'a> Prefilter<'_, 'a> {
    /// The most bytes in a fast pattern of the payload. A longer content gives only its end, so a
    /// scan that goes on in the next segment has to keep no more than this.
    pub const LONGEST_IN_PAYLOAD: usize = 32;

    /// Its position among all prefilters of the image, under which its matcher can be kept.
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// What is to be scanned.
    #[inline]
    pub fn view(&self) -> ViewId {
        ViewId(self.record.view.get())
    }

    /// The patterns, in the order of their ids. No two are equal.
    pub fn patterns(&self) -> impl ExactSizeIterator<Item = Pattern<'a>> + use<'a> {
        let (records, code) = (
            self.record.patterns.of(self.image.fast_patterns),
            self.image.code,
        );
        (records.iter()).map(move |it| Pattern::new(it.bytes.of(code), it.is_caseless.get() != 0))
    }

    /// Each pattern, with the rules that a hit on it makes candidates.
    pub fn entries(&self) -> impl Iterator<Item = (Pattern<'a>, impl Iterator<Item = RuleId>)> {
        (self.patterns().zip(0..)).map(|(pattern, id)| (pattern, self.rules(PatternId(id))))
    }

    /// The rules that a hit on this pattern makes candidates.
    #[inline]
    pub fn rules(&self, pattern: PatternId) -> impl Iterator<Item = RuleId> + use<'a> {
        let record = self
            .record
            .patterns
            .of(self.image.fast_patterns)
            .get(pattern.index());
        rule_ids(record.map_or(&[], |record| record.rules.of(self.image.numbers)))
    }
}

fn rule_ids(numbers: &[U32]) -> impl Iterator<Item = RuleId> {
    numbers.iter().map(|number| RuleId(number.get()))
}
