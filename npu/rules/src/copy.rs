//! A copy of one rule in near memory.
//!
//! Options are decoded a byte at a time. On a processor with no cache, each such read of the image
//! would wait for far memory, so the rule is first fetched in a few bursts.

use bytemuck::{Pod, Zeroable};

use crate::image::Span;
use crate::rule::Record;
use crate::{RuleId, RuleImage};

/// Room for one rule. The parts of a rule that are too long for it are read where they lie.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RuleCopy {
    record: Record,
    addresses: [u8; 16 * 14],
    ports: [u8; 2 * 16],
    code: [u8; 320],
}

impl RuleCopy {
    /// Fetches a rule of `image` by means of `copy`, which fills its first argument from the start of its second.
    /// In the image that it gives, that rule is `RuleId(0)`, and there is no other.
    pub fn fetch<'a>(
        &'a mut self,
        image: &RuleImage<'a>,
        id: RuleId,
        mut copy: impl FnMut(&mut [u8], &[u8]),
    ) -> Option<RuleImage<'a>> {
        let record = &mut self.record;
        let stored = image.records.get(id.index())?;
        copy(bytemuck::bytes_of_mut(record), bytemuck::bytes_of(stored));
        let (addresses, ports) = (image.addresses.as_flattened(), image.ports.as_flattened());
        let addresses = gather(
            &mut record.addresses,
            addresses,
            16,
            &mut self.addresses,
            &mut copy,
        );
        let ports = gather(&mut record.ports, ports, 2, &mut self.ports, &mut copy);
        let mut spans = [record.conditions, record.blocks, record.effects];
        let code = gather(&mut spans, image.code, 1, &mut self.code, &mut copy);
        [record.conditions, record.blocks, record.effects] = spans;
        Some(RuleImage {
            records: core::slice::from_ref(record),
            addresses: addresses.as_chunks().0,
            ports: ports.as_chunks().0,
            code,
            ..RuleImage::EMPTY
        })
    }
}

/// Copies some spans of a section, whose items have `size` bytes, to `room` if they all fit. Gives
/// the bytes that the spans then refer to.
#[inline(always)]
fn gather<'a>(
    spans: &mut [Span],
    section: &'a [u8],
    size: usize,
    room: &'a mut [u8],
    copy: &mut impl FnMut(&mut [u8], &[u8]),
) -> &'a [u8] {
    let count = |span: &Span| span.end.index().wrapping_sub(span.start.index());
    let items = spans
        .iter()
        .fold(0_usize, |all, it| all.saturating_add(count(it)));
    if items > room.len() / size {
        return section;
    }
    let mut start = 0;
    for span in spans {
        let (count, from) = (count(span), span.start.index().wrapping_mul(size));
        if count > 0
            && let (Some(to), Some(from)) = (
                room.get_mut(start * size..(start + count) * size),
                section.get(from..),
            )
        {
            copy(to, from);
        }
        (span.start, span.end) = ((start as u32).into(), ((start + count) as u32).into());
        start += count;
    }
    room
}
