//! `--write` for whole flows. A flow may have its hit or alert at its very end, so the inputs are read again.

use std::path::Path;

use anyhow::{Context, Result};
use fwm::detect::FlowSet;
use fwm_captures::Batch;

use super::{Extent, FrameFile, Rereader, cannot_write};

pub struct FlowFile<'a> {
    path: &'a Path,
    file: FrameFile<'a>,
    pub flows: FlowSet,
}

impl<'a> FlowFile<'a> {
    pub fn create(path: &'a Path) -> Result<Self> {
        Ok(Self {
            path,
            file: FrameFile::create(path)?,
            flows: FlowSet::default(),
        })
    }

    /// Saves every frame of the flows, from inputs whose `first` reading found them.
    pub fn finish(mut self, inputs: &Rereader<'_>, first: Extent) -> Result<()> {
        if self.flows.is_empty() {
            return self.file.finish();
        }
        let (mut captures, mut batch) = (inputs.open()?.captures(), Batch::default());
        // Fragments may wait from one input to the next, so frame numbers are raised by each input's base.
        let (mut bases, mut last, mut extent) = (Vec::new(), 0, Extent::default());
        while let Some(read) = captures.read(&mut batch) {
            let Ok(source) = read else {
                extent.problems += 1;
                continue;
            };
            if bases
                .last()
                .is_none_or(|(_, index, _)| *index != source.index)
            {
                bases.push((last, source.index, source.name.clone()));
            }
            let base = bases[bases.len() - 1].0;
            for mut frame in batch.frames() {
                frame.number += base;
                (last, extent.frames) = (frame.number, extent.frames + 1);
                for selected in self.flows.select(&frame) {
                    let mut frame = selected.frame();
                    let (base, _, name) =
                        &bases[bases.partition_point(|it| it.0 < frame.number) - 1];
                    frame.number -= base;
                    self.file.write(name, &frame)?;
                }
            }
        }
        (extent.check_against(first)).with_context(|| cannot_write(self.path))?;
        self.file.finish()
    }
}
