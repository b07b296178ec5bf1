//! Decides which runs the scanner may drop.

use super::anchors::{Anchored, is_at_edge};
use crate::wide::runs::{InsideRuns, run_len};
use crate::wide::verify::comparison_cost;

/// The most patterns that may be tried at each run of one byte.
const MOST_PATTERNS: usize = 48;

/// The most work that they may cost for each byte of text, in comparisons of a word. The guard cannot
/// take them over.
const MOST_WORK: usize = 8;

/// The runs that can be dropped with these grams. There are none if crafted runs could make that
/// costly: they are then left to the filter and the guard.
pub fn droppable(anchored: &[Anchored<'_>], stride: usize) -> Option<InsideRuns> {
    /// Work is counted in these fractions of a comparison.
    const PARTS: usize = 1 << 10;
    let (runs, mut costs) = (InsideRuns::for_longs(stride), [(0, 0); 256]);
    let has_dropped_key = |own: &&[Anchored<'_>]| own.iter().any(|it| is_dropped(it, runs));
    for own in anchored.chunks(stride).filter(has_dropped_key) {
        let bytes = own[0].1.bytes();
        let (patterns, work) = &mut costs[usize::from(bytes[0])];
        *patterns += 1;
        // Unless it is all run, it is compared once for each run that is as long as its own.
        if run_len(bytes) < bytes.len() {
            *work += PARTS * comparison_cost(bytes.len()) / run_len(bytes);
        }
    }
    let is_cheap = |&(patterns, work)| patterns <= MOST_PATTERNS && work <= PARTS * MOST_WORK;
    costs.iter().all(is_cheap).then_some(runs)
}

/// Whether the gram may lie at a position that is dropped.
pub fn is_dropped(&(_, pattern, anchor): &Anchored<'_>, runs: InsideRuns) -> bool {
    !is_at_edge(pattern, anchor, runs.stride.into()) && runs.applies_to(pattern.bytes()[anchor])
}
