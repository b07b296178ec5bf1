//! `--detect`: the IDS firmware and its rules, for `emulate`, `size` and `sweep`.

mod account;
mod verdicts;
mod verifier;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fwm_core::{Image, ImageBuf, PatternSet};
use fwm_emulator::Tables;
use fwm_patterns::ids::Rulebook;
use fwm_rules::{RuleId, RuleImage};
use fwm_sensor::Sensor;

pub use self::account::{Account, LABELS};
pub use self::verdicts::Verdicts;
use super::Subject;
use crate::args::firmware::FirmwareArgs;
use crate::args::{PatternArgs, SensorArgs};
use crate::files::{self, outputs};
use crate::report::{console, rulebook};

/// What reports call the built-in IDS firmware.
const NAME: &str = "sensor";

/// Rules that are compiled for a sensor, and the firmware that runs them.
pub struct Detection {
    /// `None` if the rules were given as an image.
    rulebook: Option<Rulebook>,
    image: ImageBuf,
    pub name: String,
    pub elf: Vec<u8>,
}

impl Detection {
    /// What the options ask for, if they have `--detect`.
    pub fn load(
        args: &SensorArgs,
        patterns: &PatternArgs,
        own: &FirmwareArgs,
    ) -> Result<Option<Self>> {
        if !args.detect {
            return Ok(None);
        }
        ensure!(
            own.tables.is_none(),
            "with --detect, the firmware's tables are the rules': leave out --tables"
        );
        let (rulebook, image) = match &patterns.paths[..] {
            [path] if is_image(path) => (None, read_image(path, args)?),
            _ => {
                let rulebook = args.load(patterns)?.context("there are no rules")?;
                console::note(rulebook::account(&rulebook));
                let image = fwm::sensor::compile(&rulebook, args.flows())?;
                (Some(rulebook), image)
            }
        };
        let built_in = || (NAME.to_owned(), fwm_prebuilt::sensor().to_vec());
        let (name, elf) = own.read()?.map_or_else(built_in, |it| (it.name, it.elf));
        Ok(Some(Self {
            rulebook,
            image,
            name,
            elf,
        }))
    }

    pub fn tables(&self) -> Tables {
        fwm_sizing::tables(&self.image.image())
    }

    /// The firmware as the subject of experiments. Its patterns, the rules' fast patterns, are only
    /// for making hostile traffic.
    pub fn subject(&self) -> Subject {
        let (rules, mut patterns) = (self.rules(), PatternSet::new());
        for prefilter in (0..).map_while(|it| rules.prefilter(it)) {
            prefilter.patterns().for_each(|it| _ = patterns.add(it));
        }
        Subject::of(patterns).with_firmware(
            self.name.clone(),
            self.elf.clone(),
            Some(self.tables()),
        )
    }

    /// Whether the host can evaluate the rules too, which it cannot from an image.
    pub fn can_be_verified(&self) -> bool {
        self.rulebook.is_some()
    }

    fn sensor(&self) -> Sensor<'_> {
        Sensor::load(&self.image.image()).expect("it was checked when it was read or built")
    }

    pub fn rules(&self) -> RuleImage<'_> {
        *self.sensor().rules()
    }

    /// A rule's sid, and its message if that is known. Both are empty for a rule that does not exist.
    fn describe(&self, id: RuleId) -> (u32, &str) {
        match &self.rulebook {
            Some(rulebook) => {
                (rulebook.rules.get(id.index())).map_or((0, ""), |it| (it.origin.sid, &it.message))
            }
            None => (self.rules().rule(id).map_or(0, |it| it.sid()), ""),
        }
    }
}

/// Whether a path names a regular file that begins as an image does. A pipe is left unread.
fn is_image(path: &Path) -> bool {
    let mut start = [0; Image::MAGIC.len()];
    let mut read = || File::open(path)?.read_exact(&mut start);
    path.is_file() && read().is_ok() && start == Image::MAGIC
}

fn read_image(path: &Path, args: &SensorArgs) -> Result<ImageBuf> {
    let name = || path.display().to_string();
    ensure!(
        args.flows.is_none() && args.variables.is_empty() && args.disable.is_empty(),
        "{} is compiled already: give --flows, --var and --disable to `fwm compile --detect`",
        name()
    );
    outputs::check_input(path)?;
    let bytes = files::read(path, "an image", u32::MAX.into())?;
    let image = ImageBuf::from_vec(bytes).with_context(name)?;
    ensure!(
        Sensor::is_in(&image.image()),
        "{} holds patterns, and not rules: compile those with --detect",
        name()
    );
    Sensor::load(&image.image()).with_context(name)?;
    Ok(image)
}
