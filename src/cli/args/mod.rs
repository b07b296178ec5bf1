//! The groups of options that commands share. A command takes one with `#[command(flatten)]`.

mod algorithm;
pub mod firmware;
mod hex_hint;
mod inputs;
pub mod machine;
mod patterns;
mod rules;
mod selection;

use std::thread;

pub use algorithm::{AlgorithmChoice, AlgorithmList};
pub use inputs::{InputArgs, MixArgs, ModeArgs};
pub use patterns::PatternArgs;
pub use rules::{RuleArgs, SensorArgs, VariableArgs};
pub use selection::SelectionArgs;

/// The forms in which a report is printed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ReportFormat {
    #[default]
    Text,
    Json,
    Csv,
}

/// `-j`.
#[derive(Clone, Copy, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ThreadArgs {
    /// Host threads; results never depend on it [default: one a core, up to 8]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl ThreadArgs {
    pub fn count(self) -> usize {
        let cores = || thread::available_parallelism().map_or(1, |cores| cores.get().min(8));
        self.threads.map_or_else(cores, usize::from)
    }
}

/// Reads a size such as `4096`, `32KiB` or `1.5MB`. `KB` is 1,000 bytes, and `K` alone 1,024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    match fwm_text::parse_size(text, fwm_text::Kilobyte::Decimal) {
        Some(bytes) if (1.0..usize::MAX as f64).contains(&bytes) => Ok(bytes as usize),
        _ => Err("expected a size such as 4096, 32KiB or 1.5MB".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn a_kilobyte_is_1000_bytes_and_a_size_is_at_least_one() {
        assert_eq!(parse_size("2KB"), Ok(2000));
        assert_eq!(parse_size("1.9"), Ok(1));
        assert!(parse_size("0.5").is_err());
    }
}
