//! The `fwm` library, as a program uses it.

mod detect;
mod evasions;
mod first;
mod sinks;
mod streams;
mod support;
