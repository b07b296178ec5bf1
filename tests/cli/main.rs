//! The `fwm` command from end to end, but for the commands that emulate.

mod cases;
mod compile;
mod detect;
mod files;
mod help;
mod inputs;
mod inspect;
mod output;
mod patterns;
mod quotas;
mod recipes;
mod replay;
mod scan;
mod search;
mod selection;
mod sensor_image;
mod streams;
mod support;
