//! Signatures with wildcards, gaps and offsets, as a layer above any matcher.
//!
//! A signature is a chain of fixed-length fragments with gaps between them. [`attach`] adds one
//! literal part of each fragment to a pattern set, with the tables that check the rest. A
//! [`Searcher`] then reports hits on patterns and signatures alike. A signature hits at most once
//! in a text, at its earliest end, and the work is linear in the text whatever the gaps.
//!
//! ```
//! use core::ops::ControlFlow;
//! use fwm_core::{Options, PatternSet, compile};
//! use fwm_rivals::gaps::{Element, MaskedByte, Offset, Searcher, Signature, attach};
//!
//! let byte = |value| Element::Byte(MaskedByte { value, mask: 0xFF });
//! let body = [byte(b'<'), Element::Gap { min: 2, max: Some(4) }, byte(b'>')];
//! let signature = Signature::new("Tag", "3c{2-4}3e", Offset::Anywhere, &body)?;
//! let mut set = PatternSet::new();
//! attach(&mut set, &[signature])?;
//! let image = compile(&set, &Options::default())?;
//!
//! let searcher = Searcher::load(&image.image())?;
//! let mut hits = Vec::new();
//! let _ = searcher.scan(b"<table> <td> <tr>", |hit| {
//!     hits.push((searcher.signatures().label(hit.pattern).unwrap().name, hit.start));
//!     ControlFlow::Continue(())
//! });
//! assert_eq!(hits, [("Tag", 8)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod build;
mod chain;
mod search;
mod signature;
mod tables;

pub use build::attach;
pub(crate) use build::literals_of_fragments;
pub use search::{Flow, Searcher};
pub use signature::{Element, MaskedByte, Offset, Signature, SignatureError};
pub use tables::{Label, Signatures};
