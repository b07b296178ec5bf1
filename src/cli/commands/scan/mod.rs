//! `fwm scan`: prints the hits in captures or plain files.

mod printer;
mod render;

use std::borrow::Cow;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use fwm::scan::Summary;
use fwm::{Mode, Scan};

use self::printer::Printer;
use self::render::Renderer;
use crate::args::{AlgorithmChoice, InputArgs, ModeArgs, PatternArgs, ThreadArgs};
use crate::files::outputs;
use crate::report::place::Format;
use crate::report::text::{counted, size};
use crate::report::{self, console, summary};

const EXAMPLES: &str = "\
Examples:
  fwm scan -p community.rules capture.pcap
  fwm scan -i -e cmd.exe -e /etc/passwd captures/ --summary
  fwm scan -p rules/ --reassemble --format jsonl day1.pcapng.zst
  fwm scan -p rules/ --write suspects.pcapng --count captures/
  fwm scan -p rules/ --first --summary captures/
  fwm scan -p main.ndb --raw downloads/
  unrar p -inul ctf.rar | fwm scan -p rules/ -

The exit code is 0 with hits, 1 with none, and 2 after any error.";

/// Print the hits in captures or plain files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The matcher
    #[arg(short, long, value_name = "NAME", default_value_t, value_parser = AlgorithmChoice::parser())]
    algorithm: AlgorithmChoice,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    patterns: PatternArgs,

    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    mode: ModeArgs,

    /// How to print hits
    #[arg(long, value_enum, default_value_t, help_heading = "Output")]
    format: Format,

    /// Report each pattern once in a payload, stream or file, where it is first found
    #[arg(long, help_heading = "Output")]
    first: bool,

    /// Print only the number of hits in all inputs
    #[arg(short, long, help_heading = "Output")]
    count: bool,

    /// Print only the number of hits on each pattern, most first
    #[arg(long, conflicts_with = "count", help_heading = "Output")]
    summary: bool,

    /// Also save the frames that hold the hits, as pcapng
    #[arg(
        short,
        long,
        value_name = "OUT.pcapng",
        conflicts_with = "raw",
        help_heading = "Output"
    )]
    write: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    outputs::declare([&args.write])?;
    let patterns = args.patterns.load()?;
    let tables = patterns.image_for(args.algorithm.named())?;
    if matches!(tables, Cow::Owned(_)) && tables.image().lacks_guard() {
        summary::warn_of_missing_guard();
    }
    let lists_hits = !args.count && !args.summary;
    let scan = Scan::new(&tables.image())?
        .mode(args.mode.mode())
        .threads(args.threads.count())
        .first_hits(args.first)
        .list_hits(lists_hits)
        .save_frames(args.write.is_some());

    let inputs = args.inputs.open(args.mode.mode())?;
    let mut printer = Printer::new(Renderer::new(&scan, args.format), args.write.as_deref())?;
    if lists_hits {
        printer.heading()?;
    }
    let outcome = scan.run(inputs, |event| printer.take(event))?;
    printer.finish()?;
    if args.count {
        report::print(format!("{}\n", outcome.hits))?;
    } else if args.summary {
        report::print(printer.renderer.per_pattern(&outcome.per_pattern))?;
    }
    summary::note_patterns(&patterns);
    note(&outcome, args.mode.mode());
    if outcome.hits == 0 {
        args.patterns.hint_at_hex();
    }
    Ok(ExitCode::from(u8::from(outcome.hits == 0)))
}

/// Says how much was searched, and what was not.
fn note(outcome: &Summary, mode: Mode) {
    let Summary { hits, tally, .. } = outcome;
    let (hits, bytes) = (counted(hits, "hit"), size(tally.payload_bytes));
    console::note(match mode {
        Mode::Files => format!("{hits} in {}, {bytes}", counted(tally.files, "file")),
        Mode::Frames => format!(
            "{hits} in {}, {bytes}",
            counted(tally.frames, "whole frame")
        ),
        _ => format!(
            "{hits} in {}, {bytes} of payload",
            counted(tally.frames, "frame")
        ),
    });
    summary::note_omissions(tally);
    outcome.reassembly.iter().for_each(summary::note_reassembly);
    if outcome.partly_saved > 0 {
        console::warning(format_args!(
            "the hits of {} were saved without some of their earlier frames: raise --flow-memory",
            counted(outcome.partly_saved, "frame")
        ));
    }
}
