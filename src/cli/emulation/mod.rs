//! What `emulate`, `size`, `sweep` and `study` share.

pub mod frames;
pub mod sensor;
pub mod spool;

use std::cell::OnceCell;

use anyhow::{Result, ensure};
use fwm::Patterns;
use fwm_core::PatternSet;
use fwm_emulator::{Profile, Tables};
use fwm_rivals::Algorithm;
use fwm_rivals::gaps::Signatures;
use fwm_sizing::Lab;

use self::frames::Framing;
use crate::args::firmware::FirmwareArgs;
use crate::args::{AlgorithmChoice, AlgorithmList, PatternArgs, ThreadArgs};
use crate::report::console;
use crate::report::progress::Progress;
use crate::report::text::counted;

/// The patterns that the options name, ready for experiments.
pub struct Subject {
    pub lab: Lab,
    /// What `auto` means here.
    auto: Algorithm,
    /// The name of the user's own firmware, if the lab runs that.
    own_firmware: Option<String>,
}

impl Subject {
    pub fn load(args: &PatternArgs) -> Result<Self> {
        let patterns = args.load()?;
        let lab = Lab::prebuilt(patterns.set()?.into_owned());
        warn_of_gaps(&patterns)?;
        Ok(match patterns {
            Patterns::Image(image) => Self {
                auto: image.image().algorithm().parse()?,
                lab: lab.with_image(image),
                own_firmware: None,
            },
            Patterns::Text(_) => Self {
                auto: Algorithm::FwmNpu,
                lab,
                own_firmware: None,
            },
        })
    }

    /// As [`load`](Self::load), but the lab runs `--firmware` if that is given. Patterns are then
    /// optional, and `algorithms` may name only one, whose image the firmware gets.
    pub fn load_with(
        patterns: &PatternArgs,
        firmware: &FirmwareArgs,
        algorithms: &AlgorithmList,
    ) -> Result<Self> {
        let Some(own) = firmware.read()? else {
            return Self::load(patterns);
        };
        ensure!(
            algorithms.choices().len() == 1,
            "with --firmware, -a names the one algorithm whose image it is given"
        );
        let subject = match patterns.is_empty() {
            true => Self::of(PatternSet::new()),
            false => Self::load(patterns)?,
        };
        Ok(subject.with_firmware(own.name, own.elf, firmware.tables()?))
    }

    /// These patterns, with the built-in firmware.
    pub fn of(patterns: PatternSet) -> Self {
        Self {
            lab: Lab::prebuilt(patterns),
            auto: Algorithm::FwmNpu,
            own_firmware: None,
        }
    }

    /// Runs this ELF file, which reports call `name`, on `tables` or else on the patterns' image.
    pub fn with_firmware(self, name: String, elf: Vec<u8>, tables: Option<Tables>) -> Self {
        Self {
            lab: self.lab.with_firmware(elf, tables),
            own_firmware: Some(name),
            ..self
        }
    }

    /// What the firmware must be given of each frame. If it fails to boot, the experiment says why.
    pub fn framing(&self, algorithms: &[Algorithm], profile: &Profile) -> Framing {
        let has_state =
            |algorithm: &Algorithm| self.lab.has_state(*algorithm, profile).unwrap_or(false);
        Framing::for_firmware(algorithms.iter().any(has_state))
    }

    /// What reports call the firmware that runs for `algorithm`.
    pub fn firmware_name(&self, algorithm: Algorithm) -> &str {
        self.own_firmware.as_deref().unwrap_or(algorithm.name())
    }

    pub fn algorithm(&self, choice: AlgorithmChoice) -> Algorithm {
        match choice {
            AlgorithmChoice::Auto => self.auto,
            AlgorithmChoice::Named(algorithm) => algorithm,
        }
    }

    /// The algorithms in the list, each once.
    pub fn algorithms(&self, list: &AlgorithmList) -> Vec<Algorithm> {
        let mut algorithms = Vec::new();
        for algorithm in list
            .choices()
            .into_iter()
            .map(|choice| self.algorithm(choice))
        {
            if !algorithms.contains(&algorithm) {
                algorithms.push(algorithm);
            }
        }
        algorithms
    }
}

/// Warns if there are signatures with gaps: the firmware runs the matcher alone, without the stage
/// that checks the gaps.
fn warn_of_gaps(patterns: &Patterns) -> Result<()> {
    let signatures = match patterns {
        Patterns::Text(rules) => rules.summary.with_gaps,
        Patterns::Image(image) => Signatures::load(&image.image())?.len(),
    };
    if signatures > 0 {
        console::warning(format_args!(
            "{} with gaps: the engines find their literal parts, which count as hits \
             (--no-wildcards leaves them out)",
            counted(signatures, "signature")
        ));
    }
    Ok(())
}

/// Sets the number of threads that emulate.
pub fn use_threads(threads: ThreadArgs) -> Result<()> {
    Ok(rayon::ThreadPoolBuilder::new()
        .num_threads(threads.count())
        .build_global()?)
}

/// A callback that advances a progress bar by one step. Its argument is the number of steps in
/// all, which is not known until the first call makes the bar.
pub fn progress(what: &'static str) -> impl Fn(u64) {
    let bar = OnceCell::new();
    move |steps| bar.get_or_init(|| Progress::steps(steps, what)).advance(1)
}
