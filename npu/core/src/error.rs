//! Why an image cannot be built or loaded.

use core::fmt;

use crate::{Image, Layer, Pattern};

/// Why bytes are not a usable image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    /// The bytes do not start as an image does.
    NotAnImage,
    /// The image does not start at a multiple of [`Image::ALIGN`].
    Misaligned,
    /// The image is in a format that this release does not know.
    UnknownVersion {
        /// The image's format version.
        found: u32,
    },
    /// The image ends early.
    Truncated {
        /// The bytes that it should have.
        expected: usize,
        /// The bytes that it has.
        found: usize,
    },
    /// The image has changed since it was written.
    BadChecksum,
    /// The image holds another algorithm's tables.
    WrongAlgorithm {
        /// The algorithm that tried to load it.
        expected: &'static str,
    },
    /// A section that the algorithm needs is not there.
    MissingSection {
        /// The section.
        name: &'static str,
    },
    /// A section has an impossible size or content.
    BadSection {
        /// The section.
        name: &'static str,
    },
    /// The image needs a layer above the matcher, which this loader does not provide.
    NeedsLayer(Layer),
    /// The image needs a layer that this release does not know.
    UnknownLayer,
}

impl fmt::Display for ImageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAnImage => f.write_str("not an fwm table image"),
            Self::Misaligned => write!(
                f,
                "the image is not aligned to {} bytes: embed it with `include_image!` or `Aligned`",
                Image::ALIGN
            ),
            Self::UnknownVersion { found } => write!(
                f,
                "the image has format version {found}, and this release reads version {}: \
                 upgrade fwm, or compile the patterns again",
                Image::VERSION
            ),
            Self::Truncated { expected, found } => {
                write!(
                    f,
                    "the image is cut short: it has {found} of {expected} bytes"
                )
            }
            Self::BadChecksum => f.write_str("the image is damaged: its checksum is wrong"),
            Self::WrongAlgorithm { expected } => {
                write!(
                    f,
                    "the image holds another algorithm's tables, not those of {expected}"
                )
            }
            Self::MissingSection { name } => write!(f, "the image has no `{name}` section"),
            Self::BadSection { name } => write!(f, "the image's `{name}` section is malformed"),
            Self::NeedsLayer(Layer::Gaps) => f.write_str(
                "the image holds signatures with gaps, which a bare matcher cannot check: \
                 load it with `fwm_gaps::Searcher`, or compile it with --no-wildcards",
            ),
            Self::NeedsLayer(Layer::Sensor) => f.write_str(
                "this is a sensor image, which has no patterns to scan for: \
                 give the rules' text, or an image compiled without --detect",
            ),
            Self::UnknownLayer => {
                f.write_str("the image needs a layer that this release does not know: upgrade fwm")
            }
        }
    }
}

impl core::error::Error for ImageError {}

/// Why patterns cannot be made into an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuildError {
    /// A pattern has no bytes.
    EmptyPattern,
    /// A pattern is longer than [`Pattern::MAX_LEN`].
    PatternTooLong {
        /// Its length.
        len: usize,
    },
    /// The patterns need more of something than the format or the algorithm can hold.
    TooMany {
        /// What there is too much of, in the plural: "patterns", "states".
        what: &'static str,
        /// How many are needed, at least.
        needed: u64,
        /// How many there may be.
        limit: u64,
    },
    /// No image of these patterns fits the budget or the buffer.
    OverBudget {
        /// The bytes allowed.
        budget: usize,
        /// The bytes of the smallest image possible.
        smallest: usize,
    },
    /// The buffer to build in does not start at a multiple of [`Image::ALIGN`].
    Misaligned,
}

impl BuildError {
    /// Fails with [`BuildError::TooMany`] if `needed` is over `limit`.
    pub fn check_limit(what: &'static str, needed: usize, limit: usize) -> Result<(), Self> {
        if needed <= limit {
            return Ok(());
        }
        Err(Self::TooMany {
            what,
            needed: needed as u64,
            limit: limit as u64,
        })
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyPattern => f.write_str("a pattern is empty"),
            Self::PatternTooLong { len } => {
                write!(
                    f,
                    "a pattern has {len} bytes, and the limit is {}",
                    Pattern::MAX_LEN
                )
            }
            Self::TooMany {
                what,
                needed,
                limit,
            } => {
                write!(
                    f,
                    "the image needs {needed} {what}, and the limit is {limit}"
                )
            }
            Self::OverBudget { budget, smallest } => write!(
                f,
                "the image does not fit in {budget} bytes: the smallest possible has {smallest}"
            ),
            Self::Misaligned => write!(
                f,
                "the buffer is not aligned to {} bytes: wrap it in `Aligned`",
                Image::ALIGN
            ),
        }
    }
}

impl core::error::Error for BuildError {}
