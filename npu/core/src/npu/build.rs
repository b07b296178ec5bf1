//! Builds the tables of `fwm-npu`.

use alloc::vec::Vec;

use super::{
    CLASSES, FOLLOWERS, FwmNpu, MAY_OCCUR, OCCURS, OCCURS_TWICE, SETTINGS, SINGLES, STATES,
    Settings, follower_bit,
};
use crate::automaton::build::Tables;
use crate::image::layout::footprint;
use crate::le::U32;
use crate::{BuildError, Compile, ImageWriter, Options, Pattern, PatternId, PatternSet, guard};

/// Enough dense states for nearly every step, and little enough for a chip's SRAM.
const DENSE_BYTES: usize = 3 << 20;

/// The scanner needs the root and its children dense.
const MIN_DENSE_BYTES: usize = 257 * 256 * size_of::<U32>();

const GUARD_DENSE_BYTES: usize = 64 << 10;

impl Compile for FwmNpu<'_> {
    fn write_tables(
        patterns: &PatternSet,
        _: &Options<'_>,
        out: &mut ImageWriter<'_>,
    ) -> Result<(), BuildError> {
        let (singles, longer): (Vec<_>, Vec<_>) = patterns
            .iter()
            .partition(|(_, pattern)| pattern.bytes().len() == 1);
        out.table(FOLLOWERS, &followers(patterns).map(U32::new));
        for (name, table) in SINGLES.into_iter().zip(occurrence_tables(&singles)) {
            out.table(name, &table.map(U32::new));
        }

        // The automaton is linear but for checking the case of what it found by folding.
        let checks_case = out.wants_guard()
            && longer.iter().any(|(_, pattern)| pattern.is_caseless())
            && longer.iter().any(|(_, pattern)| pattern.minds_case());
        let guard = guard::build::Sections::new(patterns, |_| checks_case, GUARD_DENSE_BYTES)?;

        let room = out
            .room()
            .saturating_sub(footprint(256) + footprint(size_of::<Settings>()));
        let mut dense_bytes = DENSE_BYTES;
        let automaton = loop {
            let automaton = Tables::new(longer.clone(), dense_bytes)?;
            let needed = footprint(size_of_val(&automaton.words[..])) + guard.footprint();
            if needed <= room || dense_bytes == MIN_DENSE_BYTES {
                break automaton;
            }
            dense_bytes = MIN_DENSE_BYTES.max(dense_bytes / 2);
        };
        let settings = Settings {
            class_count: U32::new(automaton.class_count as u32),
            first_deep: automaton.first_deep.0.into(),
        };
        out.record(SETTINGS, &settings);
        out.table(CLASSES, &automaton.classes);
        out.table(STATES, &automaton.words);
        guard.write(0, out);
        Ok(())
    }
}

fn followers(patterns: &PatternSet) -> [u32; 256] {
    let mut followers = [0; 256];
    for (_, pattern) in patterns.iter() {
        let bit = pattern
            .bytes()
            .get(1)
            .map_or(MAY_OCCUR, |second| follower_bit(*second));
        pattern
            .spellings(0)
            .for_each(|first| followers[usize::from(first)] |= bit);
    }
    followers
}

fn occurrence_tables(singles: &[(PatternId, Pattern<'_>)]) -> [[u32; 256]; 2] {
    let [mut first, mut second] = [[0; 256]; 2];
    for (id, pattern) in singles {
        for byte in pattern.spellings(0).map(usize::from) {
            if first[byte] == 0 {
                first[byte] = OCCURS | id.0;
            } else {
                first[byte] |= OCCURS_TWICE;
                second[byte] = OCCURS | id.0;
            }
        }
    }
    [first, second]
}
