//! Finds the pattern files in a folder and the folders below it.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::diagnostic::Error;
use crate::format::Format;

#[derive(Debug, Default)]
pub(crate) struct Listing {
    /// In the order of their names, so that the same folder always gives the same image.
    pub files: Vec<PathBuf>,
    pub other_files: usize,
    /// Links can make a loop of folders.
    seen: HashSet<PathBuf>,
}

impl Listing {
    pub fn of(folder: &Path) -> Result<Self, Error> {
        let mut listing = Self::default();
        listing.visit(folder)?;
        if listing.files.is_empty() {
            let cause =
                "no .rules, .ndb, .db or .db2 file is in this folder: name other files one by one";
            return Err(Error::unusable(folder, cause));
        }
        Ok(listing)
    }

    fn visit(&mut self, folder: &Path) -> Result<(), Error> {
        let failed = |cause| Error::io(folder, cause);
        if !self.seen.insert(folder.canonicalize().map_err(failed)?) {
            return Ok(());
        }
        let entries = fs::read_dir(folder).map_err(failed)?;
        let paths: Result<Vec<_>, _> = entries.map(|entry| Ok(entry?.path())).collect();
        let mut paths = paths.map_err(failed)?;
        paths.sort();
        for path in paths {
            if is_clutter(&path) {
                self.other_files += 1;
            } else if path.is_dir() {
                self.visit(&path)?;
            } else if Format::from_name(&path).is_some_and(Format::is_taken_from_folders) {
                self.files.push(path);
            } else {
                self.other_files += 1;
            }
        }
        Ok(())
    }
}

/// What version control, editors, macOS and Windows leave in folders, under names that could pass.
fn is_clutter(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    matches!(&*name, ".git" | "Thumbs.db") || name.starts_with("._") || name.starts_with(".#")
}
