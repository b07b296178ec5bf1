//! The captures or files to be read, and what reading them met.

mod captures;
mod problem;
mod selection;
mod tally;

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use fwm_captures::{Error, Input};

pub use self::captures::Captures;
pub use self::problem::Problem;
pub use self::selection::{IpNet, Selection};
pub use self::tally::Tally;

/// Told the number of bytes in each read.
type Progress = Arc<dyn Fn(u64) + Send + Sync>;

/// Gives the bytes of the listed input with this index.
type Opener = Box<dyn FnMut(usize, &Input) -> Result<Box<dyn Read + Send>, Error> + Send>;

/// Files, folders and readers, in the order in which they are to be read.
///
/// One that cannot be read is a [`Problem`], and the next is tried.
#[derive(Default)]
pub struct Inputs {
    entries: Vec<Entry>,
    frame_limit: Option<u64>,
    progress: Option<Progress>,
    opener: Option<Opener>,
    selection: Selection,
    /// The frames that the selection has left out so far.
    left_out: Arc<AtomicU64>,
}

enum Entry {
    Listed(Result<Input, Error>),
    Reader(String, Box<dyn Read + Send>),
}

impl Inputs {
    /// The inputs that `paths` name. `-` is standard input, and a folder stands for all the files
    /// below it.
    pub fn new(paths: &[impl AsRef<Path>]) -> Self {
        Self {
            entries: Input::list(paths).into_iter().map(Entry::Listed).collect(),
            ..Self::default()
        }
    }

    /// Adds what `reader` holds, as if it were a file called `name`.
    #[must_use]
    pub fn reader(mut self, name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        (self.entries).push(Entry::Reader(name.into(), Box::new(reader)));
        self
    }

    /// Stops reading captures after this many frames, counted over all inputs.
    #[must_use]
    pub fn frame_limit(mut self, frames: Option<u64>) -> Self {
        self.frame_limit = frames;
        self
    }

    /// Tells `on_read` the number of bytes in each read, as they are stored.
    #[must_use]
    pub fn progress(mut self, on_read: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(on_read));
        self
    }

    /// Searches only the selected traffic. The other frames keep their numbers, and count against the limit.
    #[must_use]
    pub fn select(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    pub(crate) fn selection(&self) -> &Selection {
        &self.selection
    }

    /// A function that says how many frames the selection has left out, also once the inputs are gone.
    pub(crate) fn left_out(&self) -> impl Fn() -> u64 + use<> {
        let count = Arc::clone(&self.left_out);
        move || count.load(Ordering::Relaxed)
    }

    /// Has `open` give the bytes of each [listed](Self::listed) input, in place of [`Input::open`]. It gets the
    /// input's [index](Source::index) too. So a pipe can be copied as it is read, and then be read again.
    #[must_use]
    pub fn open_with(
        mut self,
        open: impl FnMut(usize, &Input) -> Result<Box<dyn Read + Send>, Error> + Send + 'static,
    ) -> Self {
        self.opener = Some(Box::new(open));
        self
    }

    /// Each input's name, by its [index](Source::index).
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| match entry {
            Entry::Listed(Ok(input)) => input.name(),
            Entry::Listed(Err(error)) => &error.input,
            Entry::Reader(name, _) => name,
        })
    }

    /// The files that the paths stood for, and standard input if it is among them.
    pub fn listed(&self) -> impl Iterator<Item = &Input> {
        self.entries.iter().filter_map(|entry| match entry {
            Entry::Listed(listed) => listed.as_ref().ok(),
            Entry::Reader(..) => None,
        })
    }

    /// The bytes in all inputs, if all are regular files.
    pub fn size(&self) -> Option<u64> {
        let size = |entry: &Entry| match entry {
            Entry::Listed(Ok(input)) => input.size(),
            Entry::Listed(Err(_)) => Some(0),
            Entry::Reader(..) => None,
        };
        self.entries.iter().map(size).sum()
    }

    /// The inputs as captures, to be read in batches.
    pub fn captures(self) -> Captures {
        let frame_limit = self.frame_limit.unwrap_or(u64::MAX);
        let selection = (self.selection.clone(), Arc::clone(&self.left_out));
        Captures::new(self.files(), frame_limit, selection)
    }

    /// The inputs as plain bytes. Each is opened when its turn comes.
    pub(crate) fn files(mut self) -> Files {
        let open = move |(index, entry): (usize, Entry)| {
            let (name, in_folder, bytes, length) = match entry {
                Entry::Listed(listed) => {
                    let input = listed.map_err(|error| Problem::new(error, true))?;
                    let opened = match &mut self.opener {
                        Some(open) => open(index, &input),
                        None => input.open(),
                    };
                    let bytes = opened.map_err(|error| Problem::new(error, input.in_folder()))?;
                    (
                        input.name().to_owned(),
                        input.in_folder(),
                        bytes,
                        input.size(),
                    )
                }
                Entry::Reader(name, bytes) => (name, false, bytes, None),
            };
            let source = Source {
                index,
                name,
                in_folder,
                is_skipped: AtomicBool::new(false),
            };
            let progress = self.progress.clone();
            Ok((
                Arc::new(source),
                Metered {
                    bytes,
                    length,
                    progress,
                },
            ))
        };
        Box::new(self.entries.into_iter().enumerate().map(open))
    }
}

pub(crate) type Files = Box<dyn Iterator<Item = Result<(Arc<Source>, Metered), Problem>> + Send>;

/// One input.
#[derive(Debug)]
#[non_exhaustive]
pub struct Source {
    /// Its place among the inputs, from 0, with each file of a folder counted.
    pub index: usize,
    /// Its path, or `-`, or the name given to a reader.
    pub name: String,
    /// Whether it was found in a folder, rather than named.
    pub in_folder: bool,
    is_skipped: AtomicBool,
}

impl Source {
    /// Asks that no more of it be read. What has been read already is still searched.
    pub fn skip_rest(&self) {
        self.is_skipped.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_skipped(&self) -> bool {
        self.is_skipped.load(Ordering::Relaxed)
    }
}

/// An input's bytes, counted as they are read.
pub(crate) struct Metered {
    bytes: Box<dyn Read + Send>,
    length: Option<u64>,
    progress: Option<Progress>,
}

impl Metered {
    /// How many there are, if the input is a regular file.
    pub fn length(&self) -> Option<u64> {
        self.length
    }
}

impl Read for Metered {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(out)?;
        if let Some(on_read) = &self.progress {
            on_read(count as u64);
        }
        Ok(count)
    }
}
