//! Builds the tables of the thesis's FWM.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::{BUCKET_COUNT, BUCKETS, Fwm, OCCURS, PREFIXES, Prefix, SHIFTS, WINDOW, bucket_of};
use crate::le::{U16, U32};
use crate::{
    BuildError, Compile, ImageWriter, Options, Pattern, PatternId, PatternSet, occurrence,
};

/// The longest window whose shifts fit beside the occurrence flag.
const MAX_WINDOW: usize = OCCURS as usize - 1;

impl<const B: usize, const LOOKAHEAD: bool> Compile for Fwm<'_, B, LOOKAHEAD> {
    fn write_tables(
        patterns: &PatternSet,
        _: &Options<'_>,
        out: &mut ImageWriter<'_>,
    ) -> Result<(), BuildError> {
        let (short, long): (Vec<_>, Vec<_>) = patterns
            .iter()
            .partition(|(_, pattern)| pattern.bytes().len() <= B);
        let lens = long.iter().map(|(_, pattern)| pattern.bytes().len());
        let window = lens.fold(MAX_WINDOW, usize::min);

        out.record(WINDOW, &U32::new(window as u32));
        out.table(SHIFTS, &shift_table::<B>(&short, &long, window, LOOKAHEAD));
        write_buckets::<B>(&long, window, out);
        occurrence::write(&short, out)
    }
}

fn shift_table<const B: usize>(
    short: &[(PatternId, Pattern<'_>)],
    long: &[(PatternId, Pattern<'_>)],
    window: usize,
    lookahead: bool,
) -> Vec<u8> {
    let longest = if lookahead { window } else { window - B + 1 };
    // A step of more than a block could pass over a short pattern.
    let longest = if short.is_empty() {
        longest
    } else {
        longest.min(B)
    };
    let mut table = vec![longest as u8; 1 << (8 * B)];

    for (_, pattern) in long {
        for end in B..=window {
            for index in spellings(*pattern, end - B..end) {
                table[index] = table[index].min((window - end) as u8);
            }
        }
    }
    if lookahead {
        lower_for_heads::<B>(&mut table, long, window);
    }
    // The next block must hold the whole of a short pattern whose head is in this one.
    lower_for_heads::<B>(&mut table, short, B);

    for (_, pattern) in short {
        flag_blocks_holding::<B>(&mut table, *pattern);
    }
    table
}

/// Lowers the shift of each block that ends in a pattern's head (`*a`, `**a`, `*ab`), so that
/// the next block ends no more than `reach` bytes after the pattern's start.
fn lower_for_heads<const B: usize>(
    table: &mut [u8],
    patterns: &[(PatternId, Pattern<'_>)],
    reach: usize,
) {
    for len in 1..B {
        let longer = patterns
            .iter()
            .filter(|(_, pattern)| pattern.bytes().len() > len);
        let mut heads: Vec<usize> = longer
            .flat_map(|(_, pattern)| spellings(*pattern, 0..len))
            .collect();
        heads.sort_unstable();
        heads.dedup();
        let blocks = 1 << (8 * (B - len));
        for head in heads {
            for entry in &mut table[head * blocks..][..blocks] {
                *entry = (*entry).min((reach - len) as u8);
            }
        }
    }
}

fn flag_blocks_holding<const B: usize>(table: &mut [u8], pattern: Pattern<'_>) {
    let len = pattern.bytes().len();
    for spelling in spellings(pattern, 0..len) {
        for before in 0..=B - len {
            // Blocks that differ only in the bytes before the pattern lie together.
            let run = 1 << (8 * before);
            for group in table.chunks_mut(run << (8 * len)) {
                group[spelling * run..][..run]
                    .iter_mut()
                    .for_each(|entry| *entry |= OCCURS);
            }
        }
    }
}

fn write_buckets<const B: usize>(
    long: &[(PatternId, Pattern<'_>)],
    window: usize,
    out: &mut ImageWriter<'_>,
) {
    let mut members: Vec<(usize, PatternId, Pattern<'_>)> = Vec::new();
    for &(id, pattern) in long {
        let blocks = spellings(pattern, window - B..window).into_iter();
        members.extend(blocks.map(|index| (bucket_of::<B>(index), id, pattern)));
    }
    members.sort_unstable();
    members.dedup();

    let start = |bucket: usize| members.partition_point(|member| member.0 < bucket) as u32;
    let starts: Vec<U32> = (0..=BUCKET_COUNT)
        .map(|bucket| start(bucket).into())
        .collect();
    let prefixes: Vec<Prefix> = (members.iter())
        .map(|(_, id, pattern)| {
            let head = [pattern.bytes()[0], pattern.bytes()[1]];
            let mask = u16::from_le_bytes(head.map(|byte| pattern.mask(byte)));
            let bytes = U16::new(u16::from_le_bytes(head) & mask);
            Prefix {
                pattern: id.0.into(),
                bytes,
                mask: mask.into(),
            }
        })
        .collect();
    out.table(BUCKETS, &starts);
    out.table(PREFIXES, &prefixes);
}

/// Every way to write these bytes of `pattern`, each as a little-endian number.
fn spellings(pattern: Pattern<'_>, bytes: Range<usize>) -> Vec<usize> {
    bytes.rev().fold(vec![0], |tails, at| {
        let prepend = |tail: usize| {
            pattern
                .spellings(at)
                .map(move |b| tail << 8 | usize::from(b))
        };
        tails.into_iter().flat_map(prepend).collect()
    })
}
