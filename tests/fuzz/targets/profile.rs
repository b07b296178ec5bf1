//! Any bytes as a machine profile.

#![no_main]

use fwm_emulator::Profile;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    match Profile::from_toml(file) {
        Ok(profile) => {
            assert!(!profile.tiers().is_empty());
            // Setting a key to the value that it has goes through the parser of `--set`.
            for setting in profile.settings().chunks(1).take(file.len() % 4) {
                profile.with(setting).ok();
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
