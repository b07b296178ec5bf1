//! The services that firmware asks for with `ecall`.

use fwm_abi::{BATCH_HITS, BURST_BYTES, Hit, Service};

use super::{A0, A1, A2, A7, Access, Cpu, Observer, World};
use crate::Cause;
use crate::region::Region;

/// Longer panic messages are cut.
const MESSAGE_BYTES: u32 = 255;

impl Cpu {
    /// Carries out the service in `a7`, and says whether it is `Receive`.
    pub(super) fn serve(
        &mut self,
        world: &World<'_>,
        observer: &mut impl Observer,
    ) -> Result<bool, Cause> {
        let [a0, a1, a2, number] = [A0, A1, A2, A7].map(|register| self.registers[register]);
        match Service::from_number(number) {
            Some(Service::Receive) => return Ok(true),
            Some(Service::Post) => self.post(world, a0, a1 as usize, observer)?,
            Some(Service::Burst) => self.burst(world, a0, a1, a2 as usize, observer)?,
            Some(Service::Panic) => {
                let message = self.read_range(world, a0, a1.min(MESSAGE_BYTES) as usize, &mut ());
                let message = String::from_utf8_lossy(&message.unwrap_or_default()).into_owned();
                return Err(Cause::Panic(message));
            }
            Some(Service::Print) => self.print(world, a0, a1 as usize, observer)?,
            Some(service) => self.serve_with_state(service, world, observer)?,
            None => return Err(Cause::BadService(format!("there is no service {number}"))),
        }
        Ok(false)
    }

    #[cold]
    fn print(
        &mut self,
        world: &World<'_>,
        address: u32,
        length: usize,
        observer: &mut impl Observer,
    ) -> Result<(), Cause> {
        if length > 0 {
            // The observer is not told of the read, so it takes no time.
            observer.print(&self.read_range(world, address, length, &mut ())?);
            self.has_printed = true;
        }
        Ok(())
    }

    fn post(
        &self,
        world: &World<'_>,
        mut address: u32,
        mut count: usize,
        observer: &mut impl Observer,
    ) -> Result<(), Cause> {
        while count > 0 {
            let mut batch = [Hit {
                offset: 0,
                pattern: 0,
            }; BATCH_HITS];
            let batch = &mut batch[..count.min(BATCH_HITS)];
            let length = size_of_val(batch);
            let bytes = self.read_range(world, address, length, observer)?;
            let mut words = bytes
                .as_chunks()
                .0
                .iter()
                .map(|word| u32::from_le_bytes(*word));
            let mut next = || words.next().unwrap_or_default();
            batch.fill_with(|| Hit {
                offset: next(),
                pattern: next(),
            });
            let write = Access {
                region: Region::RING,
                address: 0,
                bytes: length as u8,
            };
            observer.shared(write, self.cycles);
            observer.hits(batch)?;
            address = address.wrapping_add(length as u32);
            count -= batch.len();
        }
        Ok(())
    }

    fn burst(
        &mut self,
        world: &World<'_>,
        to: u32,
        from: u32,
        length: usize,
        observer: &mut impl Observer,
    ) -> Result<(), Cause> {
        if !(1..=BURST_BYTES).contains(&length) {
            let problem = format!("a burst is 1 to {BURST_BYTES} bytes, not {length}");
            return Err(Cause::BadService(problem));
        }
        let buffer = &mut [0; BURST_BYTES][..length];
        buffer.copy_from_slice(&self.read_range(world, from, length, observer)?);
        self.write(to, buffer, observer, self.cycles)
    }
}
