//! Builds the tables for patterns of two or three bytes.

use alloc::vec::Vec;

use bytemuck::Zeroable;

use super::shape::{FEW, Shape};
use super::{Group, filters};
use crate::le::U16;
use crate::wide::shorts::{BUCKETS, FILTER, Hashed, KEYS, PAIRS, PairSet, ShortKey, WIDE_TEDDY};
use crate::{BuildError, ImageWriter, Pattern, PatternId, occurrence};

/// The least room in which the occurrence table leaves enough for a good filter.
const DIRECT_ROOM: usize = 384 << 10;

/// With more patterns than this, a `WideTeddy` passes more than a gram filter does.
const MOST_FOR_TEDDY: usize = 512;

pub fn write(group: &Group<'_>, room: usize, out: &mut ImageWriter<'_>) -> Result<(), BuildError> {
    if group.is_empty() {
        return Ok(());
    }
    let is_hashed = room < DIRECT_ROOM && group.len() <= u16::MAX.into();
    if group.len() > FEW && (is_hashed || group.len() <= MOST_FOR_TEDDY) {
        out.record(WIDE_TEDDY, &filters::wide_teddy(group));
    }
    if is_hashed {
        write_hashed(group, out);
        out.table(FILTER, &filters::of_shorts(group, Shape::TEDDY));
        return Ok(());
    }
    let before = out.room();
    out.record(PAIRS, &pairs(group));
    occurrence::write(group, out)?;
    let shape = Shape::of_shorts(group, room.saturating_sub(before - out.room()));
    out.table(FILTER, &filters::of_shorts(group, shape));
    Ok(())
}

fn pairs(group: &Group<'_>) -> PairSet {
    let mut pairs = PairSet::zeroed();
    for (_, pattern) in group {
        for first in pattern.spellings(0) {
            (pattern.spellings(1)).for_each(|second| pairs.insert([first, second]));
        }
    }
    pairs
}

fn write_hashed(group: &Group<'_>, out: &mut ImageWriter<'_>) {
    let buckets = 4 * group.len();
    let bucket = |key: &ShortKey| Hashed::bucket(key.value.get(), buckets);
    let mut keys: Vec<ShortKey> = group.iter().map(key).collect();
    keys.sort_by_key(bucket);
    let start = |index: usize| U16::new(keys.partition_point(|key| bucket(key) < index) as u16);
    out.table(BUCKETS, &Vec::from_iter((0..=buckets).map(start)));
    out.table(KEYS, &keys);
}

fn key((id, pattern): &(PatternId, Pattern<'_>)) -> ShortKey {
    let (mut mask, mut value) = (0, 0);
    for byte in pattern.bytes().iter().rev() {
        mask = mask << 8 | u32::from(pattern.mask(*byte));
        value = value << 8 | u32::from(*byte);
    }
    ShortKey {
        pattern: id.0.into(),
        mask: mask.into(),
        value: (value & mask).into(),
    }
}
