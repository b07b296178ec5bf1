//! What `fwm inspect` says of a sensor's image.

use std::fmt::{self, Display};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fwm::fwm_sensor::{Sensor, table_bytes};
use fwm_core::{ImageBuf, ImageError, Layer};
use serde::Serialize;

use super::{SectionSize, section_sizes, write_sections};
use crate::report::numbers;
use crate::report::text::{counted, grouped};

#[derive(Serialize)]
pub struct SensorReport {
    sensor: Facts,
    format_version: u32,
    image_bytes: usize,
    sections: Vec<SectionSize>,
    files_read: [String; 1],
}

#[derive(Serialize)]
struct Facts {
    format_version: u32,
    rules: usize,
    flows: u32,
    flow_table_bytes: u64,
}

/// The file, if loading patterns failed because it is a sensor's image.
pub fn refused_image(error: &anyhow::Error) -> Option<&Path> {
    match error.downcast_ref()? {
        fwm::Error::Image {
            path,
            cause: ImageError::NeedsLayer(Layer::Sensor),
        } => Some(path),
        _ => None,
    }
}

impl SensorReport {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            // The attempt to load patterns has read it once already, which empties a pipe.
            ensure!(
                path.is_file(),
                "a sensor image cannot be inspected on a pipe: name its file"
            );
            let stored = ImageBuf::from_vec(fs::read(path)?)?;
            let image = stored.image();
            let sensor = Sensor::load(&image)?;
            Ok(Self {
                sensor: Facts {
                    format_version: Sensor::VERSION,
                    rules: sensor.rules().len(),
                    flows: sensor.flows(),
                    flow_table_bytes: table_bytes(sensor.flows()),
                },
                format_version: image.version(),
                image_bytes: image.as_bytes().len(),
                sections: section_sizes(&image),
                files_read: [path.display().to_string()],
            })
        };
        read().with_context(|| path.display().to_string())
    }
}

impl Display for SensorReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let facts = &self.sensor;
        let (rules, version) = (counted(facts.rules, "rule"), facts.format_version);
        writeln!(f, "Sensor      {rules}, sensor format version {version}")?;
        writeln!(
            f,
            "Flow table  {} bytes ({}) of RAM, for {}",
            grouped(facts.flow_table_bytes),
            numbers::bytes(facts.flow_table_bytes),
            counted(facts.flows as usize, "concurrent flow"),
        )?;
        write_sections(f, self.image_bytes, self.format_version, &self.sections)
    }
}
