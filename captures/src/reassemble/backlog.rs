//! Bytes that wait for their turn, each part with the frame that brought it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::{Frame, OwnedFrame};

/// Some bytes of a frame.
#[derive(Clone)]
pub(super) struct Part<'a> {
    pub frame: Frame<'a>,
    range: Range<usize>,
}

/// Where `inner`, which was cut from `outer`, lies in it.
#[inline]
pub(super) fn locate(outer: &[u8], inner: &[u8]) -> Range<usize> {
    let start = inner.first().map_or(0, |first| {
        std::ptr::from_ref(first).addr() - outer.as_ptr().addr()
    });
    start..start + inner.len()
}

/// Of the bytes that `parts` hold end to end, those in `wanted`.
#[inline]
pub(super) fn select<'a>(
    parts: &[Part<'a>],
    wanted: Range<usize>,
) -> impl Iterator<Item = Part<'a>> + Clone {
    let mut end = 0;
    parts.iter().filter_map(move |part| {
        let start = end;
        end += part.len();
        let shared = wanted.start.max(start)..wanted.end.min(end);
        (!shared.is_empty()).then(|| part.slice(shared.start - start..shared.end - start))
    })
}

/// The least range that holds both.
pub(super) fn hull(a: Range<i64>, b: Range<i64>) -> Range<i64> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b,
        (_, true) => a,
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}

/// The bytes of `parts`, end to end.
pub(super) fn concatenate<'a>(parts: &[Part<'a>]) -> Cow<'a, [u8]> {
    match parts {
        [only] => only.bytes().into(),
        _ => parts
            .iter()
            .map(Part::bytes)
            .collect::<Vec<_>>()
            .concat()
            .into(),
    }
}

impl<'a> Part<'a> {
    #[inline]
    pub fn whole(frame: Frame<'a>) -> Self {
        let range = 0..frame.data.len();
        Self { frame, range }
    }

    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        &self.frame.data[self.range.clone()]
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.range.len()
    }

    /// The positions of those of its bytes that a scan without reassembly would search, given
    /// that its first byte is at position `at`.
    pub fn exposed(&self, at: i64) -> Range<i64> {
        let position = |index: usize| {
            at + (index.clamp(self.range.start, self.range.end) - self.range.start) as i64
        };
        let payloads =
            (self.frame.packets().flatten()).map(|packet| locate(self.frame.data, packet.payload));
        (payloads.map(|payload| position(payload.start)..position(payload.end))).fold(0..0, hull)
    }

    #[inline]
    fn slice(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self {
            frame: self.frame,
            range: start + range.start..start + range.end,
        }
    }

    /// The bytes at `positions`, given that the part's first byte is at position `at`.
    #[inline]
    pub fn within(&self, at: i64, positions: Range<i64>) -> Self {
        self.slice((positions.start - at) as usize..(positions.end - at) as usize)
    }
}

/// A part that owns a copy of its frame.
#[derive(Clone)]
pub(super) struct Held {
    pub frame: OwnedFrame,
    range: Range<usize>,
    /// Whether the frame's bytes count as this part's memory. Of the parts that share a frame, only
    /// the last does, since it is the last to leave.
    pays_for_frame: bool,
}

impl Held {
    pub fn new(part: &Part<'_>) -> Self {
        Self {
            frame: OwnedFrame::new(&part.frame),
            range: part.range.clone(),
            pays_for_frame: true,
        }
    }

    #[inline]
    pub fn part(&self) -> Part<'_> {
        Part {
            frame: self.frame.frame(),
            range: self.range.clone(),
        }
    }

    /// The copy, and a place in a tree node that may be only half full.
    #[inline]
    pub fn memory(&self) -> usize {
        let copy = self.frame.frame().data.len() + 32;
        usize::from(self.pays_for_frame) * copy + 2 * size_of::<(i64, Self)>()
    }
}

/// Parts by position. None overlap: the first copy of a byte wins.
#[derive(Default)]
pub(super) struct Backlog {
    parts: BTreeMap<i64, Held>,
    held_memory: usize,
}

impl Backlog {
    /// Keeps those bytes of `part`, which starts at position `at`, that are not here already.
    /// Returns whether any of the others differs from the byte that is here.
    pub fn insert(&mut self, at: i64, part: &Part<'_>) -> bool {
        let end = at + part.len() as i64;
        // Behind a gap, segments mostly go on in order.
        if at < end && self.end().is_none_or(|last| last <= at) {
            self.hold(at, Held::new(part));
            return false;
        }
        let (mut vacancies, mut start, mut conflicts) = (Vec::new(), at, false);
        for (held_at, held) in self.overlapping(at..end) {
            let shared = held_at.max(at)..(held_at + held.len() as i64).min(end);
            conflicts |= held.within(held_at, shared.clone()).bytes()
                != part.within(at, shared.clone()).bytes();
            vacancies.push(start..shared.start);
            start = shared.end;
        }
        vacancies.push(start..end);
        let mut copy = None;
        for positions in vacancies.into_iter().rev().filter(|it| !it.is_empty()) {
            let held = Held {
                range: part.within(at, positions.clone()).range,
                pays_for_frame: copy.is_none(),
                frame: (copy.get_or_insert_with(|| OwnedFrame::new(&part.frame))).clone(),
            };
            self.hold(positions.start, held);
        }
        conflicts
    }

    fn hold(&mut self, at: i64, held: Held) {
        self.held_memory += held.memory();
        self.parts.insert(at, held);
    }

    /// The parts that have a byte within `positions`, each with the position at which it starts.
    pub fn overlapping(&self, positions: Range<i64>) -> impl Iterator<Item = (i64, Part<'_>)> {
        let before = self.parts.range(..positions.start).next_back();
        let before = before.filter(|(at, held)| *at + held.range.len() as i64 > positions.start);
        let parts = before.into_iter().chain(self.parts.range(positions));
        parts.map(|(at, held)| (*at, held.part()))
    }

    /// The frame of each part.
    pub fn frames(&self) -> impl Iterator<Item = &OwnedFrame> {
        self.parts.values().map(|held| &held.frame)
    }

    /// The position of the first byte held.
    #[inline]
    pub fn start(&self) -> Option<i64> {
        self.parts.keys().next().copied()
    }

    /// The position after the last byte held.
    pub fn end(&self) -> Option<i64> {
        let (at, held) = self.parts.last_key_value()?;
        Some(at + held.range.len() as i64)
    }

    /// Where the bytes that are held without a break from position `at` end.
    pub fn end_of_run(&self, mut at: i64) -> i64 {
        while let Some(held) = self.parts.get(&at) {
            at += held.range.len() as i64;
        }
        at
    }

    /// Takes the part that starts at position `at`.
    pub fn remove(&mut self, at: i64) -> Option<Held> {
        let held = self.parts.remove(&at)?;
        self.held_memory -= held.memory();
        Some(held)
    }

    /// Takes the parts that follow each other without a break from position `at`.
    pub fn remove_run(&mut self, mut at: i64) -> Vec<Held> {
        let take_next = || {
            self.remove(at)
                .inspect(|held| at += held.range.len() as i64)
        };
        std::iter::from_fn(take_next).collect()
    }

    /// The heap that it uses, counting a tree's first node, which has room for eleven parts.
    #[inline]
    pub fn memory(&self) -> usize {
        self.held_memory + 12 * size_of::<(i64, Held)>()
    }
}
