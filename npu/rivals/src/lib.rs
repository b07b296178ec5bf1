//! Published multi-pattern matchers behind the interface of [`fwm_core`], the one list of all
//! algorithms, and the stage that checks signatures with [`gaps`].
//!
//! ```
//! use core::ops::ControlFlow;
//! use fwm_core::{Matcher, Options, Pattern, PatternSet};
//! use fwm_rivals::{Algorithm, Scanner};
//!
//! let mut set = PatternSet::new();
//! set.add(Pattern::caseless(b"cmd.exe"))?;
//! let image = "fwm-b2".parse::<Algorithm>()?.compile(&set, &Options::default())?;
//!
//! let scanner = Scanner::load(&image.image())?;
//! assert!(scanner.scan(b"start CMD.EXE", |_| ControlFlow::Break(())).is_break());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

mod algorithm;
mod figure;
#[cfg(feature = "alloc")]
pub mod gaps;
mod list;

pub use algorithm::{Algorithm, Scanner, UnknownAlgorithm};
pub use figure::Figure;
pub use fwm_core::{FwmB2, FwmB2Lookahead, FwmB3, FwmB3Lookahead};
