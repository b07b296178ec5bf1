//! Makes the keys, sorts them into buckets, and finds those that need the guard.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use bytemuck::Zeroable;

use super::anchors::Anchored;
use super::runs::is_dropped;
use super::shape::Shape;
use crate::PatternSet;
use crate::guard::build::repetitive;
use crate::le::{U16, U32};
use crate::pattern::CASE_BIT;
use crate::wide::filter::{GramFilter, Window};
use crate::wide::key::Key;
use crate::wide::runs::{InsideRuns, run_len};

/// The guard takes the patterns of a bucket with more keys than this to go through.
const CROWD: usize = 32;

/// It also takes those of over this many keys that a text can reach at every position.
const MOST_TRIPLED: usize = 4;

/// Past this many bytes of such patterns, their automata would be too large, and crowded buckets
/// are sorted for a binary search instead.
const MOST_CROWDED_BYTES: usize = 512 << 10;

pub struct Buckets {
    /// Where each bucket starts in `keys`, and where the last ends.
    pub starts: Vec<U32>,
    pub keys: Vec<Key>,
}

impl Buckets {
    pub fn new(anchored: &[Anchored<'_>], shape: Shape, runs: Option<InsideRuns>) -> Self {
        let bucket =
            |key: &Key| GramFilter::slot(Window(key.value.get()), shape.fold, shape.buckets);
        let (mut by_run, mut others) = (Vec::new(), Vec::with_capacity(anchored.len()));
        for own in anchored.chunks(shape.stride) {
            let order = if is_in_order(own) { Key::IN_ORDER } else { 0 };
            for anchored in own {
                match runs.is_some_and(|runs| is_dropped(anchored, runs)) {
                    true => by_run.push((run_len(anchored.1.bytes()), key(anchored, Key::BY_RUN))),
                    false => others.push(key(anchored, order)),
                }
            }
        }
        // Each bucket keeps this order.
        by_run.sort_by_key(|(run, _)| *run);
        let unsorted = by_run.iter().map(|(_, key)| key).chain(&others);
        let mut starts = vec![0_u32; shape.buckets + 1];
        unsorted.clone().for_each(|key| starts[bucket(key)] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut keys = vec![Key::zeroed(); anchored.len()];
        for key in unsorted.rev() {
            let start = &mut starts[bucket(key)];
            *start -= 1;
            keys[*start as usize] = *key;
        }
        let starts = starts.into_iter().map(U32::new).collect();
        let mut buckets = Self { starts, keys };
        // A slim key has no window to be sorted by.
        if !shape.is_slim {
            buckets.sort_crowds(shape.stride);
        }
        buckets
    }

    /// The keys that lie in a crowd, and cannot be found by a binary search.
    fn crowded(&self) -> impl Iterator<Item = &Key> {
        let crowds = spans(&self.starts).filter(|span| span.len() > CROWD);
        let unsorted = crowds.map(|span| {
            let keys = &self.keys[span];
            &keys[keys.partition_point(|key| key.is(Key::SORTED))..]
        });
        unsorted.filter(|keys| keys.len() > CROWD).flatten()
    }

    /// Sorts the crowded buckets, if they hold too much for the guard. Long lists over a small
    /// alphabet, such as hashes in hex, share every gram but differ in the bytes around it.
    fn sort_crowds(&mut self, stride: usize) {
        if self.crowded().map(|key| key.len.index()).sum::<usize>() / stride <= MOST_CROWDED_BYTES {
            return;
        }
        for span in spans(&self.starts).filter(|span| span.len() > CROWD) {
            let keys = &mut self.keys[span];
            let is_whole_window = |key: &Key| !key.mask.get().to_le_bytes().contains(&0);
            let rank =
                |key: &Key| (is_whole_window(key) && !key.is(Key::BY_RUN)).then(|| key.rank());
            keys.sort_by_key(rank);
            for equal in keys.chunk_by_mut(|a, b| rank(a) == rank(b)) {
                let is_sorted = rank(&equal[0]).is_some() && equal.len() <= CROWD;
                let flags = Key::CROWDED | if is_sorted { Key::SORTED } else { 0 };
                equal.iter_mut().for_each(|key| key.flags |= flags);
            }
            keys.sort_by_key(|key| !key.is(Key::SORTED));
        }
    }

    /// Says of each pattern whether a text can make it costly.
    pub fn costly(&self, patterns: &PatternSet) -> Vec<bool> {
        let mut costly = repetitive::<32>(patterns);
        let mut triples: Vec<&Key> = self
            .keys
            .iter()
            .filter(|key| tripled(key).is_some())
            .collect();
        triples.sort_by_key(|key| tripled(key));
        let by_byte = triples.chunk_by(|a, b| tripled(a) == tripled(b));
        let in_mixed_runs = by_byte
            .filter(|keys| keys.len() > MOST_TRIPLED)
            .flatten()
            .copied();
        for key in self
            .crowded()
            .chain(in_mixed_runs)
            .chain(self.keys.iter().filter(|key| passes_in_a_run(key)))
        {
            costly[key.pattern.index()] = true;
        }
        for key in self.keys.iter().filter(|key| key.is(Key::BY_RUN)) {
            costly[key.pattern.index()] = false;
        }
        costly
    }

    pub fn mark_guarded(&mut self, guarded: &[bool]) {
        for key in self
            .keys
            .iter_mut()
            .filter(|key| guarded[key.pattern.index()])
        {
            key.flags = key.flags & !Key::SORTED | Key::GUARDED;
        }
        spans(&self.starts)
            .for_each(|span| self.keys[span].sort_by_key(|key| key.is(Key::GUARDED)));
    }
}

fn spans(starts: &[U32]) -> impl Iterator<Item = Range<usize>> {
    starts
        .windows(2)
        .map(|span| span[0].index()..span[1].index())
}

/// Whether a run of one byte would have the pattern compared in full at every position.
fn passes_in_a_run(key: &Key) -> bool {
    let byte = Window(key.value.get()).ahead() as u8;
    !key.is(Key::WHOLE | Key::RUN) && key.agrees(Window(u64::from_le_bytes([byte; 8])))
}

/// The byte that the key's gram has three times, if the filter takes another for it, as it does with
/// the two cases of a letter. Any mix of the two passes at every position.
fn tripled(key: &Key) -> Option<u8> {
    let [first, second, third, _] = Window(key.value.get())
        .ahead()
        .to_le_bytes()
        .map(|it| it | CASE_BIT);
    (first & 0x40 != 0 && first == second && second == third).then_some(first)
}

/// Whether the pattern with these grams earns [`Key::IN_ORDER`]: two of its hits cannot lie as
/// close together as two of its grams do.
fn is_in_order(own: &[Anchored<'_>]) -> bool {
    let (bytes, anchors) = (own[0].1.bytes(), own.iter().map(|(_, _, anchor)| *anchor));
    let spread = anchors.clone().max().unwrap_or(0) - anchors.min().unwrap_or(0);
    !(1..=spread).any(|shift| bytes[shift] == bytes[0] && bytes.starts_with(&bytes[shift..]))
}

fn key(&(id, pattern, anchor): &Anchored<'_>, flags: u8) -> Key {
    let bytes = pattern.bytes();
    let (mut mask, mut value) = ([0; 8], [0; 8]);
    let run = !pattern.is_caseless() && bytes.iter().all(|byte| *byte == bytes[0]);
    let slots = Window::BEHIND.saturating_sub(anchor)..8;
    let whole = anchor <= Window::BEHIND && bytes.len() <= slots.len();
    for (slot, byte) in slots.zip(&bytes[anchor.saturating_sub(Window::BEHIND)..]) {
        mask[slot] = pattern.mask(*byte);
        value[slot] = byte & mask[slot];
    }
    Key {
        mask: u64::from_le_bytes(mask).into(),
        value: u64::from_le_bytes(value).into(),
        pattern: id.0.into(),
        len: U16::new(bytes.len() as u16),
        anchor: anchor as u8,
        flags: flags | if whole { Key::WHOLE } else { 0 } | if run { Key::RUN } else { 0 },
    }
}
