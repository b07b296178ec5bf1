//! What firmware and the emulated machine agree on: addresses, records and services.
//!
//! Firmware is a static 32-bit RISC-V ELF program: RV32IM, with the C and Zbb
//! extensions if the machine's profile has them. It starts at its entry point with
//! the image's address in `a0`, the image's length in `a1` and `sp` at
//! [`STACK_TOP`]. It asks for a [`Service`] by putting its number in `a7` and
//! executing `ecall`.
//!
//! Everything before the first [`Service::Receive`] is *boot*: it runs once and
//! is not timed. Every packet starts from the registers, stack and variables that boot left.
//!
//! Firmware that must remember something asks at boot for the *mode with state*, with
//! [`Service::Open`]. It then gets whole frames, and may [allocate](Service::Allocate) tables
//! that all contexts share, and that last from one packet to the next.

#![no_std]

use bytemuck::{Pod, Zeroable};

/// The program's code, constants and variables must end at or below this address.
pub const PROGRAM_END: u32 = 0x1000_0000;

/// The stack grows down from here. Each context has its own.
pub const STACK_TOP: u32 = 0x2000_0000;

/// The payload starts here. It is read-only.
pub const PAYLOAD_BASE: u32 = 0x3000_0000;

/// The image starts here. It is read-only.
pub const IMAGE_BASE: u32 = 0x4000_0000;

/// The most bytes that one [`Service::Burst`] copies.
pub const BURST_BYTES: usize = 64;

/// The most hits that one write to the result ring carries.
pub const BATCH_HITS: usize = 16;

/// The version of the mode with state, which [`Service::Open`] names.
pub const STATE_VERSION: u32 = 1;

/// The time of a frame whose capture gives none.
pub const NO_TIME: u32 = u32::MAX;

/// The name of the state table whose 32-bit words are reported after a run.
pub const COUNTERS: &str = "counters";

/// How many stages [`Service::Stage`] tells apart.
pub const STAGES: usize = 8;

/// What firmware can ask of the machine. A service changes no register but its results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Service {
    /// Ends the current packet and waits for the next. Returns the payload's
    /// address in `a0` and its length, which may be 0, in `a1`.
    ///
    /// In the mode with state, those are the whole frame's. `a2` then has the second in which it
    /// was captured, or [`NO_TIME`], and `a3` its link type, as pcap numbers them.
    Receive = 1,
    /// Writes the `a1` [`Hit`]s at `a0` to the result ring, [`BATCH_HITS`] at a time.
    Post = 2,
    /// Copies `a2` bytes, at most [`BURST_BYTES`], from `a1` to `a0`. It is one transfer, so the
    /// memory's latency is paid once.
    Burst = 3,
    /// Ends the run as a failure, with the message of `a1` bytes at `a0`, which may be empty.
    Panic = 4,
    /// Shows the `a1` bytes of text at `a0` to whoever runs the machine. Reading them is not timed.
    Print = 5,
    /// Asks at boot for the mode with state, in the version that `a0` names. The services below
    /// need it.
    Open = 6,
    /// Makes, at boot, a *state table* of `a2` zero bytes, which is named by the `a1` bytes at `a0`.
    /// Returns its address, a multiple of 64, in `a0`. It is placed and timed like any other table,
    /// and stores and bursts can write to it.
    Allocate = 7,
    /// Adds `a1` to the word of a state table at `a0`, and returns the old value in `a0`.
    AtomicAdd = 8,
    /// Begins the packet's one *ordered section*. It waits until every earlier packet with the
    /// same key, which is `a0`, has left its own. Only within it may a packet write to a state
    /// table, other than by [`AtomicAdd`](Self::AtomicAdd). The key must depend on the frame alone.
    Enter = 9,
    /// Ends the ordered section, which otherwise lasts to the end of the packet.
    Leave = 10,
    /// Sends the frame to the host, with two words of the firmware's choice, `a0` and `a1`. A
    /// packet may do so once.
    Forward = 11,
    /// Counts the packet's time from here on for stage `a0`, which is below [`STAGES`]. Every
    /// packet starts in stage 0.
    Stage = 12,
}

impl Service {
    /// The service that has this number.
    pub fn from_number(number: u32) -> Option<Self> {
        [
            Self::Receive,
            Self::Post,
            Self::Burst,
            Self::Panic,
            Self::Print,
            Self::Open,
            Self::Allocate,
            Self::AtomicAdd,
            Self::Enter,
            Self::Leave,
            Self::Forward,
            Self::Stage,
        ]
        .into_iter()
        .find(|service| *service as u32 == number)
    }
}

/// One occurrence of one pattern, as it lies in the result ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Hit {
    /// The offset of the occurrence's first byte in the payload.
    pub offset: u32,
    /// The pattern's number in the image.
    pub pattern: u32,
}
