//! Verifies the positions that passed the filter for long patterns, against the keys of their buckets.

use core::ops::{ControlFlow, Range};

use super::batch::Batch;
use super::filter::Window;
use super::key::{Key, Stored, narrow};
use super::longs::Longs;
use super::runs;
use super::sink::Sink;
use crate::guard::{MAX_ANCHOR, WorkBudget};
use crate::{Hit, PatternId, Probe};

pub struct Verifier<'v, P, S> {
    longs: &'v Longs<'v>,
    batch: &'v Batch<'v>,
    probe: &'v mut P,
    sink: &'v mut S,
    last_run: Range<usize>,
}

impl<'v, P: Probe, S: Sink> Verifier<'v, P, S> {
    #[inline(always)]
    pub fn new(
        longs: &'v Longs<'v>,
        batch: &'v Batch<'v>,
        probe: &'v mut P,
        sink: &'v mut S,
    ) -> Self {
        Self {
            longs,
            batch,
            probe,
            sink,
            last_run: 0..0,
        }
    }

    /// Reports the hits at the positions that passed, and returns the first that would cost too much.
    #[inline(never)]
    pub fn run(
        &mut self,
        keys: &[impl Stored],
        passed: &[u16],
        budget: &mut WorkBudget,
    ) -> ControlFlow<(), Option<u16>> {
        // Copies can stay in registers.
        let (buckets, batch) = (self.longs.buckets, self.batch.clone());
        let bucket_at = |offset: u16| {
            let window = batch.window(offset)?;
            Some((window, keys.get(buckets.of(window)?)?))
        };
        self.probe.read(passed.len());
        for &offset in passed {
            let Some((window, mut bucket)) = bucket_at(offset) else {
                continue;
            };
            let position = batch.position(offset);
            let mut is_covered = false;
            if bucket
                .last()
                .is_some_and(|last| last.key().is(Key::GUARDED | Key::CROWDED))
            {
                let sorted;
                [sorted, bucket] = narrow(bucket, window);
                if budget.covers(position) {
                    is_covered = true;
                } else if self.exhausts(bucket, window, position, budget) {
                    return ControlFlow::Continue(Some(offset));
                }
                self.verify(sorted, window, position)?;
            }
            if bucket
                .first()
                .is_some_and(|first| first.key().is(Key::BY_RUN))
            {
                let by_run;
                (by_run, bucket) = until(bucket, |key| !key.is(Key::BY_RUN));
                if window.starts_a_triple() {
                    self.report_run(by_run, position)?;
                }
            }
            if is_covered {
                (bucket, _) = until(bucket, |key| key.is(Key::GUARDED));
            }
            self.verify(bucket, window, position)?;
        }
        ControlFlow::Continue(None)
    }

    /// Charges `budget` with what verifying a bucket could cost, if it has guarded keys, and says
    /// whether that exhausts it.
    #[inline(never)]
    fn exhausts(
        &self,
        bucket: &[impl Stored],
        window: Window,
        position: usize,
        budget: &mut WorkBudget,
    ) -> bool {
        let keys = bucket.iter().rev().map(Stored::key);
        let mut guarded = keys.take_while(|key| key.is(Key::GUARDED)).peekable();
        let mut charge = |work: usize| budget.is_exhausted_by(work, position);
        guarded.peek().is_some()
            && (charge(LOOKUP + bucket.len())
                || (guarded.filter(|key| key.agrees(window) && self.sink.wants(key.id())))
                    .any(|key| charge(comparison_cost(self.longs.patterns().len_of(key.id())))))
    }

    #[inline(always)]
    fn verify(&mut self, keys: &[impl Stored], window: Window, position: usize) -> ControlFlow<()> {
        self.probe.read(keys.len());
        for stored in keys {
            self.probe.verify(stored.key().id());
            if stored.key().agrees(window) {
                self.report(stored, position)?;
            }
        }
        ControlFlow::Continue(())
    }

    #[inline(never)]
    fn report_run(&mut self, keys: &[impl Stored], position: usize) -> ControlFlow<()> {
        let (text, stride) = (self.batch.text, self.longs.prefilter.stride());
        match runs::first_seen_at(text, position, stride) {
            Some(run) => runs::report(
                keys,
                stride,
                text,
                run,
                self.longs.patterns(),
                self.probe,
                self.sink,
            ),
            None => ControlFlow::Continue(()),
        }
    }

    /// Reports the hits of a key that agrees with the window at `position`.
    #[inline(never)]
    fn report(&mut self, stored: &impl Stored, position: usize) -> ControlFlow<()> {
        let (key, text, patterns) = (stored.key(), self.batch.text, self.longs.patterns());
        let (pattern, start) = (key.id(), position.checked_sub(key.anchor.into()));
        let Some(start) = start.filter(|_| self.sink.wants(pattern)) else {
            return ControlFlow::Continue(());
        };
        if S::FIRST_ONLY && !key.is(Key::IN_ORDER) {
            self.look_back(pattern, start)?;
        }
        let end = start + key.len.index();
        if key.is(Key::WHOLE) && end <= text.len() {
            return self.sink.hit(Hit {
                start,
                pattern,
                end,
            });
        }
        if key.is(Key::RUN) && end <= text.len() {
            let run = self.run_around(position);
            return match run.start <= start && end <= run.end {
                true => self.sink.hit(Hit {
                    start,
                    pattern,
                    end,
                }),
                false => ControlFlow::Continue(()),
            };
        }
        self.sink.compare(pattern, text, start, patterns)
    }

    /// The run in which `position` lies, as far as a hit whose gram is in this batch can reach.
    ///
    /// It is for runs that are not dropped, whose positions all come here, and so is remembered.
    fn run_around(&mut self, position: usize) -> Range<usize> {
        if !self.last_run.contains(&position) {
            let reach = self.batch.positions.end + self.longs.patterns().longest();
            let text = self.batch.text.get(..reach).unwrap_or(self.batch.text);
            self.last_run = runs::around(text, position, MAX_ANCHOR);
        }
        self.last_run.clone()
    }

    /// If the pattern occurs at `start`, reports an earlier hit whose gram is still to come.
    #[inline(never)]
    fn look_back(&mut self, id: PatternId, start: usize) -> ControlFlow<()> {
        let (text, patterns) = (self.batch.text, self.longs.patterns());
        let is_at = |at: &usize| patterns.get(id).is_some_and(|it| it.is_at(text, *at));
        let mut before = start.saturating_sub(patterns.len_of(id).min(MAX_ANCHOR))..start;
        match is_at(&start).then(|| before.find(is_at)) {
            Some(Some(earlier)) => self.sink.compare(id, text, earlier, patterns),
            _ => ControlFlow::Continue(()),
        }
    }
}

/// The keys before the first that `ends` accepts, and the rest.
#[inline(always)]
fn until<K: Stored>(keys: &[K], ends: impl Fn(Key) -> bool) -> (&[K], &[K]) {
    let count = keys.iter().position(|it| ends(it.key()));
    count
        .and_then(|count| keys.split_at_checked(count))
        .unwrap_or((keys, &[]))
}

/// The work of getting to a bucket, or to a pattern's bytes, in comparisons of a word.
const LOOKUP: usize = 8;

/// The most work that comparing a pattern of `len` bytes takes.
pub const fn comparison_cost(len: usize) -> usize {
    LOOKUP + len / 8
}
