//! Compiles the sample rules into two images on the host, and tells the linker the board's memory.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use fwm_core::{ImageBuf, Options, Target, compile};
use fwm_patterns::ids::{RuleInfo, RuleLoader, Settings};
use fwm_sensor::build::RuleFacts;

const RULES: &str = "../../../patterns/sample.rules";

/// The concurrent flows that the sensor's table is made for. Each takes 176 bytes of RAM.
const FLOWS: u32 = 48;

/// The rules' contents, for a matcher.
fn matcher_image() -> Result<ImageBuf, Box<dyn Error>> {
    let mut reading = fwm_patterns::Options::default();
    reading.strict = true;
    let rules = fwm_patterns::load(RULES, reading)?;
    let mut options = Options::default();
    (options.target, options.budget) = (Target::Mcu, Some(8 << 10));
    Ok(compile(&rules.patterns, &options)?)
}

/// The whole rules, for a sensor. `fwm::sensor::compile` does the same in one call, but the `fwm`
/// crate takes much longer to build.
fn sensor_image() -> Result<ImageBuf, Box<dyn Error>> {
    let mut settings = Settings::default();
    settings.strict = true;
    let mut loader = RuleLoader::new(settings)?;
    loader.add_path(RULES)?;
    let rulebook = loader.finish()?;
    let facts_of = |rule: &RuleInfo| {
        let mut facts = RuleFacts::default();
        (facts.stage, facts.has_threshold) = (rule.stage, !rule.thresholds.is_empty());
        facts
    };
    let facts: Vec<_> = rulebook.rules.iter().map(facts_of).collect();
    let (image, rules) = (rulebook.image.image(), rulebook.compiled());
    Ok(fwm_sensor::build::compile(&image, &rules, &facts, FLOWS)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("rules.fwm"), matcher_image()?.as_bytes())?;
    fs::write(out.join("sensor.fwm"), sensor_image()?.as_bytes())?;
    fs::write(out.join("flows.rs"), FLOWS.to_string())?;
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
