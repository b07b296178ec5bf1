//! `fwm inspect`: describes patterns and their image: lengths, sizes, and what was left out.

mod model;
mod rules;
mod sensor;
mod whole;

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fwm::Patterns;
use fwm_core::{Counters, Image, Matcher, Role};
use fwm_patterns::ids::{RuleLoader, Rulebook};
use fwm_rivals::gaps::Searcher;
use serde::Serialize;
use serde_json::Value;

use self::model::ModelReport;
use self::rules::Rules;
use self::sensor::SensorReport;
use self::whole::WholeRules;
use crate::args::{AlgorithmChoice, PatternArgs, ReportFormat, VariableArgs};
use crate::commands::compile::BuildArgs;
use crate::report::table::Table;
use crate::report::text::{Safe, grouped};
use crate::report::{self, csv, numbers};

/// The upper ends of the classes into which lengths are sorted.
const LENGTH_CLASSES: [usize; 10] = [1, 2, 3, 7, 15, 31, 63, 127, 255, 65_535];

const EXAMPLES: &str = "\
Examples:
  fwm inspect -p rules/                      What loads, what does not, and why
  fwm inspect rules.fwm                      Where an image's bytes go
  fwm inspect model.fwm                      The strongest words of a filter's categories
  fwm inspect -p rules/ -a ac --format json  The tables of another algorithm";

/// Describe patterns or an image: lengths, table sizes, what was skipped and why
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The same as -p PATH
    #[arg(value_name = "PATH")]
    more_paths: Vec<PathBuf>,

    /// The matcher
    #[arg(short, long, value_name = "NAME", default_value_t, value_parser = AlgorithmChoice::parser())]
    algorithm: AlgorithmChoice,

    /// How to print the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    patterns: PatternArgs,

    #[command(flatten)]
    variables: VariableArgs,

    #[command(flatten)]
    build: BuildArgs,
}

#[derive(Serialize)]
struct Report {
    patterns: usize,
    caseless: usize,
    signatures_with_gaps: usize,
    pattern_bytes: usize,
    shortest: Option<usize>,
    longest: Option<usize>,
    lengths: Vec<LengthClass>,
    algorithm: String,
    format_version: u32,
    image_bytes: usize,
    lacks_guard: bool,
    settings: BTreeMap<&'static str, Value>,
    sections: Vec<SectionSize>,
    /// Absent for an image, which does not record how it was loaded.
    rules: Option<Rules>,
    /// Present only for IDS rules in files.
    #[serde(skip_serializing_if = "Option::is_none")]
    detect: Option<WholeRules>,
    files_read: Vec<String>,
    /// Present only for a filter's model.
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<ModelReport>,
}

#[derive(Serialize)]
struct LengthClass {
    from: usize,
    to: usize,
    patterns: usize,
}

#[derive(Serialize)]
struct SectionSize {
    name: String,
    role: &'static str,
    bytes: usize,
}

pub fn run(mut args: Args) -> Result<()> {
    args.patterns.paths.append(&mut args.more_paths);
    let patterns = match args.patterns.load_quietly() {
        Ok(patterns) => patterns,
        Err(error) => {
            let Some(path) = sensor::refused_image(&error) else {
                return Err(error);
            };
            ensure!(
                !args.build.is_given() && args.algorithm.named().is_none(),
                "{}: a sensor image has no matcher, so -a and the options for tables do not apply",
                path.display()
            );
            return print(&SensorReport::read(path)?, args.format);
        }
    };
    let tables = args.build.image(&patterns, args.algorithm)?;
    let mut report = Report::new(&patterns, args.patterns.files_read(), &tables.image())?;
    if let Patterns::Image(stored) = &patterns {
        let model = ModelReport::new(&stored.image());
        report.model = model.with_context(|| report.files_read.concat())?;
    }
    if let Patterns::Text(text) = &patterns {
        report.detect = whole_rules(&args)?.map(|it| WholeRules::new(&it, &text.diagnostics));
    }
    print(&report, args.format)
}

fn print(report: &(impl Display + Serialize), format: ReportFormat) -> Result<()> {
    match format {
        ReportFormat::Text => report::print(report.to_string()),
        ReportFormat::Json => report::print_versioned(report),
        ReportFormat::Csv => {
            let mut records = csv::record(["key", "value"]);
            flatten("", &serde_json::to_value(report)?, &mut records);
            report::print(records)
        }
    }
}

/// Reads the same paths again as `fwm detect` would, if they hold any rule.
fn whole_rules(args: &Args) -> Result<Option<Rulebook>> {
    let mut settings = args.variables.settings();
    settings.skips_other_patterns = true;
    let mut loader = RuleLoader::new(settings)?;
    // A pipe cannot be read twice.
    for path in args
        .patterns
        .paths
        .iter()
        .filter(|path| path.is_file() || path.is_dir())
    {
        loader.add_path(path)?;
    }
    let rulebook = loader.finish()?;
    let count = rulebook.rules.len() + rulebook.unevaluated.len() + rulebook.refused;
    Ok((count > 0).then_some(rulebook))
}

impl Report {
    fn new(source: &Patterns, files: &[PathBuf], image: &Image<'_>) -> Result<Self> {
        let searcher = Searcher::load(image)?;
        let patterns = image.patterns().iter();
        let patterns = patterns.filter(|(id, _)| !searcher.signatures().is_part(*id));
        let lengths: Vec<usize> = patterns.clone().map(|(_, p)| p.bytes().len()).collect();
        let mut settings = BTreeMap::new();
        searcher.scanner().describe(&mut |name, value| {
            settings.insert(name, value.into());
        });
        let figures = searcher.scanner().figures(&Counters::default());
        settings.extend(figures.map(|figure| (figure.name, figure.value.into())));
        Ok(Self {
            patterns: lengths.len(),
            caseless: patterns.filter(|(_, p)| p.is_caseless()).count(),
            signatures_with_gaps: searcher.signatures().len(),
            pattern_bytes: lengths.iter().sum(),
            shortest: lengths.iter().copied().min(),
            longest: lengths.iter().copied().max(),
            lengths: length_classes(&lengths),
            algorithm: image.algorithm().to_owned(),
            format_version: image.version(),
            image_bytes: image.as_bytes().len(),
            lacks_guard: image.lacks_guard(),
            settings,
            sections: section_sizes(image),
            rules: match source {
                Patterns::Text(rules) => Some(Rules::new(rules)),
                Patterns::Image(_) => None,
            },
            files_read: files
                .iter()
                .map(|path| path.display().to_string())
                .collect(),
            detect: None,
            model: None,
        })
    }
}

fn length_classes(lengths: &[usize]) -> Vec<LengthClass> {
    let mut from = 1;
    let classes = LENGTH_CLASSES.map(|to| {
        let from = std::mem::replace(&mut from, to + 1);
        let members = lengths.iter().filter(|length| (from..=to).contains(length));
        let patterns = members.count();
        LengthClass { from, to, patterns }
    });
    classes
        .into_iter()
        .filter(|class| class.patterns > 0)
        .collect()
}

/// Every section, and the rest of the image, so that the sizes add up.
fn section_sizes(image: &Image<'_>) -> Vec<SectionSize> {
    let sizes = image.sections().map(|section| SectionSize {
        name: section.name.to_owned(),
        role: match section.role {
            Role::Patterns => "patterns",
            Role::Table => "table",
            Role::Guard => "worst-case guard",
            Role::Names => "names (--strip drops them)",
            _ => "attachment",
        },
        bytes: section.bytes.len(),
    });
    let mut sizes: Vec<SectionSize> = sizes.collect();
    let in_sections = sizes.iter().map(|section| section.bytes).sum();
    sizes.push(SectionSize {
        name: "(header)".to_owned(),
        role: "directory and padding",
        bytes: image.as_bytes().len().saturating_sub(in_sections),
    });
    sizes
}

/// Writes a record for each leaf of `value`, under a key such as `sections.0.bytes`.
fn flatten(key: &str, value: &Value, out: &mut String) {
    let below = |name: &dyn Display| format!("{key}.{name}").trim_start_matches('.').to_owned();
    match value {
        Value::Object(fields) => fields
            .iter()
            .for_each(|(name, value)| flatten(&below(name), value, out)),
        Value::Array(items) => (0..)
            .zip(items)
            .for_each(|(index, value): (u64, _)| flatten(&below(&index), value, out)),
        Value::Null => {}
        Value::String(text) => *out += &csv::record([key, text]),
        other => *out += &csv::record([key, &other.to_string()]),
    }
}

impl Report {
    fn write_patterns(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (patterns, caseless) = (grouped(self.patterns), grouped(self.caseless));
        writeln!(f, "Patterns    {patterns} ({caseless} caseless)")?;
        if self.signatures_with_gaps > 0 {
            writeln!(
                f,
                "Signatures  {} with gaps",
                grouped(self.signatures_with_gaps)
            )?;
        }
        if let Some(rules) = &self.rules {
            writeln!(f, "Rules       {}", rules.summary)?;
        }
        let (Some(shortest), Some(longest)) = (self.shortest, self.longest) else {
            return Ok(());
        };
        let total = numbers::bytes(self.pattern_bytes as u64);
        writeln!(
            f,
            "Lengths     {shortest} to {longest} bytes, {total} in all\n"
        )?;
        let most = self
            .lengths
            .iter()
            .map(|class| class.patterns)
            .fold(1, usize::max);
        let mut table = Table::new(&[">length", ">patterns", ""]);
        for &LengthClass { from, to, patterns } in &self.lengths {
            let class = match to.min(longest) {
                to if to == from => from.to_string(),
                to => format!("{from}-{to}"),
            };
            table.row([
                class,
                grouped(patterns),
                "#".repeat((40 * patterns).div_ceil(most)),
            ]);
        }
        table.fmt(f)
    }

    fn write_image(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nAlgorithm   {}", Safe(&self.algorithm))?;
        for (name, value) in &self.settings {
            match value.as_u64() {
                Some(count) => writeln!(f, "            {name}: {}", grouped(count))?,
                None => writeln!(
                    f,
                    "            {name}: {:.3}",
                    value.as_f64().unwrap_or(f64::NAN)
                )?,
            }
        }
        if self.lacks_guard {
            writeln!(
                f,
                "            no worst-case guard: crafted input can slow it down"
            )?;
        }
        write_sections(f, self.image_bytes, self.format_version, &self.sections)
    }
}

/// The size and format version of an image, and a table of its sections.
fn write_sections(
    f: &mut fmt::Formatter<'_>,
    bytes: usize,
    version: u32,
    sections: &[SectionSize],
) -> fmt::Result {
    let (exact, rounded) = (grouped(bytes), numbers::bytes(bytes as u64));
    writeln!(
        f,
        "Image       {exact} bytes ({rounded}), format version {version}\n"
    )?;
    let mut table = Table::new(&["section", ">bytes", ">share", "role"]);
    for section in sections {
        let share = format!("{:.1}%", 100.0 * section.bytes as f64 / bytes as f64);
        table.row([&section.name, &grouped(section.bytes), &share, section.role]);
    }
    table.fmt(f)
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.model
            .iter()
            .try_for_each(|model| writeln!(f, "{model}"))?;
        self.write_patterns(f)?;
        self.write_image(f)?;
        self.rules.iter().try_for_each(|rules| rules.fmt(f))?;
        self.detect.iter().try_for_each(|rules| rules.fmt(f))
    }
}
