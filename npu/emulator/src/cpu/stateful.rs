//! The services of the mode with state, and accesses to its tables.

use fwm_abi::{Hit, STAGES, STATE_VERSION, Service};

use super::{A0, A1, A2, Access, Cpu, Marker, Observer, World};
use crate::Cause;
use crate::region::Region;
use crate::state::{LONGEST_NAME, Phase, State};

fn refuse<T>(problem: impl Into<String>) -> Result<T, Cause> {
    Err(Cause::BadService(problem.into()))
}

impl Cpu {
    /// Carries out `Open`, or a service that needs it.
    pub(super) fn serve_with_state(
        &mut self,
        service: Service,
        world: &World<'_>,
        observer: &mut impl Observer,
    ) -> Result<(), Cause> {
        let [a0, a1, a2] = [A0, A1, A2].map(|register| self.registers[register]);
        let now = self.cycles;
        match (service, world.is_boot) {
            (Service::Open | Service::Allocate, false) => {
                return refuse(format!("{service:?} is only for boot"));
            }
            (Service::Enter | Service::Leave | Service::Forward, true) => {
                return refuse(format!("{service:?} needs a packet, and boot has none"));
            }
            (Service::Open, true) => return self.open(a0),
            _ => {}
        }
        let Some(state) = self.state.as_deref_mut() else {
            return refuse(format!(
                "{service:?} needs the mode with state: call Open at boot"
            ));
        };
        match service {
            Service::Allocate => self.registers[A0] = self.allocate(world, a0, a1, a2)?,
            Service::AtomicAdd => self.registers[A0] = add(state, a0, a1, observer, now)?,
            Service::Enter if state.key.is_some() => {
                return refuse("a second Enter: a packet has one ordered section");
            }
            Service::Enter => {
                (state.phase, state.key) = (Phase::Ordered, Some(a0));
                observer.mark(Marker::Enter, 0, now);
            }
            Service::Leave if state.phase != Phase::Ordered => {
                return refuse("Leave outside an ordered section");
            }
            Service::Leave => {
                state.phase = Phase::Unordered;
                observer.mark(Marker::Leave, 0, now);
            }
            Service::Forward if state.forwarded.is_some() => {
                return refuse("a second Forward: a frame goes to the host once");
            }
            Service::Forward => {
                state.forwarded = Some([a0, a1]);
                observer.mark(Marker::Forward, 0, now);
                let record = Access {
                    region: Region::RING,
                    address: 0,
                    bytes: size_of::<Hit>() as u8,
                };
                observer.shared(record, now);
            }
            Service::Stage if a0 as usize >= STAGES => {
                return refuse(format!("stages are 0 to {}, not {a0}", STAGES - 1));
            }
            Service::Stage => observer.mark(Marker::Stage, a0, now),
            _ => return refuse(format!("there is no service {}", service as u32)),
        }
        Ok(())
    }

    fn open(&mut self, version: u32) -> Result<(), Cause> {
        if version != STATE_VERSION {
            return refuse(format!(
                "the firmware asks for version {version} of the mode with state, \
                 and this machine has version {STATE_VERSION}"
            ));
        }
        self.state.get_or_insert_default();
        Ok(())
    }

    fn allocate(
        &mut self,
        world: &World<'_>,
        name: u32,
        name_bytes: u32,
        bytes: u32,
    ) -> Result<u32, Cause> {
        // One byte beyond the limit is enough to have a longer name refused.
        let name = match (name_bytes as usize).min(LONGEST_NAME + 1) {
            0 => Vec::new(),
            length => self.read_range(world, name, length, &mut ())?.into_owned(),
        };
        let state = self.state.get_or_insert_default();
        state.allocate(&name, bytes, world.image).or_else(refuse)
    }

    /// A load from beyond the image. It is out of line, to keep the interpreter's loop small.
    #[inline(never)]
    pub(super) fn read_state(
        &self,
        address: u32,
        length: usize,
        observer: &mut impl Observer,
        now: u64,
    ) -> Option<&[u8]> {
        let state = self.state.as_deref()?;
        let (region, offset) = state.find(address, length)?;
        let bytes = state.get(offset, length)?;
        observer.shared(Access::new(region, address, length), now);
        Some(bytes)
    }

    /// A copy of some bytes of a state table, which may lie in several pages.
    pub(super) fn copy_state(
        &self,
        address: u32,
        length: usize,
        observer: &mut impl Observer,
    ) -> Option<Vec<u8>> {
        let state = self.state.as_deref()?;
        let (region, offset) = state.find(address, length)?;
        let mut bytes = vec![0; length];
        state.read(offset, &mut bytes);
        observer.shared(Access::new(region, address, length), self.cycles);
        Some(bytes)
    }

    /// A store or burst to what is neither stack nor variable.
    #[inline(never)]
    pub(super) fn write_state(
        &mut self,
        address: u32,
        bytes: &[u8],
        observer: &mut impl Observer,
        now: u64,
    ) -> Result<(), Cause> {
        let Some(state) = self.state.as_deref_mut() else {
            return Err(Cause::WildWrite(address));
        };
        let (region, offset) =
            (state.find(address, bytes.len())).ok_or(Cause::WildWrite(address))?;
        if state.phase == Phase::Unordered {
            return Err(Cause::UnorderedWrite(address));
        }
        state.write(offset, bytes);
        observer.shared(Access::new(region, address, bytes.len()), now);
        Ok(())
    }
}

/// Adds to a word of a state table, and gives its old value.
fn add(
    state: &mut State,
    address: u32,
    amount: u32,
    observer: &mut impl Observer,
    now: u64,
) -> Result<u32, Cause> {
    if !address.is_multiple_of(4) {
        return Err(Cause::Misaligned(address));
    }
    let Some((region, offset)) = state.find(address, 4) else {
        return refuse(format!(
            "AtomicAdd to {address:#010x}, which is in no state table"
        ));
    };
    let mut word = [0; 4];
    state.read(offset, &mut word);
    let old = u32::from_le_bytes(word);
    state.write(offset, &old.wrapping_add(amount).to_le_bytes());
    observer.atomic(Access::new(region, address, 4), now);
    Ok(old)
}
