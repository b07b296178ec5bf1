//! The options that search a buffer. They run in order, and share a cursor: the end of the last match.

use serde::{Deserialize, Serialize};

use crate::Bounds;

/// The most variables that one rule can set with `byte_extract` and `byte_math`.
pub const MOST_VARIABLES: usize = 16;

/// The most payload options in one rule. Backtracking takes a stack frame for each.
pub const MOST_TESTS: usize = 200;

/// One payload option.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Test<Bytes> {
    /// `content`.
    Content(Content<Bytes>),
    /// `pcre`.
    Regex {
        /// The number by which the caller knows the expression.
        id: u32,
        /// Whether its subject begins at the cursor.
        is_relative: bool,
        /// Whether it must not match.
        is_negated: bool,
    },
    /// `byte_test`: a number in the buffer compares so with a value.
    Compare {
        /// The number.
        number: Number,
        /// The comparison.
        operator: Comparison,
        /// What it is compared with.
        value: Operand,
        /// Whether the comparison must fail.
        is_negated: bool,
    },
    /// `byte_jump`: moves the cursor by a number in the buffer.
    Jump {
        /// The number.
        number: Number,
        /// Where the jump starts.
        from: Origin,
        /// What is added to its length.
        post_offset: Operand,
    },
    /// `byte_extract` and `byte_math`: sets a variable from a number in the buffer.
    Extract {
        /// The number.
        number: Number,
        /// What is done to it first.
        math: Option<(Arithmetic, Operand)>,
        /// The variable.
        variable: u8,
    },
    /// `isdataat`: the buffer goes on for `count` and `more` bytes.
    HasBytes {
        /// The number that the rule gives.
        count: Operand,
        /// 1 where that is the position of a byte, and 0 where it is a count.
        more: u8,
        /// Whether they count from the cursor.
        is_relative: bool,
        /// Whether it must end sooner.
        is_negated: bool,
    },
    /// `bsize`, `urilen` and `bufferlen`: the buffer's length is within bounds.
    Size {
        /// The bounds.
        bounds: Bounds,
        /// Whether it counts from the cursor.
        is_relative: bool,
    },
    /// `base64_decode`: the options after it search what a stretch of the buffer stands for.
    Base64 {
        /// Where the stretch begins.
        offset: u32,
        /// Its greatest length.
        length: u32,
        /// Whether `offset` counts from the cursor.
        is_relative: bool,
    },
}

/// A string, and where it must lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Content<Bytes> {
    /// The string.
    pub bytes: Bytes,
    /// `nocase`.
    pub is_caseless: bool,
    /// Whether it must be absent.
    pub is_negated: bool,
    /// `endswith`.
    pub ends_buffer: bool,
    /// Whether it is the rule's fast pattern.
    pub is_fast: bool,
    /// `offset` and `depth`, which count from the start of the buffer.
    pub absolute: Option<Window>,
    /// `distance` and `within`, which count from the cursor.
    pub relative: Option<Window>,
}

/// The stretch in which a content must lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    /// Where it begins.
    pub start: Operand,
    /// How long it is, if it ends before the buffer does.
    pub length: Option<Operand>,
}

/// A number that a rule gives, or that it has read from the traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operand {
    /// The number itself.
    Constant(i64),
    /// One of the rule's variables.
    Variable(u8),
}

impl Default for Operand {
    fn default() -> Self {
        Self::Constant(0)
    }
}

/// How to read a number from a buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Number {
    /// How many bytes it has, or as text may have. Text of width 0 has as many as it takes.
    pub width: Operand,
    /// Where it lies.
    pub offset: Operand,
    /// Whether `offset` counts from the cursor.
    pub is_relative: bool,
    /// How it is written.
    pub notation: Notation,
    /// The bits that count. They are shifted down to bit 0.
    pub mask: Option<u32>,
    /// What it is then multiplied by.
    pub multiplier: Option<u16>,
    /// What it is last rounded up to a multiple of.
    pub alignment: Option<u8>,
}

/// How a number is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Notation {
    /// In binary, most significant byte first.
    #[default]
    BigEndian,
    /// In binary, least significant byte first.
    LittleEndian,
    /// As text in this base. With 0, a prefix tells the base, as in C.
    Text(u8),
}

/// The operators of `byte_test`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Comparison {
    /// `<`
    Less,
    /// `=`
    Equal,
    /// `>`
    Greater,
    /// `&`: the two have a bit in common.
    And,
}

/// The operators of `byte_math`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    ShiftLeft,
    ShiftRight,
}

/// Where a `byte_jump` starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Origin {
    /// After the number that was read.
    Number,
    /// At the start of the buffer.
    Beginning,
    /// At its end.
    End,
}

impl<Bytes> Test<Bytes> {
    /// Whether it counts from the cursor.
    pub fn is_relative(&self) -> bool {
        match self {
            Self::Content(content) => content.relative.is_some(),
            Self::Compare { number, .. }
            | Self::Jump { number, .. }
            | Self::Extract { number, .. } => number.is_relative,
            Self::Regex { is_relative, .. }
            | Self::HasBytes { is_relative, .. }
            | Self::Size { is_relative, .. }
            | Self::Base64 { is_relative, .. } => *is_relative,
        }
    }
}
