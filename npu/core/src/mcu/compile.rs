//! Builds `fwm-mcu` with a heap: to a budget, and with the guard if there is room.

use alloc::vec;
use alloc::vec::Vec;

use super::build::{Chains, ample_buckets, widths};
use super::{BUCKETS, FwmMcu, GUARDED, LINKS, WIDTHS};
use crate::guard::build::{Sections, is_worth_building, repetitive};
use crate::image::layout::{SECTION_ALIGN, footprint};
use crate::le::U32;
use crate::{BuildError, Compile, ImageWriter, Options, PatternId, PatternSet};

/// With fewer buckets than one for this many patterns, a scan is little better than naive.
const MAX_LOAD: usize = 4;

impl Compile for FwmMcu<'_> {
    fn write_tables(
        patterns: &PatternSet,
        _: &Options<'_>,
        out: &mut ImageWriter<'_>,
    ) -> Result<(), BuildError> {
        out.record(WIDTHS, &widths(patterns.iter()));
        let words = |count: usize| footprint(count * size_of::<U32>());
        let room = out.room().saturating_sub(words(patterns.len()));
        let fitting =
            room.saturating_sub(words(0)) / SECTION_ALIGN * (SECTION_ALIGN / size_of::<U32>());
        let count = fitting.clamp(patterns.len() / MAX_LOAD + 1, ample_buckets(patterns.len()));

        let repetitive = repetitive::<16>(patterns);
        let (mut buckets, mut links) = link(patterns, count, |id, crowded| {
            crowded || repetitive[id.index()]
        });
        let guarded = |id: PatternId| links[id.index()].get() & GUARDED != 0;
        let beside = words(count) + words(patterns.len());
        if !is_worth_building(patterns, guarded, out)
            || !Sections::new(patterns, guarded, 0, None)?.write(beside, out)
        {
            (buckets, links) = link(patterns, count, |_, _| false);
        }
        out.table(BUCKETS, &buckets);
        out.table(LINKS, &links);
        Ok(())
    }
}

/// The buckets and the links. `guarded` is told whether the pattern joins a crowd.
fn link(
    patterns: &PatternSet,
    buckets: usize,
    guarded: impl Fn(PatternId, bool) -> bool,
) -> (Vec<U32>, Vec<U32>) {
    let [mut buckets, mut links] = [buckets, patterns.len()].map(|len| vec![U32::new(0); len]);
    let mut chains = Chains {
        buckets: &mut buckets,
        links: &mut links,
    };
    for (id, pattern) in patterns.iter() {
        chains.insert(id, pattern, |crowded| guarded(id, crowded));
    }
    (buckets, links)
}
