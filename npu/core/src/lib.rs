//! An exact no_std multi-pattern matcher whose tables load with no copy and no heap.
