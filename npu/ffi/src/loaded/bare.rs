//! The version for bare metal: a matcher, and no layer above it.

use core::ops::ControlFlow;

use fwm_core::{
    Hit, Image, ImageError, Layer, Matcher, PatternId, Rule, Seen, ShortBuffer, Stream,
};

use crate::any::Any;

pub(crate) struct Loaded {
    pub(crate) image: Image<'static>,
    scanner: Any<'static>,
}

impl Loaded {
    pub(crate) const LAYERS: &'static [Layer] = &[];

    pub(crate) fn new(image: Image<'static>) -> Result<Self, ImageError> {
        let scanner = Any::load(&image)?;
        Ok(Self { image, scanner })
    }

    pub(crate) fn scanner(&self) -> &Any<'static> {
        &self.scanner
    }

    pub(crate) fn scanner_mut(&mut self) -> &mut Any<'static> {
        &mut self.scanner
    }

    pub(crate) fn signature_count(&self) -> usize {
        0
    }

    pub(crate) fn signature(&self, _: PatternId) -> Option<Rule<'static>> {
        None
    }

    pub(crate) fn scan(
        &self,
        text: &[u8],
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.scanner.scan(text, |hit| on_hit(widened(hit)))
    }

    pub(crate) fn scan_first(
        &self,
        text: &[u8],
        seen: &mut Seen<&mut [u8]>,
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        (self.scanner).scan_first(text, seen, |hit| on_hit(widened(hit)))
    }
}

fn widened(
    Hit {
        start,
        pattern,
        end,
    }: Hit,
) -> Hit<u64> {
    let (start, end) = (start as u64, end as u64);
    Hit {
        start,
        pattern,
        end,
    }
}

/// How far a stream has come.
pub(crate) struct Progress(Stream<&'static mut [u8]>);

impl Progress {
    pub(crate) fn new(buffer: &'static mut [u8]) -> Self {
        Self(Stream::new(buffer))
    }

    pub(crate) fn scan(
        &mut self,
        loaded: &Loaded,
        chunk: &[u8],
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, ShortBuffer> {
        self.0.scan(&loaded.scanner, chunk, on_hit)
    }

    pub(crate) fn restart_at(&mut self, position: u64) {
        self.0.restart_at(position);
    }

    pub(crate) fn finish(
        &mut self,
        _: &Loaded,
        _: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.0.restart_at(0);
        ControlFlow::Continue(())
    }
}
