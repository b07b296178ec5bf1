//! `fwm scan`: prints the hits in captures or plain files.

mod args;
mod follow;
mod notes;
mod printer;
mod render;
mod transcript;

use std::borrow::Cow;
use std::process::ExitCode;

use anyhow::{Context, Result};
use fwm::{Mode, Regexes, Scan};

pub use self::args::Args;
use self::printer::Printer;
use self::render::Renderer;
use crate::files::{Rereader, outputs};
use crate::report::quota::{Quota, Rest};
use crate::report::{self, summary};

pub fn run(args: Args) -> Result<ExitCode> {
    args.check()?;
    outputs::declare([&args.write])?;
    let (mode, selection) = (args.mode(), args.traffic()?);
    let regexes = Regexes::new(&args.regexes, args.patterns.ignore_case).context("-E")?;
    let patterns = args.patterns.load_beside(&regexes)?;
    let tables = patterns.image_for(args.algorithm.named())?;
    if matches!(tables, Cow::Owned(_)) && tables.image().lacks_guard() {
        summary::warn_of_missing_guard();
    }
    let rereader = Rereader::new(&args.inputs, args.write.as_deref());
    let inputs = match args.follow {
        true => rereader.open()?,
        false => args.inputs.open(mode)?,
    };
    // A second thread could wait on a quiet pipe for ever, when the first has found all that is wanted.
    let may_hang = args.quota.limit().is_some() && inputs.size().is_none();
    let scan = (Scan::new(&tables.image())?.regexes(&regexes)?)
        .mode(mode)
        .threads(if may_hang { 1 } else { args.threads.count() })
        .decode(args.decode)
        .excerpts(args.excerpts())
        .first_hits(args.first || args.quota.needs_only_one())
        .list_hits(args.prints_hits() || args.quota.is_given())
        .save_frames(args.write.is_some() && !args.follow);
    let rest = match mode {
        _ if args.follow => Rest::Read,
        Mode::Streams(reassembly) if reassembly.join => Rest::Joined,
        _ => Rest::Skipped,
    };

    let mut printer = Printer::new(
        &args,
        Renderer::new(&scan, &args),
        Quota::new(args.quota, &inputs, rest),
    )?;
    let mut outcome = scan.run(inputs.select(selection), |event| printer.take(event))?;
    printer.finish(&mut outcome, &rereader)?;
    if args.count {
        report::print(format!("{}\n", outcome.hits))?;
    } else if args.summary {
        report::print(printer.renderer.per_pattern(&outcome.per_pattern))?;
    }
    if !args.quota.quiet {
        notes::note(&args, &patterns, &regexes, &outcome);
    }
    notes::warn(&outcome);
    Ok(ExitCode::from(u8::from(outcome.hits == 0)))
}
