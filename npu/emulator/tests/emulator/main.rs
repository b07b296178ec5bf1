//! The checks that make the model believable, on programs assembled here.

mod arrivals;
mod assembler;
mod bench;
mod extensions;
mod faults;
mod hand_timed;
mod laws;
mod memories;
mod placement;
mod profiles;
#[cfg(unix)]
mod qemu;
mod random_code;
mod state;
