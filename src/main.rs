//! The `fwm` command.

fn main() {}
