//! Times jobs against each other, in turns, so that a noisy moment slows them all.

use std::time::Instant;

use anyhow::{Result, ensure};
use fwm_captures::Payloads;

use crate::contestant::Contestant;

/// The result of `job`, and the seconds that it took.
pub fn timed<T>(job: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (job(), start.elapsed().as_secs_f64())
}

/// Each job's median seconds over `passes` turns.
///
/// A turn runs its job twice and times the second run, so that each finds its own tables in the
/// cache, as it would in a program of its own.
pub fn medians(passes: usize, jobs: &[&dyn Fn()]) -> Vec<f64> {
    let mut times: Vec<Vec<f64>> = vec![Vec::new(); jobs.len()];
    for _ in 0..passes {
        for (job, times) in jobs.iter().zip(&mut times) {
            job();
            times.push(timed(job).1);
        }
    }
    times.into_iter().map(median).collect()
}

/// Each contestant's median time over `passes` turns. It fails unless they find the same hits.
pub fn nanoseconds_a_byte(
    passes: usize,
    contestants: &[&dyn Contestant],
    payloads: &Payloads,
) -> Result<Vec<f64>> {
    let tallies: Vec<_> = contestants.iter().map(|it| it.run(payloads)).collect();
    ensure!(
        tallies.iter().all(|it| *it == tallies[0]),
        "the hits differ: {tallies:?}"
    );
    let runs: Vec<_> = contestants
        .iter()
        .map(|it| || _ = it.run(payloads))
        .collect();
    let seconds = medians(passes, &Vec::from_iter(runs.iter().map(|run| run as _)));
    Ok(seconds
        .iter()
        .map(|it| it * 1e9 / payloads.bytes().len() as f64)
        .collect())
}

/// The middle value, of at least one.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The geometric mean.
pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}
