//! Experiments on the emulated network processor.
//!
//! A [`Lab`] holds patterns and firmware, and [`Traffic`] gives frames as often as asked.
//! With them, [`size`] finds the smallest machine for a line rate, [`sweep`] times a grid of
//! machines, and [`study`] reruns the FWM thesis's experiments. Each executes a packet once
//! for as many machines as it can.

mod error;
mod lab;
pub mod size;
pub mod study;
pub mod sweep;
mod traffic;

pub use error::Error;
pub use lab::{Lab, Verifier, tables};
pub use traffic::{Frames, Looped, Traffic};

/// Called as each step of an experiment starts, with the number of steps in all.
pub type Progress<'a> = &'a dyn Fn(u64);
