//! The capture that `--write` makes.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fwm_captures::{Frame, Writer};

use super::{AtomicFile, cannot_write};
use crate::report::console;

pub struct FrameFile<'a> {
    path: &'a Path,
    writer: Writer<AtomicFile>,
    has_frames: bool,
}

impl<'a> FrameFile<'a> {
    pub fn create(path: &'a Path) -> Result<Self> {
        ensure!(
            path.as_os_str() != "-",
            "--write needs a file: the results go to stdout"
        );
        Ok(Self {
            path,
            writer: Writer::new(AtomicFile::create(path)?)?,
            has_frames: false,
        })
    }

    /// Adds a frame of the input with this name.
    pub fn write(&mut self, input: &str, frame: &Frame<'_>) -> Result<()> {
        self.has_frames = true;
        // Frames are numbered anew in the new file, so record the original number.
        let comment = format!("frame {} of {input}", frame.number);
        (self.writer.write(frame, &comment)).with_context(|| cannot_write(self.path))
    }

    /// Completes the file. An empty one is no reason to replace an old file after an error.
    pub fn finish(self) -> Result<()> {
        if !self.has_frames && console::has_errors() {
            let path = self.path.display();
            console::note(format_args!(
                "{path} was not written: an input failed, and no frame hit"
            ));
            return Ok(());
        }
        (self
            .writer
            .finish()
            .with_context(|| cannot_write(self.path))?)
        .commit()
    }
}
