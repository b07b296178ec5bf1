//! The address space: finds the bytes behind an address, and tells the observer.

use std::borrow::Cow;

use fwm_abi::{IMAGE_BASE, PAYLOAD_BASE, PROGRAM_END, STACK_TOP};

use super::{Access, Cpu, Observer, World};
use crate::Cause;
use crate::firmware::Segment;
use crate::region::Region;

#[inline(always)]
fn slice(bytes: &[u8], base: u32, address: u32, length: usize) -> Option<&[u8]> {
    bytes
        .get(address.wrapping_sub(base) as usize..)?
        .get(..length)
}

impl Segment {
    #[inline(always)]
    fn get(&self, address: u32, length: usize) -> Option<&[u8]> {
        slice(&self.bytes, self.base, address, length)
    }

    #[inline(always)]
    fn get_mut(&mut self, address: u32, length: usize) -> Option<&mut [u8]> {
        self.bytes
            .get_mut(address.wrapping_sub(self.base) as usize..)?
            .get_mut(..length)
    }
}

impl Cpu {
    /// Reads bytes that lie together in the host's memory, as those of an aligned load do.
    #[inline(always)]
    pub(super) fn read<'a>(
        &'a self,
        world: &World<'a>,
        address: u32,
        length: usize,
        observer: &mut impl Observer,
        now: u64,
    ) -> Result<&'a [u8], Cause> {
        let access = |region: Region| Access::new(region, address, length);
        let found = if address >= IMAGE_BASE {
            if let Some(bytes) = slice(&world.image.bytes, IMAGE_BASE, address, length) {
                observer.shared(access(world.image.region_at(address - IMAGE_BASE)), now);
                return Ok(bytes);
            }
            self.read_state(address, length, observer, now)
        } else if address >= PAYLOAD_BASE {
            observer.private(access(Region::PAYLOAD), now);
            slice(world.payload, PAYLOAD_BASE, address, length)
        } else if address >= PROGRAM_END {
            observer.private(access(Region::STACK), now);
            self.stack.get(address, length)
        } else if let Some(bytes) = self.variables.get(address, length) {
            observer.private(access(Region::STACK), now);
            Some(bytes)
        } else {
            observer.shared(access(Region::CONSTANTS), now);
            world.firmware.constants.get(address, length)
        };
        found.ok_or_else(|| self.overflow(address).unwrap_or(Cause::WildRead(address)))
    }

    /// As [`read`](Self::read), for a service, whose bytes may span pages of a state table.
    #[inline]
    pub(super) fn read_range<'a>(
        &'a self,
        world: &World<'a>,
        address: u32,
        length: usize,
        observer: &mut impl Observer,
    ) -> Result<Cow<'a, [u8]>, Cause> {
        match self.read(world, address, length, observer, self.cycles) {
            Ok(bytes) => Ok(bytes.into()),
            Err(cause) => (self.copy_state(address, length, observer).map(Cow::from)).ok_or(cause),
        }
    }

    /// Writes at most a burst's bytes.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        address: u32,
        bytes: &[u8],
        observer: &mut impl Observer,
        now: u64,
    ) -> Result<(), Cause> {
        let segment = if address >= PROGRAM_END {
            &mut self.stack
        } else {
            &mut self.variables
        };
        match segment.get_mut(address, bytes.len()) {
            Some(place) => place.copy_from_slice(bytes),
            None if address >= IMAGE_BASE => {
                return self.write_state(address, bytes, observer, now);
            }
            None => return Err(self.overflow(address).unwrap_or(Cause::WildWrite(address))),
        }
        observer.private(Access::new(Region::STACK, address, bytes.len()), now);
        Ok(())
    }

    /// Tells a stack overflow from a wild access: in an overflow, both the address and the stack
    /// pointer are below the stack.
    #[cold]
    fn overflow(&self, address: u32) -> Option<Cause> {
        let stack_pointer = self.registers[super::SP];
        let below = PROGRAM_END..self.stack.base;
        (below.contains(&address) && below.contains(&stack_pointer))
            .then(|| Cause::StackOverflow(STACK_TOP - address.min(stack_pointer)))
    }
}
