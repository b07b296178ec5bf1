//! Goes through folders, archives and includes, and reads each file once.

mod include;

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use self::include::Includes;
use crate::archive::Archive;
use crate::diagnostic::Error;
use crate::folder::Listing;
use crate::format::Format;
use crate::reader::Reader;
use crate::snort::Variables;
use crate::source::{self, Blocks, Source};
use crate::store::{FileId, Store};
use crate::{Options, RuleSet};

#[derive(Debug)]
enum State {
    /// It is being read, so to include it would make a cycle.
    Open,
    Done,
    /// An `include` could not read it, and why. Another need not try.
    Unreadable(String),
}

/// What a load remembers from one file to the next.
#[derive(Debug, Default)]
pub(crate) struct Walk {
    pub options: Options,
    /// A compiled image, which must stay alone.
    pub image: Option<(PathBuf, Vec<u8>)>,
    variables: Variables,
    states: HashMap<FileId, State>,
    /// The folder of each open file, the outermost first.
    folders: Vec<PathBuf>,
    archives: usize,
    /// Whether any text or literal has been added.
    pub has_text: bool,
}

impl Walk {
    pub fn new(options: Options) -> Self {
        Self {
            options,
            ..Self::default()
        }
    }

    /// Adds what the user named. Unlike a file that we come upon, it may be a pipe.
    pub fn add_path(&mut self, set: &mut RuleSet, path: &Path) -> Result<(), Error> {
        let failed = |cause| Error::io(path, cause);
        let metadata = fs::metadata(path).map_err(failed)?;
        if metadata.is_dir() {
            return self.add_listing(set, &Listing::of(path)?, Store::Disk);
        }
        // A pipe lies in no folder, so its includes are relative to the working directory.
        let folder = if metadata.is_file() {
            folder_of(path)
        } else {
            Path::new("")
        };
        self.once(
            set,
            FileId::on_disk(path, &metadata),
            folder,
            |walk, set| {
                let file = File::open(path).map_err(failed)?;
                set.files_read.push(path.to_owned());
                walk.add_source(set, path, source::open(path, file)?, Some(Store::Disk))
            },
        )
    }

    /// Adds what `reader` holds. It lies in no store, so it can include nothing.
    pub fn add_reader(
        &mut self,
        set: &mut RuleSet,
        name: &Path,
        reader: impl Read,
    ) -> Result<(), Error> {
        self.check_no_image()?;
        self.add_source(set, name, source::open(name, reader)?, None)
    }

    pub fn check_no_image(&self) -> Result<(), Error> {
        self.image
            .as_ref()
            .map_or(Ok(()), |(path, _)| Err(not_alone(path)))
    }

    fn add_listing(
        &mut self,
        set: &mut RuleSet,
        listing: &Listing,
        store: Store,
    ) -> Result<(), Error> {
        let is_whole = set.whole.is_some();
        let is_wanted =
            |path: &&PathBuf| is_whole && is_classification(path) && store.identify(path).is_ok();
        let classifications = listing.others.iter().filter(is_wanted);
        for path in listing.files.iter().chain(classifications) {
            if is_whole && Format::from_name(path).is_some_and(|it| it != Format::Rules) {
                continue;
            }
            let id = store
                .identify(path)
                .map_err(|cause| Error::io(path, cause))?;
            self.once(set, id, folder_of(path), |walk, set| {
                let source = open(set, store, path)?;
                walk.add_source(set, path, source, Some(store))
            })?;
        }
        let was_included = |path: &Path| {
            let id = store.identify(path);
            id.is_ok_and(|id| matches!(self.states.get(&id), Some(State::Done)))
        };
        set.summary.other_files += listing
            .others
            .iter()
            .filter(|path| !was_included(path))
            .count();
        Ok(())
    }

    /// Has `read` read the file `id`, which lies in `folder`, unless it has been read before.
    fn once(
        &mut self,
        set: &mut RuleSet,
        id: FileId,
        folder: &Path,
        read: impl FnOnce(&mut Self, &mut RuleSet) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.check_no_image()?;
        if let Some(State::Open | State::Done) = self.states.get(&id) {
            set.summary.repeated_files += 1;
            return Ok(());
        }
        self.states.insert(id.clone(), State::Open);
        let depth = self.folders.len();
        self.folders.push(folder.to_owned());
        let outcome = read(self, set);
        self.folders.truncate(depth);
        match outcome {
            Ok(()) => self.states.insert(id, State::Done),
            Err(_) => self.states.remove(&id),
        };
        outcome
    }

    fn add_source(
        &mut self,
        set: &mut RuleSet,
        path: &Path,
        source: Source,
        store: Option<Store>,
    ) -> Result<(), Error> {
        match source {
            Source::Image(_) if self.has_text => Err(not_alone(path)),
            Source::Image(bytes) => {
                self.image = Some((path.to_owned(), bytes));
                Ok(())
            }
            Source::Archive(..) if matches!(store, Some(Store::Archive(_))) => {
                Err(Error::unusable(
                    path,
                    "an archive inside an archive is not opened: unpack the outer one",
                ))
            }
            Source::Archive(packing, input) => {
                self.archives += 1;
                let archive = Archive::read(path, self.archives, packing, input)?;
                set.summary.other_files += archive.replaced;
                // Its members are not included by it, so their includes start afresh.
                let outer = std::mem::take(&mut self.folders);
                let outcome = (archive.listing())
                    .and_then(|listing| self.add_listing(set, &listing, Store::Archive(&archive)));
                self.folders = outer;
                outcome
            }
            Source::Text(blocks) => {
                let format = Format::of(path, &blocks.text)?;
                self.add_text(set, path, format, blocks, store)
            }
        }
    }

    fn add_text(
        &mut self,
        set: &mut RuleSet,
        path: &Path,
        format: Format,
        blocks: Blocks,
        store: Option<Store>,
    ) -> Result<(), Error> {
        let format = match (format, &set.whole) {
            (Format::Rules, _) | (_, None) => format,
            (_, Some(whole)) if whole.skips_other_patterns => return Ok(()),
            (Format::List, _) => Format::Rules,
            _ => {
                return Err(Error::unusable(
                    path,
                    "these are signatures, not IDS rules: `fwm scan` takes them",
                ));
            }
        };
        self.has_text = true;
        set.summary.files += 1;
        let options = self.options.clone();
        let mut includes = Includes { walk: self, store };
        Reader::new(path, &options, set).read(format, blocks, &mut includes)
    }
}

fn open<'a>(set: &mut RuleSet, store: Store<'a>, path: &'a Path) -> Result<Source<'a>, Error> {
    if let Store::Disk = store {
        set.files_read.push(path.to_owned());
    }
    store.open(path)
}

/// Whether a file that holds no rules is read along with whole rules.
fn is_classification(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name == "classification.config")
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

fn not_alone(image: &Path) -> Error {
    Error::unusable(
        image,
        "a compiled image cannot be joined with other patterns: compile them together",
    )
}
