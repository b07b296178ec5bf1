//! What a load yields: patterns, signatures with gaps, and an account of every entry.

use std::fmt;
use std::path::PathBuf;

use fwm_core::PatternSet;
use fwm_gaps::Signature;

use crate::ids::Collector;
use crate::{Caveat, Diagnostic};

/// Everything read from pattern files and literals. It may hold no pattern at all.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct RuleSet {
    /// The patterns, each with the rules that named it. The signatures with gaps are
    /// [attached](fwm_gaps::attach), so their parts are here too.
    pub patterns: PatternSet,
    /// The counts.
    pub summary: Summary,
    /// Refusals and notes in the order of reading, up to [`DIAGNOSTICS`](crate::limits::DIAGNOSTICS).
    pub diagnostics: Vec<Diagnostic>,
    /// The entries that a scan may not find, in the order of reading, up to
    /// [`CAVEATS`](crate::limits::CAVEATS).
    pub caveats: Vec<Caveat>,
    /// Every file on disk that was read, as [`Loader::files_read`](crate::Loader::files_read) gives them.
    pub files_read: Vec<PathBuf>,
    /// Held back until the last pattern has been added.
    pub(crate) signatures: Vec<Signature>,
    pub(crate) signature_bytes: usize,
    /// In a load of whole rules, what takes them in place of `patterns`.
    pub(crate) whole: Option<Box<Collector>>,
}

/// What became of the entries. An entry is a rule, a signature, a line of a list or a literal.
/// Each is counted once in `loaded`, `no_content`, `too_short`, `wildcards_left_out`,
/// `other_engines` or `refused`.
///
/// It displays as one line that leaves out the zeros: `120 loaded, 3 with no content, 1 refused`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The files read.
    pub files: usize,
    /// The files in folders and archives that were passed over, for their names or their kind.
    pub other_files: usize,
    /// How often a path, a link or an `include` led to a file that had been read already.
    pub repeated_files: usize,
    /// The distinct patterns, without those that are only parts of signatures with gaps.
    pub patterns: usize,
    /// The entries that gave a pattern or a signature.
    pub loaded: usize,
    /// Of those loaded, the signatures with wildcards, gaps or an offset.
    pub with_gaps: usize,
    /// Of those loaded, the signatures that ClamAV tries only on one type of file, perhaps after
    /// normalising it, and that are matched here on the raw bytes of any input.
    pub as_raw_bytes: usize,
    /// Of those loaded, the rules whose content is [not on the wire](crate::CaveatKind::NotOnWire).
    pub not_on_wire: usize,
    /// Of those loaded, the rules that [can miss](crate::CaveatKind::CanMiss).
    pub can_miss: usize,
    /// Of those loaded, the repeats past [`COPIES`](crate::limits::COPIES) or
    /// [`REPEATS`](crate::limits::REPEATS). Hits name only the earlier copies.
    pub unnamed_repeats: usize,
    /// The rules with no content, or only negated ones.
    pub no_content: usize,
    /// The entries whose patterns were all under the least length.
    pub too_short: usize,
    /// The signatures left out by [`Options::no_wildcards`](crate::Options::no_wildcards).
    pub wildcards_left_out: usize,
    /// The signatures that are only for older or newer ClamAV engines.
    pub other_engines: usize,
    /// The entries that could not be loaded.
    pub refused: usize,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files = if self.other_files == 1 {
            "other file skipped"
        } else {
            "other files skipped"
        };
        let repeats = if self.repeated_files == 1 {
            "file not read again"
        } else {
            "files not read again"
        };
        let counts = [
            (self.with_gaps, "of them with gaps"),
            (
                self.as_raw_bytes,
                "of them for one file type but matched as raw bytes",
            ),
            (self.not_on_wire, "of them not on the wire"),
            (self.can_miss, "of them can miss"),
            (
                self.unnamed_repeats,
                "of them repeats that hits do not name",
            ),
            (self.no_content, "with no content"),
            (self.too_short, "too short"),
            (self.wildcards_left_out, "left out for their wildcards"),
            (self.other_engines, "for other ClamAV engines"),
            (self.refused, "refused"),
            (self.other_files, files),
            (self.repeated_files, repeats),
        ];
        write!(f, "{} loaded", self.loaded)?;
        let mut counts = counts.iter().filter(|(count, _)| *count > 0);
        counts.try_for_each(|(count, what)| write!(f, ", {count} {what}"))
    }
}
