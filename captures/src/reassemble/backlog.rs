//! Bytes that wait for their turn, each part with the frame that brought it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::Frame;

/// Some bytes of a frame.
#[derive(Clone)]
pub(super) struct Part<'a> {
    pub frame: Frame<'a>,
    range: Range<usize>,
}

/// Where `inner`, which was cut from `outer`, lies in it.
pub(super) fn locate(outer: &[u8], inner: &[u8]) -> Range<usize> {
    let start = inner.first().map_or(0, |first| {
        std::ptr::from_ref(first).addr() - outer.as_ptr().addr()
    });
    start..start + inner.len()
}

/// Of the bytes that `parts` hold end to end, those in `wanted`.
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

impl<'a> Part<'a> {
    pub fn whole(frame: Frame<'a>) -> Self {
        let range = 0..frame.data.len();
        Self { frame, range }
    }

    pub fn bytes(&self) -> &'a [u8] {
        &self.frame.data[self.range.clone()]
    }

    pub fn len(&self) -> usize {
        self.range.len()
    }

    fn slice(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self {
            frame: self.frame,
            range: start + range.start..start + range.end,
        }
    }

    /// The bytes at `positions`, given that the part's first byte is at position `at`.
    pub fn within(&self, at: i64, positions: Range<i64>) -> Self {
        self.slice((positions.start - at) as usize..(positions.end - at) as usize)
    }
}

/// A part that owns a copy of its frame.
pub(super) struct Held {
    frame: Frame<'static>,
    data: Arc<[u8]>,
    range: Range<usize>,
}

impl Held {
    pub fn part(&self) -> Part<'_> {
        Part {
            frame: self.frame.with_data(&self.data),
            range: self.range.clone(),
        }
    }

    /// The copy, and a place in a tree node that may be only half full.
    fn memory(&self) -> usize {
        self.data.len() + 32 + 2 * size_of::<(i64, Self)>()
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
    pub fn insert(&mut self, at: i64, part: &Part<'_>) {
        let mut copy = None;
        for positions in self.vacancies(at..at + part.len() as i64) {
            let held = Held {
                frame: part.frame.with_data(&[]),
                data: Arc::clone(copy.get_or_insert_with(|| part.frame.data.into())),
                range: part.within(at, positions.clone()).range,
            };
            self.held_memory += held.memory();
            self.parts.insert(positions.start, held);
        }
    }

    fn vacancies(&self, within: Range<i64>) -> Vec<Range<i64>> {
        let before = self.parts.range(..within.start).next_back();
        let mut vacancies = Vec::new();
        let mut start = within.start;
        for (&at, held) in before.into_iter().chain(self.parts.range(within.clone())) {
            vacancies.push(start..at);
            start = start.max(at + held.range.len() as i64);
        }
        vacancies.push(start..within.end);
        vacancies.retain(|vacancy| !vacancy.is_empty());
        vacancies
    }

    /// The position of the first byte held.
    pub fn start(&self) -> Option<i64> {
        self.parts.keys().next().copied()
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
    pub fn memory(&self) -> usize {
        self.held_memory + 12 * size_of::<(i64, Held)>()
    }
}
