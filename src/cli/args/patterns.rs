//! The options that name patterns.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use anyhow::{Result, bail};
use fwm::{Patterns, Regexes};
use fwm_patterns::{Contents, Diagnostic, Loader};

use super::hex_hint;
use crate::files::outputs;
use crate::report::console;

/// How many of a load's warnings a command other than `inspect` prints.
const WARNINGS_SHOWN: usize = 20;

/// Where the patterns come from, and which of them count.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Patterns")]
pub struct PatternArgs {
    /// Snort or Suricata rules, ClamAV signatures, a list with one pattern a line, a folder,
    /// .tar.gz or .zip of rules and signatures, or a compiled image; repeatable
    #[arg(id = "patterns", short = 'p', long = "patterns", value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// One literal pattern; repeatable
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub literals: Vec<OsString>,

    /// One pattern in hex, such as dead, 'DE AD', de:ad or '\xde\xad'; repeatable
    #[arg(short = 'x', value_name = "HEX")]
    pub hex: Vec<String>,

    /// Make the patterns on the command line and in lists caseless; rules say `nocase` for themselves
    #[arg(short = 'i', long)]
    pub ignore_case: bool,

    /// Which contents of a rule to look for; never a negated one
    #[arg(long, value_enum, default_value_t)]
    pub contents: ContentChoice,

    /// Leave out patterns of fewer bytes
    #[arg(long, value_name = "N")]
    pub min_length: Option<usize>,

    /// Leave out ClamAV signatures that have wildcards, gaps or an offset
    #[arg(long)]
    pub no_wildcards: bool,

    /// Make a rule or signature that cannot be loaded an error
    #[arg(long)]
    pub strict: bool,

    #[arg(skip)]
    files_read: OnceLock<Vec<PathBuf>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ContentChoice {
    /// The fast_pattern content, or else the first of the longest
    #[default]
    Fast,
    /// Every content
    All,
}

impl PatternArgs {
    /// Reads the patterns, and warns of what was refused. Having none is an error.
    pub fn load(&self) -> Result<Patterns> {
        let patterns = self.load_quietly()?;
        if let Patterns::Text(rules) = &patterns {
            warn(&rules.diagnostics);
            if rules.patterns.is_empty() {
                bail!("there are no patterns to look for ({})", rules.summary);
            }
        }
        Ok(patterns)
    }

    /// As [`load`](Self::load), for a search that may have only `regexes`.
    pub fn load_beside(&self, regexes: &Regexes) -> Result<Patterns> {
        match self.is_empty() && !regexes.is_empty() {
            true => Ok(Patterns::from_loader(Loader::new(self.options()))?),
            false => self.load(),
        }
    }

    /// Reads the patterns, of which there may be none, and leaves the warnings to the caller.
    pub fn load_quietly(&self) -> Result<Patterns> {
        if self.is_empty() {
            bail!(
                "no patterns were given: name a file or folder with -p, a literal with -e, or hex with -x; `scan` also takes -E"
            );
        }
        let mut loader = Loader::new(self.options());
        for path in &self.paths {
            loader.add_path(path)?;
        }
        for literal in &self.literals {
            loader.add_literal(literal.as_encoded_bytes())?;
        }
        for digits in &self.hex {
            loader.add_hex(digits)?;
        }
        for path in loader.files_read() {
            outputs::check_input(path)?;
        }
        self.files_read.get_or_init(|| loader.files_read().to_vec());
        let patterns = Patterns::from_loader(loader)?;
        if let Patterns::Image(_) = patterns {
            self.warn_of_idle_options();
        }
        Ok(patterns)
    }

    /// Whether no option names a pattern.
    pub fn is_empty(&self) -> bool {
        self.paths.is_empty() && self.literals.is_empty() && self.hex.is_empty()
    }

    /// Every file on disk that the load read: an image, archives, the files in folders, and those
    /// that were included. It is empty until the patterns have been loaded.
    pub fn files_read(&self) -> &[PathBuf] {
        self.files_read.get().map_or(&[], Vec::as_slice)
    }

    /// After a search that found nothing, gives the `-x` for each `-e` that seems to spell bytes.
    pub fn hint_at_hex(&self) {
        for literal in &self.literals {
            if let Some(digits) = hex_hint::digits(literal.as_encoded_bytes()) {
                console::note(format_args!(
                    "fwm: hint: -e takes `{}` as plain text: for the bytes that it spells, use -x {digits}",
                    literal.display()
                ));
            }
        }
    }

    fn options(&self) -> fwm_patterns::Options {
        let mut options = fwm_patterns::Options::default();
        options.contents = match self.contents {
            ContentChoice::Fast => Contents::Fast,
            ContentChoice::All => Contents::All,
        };
        options.min_length = self.min_length.unwrap_or(0);
        options.caseless = self.ignore_case;
        options.no_wildcards = self.no_wildcards;
        options.strict = self.strict;
        options
    }

    fn warn_of_idle_options(&self) {
        let selections = [
            ("-i", self.ignore_case),
            ("--contents", self.contents != ContentChoice::Fast),
            ("--min-length", self.min_length.is_some()),
            ("--no-wildcards", self.no_wildcards),
        ];
        for (option, _) in selections.iter().filter(|(_, is_given)| *is_given) {
            console::warning(format_args!(
                "{option} has no effect on a compiled image: give it to `fwm compile`"
            ));
        }
    }
}

/// Prints the first refusals and notes of a load.
pub(super) fn warn(diagnostics: &[Diagnostic]) {
    diagnostics
        .iter()
        .take(WARNINGS_SHOWN)
        .for_each(console::warning);
    if diagnostics.len() > WARNINGS_SHOWN {
        console::warning("there are more like these: `fwm inspect` lists them");
    }
}
