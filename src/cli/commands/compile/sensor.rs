//! `fwm compile --detect`: writes the image of a sensor.

use anyhow::{Result, ensure};
use fwm::fwm_sensor::{Sensor, table_bytes};
use fwm_patterns::ids::Rulebook;

use super::Args;
use super::emit::{Emit, Listing};
use crate::files;
use crate::report::text::{Safe, counted, grouped};
use crate::report::{console, numbers, rulebook};

pub fn run(args: &Args, rules: &Rulebook) -> Result<()> {
    let account = rulebook::account(rules);
    ensure!(
        !rules.rules.is_empty(),
        "the sensor would have no rules to evaluate ({})",
        Safe(&account)
    );
    let flows = args.sensor.flows();
    let compiled = fwm::sensor::compile(rules, flows)?;
    let image = compiled.image();
    match args.emit {
        Emit::Image => files::write(&args.output, image.as_bytes())?,
        language => {
            let listing = Listing::of_sensor(&image, &Sensor::load(&image)?, &args.prefix());
            files::write(&args.output, listing.source(language))?;
        }
    }
    let bytes = image.as_bytes().len();
    console::note(Safe(&account));
    console::note(format_args!(
        "wrote {}: a sensor image, {} bytes ({}); its table for {} takes {} of RAM",
        args.output.display(),
        grouped(bytes),
        numbers::bytes(bytes as u64),
        counted(flows as usize, "flow"),
        numbers::bytes(table_bytes(flows)),
    ));
    Ok(())
}
