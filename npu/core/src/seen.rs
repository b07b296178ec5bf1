//! The set of patterns that have hit, for scans that want only each one's first hit.

use core::ops::{ControlFlow, Range};

use crate::{Hit, PatternId};

/// A set of patterns, as a bit for each in storage that the caller supplies: an array, a slice or
/// a vector.
///
/// [`Matcher::scan_first`](crate::Matcher::scan_first) skips the patterns in it, and adds those
/// that it reports. Clear it for each text, or keep it for the packets of a flow.
///
/// ```
/// # use core::ops::ControlFlow;
/// # use fwm_core::*;
/// # let mut set = PatternSet::new();
/// # let na = set.add(Pattern::exact(b"na"))?;
/// # let image = compile(&set, &Options::default())?;
/// # let matcher = FwmWide::from_image(&image.image())?;
/// let mut seen = Seen::new([0; Seen::len_for(1000)]);
/// let mut starts = Vec::new();
/// let _ = matcher.scan_first(b"banana", &mut seen, |hit| {
///     starts.push(hit.start);
///     ControlFlow::Continue(())
/// });
/// assert_eq!(starts, [2]);
/// assert!(seen.contains(na));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Seen<B> {
    bits: B,
    /// No bit is set outside these bytes, so that clearing a large set costs little.
    touched: Range<usize>,
}

impl Seen<()> {
    /// The bytes of storage for this many patterns.
    pub const fn len_for(patterns: usize) -> usize {
        patterns.div_ceil(8)
    }
}

impl<B: AsRef<[u8]> + AsMut<[u8]>> Seen<B> {
    /// The set that `bits` holds, so zeros make an empty one. Pattern `id` is bit `id % 8` of byte
    /// `id / 8`. A pattern for which there is no bit is never in the set.
    pub fn new(bits: B) -> Self {
        Self {
            touched: 0..bits.as_ref().len(),
            bits,
        }
    }

    /// Whether the pattern is in the set.
    #[inline(always)]
    pub fn contains(&self, id: PatternId) -> bool {
        let byte = self.bits.as_ref().get(id.index() / 8);
        byte.is_some_and(|byte| byte >> (id.0 % 8) & 1 != 0)
    }

    /// Adds the pattern, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, id: PatternId) -> bool {
        let (index, bit) = (id.index() / 8, 1 << (id.0 % 8));
        match self.bits.as_mut().get_mut(index) {
            Some(byte) if *byte & bit != 0 => return false,
            Some(byte) => {
                *byte |= bit;
                self.touched = self.touched.start.min(index)..self.touched.end.max(index + 1);
            }
            None => {}
        }
        true
    }

    /// A callback for any scan, such as a [`Stream`](crate::Stream)'s, that passes on only the hits
    /// on patterns which are new to the set, and adds those. Such a hit is the first to be reported,
    /// which need not be the earliest.
    #[inline(always)]
    pub fn only_new<Offset>(
        &mut self,
        mut on_hit: impl FnMut(Hit<Offset>) -> ControlFlow<()>,
    ) -> impl FnMut(Hit<Offset>) -> ControlFlow<()> {
        move |hit| match self.insert(hit.pattern) {
            true => on_hit(hit),
            false => ControlFlow::Continue(()),
        }
    }

    /// Empties the set.
    #[inline]
    pub fn clear(&mut self) {
        let bits = self.bits.as_mut();
        let touched = core::mem::replace(&mut self.touched, bits.len()..0);
        if let Some(bytes) = bits.get_mut(touched) {
            bytes.fill(0);
        }
    }
}
