//! Finds the second readings of one stream.
//!
//! Two pictures of the stream are kept in the [`History`]: the first copy of each byte, and the
//! last. Whenever the second changes, or grows near a place where the two differ, the bytes around
//! that place become a [`Reading`].

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::Totals;
use super::backlog::{Held, Part};
use super::history::{History, Kind, Latest, TextId};
use super::reading::{Reading, View};
use super::tail::Tail;

/// The most urgent bytes that a stream remembers at once.
const MOST_URGENT: usize = 1024;

/// The most context that a stream keeps for itself. More would cost flows their place under the cap.
const LONGEST_TAIL: usize = 1024;

/// The text of the bytes that were delivered in order.
const IN_ORDER: TextId = 0;

/// What second readings need, and all streams share.
pub(super) struct Rereading {
    pub history: History,
    /// How many bytes on each side of a difference a reading has.
    pub context: usize,
}

/// What one stream keeps for its second readings.
#[derive(Default)]
pub(super) struct Rereader {
    latest: Option<Latest>,
    tail: Tail,
    doubts: Option<Box<Doubts>>,
}

/// The state that only a stream with conflicting copies or urgent bytes needs.
#[derive(Default)]
struct Doubts {
    /// Copies that cannot be applied yet, each with its end: by the position at which they are
    /// due, and then as they came.
    waiting: BTreeMap<(i64, u64), (i64, Vec<Held>)>,
    /// The ranges that those copies cover, from start to end. None overlap.
    disputed: BTreeMap<i64, i64>,
    waiting_memory: usize,
    arrivals: u64,
    urgent: BTreeSet<i64>,
    /// Bytes before this position lie within reach of a difference between the two pictures.
    until: Option<i64>,
}

impl Rereader {
    fn doubts(&mut self) -> &mut Doubts {
        self.doubts.get_or_insert_default()
    }

    pub fn mark_urgent(&mut self, position: i64) {
        let urgent = &mut self.doubts().urgent;
        urgent.insert(position);
        if urgent.len() > MOST_URGENT {
            urgent.pop_last();
        }
    }

    /// How far the stream must be delivered before a copy of `positions` is applied: to its end,
    /// and past the waiting copies that it overlaps, so that the last to come is the last applied.
    pub fn due(&self, positions: Range<i64>) -> i64 {
        let last =
            (self.doubts.as_ref()).and_then(|it| it.disputed.range(..positions.end).next_back());
        last.map_or(positions.end, |(_, end)| positions.end.max(*end))
    }

    /// Keeps a copy of `positions` until it is [due](Self::due).
    pub fn defer<'p>(&mut self, positions: Range<i64>, parts: impl Iterator<Item = Part<'p>>) {
        let (due, Range { mut start, end }) = (self.due(positions.clone()), positions);
        let (doubts, copy): (_, Vec<Held>) =
            (self.doubts(), parts.map(|it| Held::new(&it)).collect());
        doubts.waiting_memory += copy.iter().map(Held::memory).sum::<usize>();
        while let Some((&other_start, &other_end)) = doubts.disputed.range(..due).next_back()
            && other_end > start
        {
            doubts.disputed.remove(&other_start);
            start = start.min(other_start);
        }
        doubts.disputed.insert(start, due);
        doubts.arrivals += 1;
        doubts.waiting.insert((due, doubts.arrivals), (end, copy));
    }

    /// Takes the first waiting copy if it is due by position `next`, and says where it ends.
    #[inline]
    pub fn take_due(&mut self, next: i64) -> Option<(i64, Vec<Held>)> {
        let doubts = self.doubts.as_mut()?;
        let first = doubts.waiting.first_entry();
        let (end, copy) = first.filter(|first| first.key().0 <= next)?.remove();
        if let Some(range) = doubts
            .disputed
            .first_entry()
            .filter(|range| *range.get() <= next)
        {
            range.remove();
        }
        doubts.waiting_memory -= copy.iter().map(Held::memory).sum::<usize>();
        Some((end, copy))
    }

    /// Notes bytes that turned up late, and were delivered in the text `id`.
    pub fn add_late(&mut self, at: i64, bytes: &[u8], id: TextId, shared: &mut Rereading) {
        (shared.history).record(&mut self.latest, at, bytes, Kind::Late(id));
    }

    /// Notes bytes that were delivered in order, and gives the readings that they add to.
    pub fn add(
        &mut self,
        at: i64,
        bytes: &[u8],
        origin: i64,
        shared: &mut Rereading,
    ) -> Vec<Reading> {
        (shared.history).record(&mut self.latest, at, bytes, Kind::InOrder);
        let readings = self.extend_readings(at, bytes, origin, shared);
        let urgent = self.doubts.as_ref().map_or(0, |doubts| doubts.urgent.len());
        self.tail
            .push(at, bytes, shared.context.min(LONGEST_TAIL) + urgent);
        readings
    }

    fn extend_readings(
        &mut self,
        at: i64,
        bytes: &[u8],
        origin: i64,
        shared: &Rereading,
    ) -> Vec<Reading> {
        let Some(doubts) = &mut self.doubts else {
            return Vec::new();
        };
        let (reach, end) = (doubts.reach(shared), at + bytes.len() as i64);
        while doubts
            .urgent
            .first()
            .is_some_and(|first| first + reach < at)
        {
            doubts.urgent.pop_first();
        }
        doubts.until = doubts.until.filter(|until| *until > at);
        if doubts.until.is_none() && doubts.urgent.range(..end).next().is_none() {
            (self.doubts).take_if(|doubts| doubts.urgent.is_empty() && doubts.waiting.is_empty());
            return Vec::new();
        }
        let mut view = self.view(at - reach..end, &shared.history);
        for (cell, byte) in view.beside(at, bytes) {
            (cell.first, cell.last, cell.is_fresh) = (Some((byte, IN_ORDER)), Some(byte), true);
            cell.is_first_fresh = true;
        }
        self.readings(&view, at..end, reach, origin)
    }

    /// Takes in a later copy of bytes, and gives the readings that it makes. `stream` runs from the
    /// stream's origin to the end of what has been delivered.
    pub fn add_copy(
        &mut self,
        at: i64,
        bytes: &[u8],
        stream: Range<i64>,
        shared: &mut Rereading,
        totals: &mut Totals,
    ) -> Vec<Reading> {
        let end = at + bytes.len() as i64;
        if self.is_mere_repeat(at, bytes, &shared.history) {
            return Vec::new();
        }
        let reach = self.doubts().reach(shared);
        let around = at - reach..(end + reach).min(stream.end);
        let mut view = self.view(around, &shared.history);
        let is_forgotten =
            (view.cells(at..end).iter()).any(|it| it.first.is_none() && it.last.is_none());
        if !view.overwrite(at, bytes) {
            return Vec::new();
        }
        let conflicts: Vec<i64> = ((at..).zip(view.beside(at, bytes)))
            .filter(|(_, (cell, byte))| cell.is_fresh && cell.first.is_some_and(|it| it.0 != *byte))
            .map(|(position, _)| position)
            .collect();
        // A keep-alive is one byte of any value, in the place of the last byte that was sent.
        let is_filler = bytes.len() == 1 && end == stream.end;
        let replaces_filler = conflicts == [end - 1]
            && (shared.history.recall(self.latest, end - 1..end)).any(|first| first.came_alone);
        totals.conflicts += u64::from(!conflicts.is_empty() && !is_filler && !replaces_filler);
        totals.unchecked_repeats += u64::from(is_forgotten && !is_filler);

        (shared.history).record(&mut self.latest, at, bytes, Kind::Copy);
        self.tail.overwrite(at, bytes);
        let until = &mut self.doubts().until;
        *until = Some(end + reach).max(*until);
        self.readings(&view, at..end, reach, stream.start)
    }

    /// Whether this is an ordinary retransmission: the same bytes were delivered in order, and no
    /// other copy has come since. It needs no [`View`].
    fn is_mere_repeat(&self, at: i64, bytes: &[u8], history: &History) -> bool {
        let mut equal = 0;
        for old in history.recall(self.latest, at..at + bytes.len() as i64) {
            if old.kind != Kind::InOrder
                || !bytes[(old.position - at) as usize..].starts_with(old.bytes)
            {
                return false;
            }
            equal += old.bytes.len();
        }
        equal == bytes.len()
    }

    /// What is known of the bytes at `positions`.
    fn view(&self, positions: Range<i64>, history: &History) -> View {
        let mut view = View::new(positions.clone());
        for old in history.recall(self.latest, positions) {
            for (cell, byte) in view.beside(old.position, old.bytes) {
                match old.kind {
                    Kind::InOrder => cell.first = Some((byte, IN_ORDER)),
                    Kind::Late(id) => cell.first = Some((byte, id)),
                    Kind::Copy => {}
                }
                // Late bytes join their neighbours only through the copy that brings them.
                if !matches!(old.kind, Kind::Late(_)) {
                    cell.last.get_or_insert(byte);
                }
            }
        }
        let (start, copies) = self.tail.copies();
        for (position, (first, last)) in (start..).zip(copies) {
            if let [cell] = view.cells(position..position + 1) {
                cell.first.get_or_insert((first, IN_ORDER));
                cell.last.get_or_insert(last);
            }
        }
        view
    }

    fn readings(
        &mut self,
        view: &View,
        fresh: Range<i64>,
        reach: i64,
        origin: i64,
    ) -> Vec<Reading> {
        let near = self
            .doubts()
            .urgent
            .range(fresh.start - reach..fresh.end + reach);
        let urgent: Vec<i64> = near.copied().collect();
        view.readings(fresh, reach as usize, origin, &urgent)
    }

    /// The heap that it uses, allowing for half-empty tree nodes.
    #[inline]
    pub fn memory(&self) -> usize {
        self.tail.memory()
            + self.doubts.as_deref().map_or(0, |doubts| {
                size_of::<Doubts>()
                    + doubts.waiting_memory
                    + 2 * size_of::<i64>() * (doubts.urgent.len() + 2 * doubts.disputed.len() + 18)
            })
    }
}

impl Doubts {
    /// How far apart two bytes of one hit can lie in the stream.
    fn reach(&self, shared: &Rereading) -> i64 {
        (shared.context + self.urgent.len()) as i64
    }
}
