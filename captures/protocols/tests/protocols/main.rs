//! Tests of the protocols, through the crate's interface.

mod codings;
mod framing;
mod sessions;
