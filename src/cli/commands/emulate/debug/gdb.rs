//! `--gdb`: a stub that lets GDB debug one frame over its remote protocol.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::io;
use std::marker::PhantomData;
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use anyhow::{Context, Result, bail};
use fwm_emulator::{Cause, Fault, Registers};
use gdbstub::arch::{self, Arch};
use gdbstub::common::Signal;
use gdbstub::conn::ConnectionExt;
use gdbstub::stub::run_blocking::{BlockingEventLoop, Event, WaitForStopReasonError};
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, SwBreakpoint, SwBreakpointOps,
};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::session::Session;
use crate::report::console;

/// While the firmware runs, the stub looks for a Ctrl-C once in this many instructions.
const POLL_INSTRUCTIONS: u32 = 4096;

/// The register that holds the stack pointer.
const SP: usize = 2;

type StopReason = SingleThreadStopReason<u32>;

/// Waits for GDB, and obeys it until it leaves or the frame ends. The protocol has no
/// authentication, so only this host can connect.
pub fn serve(session: &mut Session<'_>, port: u16) -> Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("cannot listen for GDB on 127.0.0.1:{port}"))?;
    console::note(format_args!(
        "{} waits for GDB: target remote {}",
        session.label(),
        listener.local_addr()?
    ));
    let (connection, _) = listener.accept().context("GDB could not connect")?;
    drop(listener);

    let mut stub = Stub {
        session,
        breakpoints: BTreeSet::new(),
        order: Order::Continue,
        is_edited: false,
        last_fault: None,
    };
    match GdbStub::new(connection).run_blocking::<EventLoop<'_, '_>>(&mut stub) {
        Ok(DisconnectReason::Disconnect) => stub.run_on(),
        Ok(_) => {}
        // GDB's `disconnect` just closes the socket, and leaves the program stopped.
        Err(error) if error.is_connection_error() => console::note("GDB closed the connection"),
        Err(error) => bail!("the session with GDB failed: {error}"),
    }
    if stub.session.fault.is_none() && !stub.session.debugger.is_done() {
        stub.session.fault = stub.last_fault;
    }
    Ok(())
}

/// What GDB last asked the firmware to do.
#[derive(Clone, Copy)]
enum Order {
    Continue,
    Step,
    /// Take a signal. Firmware has no handlers, so that ends it.
    Die(Signal),
}

struct Stub<'s, 'a> {
    session: &'s mut Session<'a>,
    breakpoints: BTreeSet<u32>,
    order: Order,
    /// Whether GDB has written to registers or memory since the last instruction.
    is_edited: bool,
    /// The last fault that GDB was told of, until the firmware goes on from it. The session
    /// forgets it at the next instruction, even one of a function that GDB calls.
    last_fault: Option<Box<Fault>>,
}

impl Stub<'_, '_> {
    /// Executes one instruction, and says why the firmware must stop there, if it must.
    fn advance(&mut self) -> Option<StopReason> {
        if let Order::Die(signal) = self.order {
            return Some(StopReason::Terminated(signal));
        }
        // A function that GDB calls runs below the stack frame that failed, and mends nothing.
        let debugger = &self.session.debugger;
        self.last_fault
            .take_if(|fault| debugger.registers().0[SP] >= fault.registers.0[SP]);
        self.session.step();
        self.is_edited = false;
        if let Some(address) = self.breakpoint_outside_code() {
            let debugger = &mut self.session.debugger;
            debugger.set_registers(&debugger.registers(), address);
            self.session.fault = None;
            return Some(StopReason::SwBreak(()));
        }
        let debugger = &self.session.debugger;
        match &self.session.fault {
            Some(fault) => {
                self.last_fault = Some(fault.clone());
                Some(StopReason::Signal(signal_for(&fault.cause)))
            }
            None if debugger.is_done() => Some(StopReason::Exited(0)),
            None if matches!(self.order, Order::Step) => Some(StopReason::DoneStep),
            None => (self.breakpoints.contains(&debugger.pc())).then_some(StopReason::SwBreak(())),
        }
    }

    /// The breakpoint that the last instruction jumped to, if that was a wild jump. When GDB calls
    /// a function, it has it return to a breakpoint on the stack.
    fn breakpoint_outside_code(&self) -> Option<u32> {
        match self.session.fault.as_ref()?.cause {
            Cause::WildJump(address) if self.breakpoints.contains(&address) => Some(address),
            _ => None,
        }
    }

    /// Runs to the frame's end or to a fault, as a program does once GDB has detached from it.
    fn run_on(&mut self) {
        // The edit may have mended a fault. If it has not, the fault comes again.
        if self.is_edited {
            self.session.fault = None;
        }
        while self.session.fault.is_none() && self.session.step().is_some() {}
    }
}

/// The signal that a Unix program would get for the same mistake.
fn signal_for(cause: &Cause) -> Signal {
    match cause {
        Cause::WildJump(_)
        | Cause::WildRead(_)
        | Cause::WildWrite(_)
        | Cause::UnorderedWrite(_)
        | Cause::StackOverflow(_) => Signal::SIGSEGV,
        Cause::Misaligned(_) => Signal::SIGBUS,
        Cause::Panic(_) => Signal::SIGABRT,
        Cause::EndlessLoop(_) => Signal::SIGXCPU,
        Cause::BadService(_) => Signal::SIGSYS,
        _ => Signal::SIGILL,
    }
}

struct EventLoop<'s, 'a>(PhantomData<Stub<'s, 'a>>);

impl<'s, 'a> BlockingEventLoop for EventLoop<'s, 'a> {
    type Target = Stub<'s, 'a>;
    type Connection = TcpStream;
    type StopReason = StopReason;

    fn wait_for_stop_reason(
        stub: &mut Self::Target,
        connection: &mut TcpStream,
    ) -> Result<Event<StopReason>, WaitForStopReasonError<Infallible, io::Error>> {
        loop {
            if let Some(reason) = (0..POLL_INSTRUCTIONS).find_map(|_| stub.advance()) {
                return Ok(Event::TargetStopped(reason));
            }
            if let Some(byte) = poll(connection).map_err(WaitForStopReasonError::Connection)? {
                return Ok(Event::IncomingData(byte));
            }
        }
    }

    fn on_interrupt(_: &mut Self::Target) -> Result<Option<StopReason>, Infallible> {
        Ok(Some(StopReason::Signal(Signal::SIGINT)))
    }
}

/// The next byte from GDB, if one has come.
fn poll(connection: &mut TcpStream) -> io::Result<Option<u8>> {
    let waiting = ConnectionExt::peek(connection)?;
    // Peeking leaves the socket non-blocking, in which state a reply could fail.
    connection.set_nonblocking(false)?;
    waiting.map(|_| connection.read()).transpose()
}

impl Target for Stub<'_, '_> {
    type Arch = Rv32;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, Rv32, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadBase for Stub<'_, '_> {
    fn read_registers(&mut self, file: &mut RegisterFile) -> TargetResult<(), Self> {
        let debugger = &self.session.debugger;
        (file.registers, file.pc) = (debugger.registers(), debugger.pc());
        Ok(())
    }

    fn write_registers(&mut self, file: &RegisterFile) -> TargetResult<(), Self> {
        (self.session.debugger).set_registers(&file.registers, file.pc);
        self.is_edited = true;
        Ok(())
    }

    fn read_addrs(&mut self, address: u32, bytes: &mut [u8]) -> TargetResult<usize, Self> {
        match self.session.debugger.read(address, bytes) {
            0 => Err(TargetError::NonFatal),
            count => Ok(count),
        }
    }

    fn write_addrs(&mut self, address: u32, bytes: &[u8]) -> TargetResult<(), Self> {
        self.is_edited = true;
        // GDB writes no bytes to learn whether the stub takes binary data.
        match bytes.is_empty() || self.session.debugger.write(address, bytes) {
            true => Ok(()),
            false => Err(TargetError::NonFatal),
        }
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadResume for Stub<'_, '_> {
    fn resume(&mut self, signal: Option<Signal>) -> Result<(), Infallible> {
        self.order = signal.map_or(Order::Continue, Order::Die);
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Stub<'_, '_> {
    fn step(&mut self, signal: Option<Signal>) -> Result<(), Infallible> {
        self.order = signal.map_or(Order::Step, Order::Die);
        Ok(())
    }
}

impl Breakpoints for Stub<'_, '_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Stub<'_, '_> {
    fn add_sw_breakpoint(&mut self, address: u32, _length: usize) -> TargetResult<bool, Self> {
        self.breakpoints.insert(address);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _length: usize) -> TargetResult<bool, Self> {
        self.breakpoints.remove(&address);
        Ok(true)
    }
}

enum Rv32 {}

impl Arch for Rv32 {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();

    /// Without `osabi`, GDB assumes Linux, and steps by planting breakpoints. That fails at an
    /// `ecall` or a wild jump.
    fn target_description_xml() -> Option<&'static str> {
        Some(
            "<target version=\"1.0\"><architecture>riscv:rv32</architecture>\
             <osabi>none</osabi></target>",
        )
    }
}

/// The registers in the protocol's order: `x0` to `x31`, then `pc`, each little-endian.
#[derive(Clone, Debug, Default, PartialEq)]
struct RegisterFile {
    registers: Registers,
    pc: u32,
}

impl arch::Registers for RegisterFile {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.pc
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        let words = self.registers.0.into_iter().chain([self.pc]);
        let bytes = words.flat_map(u32::to_le_bytes);
        bytes.map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        let (words, rest) = bytes.as_chunks();
        if words.len() != self.registers.0.len() + 1 || !rest.is_empty() {
            return Err(());
        }
        let places = self.registers.0.iter_mut().chain([&mut self.pc]);
        (places.zip(words)).for_each(|(place, word)| *place = u32::from_le_bytes(*word));
        Ok(())
    }
}
