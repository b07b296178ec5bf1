//! The options that name whole rules.

use std::path::PathBuf;

use anyhow::{Result, bail};
use fwm_patterns::ids::{RuleLoader, Rulebook, Settings};

use super::patterns::warn;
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
