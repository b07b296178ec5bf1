//! Builds the tables of `fwm-wide`.

mod anchors;
mod filters;
mod keys;
mod shape;

use alloc::vec;
use alloc::vec::Vec;

use super::FwmWide;
use super::grams::{ANCHORS, BUCKETS, FILTER, KEYS, NIBBLES, SETTINGS, Settings, UNGUARDED_FILTER};
use super::shorts::PAIRS;
use super::sieve::GRAM;
use super::singles::{SINGLES, Singles};
use crate::guard::build::Sections;
use crate::image::layout::footprint;
use crate::{BuildError, Compile, ImageWriter, Options, PatternSet, Role, occurrence};
use anchors::Anchored;
use keys::Buckets;
use shape::Shape;

const GUARD_DENSE_STATES: usize = 256;

impl Compile for FwmWide<'_> {
    fn write_tables(
        patterns: &PatternSet,
        options: &Options<'_>,
        out: &mut ImageWriter<'_>,
    ) -> Result<(), BuildError> {
        let with_len = |lens: core::ops::RangeInclusive<usize>| -> Vec<_> {
            patterns
                .iter()
                .filter(|(_, pattern)| lens.contains(&pattern.bytes().len()))
                .collect()
        };
        let (short, mut long) = (with_len(2..=GRAM), with_len(GRAM + 1..=usize::MAX));
        out.table(SINGLES, &Singles::tables(&with_len(1..=1)));
        out.table(
            PAIRS,
            (!short.is_empty())
                .then(|| filters::pairs(&short))
                .as_slice(),
        );
        occurrence::write(&short, out)?;

        // The shortest patterns have the fewest grams to choose from.
        long.sort_by_key(|(_, pattern)| pattern.bytes().len());
        let shape = Shape::fitting(&short, &long, out.room());
        let anchored = anchors::choose(&long, shape.stride, options.training);
        let mut buckets = Buckets::new(&anchored, shape);
        let mut filter = filters::of_shorts(&short, shape);
        write_guard(patterns, &anchored, &mut buckets, &filter, shape, out)?;
        filters::add_keys(&mut filter, buckets.keys.iter(), shape);

        let stride = if short.is_empty() && long.is_empty() {
            0
        } else {
            shape.stride as u32
        };
        out.record(
            SETTINGS,
            &Settings {
                stride: stride.into(),
                fold: shape.fold.into(),
            },
        );
        out.table(
            NIBBLES,
            shape
                .nibbles
                .then(|| filters::nibbles(&short, &anchored))
                .as_slice(),
        );
        out.table(FILTER, &filter);
        out.table(BUCKETS, &buckets.starts);
        out.table(KEYS, &buckets.keys);
        Ok(())
    }
}

/// Adds the guard and marks its patterns' keys, if any can be made costly and there is room.
fn write_guard(
    patterns: &PatternSet,
    anchored: &[Anchored<'_>],
    buckets: &mut Buckets,
    filter_of_shorts: &[crate::le::U32],
    shape: Shape,
    out: &mut ImageWriter<'_>,
) -> Result<(), BuildError> {
    if !out.wants_guard() {
        return Ok(());
    }
    let costly = buckets.costly(patterns);
    if !costly.contains(&true) {
        return Ok(());
    }
    let mut anchors = vec![[0_u8; 4]; patterns.len()];
    for (id, _, anchor) in anchored {
        anchors[id.index()][anchor % shape.stride] = *anchor as u8;
    }
    let mut filter = filter_of_shorts.to_vec();
    let unguarded = buckets
        .keys
        .iter()
        .filter(|key| !costly[key.pattern.index()]);
    filters::add_keys(&mut filter, unguarded, shape);

    let beside = shape.footprint()
        + footprint(size_of_val(&anchors[..]))
        + footprint(size_of_val(&filter[..]));
    if Sections::new(patterns, |id| costly[id.index()], GUARD_DENSE_STATES)?.write(beside, out) {
        out.section(ANCHORS, Role::Guard, &anchors);
        out.section(UNGUARDED_FILTER, Role::Guard, &filter);
        buckets.mark_guarded(&costly);
    }
    Ok(())
}
