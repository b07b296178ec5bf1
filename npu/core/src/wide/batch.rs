//! A stretch of text that is filtered at one go, and the positions in it that passed.

use core::ops::Range;

use super::filter::Window;
use super::vector::List;

/// The positions in a block, which is what a vector kernel works on at once.
pub const BLOCK: usize = 64;

/// The positions that are filtered before any of them is verified: a whole packet, except on
/// small processors, which have small stacks.
pub const BATCH: usize = BLOCK * BLOCKS;

/// The blocks in a batch.
pub const BLOCKS: usize = if usize::BITS == 64 { 32 } else { 2 };

/// What a vector kernel sees: a block, the four bytes before it and the three after.
pub type Block = [u8; 4 + BLOCK + 3];

/// The bytes that are copied on each side of a batch.
const MARGIN: usize = BLOCK;

/// How far ahead of a block the text is fetched. In a capture, later packets usually lie there.
const PREFETCH_DISTANCE: usize = 2048;

/// Room for the copy of a batch, its margins, and padding that fills its last block.
pub type Padded = List<u8, { MARGIN + BATCH + MARGIN + BLOCK + 8 }>;

/// The positions of a batch that passed a filter, in order, counted from its start.
pub type Passed = List<u16, BATCH>;

/// Filters read a copy of the text, with padding for whatever lies outside it. So they need no
/// special case for its ends, and cannot read past them.
#[derive(Clone)]
pub struct Batch<'a> {
    pub text: &'a [u8],
    /// From 1 to [`BATCH`] positions, starting at a multiple of that.
    pub positions: Range<usize>,
    copy: &'a [u8],
    /// Where to prefetch from. It need not be readable.
    pub ahead: *const u8,
}

impl<'a> Batch<'a> {
    /// The batch that starts at `from`, which lies within the text. `source` is as
    /// [`Sink::source`](super::sink::Sink::source) gives it.
    #[inline(always)]
    pub fn new(text: &'a [u8], from: usize, source: *const u8, copy: &'a mut Padded) -> Self {
        let end = text.len().min(from + BATCH);
        copy.clear();
        if from == 0 {
            copy.extend(&padding::<MARGIN>(text.first()));
        }
        let copied = from.saturating_sub(MARGIN)..text.len().min(end + MARGIN);
        copy.extend(text.get(copied).unwrap_or_default());
        copy.extend(&padding::<{ BLOCK + 8 }>(text.last()));
        Self {
            text,
            positions: from..end,
            copy,
            ahead: source.wrapping_add(from + PREFETCH_DISTANCE),
        }
    }

    /// The text from the batch's start on, which offsets index.
    #[inline(always)]
    pub fn own_text(&self) -> &'a [u8] {
        self.text.get(self.positions.start..).unwrap_or_default()
    }

    /// Turns an offset from the batch's start into a position in the text.
    #[inline(always)]
    pub fn position(&self, offset: u16) -> usize {
        self.positions.start + usize::from(offset)
    }

    /// `N` bytes, starting `behind` bytes before `offset`. There are always that many, if neither
    /// number is over 63.
    #[inline(always)]
    pub fn bytes<const N: usize>(&self, offset: u16, behind: usize) -> Option<&'a [u8; N]> {
        let start = MARGIN + usize::from(offset) - behind % MARGIN;
        self.copy.get(start..start + N)?.first_chunk()
    }

    /// The eight bytes around `offset`.
    #[inline(always)]
    pub fn window(&self, offset: u16) -> Option<Window> {
        let bytes = self.bytes(offset, Window::BEHIND)?;
        Some(Window(u64::from_le_bytes(*bytes)))
    }

    /// How many blocks there are, and where the first lies. The others follow, [`BLOCK`] bytes apart.
    #[inline(always)]
    pub fn blocks(&self) -> (usize, *const Block) {
        let first = self.copy.as_ptr().wrapping_add(MARGIN - 4);
        let in_copy = self.copy.len().saturating_sub(MARGIN + 3) / BLOCK;
        (
            self.positions.len().div_ceil(BLOCK).min(in_copy),
            first.cast(),
        )
    }

    /// The mask of the last block's positions that lie within the batch.
    #[inline(always)]
    pub fn last_mask(&self) -> u64 {
        u64::MAX >> (self.positions.len().wrapping_neg() % BLOCK)
    }
}

/// Padding that cannot lengthen a run of its neighbour.
#[inline(always)]
fn padding<const N: usize>(neighbour: Option<&u8>) -> [u8; N] {
    [neighbour.map_or(0, |byte| !byte); N]
}
