//! The ways in which firmware can fail, and the message for each.

use std::fmt;

use crate::Printed;

/// What firmware did wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The word is not an RV32IM instruction that the machine runs.
    #[error("illegal instruction {0:#010x}")]
    IllegalInstruction(u32),
    /// Control left the program's code for this address.
    #[error("wild jump to {0:#010x}")]
    WildJump(u32),
    /// A read of an address that holds nothing.
    #[error("wild read of {0:#010x}")]
    WildRead(u32),
    /// A write to an address that is not in the stack, the variables or a state table.
    #[error("wild write to {0:#010x}")]
    WildWrite(u32),
    /// A store or burst to a state table, outside the packet's ordered section.
    #[error("write to a state table, at {0:#010x}, outside the ordered section (Enter to Leave)")]
    UnorderedWrite(u32),
    /// A load or store at an address that is no multiple of its width.
    #[error("misaligned access to {0:#010x}")]
    Misaligned(u32),
    /// The stack is too small: the firmware reached this many bytes below its top.
    #[error("stack overflow (it needs at least {0} bytes: see the profile's `stack`)")]
    StackOverflow(u32),
    /// The firmware gave up, with this message.
    #[error("panic{}", if .0.is_empty() { String::new() } else { format!(" {:?}", .0) })]
    Panic(String),
    /// The watchdog fired after this many instructions.
    #[error("endless loop (not done after {0} instructions: see the profile's `watchdog`)")]
    EndlessLoop(u64),
    /// A service was asked for wrongly.
    #[error("bad service call ({0})")]
    BadService(String),
}

/// A failure of the firmware, and where it happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// What went wrong.
    pub cause: Cause,
    /// The address of the instruction to blame.
    pub address: u32,
    /// The function that holds it, then that function's callers.
    pub functions: Vec<String>,
    /// The registers when it failed.
    pub registers: Registers,
    /// What the firmware had printed for this packet, or during boot if boot failed.
    pub printed: Printed,
    /// Whether the firmware may have compressed instructions.
    pub(crate) is_compressed: bool,
}

/// The values of `x0` to `x31`. They display as a table, four to a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers(pub [u32; 32]);

impl Registers {
    /// The registers' names in the RISC-V calling convention.
    pub const NAMES: [&str; 32] = [
        "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4",
        "a5", "a6", "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4",
        "t5", "t6",
    ];
}

impl fmt::Display for Registers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (name, value)) in Self::NAMES.iter().zip(self.0).enumerate() {
            let end = if index % 4 == 3 { "\n" } else { "  " };
            write!(f, "{name:>4} {value:#010x}{end}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at address {:#010x}", self.cause, self.address)?;
        for (depth, function) in self.functions.iter().enumerate() {
            let link = if depth == 0 { " in" } else { ", called from" };
            write!(f, "{link} `{function}`")?;
        }
        Ok(())
    }
}
