//! Builds the tables of `fwm-wide`.

mod anchors;
mod filters;
mod keys;
mod longs;
mod runs;
mod shape;
mod shorts;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::filter::GRAM;
use super::singles::{SINGLES, Singles};
use super::{FwmWide, resume};
use crate::le::U32;
use crate::{BuildError, Compile, ImageWriter, Options, Pattern, PatternId, PatternSet};
use shape::Shape;

/// Patterns of one class of lengths.
type Group<'a> = Vec<(PatternId, Pattern<'a>)>;

impl Compile for FwmWide<'_> {
    fn write_tables(
        patterns: &PatternSet,
        options: &Options<'_>,
        out: &mut ImageWriter<'_>,
    ) -> Result<(), BuildError> {
        let group = |lens: RangeInclusive<usize>| -> Group<'_> {
            patterns
                .iter()
                .filter(|(_, pattern)| lens.contains(&pattern.bytes().len()))
                .collect()
        };
        let (shorts, mut longs) = (group(2..=GRAM), group(GRAM + 1..=usize::MAX));
        // The shortest patterns have the fewest grams to choose from, so they choose first.
        longs.sort_by_key(|(_, pattern)| pattern.bytes().len());

        out.record(resume::SECTION, &U32::new(resume::HISTORY as u32));
        out.table(SINGLES, &Singles::tables(&group(1..=1)));
        // Under a budget, long patterns have the greater need of room.
        let for_longs = Shape::of_longs(&longs, usize::MAX).footprint();
        shorts::write(&shorts, out.room().saturating_sub(for_longs), out)?;
        longs::write(patterns, &longs, options.training, out)
    }
}
