//! Runs the built firmware on an emulated machine.

use std::path::Path;

use anyhow::{Context, Result};
use fwm_captures::Payloads;
use fwm_core::{Options, PatternSet};
use fwm_emulator::{Detail, Firmware, Frame, Outcome, Placement, Profile, Program, Rate, Timer};
use fwm_rivals::Algorithm;

/// What the model predicts for `algorithm` on these payloads, taken as fast as it can.
pub fn emulate(
    algorithm: Algorithm,
    patterns: &PatternSet,
    profile: &Profile,
    payloads: &Payloads,
) -> Result<Outcome> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(format!("../src/firmware/{}.elf", algorithm.name()));
    let elf = std::fs::read(&path).with_context(|| path.display().to_string())?;
    let mut options = Options::default();
    options.strip = true;
    let tables = fwm_sizing::tables(&algorithm.compile(patterns, &options)?.image());
    let program = Program::boot(
        Firmware::from_elf(&elf)?,
        tables,
        profile,
        Detail::needed_by(profile),
    )?;

    let frames: Vec<Frame> = (1..)
        .zip(payloads.iter())
        .map(|(number, payload)| Frame::new(number, payload.to_vec()))
        .collect();
    let placement = Placement::by_reads(
        profile,
        &program.survey(&frames[..frames.len().min(1000)]),
        &[],
    )?;
    let mut timers = [Timer::new(&program, profile, &placement, Rate::Max)?];
    program.run(frames, &mut timers, None)?;
    let [timer] = timers;
    Ok(timer.finish())
}

/// The built-in profile called `name`.
pub fn profile(name: &str) -> Result<Profile> {
    Profile::built_in(name).with_context(|| format!("no profile is called {name}"))
}
