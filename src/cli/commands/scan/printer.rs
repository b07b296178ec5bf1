//! The sink of `fwm scan`: prints hits, reports problems, and saves frames.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use fwm::Event;

use super::render::Renderer;
use crate::files::FrameFile;
use crate::report::lines::Lines;
use crate::report::summary;

pub struct Printer<'a> {
    pub renderer: Renderer<'a>,
    lines: Lines,
    saved: Option<FrameFile<'a>>,
}

impl<'a> Printer<'a> {
    /// Starts the file of frames at `save_to`.
    pub fn new(renderer: Renderer<'a>, save_to: Option<&'a Path>) -> Result<Self> {
        Ok(Self {
            renderer,
            lines: Lines::new(save_to.is_some()),
            saved: save_to.map(FrameFile::create).transpose()?,
        })
    }

    /// Prints what comes before the first hit.
    pub fn heading(&mut self) -> Result<()> {
        self.lines.add(|text| *text += &self.renderer.heading())?;
        self.lines.flush()
    }

    pub fn take(&mut self, event: Event<'_>) -> Result<ControlFlow<()>> {
        match event {
            Event::Hits(place, hits) => {
                let start = self.renderer.line_start(&place);
                for hit in hits {
                    self.lines
                        .add(|text| self.renderer.line(&start, hit, text))?;
                }
            }
            Event::Frame(input, frame) => {
                (self.saved.iter_mut()).try_for_each(|file| file.write(&input.name, &frame))?;
            }
            Event::Problem(problem) => {
                self.lines.flush()?;
                summary::report_problem(problem);
            }
            _ => self.lines.flush()?,
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Completes the file of frames.
    pub fn finish(&mut self) -> Result<()> {
        self.saved.take().map_or(Ok(()), FrameFile::finish)
    }
}
