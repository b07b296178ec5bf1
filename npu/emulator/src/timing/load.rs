//! Totals over some packets.

use std::ops::{AddAssign, Sub};

use crate::program::Executed;
use crate::{Frame, Profile};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    pub packets: u64,
    pub payload_bytes: u64,
    pub line_bits: u64,
    /// The cycles that they compute for.
    pub cycles: u64,
}

impl Load {
    pub fn of(packet: &Executed, profile: &Profile) -> Self {
        Self::of_frame(
            &packet.frame,
            packet.cycles + u64::from(profile.packet_cycles),
        )
    }

    pub fn of_frame(frame: &Frame, cycles: u64) -> Self {
        Self {
            packets: 1,
            payload_bytes: frame.payload.len() as u64,
            line_bits: frame.line_bits(),
            cycles,
        }
    }

    /// The cycles of the mean packet.
    pub fn mean_cycles(&self) -> u64 {
        self.cycles / self.packets.max(1)
    }

    fn combine(self, other: Self, operation: fn(u64, u64) -> u64) -> Self {
        Self {
            packets: operation(self.packets, other.packets),
            payload_bytes: operation(self.payload_bytes, other.payload_bytes),
            line_bits: operation(self.line_bits, other.line_bits),
            cycles: operation(self.cycles, other.cycles),
        }
    }
}

// Sums of totals may wrap, and the difference of two such sums is still right.
impl AddAssign for Load {
    fn add_assign(&mut self, other: Self) {
        *self = self.combine(other, u64::wrapping_add);
    }
}

impl Sub for Load {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, u64::wrapping_sub)
    }
}
