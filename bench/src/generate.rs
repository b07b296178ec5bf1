//! Seeded inputs.

use std::ops::RangeInclusive;

use fastrand::Rng;
use fwm_core::{Pattern, PatternSet};

/// The set of these patterns, which are neither empty nor too long.
pub fn set_of<'a>(patterns: impl IntoIterator<Item = Pattern<'a>>) -> PatternSet {
    let mut set = PatternSet::new();
    for pattern in patterns {
        set.add(pattern).expect("a generated pattern is valid");
    }
    set
}

/// `count` patterns of uniform bytes, with uniform lengths.
pub fn uniform_patterns(count: usize, lengths: RangeInclusive<usize>) -> PatternSet {
    let mut rng = Rng::with_seed(1);
    let texts: Vec<Vec<u8>> = (0..count)
        .map(|_| {
            (0..rng.usize(lengths.clone()))
                .map(|_| rng.u8(..))
                .collect()
        })
        .collect();
    set_of(texts.iter().map(|text| Pattern::exact(text)))
}
