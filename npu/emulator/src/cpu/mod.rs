//! One context's processor: its state, and the loop that executes the firmware for one packet.

mod bus;
mod extent;
mod interpret;
mod service;
mod stateful;
mod step;

use fwm_abi::{Hit, IMAGE_BASE, PAYLOAD_BASE, STACK_TOP};

use crate::code::Code;
use crate::firmware::Segment;
use crate::region::{Marker, Region};
use crate::state::State;
use crate::tables::ImageMap;
use crate::{Cause, Costs, Firmware};
use interpret::Pause;

/// The instruction limit and [`Observer::is_full`] are checked about once in this many instructions.
const SLICE: u64 = 8192;

const SP: usize = 2;
const GP: usize = 3;
const A0: usize = 10;
const A1: usize = 11;
const A2: usize = 12;
const A3: usize = 13;
const A7: usize = 17;

/// A context's writable state: registers, counters, stack and variables.
#[derive(Clone, Debug)]
pub(crate) struct Cpu {
    /// There are only 32 and a spare. With 256 entries, indexing by a `u8` needs no bounds check.
    registers: [u32; 256],
    pub pc: u32,
    pub instructions: u64,
    /// Cycles spent computing. The timer adds the time spent waiting for memory.
    pub cycles: u64,
    /// Whether the firmware has printed since reset, or since it was given this packet.
    pub has_printed: bool,
    /// In the mode with state, the tables that all contexts share.
    pub state: Option<Box<State>>,
    stack: Segment,
    variables: Segment,
}

/// A context's read-only surroundings: the program, its inputs and its limits.
#[derive(Clone, Copy)]
pub(crate) struct World<'a> {
    pub firmware: &'a Firmware,
    pub code: &'a Code,
    pub image: &'a ImageMap,
    pub payload: &'a [u8],
    pub costs: Costs,
    pub is_boot: bool,
    /// When [`Cpu::instructions`] reaches this, the watchdog reports an endless loop.
    pub instruction_limit: u64,
}

/// A read or write of memory.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub region: Region,
    pub address: u32,
    pub bytes: u8,
}

impl Access {
    #[inline(always)]
    fn new(region: Region, address: u32, length: usize) -> Self {
        Self {
            region,
            address,
            bytes: length as u8,
        }
    }
}

/// Is told of each event in an execution. `now` is [`Cpu::cycles`] at the event.
///
/// The interpreter is compiled for each observer, so a method that is left empty costs nothing.
pub(crate) trait Observer {
    /// An access to the image, the constants, a state table or the result ring.
    fn shared(&mut self, _access: Access, _now: u64) {}
    /// An instruction fetch, or an access to the stack, the variables or the payload.
    fn private(&mut self, _access: Access, _now: u64) {}
    /// An atomic add to a word of a state table.
    fn atomic(&mut self, _access: Access, _now: u64) {}
    /// A change of stage, an end of the ordered section, or the sending of the frame to the host.
    fn mark(&mut self, _marker: Marker, _value: u32, _now: u64) {}
    /// A jump, call or return from the instruction at `from`.
    fn jump(&mut self, _from: u32, _to: u32, _is_call: bool, _now: u64) {}
    /// Hits that were posted.
    fn hits(&mut self, _hits: &[Hit]) -> Result<(), Cause> {
        Ok(())
    }
    /// Text that was printed.
    fn print(&mut self, _text: &[u8]) {}
    /// Whether the interpreter must pause after every instruction, as a debugger needs.
    fn single_steps(&self) -> bool {
        false
    }
    /// Whether execution should be suspended soon.
    fn is_full(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Observer for () {}

/// Why [`Cpu::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The firmware asks for the next packet.
    Receive,
    /// The observer is full. Running again continues.
    Suspended,
}

impl Cpu {
    /// A processor at the firmware's entry point.
    pub fn at_reset(firmware: &Firmware, image_bytes: usize, stack_bytes: u32) -> Self {
        let mut registers = [0; 256];
        registers[SP] = STACK_TOP;
        registers[GP] = firmware.global_pointer;
        registers[A0] = IMAGE_BASE;
        registers[A1] = image_bytes as u32;
        Self {
            registers,
            pc: firmware.entry,
            instructions: 0,
            cycles: 0,
            has_printed: false,
            state: None,
            stack: Segment {
                base: STACK_TOP - stack_bytes,
                bytes: vec![0; stack_bytes as usize],
            },
            variables: firmware.variables.clone(),
        }
    }

    /// A copy of this processor, which boot left waiting in `Receive`, just after that call has
    /// returned `payload`.
    pub fn receiving(&self, payload: &[u8]) -> Self {
        let mut cpu = Self {
            pc: self.pc + 4,
            instructions: 0,
            cycles: 0,
            has_printed: false,
            ..self.clone()
        };
        cpu.registers[A0] = PAYLOAD_BASE;
        cpu.registers[A1] = payload.len() as u32;
        cpu
    }

    /// Adds what `Receive` gives in the mode with state.
    pub fn take_state(&mut self, mut state: Box<State>, second: u32, link: u32) {
        state.begin_packet();
        self.state = Some(state);
        (self.registers[A2], self.registers[A3]) = (second, link);
    }

    /// Runs to the next `Receive`, or until the observer is full. After a
    /// fault, `pc` is at the instruction to blame.
    pub fn run(&mut self, world: &World<'_>, observer: &mut impl Observer) -> Result<Stop, Cause> {
        loop {
            let until = world.instruction_limit.min(self.instructions + SLICE);
            let pause = match world.code.is_compressed {
                true => self.interpret::<true>(world, until, observer)?,
                false => self.interpret::<false>(world, until, observer)?,
            };
            if pause == Pause::Ecall {
                if self.serve(world, observer)? {
                    return Ok(Stop::Receive);
                }
                self.pc += 4;
            }
            if self.instructions >= world.instruction_limit {
                return Err(Cause::EndlessLoop(world.instruction_limit));
            }
            if observer.is_full() {
                return Ok(Stop::Suspended);
            }
        }
    }
}
