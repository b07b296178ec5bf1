//! Writes a capture that is made from IDS rules: for each, a flow that should raise it, and one that
//! just misses. It does not say which alerts to expect. That is for the engines that are compared on it.

mod buffer;
mod ends;
mod message;
mod regex;
mod wire;

use std::io::BufWriter;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use fastrand::Rng;
use fwm::fwm_rules::RuleId;
use fwm_patterns::ids::{RuleLoader, Settings};

use self::wire::Wire;

/// Writes traffic that is made from rules to stdout, as pcapng
#[derive(Parser)]
struct Args {
    /// A file or folder of rules
    rules: PathBuf,
    /// Where the random choices start
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Take only every Nth rule
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    every: u16,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let mut loader = RuleLoader::new(Settings::default())?;
    loader.add_path(&args.rules)?;
    let rulebook = loader.finish()?;
    let (compiled, mut rng) = (rulebook.compiled(), Rng::with_seed(args.seed));
    let views: Vec<_> = compiled.views().collect();
    let mut wire = Wire::new(BufWriter::new(std::io::stdout().lock()), rng.fork())?;
    let mut count = 0;
    for (id, info) in (0..).zip(&rulebook.rules).step_by(args.every.into()) {
        let Some(rule) = compiled.rule(RuleId(id)) else {
            continue;
        };
        let mut has_traffic = false;
        for is_near_miss in [false, true] {
            let buffers =
                buffer::for_rule(&rule, &views, &rulebook.regexes, is_near_miss, &mut rng);
            let Some(ends) = ends::choose(&rule, info, &mut rng) else {
                continue;
            };
            if let Some(turns) = message::conversation(info.stage, &ends, &buffers, &mut rng) {
                wire.flow(&ends, &turns)?;
                has_traffic = true;
            }
        }
        count += usize::from(has_traffic);
    }
    wire.finish()?;
    eprintln!("traffic for {count} of {} rules", rulebook.rules.len());
    Ok(())
}
