//! The options that name whole rules.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use fwm_patterns::ids::{RuleLoader, Rulebook, Settings};

use super::patterns::{PatternArgs, warn};
use crate::files::outputs;
use crate::report::{console, rulebook};

/// Where the rules come from, and which of them count.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Rules")]
pub struct RuleArgs {
    /// Snort or Suricata rules, or a folder, .tar.gz or .zip of them; repeatable
    #[arg(
        id = "patterns",
        short = 'p',
        long = "patterns",
        visible_alias = "rules",
        value_name = "PATH",
        required = true
    )]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    variables: VariableArgs,

    /// Leave out the rules with these sids; repeatable
    #[arg(long, value_name = "SID,...", value_delimiter = ',')]
    pub disable: Vec<u32>,

    /// Make a rule that is refused an error
    #[arg(long)]
    strict: bool,
}

/// `--var`.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct VariableArgs {
    /// Set a variable of the rules, such as HOME_NET=10.1.0.0/16 or HTTP_PORTS=[80,8080]; repeatable
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = parse_variable)]
    variables: Vec<(String, String)>,
}

/// The most concurrent flows. Firmware can address a table for them, of 2.75 GiB.
const MOST_FLOWS: u32 = 1 << 24;

/// `--detect`, with the options that only it has. The rules are those of `-p`.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "An IDS on the chip")]
pub struct SensorArgs {
    /// Take -p as whole rules, for a sensor that parses frames, follows flows and raises alerts
    #[arg(long, conflicts_with_all = ["literals", "hex", "ignore_case", "contents", "min_length", "no_wildcards", "algorithm"])]
    pub detect: bool,

    /// The concurrent flows that its table is made for, such as 5000, 64k or 1M [default: 65536]
    #[arg(long, value_name = "N", requires = "detect", value_parser = parse_flows)]
    pub flows: Option<u32>,

    /// Set a variable of the rules, such as HOME_NET=10.1.0.0/16; repeatable
    #[arg(long = "var", value_name = "NAME=VALUE", requires = "detect", value_parser = parse_variable)]
    pub variables: Vec<(String, String)>,

    /// Leave out the rules with these sids; repeatable
    #[arg(
        long,
        value_name = "SID,...",
        requires = "detect",
        value_delimiter = ','
    )]
    pub disable: Vec<u32>,
}

impl SensorArgs {
    /// With `--detect`, the rules that `patterns` name.
    pub fn load(&self, patterns: &PatternArgs) -> Result<Option<Rulebook>> {
        if !self.detect {
            return Ok(None);
        }
        ensure!(
            !patterns.paths.is_empty(),
            "--detect needs rules: name a file or folder with -p"
        );
        let rules = RuleArgs {
            paths: patterns.paths.clone(),
            variables: VariableArgs {
                variables: self.variables.clone(),
            },
            disable: self.disable.clone(),
            strict: patterns.strict,
        };
        rules.load().map(Some)
    }

    pub fn flows(&self) -> u32 {
        self.flows.unwrap_or(fwm::sensor::DEFAULT_FLOWS)
    }
}

fn parse_flows(text: &str) -> Result<u32, String> {
    let (digits, factor) = match text
        .trim()
        .split_at_checked(text.trim().len().saturating_sub(1))
    {
        Some((digits, "k" | "K")) => (digits, 1000),
        Some((digits, "m" | "M")) => (digits, 1_000_000),
        _ => (text.trim(), 1),
    };
    let flows = digits
        .parse()
        .ok()
        .and_then(|it: u32| it.checked_mul(factor));
    (flows.filter(|it| (1..=MOST_FLOWS).contains(it))).ok_or_else(|| {
        format!("expected a whole number from 1 to {MOST_FLOWS}, such as 5000, 64k or 1M")
    })
}

fn parse_variable(text: &str) -> Result<(String, String), String> {
    let is_name = |name: &str| {
        !name.is_empty()
            && name
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || it == '_')
    };
    match text.trim_start_matches('$').split_once('=') {
        Some((name, value)) if is_name(name) => Ok((name.to_owned(), value.to_owned())),
        _ => Err("expected NAME=VALUE, such as HOME_NET=10.1.0.0/16".to_owned()),
    }
}

impl VariableArgs {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.variables.clone_from(&self.variables);
        settings
    }
}

impl RuleArgs {
    /// Reads the rules, and warns of what was refused. Having none to evaluate is an error.
    pub fn load(&self) -> Result<Rulebook> {
        let mut settings = self.variables.settings();
        (settings.disabled, settings.strict) = (self.disable.clone(), self.strict);
        let mut loader = RuleLoader::new(settings)?;
        self.paths
            .iter()
            .try_for_each(|path| loader.add_path(path))?;
        let rules = loader.finish()?;
        rules
            .files_read
            .iter()
            .try_for_each(|path| outputs::check_input(path))?;
        warn(&rules.diagnostics);
        for name in &rules.unknown_variables {
            console::warning(format_args!(
                "--var {name}: no rule uses a variable of that name"
            ));
        }
        if rules.rules.is_empty() && rules.disabled.is_empty() && rules.unevaluated.is_empty() {
            bail!(
                "there are no rules to evaluate ({})",
                rulebook::account(&rules)
            );
        }
        Ok(rules)
    }
}
