//! The frames of one input after another.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fwm_captures::{Batch, Cause, Error, LinkType, Reader, Undecoded};

use super::{Files, Problem, Selection, Source, Tally};

const ERF: LinkType = LinkType(197);

/// The frames of all inputs, up to their limit.
pub struct Captures {
    files: Files,
    current: Option<Current>,
    frames_left: u64,
    whole_frames: bool,
    selection: Selection,
    /// The frames that the selection has left out.
    left_out: Arc<AtomicU64>,
}

/// The input that is being read.
struct Current {
    source: Arc<Source>,
    reader: Reader,
    /// Whether any of its frames has had a link type that is decoded.
    has_known_link: bool,
    /// The link type of a frame that has not.
    unknown_link: Option<LinkType>,
}

impl Current {
    fn note_links(&mut self, batch: &Batch) {
        for frame in batch.frames() {
            match frame.payload() {
                _ if self.has_known_link => return,
                Err(Undecoded::UnknownLink(link)) => self.unknown_link = Some(link),
                // ERF's metadata records say nothing of the links that were captured.
                Err(_) if frame.link == ERF => {}
                _ => self.has_known_link = true,
            }
        }
    }

    /// If nothing in it could be scanned, saying "no hits" would mislead.
    fn close(self) -> Option<Problem> {
        let link = self.unknown_link.filter(|_| !self.has_known_link)?;
        let error = Error::new(&self.source.name, Cause::UnknownLink(link));
        Some(Problem::new(error, self.source.in_folder))
    }
}

impl Captures {
    pub(super) fn new(
        files: Files,
        frame_limit: u64,
        (selection, left_out): (Selection, Arc<AtomicU64>),
    ) -> Self {
        Self {
            files,
            current: None,
            frames_left: frame_limit,
            whole_frames: false,
            selection,
            left_out,
        }
    }

    /// Sets whether a frame's payload is all of it, whatever its link type.
    pub(crate) fn whole_frames(self, whole_frames: bool) -> Self {
        Self {
            whole_frames,
            ..self
        }
    }

    /// Fills `batch` from one input and says which, or has a problem to report. `None` is the end.
    #[doc(hidden)]
    pub fn read(&mut self, batch: &mut Batch) -> Option<Result<Arc<Source>, Problem>> {
        while self.frames_left > 0 {
            self.current.take_if(|it| it.source.is_skipped());
            let Some(current) = &mut self.current else {
                let (source, bytes) = match self.files.next()? {
                    Ok(opened) => opened,
                    Err(problem) => return Some(Err(problem)),
                };
                self.current = Some(Current {
                    reader: Reader::new(&source.name, bytes),
                    source,
                    has_known_link: self.whole_frames,
                    unknown_link: None,
                });
                continue;
            };
            match current.reader.read_batch(batch) {
                Ok(true) => {
                    batch.truncate(self.frames_left.try_into().unwrap_or(usize::MAX));
                    self.frames_left -= batch.frames().len() as u64;
                    current.note_links(batch);
                    if self.selection != Selection::default() {
                        let before = batch.frames().len();
                        batch.retain(|frame| self.selection.may_have(frame, self.whole_frames));
                        (self.left_out)
                            .fetch_add((before - batch.frames().len()) as u64, Ordering::Relaxed);
                    }
                    return Some(Ok(Arc::clone(&current.source)));
                }
                Ok(false) => {
                    if let Some(problem) = self.current.take().and_then(Current::close) {
                        return Some(Err(problem));
                    }
                }
                Err(error) => return Some(Err(Problem::new(error, current.source.in_folder))),
            }
        }
        self.current.take()?.close().map(Err)
    }

    /// Reads to the end, and gives `on_payload` each payload that is not empty.
    pub fn for_each_payload(
        mut self,
        mut on_payload: impl FnMut(&[u8]),
        mut on_problem: impl FnMut(Problem),
    ) -> Tally {
        let (mut batch, mut tally) = (Batch::default(), Tally::default());
        while let Some(read) = self.read(&mut batch) {
            if let Err(problem) = read {
                on_problem(problem);
                continue;
            }
            for frame in batch.frames() {
                if self.whole_frames {
                    on_payload(tally.whole(&frame));
                    continue;
                }
                let payloads = tally.packets(&frame).map(|packet| packet.payload);
                payloads
                    .filter(|it| !it.is_empty())
                    .for_each(&mut on_payload);
            }
        }
        tally
    }
}
