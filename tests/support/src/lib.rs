//! What the tests of several crates share: the naive search, seeds, skips and crafted packets.

#[allow(missing_docs, reason = "each is named for the header that it builds")]
pub mod craft;
pub mod encapsulations;
pub mod encode;

use std::collections::HashSet;
use std::io::{Write, stderr};
use std::path::PathBuf;

use fwm_core::{Hit, PatternSet};
use proptest::test_runner::{Config, RngSeed};

/// Every hit, in order, found by trying every pattern at every position. All matchers must equal it.
pub fn naive(set: &PatternSet, text: &[u8]) -> Vec<Hit> {
    let mut hits = Vec::new();
    for start in 0..text.len() {
        for (id, pattern) in set.iter() {
            let end = start + pattern.bytes().len();
            if text
                .get(start..end)
                .is_some_and(|found| pattern.matches(found))
            {
                hits.push(Hit {
                    start,
                    pattern: id,
                    end,
                });
            }
        }
    }
    hits
}

/// Of hits that are in order, each pattern's first.
pub fn firsts(hits: &[Hit]) -> Vec<Hit> {
    let mut seen = HashSet::new();
    let new = hits.iter().filter(|hit| seen.insert(hit.pattern));
    new.copied().collect()
}

/// Settings for a property test that always tries the same `cases`.
/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` ask for a longer run, or another.
pub fn seeded(cases: u32) -> Config {
    let mut config = Config::default();
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if std::env::var_os("PROPTEST_RNG_SEED").is_none() {
        config.rng_seed = RngSeed::Fixed(2004);
    }
    config.failure_persistence = None;
    config
}

/// Says that a test could not run. CI fails if any test says this.
pub fn skip(test: &str, why: &str) {
    // The test harness would hide `eprintln!`.
    writeln!(stderr(), "SKIPPED: {test}: {why}").expect("stderr is open");
}

/// The folder of the public corpus. Without one, it says that `test` was skipped.
pub fn corpus(test: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("FWM_CORPUS").map(PathBuf::from);
    if folder.is_none() {
        skip(test, "FWM_CORPUS is not set");
    }
    folder
}
