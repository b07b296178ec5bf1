//! Compiled IDS rules, evaluated with no `std` and no heap, on a host and in firmware alike.
//!
//! A [`RuleImage`] is a flat image. For one packet or message, a caller takes these steps:
//!
//! 1. [`RuleImage::groups`] gives the port groups that apply.
//! 2. Each group's [`Prefilter`]s list fast patterns. The caller scans for those with any matcher, and
//!    each hit names candidate rules. [`Group::unfiltered`] names those that have no fast pattern.
//! 3. A candidate holds if its [header](Rule::check_header), its [conditions](Rule::conditions) and
//!    its [payload options](Rule::search) all do. Then the caller applies its [effects](Rule::effects).
//!
//! The caller supplies the buffers and runs the regular expressions, so a device can leave both to
//! a host. `fwm_patterns::ids` compiles rule text to an image.

#![no_std]

#[cfg(feature = "build")]
extern crate alloc;

mod buffer;
#[cfg(feature = "build")]
pub mod build;
mod condition;
mod copy;
mod fields;
mod group;
mod image;
mod items;
mod packet;
pub mod payload;
mod rule;
mod search;
mod wire;

pub use buffer::{Buffer, Stage, Transform, View, ViewId};
pub use condition::{Bounds, Condition, Effect, Field, State};
pub use copy::RuleCopy;
pub use fields::Fields;
pub use group::{Group, Prefilter};
pub use image::{RuleImage, RuleImageError};
pub use items::Items;
pub use packet::{Direction, Packet, Service, Traits, address_number};
pub use rule::{Action, Block, Mismatch, Rule, RuleId};
pub use search::{Buffers, GaveUp, Place, Regexes, SegmentVerdict, Verdict, find};
