//! A timed model of a multi-engine, cache-less RV32IM network processor.
//!
//! An *engine* is one core. It has several *contexts*, or hardware threads, each of which scans
//! one packet. While a context waits for shared memory, the engine runs another.
//!
//! The model runs any firmware that keeps to [`fwm_abi`], and knows no algorithm. The
//! instructions executed for a packet do not depend on timing, so the simulation is
//! trace-driven, in two stages:
//!
//! 1. A booted [`Program`] *executes* each packet once, on any host thread. That gives a
//!    trace of *runs*: each is some cycles of computing, and then one memory access.
//! 2. A [`Timer`] *times* those runs on one machine: its engines, contexts,
//!    memories and receive queue.
//!
//! [`Program::run`] feeds one execution to any number of timers, a chunk at a time.
//!
//! Firmware that [has state](Program::has_state) remembers earlier packets, so what it executes
//! depends on which of them were dropped. Each timer then executes a packet as it admits it.
//!
//! ```no_run
//! use fwm_emulator::{Detail, Firmware, Frame, Placement, Profile, Program, Rate, Tables, Timer};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let profile = Profile::built_in("ixp2800").expect("it is built in");
//! let firmware = Firmware::from_elf(&std::fs::read("scanner.elf")?)?;
//! let tables = Tables::new(std::fs::read("tables.bin")?);
//! let frames = vec![Frame::new(1, b"GET / HTTP/1.1".to_vec())];
//!
//! let program = Program::boot(firmware, tables, &profile, Detail::needed_by(&profile))?;
//! let placement = Placement::fastest(&profile, &program.full_survey(&frames), &[])?;
//! let mut timers = [Timer::new(&program, &profile, &placement, Rate::Max)?];
//! program.run(frames, &mut timers, None)?;
//! let [timer] = timers;
//! println!("{} Gbit/s", timer.finish().gbps);
//! # Ok(())
//! # }
//! ```

// A module imports only from the lines above its own:
//
//   bytes, decode, printed, fault, region
//   error
//   arrival, firmware, profile, tables
//   code, state
//   cpu, footprint, queueing
//   backtrace, runs
//   program
//   executor
//   placement, survey
//   private
//   outcome
//   timing
//   debug, output
//   pipeline
//   live, recording
mod arrival;
mod backtrace;
mod bytes;
mod code;
mod cpu;
mod debug;
mod decode;
mod error;
mod executor;
mod fault;
mod firmware;
mod footprint;
mod live;
mod outcome;
mod output;
mod pipeline;
mod placement;
mod printed;
mod private;
mod profile;
mod program;
mod queueing;
mod recording;
mod region;
mod runs;
mod state;
mod survey;
mod tables;
mod timing;

pub use arrival::{Frame, Rate, TimestampRepairs};
pub use bytes::Bytes;
pub use debug::{Debugger, Step, Transfer, Untimed};
pub use error::Error;
pub use fault::{Cause, Fault, Registers};
pub use firmware::Firmware;
pub use fwm_abi::Hit;
pub use outcome::{
    CacheUse, EngineUse, FunctionUse, Latency, MemoryUse, Outcome, Span, SpanKind, StageUse,
    TableUse,
};
pub use output::{Fate, Listener, Output};
pub use pipeline::Check;
pub use placement::{Demand, Placement};
pub use printed::Printed;
pub use private::PrivateMemory;
pub use profile::{Cache, Costs, Memory, Profile};
pub use program::Program;
pub use recording::Recording;
pub use runs::Detail;
pub use survey::Survey;
pub use tables::Tables;
pub use timing::Timer;
