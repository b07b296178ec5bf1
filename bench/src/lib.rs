//! Benchmarks of fwm and its peers.
