//! Readers for pattern files: Snort 2, Snort 3 and Suricata rules, ClamAV signatures, plain lists,
//! and folders or archives of them.
//!
//! Give a [`Loader`] any number of files, folders and literals. A rule is loaded whole, or refused
//! with a [`Diagnostic`] that names its file, line, column and cause. That gives the rules' contents,
//! and the module [`ids`] gives all their options.
//!
//! ```
//! use fwm_patterns::{Loaded, Loader, Options};
//!
//! let mut loader = Loader::new(Options::default());
//! let rule = r#"alert tcp any any -> any 80 (content:"GET"; content:"/etc/passwd"; sid:1;)"#;
//! loader.add_reader("local.rules", rule.as_bytes())?;
//! loader.add_literal(b"cmd.exe")?;
//!
//! let Loaded::Text(set) = loader.finish()? else { unreachable!() };
//! assert_eq!(set.patterns.len(), 2);
//! assert_eq!(set.summary.refused, 0);
//! # Ok::<(), fwm_patterns::Error>(())
//! ```

mod archive;
mod caveat;
mod clamav;
mod configuration;
mod diagnostic;
mod folder;
mod format;
mod hex;
pub mod ids;
pub mod limits;
mod loader;
mod notation;
mod options;
mod reader;
mod set;
mod snort;
mod source;
mod store;
mod text;
mod walk;

pub use caveat::{Caveat, CaveatKind};
pub use diagnostic::{Diagnostic, Error, Severity};
pub use loader::{Loaded, Loader, load};
pub use notation::Notation;
pub use options::{Contents, Options};
pub use set::{RuleSet, Summary};
