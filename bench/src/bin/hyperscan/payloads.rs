//! The races in which each payload is scanned by itself.

use std::path::Path;

use anyhow::{Context, Result};
use fwm_bench::contestant::{Call, Fwm};
use fwm_bench::from_c::FromC;
use fwm_bench::peers::Hyperscan;
use fwm_bench::race::{geometric_mean, nanoseconds_a_byte};
use fwm_bench::report::table;
use fwm_bench::workload::Workload;
use fwm_captures::Payloads;
use fwm_core::Backend;

pub fn race(
    corpus: &Path,
    kinds: &[(&str, &Payloads); 2],
    call: Call,
    backend: Backend,
    passes: usize,
) -> Result<()> {
    // By kind of traffic, and then from Rust and from C: the real workloads' ratios.
    let mut real: [[Vec<f64>; 2]; 2] = Default::default();
    let mut rows = Vec::new();
    for workload in Workload::ALL {
        let set = workload.patterns(corpus)?;
        let (tables, theirs) = (Fwm::auto(&set)?, Hyperscan::new(&set, call)?);
        let (rust, c) = (
            tables.called(call, backend)?,
            FromC::new(&tables, call, backend)?,
        );
        let mut row = vec![workload.name.to_string()];
        for ((_, payloads), real) in kinds.iter().zip(&mut real) {
            let times = nanoseconds_a_byte(passes, &[&theirs, &rust, &c], payloads)
                .context(workload.name)?;
            row.push(format!("{:.1}", 8.0 / times[1]));
            for (ours, real) in times[1..].iter().zip(real) {
                row.push(format!("{:.2}", times[0] / ours));
                real.extend(workload.is_real().then_some(times[0] / ours));
            }
        }
        rows.push(row);
    }
    let mean = |ratios: &[f64]| format!("{:.2}", geometric_mean(ratios));
    let (mut header, mut means) = (
        vec!["Workload".to_string()],
        vec!["Mean of the real ones".to_string()],
    );
    for ((name, _), [rust, c]) in kinds.iter().zip(&real) {
        header.extend([format!("{name} Gbit/s"), "Rust".into(), "C".into()]);
        means.extend([String::new(), mean(rust), mean(c)]);
    }
    rows.push(means);
    println!("\n{call:?} on {backend}: fwm's rate from Rust, and its multiple of Hyperscan's:\n");
    println!("{}", table(&header, rows));
    let [rust, c] = [0, 1].map(|from| mean(&[&real[0][from][..], &real[1][from]].concat()));
    println!("Geometric mean over both kinds of traffic: {rust} from Rust, {c} from C");
    Ok(())
}
