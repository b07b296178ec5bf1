//! Compiles the sample rules into an image on the host, and tells the linker the board's memory.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

use fwm_core::{Options, Target, compile};

const RULES: &str = "../../../patterns/sample.rules";

fn main() -> Result<(), Box<dyn Error>> {
    let mut reading = fwm_patterns::Options::default();
    reading.strict = true;
    let rules = fwm_patterns::load(RULES, reading)?;
    let mut options = Options::default();
    (options.target, options.budget) = (Target::Mcu, Some(8 << 10));
    let image = compile(&rules.patterns, &options)?;
    let path = Path::new(&env::var("OUT_DIR")?).join("rules.fwm");
    fs::write(path, image.as_bytes())?;
    println!("cargo::rerun-if-changed={RULES}");

    let (home, arch) = (
        env::var("CARGO_MANIFEST_DIR")?,
        env::var("CARGO_CFG_TARGET_ARCH")?,
    );
    println!("cargo::rustc-link-search={home}/memory/{arch}");
    println!("cargo::rerun-if-changed=memory");
    // Arm's link.x includes memory.x by itself.
    if arch != "arm" {
        println!("cargo::rustc-link-arg=-Tmemory.x");
    }
    println!("cargo::rustc-link-arg=-Tlink.x");
    Ok(())
}
