//! Searching inputs for patterns.

mod completion;
mod deep;
mod detail;
mod event;
mod files;
mod findings;
mod first;
mod keeper;
mod order;
mod packets;
mod parallel;
mod reporter;
mod streams;

use std::ops::ControlFlow;
use std::sync::OnceLock;

use fwm_core::{Image, ImageError, PatternId};
use fwm_rivals::gaps::Searcher;

pub use self::detail::{Buffer, Context, Cut, Excerpt};
pub use self::event::{Event, Place, Sighting, Summary};
use self::findings::{Findings, Stopped};
pub use crate::encodings::Decoding;
use crate::regexes::{Program, RegexSearcher};
use crate::{Inputs, Label, Mode, Regexes};

/// A search for the patterns of one image. It can be run any number of times.
pub struct Scan<'a> {
    image: Image<'a>,
    searcher: Searcher<'a>,
    regexes: Option<RegexSearcher<'a>>,
    /// By id, each made when it is first needed. The last stands for any id beyond the image's,
    /// which only a forged image can report.
    labels: Vec<OnceLock<Box<Label>>>,
    /// The most bytes that are sure to give few enough hits to be sorted in memory.
    safe_bytes: usize,
    mode: Mode,
    threads: usize,
    decodes: bool,
    /// There is one if hits have excerpts.
    context: Option<Context>,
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
            regexes: None,
            labels: ids.map(|_| OnceLock::new()).collect(),
            safe_bytes: order::safe_bytes(image.patterns()),
            mode: Mode::default(),
            threads: 1,
            decodes: false,
            context: None,
            first_only: false,
            lists_hits: true,
            saves_frames: false,
        })
    }

    /// Also looks for `regexes`, whose ids follow those of the image. To look for nothing else, start from
    /// the image of an empty set.
    pub fn regexes(mut self, regexes: &'a Regexes) -> Result<Self, ImageError> {
        self.regexes = (!regexes.is_empty()).then(|| regexes.load()).transpose()?;
        let ids = 0..=self.regex_id(regexes.len()).index();
        self.labels = ids.map(|_| OnceLock::new()).collect();
        Ok(self)
    }

    /// Sets whether it also searches what the bytes stand for: each [`Decoding`], and those within them. HTTP,
    /// WebSocket and DNS need [`Mode::Streams`].
    #[must_use]
    pub fn decode(self, decodes: bool) -> Self {
        Self { decodes, ..self }
    }

    /// Sets whether each hit has an [`Excerpt`], and with how much context.
    #[must_use]
    pub fn excerpts(self, context: Option<Context>) -> Self {
        Self { context, ..self }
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

    /// Whether it needs more than the matcher.
    fn is_deep(&self) -> bool {
        self.regexes.is_some() || self.decodes || self.context.is_some()
    }

    fn programs(&self) -> &[Program] {
        self.regexes.as_ref().map_or(&[], |it| it.programs)
    }

    /// The id of the regular expression with this index.
    fn regex_id(&self, index: usize) -> PatternId {
        PatternId((self.image.patterns().len() + self.searcher.signatures().len() + index) as u32)
    }

    /// How many patterns, signatures and regular expressions there are. Their ids count from 0.
    #[doc(hidden)]
    pub fn ids(&self) -> usize {
        self.labels.len() - 1
    }

    /// The pattern, signature or regular expression that hits name by `id`, with its rules.
    pub fn label(&self, id: PatternId) -> &Label {
        let label = || {
            let index = id.index().checked_sub(self.regex_id(0).index());
            Box::new(match index.and_then(|index| self.programs().get(index)) {
                Some(program) => Label::of_regex(program),
                None => Label::new(&self.image, self.searcher.signatures(), id),
            })
        };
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
        let left_out = inputs.left_out();
        let mut account = match self.mode {
            Mode::Streams(options) if self.is_deep() => {
                deep::streams::scan(self, inputs, options, &mut outlet)
            }
            Mode::Packets | Mode::Frames => packets::scan(self, inputs, &mut outlet),
            Mode::Streams(options) => streams::scan(self, inputs, options, &mut outlet),
            Mode::Files => files::scan(self, inputs, &mut outlet),
        };
        account.tally.left_out = left_out();
        failure.map_or_else(|| Ok(Summary::new(account, problems)), Err)
    }
}
