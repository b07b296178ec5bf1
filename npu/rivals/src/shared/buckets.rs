//! Says which records of a table belong to each bucket.

use core::ops::Range;

use fwm_core::le::U32;
use fwm_core::{Image, ImageError, Probe};

/// Where each bucket starts, and where the last ends.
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
        let bounds = self.0.get(bucket..).and_then(<[U32]>::first_chunk::<2>);
        bounds.map_or(0..0, |bounds| {
            let [first, end] = probe.fetch(bounds);
            first.index()..end.index()
        })
    }
}

/// The table for `count` buckets, from the bucket of each record, in rising order.
#[cfg(feature = "alloc")]
pub fn starts(count: usize, buckets: impl Iterator<Item = usize>) -> alloc::vec::Vec<U32> {
    let mut starts = alloc::vec::Vec::with_capacity(count + 1);
    let mut records = 0;
    for bucket in buckets {
        starts.resize(bucket + 1, super::word(records));
        records += 1;
    }
    starts.resize(count + 1, super::word(records));
    starts
}
