//! The `fwm` library, as a program uses it.

mod bodies;
mod decoding;
mod detect;
mod evasions;
mod first;
mod regexes;
mod sensor;
mod sinks;
mod stored_sensor;
mod streams;
mod support;
