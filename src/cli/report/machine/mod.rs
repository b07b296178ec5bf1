//! Sentences and charts about emulated runs.

pub mod charts;
pub mod describe;
mod engines;
pub mod firmware;
pub mod state;
pub mod symbols;
pub mod tables;
