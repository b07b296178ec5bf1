//! The version for hosts: a matcher, with `fwm-gaps` above it.

use core::ops::ControlFlow;

use fwm_core::{Hit, Image, ImageError, Layer, PatternId, Rule, Seen, ShortBuffer, Stream};
use fwm_gaps::{Linker, Searcher};

use crate::any::Any;

impl<'a> Linker<'a> for Any<'a> {}

pub(crate) struct Loaded {
    pub(crate) image: Image<'static>,
    searcher: Searcher<'static, Any<'static>>,
}

impl Loaded {
    pub(crate) const LAYERS: &'static [Layer] = &[Layer::Gaps];

    pub(crate) fn new(image: Image<'static>) -> Result<Self, ImageError> {
        let searcher = Searcher::load(&image)?;
        Ok(Self { image, searcher })
    }

    pub(crate) fn scanner(&self) -> &Any<'static> {
        self.searcher.scanner()
    }

    pub(crate) fn scanner_mut(&mut self) -> &mut Any<'static> {
        self.searcher.scanner_mut()
    }

    pub(crate) fn signature_count(&self) -> usize {
        self.searcher.signatures().len()
    }

    /// The name and the notation of signature `id`, unless the image is stripped.
    pub(crate) fn signature(&self, id: PatternId) -> Option<Rule<'static>> {
        let label = self.searcher.signatures().label(id)?;
        (!label.name.is_empty()).then(|| Rule::new(label.name, label.notation))
    }

    pub(crate) fn scan(
        &self,
        text: &[u8],
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.searcher.scan(text, on_hit)
    }

    pub(crate) fn scan_first(
        &self,
        text: &[u8],
        seen: &mut Seen<&mut [u8]>,
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.searcher.scan_first(text, seen, on_hit)
    }
}

/// How far a stream has come.
pub(crate) struct Progress {
    plain: Stream<&'static mut [u8]>,
    /// It takes over from the first chunk on, if the image has signatures with gaps.
    with_gaps: Option<Box<fwm_gaps::Stream>>,
}

impl Progress {
    pub(crate) fn new(buffer: &'static mut [u8]) -> Self {
        Self {
            plain: Stream::new(buffer),
            with_gaps: None,
        }
    }

    pub(crate) fn scan(
        &mut self,
        loaded: &Loaded,
        chunk: &[u8],
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, ShortBuffer> {
        if loaded.signature_count() == 0 {
            return self.plain.scan(loaded.scanner(), chunk, on_hit);
        }
        let stream = self.with_gaps.get_or_insert_with(|| {
            let mut stream = Box::new(fwm_gaps::Stream::new());
            stream.restart_at(self.plain.position());
            stream
        });
        // Whatever `on_hit` answers, the whole chunk is scanned, so that the stream can go on.
        let mut flow = ControlFlow::Continue(());
        let _ = stream.scan(&loaded.searcher, chunk, |hit| {
            if flow.is_continue() {
                flow = on_hit(hit);
            }
            ControlFlow::Continue(())
        });
        Ok(flow)
    }

    pub(crate) fn restart_at(&mut self, position: u64) {
        self.plain.restart_at(position);
        // In a new text, signatures that have hit may hit again.
        self.with_gaps.take_if(|_| position == 0);
        (self.with_gaps.iter_mut()).for_each(|stream| stream.restart_at(position));
    }

    pub(crate) fn finish(
        &mut self,
        loaded: &Loaded,
        on_hit: impl Fn(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.plain.restart_at(0);
        match self.with_gaps.take() {
            Some(stream) => stream.finish(&loaded.searcher, on_hit),
            None => ControlFlow::Continue(()),
        }
    }
}
