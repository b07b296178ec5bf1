//! Inputs that can be read more than once. A pipe is copied to a temporary file as it is first read.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, ensure};
use fwm::Inputs;
use fwm_captures::{Cause, Error, Input};

use crate::args::InputArgs;

type Bytes = Box<dyn Read + Send>;

pub struct Rereader<'a> {
    args: &'a InputArgs,
    /// The folder for the copies, if the one for temporary files is not the first choice.
    folder: Option<PathBuf>,
    /// By the input's index.
    copies: Arc<Mutex<HashMap<usize, File>>>,
}

impl<'a> Rereader<'a> {
    /// Copies go beside `output`, if there is one: its disk is likelier to have room.
    pub fn new(args: &'a InputArgs, output: Option<&Path>) -> Self {
        let folder = output
            .and_then(Path::parent)
            .map(|it| Path::new(".").join(it));
        Self {
            args,
            folder,
            copies: Arc::default(),
        }
    }

    /// The inputs, from their start. The first reading must go as far as any later one does.
    pub fn open(&self) -> Result<Inputs> {
        let (copies, folder) = (Arc::clone(&self.copies), self.folder.clone());
        let open = move |index: usize, input: &Input| -> Result<Bytes, Error> {
            let failure =
                |error: io::Error| Error::new(input.name(), Cause::Open(not_copied(error)));
            match copies
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(index)
            {
                Entry::Occupied(mut copy) => {
                    copy.get_mut().rewind().map_err(failure)?;
                    Ok(Box::new(copy.get().try_clone().map_err(failure)?))
                }
                Entry::Vacant(_) if input.size().is_some() => input.open(),
                Entry::Vacant(place) => {
                    let bytes = input.open()?;
                    let beside = folder
                        .as_ref()
                        .and_then(|it| tempfile::tempfile_in(it).ok());
                    let copy = place.insert(
                        beside
                            .map_or_else(tempfile::tempfile, Ok)
                            .map_err(failure)?,
                    );
                    Ok(Box::new(Tee(bytes, copy.try_clone().map_err(failure)?)))
                }
            }
        };
        Ok(self.args.open(fwm::Mode::Packets)?.open_with(open))
    }
}

/// What one reading of the inputs met.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub frames: u64,
    pub problems: u64,
}

impl Extent {
    /// Fails if this reading has less of the inputs than the `first` had.
    pub fn check_against(self, first: Self) -> Result<()> {
        ensure!(
            self.frames >= first.frames && self.problems <= first.problems,
            "an input has changed or gone since it was searched"
        );
        Ok(())
    }
}

fn not_copied(error: io::Error) -> io::Error {
    io::Error::other(format!(
        "cannot keep a temporary copy, to read it a second time: {error}"
    ))
}

/// Writes what it reads to a file.
struct Tee(Bytes, File);

impl Read for Tee {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        self.1.write_all(&out[..count]).map_err(not_copied)?;
        Ok(count)
    }
}
