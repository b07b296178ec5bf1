//! The `fwm` command: parses the command line, runs one subcommand, and sets the exit code.

mod compile;
mod completions;
mod emulate;
mod inspect;
mod labels;
mod machine;
mod machines;
mod options;
mod output;
mod page;
mod replay;
mod scan;
mod size;
mod study;
mod sweep;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::output::console;

const EXAMPLES: &str = "\
Examples:
  fwm scan -p rules/ capture.pcap                  Print every hit
  fwm compile -p rules/ -o rules.fwm               Build the tables once
  fwm replay -p rules/ -a all capture.pcap         Time every algorithm on this host
  fwm emulate -p rules/ capture.pcap               Run the firmware on a modelled chip

`fwm COMMAND --help` has more.";

/// Find thousands of byte patterns in network traffic, and size network processors for the job
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Scan(scan::Args),
    Compile(compile::Args),
    Inspect(inspect::Args),
    Replay(replay::Args),
    Emulate(emulate::Args),
    Size(size::Args),
    Sweep(sweep::Args),
    Study(study::Args),
    Machines(machines::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<ExitCode> {
        match self {
            Self::Scan(args) => return scan::run(args),
            Self::Compile(args) => compile::run(args),
            Self::Inspect(args) => inspect::run(args),
            Self::Replay(args) => replay::run(args),
            Self::Emulate(args) => emulate::run(args),
            Self::Size(args) => size::run(args),
            Self::Sweep(args) => sweep::run(args),
            Self::Study(args) => study::run(args),
            Self::Machines(args) => machines::run(args),
            Self::Completions(args) => completions::run(args),
        }?;
        Ok(ExitCode::SUCCESS)
    }
}

fn main() -> ExitCode {
    let mut code = ExitCode::SUCCESS;
    match Cli::parse().command.run() {
        Ok(own) => code = own,
        Err(error) if output::is_closed_pipe(&error) => {}
        Err(error) => console::error(format_args!("{error:#}")),
    }
    if console::has_errors() {
        code = ExitCode::from(2);
    }
    code
}
