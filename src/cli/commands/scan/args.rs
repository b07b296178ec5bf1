//! The options of `fwm scan`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use fwm::Mode;
use fwm::inputs::Selection;
use fwm::scan::Context;

use crate::args::{AlgorithmChoice, InputArgs, ModeArgs, PatternArgs, SelectionArgs, ThreadArgs};
use crate::report::place::Format;
use crate::report::quota::QuotaArgs;

const EXAMPLES: &str = r"Examples:
  fwm scan -p community.rules capture.pcap
  fwm scan -i -e cmd.exe -e /etc/passwd captures/ --summary
  fwm scan --decode -E 'flag\{\w+\}' -o captures/ | sort -u
  fwm scan -e /bin/sh --port 1337 --follow capture.pcap
  fwm scan -p rules/ --reassemble --format jsonl day1.pcapng.zst
  fwm scan -p rules/ --write suspects.pcapng --count captures/
  fwm scan -p rules/ --first --summary captures/
  fwm scan -p main.ndb --raw downloads/
  unrar p -inul ctf.rar | fwm scan -p rules/ -

The exit code is 0 with hits, 1 with none, and 2 after any error.";

/// The context of `--hex-dump`, unless another is asked for.
const HEX_CONTEXT: u16 = 32;

/// Print the hits in captures or plain files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("instead"))]
#[command(group = clap::ArgGroup::new("excerpts").multiple(true)
    .conflicts_with_all(["count", "summary", "only_matching", "count_by_file", "files_with_matches", "quiet"]))]
pub struct Args {
    /// The matcher
    #[arg(short, long, value_name = "NAME", default_value_t, value_parser = AlgorithmChoice::parser())]
    pub algorithm: AlgorithmChoice,

    #[command(flatten)]
    pub threads: ThreadArgs,

    #[command(flatten)]
    pub patterns: PatternArgs,

    /// One regular expression on bytes, such as 'flag\{\w+\}'; repeatable
    #[arg(
        short = 'E',
        long = "regex",
        value_name = "REGEX",
        allow_hyphen_values = true,
        help_heading = "Patterns"
    )]
    pub regexes: Vec<String>,

    #[command(flatten)]
    pub inputs: InputArgs,

    #[command(flatten)]
    mode: ModeArgs,

    /// Reassemble, and also search HTTP bodies, WebSocket messages, DNS names, %xx, base64 and UTF-16
    #[arg(
        long,
        group = "streams",
        conflicts_with = "whole_frames",
        help_heading = "Inputs"
    )]
    pub decode: bool,

    #[command(flatten)]
    pub selection: SelectionArgs,

    /// How to print hits
    #[arg(long, value_enum, default_value_t, help_heading = "Output")]
    pub format: Format,

    /// Report each pattern once in a payload, stream or file, where it is first found
    #[arg(long, help_heading = "Output")]
    pub first: bool,

    /// Show each hit with N bytes on each side
    #[arg(
        short = 'C',
        long,
        value_name = "N",
        group = "excerpts",
        help_heading = "Output"
    )]
    context: Option<u16>,

    /// Show each hit with the N bytes before it
    #[arg(
        short = 'B',
        long,
        value_name = "N",
        group = "excerpts",
        help_heading = "Output"
    )]
    before_context: Option<u16>,

    /// Show each hit with the N bytes after it
    #[arg(
        short = 'A',
        long,
        value_name = "N",
        group = "excerpts",
        help_heading = "Output"
    )]
    after_context: Option<u16>,

    /// Show context and conversations as a hex dump; alone, it shows 32 bytes on each side
    #[arg(
        id = "hex_dump",
        short = 'X',
        long = "hex-dump",
        group = "excerpts",
        help_heading = "Output"
    )]
    pub is_hex: bool,

    /// Print only the bytes that matched, escaped, a hit to a line
    #[arg(short, long, group = "instead", help_heading = "Output")]
    pub only_matching: bool,

    /// Reassemble, and print each conversation that has a hit, whole
    #[arg(long, groups = ["instead", "streams"], conflicts_with_all = ["raw", "whole_frames"], help_heading = "Output")]
    pub follow: bool,

    /// Print only the number of hits in all inputs
    #[arg(short, long, group = "instead", help_heading = "Output")]
    pub count: bool,

    /// Print only the number of hits on each pattern, most first
    #[arg(long, group = "instead", help_heading = "Output")]
    pub summary: bool,

    #[command(flatten)]
    pub quota: QuotaArgs,

    /// Also save the frames that hold the hits, as pcapng; with --follow, all frames of their conversations
    #[arg(
        short,
        long,
        value_name = "OUT.pcapng",
        conflicts_with = "raw",
        help_heading = "Output"
    )]
    pub write: Option<PathBuf>,
}

impl Args {
    /// Refuses the combinations that depend on an option's value.
    pub fn check(&self) -> Result<()> {
        let for_people = [
            ("--only-matching", self.only_matching),
            ("--follow", self.follow),
            ("--hex-dump", self.is_hex),
        ];
        for (option, is_given) in for_people {
            ensure!(
                !is_given || self.format == Format::Text,
                "{option} prints text, so it takes no other --format"
            );
        }
        ensure!(
            self.mode() != Mode::Files || self.selection.selection()? == Default::default(),
            "--raw takes plain files, which have no hosts, ports, protocols or times to select"
        );
        Ok(())
    }

    pub fn mode(&self) -> Mode {
        self.mode.mode_if(self.decode || self.follow)
    }

    /// The traffic that is read. A conversation is followed whole, so there a time selects only the hits.
    pub fn traffic(&self) -> Result<Selection> {
        let mut selection = self.selection.selection()?;
        if self.follow {
            (selection.since, selection.until) = (None, None);
        }
        Ok(selection)
    }

    /// Whether each hit is printed.
    pub fn prints_hits(&self) -> bool {
        !self.count && !self.summary && !self.quota.prints_instead()
    }

    /// The context that is shown with each hit, if any is.
    pub fn context(&self) -> Option<Context> {
        let (before, after) = (
            self.before_context.or(self.context),
            self.after_context.or(self.context),
        );
        match (before, after) {
            (None, None) => (self.is_hex && !self.follow).then_some(Context {
                before: HEX_CONTEXT,
                after: HEX_CONTEXT,
            }),
            _ => Some(Context {
                before: before.unwrap_or(0),
                after: after.unwrap_or(0),
            }),
        }
    }

    /// What the scan must give of each hit's bytes, if anything.
    pub fn excerpts(&self) -> Option<Context> {
        let shows_text = self.only_matching || (self.prints_hits() && !self.regexes.is_empty());
        self.context().or(shows_text.then(Context::default))
    }
}
