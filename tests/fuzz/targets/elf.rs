//! Any bytes as firmware: loaded, booted, and run on one packet.

#![no_main]

use std::sync::LazyLock;

use fwm_core::{FwmB2, Options, Pattern, PatternSet, compile_as};
use fwm_emulator::{
    Detail, Error, Firmware, Frame, Placement, Profile, Program, Rate, Tables, Timer,
};

static PROFILE: LazyLock<Profile> = LazyLock::new(|| Profile::built_in("ixp2800").unwrap());

static IMAGE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut set = PatternSet::new();
    set.add(Pattern::exact(b"needle")).unwrap();
    compile_as::<FwmB2>(&set, &Options::default())
        .unwrap()
        .as_bytes()
        .to_vec()
});

fn run(file: &[u8]) -> Result<(), Error> {
    let (profile, firmware) = (&*PROFILE, Firmware::from_elf(file)?);
    let frames = vec![Frame::new(1, b"a needle".to_vec())];
    let program = Program::boot(
        firmware,
        Tables::new(IMAGE.clone()),
        profile,
        Detail::needed_by(profile),
    )?;
    let placement = Placement::by_reads(profile, &program.survey(&frames), &[])?;
    let mut timers = [Timer::new(&program, profile, &placement, Rate::Max)?];
    program.run(frames, &mut timers, None)?;
    Ok(())
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Err(error) = run(file) {
        assert!(!error.to_string().is_empty());
    }
});
