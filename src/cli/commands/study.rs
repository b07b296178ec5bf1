//! `fwm study`: reruns the FWM thesis's experiments, and gives a verdict on each of its claims.

use std::path::PathBuf;

use anyhow::Result;
use fwm_sizing::study::{
    self, ALGORITHMS, Cell, Finding, PATTERN_COUNTS, Study, THESIS_CYCLES_PER_BYTE, Verdict,
};
use serde::Serialize;

use crate::args::machine::{MachineArgs, load_profile};
use crate::args::{InputArgs, PatternArgs, ReportFormat, ThreadArgs, parse_size};
use crate::emulation::frames::Framing;
use crate::emulation::spool::Spool;
use crate::emulation::{self, Subject};
use crate::files::{self, outputs};
use crate::report::machine::describe::{self, DISCLAIMER};
use crate::report::numbers::{bytes, rounded};
use crate::report::page::{Axis, Chart, Page, figure};
use crate::report::text::counted;
use crate::report::{self, console, csv};

const EXAMPLES: &str = "\
Examples:
  fwm study -p rules/ --contents all --report study.html captures/
  fwm study -p rules/ --machine ixp2800 --sample 128KiB --format csv captures/

It always runs on pc-uncached and pc-cached, the thesis's rig. --machine is the network processor.";

/// Rerun the FWM thesis's experiments, and judge its claims
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// About how much payload to use, in whole frames taken evenly from the inputs
    #[arg(long, value_name = "SIZE", default_value = "512KiB", value_parser = parse_size)]
    sample: usize,

    /// The numbers of patterns to try
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_values_t = PATTERN_COUNTS)]
    pattern_counts: Vec<usize>,

    /// The form of the results; CSV has the measurements, without the verdicts
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    /// Also write a page with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Also write the page's first chart by itself
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,

    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    patterns: PatternArgs,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    inputs: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    emulation::use_threads(args.threads)?;
    outputs::declare([&args.report, &args.chart])?;
    let network = args.machine.profile()?;
    let subject = Subject::load(&args.patterns)?;
    let spool = Spool::read(&args.inputs, Framing::Payloads)?;
    let frames = study::sample(&spool, args.sample as u64)?;
    let study = study::run(
        &subject.lab,
        &network,
        &frames,
        &args.pattern_counts,
        &emulation::progress("runs"),
    )
    .map_err(|error| spool.names.blame(error))?;
    if let Some(caveat) = small_sample(&study) {
        console::warning(caveat);
    }

    if let Some(path) = &args.chart {
        files::write(path, chart(&study, &study.machines[0], BY_COUNT).svg()?)?;
    }
    if let Some(path) = &args.report {
        let mut page = opening(&study);
        page.heading("Charts");
        for machine in &study.machines {
            page.chart(chart(&study, machine, BY_COUNT));
            page.chart(chart(&study, machine, BY_LENGTH));
        }
        add_findings(&mut page, &study);
        let [uncached, cached] =
            [&study.machines[0], &study.machines[1]].map(|name| load_profile(name));
        describe::assumptions(&mut page, &[&uncached?, &cached?, &network]);
        page.write(path)?;
    }
    print(&study, args.format)
}

fn print(study: &Study, format: ReportFormat) -> Result<()> {
    #[derive(Serialize)]
    struct Json<'a> {
        thesis_cycles_per_byte: f64,
        #[serde(flatten)]
        study: &'a Study,
        small_sample: bool,
    }
    match format {
        ReportFormat::Json => report::print_versioned(&Json {
            thesis_cycles_per_byte: THESIS_CYCLES_PER_BYTE.round(),
            study,
            small_sample: study.has_small_sample(),
        }),
        ReportFormat::Csv => {
            let header = csv::record(COLUMNS.map(|(name, _)| name));
            let rows = study
                .cells
                .iter()
                .map(|cell| csv::record(COLUMNS.map(|(_, value)| value(cell))));
            report::print(header + &rows.collect::<String>())
        }
        ReportFormat::Text => {
            let mut page = opening(study);
            add_findings(&mut page, study);
            page.text(DISCLAIMER);
            report::print(page.to_string())
        }
    }
}

type Column = (&'static str, fn(&Cell) -> String);

const COLUMNS: [Column; 11] = [
    ("version", |_| "1".to_owned()),
    ("machine", |cell| cell.machine.clone()),
    ("algorithm", |cell| cell.algorithm.to_owned()),
    ("shortest", |cell| cell.shortest.to_string()),
    ("patterns", |cell| cell.patterns.to_string()),
    ("cycles_per_byte", |cell| {
        format!("{:.3}", cell.cycles_per_byte)
    }),
    ("instructions_per_byte", |cell| {
        format!("{:.3}", cell.instructions_per_byte)
    }),
    ("reads_per_byte", |cell| {
        format!("{:.4}", cell.reads_per_byte)
    }),
    ("misses_per_byte", |cell| {
        format!("{:.4}", cell.misses_per_byte)
    }),
    ("mean_shift", |cell| format!("{:.3}", cell.mean_shift)),
    ("verifications_per_byte", |cell| {
        format!("{:.4}", cell.verifications_per_byte)
    }),
];

/// The findings, grouped by claim.
fn claims(study: &Study) -> impl Iterator<Item = &[Finding]> {
    study.findings.chunk_by(|a, b| a.number == b.number)
}

/// Says so, if the sample is too small for a verdict.
fn small_sample(study: &Study) -> Option<String> {
    study.has_small_sample().then(|| {
        format!(
            "the sample is too small for a verdict: it has {} and {} of payload, and needs {} \
             and {} (raise --sample, or give more traffic)",
            counted(study.packets, "frame"),
            bytes(study.payload_bytes),
            counted(Study::FEWEST_FRAMES, "frame"),
            bytes(Study::LEAST_PAYLOAD_BYTES),
        )
    })
}

fn opening(study: &Study) -> Page {
    // A claim's first finding is for the PC that the thesis measured, so that one is counted.
    let tally = |verdict: Verdict| {
        claims(study)
            .filter(|findings| findings[0].verdict == verdict)
            .count()
    };
    let [hold, partly, fail] = [Verdict::Holds, Verdict::Partly, Verdict::Fails].map(tally);
    let caveat = small_sample(study).map_or(String::new(), |caveat| format!(" But {caveat}."));
    let answer = format!(
        "On a model of the thesis's rig, its five claims fare so: {hold} upheld, {partly} upheld in part, {fail} refuted.{caveat}"
    );
    let mut page = Page::new("fwm study: the FWM thesis, rerun", answer);

    let rows = claims(study).map(|findings| {
        let verdict = |machine: &String| {
            let finding = findings.iter().find(|finding| finding.machine == *machine);
            finding.map_or("-".to_owned(), |finding| finding.verdict.to_string())
        };
        let claim = format!("{}. {}", findings[0].number, findings[0].claim);
        study
            .machines
            .iter()
            .map(verdict)
            .chain([claim])
            .collect::<Vec<_>>()
    });
    let headings: Vec<_> = study
        .machines
        .iter()
        .map(String::as_str)
        .chain(["Claim"])
        .collect();
    page.table(&headings, rows);

    let [ours, theirs] = [study.uncached_cycles_per_byte, THESIS_CYCLES_PER_BYTE].map(figure);
    let [on_b2, on_wm] = study.gains.map(describe::percent);
    page.facts([
        (
            "Sample",
            format!(
                "{}, {} of payload; the thesis used DEF CON's traffic",
                counted(study.packets, "frame"),
                bytes(study.payload_bytes)
            ),
        ),
        (
            "fwm-b2, no caches",
            format!(
                "{ours} cycles a byte; the thesis took about {theirs} (1,700 s for 900 MB at 2 GHz)"
            ),
        ),
        ("fwm-b3-lookahead", format!("saves {on_b2} of fwm-b2's time and {on_wm} of wm's, with no caches; the thesis says 15 to 25%")),
        (
            "Time",
            "engine cycles a byte; a ratio is of geometric means over the pattern sets".to_owned(),
        ),
    ]);
    page
}

fn add_findings(page: &mut Page, study: &Study) {
    for findings in claims(study) {
        page.heading(format_args!(
            "{}. {}",
            findings[0].number, findings[0].claim
        ));
        let rows = findings.iter().flat_map(|finding| {
            finding.tests.iter().map(|test| {
                let result = if test.passed { "pass" } else { "fail" };
                let value = rounded(test.value);
                [
                    &finding.machine,
                    &test.measure,
                    &value,
                    &test.threshold,
                    result,
                ]
                .map(str::to_owned)
            })
        });
        page.table(&["Machine", "Measure", ">Value", "Threshold", ""], rows);
        // Every machine executes the same instructions, so only the first one's counters are shown.
        for test in &findings[0].tests {
            page.text(format_args!(
                "Behind the {}: {}.",
                test.measure, test.counters
            ));
        }
    }
}

/// One kind of chart: its title, the label of its x axis, a cell's x value, and whether to show a
/// cell. The last is also given the study's largest pattern count.
type View = (
    &'static str,
    &'static str,
    fn(&Cell) -> usize,
    fn(&Cell, usize) -> bool,
);

const BY_COUNT: View = (
    "shortest pattern 1 byte",
    "Patterns",
    |cell| cell.patterns,
    |cell, _| cell.shortest == 1,
);
const BY_LENGTH: View = (
    "most patterns",
    "Shortest pattern (bytes)",
    |cell| cell.shortest,
    |cell, most| cell.count == most,
);

fn chart(study: &Study, machine: &str, (title, x_label, x, is_shown): View) -> Chart {
    let most = study.cells.iter().map(|cell| cell.count).max().unwrap_or(0);
    let line = |algorithm: &str| {
        let cells = study.cells.iter().filter(|cell| {
            (&*cell.machine, cell.algorithm) == (machine, algorithm) && is_shown(cell, most)
        });
        cells
            .map(|cell| (x(cell) as f64, cell.cycles_per_byte))
            .collect()
    };
    let y = Axis::logarithmic("Time (cycles a byte)");
    Chart::lines(
        format_args!("Emulated {machine}, {title}"),
        Axis::linear(x_label),
        y,
        ALGORITHMS.map(|name| (name, line(name))),
    )
}
