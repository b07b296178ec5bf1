//! Says which records of a table belong to each bucket.

use core::ops::Range;

use fwm_core::le::U32;
use fwm_core::{Image, ImageError, Probe};

/// An entry's low bits count its bucket's records up to this. A fuller one ends where the next starts.
const MANY: usize = 15;
const COUNT_BITS: u32 = 4;

/// The most records that buckets can hold: 16 for each pattern that a set can have.
#[cfg(feature = "alloc")]
pub const MAX_RECORDS: usize = (u32::MAX >> COUNT_BITS) as usize;

/// Where each bucket starts, and where the last ends. Most lookups take one read.
#[derive(Clone, Copy)]
pub struct Buckets<'a>(&'a [U32]);

impl<'a> Buckets<'a> {
    pub fn load(image: &Image<'a>, name: &'static str) -> Result<Self, ImageError> {
        image.table(name).map(Self)
    }

    pub fn count(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    /// The indices of the bucket's records. A forged image may give any.
    #[inline(always)]
    pub fn span(&self, bucket: usize, probe: &mut impl Probe) -> Range<usize> {
        let mut entry = |bucket: usize| {
            probe.read(1);
            self.0.get(bucket).map_or(0, |entry| entry.index())
        };
        let own = entry(bucket);
        let first = own >> COUNT_BITS;
        match own & MANY {
            MANY => first..entry(bucket + 1) >> COUNT_BITS,
            count => first..first + count,
        }
    }
}

/// The table for buckets of these sizes.
#[cfg(feature = "alloc")]
pub fn of_sizes(sizes: impl Iterator<Item = usize>) -> alloc::vec::Vec<U32> {
    let mut end = 0;
    let entry = |size: usize| {
        end += size;
        super::word((end - size) << COUNT_BITS | size.min(MANY))
    };
    sizes.chain([0]).map(entry).collect()
}

/// The table for `count` buckets, from the bucket of each record. Records lie in that order.
#[cfg(feature = "alloc")]
pub fn of_records(count: usize, buckets: impl Iterator<Item = usize>) -> alloc::vec::Vec<U32> {
    let mut sizes = alloc::vec![0; count];
    buckets.for_each(|bucket| sizes[bucket] += 1);
    of_sizes(sizes.into_iter())
}
