//! A loaded image and the state of a stream, in two versions with the same methods: one that checks
//! signatures with gaps, and one for bare metal, which has no heap for them.

#[cfg_attr(target_os = "none", path = "bare.rs")]
#[cfg_attr(not(target_os = "none"), path = "hosted.rs")]
mod version;

pub(crate) use version::{Loaded, Progress};
