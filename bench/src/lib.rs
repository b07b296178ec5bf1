//! What the benchmarks share: workloads, generated inputs, contestants and the race itself.

pub mod contestant;
pub mod firmware;
pub mod from_c;
pub mod generate;
pub mod hostile;
pub mod peers;
pub mod race;
pub mod report;
pub mod sample;
pub mod workload;
