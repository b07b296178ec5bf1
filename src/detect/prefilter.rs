//! One pass over a buffer, which finds the fast patterns of one or more of the image's prefilters.

use std::ops::ControlFlow;

use fwm_core::{ImageBuf, Matcher, Options, Pattern, PatternSet, Seen};
use fwm_rivals::{Algorithm, Scanner};
use fwm_rules::{Prefilter, RuleId};

self_cell::self_cell!(
    /// A scanner, with the image that it borrows.
    struct OwnedScanner {
        owner: ImageBuf,
        #[covariant]
        dependent: Scanner,
    }
);

/// A matcher for some fast patterns, and the rules that each stands for.
pub(super) struct JointPrefilter {
    /// `None` if the algorithm cannot hold the patterns. Then all the rules are candidates.
    scanner: Option<OwnedScanner>,
    /// The rules of the first pattern, then those of the second, and so on.
    rules: Vec<RuleId>,
    /// Where each pattern's rules begin, and last where they all end.
    starts: Vec<u32>,
    /// The length of the shortest pattern.
    shortest: usize,
    pairs: BytePairs,
}

impl JointPrefilter {
    /// Joins `parts`. With no `algorithm`, it takes the fastest.
    pub fn new(parts: &[Prefilter<'_, '_>], algorithm: Option<Algorithm>) -> Self {
        let (mut set, mut pairs, mut entries) = (PatternSet::new(), BytePairs::new(), Vec::new());
        let (mut shortest, mut has_all) = (usize::MAX, true);
        for (pattern, rules) in parts.iter().flat_map(Prefilter::entries) {
            let id = set.add(pattern).inspect_err(|_| has_all = false);
            let index = id.map_or(0, |id| id.index());
            entries.extend(rules.map(|rule| (index, rule)));
            shortest = shortest.min(pattern.bytes().len());
            pairs.add(pattern);
        }
        entries.sort_unstable();
        let start_of = |index: usize| entries.partition_point(|it| it.0 < index) as u32;
        Self {
            scanner: has_all.then(|| compile(&set, algorithm)).flatten(),
            rules: entries.iter().map(|(_, rule)| *rule).collect(),
            starts: (0..=set.len()).map(start_of).collect(),
            shortest,
            pairs,
        }
    }

    pub fn has_scanner(&self) -> bool {
        self.scanner.is_some()
    }

    /// Whether a pattern may lie across the point between these two bytes.
    #[inline]
    pub fn may_straddle(&self, pair: [u8; 2]) -> bool {
        self.pairs.contains(pair)
    }

    /// Adds the rules whose patterns occur in `text` to `candidates`. `seen` is empty before and after.
    #[inline]
    pub fn find(&self, text: &[u8], seen: &mut Seen<Vec<u8>>, candidates: &mut Vec<RuleId>) {
        if text.len() < self.shortest {
            return;
        }
        let Some(scanner) = &self.scanner else {
            return candidates.extend(&self.rules);
        };
        let _ = scanner.borrow_dependent().scan_first(text, seen, |hit| {
            let [start, end] = [0, 1].map(|next| self.starts[hit.pattern.index() + next] as usize);
            candidates.extend(&self.rules[start..end]);
            ControlFlow::Continue(())
        });
        seen.clear();
    }
}

fn compile(set: &PatternSet, algorithm: Option<Algorithm>) -> Option<OwnedScanner> {
    let mut options = Options::default();
    options.strip = true;
    let image = match algorithm {
        Some(algorithm) => algorithm.compile(set, &options),
        None => fwm_core::compile(set, &options),
    };
    OwnedScanner::try_new(image.ok()?, |image| Scanner::load(&image.image())).ok()
}

/// The pairs of bytes that are neighbours in some pattern, as a bit for each.
struct BytePairs(Box<[u8; 1 << 13]>);

impl BytePairs {
    fn new() -> Self {
        Self(Box::new([0; _]))
    }

    fn add(&mut self, pattern: Pattern<'_>) {
        let cases = |byte: u8| match pattern.is_caseless() {
            true => [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()],
            false => [byte; 2],
        };
        for pair in pattern.bytes().windows(2) {
            for first in cases(pair[0]) {
                for second in cases(pair[1]) {
                    let number = usize::from(u16::from_le_bytes([first, second]));
                    self.0[number / 8] |= 1 << (number % 8);
                }
            }
        }
    }

    #[inline]
    fn contains(&self, pair: [u8; 2]) -> bool {
        let number = usize::from(u16::from_le_bytes(pair));
        self.0[number / 8] >> (number % 8) & 1 != 0
    }
}
