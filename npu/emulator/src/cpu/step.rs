//! A processor's state as a debugger sees and changes it. None of this is timed.

use fwm_abi::IMAGE_BASE;

use super::{Cpu, World};
use crate::Registers;

impl Cpu {
    pub fn registers(&self) -> Registers {
        Registers(std::array::from_fn(|index| self.registers[index]))
    }

    /// `x0` stays zero.
    pub fn set_registers(&mut self, registers: &Registers) {
        self.registers[1..32].copy_from_slice(&registers.0[1..]);
    }

    /// This processor as it was before boot.
    pub fn restarted(&self, world: &World<'_>) -> Self {
        let (image, stack) = (world.image.bytes.len(), self.stack.bytes.len());
        Self::at_reset(world.firmware, image, stack as u32)
    }

    /// The byte at `address`, if there is one. Unlike the firmware, a debugger may read the code.
    pub fn peek(&self, world: &World<'_>, address: u32) -> Option<u8> {
        let code = &world.firmware.code;
        match self.read(world, address, 1, &mut (), 0) {
            Ok(bytes) => bytes.first().copied(),
            Err(_) => (code.bytes.get(address.wrapping_sub(code.base) as usize)).copied(),
        }
    }

    /// Writes to the stack or the variables, and says whether the bytes lay within one of those.
    pub fn poke(&mut self, address: u32, bytes: &[u8]) -> bool {
        address < IMAGE_BASE && self.write(address, bytes, &mut (), 0).is_ok()
    }
}
