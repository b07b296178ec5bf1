//! `fwm-wide`: for processors with caches, deep pipelines and vectors.
//!
//! There the thesis's loop is slow, as each table read waits for the one before. This descendant
//! replaces the shift table with a prefilter at a fixed stride, so that reads overlap. It filters a
//! batch of positions, and only then verifies those that passed. Patterns of one byte, of two or
//! three, and of four or more each have a pass of their own.
//!
//! `README.md`, beside this file, works through a small example.

mod backend;
mod batch;
#[cfg(feature = "alloc")]
mod build;
mod filter;
mod key;
mod longs;
mod prefilter;
pub(crate) mod resume;
pub(crate) mod runs;
mod shorts;
mod singles;
mod sink;
mod vector;
mod verify;

use core::ops::ControlFlow;

use crate::guard::WorkBudget;
use crate::le::U32;
use crate::{Hit, Image, ImageError, Matcher, Patterns, Plain, Probe, Seen};
use backend::Engine;
pub use backend::{Backend, NoSuchBackend};
use batch::{BATCH, Batch, Padded, Passed};
use longs::Longs;
use shorts::Shorts;
use singles::{SINGLES, Singles};
use sink::{AllHits, FirstHits, Sink};

/// The matcher for hosts. It uses the vector instructions that the processor has: see [`Backend`].
#[derive(Clone, Copy)]
pub struct FwmWide<'a> {
    engine: Engine,
    /// Whether the image suits the streams of [`resume`].
    is_resumable: bool,
    singles: &'a [Singles],
    shorts: Option<Shorts<'a>>,
    longs: Option<Longs<'a>>,
    patterns: Patterns<'a>,
}

impl FwmWide<'_> {
    /// The instructions that it scans with.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// This matcher on another back end, if the processor has that.
    pub fn on(self, backend: Backend) -> Result<Self, NoSuchBackend> {
        let engine = Engine::of(backend).ok_or(NoSuchBackend)?;
        Ok(Self { engine, ..self })
    }

    /// This matcher on the portable back end, which gives the same hits without vectors.
    pub fn portable(self) -> Self {
        Self {
            engine: Engine::Portable,
            ..self
        }
    }

    /// Whether it scans with vector instructions.
    pub fn is_vectorised(&self) -> bool {
        self.backend() != Backend::Portable
    }

    /// Scans `text` for whatever `sink` wants. The budget tells how far the guard took over.
    #[inline(always)]
    fn scan_for(
        &self,
        text: &[u8],
        probe: &mut impl Probe,
        sink: &mut impl Sink,
    ) -> (ControlFlow<()>, WorkBudget) {
        let (mut budget, mut from, mut flow) =
            (WorkBudget::default(), 0, ControlFlow::Continue(()));
        while from < text.len() && flow.is_continue() {
            flow = self.scan_batch(text, from, &mut budget, probe, sink);
            from += BATCH;
        }
        (flow, budget)
    }

    #[inline(never)]
    fn scan_batch(
        &self,
        text: &[u8],
        from: usize,
        budget: &mut WorkBudget,
        probe: &mut impl Probe,
        sink: &mut impl Sink,
    ) -> ControlFlow<()> {
        let (copy, passed) = (&mut Padded::new(), &mut Passed::new());
        let batch = &Batch::new(text, from, sink.source(text), copy);
        singles::scan_batch(self.singles, self.engine, batch, passed, probe, sink)?;
        if let Some(shorts) = &self.shorts {
            shorts.scan_batch(self.engine, batch, passed, probe, sink)?;
        }
        match &self.longs {
            Some(longs) => longs.scan_batch(self.engine, batch, passed, budget, probe, sink),
            None => ControlFlow::Continue(()),
        }
    }
}

impl<'a> Matcher<'a> for FwmWide<'a> {
    const NAME: &'static str = "fwm-wide";

    fn from_sections(image: &Image<'a>) -> Result<Self, ImageError> {
        let history = image.record::<U32>(resume::SECTION).map(|it| it.index());
        Ok(Self {
            engine: Engine::preferred(),
            is_resumable: history == Ok(resume::HISTORY)
                && image.patterns().longest() <= resume::LONGEST,
            singles: image.table(SINGLES)?,
            shorts: Shorts::load(image)?,
            longs: Longs::load(image)?,
            patterns: image.patterns(),
        })
    }

    fn patterns(&self) -> Patterns<'a> {
        self.patterns
    }

    fn scan_with<P, F>(&self, text: &[u8], probe: &mut P, on_hit: F) -> ControlFlow<()>
    where
        P: Probe,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        self.scan_for(text, probe, &mut AllHits(on_hit)).0
    }

    fn scan_first<B, F>(&self, text: &[u8], seen: &mut Seen<B>, on_hit: F) -> ControlFlow<()>
    where
        B: AsRef<[u8]> + AsMut<[u8]>,
        F: FnMut(Hit) -> ControlFlow<()>,
    {
        self.scan_for(text, &mut Plain, &mut FirstHits(seen, on_hit))
            .0
    }

    #[inline(always)]
    fn resumable(&self) -> Option<&FwmWide<'a>> {
        // Small processors have no stack to spare for it.
        (usize::BITS == 64 && self.is_resumable).then_some(self)
    }

    fn describe(&self, fact: &mut dyn FnMut(&'static str, u64)) {
        if let Some(longs) = &self.longs {
            fact("stride", longs.prefilter.stride() as u64);
        }
    }
}
