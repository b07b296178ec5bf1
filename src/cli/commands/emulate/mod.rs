//! `fwm emulate`: runs the firmware on one machine, and says what it sustains.

mod debug;
mod output;
mod report;
mod trace;

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, ensure};
use fwm_core::ImageBuf;
use fwm_emulator::{Check, Firmware, Frame, Hit, Listener, Outcome, Output, Profile, Rate, Tables};
use fwm_rivals::Algorithm;
use fwm_sizing::{Emulation, Error, Frames, Looped, Place, RunOptions, Traffic, Verifier};

use self::debug::DebugArgs;
use self::output::Outputs;
use self::report::Report;
use crate::args::firmware::FirmwareArgs;
use crate::args::machine::{MachineArgs, PlaceArgs};
use crate::args::{AlgorithmChoice, InputArgs, MixArgs, PatternArgs, ReportFormat, ThreadArgs};
use crate::emulation::frames::{Framing, InputFrames, InputNames};
use crate::emulation::spool::Spool;
use crate::emulation::{self, Subject};
use crate::files::{self, outputs};
use crate::report::machine::describe;
use crate::report::machine::firmware::show_printed;

const EXAMPLES: &str = "\
Examples:
  fwm emulate -p rules/ capture.pcap
  fwm emulate -p rules/ --machine ixp2800 --rate 2.5G --report run.html capture.pcap
  fwm emulate -p rules/ -a fwm-b3-lookahead --set memory.dram.latency=80 --verify capture.pcap
  fwm emulate --firmware mine.elf --tables mine.bin --profile capture.pcap
  fwm emulate --firmware mine.elf --frame 12 --trace-instructions - capture.pcap
  fwm emulate --firmware mine.elf --frame 12 --gdb 3333 capture.pcap";

/// Run the firmware on a modelled network processor
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_override_self = true)]
pub struct Args {
    /// The matcher; auto is fwm-npu, or an image's own
    #[arg(short, long, value_name = "NAME", default_value_t, value_parser = AlgorithmChoice::parser())]
    algorithm: AlgorithmChoice,

    /// How packets arrive: max (as fast as the machine takes them), capture (as timestamped), or
    /// a line rate such as 2.5G
    #[arg(long, default_value = "max")]
    rate: Rate,

    /// Play the inputs N times, end to end
    #[arg(long = "loop", value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    loops: u32,

    /// Compare every hit with the host's, and fail at the first that differs
    #[arg(long)]
    verify: bool,

    /// List cycles and stalls by firmware function
    #[arg(long)]
    profile: bool,

    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    /// Also write a page with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Also list the hits that the firmware posts; - prints them in place of the results
    #[arg(long, value_name = "FILE.csv")]
    hits: Option<PathBuf>,

    /// Also write a timeline of the contexts, which Perfetto opens
    #[arg(long, value_name = "FILE.json")]
    trace: Option<PathBuf>,

    /// End the timeline after N spans
    #[arg(long, value_name = "N", default_value_t = 100_000, requires = "trace", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    trace_spans: u32,

    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    patterns: PatternArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    place: PlaceArgs,
    #[command(flatten)]
    own: FirmwareArgs,
    #[command(flatten)]
    debug: DebugArgs,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    mix: MixArgs,
}

/// The patterns, compiled.
struct Compiled<'a> {
    subject: &'a Subject,
    algorithm: Algorithm,
    image: Cow<'a, ImageBuf>,
}

pub fn run(mut args: Args) -> Result<()> {
    emulation::use_threads(args.threads)?;
    // These two print in place of the results, so they may go to standard output under any name.
    for path in [&mut args.hits, &mut args.debug.trace_instructions] {
        if path.as_deref().is_some_and(outputs::means_stdout) {
            *path = Some("-".into());
        }
    }
    let prints_hits = args.hits.as_deref().is_some_and(outputs::means_stdout);
    ensure!(
        !prints_hits || args.format != ReportFormat::Json,
        "--hits prints CSV in place of the results: for --format json, give it a file"
    );
    let instructions = &args.debug.trace_instructions;
    outputs::declare([&args.report, &args.trace, &args.hits, instructions])?;
    let profile = args.machine.profile()?;
    let has_patterns = !args.patterns.is_empty();
    let needs_patterns = has_patterns || args.verify || args.own.firmware.is_none();
    let subject = needs_patterns
        .then(|| Subject::load(&args.patterns))
        .transpose()?;
    let compiled = subject
        .as_ref()
        .map(|subject| Compiled::new(subject, args.algorithm, &profile))
        .transpose()?;
    let (name, firmware, tables) = choose_firmware(&args, compiled.as_ref())?;
    let booted = boot(&args, firmware, tables, &profile).context(name.clone())?;
    if let Some(number) = args.debug.frame {
        return debug::run(&args.debug, number, &args.inputs, booted.program());
    }

    let verifier = compiled
        .as_ref()
        .filter(|_| args.verify)
        .map(|compiled| Verifier::new(&compiled.image.image()))
        .transpose()?;
    let patterns = subject.as_ref().map(|subject| subject.lab.patterns());
    let counted = patterns
        .filter(|_| args.report.is_some())
        .map_or(0, |patterns| patterns.len());
    let hit_counts: Vec<_> = (0..counted).map(|_| AtomicU64::new(0)).collect();
    let check = |frame: &Frame, hits: &mut [Hit]| {
        for count in hits
            .iter()
            .filter_map(|hit| hit_counts.get(hit.pattern as usize))
        {
            count.fetch_add(1, Ordering::Relaxed);
        }
        verifier
            .as_ref()
            .map_or(Ok(()), |verifier| verifier.check(frame, hits))
    };
    let outputs = Outputs::new(args.hits.as_deref(), patterns)?;
    let outcome = match play(&args, &booted, &check, &outputs) {
        Ok(outcome) => outputs.finish().map(|()| outcome)?,
        Err(error) => {
            outputs.finish_after_failure();
            return Err(error);
        }
    };
    describe::note_adjustments(&outcome);

    let report = Report::new(&profile, &name, patterns, args.rate, args.verify, &outcome);
    if let Some(path) = &args.trace {
        files::write(
            path,
            trace::render(&profile, &outcome, args.trace_spans as usize),
        )?;
    }
    if let Some(path) = &args.report {
        let hit_counts: Vec<_> = hit_counts.into_iter().map(AtomicU64::into_inner).collect();
        report.page(patterns, &hit_counts).write(path)?;
    }
    match prints_hits {
        true => Ok(()),
        false => report.print(args.format),
    }
}

impl<'a> Compiled<'a> {
    fn new(subject: &'a Subject, choice: AlgorithmChoice, profile: &Profile) -> Result<Self> {
        let algorithm = subject.algorithm(choice);
        Ok(Self {
            subject,
            algorithm,
            image: subject.lab.image_for(algorithm, profile)?,
        })
    }
}

/// The firmware's name, its code and its tables.
fn choose_firmware(
    args: &Args,
    compiled: Option<&Compiled<'_>>,
) -> Result<(String, Firmware, Tables)> {
    let (name, firmware) = match args.own.read()? {
        Some(own) => (own.name, own.firmware),
        None => {
            let Compiled {
                subject, algorithm, ..
            } = compiled.context("no patterns were given")?;
            (algorithm.to_string(), subject.lab.firmware(*algorithm)?)
        }
    };
    let tables = match (args.own.tables()?, compiled) {
        (Some(tables), _) => tables,
        (None, Some(compiled)) => fwm_sizing::tables(&compiled.image.image()),
        (None, None) => Tables::default(),
    };
    Ok((name, firmware, tables))
}

/// Boots the firmware, and shows what it prints meanwhile.
fn boot(
    args: &Args,
    firmware: Firmware,
    tables: Tables,
    profile: &Profile,
) -> Result<Emulation, Error> {
    let booted = match args.profile {
        true => Emulation::boot_for_profiling(firmware, tables, profile),
        false => Emulation::boot(firmware, tables, profile),
    };
    match &booted {
        Ok(booted) => show_printed("boot", &booted.program().printed_at_boot()),
        Err(Error::Machine(fwm_emulator::Error::Boot(fault))) => {
            show_printed("boot", &fault.printed)
        }
        Err(_) => {}
    }
    booted
}

/// Streams the inputs through the machine. To be looped or mixed, they are first saved in a
/// temporary file.
fn play(args: &Args, booted: &Emulation, check: Check<'_>, outputs: &Outputs) -> Result<Outcome> {
    let mut options = RunOptions::default();
    options.rate = args.rate;
    options.place = Place::ByReads(&args.place.pins);
    options.check = Some(check);
    if args.trace.is_some() {
        options.timeline_spans = args.trace_spans as usize;
    }
    let run = |frames: Frames<'_>, names: &InputNames| {
        let hear = |output: Output<'_>| outputs.take(&names.get(output.frame.input), output);
        let mut options = options;
        options.listener = match args.hits {
            Some(_) => Listener::new(&hear).with_hits(),
            None => Listener::new(&hear),
        };
        booted.run(frames.take_while(|_| !outputs.has_failed()), &options)
    };
    let seed = args.mix.seed(&[args.rate])?;
    let framing = Framing::for_firmware(booted.program().has_state());
    if args.loops == 1 && seed.is_none() {
        let mut frames = InputFrames::open(&args.inputs, framing)?;
        let names = frames.names.clone();
        let outcome = run(Box::new(frames.by_ref().map(Ok)), &names);
        frames.close()?;
        return outcome.map_err(|error| names.blame(error));
    }
    let spool = Spool::read(&args.inputs, framing)?.mixed(seed)?;
    match run(Looped(&spool, args.loops).frames(), &spool.names) {
        Err(Error::Io(error)) => Err(error).context("cannot read the frames back"),
        outcome => outcome.map_err(|error| spool.names.blame(error)),
    }
}
