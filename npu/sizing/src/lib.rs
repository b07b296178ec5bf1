//! Experiments on the emulated network processor: size, sweep and study.
