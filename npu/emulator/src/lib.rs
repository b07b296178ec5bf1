//! A timed model of a multi-engine, cache-less RV32IM network processor.
