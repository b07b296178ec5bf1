//! `fwm sweep`: emulates a grid of settings, whole or in shards, and merges the shards.

mod journal;
mod page;
mod printer;
mod sheet;

use std::io;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use fwm_emulator::{Profile, Rate};
use fwm_sizing::sweep::{Grid, Plan};

use self::journal::Journal;
use self::printer::Printer;
use self::sheet::Sheet;
use crate::args::firmware::FirmwareArgs;
use crate::args::machine::{DEFAULT_MACHINE, PlaceArgs, load_profile, parse_pair};
use crate::args::{
    AlgorithmList, InputArgs, MixArgs, PatternArgs, ReportFormat, SensorArgs, ThreadArgs,
};
use crate::emulation::frames::Framing;
use crate::emulation::sensor::Detection;
use crate::emulation::spool::Spool;
use crate::emulation::{self, Subject};
use crate::files::{self, outputs};
use crate::report::console;
use crate::report::machine::describe;
use crate::report::progress::Progress;
use crate::report::text::{counted, grouped};

/// The most values that one range may stand for.
const LONGEST_RANGE: u64 = 100_000;

const EXAMPLES: &str = "\
Examples:
  fwm sweep -p rules/ --machine ixp2800 --engines 1..16 --contexts 2,4,8 capture.pcap
  fwm sweep -p rules/ -a auto,ac --set memory.dram.latency=20..80:20 --rate 100M,200M -o rows.csv capture.pcap
  fwm sweep -p rules/ --engines 1..16 --shard 2/3 -o shard-2.csv capture.pcap
  fwm sweep --detect -p rules/ --machine ixp2800,nfp4000 --mix 1 capture.pcap
  fwm sweep --merge shard-*.csv -o rows.csv --report sweep.html

Every combination of the listed values is a point. A list has commas; 1..16 and 20..80:20 are ranges.";

/// Emulate a grid of settings
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Keep the rows in this file as they finish; if it holds some of them, resume
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,

    /// Run only the Ith of N parts of the grid, counting from 1
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = parse_shard)]
    shard: (u32, u32),

    /// The inputs are the CSV files of a sweep's shards: join them
    #[arg(long, conflicts_with_all = ["shard", "GridArgs", "PatternArgs", "SensorArgs", "PlaceArgs", "AlgorithmList", "FirmwareArgs", "mix", "packets"])]
    merge: bool,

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
    grid: GridArgs,
    #[command(flatten)]
    place: PlaceArgs,
    #[command(flatten)]
    own: FirmwareArgs,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    mix: MixArgs,
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Grid")]
struct GridArgs {
    /// Profiles, built in or your own: see `fwm machines`
    #[arg(long, value_name = "NAME|FILE,...", value_delimiter = ',', default_value = DEFAULT_MACHINE)]
    machine: Vec<String>,

    /// Numbers of engines
    #[arg(long, value_name = "N,...")]
    engines: Option<String>,

    /// Numbers of contexts in each engine
    #[arg(long, value_name = "N,...")]
    contexts: Option<String>,

    /// Values for any key of the profile, as in memory.dram.latency=40,80; repeatable
    #[arg(long = "set", value_name = "KEY=VALUE,...", value_parser = parse_pair)]
    settings: Vec<(String, String)>,

    /// Rates: max, capture, or line rates such as 2.5G
    #[arg(
        long,
        value_name = "RATE,...",
        value_delimiter = ',',
        default_value = "max"
    )]
    rate: Vec<Rate>,

    /// How many of the patterns to use; each choice is part of every larger one [default: all]
    #[arg(long, value_name = "N,...", conflicts_with = "detect")]
    pattern_counts: Option<String>,

    /// Play the inputs N times, end to end
    #[arg(long = "loop", value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    loops: u32,
}

fn parse_shard(text: &str) -> Result<(u32, u32), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, shards)| Some((index.parse().ok()?, shards.parse().ok()?)));
    numbers
        .filter(|(index, shards)| (1..=*shards).contains(index))
        .ok_or("expected I/N, with I from 1 to N")
}

/// The values of a list such as `1,2,4..16:4`.
fn expand(list: &str) -> Result<Vec<String>> {
    let mut values = Vec::new();
    for item in list.split(',').map(str::trim) {
        let Some((first, rest)) = item.split_once("..") else {
            values.push(item.to_owned());
            continue;
        };
        let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
        let [first, last, step] =
            [first, last.trim_start_matches('='), step].map(|text| text.parse::<u64>().ok());
        match (first, last, step) {
            (Some(first), Some(last), Some(step @ 1..))
                if first <= last && (last - first) / step < LONGEST_RANGE =>
            {
                values.extend(
                    (first..=last)
                        .step_by(step as usize)
                        .map(|value| value.to_string()),
                );
            }
            _ => anyhow::bail!(
                "`{item}` is not a range such as 1..16 or 20..80:20, of at most {LONGEST_RANGE} values"
            ),
        }
    }
    Ok(values)
}

impl Args {
    fn plan(&self, subject: &Subject) -> Result<Plan> {
        let grid = &self.grid;
        let mut plan = Plan::default();
        plan.algorithms = subject.algorithms(&self.algorithms);
        for count in grid
            .pattern_counts
            .as_deref()
            .map(expand)
            .transpose()?
            .unwrap_or_default()
        {
            let number = count
                .parse()
                .map_err(|_| anyhow::anyhow!("`{count}` is not a number of patterns"))?;
            plan.pattern_counts.push(number);
        }
        plan.machines = grid
            .machine
            .iter()
            .map(|name| load_profile(name))
            .collect::<Result<_>>()?;
        let counts = [("engines", &grid.engines), ("contexts", &grid.contexts)];
        let counts = counts
            .into_iter()
            .filter_map(|(key, list)| Some((key, list.as_ref()?)));
        for (key, list) in counts.chain(grid.settings.iter().map(|(key, list)| (&**key, list))) {
            plan.axes.push((key.to_owned(), expand(list)?));
        }
        (plan.rates, plan.pins) = (grid.rate.clone(), self.place.pins.clone());
        Ok(plan)
    }
}

pub fn run(args: Args) -> Result<()> {
    emulation::use_threads(args.threads)?;
    outputs::declare([&args.output, &args.report])?;
    let mut printer = Printer::new(args.format);
    let (sheet, profiles) = if args.merge {
        (merge(&args)?, Vec::new())
    } else {
        sweep(&args, &mut printer)?
    };
    if let Some(path) = &args.report {
        page::render(&sheet, &profiles.iter().collect::<Vec<_>>()).write(path)?;
    }
    printer.finish(&sheet)
}

fn merge(args: &Args) -> Result<Sheet> {
    let sheet = Sheet::merge(&args.inputs.paths)?;
    if let Some(path) = &args.output {
        files::write(path, sheet.to_csv())?;
    }
    Ok(sheet)
}

/// Runs the points of this shard that have no row yet. Gives all the shard's rows, and the profiles
/// as they were loaded, before the grid's settings were applied.
fn sweep(args: &Args, printer: &mut Printer) -> Result<(Sheet, Vec<Profile>)> {
    let detection = Detection::load(&args.sensor, &args.patterns, &args.own)?;
    let subject = match &detection {
        Some(detection) => detection.subject(),
        None => Subject::load_with(&args.patterns, &args.own, &args.algorithms)?,
    };
    let plan = args.plan(&subject)?;
    let grid = Grid::new(&subject.lab, plan.clone())?;
    let seed = args.mix.seed(&plan.rates)?;
    let spool = Spool::read(&args.inputs, Framing::for_firmware(grid.has_state()))?.mixed(seed)?;
    ensure!(!console::has_errors(), "a sweep needs all of its inputs");
    let traffic = fwm_sizing::Looped(&spool, args.grid.loops);
    let mut sheet = Sheet::new(
        grid.fingerprint(&traffic)?,
        grid.points(),
        plan.axes.iter().map(|(key, _)| key),
        grid.has_state(),
    );
    if let Some(detection) = &detection {
        sheet.count_rules(detection.rules().len());
    }
    let mut journal = args
        .output
        .as_deref()
        .map(|path| Journal::open(path, &mut sheet))
        .transpose()?;

    let shard = grid.shard(args.shard.0 - 1, args.shard.1);
    let to_do: Vec<_> = shard.clone().filter(|index| !sheet.has(*index)).collect();
    if to_do.len() < shard.len() {
        console::note(format_args!(
            "resuming: {} of {} done",
            grouped(shard.len() - to_do.len()),
            counted(shard.len(), "point")
        ));
    }
    let (progress, mut has_noted) = (Progress::steps(to_do.len() as u64, "points"), false);
    let mut impossible = Vec::new();
    let ran = grid.run(to_do, &traffic, |(point, result)| {
        if let (Ok(outcome), false) = (&result, has_noted) {
            describe::note_repairs(outcome);
            has_noted |= point.rate == Rate::Capture || !plan.rates.contains(&Rate::Capture);
        }
        if let Some(warning) = result.iter().flat_map(|outcome| &outcome.warnings).next() {
            impossible.push((point.index + 1, warning.clone()));
        }
        let row = sheet.add(&point, subject.firmware_name(point.algorithm), &result);
        progress.advance(1);
        journal
            .as_mut()
            .map_or(Ok(()), |journal| journal.append(row))?;
        printer.catch_up(&sheet, point.index).map_err(into_io)
    });
    ran.map_err(|error| spool.names.blame(error))?;
    if let Some((first, warning)) = impossible.first() {
        let points = counted(impossible.len(), "point");
        console::warning(format_args!(
            "at {points}, of which the first is point {first}, {warning}"
        ));
    }
    journal.map_or(Ok(()), |journal| journal.close(&sheet))?;
    Ok((sheet, plan.machines))
}

/// Unwraps an I/O error, and wraps any other, so that `main` can still recognise a closed pipe.
fn into_io(error: anyhow::Error) -> io::Error {
    error.downcast().unwrap_or_else(io::Error::other)
}
