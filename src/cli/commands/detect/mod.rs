//! `fwm detect`: prints the alerts that IDS rules raise on captures.

mod alerts;
mod explanation;
mod notes;
mod page;
mod profile;
mod ranking;
mod saver;

use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use fwm::Mode;
use fwm::detect::{Detect, Event};

use self::alerts::Renderer;
use self::page::Timeline;
use self::ranking::Ranking;
use self::saver::Saver;
use crate::args::{AlgorithmChoice, InputArgs, RuleArgs, ThreadArgs, parse_size};
use crate::files::outputs;
use crate::report::lines::Lines;
use crate::report::place::Format;
use crate::report::{self, console, summary};

const EXAMPLES: &str = "\
Examples:
  fwm detect -p rules/ capture.pcap
  fwm detect -p rules/ --var HOME_NET=198.51.100.0/24 --summary captures/
  fwm detect -p rules/ --format jsonl day1.pcapng.zst > eve.json
  fwm detect -p rules/ --write suspects.pcapng --report alerts.html captures/
  fwm detect -p local.rules --explain 1000001 capture.pcap

The exit code is 0 with alerts, 1 with none, and 2 after any error.";

/// Print the alerts that Snort or Suricata rules raise on captures
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("instead"))]
pub struct Args {
    /// The matcher that finds the rules' fast patterns
    #[arg(short, long, value_name = "NAME", default_value_t, value_parser = AlgorithmChoice::parser())]
    algorithm: AlgorithmChoice,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    rules: RuleArgs,

    #[command(flatten)]
    inputs: InputArgs,

    /// The most memory that flows may hold; past it, the idlest are evicted
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = parse_size, help_heading = "Inputs")]
    flow_memory: usize,

    /// How to print alerts; jsonl is Suricata's EVE
    #[arg(long, value_enum, default_value_t, help_heading = "Output")]
    format: Format,

    /// Print only the number of alerts
    #[arg(short, long, group = "instead", help_heading = "Output")]
    count: bool,

    /// Print only the number of alerts for each sid and pair of hosts, the most severe first
    #[arg(long, group = "instead", help_heading = "Output")]
    summary: bool,

    /// Print only why this rule alerts or not: which option fails on the traffic that comes nearest
    #[arg(
        long,
        value_name = "[GID:]SID",
        group = "instead",
        help_heading = "Output"
    )]
    explain: Option<String>,

    /// Print only where the time goes, and the costliest rules
    #[arg(long, group = "instead", help_heading = "Output")]
    profile: bool,

    /// Also save all frames of the flows that alerted, as pcapng
    #[arg(short, long, value_name = "OUT.pcapng", help_heading = "Output")]
    write: Option<PathBuf>,

    /// Also write a page with a timeline and the top signatures
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let is_stdout = |path: &PathBuf| path.as_os_str() == "-";
    ensure!(
        !args.report.as_ref().is_some_and(is_stdout),
        "--report needs a file: the results go to stdout"
    );
    outputs::declare([&args.write, &args.report])?;
    // Freeing a large set piece by piece would take longer than searching a small capture.
    let rulebook = ManuallyDrop::new(args.rules.load()?);
    let explained = args
        .explain
        .as_deref()
        .map(|name| explanation::find(&rulebook, name))
        .transpose()?;
    let inputs = args.inputs.open(Mode::Packets)?;
    let mut saver = args
        .write
        .as_deref()
        .map(|path| Saver::new(path, &inputs))
        .transpose()?;
    let detect = Detect::new(&rulebook)
        .algorithm(args.algorithm.named())
        .threads(args.threads.count())
        .flow_memory(args.flow_memory)
        .explain(explained)
        .profile(args.profile)
        .list_frames(saver.as_ref().is_some_and(Saver::needs_frames));

    let lists_alerts = !args.count && !args.summary && !args.profile && args.explain.is_none();
    let (renderer, mut lines) = (
        Renderer::new(args.format),
        Lines::new(args.write.is_some() || args.report.is_some()),
    );
    let (mut ranking, mut timeline) = (Ranking::default(), Timeline::default());
    if lists_alerts {
        lines.add(|text| *text += renderer.heading())?;
    }
    let outcome = detect.run(inputs, |event| -> Result<_> {
        saver.iter_mut().try_for_each(|saver| saver.take(event))?;
        match event {
            Event::Alert(alert) => {
                if args.summary || args.report.is_some() {
                    ranking.add(alert);
                    timeline.add(alert);
                }
                if lists_alerts {
                    lines.add(|text| renderer.line(alert, text))?;
                }
            }
            Event::Problem(problem) => {
                lines.flush()?;
                summary::report_problem_to("detect", problem);
            }
            Event::Checkpoint => lines.flush()?,
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })?;

    if let Some(path) = &args.report {
        match outcome.tally.frames == 0 && console::has_errors() {
            true => console::note(format_args!(
                "{} was not written: no input could be read",
                path.display()
            )),
            false => page::page(&rulebook, &outcome, &ranking, &timeline).write(path)?,
        }
    }
    saver
        .map(|saver| saver.finish(&args.inputs, &outcome))
        .transpose()?;
    if args.count {
        report::print(format!("{}\n", outcome.alerts))?;
    } else if args.summary {
        report::print(ranking.render(args.format))?;
    } else if let Some(explanation) = &outcome.explanation {
        report::print(explanation::render(&rulebook, explanation, args.format))?;
    } else if let Some(profile) = &outcome.profile {
        report::print(profile::render(&rulebook, profile, args.format))?;
    }
    notes::note(&rulebook, &outcome, &args.rules.disable);
    Ok(ExitCode::from(u8::from(outcome.alerts == 0)))
}
