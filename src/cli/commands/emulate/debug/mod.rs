//! `--frame`: executes one frame by itself, to trace its instructions or to debug it with GDB.

mod gdb;
mod instructions;
mod session;

use std::cmp::Ordering;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use fwm::Inputs;
use fwm_emulator::{Frame, Program, Untimed};

use self::session::Session;
use crate::args::InputArgs;
use crate::emulation::frames::{Framing, InputFrames, InputNames};
use crate::report::machine::state::Labels;
use crate::report::text::counted;

/// The options of a timed run, which mean nothing for one frame.
const TIMED: [&str; 12] = [
    "rate",
    "loops",
    "verify",
    "profile",
    "format",
    "report",
    "trace",
    "trace_spans",
    "hits",
    "verdicts",
    "pins",
    "mix",
];

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Debugging one frame")]
#[command(group = clap::ArgGroup::new("debugging").requires("frame"))]
pub struct DebugArgs {
    /// Execute only this frame, untimed; frames are numbered as in Wireshark
    #[arg(long, value_name = "N", requires = "debugging", conflicts_with_all = TIMED, value_parser = clap::value_parser!(u64).range(1..))]
    pub frame: Option<u64>,

    /// Write each instruction that the frame executes to a file, or - for standard output
    #[arg(long, value_name = "FILE", group = "debugging", conflicts_with_all = TIMED)]
    pub trace_instructions: Option<PathBuf>,

    /// Of a longer trace, write only the first N instructions and the last 100
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1_000_000,
        requires = "trace_instructions",
        conflicts_with = "gdb"
    )]
    trace_limit: u64,

    /// Wait for GDB on this port of 127.0.0.1; 0 takes any that is free
    #[arg(long, value_name = "PORT", group = "debugging", conflicts_with_all = TIMED)]
    gdb: Option<u16>,
}

/// Traces or debugs the frame that has this number.
pub fn run(
    args: &DebugArgs,
    number: u64,
    inputs: &InputArgs,
    program: &Program,
    labels: Labels,
) -> Result<()> {
    let mut replay = program.untimed();
    let (names, packets) = find(inputs, number, program, &mut replay)?;
    let input = names.get(packets[0].input);
    let mut session = Session::new(program, replay.debug(&packets[0]), input, &packets);
    if let Some(path) = &args.trace_instructions {
        instructions::trace(&mut session, path, args.trace_limit)?;
    }
    if let Some(port) = args.gdb {
        gdb::serve(&mut session, port)?;
    }
    session.finish(labels.hit)
}

/// The inputs' names, and the frame's packets. A frame has one packet, unless it is an 802.11 frame
/// that carries several (an A-MSDU). `replay` is given the earlier frames.
fn find(
    inputs: &InputArgs,
    number: u64,
    program: &Program,
    replay: &mut Untimed<'_>,
) -> Result<(InputNames, Vec<Frame>)> {
    let count = Inputs::new(&inputs.paths).listed().count();
    ensure!(
        count <= 1,
        "--frame needs one capture, and the inputs hold {count}"
    );
    let mut frames = InputFrames::open(inputs, Framing::for_firmware(program.has_state()))?;
    let (names, mut packets, mut last) = (frames.names.clone(), Vec::new(), 0);
    for frame in frames.by_ref() {
        last = frame.number;
        match frame.number.cmp(&number) {
            Ordering::Less => replay.execute(frame).map_err(|error| names.blame(error))?,
            Ordering::Equal => packets.push(frame),
            Ordering::Greater => break,
        }
    }
    frames.close()?;
    match packets.first() {
        Some(_) => Ok((names, packets)),
        None => bail!(
            "{}: there is no frame {number}, in the {} that could be read",
            inputs.paths[0].display(),
            counted(last, "frame")
        ),
    }
}
