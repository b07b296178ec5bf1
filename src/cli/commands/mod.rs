//! One module for each command: its arguments, and what it does with them.

mod compile;
mod completions;
mod detect;
mod emulate;
mod filter;
mod inspect;
mod machines;
mod replay;
mod scan;
mod size;
mod study;
mod sweep;

use std::process::ExitCode;

use anyhow::Result;
use clap::Subcommand;

#[derive(Subcommand)]
pub enum Command {
    Detect(detect::Args),
    Scan(scan::Args),
    Filter(filter::Args),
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
    /// Runs the command. Only `detect`, `scan` and `filter run` have exit codes of their own.
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Detect(args) => return detect::run(args),
            Self::Scan(args) => return scan::run(args),
            Self::Filter(args) => return filter::run(args),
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
