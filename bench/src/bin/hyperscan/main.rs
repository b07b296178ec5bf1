//! Races `auto` against Hyperscan in each way that it is called, from Rust and from C.

mod payloads;
mod sizes;
mod streams;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use fwm_bench::contestant::Call;
use fwm_bench::generate::with_zero_runs;
use fwm_bench::workload::{corpus, traffic};
use fwm_core::Backend;

/// Races fwm against Hyperscan on one thread, over the corpus that FWM_CORPUS names
#[derive(Parser)]
struct Args {
    /// Races to run [default: all]
    races: Vec<Race>,
    /// Turns that each contestant takes; the median counts
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    passes: u16,
}

#[derive(Clone, Copy, ValueEnum)]
enum Race {
    /// Every hit in each payload, on each vector back end
    AllHits,
    /// Each pattern's first hit in each payload
    FirstHits,
    /// One stream, in chunks
    Streams,
    /// Tables under a budget
    Budgets,
    /// A whole scan that loads a large image first
    StartUp,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let (corpus, passes) = (corpus()?, usize::from(args.passes));
    let ordinary = traffic(&corpus)?;
    let kinds = [
        ("traffic", &ordinary),
        ("zero-runs", &with_zero_runs(&ordinary)),
    ];
    let fastest = Backend::available().next().unwrap_or(Backend::Portable);
    if fastest != Backend::Avx512 {
        println!("This processor lacks AVX-512 with VBMI2, so there are no figures for that.");
    }
    let all = Race::value_variants();
    for race in if args.races.is_empty() {
        all
    } else {
        &args.races
    } {
        match race {
            Race::AllHits => {
                for backend in Backend::available().filter(|it| *it != Backend::Portable) {
                    payloads::race(&corpus, &kinds, Call::AllHits, backend, passes)?;
                }
            }
            Race::FirstHits => payloads::race(&corpus, &kinds, Call::FirstHits, fastest, passes)?,
            Race::Streams => streams::race(&corpus, &ordinary, fastest, passes)?,
            Race::Budgets => sizes::budgets(&corpus, &ordinary, passes)?,
            Race::StartUp => sizes::start_up(&corpus, &ordinary, passes)?,
        }
    }
    Ok(())
}
