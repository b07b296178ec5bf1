//! `fwm compile`: writes a table image, or source code that holds one.

mod emit;
mod sensor;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use fwm::{Mode, Patterns};
use fwm_captures::Payloads;
use fwm_core::{BuildError, Image, ImageBuf, Options, Target};
use fwm_rivals::gaps::Signatures;

use self::emit::{Emit, Listing};
use crate::args::machine::load_profile;
use crate::args::{AlgorithmChoice, InputArgs, PatternArgs, SensorArgs, parse_size};
use crate::files::{self, outputs};
use crate::report::text::{counted, grouped};
use crate::report::{console, numbers, summary};

/// The most payload that `--train` keeps. More would hardly change which grams are rare.
const TRAINING_BYTES: usize = 64 << 20;

const EXAMPLES: &str = "\
Examples:
  fwm compile -p rules/ -o rules.fwm
  fwm compile -p rules/ --train monday.pcap -o rules.fwm
  fwm compile -p local.rules --target mcu --budget 32KiB --strip -o rules.fwm
  fwm compile -p local.rules --target mcu --emit c -o rules.h
  fwm compile -p local.rules --target mcu --sids -o update.fwm
  fwm compile -p local.rules --detect --flows 1000 -o sensor.fwm

Give the image to any command with -p. One made with --detect is for a sensor on a device, or for
emulate, size and sweep with --detect.";

/// Write a table image
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("detect", |it| it.conflicts_with_all(BuildArgs::IDS)))]
pub struct Args {
    /// The file to write, or - for standard output; on failure an old file is left as it was
    #[arg(short, long, value_name = "IMAGE")]
    output: PathBuf,

    /// The matcher
    #[arg(short, long, value_name = "NAME", default_value_t, value_parser = AlgorithmChoice::parser())]
    algorithm: AlgorithmChoice,

    /// What to write
    #[arg(long, value_enum, default_value_t)]
    emit: Emit,

    /// What the names in emitted source start with [default: the output file's name]
    #[arg(long, value_name = "NAME")]
    prefix: Option<String>,

    #[command(flatten)]
    build: BuildArgs,

    #[command(flatten)]
    patterns: PatternArgs,

    #[command(flatten)]
    sensor: SensorArgs,
}

impl Args {
    /// What the names in emitted source are to start with.
    fn prefix(&self) -> String {
        let stem = self.output.file_stem().unwrap_or_default();
        (self.prefix.clone()).unwrap_or_else(|| stem.to_string_lossy().into_owned())
    }
}

/// The options that shape an image, which `inspect` takes too.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Tables")]
pub struct BuildArgs {
    /// What `auto` is to suit; any image works anywhere that it fits [default: host]
    #[arg(long, value_enum)]
    target: Option<TargetChoice>,

    /// Size the tables for the memories of this profile or TOML file; implies --target npu
    #[arg(long, value_name = "NAME|FILE", conflicts_with = "target")]
    machine: Option<String>,

    /// Make the fastest image of at most this size, such as 32KiB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    budget: Option<usize>,

    /// Leave out the rules' names and messages
    #[arg(long)]
    strip: bool,

    /// As --strip, but keep the rules' sids, in a compact table
    #[arg(long)]
    sids: bool,

    /// Leave out the automata that bound the time on crafted input
    #[arg(long)]
    no_guard: bool,

    /// Key each pattern on what is rarest in this capture or folder; repeatable
    #[arg(long, value_name = "CAPTURE")]
    train: Vec<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TargetChoice {
    /// A processor with caches and vectors
    Host,
    /// A network processor with no cache
    Npu,
    /// A microcontroller with little memory
    Mcu,
}

impl BuildArgs {
    /// The names by which clap knows these options.
    const IDS: [&str; 7] = [
        "target", "machine", "budget", "strip", "sids", "no_guard", "train",
    ];

    /// Whether any of these options was given.
    pub fn is_given(&self) -> bool {
        let sizes = self.target.is_some() || self.machine.is_some() || self.budget.is_some();
        sizes || self.strip || self.sids || self.no_guard || !self.train.is_empty()
    }

    /// The image that these options ask for. With none given, an image stays as it is.
    pub fn image(&self, patterns: &Patterns, algorithm: AlgorithmChoice) -> Result<ImageBuf> {
        let payloads = self.training()?;
        let training: Vec<&[u8]> = payloads.iter().collect();
        let machine = self.machine.as_deref().map(load_profile).transpose()?;
        let memories = machine
            .as_ref()
            .map(fwm_sizing::memories)
            .unwrap_or_default();
        let target = self.target.or(machine.map(|_| TargetChoice::Npu));
        let mut options = Options::default();
        options.memories = &memories;
        options.target = match target {
            None | Some(TargetChoice::Host) => Target::Host,
            Some(TargetChoice::Npu) => Target::Npu,
            Some(TargetChoice::Mcu) => Target::Mcu,
        };
        let strips = self.strip || self.sids;
        (options.budget, options.strip, options.training) = (self.budget, strips, &training);
        (options.sids, options.unguarded) = (self.sids, self.no_guard);
        let chooses_anew = target.is_some() || self.budget.is_some();
        let is_plain = !chooses_anew && !strips && !self.no_guard && self.train.is_empty();
        if let Patterns::Image(tables) = patterns {
            let image = tables.image();
            if is_plain && algorithm.named().is_none_or(|it| image.holds(it.name())) {
                return Ok(tables.clone());
            }
            // Sids stay in their compact table, and do not turn into names.
            let has = |name: &str| image.sections().any(|section| section.name == name);
            if has("sids") && !self.strip {
                (options.strip, options.sids) = (self.sids || !has("names"), true);
            }
        }
        let algorithm = match (patterns, algorithm) {
            (Patterns::Image(image), AlgorithmChoice::Auto) if !chooses_anew => {
                AlgorithmChoice::Named(image.image().algorithm().parse()?)
            }
            _ => algorithm,
        };
        patterns
            .compile_with(algorithm.named(), &options)
            .or_else(|error| {
                (options.strip, options.sids) = (true, false);
                let is_too_large = matches!(
                    error,
                    fwm::Error::Build {
                        cause: BuildError::OverBudget { .. },
                        ..
                    }
                );
                if is_too_large
                    && !strips
                    && patterns.compile_with(algorithm.named(), &options).is_ok()
                {
                    bail!("{error:#}; with --strip it fits");
                }
                Err(error.into())
            })
    }

    fn training(&self) -> Result<Payloads> {
        let mut payloads = Payloads::default();
        if !self.train.is_empty() {
            let inputs = InputArgs {
                paths: self.train.clone(),
                packets: None,
            };
            let keep = |payload: &[u8]| {
                if payloads.bytes().len() < TRAINING_BYTES {
                    payloads.push(payload);
                }
            };
            (inputs.open(Mode::Packets)?.captures())
                .for_each_payload(keep, |it| summary::report_problem(&it));
            ensure!(
                !console::has_errors(),
                "the captures for --train could not be read whole"
            );
            ensure!(
                !payloads.bytes().is_empty(),
                "the captures for --train hold no payload"
            );
        }
        Ok(payloads)
    }
}

pub fn run(args: Args) -> Result<()> {
    check_output(&args)?;
    if let Some(rules) = args.sensor.load(&args.patterns)? {
        return sensor::run(&args, &rules);
    }
    let patterns = args.patterns.load()?;
    let tables = args.build.image(&patterns, args.algorithm)?;
    let image = tables.image();
    let signatures = Signatures::load(&image)?;
    match args.emit {
        Emit::Image => files::write(&args.output, image.as_bytes())?,
        language => {
            let set = patterns.set()?;
            let prefix = args.prefix();
            // The names come from an image that is not stripped. This kind is the quickest to build.
            let mut options = Options::default();
            (options.target, options.unguarded) = (Target::Mcu, true);
            let named = fwm_core::compile(&set, &options)?;
            let listing = Listing::new(&image, &set, &Signatures::load(&named.image())?, &prefix);
            files::write(&args.output, listing.source(language))?;
        }
    }
    let bytes = image.as_bytes().len();
    summary::note_patterns(&patterns);
    console::note(format_args!(
        "wrote {}: {}, {} bytes ({})",
        args.output.display(),
        image.algorithm(),
        grouped(bytes),
        numbers::bytes(bytes as u64),
    ));
    if image.lacks_guard() && !args.build.no_guard {
        summary::warn_of_missing_guard();
    }
    if args.build.sids {
        warn_of_missing_sids(&image, &signatures);
    }
    let signatures = signatures.len();
    if signatures > 0 && args.emit != Emit::Image {
        console::warning(format_args!(
            "the image holds {} with gaps, which need a heap, and fwm-gaps or fwm_load_with_gaps: \
             without those, add --no-wildcards",
            counted(signatures, "signature")
        ));
    }
    Ok(())
}

/// ClamAV signatures and the lines of lists have names, but no sids.
fn warn_of_missing_sids(image: &Image<'_>, signatures: &Signatures<'_>) {
    let ids = image.patterns().iter().map(|(id, _)| id);
    let lacking = ids.filter(|id| !signatures.is_part(*id) && image.sids(*id).next().is_none());
    let count = lacking.count() + signatures.len();
    if count > 0 {
        console::warning(format_args!(
            "the image has no sid for {}: such hits have only an id",
            counted(count, "pattern")
        ));
    }
}

fn check_output(args: &Args) -> Result<()> {
    if args.output.as_os_str() == "-" && args.emit == Emit::Image && io::stdout().is_terminal() {
        bail!("an image is binary: name a file with -o, or redirect the output");
    }
    outputs::declare_without_stdout([&Some(args.output.clone())])
}
