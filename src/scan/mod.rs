//! Searching inputs for patterns.

mod completion;
mod event;
mod files;
mod findings;
mod first;
mod keeper;
mod order;
mod packets;
mod parallel;
mod streams;

use std::ops::ControlFlow;
use std::sync::OnceLock;

use fwm_core::{Image, ImageError, PatternId};
use fwm_rivals::gaps::Searcher;

pub use self::event::{Event, Place, Sighting, Summary};
use self::findings::{Findings, Stopped};
use crate::{Inputs, Label, Mode};

/// A search for the patterns of one image. It can be run any number of times.
pub struct Scan<'a> {
    image: Image<'a>,
    searcher: Searcher<'a>,
    /// By id, each made when it is first needed. The last stands for any id beyond the image's,
    /// which only a forged image can report.
    labels: Vec<OnceLock<Box<Label>>>,
    /// The most bytes that are sure to give few enough hits to be sorted in memory.
    safe_bytes: usize,
    mode: Mode,
    threads: usize,
    first_only: bool,
    lists_hits: bool,
    saves_frames: bool,
}

impl<'a> Scan<'a> {
    /// A scan of each packet's payload, on one thread, that lists every hit.
    pub fn new(image: &Image<'a>) -> Result<Self, ImageError> {
        let searcher = Searcher::load(image)?;
        let ids = 0..=image.patterns().len() + searcher.signatures().len();
        Ok(Self {
            image: *image,
            searcher,
            labels: ids.map(|_| OnceLock::new()).collect(),
            safe_bytes: order::safe_bytes(image.patterns()),
            mode: Mode::default(),
            threads: 1,
            first_only: false,
            lists_hits: true,
            saves_frames: false,
        })
    }

    /// Sets what counts as one text.
    #[must_use]
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Sets the number of threads, on which neither the hits nor their order depend.
    /// Reassembly uses only one.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        let threads = threads.max(1);
        Self { threads, ..self }
    }

    /// Sets whether only each pattern's first hit in a text counts: in a payload, in one direction
    /// of a connection, or in a file.
    #[must_use]
    pub fn first_hits(self, first_only: bool) -> Self {
        Self { first_only, ..self }
    }

    /// Sets whether there are [`Event::Hits`]. Without, a scan is faster, and its [`Summary`] still
    /// has the counts.
    #[must_use]
    pub fn list_hits(self, lists_hits: bool) -> Self {
        Self { lists_hits, ..self }
    }

    /// Sets whether there is an [`Event::Frame`] for each frame that holds a part of a hit.
    #[must_use]
    pub fn save_frames(self, saves_frames: bool) -> Self {
        Self {
            saves_frames,
            ..self
        }
    }

    /// How many patterns and signatures there are. Their ids count from 0.
    #[doc(hidden)]
    pub fn ids(&self) -> usize {
        self.labels.len() - 1
    }

    /// The pattern or signature that hits name by `id`, with its rules.
    pub fn label(&self, id: PatternId) -> &Label {
        let label = || Box::new(Label::new(&self.image, self.searcher.signatures(), id));
        self.labels[id.index().min(self.ids())].get_or_init(label)
    }

    /// Searches the inputs, and gives `sink` the events in order, one at a time.
    ///
    /// If `sink` answers `Break`, the scan stops, and the summary counts what had been searched by
    /// then. If it fails, so does the scan.
    pub fn run<E: Send>(
        &self,
        inputs: Inputs,
        mut sink: impl FnMut(Event<'_>) -> Result<ControlFlow<()>, E> + Send,
    ) -> Result<Summary, E> {
        let (mut failure, mut problems) = (None, 0);
        let mut outlet = |findings: Findings| {
            findings.events().try_for_each(|event| {
                problems += u64::from(matches!(event, Event::Problem(_)));
                let answer = sink(event).unwrap_or_else(|error| {
                    failure = Some(error);
                    ControlFlow::Break(())
                });
                answer.continue_value().ok_or(Stopped)
            })
        };
        let account = match self.mode {
            Mode::Packets | Mode::Frames => packets::scan(self, inputs, &mut outlet),
            Mode::Streams(options) => streams::scan(self, inputs, options, &mut outlet),
            Mode::Files => files::scan(self, inputs, &mut outlet),
        };
        failure.map_or_else(|| Ok(Summary::new(account, problems)), Err)
    }
}
