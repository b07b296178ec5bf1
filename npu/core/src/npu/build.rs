//! Builds the tables of `fwm-npu`.

use alloc::vec::Vec;

use super::{
    CLASSES, FIRST_DEEP, FOLLOWERS, FwmNpu, HAS_TWIN, MAY_OCCUR, NO_PATTERN, PAIRS, SINGLES,
    STATES, TWINS, follower_bit,
};
use crate::automaton::build::{Dense, Tables};
use crate::automaton::{Automaton, State};
use crate::guard::build::Sections;
use crate::image::layout::footprint;
use crate::le::U32;
use crate::{BuildError, Compile, ImageWriter, Options, Pattern, PatternId, PatternSet, Plain};

/// The most dense states, at 1 KiB each: enough for nearly every step, and few enough for a chip's SRAM.
const DENSE_STATES: usize = 3072;

const GUARD_DENSE_STATES: usize = 64;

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
        for (name, table) in [SINGLES, TWINS]
            .into_iter()
            .zip(occurrence_tables(&singles))
        {
            out.table(name, &table.map(U32::new));
        }

        // The automaton is linear, but for checking the case of what it found by folding.
        let checks_case = out.wants_guard()
            && longer.iter().any(|(_, pattern)| pattern.is_caseless())
            && longer.iter().any(|(_, pattern)| pattern.minds_case());
        let guard = Sections::new(patterns, |_| checks_case, GUARD_DENSE_STATES, None)?;

        let fixed = [size_of::<[[U32; 256]; 256]>(), size_of::<U32>(), 256];
        let beside = guard.footprint() + fixed.map(footprint).iter().sum::<usize>();
        let mut dense = DENSE_STATES;
        let tables = loop {
            let tables = Tables::new(
                longer.clone(),
                Dense {
                    states: dense,
                    depth: u16::MAX,
                },
            )?;
            if footprint(size_of_val(&tables.words[..])) + beside <= out.room() || dense == 0 {
                break tables;
            }
            dense /= 4;
        };
        out.table(PAIRS, &pairs(tables.automaton()));
        out.record(FIRST_DEEP, &U32::new(tables.first_deep.0));
        out.table(CLASSES, &tables.classes);
        out.table(STATES, &tables.words);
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
    let [mut first, mut twins] = [[NO_PATTERN; 256]; 2];
    for (id, pattern) in singles {
        for byte in pattern.spellings(0).map(usize::from) {
            if first[byte] == NO_PATTERN {
                first[byte] = id.0;
            } else {
                first[byte] |= HAS_TWIN;
                twins[byte] = id.0;
            }
        }
    }
    [first, twins]
}

fn pairs(automaton: Automaton<'_>) -> Vec<U32> {
    let step = |state: State, byte: u8| automaton.step(state, byte, &mut Plain);
    let after = |[first, second]: [u8; 2]| step(step(State::ROOT, first), second);
    (0..=u16::MAX)
        .map(|pair| after(pair.to_be_bytes()).0.into())
        .collect()
}
