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
use crate::args::{
    AlgorithmChoice, InputArgs, MixArgs, PatternArgs, ReportFormat, SensorArgs, ThreadArgs,
};
use crate::emulation::frames::{Framing, InputFrames, InputNames};
use crate::emulation::sensor::{Detection, LABELS, Verdicts};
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
  fwm emulate --detect -p rules/ --machine ixp2800 --verify capture.pcap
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

    /// Compare every hit, or with --detect every alert, with the host's, and fail if any differs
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
    #[arg(long, value_name = "FILE.csv", conflicts_with = "detect")]
    hits: Option<PathBuf>,

    /// With --detect, also list the alerts, and the frames that are sent to the host; - prints them in place of the results
    #[arg(long, value_name = "FILE.csv", requires = "detect")]
    verdicts: Option<PathBuf>,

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
    sensor: SensorArgs,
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
    // These print in place of the results, so they may go to standard output under any name.
    for path in [
        &mut args.hits,
        &mut args.verdicts,
        &mut args.debug.trace_instructions,
    ] {
        if path.as_deref().is_some_and(outputs::means_stdout) {
            *path = Some("-".into());
        }
    }
    let list = args.hits.as_deref().or(args.verdicts.as_deref());
    let prints_list = list.is_some_and(outputs::means_stdout);
    ensure!(
        !prints_list || args.format != ReportFormat::Json,
        "--{} prints CSV in place of the results: for --format json, give it a file",
        if args.hits.is_some() {
            "hits"
        } else {
            "verdicts"
        }
    );
    let instructions = &args.debug.trace_instructions;
    outputs::declare([
        &args.report,
        &args.trace,
        &args.hits,
        &args.verdicts,
        instructions,
    ])?;
    let profile = args.machine.profile()?;
    let has_patterns = !args.patterns.is_empty();
    let needs_patterns = has_patterns || args.verify || args.own.firmware.is_none();
    let detection = Detection::load(&args.sensor, &args.patterns, &args.own)?;
    let subject = (needs_patterns && detection.is_none())
        .then(|| Subject::load(&args.patterns))
        .transpose()?;
    let compiled = subject
        .as_ref()
        .map(|subject| Compiled::new(subject, args.algorithm, &profile))
        .transpose()?;
    let (name, firmware, tables) = match &detection {
        Some(it) => (it.name.clone(), Firmware::from_elf(&it.elf)?, it.tables()),
        None => choose_firmware(&args, compiled.as_ref())?,
    };
    let booted = boot(&args, firmware, tables, &profile).context(name.clone())?;
    ensure!(
        detection.is_none() || booted.program().has_state(),
        "{name}: --detect needs firmware that asks for the mode with state"
    );
    if let Some(number) = args.debug.frame {
        let labels = detection.map_or_else(Default::default, |_| LABELS);
        return debug::run(&args.debug, number, &args.inputs, booted.program(), labels);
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
    let verdicts = detection
        .as_ref()
        .map(|it| Verdicts::new(it, args.verify, args.verdicts.as_deref()))
        .transpose()?;
    let outcome = match play(&args, &booted, &check, &outputs, verdicts.as_ref()) {
        Ok(outcome) => outputs.finish().map(|()| outcome)?,
        Err(error) => {
            outputs.finish_after_failure();
            return Err(error);
        }
    };
    let account = verdicts.map(|it| it.finish(&outcome)).transpose()?;
    describe::note_adjustments(&outcome);

    let mut report = Report::new(&profile, &name, patterns, args.rate, args.verify, &outcome);
    report.account = account.as_ref();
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
    match prints_list {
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
fn play(
    args: &Args,
    booted: &Emulation,
    check: Check<'_>,
    outputs: &Outputs,
    verdicts: Option<&Verdicts<'_>>,
) -> Result<Outcome> {
    let mut options = RunOptions::default();
    options.rate = args.rate;
    options.place = Place::ByReads(&args.place.pins);
    options.check = Some(check);
    if args.trace.is_some() {
        options.timeline_spans = args.trace_spans as usize;
    }
    let run = |frames: Frames<'_>, names: &InputNames| {
        let hear = |output: Output<'_>| {
            verdicts.inspect(|it| it.take(names, &output));
            outputs.take(&names.get(output.frame.input), output)
        };
        let mut options = options;
        options.listener = match args.hits {
            Some(_) => Listener::new(&hear).with_hits(),
            None if verdicts.is_some() => Listener::new(&hear).with_all_frames(),
            None => Listener::new(&hear),
        };
        booted.run(
            frames.take_while(|_| {
                !outputs.has_failed() && !verdicts.is_some_and(Verdicts::has_failed)
            }),
            &options,
        )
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
