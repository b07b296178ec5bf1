//! What can go wrong: errors that end a load, and diagnostics on single lines.

use std::fmt::{self, Write};
use std::io;
use std::path::{Path, PathBuf};

use crate::limits;

/// A fault that ends a load. Its text is safe to write to a terminal.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be read or decompressed.
    #[error("{}: {}", shown(.path), printable(&.cause.to_string()))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system or the decompressor said.
        cause: io::Error,
    },
    /// A file or folder as a whole is of no use.
    #[error("{}: {}", shown(.path), printable(.cause))]
    Unusable {
        /// The file or folder.
        path: PathBuf,
        /// What it is instead, and what to do about it.
        cause: String,
    },
    /// A line is longer than [`limits::LINE_BYTES`].
    #[error("{}:{line}: the line is longer than the limit of {} MiB", shown(.path), limits::LINE_BYTES >> 20)]
    LineTooLong {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: usize,
    },
    /// An entry was refused in a strict load, or the set can hold no more.
    #[error("{0}")]
    Refused(Diagnostic),
    /// The signatures with gaps are more than a set can hold.
    #[error("{0}")]
    Signatures(fwm_core::BuildError),
    /// The whole rules are more than an image can hold.
    #[error("{0}")]
    Rules(fwm_core::BuildError),
    /// A variable that was set for a load of whole rules has a bad value.
    #[error("the variable {}: {cause}", printable(.name))]
    Variable {
        /// Its name.
        name: String,
        /// What is wrong.
        cause: String,
    },
}

impl Error {
    pub(crate) fn io(path: &Path, cause: io::Error) -> Self {
        let path = path.to_owned();
        Self::Io { path, cause }
    }

    pub(crate) fn unusable(path: &Path, cause: impl Into<String>) -> Self {
        let (path, cause) = (path.to_owned(), cause.into());
        Self::Unusable { path, cause }
    }
}

/// Whether a [`Diagnostic`] cost an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The rule, signature or line was not loaded.
    Refused,
    /// It was loaded, but perhaps not as its writer meant.
    Note,
}

/// A remark on one place in a file. It displays as `file:line:column: cause`, safe for a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The file, or `-e` or `-x` for a single pattern. A member of an archive is `ARCHIVE/MEMBER`.
    pub path: PathBuf,
    /// The line, from 1.
    pub line: usize,
    /// The character within the line, from 1.
    pub column: usize,
    /// Whether the entry was left out.
    pub severity: Severity,
    /// What is wrong.
    pub cause: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, line, column) = (shown(&self.path), self.line, self.column);
        write!(f, "{path}:{line}:{column}: {}", self.cause)
    }
}

/// What a parser found wrong with a piece of text, and at which of its bytes.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub at: usize,
    pub cause: String,
}

/// Refuses the text being parsed, at byte `at`.
pub(crate) fn fault<T>(at: usize, cause: impl Into<String>) -> Result<T, Fault> {
    let cause = cause.into();
    Err(Fault { at, cause })
}

/// A short, printable quotation of a user's text.
pub(crate) fn quoted(text: &[u8]) -> String {
    const LONGEST: usize = 32;
    let head = crate::text::to_string(&text[..text.len().min(LONGEST)]);
    let rest = if text.len() > LONGEST { "..." } else { "" };
    format!("`{}{rest}`", printable(&head))
}

pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn printable(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        if matches!(character, '"' | '\'' | '\\') {
            out.push(character);
        } else {
            // Writing to a `String` cannot fail.
            let _ = write!(out, "{}", character.escape_debug());
        }
    }
    out
}

/// The cause given for a pattern of `length` bytes, which is too many.
pub(crate) fn too_long(length: usize) -> String {
    let limit = fwm_core::Pattern::MAX_LEN;
    format!("a pattern of {length} bytes is longer than the limit of {limit}")
}
