//! grep's `-l`, `-q` and `-m`, and counts for each input: for the hits of `scan` and the alerts of `detect`.

use std::collections::HashSet;
use std::ops::ControlFlow;

use anyhow::Result;
use fwm::Inputs;
use fwm::inputs::{Problem, Source};
use serde_json::json;

use super::csv;
use super::place::Format;
use super::text::{Safe, safe_json};

/// The options. A command that takes them has a group `instead`, of those that print something else than its results.
#[derive(Clone, Copy, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Output")]
pub struct QuotaArgs {
    /// Print only the number of results in each input
    #[arg(long, group = "instead")]
    count_by_file: bool,

    /// Print only the names of the inputs that have a result
    #[arg(short = 'l', long, group = "instead", conflicts_with = "write")]
    files_with_matches: bool,

    /// Print nothing but warnings and errors, and stop at the first result
    #[arg(short, long, group = "instead", conflicts_with = "write")]
    pub quiet: bool,

    /// Stop after N results in each input
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
}

impl QuotaArgs {
    /// Whether something else is printed than the results.
    pub fn prints_instead(self) -> bool {
        self.count_by_file || self.needs_only_one()
    }

    /// Whether it only matters if an input has any result.
    pub fn needs_only_one(self) -> bool {
        self.files_with_matches || self.quiet
    }

    /// The most results that are taken from one input.
    pub fn limit(self) -> Option<u64> {
        let one = self.needs_only_one().then_some(1);
        one.into_iter().chain(self.max_count).min()
    }

    /// Whether each result must go through the [`Quota`].
    pub fn is_given(self) -> bool {
        self.count_by_file || self.limit().is_some()
    }
}

/// How much of an input is read once it has given all the results that it may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rest {
    Skipped,
    /// Flows go on into the next input, so only the last is skipped.
    Joined,
    /// It is needed for something else.
    Read,
}

/// Counts the results of each input, up to their limit.
pub struct Quota {
    args: QuotaArgs,
    rest: Rest,
    /// By index, each input's name and its results so far.
    inputs: Vec<(String, u64)>,
    /// How many have reached the limit.
    full: usize,
    failed: HashSet<String>,
}

impl Quota {
    pub fn new(args: QuotaArgs, inputs: &Inputs, rest: Rest) -> Self {
        let inputs = Vec::from_iter(inputs.names().map(|name| (name.to_owned(), 0)));
        Self {
            args,
            rest,
            full: if args.limit() == Some(0) {
                inputs.len()
            } else {
                0
            },
            inputs,
            failed: HashSet::new(),
        }
    }

    /// Takes as many of an input's next results as it may, and says how many.
    pub fn admit(&mut self, input: &Source, offered: usize) -> usize {
        let (limit, is_last) = (
            self.args.limit().unwrap_or(u64::MAX),
            input.index + 1 == self.inputs.len(),
        );
        let count = &mut self.inputs[input.index].1;
        let taken = (offered as u64).min(limit - *count);
        *count += taken;
        if taken > 0 && *count == limit {
            self.full += 1;
            if self.rest == Rest::Skipped || (self.rest == Rest::Joined && is_last) {
                input.skip_rest();
            }
        }
        taken as usize
    }

    pub fn note_problem(&mut self, problem: &Problem) {
        self.failed.insert(problem.error.input.clone());
    }

    /// `Break` once no further result would be taken.
    pub fn verdict(&self) -> ControlFlow<()> {
        let is_done = self.full == self.inputs.len() || (self.args.quiet && self.full > 0);
        match is_done && self.rest != Rest::Read {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    pub fn total(&self) -> u64 {
        self.inputs.iter().map(|(_, count)| count).sum()
    }

    /// Prints what `-l` or `--count-by-file` asks for. The counts are of `results`, such as "hits".
    pub fn print(&self, format: Format, results: &str) -> Result<()> {
        let with_counts = self.args.count_by_file;
        if !with_counts && !self.args.files_with_matches {
            return Ok(());
        }
        let mut text = match (format, with_counts) {
            (Format::Csv, true) => csv::record(["file", results]),
            (Format::Csv, false) => csv::record(["file"]),
            _ => String::new(),
        };
        // A count of 0 would say that an input which failed has been searched.
        let is_listed = |(name, count): &&(String, u64)| {
            *count > 0 || (with_counts && !self.failed.contains(name))
        };
        for (name, count) in self.inputs.iter().filter(is_listed) {
            text += &match (format, with_counts) {
                (Format::Text, true) => format!("{}:{count}\n", Safe(name)),
                (Format::Text, false) => format!("{}\n", Safe(name)),
                (Format::Jsonl, true) => safe_json(format!(
                    "{{\"file\":{},\"{results}\":{count}}}\n",
                    json!(name)
                )),
                (Format::Jsonl, false) => safe_json(format!("{}\n", json!({ "file": name }))),
                (Format::Csv, true) => csv::record([name, &count.to_string()]),
                (Format::Csv, false) => csv::record([name]),
            };
        }
        super::print(text)
    }
}
