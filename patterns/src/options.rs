//! The choices that shape a load.

/// Which of a rule's contents become patterns. A negated one never does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// The `fast_pattern` content, or else the first of the longest.
    #[default]
    Fast,
    /// Every content.
    All,
}

/// The choices that shape a load. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Which of a rule's contents become patterns.
    pub contents: Contents,
    /// Patterns shorter than this are left out. Signatures with gaps are not affected.
    pub min_length: usize,
    /// Makes literals and plain lists caseless. Rules say `nocase` for themselves.
    pub caseless: bool,
    /// Leaves out the signatures that have wildcards, gaps or an offset.
    pub no_wildcards: bool,
    /// Makes the first refusal an error.
    pub strict: bool,
}
