//! `--write`: saves the flows that alerted, whole. A flow may alert at its very end, so the frames are
//! read a second time. Those from a pipe are kept in a temporary file for that.

use std::fs::File;
use std::io::{BufWriter, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fwm::Inputs;
use fwm::detect::{Event, FlowSet, Summary};
use fwm_captures::{Batch, Writer};

use crate::args::InputArgs;
use crate::files::{FrameFile, cannot_write};

/// Every frame, and where each run of them came from.
struct Spool {
    writer: Writer<BufWriter<File>>,
    frames: u64,
    runs: Vec<Run>,
}

/// Frames that follow one another in one input.
struct Run {
    input: String,
    /// The first one's number in the spool, and in its input.
    first: [u64; 2],
}

impl Run {
    /// The number in its input of the frame that has this one in the spool.
    fn original(&self, number: u64) -> u64 {
        number - self.first[0] + self.first[1]
    }
}

pub struct Saver<'a> {
    path: &'a Path,
    file: FrameFile<'a>,
    flows: FlowSet,
    spool: Option<Spool>,
}

impl<'a> Saver<'a> {
    pub fn new(path: &'a Path, inputs: &Inputs) -> Result<Self> {
        let file = FrameFile::create(path)?;
        let open_spool = || {
            // The output's own disk is likelier to have room than the one for temporary files.
            let folder = path
                .parent()
                .filter(|it| !it.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            let file = tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile())?;
            Writer::new(BufWriter::with_capacity(1 << 20, file))
        };
        let writer = inputs
            .size()
            .is_none()
            .then(open_spool)
            .transpose()
            .with_context(|| cannot_write(path))?;
        let spool = writer.map(|writer| Spool {
            writer,
            frames: 0,
            runs: Vec::new(),
        });
        Ok(Self {
            path,
            file,
            flows: FlowSet::default(),
            spool,
        })
    }

    /// Whether it must be given every frame.
    pub fn needs_frames(&self) -> bool {
        self.spool.is_some()
    }

    pub fn take(&mut self, event: Event<'_>) -> Result<()> {
        match (event, &mut self.spool) {
            (Event::Alert(alert), _) => self.flows.insert(alert.flow),
            (Event::Frame(input, frame), Some(spool)) => {
                spool.frames += 1;
                let goes_on = |run: &Run| {
                    run.original(spool.frames) == frame.number && run.input == input.name
                };
                if !spool.runs.last().is_some_and(goes_on) {
                    spool.runs.push(Run {
                        input: input.name.clone(),
                        first: [spool.frames, frame.number],
                    });
                }
                spool
                    .writer
                    .write(&frame, "")
                    .with_context(|| cannot_write(self.path))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads the `inputs` again, which gave this `outcome` the first time.
    pub fn finish(mut self, inputs: &InputArgs, outcome: &Summary) -> Result<()> {
        if self.flows.is_empty() {
            return self.file.finish();
        }
        let (mut runs, is_spooled) = (Vec::new(), self.spool.is_some());
        let again = match self.spool {
            None => inputs.open(fwm::Mode::Packets)?,
            Some(spool) => {
                let rewind = |mut file: File| file.rewind().map(|()| file);
                let file = spool
                    .writer
                    .finish()
                    .and_then(|it| rewind(it.into_inner()?));
                runs = spool.runs;
                Inputs::default().reader(
                    "the copy of the input",
                    file.with_context(|| cannot_write(self.path))?,
                )
            }
        };
        let (mut captures, mut batch) = (again.captures(), Batch::default());
        // Frames are numbered through all inputs, since fragments may wait from one to the next.
        let (mut count, mut input, mut problems) = (0, None, 0);
        while let Some(read) = captures.read(&mut batch) {
            let source = match read {
                Ok(source) => source,
                Err(problem) if is_spooled => bail!(problem),
                Err(_) => {
                    problems += 1;
                    continue;
                }
            };
            for mut frame in batch.frames() {
                count += 1;
                let is_new = input.replace(source.index) != Some(source.index);
                if !is_spooled
                    && (is_new
                        || runs
                            .last()
                            .is_some_and(|run: &Run| run.original(count) != frame.number))
                {
                    runs.push(Run {
                        input: source.name.clone(),
                        first: [count, frame.number],
                    });
                }
                frame.number = count;
                for selected in self.flows.select(&frame) {
                    let mut frame = selected.frame();
                    let run = &runs[runs.partition_point(|run| run.first[0] <= frame.number) - 1];
                    frame.number = run.original(frame.number);
                    self.file.write(&run.input, &frame)?;
                }
            }
        }
        ensure!(
            count >= outcome.tally.frames && problems <= outcome.problems,
            "{}: an input has changed or gone since it was searched",
            cannot_write(self.path)
        );
        self.file.finish()
    }
}
