//! The C interface to `fwm-core` and `fwm-sensor`: a static library for hosts and for bare metal.
//!
//! `include/fwm.h` is generated from this source, so the names and comments here are C's.

#![cfg_attr(target_os = "none", no_std)]
#![allow(unsafe_code, reason = "a foreign interface")]
#![allow(non_camel_case_types, reason = "the names are C's")]

mod any;
mod backend;
mod boundary;
mod loaded;
mod lookup;
mod matcher;
#[cfg(feature = "sensor")]
mod sensor;
mod status;
mod stream;
#[cfg(test)]
mod tests;
#[cfg(feature = "sensor")]
mod verdict;

pub use backend::{fwm_backend, fwm_set_backend};
pub use lookup::{
    fwm_get_pattern, fwm_get_rule, fwm_get_sid, fwm_pattern, fwm_pattern_count, fwm_rule,
    fwm_signature_count,
};
pub use matcher::{
    fwm_hit, fwm_load, fwm_load_with_gaps, fwm_matcher, fwm_on_hit, fwm_scan, fwm_scan_first,
    fwm_seen_len,
};
#[cfg(feature = "sensor")]
pub use sensor::*;
pub use status::*;
pub use stream::{
    fwm_stream, fwm_stream_buffer_len, fwm_stream_finish, fwm_stream_init, fwm_stream_restart,
    fwm_stream_scan,
};
#[cfg(feature = "sensor")]
pub use verdict::*;
