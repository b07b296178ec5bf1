//! Races `auto` against Hyperscan, `aho-corasick` and `daachorse` on the nine workloads.

use anyhow::{Result, ensure};
use clap::Parser;
use fwm_bench::contestant::{Contestant, Fwm, plain_read};
use fwm_bench::peers::{Daachorse, Dfa};
use fwm_bench::race::{geometric_mean, median, medians, timed};
use fwm_bench::report::table;
use fwm_bench::workload::{Workload, corpus, traffic};
use fwm_captures::Payloads;
use fwm_core::PatternSet;

/// Races fwm against its peers on one thread, over the corpus that FWM_CORPUS names
#[derive(Parser)]
struct Args {
    /// Workloads to run [default: all nine]
    #[arg(value_parser = Workload::named)]
    workloads: Vec<Workload>,
    /// Turns that each contestant takes; the median counts
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    passes: u32,
}

type Build = fn(&PatternSet) -> Result<Box<dyn Contestant>>;

/// `auto` comes first. The first peer is the one whose tables are compared with ours.
const CONTESTANTS: &[(&str, Build)] = &[
    ("fwm", |set| Ok(Box::new(Fwm::auto(set)?))),
    #[cfg(feature = "hyperscan")]
    ("Hyperscan", |set| {
        let call = fwm_bench::contestant::Call::AllHits;
        Ok(Box::new(fwm_bench::peers::Hyperscan::new(set, call)?))
    }),
    ("aho-corasick", |set| Ok(Box::new(Dfa::new(set)?))),
    ("daachorse", |set| Ok(Box::new(Daachorse::new(set)?))),
];

/// One workload's results.
struct Heat {
    workload: Workload,
    patterns: usize,
    hits: u64,
    /// Gbit/s: each contestant's, then that of a plain read.
    rates: Vec<f64>,
    /// Seconds to build and bytes: ours without the guard, ours with it, and the first peer's.
    tables: [(f64, usize); 3],
}

fn main() -> Result<()> {
    let args = Args::parse();
    let corpus = corpus()?;
    let payloads = traffic(&corpus)?;
    println!(
        "{} payloads, {} bytes",
        payloads.iter().len(),
        payloads.bytes().len()
    );
    if !cfg!(feature = "hyperscan") {
        println!("Hyperscan is left out: build with --features hyperscan");
    }
    let workloads = if args.workloads.is_empty() {
        &Workload::ALL
    } else {
        &args.workloads[..]
    };
    let mut heats = Vec::new();
    for workload in workloads {
        eprintln!("racing on {}", workload.name);
        heats.push(race(
            *workload,
            &workload.patterns(&corpus)?,
            &payloads,
            args.passes,
        )?);
    }
    print_rates(&heats);
    print_tables(&heats);
    Ok(())
}

fn race(workload: Workload, set: &PatternSet, payloads: &Payloads, passes: u32) -> Result<Heat> {
    let built = CONTESTANTS
        .iter()
        .map(|(_, build)| build(set))
        .collect::<Result<Vec<_>>>()?;
    let expected = built[0].run(payloads);
    for ((name, _), contestant) in CONTESTANTS.iter().zip(&built) {
        let found = contestant.run(payloads);
        ensure!(
            found == expected,
            "{}: fwm found {expected:?}, and {name} {found:?}",
            workload.name
        );
    }

    let runs: Vec<_> = built
        .iter()
        .map(|contestant| || _ = contestant.run(payloads))
        .collect();
    let read = || plain_read(payloads);
    let jobs: Vec<&dyn Fn()> = runs
        .iter()
        .map(|run| run as _)
        .chain([&read as _])
        .collect();
    let gigabits = payloads.bytes().len() as f64 * 8e-9;
    let unguarded: Build = |set| Ok(Box::new(Fwm::unguarded(set)?));
    Ok(Heat {
        workload,
        patterns: set.len(),
        hits: expected.hits,
        rates: medians(passes as usize, &jobs)
            .iter()
            .map(|seconds| gigabits / seconds)
            .collect(),
        tables: [
            cost(unguarded, set)?,
            cost(CONTESTANTS[0].1, set)?,
            cost(CONTESTANTS[1].1, set)?,
        ],
    })
}

/// The median of three build times, and the size of what is built.
fn cost(build: Build, set: &PatternSet) -> Result<(f64, usize)> {
    let (mut times, mut size) = (Vec::new(), 0);
    for _ in 0..3 {
        let (built, seconds) = timed(|| build(set));
        times.push(seconds);
        size = built?.size();
    }
    Ok((median(times), size))
}

fn print_rates(heats: &[Heat]) {
    let names = CONTESTANTS.iter().map(|(name, _)| name.to_string());
    let mut header = ["Workload", "Patterns", "Hits"].map(String::from).to_vec();
    header.extend(names.clone().chain(["Plain read".into()]));
    header.extend(names.skip(1).map(|name| format!("÷ {name}")));
    let ratio = |heat: &Heat, peer: usize| heat.rates[0] / heat.rates[peer];
    let rows = heats.iter().map(|heat| {
        let mut row = vec![
            heat.workload.name.into(),
            heat.patterns.to_string(),
            heat.hits.to_string(),
        ];
        row.extend(heat.rates.iter().map(|rate| format!("{rate:.1}")));
        row.extend((1..CONTESTANTS.len()).map(|peer| format!("{:.2}", ratio(heat, peer))));
        row
    });
    println!("\nGbit/s of payload, with equal hits, and fwm's rate over each peer's:\n");
    println!("{}", table(&header, rows));

    let real: Vec<&Heat> = heats
        .iter()
        .filter(|heat| heat.workload.is_real())
        .collect();
    for (peer, (name, _)) in CONTESTANTS
        .iter()
        .enumerate()
        .skip(1)
        .filter(|_| !real.is_empty())
    {
        let ratios: Vec<f64> = real.iter().map(|heat| ratio(heat, peer)).collect();
        let mean = geometric_mean(&ratios);
        println!(
            "Geometric mean of {} real workloads: {mean:.2} times {name}",
            real.len()
        );
    }
}

fn print_tables(heats: &[Heat]) {
    let peer = CONTESTANTS[1].0;
    let header = [
        "Workload",
        "fwm ms",
        "With guard",
        &format!("{peer} ms"),
        "Times faster",
        "fwm KiB",
        "Guard KiB",
        &format!("{peer} KiB"),
    ];
    let rows = heats.iter().map(|heat| {
        let [ours, guarded, theirs] = heat.tables;
        let mut row = vec![heat.workload.name.to_string()];
        row.extend(
            heat.tables
                .map(|(seconds, _)| format!("{:.1}", seconds * 1e3)),
        );
        row.push(format!("{:.0}", theirs.0 / guarded.0));
        row.extend(
            [ours.1, guarded.1 - ours.1, theirs.1].map(|bytes| bytes.div_ceil(1024).to_string()),
        );
        row
    });
    println!(
        "\nTime to build the tables, and their size:\n\n{}",
        table(&header, rows)
    );
}
