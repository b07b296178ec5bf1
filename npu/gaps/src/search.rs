//! Scans a text for an image's patterns and signatures together.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::ControlFlow;

use fwm_core::{Hit, Image, ImageError, Layer, PatternId, Seen};

use crate::Linker;
use crate::chain::Chains;
use crate::form::Form;
use crate::tables::{Signatures, StepRecord};

/// The new bytes in one window, unless patterns are long. It bounds how many candidates are held.
const PIECE_BYTES: usize = 16 << 10;

pub(crate) type Sink<'s> = &'s mut dyn FnMut(Hit<u64>) -> ControlFlow<()>;

/// A matcher, `M`, with the signatures of its image, if there are any.
///
/// It reports hits on patterns as a matcher does, hides those on mere parts, and adds those on
/// signatures, whose ids [`Signatures::label`] knows. With no signatures it allocates nothing.
#[derive(Clone, Copy, Debug)]
pub struct Searcher<'a, M> {
    scanner: M,
    signatures: Signatures<'a>,
}

/// A stretch of the text.
#[derive(Clone, Copy)]
pub(crate) struct Window<'t> {
    pub bytes: &'t [u8],
    /// The offset of its first byte in the text.
    pub base: u64,
    /// What ends within this many bytes was dealt with by an earlier window.
    pub seen: usize,
    /// The text's length, in the pass over its last bytes that is for end-relative signatures alone.
    pub text_len: Option<u64>,
}

/// Where the matcher found each part, by its id, or each fragment that it links, by its number.
type Places = BTreeMap<usize, Vec<u32>>;

impl<'a, M: Linker<'a>> Searcher<'a, M> {
    /// Borrows the tables from an image of `M`'s algorithm.
    pub fn load(image: &Image<'a>) -> Result<Self, ImageError> {
        image.check_layers(&[Layer::Gaps])?;
        Ok(Self {
            scanner: M::load(image)?,
            signatures: Signatures::load(image)?,
        })
    }

    /// The matcher that finds the patterns and parts.
    pub fn scanner(&self) -> &M {
        &self.scanner
    }

    /// The same, to be set up: to force a [`Backend`](fwm_core::Backend), say.
    pub fn scanner_mut(&mut self) -> &mut M {
        &mut self.scanner
    }

    /// The signatures.
    pub fn signatures(&self) -> &Signatures<'a> {
        &self.signatures
    }

    /// Calls `on_hit` with each hit in a whole text, in no promised order, until it answers `Break`.
    #[inline]
    pub fn scan(
        &self,
        text: &[u8],
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.signatures.is_empty() {
            return self.scanner.scan(text, |hit| on_hit(placed(hit, 0)));
        }
        let whole = Window {
            bytes: text,
            base: 0,
            seen: 0,
            text_len: None,
        };
        let mut chains = Chains::default();
        self.scan_in_pieces(whole, &mut chains, &mut on_hit)?;
        self.scan_end(whole, &mut chains, &mut on_hit)
    }

    /// As [`Matcher::scan_first`](fwm_core::Matcher::scan_first). `seen` needs a bit for each
    /// signature too.
    #[inline]
    pub fn scan_first(
        &self,
        text: &[u8],
        seen: &mut Seen<impl AsRef<[u8]> + AsMut<[u8]>>,
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.signatures.is_empty() {
            return (self.scanner).scan_first(text, seen, |hit| on_hit(placed(hit, 0)));
        }
        // Signatures need every hit of their parts, and those come in no order.
        let mut earliest = BTreeMap::new();
        self.for_each_hit(text, |hit| {
            if !seen.contains(hit.pattern) {
                let first = earliest.entry(hit.pattern).or_insert(hit);
                *first = hit.min(*first);
            }
        });
        earliest.into_values().try_for_each(seen.only_new(on_hit))
    }

    /// Whether anything hits in `text`. It stops at the first hit.
    pub fn is_match(&self, text: &[u8]) -> bool {
        self.scan(text, |_| ControlFlow::Break(())).is_break()
    }

    /// Calls `on_hit` with each hit in `text`, in no promised order.
    #[inline]
    pub fn for_each_hit(&self, text: &[u8], mut on_hit: impl FnMut(Hit<u64>)) {
        let _ = self.scan(text, |hit| {
            on_hit(hit);
            ControlFlow::Continue(())
        });
    }

    /// Every hit in `text`, by start and then by id.
    pub fn find_all(&self, text: &[u8]) -> Vec<Hit<u64>> {
        let mut hits = Vec::new();
        self.for_each_hit(text, |hit| hits.push(hit));
        hits.sort_unstable();
        hits
    }

    /// How many bytes before its last one a pattern or a fragment may begin.
    pub(crate) fn reach(&self) -> usize {
        let fragment = self.signatures.header.longest_fragment.index();
        fragment
            .max(self.scanner.patterns().longest())
            .saturating_sub(1)
    }

    /// Looks for the end-relative signatures in `last`, which ends where the text does.
    pub(crate) fn scan_end(
        &self,
        last: Window<'_>,
        chains: &mut Chains,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let skipped = last
            .bytes
            .len()
            .saturating_sub(self.signatures.header.from_end.index());
        let (bytes, base) = (&last.bytes[skipped..], last.base + skipped as u64);
        self.scan_in_pieces(
            Window {
                bytes,
                base,
                seen: 0,
                text_len: Some(base + bytes.len() as u64),
            },
            chains,
            sink,
        )
    }

    pub(crate) fn scan_in_pieces(
        &self,
        all: Window<'_>,
        chains: &mut Chains,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let reach = self.reach();
        let piece = match self.signatures.is_empty() {
            true => all.bytes.len().max(1),
            false => PIECE_BYTES.max(2 * reach),
        };
        for fresh in (all.seen..all.bytes.len()).step_by(piece) {
            let first = fresh.saturating_sub(reach);
            let window = Window {
                bytes: &all.bytes[first..all.bytes.len().min(fresh + piece)],
                base: all.base + first as u64,
                seen: fresh - first,
                ..all
            };
            self.scan_window(window, chains, sink)?;
        }
        ControlFlow::Continue(())
    }

    /// Reports the hits on patterns, and then those on signatures.
    fn scan_window(
        &self,
        window: Window<'_>,
        chains: &mut Chains,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let signatures = &self.signatures;
        let (mut parts, mut linked) = (Places::new(), Places::new());
        let on_hit = |hit: Hit| {
            if !signatures.anchored_by(hit.pattern).is_empty() {
                (parts.entry(hit.pattern.index()).or_default()).push(hit.start as u32);
            }
            if window.text_len.is_some()
                || hit.end <= window.seen
                || signatures.is_part(hit.pattern)
            {
                return ControlFlow::Continue(());
            }
            sink(placed(hit, window.base))
        };
        let on_fragment = |index, start| linked.entry(index).or_default().push(start as u32);
        self.scanner
            .scan_linked(window.bytes, on_hit, on_fragment)?;
        if parts.is_empty() && linked.is_empty() {
            return ControlFlow::Continue(());
        }
        for places in parts.values_mut().chain(linked.values_mut()) {
            places.sort_unstable();
        }
        let by_part = parts.iter().flat_map(|(id, places)| {
            let fragments = signatures.anchored_by(PatternId(*id as u32));
            (fragments.filter(|index| !self.scanner.links(*index)))
                .map(move |index| (index, places, true))
        });
        let by_link = linked.iter().map(|(index, places)| (*index, places, false));
        let form = |(index, places, is_part): (usize, _, bool)| {
            let fragment = signatures.fragments.get(index)?;
            let step = signatures.steps.get(fragment.step.index())?;
            let lead = if is_part {
                fragment.anchor_at.index()
            } else {
                0
            };
            (step.is(StepRecord::FROM_END) == window.text_len.is_some() && !chains.is_done(step))
                .then(|| Form::new(fragment, Vec::as_slice(places), lead, window))
        };
        let mut forms: Vec<_> = by_part.chain(by_link).filter_map(form).collect();
        forms.sort_unstable_by_key(|form| form.step);
        chains.advance(&mut forms, signatures, window, sink)
    }
}

#[inline]
fn placed(hit: Hit, base: u64) -> Hit<u64> {
    Hit {
        start: base.wrapping_add(hit.start as u64),
        pattern: hit.pattern,
        end: base.wrapping_add(hit.end as u64),
    }
}
