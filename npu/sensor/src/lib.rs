//! An IDS sensor for a network processor or a microcontroller, with no `std` and no heap.
//!
//! A [`Sensor`] takes whole frames. It parses them, follows their flows in a table of fixed size,
//! scans for the rules' contents, and confirms rules with `fwm-rules`. Its [`Verdict`] on a frame
//! is either the frame's alerts, or a [`Referral`]: the frame must go to a host, which runs a full
//! IDS. It raises only alerts that the host would, and refers whatever it is not sure of.
//!
//! `README.md`, beside this file, works through the method.

#![no_std]

#[cfg(feature = "build")]
extern crate alloc;

#[cfg(feature = "build")]
pub mod build;
mod candidate;
mod confirm;
mod flow;
mod frame;
mod image;
mod inspect;
mod keys;
mod platform;
mod protocols;
mod scan;
mod settle;
mod stream;
mod table;
mod verdict;

pub use frame::Frame;
pub use image::{Sensor, SensorImageError};
pub use platform::{Counter, Phase, Platform, SingleCore};
pub use table::table_bytes;
pub use verdict::{Reason, Referral, Verdict};
