//! The core's tests: every matcher against a naive search, and the image format.

mod exactness;
mod stream;
mod support;
mod thesis;
