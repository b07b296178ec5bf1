//! Lines of results on their way to stdout.

use anyhow::Result;

/// Lines are written once there are this many bytes of them, if not before.
const BUFFER_BYTES: usize = 256 << 10;

pub struct Lines {
    text: String,
    /// Whether there is a file to complete, so that a closed pipe must not end the command.
    outlives_reader: bool,
}

impl Lines {
    pub fn new(outlives_reader: bool) -> Self {
        let text = String::new();
        Self {
            text,
            outlives_reader,
        }
    }

    /// Has `write` add some whole lines.
    #[inline]
    pub fn add(&mut self, write: impl FnOnce(&mut String)) -> Result<()> {
        write(&mut self.text);
        if self.text.len() >= BUFFER_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let printed = super::print(&self.text);
        self.text.clear();
        match printed {
            Err(error) if self.outlives_reader && super::is_closed_pipe(&error) => Ok(()),
            printed => printed,
        }
    }
}
