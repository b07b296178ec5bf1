//! Other projects' matchers, set up to deliver the same hits as fast as they can.

mod automata;
#[cfg(feature = "hyperscan")]
mod hyperscan;

pub use automata::{Daachorse, Dfa};
#[cfg(feature = "hyperscan")]
pub use hyperscan::Hyperscan;
