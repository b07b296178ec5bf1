//! Builds the tables for patterns of four bytes or more, with their guard.

use alloc::vec;
use alloc::vec::Vec;

use super::keys::Buckets;
use super::runs::droppable;
use super::shape::Shape;
use super::{Group, anchors, filters};
use crate::guard::build::{Sections, is_worth_building};
use crate::image::layout::footprint;
use crate::le::U32;
use crate::wide::key::{KEYS, SLIM_KEYS, SlimKey};
use crate::wide::longs::{ANCHORS, BUCKETS, FILTER, FOLD, UNGUARDED_FILTER};
use crate::wide::resume::{HISTORY, LONGEST};
use crate::wide::runs::{self, InsideRuns};
use crate::{BuildError, ImageWriter, PatternId, PatternSet, Role};

/// The guard's states that take 1 KiB each, unless room is so tight that keys are slim.
const GUARD_DENSE_STATES: usize = 256;

/// The most that those of both automata take.
const DENSE_BYTES: usize = 2 * (GUARD_DENSE_STATES << 10);

/// Adds the tables for `longs`, which are sorted by length.
pub fn write(
    patterns: &PatternSet,
    longs: &Group<'_>,
    training: &[&[u8]],
    out: &mut ImageWriter<'_>,
) -> Result<(), BuildError> {
    if longs.is_empty() {
        return Ok(());
    }
    let (room, mut shape) = (out.room(), Shape::of_longs(longs, out.room()));
    let fastest = Tables::new(patterns, longs, training, shape, out)?;
    // Slower tables are better than no guard, if there is hope that it will fit beside them.
    let may_fit =
        |guard: &GuardTables| guard.automata.footprint() < room.saturating_add(DENSE_BYTES);
    if fastest.footprint() > room && fastest.guard.as_ref().is_some_and(may_fit) {
        while let smaller = Shape::of_longs(longs, shape.footprint() - 1)
            && smaller.footprint() < shape.footprint()
        {
            shape = smaller;
            let tables = Tables::new(patterns, longs, training, shape, out)?;
            if tables.footprint() <= room {
                tables.write(out);
                return Ok(());
            }
        }
    }
    fastest.write(out);
    Ok(())
}

struct Tables {
    shape: Shape,
    runs: Option<InsideRuns>,
    buckets: Buckets,
    /// There is one if any pattern can be made costly.
    guard: Option<GuardTables>,
}

struct GuardTables {
    /// Says of each pattern whether it is in the automata.
    guarded: Vec<bool>,
    automata: Sections,
    anchors: Vec<[u8; 4]>,
    /// The filter for the other patterns, if there are any.
    filter: Option<Vec<U32>>,
}

impl Tables {
    fn new(
        patterns: &PatternSet,
        longs: &Group<'_>,
        training: &[&[u8]],
        shape: Shape,
        out: &mut ImageWriter<'_>,
    ) -> Result<Self, BuildError> {
        let anchored = anchors::choose(longs, shape.stride, training);
        let runs = droppable(&anchored, shape.stride);
        let buckets = Buckets::new(&anchored, shape, runs);
        let mut guard = None;
        if out.wants_guard()
            && let guarded = buckets.costly(patterns)
            && guarded.contains(&true)
            && is_worth_building(patterns, |id| guarded[id.index()], out)
        {
            let mut anchors = vec![[0_u8; 4]; patterns.len()];
            for (id, _, anchor) in anchored {
                anchors[id.index()][anchor % shape.stride] = anchor as u8;
            }
            let mut others = buckets.keys.clone();
            others.retain(|key| !guarded[key.pattern.index()]);
            let longest = longs.last().map_or(0, |(_, it)| it.bytes().len());
            let history = (longest <= LONGEST).then_some(HISTORY);
            let is_guarded = |id: PatternId| guarded[id.index()];
            let dense = if shape.is_slim { 0 } else { GUARD_DENSE_STATES };
            guard = Some(GuardTables {
                automata: Sections::new(patterns, is_guarded, dense, history)?,
                anchors,
                filter: (!others.is_empty()).then(|| filters::of_keys(&others, shape)),
                guarded,
            });
        }
        Ok(Self {
            shape,
            runs,
            buckets,
            guard,
        })
    }

    fn footprint(&self) -> usize {
        let guard = self.guard.as_ref().map_or(0, GuardTables::footprint);
        self.shape.footprint() + guard
    }

    fn write(mut self, out: &mut ImageWriter<'_>) {
        let all = self.footprint();
        if let Some(guard) = self.guard
            && guard.automata.write(all - guard.automata.footprint(), out)
        {
            out.section(ANCHORS, Role::Guard, &guard.anchors);
            if let Some(filter) = &guard.filter {
                out.section(UNGUARDED_FILTER, Role::Guard, filter);
            }
            self.buckets.mark_guarded(&guard.guarded);
        }
        out.record(runs::SECTION, &self.runs.map_or(0, |_| runs::ALLOWED));
        let Buckets { starts, keys, .. } = &self.buckets;
        out.table(FILTER, &filters::of_keys(keys, self.shape));
        out.record(FOLD, &U32::new(self.shape.fold));
        out.table(BUCKETS, starts);
        match self.shape.is_slim {
            true => out.table(SLIM_KEYS, &Vec::from_iter(keys.iter().map(SlimKey::of))),
            false => out.table(KEYS, keys),
        }
    }
}

impl GuardTables {
    fn footprint(&self) -> usize {
        let filter = self.filter.as_deref().map(size_of_val);
        self.automata.footprint()
            + footprint(size_of_val(&*self.anchors))
            + filter.map_or(0, footprint)
    }
}
