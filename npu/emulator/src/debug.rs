//! Executes one packet an instruction at a time, for instruction traces and debuggers.

use fwm_abi::{Hit, Service};

use crate::backtrace::History;
use crate::cpu::{Access, Cpu, Observer, Stop, World};
use crate::executor::Executor;
use crate::region::Region;
use crate::runs::check_hit_count;
use crate::{Cause, Error, Fault, Frame, Printed, Program, Registers};

const ECALL: u32 = 0x73;
/// The register that holds a service's number.
const A7: usize = 17;

/// One packet, stopped between two instructions. Nothing is timed, and no other packet is affected.
pub struct Debugger<'a> {
    cpu: Cpu,
    world: World<'a>,
    history: History,
    hits: u64,
    is_done: bool,
}

/// What one instruction did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Where it lies.
    pub address: u32,
    /// Its bits. A compressed instruction is in the low half.
    pub instruction: u32,
    /// The number of the register that it wrote, and the value.
    pub register: Option<(usize, u32)>,
    /// The memory that it read.
    pub read: Option<Transfer>,
    /// The memory that it wrote.
    pub write: Option<Transfer>,
    /// The service that it asked for.
    pub service: Option<Service>,
    /// How it failed. The debugger then stays at the instruction to blame.
    pub fault: Option<Box<Fault>>,
}

/// A range of memory that an instruction read or wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// Its first address.
    pub address: u32,
    /// Its length.
    pub bytes: u32,
}

impl Program {
    /// Gives the firmware a payload, and stops before the first instruction after `Receive`.
    /// Firmware with state takes it for an Ethernet frame with no time, and the first of all.
    pub fn debug<'a>(&'a self, payload: &'a [u8]) -> Debugger<'a> {
        let frame = Frame::new(1, payload.to_vec());
        self.debugger(self.receiving(&frame, self.state.clone()), payload)
    }

    /// A machine on which to execute the frames that come before the one to be debugged.
    pub fn untimed(&self) -> Untimed<'_> {
        Untimed {
            program: self,
            executor: Executor::new(self),
        }
    }

    fn debugger<'a>(&'a self, cpu: Cpu, payload: &'a [u8]) -> Debugger<'a> {
        Debugger {
            cpu,
            world: self.world(payload),
            history: History::default(),
            hits: 0,
            is_done: false,
        }
    }
}

/// A machine that times nothing and drops nothing. It brings the state up to a frame of interest.
#[derive(Debug)]
pub struct Untimed<'a> {
    program: &'a Program,
    executor: Executor<'a>,
}

impl<'a> Untimed<'a> {
    /// Executes a frame, for what it does to the state. Without state, there is nothing to do.
    pub fn execute(&mut self, frame: Frame) -> Result<(), Error> {
        if !self.program.has_state() {
            return Ok(());
        }
        let (input, number) = (frame.input, frame.number);
        self.executor.prepare_for(&frame);
        let result = self.executor.execute(frame);
        result.map(drop).map_err(|fault| Error::Fault {
            input,
            frame: number,
            engine: 0,
            context: 0,
            fault,
        })
    }

    /// Gives the firmware the next frame, and stops before the first instruction after `Receive`.
    pub fn debug(mut self, frame: &'a Frame) -> Debugger<'a> {
        self.executor.prepare_for(frame);
        let cpu = self.program.receiving(frame, self.executor.into_state());
        self.program.debugger(cpu, &frame.payload)
    }
}

impl<'a> Debugger<'a> {
    /// Executes one instruction, or gives `None` if the firmware has asked for the next packet.
    pub fn step(&mut self) -> Option<Step> {
        if self.is_done {
            return None;
        }
        let (address, instruction) = (self.cpu.pc, self.instruction());
        let mut step = Step {
            address,
            instruction,
            ..Step::default()
        };
        if instruction == ECALL {
            step.service = Service::from_number(self.registers().0[A7]);
        }
        let mut watcher = Watcher {
            step: &mut step,
            history: &mut self.history,
            hits: &mut self.hits,
        };
        match self.cpu.run(&self.world, &mut watcher) {
            Ok(stop) => {
                self.is_done = stop == Stop::Receive;
                step.register = destination(instruction).map(|it| (it, self.registers().0[it]));
            }
            Err(cause) => {
                (step.read, step.write) = (None, None);
                step.fault = Some(self.history.fault(cause, &self.cpu, self.world.firmware));
            }
        }
        Some(step)
    }

    fn instruction(&self) -> u32 {
        let mut bytes = [0; 4];
        self.read(self.cpu.pc, &mut bytes);
        let word = u32::from_le_bytes(bytes);
        if is_compressed(word) {
            word & 0xffff
        } else {
            word
        }
    }

    /// Whether the firmware has asked for the next packet.
    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// The address of the next instruction.
    pub fn pc(&self) -> u32 {
        self.cpu.pc
    }

    /// The registers.
    pub fn registers(&self) -> Registers {
        self.cpu.registers()
    }

    /// Changes the registers and the address of the next instruction. `x0` stays zero.
    pub fn set_registers(&mut self, registers: &Registers, pc: u32) {
        self.cpu.set_registers(registers);
        self.cpu.pc = pc;
    }

    /// Fills `bytes` from `address` on, up to the first address that holds nothing. It gives the
    /// number of bytes that it read.
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> usize {
        let found = (address..=u32::MAX).map_while(|address| self.cpu.peek(&self.world, address));
        let mut count = 0;
        for (place, byte) in bytes.iter_mut().zip(found) {
            *place = byte;
            count += 1;
        }
        count
    }

    /// Writes to the stack or the variables. Anywhere else it changes nothing, and gives `false`.
    #[must_use]
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        self.cpu.poke(address, bytes)
    }

    /// The name of the function that holds `address`.
    pub fn function_at(&self, address: u32) -> &'a str {
        let firmware = self.world.firmware;
        firmware.function_name(firmware.function_at(address))
    }

    /// All that the firmware has printed for this packet.
    pub fn printed(&self) -> &Printed {
        &self.history.printed
    }

    /// How many hits it has posted.
    pub fn hits(&self) -> u64 {
        self.hits
    }
}

/// Stops the interpreter after one instruction, and notes what that did.
struct Watcher<'a> {
    step: &'a mut Step,
    history: &'a mut History,
    hits: &'a mut u64,
}

impl Observer for Watcher<'_> {
    fn shared(&mut self, access: Access, now: u64) {
        self.private(access, now);
    }

    fn private(&mut self, access: Access, _now: u64) {
        if [Region::CODE, Region::RING].contains(&access.region) {
            return;
        }
        let step = &mut *self.step;
        // A burst reads, and then writes.
        let ends_burst = step.service == Some(Service::Burst) && step.read.is_some();
        let transfer = match ends_burst || is_store(step.instruction) {
            true => &mut step.write,
            false => &mut step.read,
        };
        // A post reads its hits in batches, one after the other.
        let address = access.address;
        transfer.get_or_insert(Transfer { address, bytes: 0 }).bytes += u32::from(access.bytes);
    }

    fn atomic(&mut self, Access { address, bytes, .. }: Access, _now: u64) {
        let word = Some(Transfer {
            address,
            bytes: bytes.into(),
        });
        (self.step.read, self.step.write) = (word, word);
    }

    fn jump(&mut self, from: u32, to: u32, is_call: bool, now: u64) {
        self.history.jump(from, to, is_call, now);
    }

    fn hits(&mut self, hits: &[Hit]) -> Result<(), Cause> {
        *self.hits += hits.len() as u64;
        check_hit_count(*self.hits)
    }

    fn print(&mut self, text: &[u8]) {
        self.history.print(text);
    }

    fn single_steps(&self) -> bool {
        true
    }

    fn is_full(&self) -> bool {
        true
    }
}

fn is_compressed(instruction: u32) -> bool {
    instruction & 3 != 3
}

fn is_store(instruction: u32) -> bool {
    match is_compressed(instruction) {
        // `c.sw` and `c.swsp`.
        true => matches!(instruction & 0xe003, 0xc000 | 0xc002),
        false => instruction & 0x7f == 0x23,
    }
}

/// The register that a legal instruction writes, unless that is `x0`.
fn destination(instruction: u32) -> Option<usize> {
    let bits = |from: u32, count: u32| (instruction >> from & ((1 << count) - 1)) as usize;
    let (rd, ra) = (bits(7, 5), 1);
    // A compressed instruction is chosen by its quadrant and `funct3`. Its three-bit register
    // fields count from `x8`.
    let register = match (bits(0, 2), bits(13, 3)) {
        // Stores, branches and fences.
        (3, _) if matches!(bits(0, 7), 0x23 | 0x63 | 0x0f) => 0,
        (3, _) => rd,
        // `c.addi4spn` and `c.lw`.
        (0, 0 | 2) => 8 + bits(2, 3),
        // `c.jal`.
        (1, 1) => ra,
        // Shifts and logic on `x8` to `x15`.
        (1, 4) => 8 + bits(7, 3),
        // `c.jr` and `c.jalr`.
        (2, 4) if bits(2, 5) == 0 => bits(12, 1) * ra,
        // `c.addi`, `c.li` and `c.lui`; `c.slli`, `c.lwsp`, `c.mv` and `c.add`.
        (1, 0 | 2 | 3) | (2, 0 | 2 | 4) => rd,
        _ => 0,
    };
    (register != 0).then_some(register)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compressed_instructions_name_their_destinations() {
        let cases = [
            (0x0048, "c.addi4spn a0,sp,4", "a0"),
            (0x419c, "c.lw a5,0(a1)", "a5"),
            (0xc19c, "c.sw a5,0(a1)", ""),
            (0x0905, "c.addi s2,1", "s2"),
            (0x2001, "c.jal .", "ra"),
            (0x4885, "c.li a7,1", "a7"),
            (0x6141, "c.addi16sp sp,16", "sp"),
            (0x8d0d, "c.sub a0,a1", "a0"),
            (0xa001, "c.j .", ""),
            (0xc101, "c.beqz a0,.", ""),
            (0x0286, "c.slli t0,1", "t0"),
            (0x40b2, "c.lwsp ra,12(sp)", "ra"),
            (0x8082, "c.jr ra", ""),
            (0x9782, "c.jalr a5", "ra"),
            (0x852e, "c.mv a0,a1", "a0"),
            (0xc606, "c.swsp ra,12(sp)", ""),
        ];
        for (instruction, text, register) in cases {
            let found = destination(instruction).map_or("", |it| Registers::NAMES[it]);
            assert_eq!(found, register, "{text}");
            assert_eq!(is_store(instruction), text.starts_with("c.sw"), "{text}");
        }
    }
}
