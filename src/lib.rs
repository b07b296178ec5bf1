//! Finds thousands of byte patterns in captures and files.
//!
//! [`Patterns`] reads rules and compiles them, [`Inputs`] names the traffic, and a [`Scan`] gives
//! typed [`Event`]s to a sink of yours, which can stop it or fail. The library prints nothing.
//!
//! ```
//! use std::error::Error;
//! use std::ops::ControlFlow;
//!
//! use fwm::{Event, Inputs, Mode, Patterns, Reassembly, Scan};
//!
//! let tables = Patterns::load(&["patterns/sample.rules"])?.compile()?;
//! let scan = Scan::new(&tables.image())?.mode(Mode::Streams(Reassembly::default()));
//! let mut rules = Vec::new();
//! let summary = scan.run(Inputs::new(&["captures/sample.pcap"]), |event| match event {
//!     Event::Hits(_, hits) => {
//!         rules.extend(hits.iter().flat_map(|hit| &scan.label(hit.pattern).rules));
//!         Ok(ControlFlow::Continue(()))
//!     }
//!     Event::Problem(problem) => Err(problem.to_string()),
//!     _ => Ok(ControlFlow::Continue(())),
//! })?;
//! assert_eq!(summary.hits, 12);
//! assert!(rules.iter().any(|sid| *sid == "1000002"));
//! # Ok::<(), Box<dyn Error>>(())
//! ```
//!
//! In the same way, the module [`detect`] raises the alerts of whole IDS rules, and [`filter`] blocks or
//! passes web pages. [`sensor`] compiles rules for a chip, and holds its verdicts to those of [`detect`].
//!
//! The default feature, `cli`, is only for the `fwm` command: a program can turn it off. The
//! crates whose types appear here are re-exported, so that their versions always agree.

pub mod conversations;
pub mod detect;
mod encodings;
mod error;
pub mod filter;
pub mod inputs;
mod label;
mod mode;
mod patterns;
mod reassembly;
pub mod recording;
mod regexes;
pub mod scan;
pub mod sensor;
mod window;

pub use error::Error;
pub use inputs::Inputs;
pub use label::Label;
pub use mode::{Mode, Reassembly};
pub use patterns::Patterns;
pub use regexes::{RegexError, Regexes};
pub use scan::{Event, Scan};
pub use {
    fwm_bayes, fwm_captures, fwm_core, fwm_patterns, fwm_protocols, fwm_rivals, fwm_rules,
    fwm_sensor,
};
