//! The C interface to fwm-core.
