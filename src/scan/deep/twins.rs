//! Tells a new hit from a *twin*: the same bytes in the same place, found again by another way of decoding.
//!
//! A flag in a line that also has `%20` is found on the wire, and again in the decoded line. So is one in a
//! chunk of a body, or in a block that gzip has stored as it is.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Found;

/// Who found a hit: the text itself, or one of the buffers that are decoded from it.
pub type Finder = u64;

/// The text itself.
pub const OWN: Finder = 0;

/// The fewest places that are worth a search for old ones to forget.
const CROWD: usize = 32;

/// The most finders that are remembered for one place. Fewer buffers than this are open at once.
const MOST_FINDERS: usize = 16;

/// The hits with one fingerprint in one place. After compression a place is rough, and may have many.
#[derive(Default)]
struct Seen {
    hits: u64,
    /// How many of them each finder has given. Any more that it gives are new.
    finders: Vec<(Finder, u64)>,
}

impl Seen {
    /// Puts one of the hits down to `finder`, unless it has given them all.
    fn claim(&mut self, finder: Finder) -> bool {
        if let Some((_, given)) = self.finders.iter_mut().find(|it| it.0 == finder) {
            let is_left = *given < self.hits;
            *given += u64::from(is_left);
            return is_left;
        }
        if self.finders.len() == MOST_FINDERS {
            self.finders.remove(0);
        }
        self.finders.push((finder, 1));
        true
    }
}

/// The latest hits in one text.
#[derive(Default)]
pub struct Twins {
    /// By fingerprint, end and start.
    seen: BTreeMap<(u64, u64, u64), Seen>,
    /// The furthest end of a hit that a decoded buffer gave first.
    decoded_end: u64,
    /// How many places were left when old ones were last forgotten.
    kept: usize,
}

impl Twins {
    /// Notes a hit, and says whether it is no twin.
    pub fn is_first(&mut self, found: &Found, finder: Finder) -> bool {
        let (fingerprint, span) = (found.fingerprint, &found.span);
        if finder != OWN || span.start < self.decoded_end {
            let ending_later = (fingerprint, span.start + 1, 0)..=(fingerprint, u64::MAX, u64::MAX);
            let candidates = self.seen.range_mut(ending_later);
            let mut overlapping = candidates.take_while(|((.., start), _)| *start < span.end);
            if overlapping.any(|(&(_, end, start), seen)| {
                is_same_place(span, &(start..end)) && seen.claim(finder)
            }) {
                return false;
            }
        }
        if finder != OWN {
            self.decoded_end = self.decoded_end.max(span.end);
        }
        let seen = (self.seen.entry((fingerprint, span.end, span.start))).or_default();
        seen.hits += 1;
        seen.claim(finder)
    }

    #[inline]
    pub fn is_crowded(&self) -> bool {
        self.seen.len() > CROWD + 2 * self.kept
    }

    pub fn forget_before(&mut self, offset: u64) {
        self.seen.retain(|&(_, end, _), _| end > offset);
        self.kept = self.seen.len();
    }

    /// An estimate that allows for half-empty tree nodes, and a few finders.
    pub fn heap_bytes(&self) -> usize {
        self.seen.len()
            * (2 * size_of::<((u64, u64, u64), Seen)>() + 4 * size_of::<(Finder, u64)>())
    }
}

/// Whether two spans share at least half of the shorter. UTF-16 read in the other byte order is off by one.
fn is_same_place(a: &Range<u64>, b: &Range<u64>) -> bool {
    let shared = a.end.min(b.end).saturating_sub(a.start.max(b.start));
    2 * shared >= (a.end - a.start).min(b.end - b.start)
}
