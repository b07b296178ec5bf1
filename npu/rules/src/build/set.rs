//! Sets of addresses or ports.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

/// A set of [addresses](crate::address_number) or ports, as the sorted points at which membership
/// changes: from out to in, and back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Set(pub(super) Vec<u128>);

/// Everything.
impl Default for Set {
    fn default() -> Self {
        Self(alloc::vec![0])
    }
}

/// The union of some ranges.
impl FromIterator<RangeInclusive<u128>> for Set {
    fn from_iter<I: IntoIterator<Item = RangeInclusive<u128>>>(ranges: I) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|it| !it.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| *range.start());
        let mut points = Vec::with_capacity(2 * ranges.len());
        for range in ranges {
            let mut last = *range.end();
            match points.pop_if(|end: &mut u128| *end >= *range.start()) {
                Some(end) => last = last.max(end - 1),
                None => points.push(*range.start()),
            }
            let Some(end) = last.checked_add(1) else {
                break;
            };
            points.push(end);
        }
        Self(points)
    }
}

impl Set {
    /// The set that an image stores as these points, of numbers up to `last`. With none, it is no set.
    pub(crate) fn stored_as<const N: usize>(points: &[[u8; N]], last: u128) -> Option<Self> {
        let value = |bytes: &[u8; N]| bytes.iter().fold(0, |all, it| all << 8 | u128::from(*it));
        let ranges = points.chunks(2).filter_map(|range| {
            let end = range
                .get(1)
                .map_or(Some(last), |it| value(it).checked_sub(1));
            Some(value(&range[0])..=end?)
        });
        (!points.is_empty()).then(|| ranges.collect())
    }

    /// Its ranges, in order.
    pub fn ranges(&self) -> impl Iterator<Item = RangeInclusive<u128>> {
        (self.0.chunks(2)).map(|range| range[0]..=range.get(1).map_or(u128::MAX, |end| end - 1))
    }

    /// Whether it holds `number`.
    pub fn contains(&self, number: u128) -> bool {
        self.0.partition_point(|point| *point <= number) % 2 == 1
    }

    /// Whether it holds every number.
    pub fn is_everything(&self) -> bool {
        self.0 == [0]
    }

    /// All that it does not hold.
    #[must_use]
    pub fn complement(&self) -> Self {
        match self.0.split_first() {
            Some((0, rest)) => Self(rest.into()),
            _ => Self([&[0], &self.0[..]].concat()),
        }
    }

    /// All that it holds and `other` does not.
    #[must_use]
    pub fn without(&self, other: &Self) -> Self {
        Self::from_iter(self.complement().ranges().chain(other.ranges())).complement()
    }

    /// How many numbers it holds, or nearly that for one that holds all.
    pub fn size(&self) -> u128 {
        (self.ranges()).fold(0, |sum, it| {
            (it.end() - it.start())
                .saturating_add(sum)
                .saturating_add(1)
        })
    }
}
