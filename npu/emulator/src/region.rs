//! The parts of the address space that are timed and counted apart.

/// What an access touches: the code, the stack, one of the tables and so on. The profile and the
/// placement decide which memory holds each region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region(pub u8);

impl Region {
    /// No access: the run only computes.
    pub const NONE: Self = Self(0);
    /// No plain access: the run ends in a [`Marker`].
    pub const MARKER: Self = Self(1);
    pub const CODE: Self = Self(2);
    /// The stack and the variables.
    pub const STACK: Self = Self(3);
    pub const PAYLOAD: Self = Self(4);
    /// The result ring, to which hits are posted.
    pub const RING: Self = Self(5);
    /// The firmware's read-only data, which is the first table.
    pub const CONSTANTS: Self = Self(6);

    pub const COUNT: usize = 256;
    pub const MOST_TABLES: usize = Self::COUNT - Self::CONSTANTS.0 as usize;

    pub fn table(index: usize) -> Self {
        Self(Self::CONSTANTS.0 + index as u8)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// An event in a trace, other than a plain access. Some come with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marker {
    /// Control enters the function whose index is the value. It is recorded only for profiling.
    Function,
    /// The stage whose number is the value begins.
    Stage,
    /// The ordered section begins.
    Enter,
    /// The ordered section ends.
    Leave,
    /// The frame is read out of the packet memory, for the host.
    Forward,
    /// An atomic add to a word of the region whose index is the value.
    Atomic,
}

impl Marker {
    /// The inverse of `marker as u8`.
    pub fn from_number(number: u8) -> Self {
        use Marker::*;
        [Function, Stage, Enter, Leave, Forward, Atomic][usize::from(number)]
    }
}
