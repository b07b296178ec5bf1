//! What the benchmarks share: workloads, generated inputs, contestants and the race itself.

pub mod contestant;
pub mod generate;
pub mod peers;
pub mod race;
pub mod workload;
