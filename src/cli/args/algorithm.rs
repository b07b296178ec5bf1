//! `-a`: one algorithm, or a list of them.

use std::{fmt, iter};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use fwm_rivals::Algorithm;

/// An algorithm by name, or the choice left to `fwm`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AlgorithmChoice {
    #[default]
    Auto,
    Named(Algorithm),
}

impl AlgorithmChoice {
    fn names() -> impl Iterator<Item = PossibleValue> {
        let auto = PossibleValue::new("auto").help("The fastest for the target, or an image's own");
        let named =
            |algorithm: &Algorithm| PossibleValue::new(algorithm.name()).help(algorithm.summary());
        iter::once(auto).chain(Algorithm::ALL.iter().map(named))
    }

    fn from_name(name: &str) -> Self {
        name.parse().map_or(Self::Auto, Self::Named)
    }

    /// The algorithm, unless the choice is left to `fwm`.
    pub fn named(self) -> Option<Algorithm> {
        match self {
            Self::Auto => None,
            Self::Named(algorithm) => Some(algorithm),
        }
    }

    /// For `#[arg(value_parser = ...)]`.
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::names()).map(|name| Self::from_name(&name))
    }
}

impl fmt::Display for AlgorithmChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Named(algorithm) => algorithm.name(),
        })
    }
}

/// `-a` for the commands that compare algorithms.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct AlgorithmList {
    /// The algorithms, with commas between them
    #[arg(id = "algorithm", short = 'a', long = "algorithm", value_name = "NAME,...", default_value = "auto",
          value_delimiter = ',', value_parser = list_parser())]
    names: Vec<String>,
}

fn list_parser() -> PossibleValuesParser {
    let all = PossibleValue::new("all").help("Every one of these");
    PossibleValuesParser::new(AlgorithmChoice::names().chain([all]))
}

impl AlgorithmList {
    /// The algorithms, each once, in the order given.
    pub fn choices(&self) -> Vec<AlgorithmChoice> {
        let expand = |name: &String| match name.as_str() {
            "all" => Algorithm::ALL
                .iter()
                .copied()
                .map(AlgorithmChoice::Named)
                .collect(),
            name => vec![AlgorithmChoice::from_name(name)],
        };
        let mut choices = Vec::new();
        for choice in self.names.iter().flat_map(expand) {
            if !choices.contains(&choice) {
                choices.push(choice);
            }
        }
        choices
    }

    /// Whether `all` was asked for, so that one which cannot hold the patterns is no error.
    pub fn has_all(&self) -> bool {
        self.names.iter().any(|name| name == "all")
    }
}
