//! `fwm size`: finds the smallest machine that holds a rate, and says how far to trust it.

mod command;
mod page;
mod report;
mod sentences;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use fwm_emulator::{Listener, Output, Rate};
use fwm_sizing::size::{self, Goal, Need};
use fwm_sizing::{Emulation, RunOptions, Traffic};

use self::report::Report;
use crate::args::firmware::FirmwareArgs;
use crate::args::machine::{MachineArgs, PlaceArgs};
use crate::args::{
    AlgorithmList, InputArgs, MixArgs, PatternArgs, ReportFormat, SensorArgs, ThreadArgs,
};
use crate::emulation::sensor::{Account, Detection, Verdicts};
use crate::emulation::spool::Spool;
use crate::emulation::{self, Subject};
use crate::files::outputs;
use crate::report::machine::describe::{self, DISCLAIMER};
use crate::report::machine::state;
use crate::report::{console, print, print_versioned};

const EXAMPLES: &str = "\
Examples:
  fwm size --rate 2.5G --machine ixp2800 -p rules/ capture.pcap
  fwm size --rate 10G --p99 200us -a auto,ac --machine nfp4000 --report size.html -p rules/ captures/
  fwm size --rate 10G --loss 0.01% --headroom 20% --mix 1 --packet-cycles 150 --machine nfp4000 -p rules/ capture.pcap
  fwm size --detect --rate 10G --flows 1M --to-host 10% --mix 1 --machine nfp4000 -p rules/ capture.pcap

The profile's engines and contexts are the most that are tried: raise them with --engines and
--contexts. That no machine suffices is an answer, so the exit code is then 0.";

/// Find the smallest machine that holds a line rate
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The rate to hold: a line rate such as 10G, or capture
    #[arg(long)]
    rate: Rate,

    /// The most that the 99th percentile of latency may be, such as 50us or 1.5ms
    #[arg(long, value_name = "TIME", value_parser = parse_nanos)]
    p99: Option<f64>,

    /// The share of the packets that may be dropped, such as 0.1% or 0.001
    #[arg(long, value_name = "SHARE", default_value = "0", value_parser = parse_share)]
    loss: f64,

    /// Hold a line rate that is this much higher, such as 20% or 0.2
    #[arg(long, value_name = "SHARE", default_value = "0", value_parser = parse_share)]
    headroom: f64,

    /// The share of the frames that firmware with state may send to the host, such as 10%
    #[arg(long, value_name = "SHARE", value_parser = parse_share)]
    to_host: Option<f64>,

    /// What each packet costs an engine beyond the firmware, as for parsing; it sets the
    /// profile's packet_cycles
    #[arg(long, value_name = "N")]
    packet_cycles: Option<u32>,

    /// Compare the hits or alerts of --firmware with the host's; those of the built-in firmware always are
    #[arg(long)]
    verify: bool,

    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    /// Also write a page with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    #[command(flatten)]
    algorithms: AlgorithmList,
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
    inputs: InputArgs,
    #[command(flatten)]
    mix: MixArgs,
}

/// Reads a percentage, or a fraction below 1. A bare `20` is refused, as it could be either.
fn parse_share(text: &str) -> Result<f64, &'static str> {
    let share = match text.trim().strip_suffix('%') {
        Some(number) => number
            .trim()
            .parse()
            .map(|percent: f64| percent / 100.0)
            .ok(),
        None => text.trim().parse().ok().filter(|share| *share < 1.0),
    };
    share
        .filter(|share| share.is_finite() && *share >= 0.0)
        .ok_or("expected a percentage such as 5%, or a fraction below 1 such as 0.05")
}

fn parse_nanos(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match &text[number.len()..] {
        "ns" => 1.0,
        "us" | "µs" | "μs" => 1e3,
        "ms" => 1e6,
        "s" => 1e9,
        _ => f64::NAN,
    };
    let nanos = number
        .trim()
        .parse()
        .map_or(f64::NAN, |number: f64| number * unit);
    (nanos.is_finite() && nanos > 0.0)
        .then_some(nanos)
        .ok_or("expected a time with its unit: ns, us, ms or s")
}

pub fn run(mut args: Args) -> Result<()> {
    emulation::use_threads(args.threads)?;
    outputs::declare([&args.report])?;
    let cost = args
        .packet_cycles
        .map(|cycles| ("packet_cycles".to_owned(), cycles.to_string()));
    args.machine.settings.extend(cost);
    let largest = args.machine.profile()?;
    let mut goal = Goal::new(args.rate);
    (goal.p99_ns, goal.loss, goal.headroom) = (args.p99, args.loss, args.headroom);
    goal.to_host = args.to_host;
    goal.pins = args.place.pins.clone();
    let detection = Detection::load(&args.sensor, &args.patterns, &args.own)?;
    let verifies = args.verify
        || (args.own.firmware.is_none()
            && detection.as_ref().is_none_or(Detection::can_be_verified));
    goal.verify = verifies && detection.is_none();
    let verdicts = detection
        .as_ref()
        .map(|it| Verdicts::new(it, verifies, None))
        .transpose()?;
    let subject = match &detection {
        Some(detection) => detection.subject(),
        None => Subject::load_with(&args.patterns, &args.own, &args.algorithms)?,
    };
    ensure!(
        !args.verify || !args.patterns.is_empty(),
        "--verify needs patterns: give -p or -e"
    );
    let seed = args.mix.seed(&[args.rate])?;
    let algorithms = subject.algorithms(&args.algorithms);
    let spool = Spool::read(&args.inputs, subject.framing(&algorithms, &largest))?.mixed(seed)?;

    let sizing = size::search(
        &subject.lab,
        &algorithms,
        &largest,
        &spool,
        &goal,
        &emulation::progress("steps"),
    )
    .map_err(|error| spool.names.blame(error))?;
    if sizing.loops > 1 && sizing.too_much_to_host.is_none() {
        console::note(format_args!(
            "the capture is too short to fill the receive queue many times over, so it was looped {} times",
            sizing.loops
        ));
    }
    let fits = !sizing
        .needs
        .iter()
        .all(|(_, need)| matches!(need, Need::Room(_)));
    let account = (verdicts.filter(|_| fits).zip(algorithms.first()))
        .map(|(verdicts, algorithm)| {
            account(verdicts, &subject.lab.boot(*algorithm, &largest)?, &spool)
        })
        .transpose()?;
    let report = Report {
        account: account.as_ref(),
        args: &args,
        goal: &goal,
        subject: &subject,
        largest: &largest,
        sizing: &sizing,
    };
    if let Some(run) = report.run() {
        describe::note_adjustments(run);
    }
    if let Some(path) = &args.report {
        report.page().write(path)?;
    }
    match args.format {
        ReportFormat::Json => print_versioned(&report.json()),
        ReportFormat::Csv => print(report.csv()),
        ReportFormat::Text => {
            let mut page = report.opening();
            report
                .run()
                .inspect(|run| state::add_tables(&mut page, run, report.labels()));
            page.text(DISCLAIMER);
            print(page.to_string())
        }
    }
}

/// The IDS firmware's verdicts on one pass with no drops. Those are the same on any machine.
fn account(verdicts: Verdicts<'_>, emulation: &Emulation, spool: &Spool) -> Result<Account> {
    let hear = |output: Output<'_>| verdicts.take(&spool.names, &output);
    let mut options = RunOptions::default();
    options.listener = Listener::new(&hear).with_all_frames();
    let run = emulation.run(spool.frames(), &options);
    verdicts.finish(&run.map_err(|error| spool.names.blame(error))?)
}
