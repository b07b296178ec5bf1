//! `--verify`: keeps the frames that the chip took, and then has the host search the same.

use std::fs::File;
use std::io::{BufWriter, Seek};

use anyhow::{Context, Result, bail};
use fwm::Inputs;
use fwm::sensor::{Agreement, Audit};
use fwm_captures::{Frame, Writer};
use fwm_patterns::ids::Rulebook;
use fwm_rules::RuleId;
use fwm_sensor::Referral;

use crate::emulation::frames::InputNames;
use crate::emulation::spool::cannot_keep;
use crate::report::text::counted;

/// The check of one pass over the inputs.
pub struct Verifier<'a> {
    rulebook: &'a Rulebook,
    audit: Audit,
    capture: Writer<BufWriter<File>>,
    /// Each frame's input, and its number there.
    origins: Vec<(usize, u64)>,
}

impl<'a> Verifier<'a> {
    pub fn new(rulebook: &'a Rulebook) -> Result<Self> {
        let capture = tempfile::tempfile().and_then(|file| Writer::new(BufWriter::new(file)));
        Ok(Self {
            rulebook,
            audit: Audit::default(),
            capture: capture.with_context(cannot_keep)?,
            origins: Vec::new(),
        })
    }

    pub fn note(
        &mut self,
        input: usize,
        frame: &Frame<'_>,
        alerts: &[RuleId],
        referral: Option<Referral>,
    ) -> Result<()> {
        self.audit.note(frame, alerts, referral);
        self.origins.push((input, frame.number));
        self.capture.write(frame, "").with_context(cannot_keep)
    }

    /// Fails with the first alert on which the chip and the host differ.
    pub fn finish(self, names: &InputNames) -> Result<Agreement> {
        let rewound = || -> std::io::Result<File> {
            let mut file = self.capture.finish()?.into_inner()?;
            file.rewind().map(|()| file)
        };
        let inputs =
            Inputs::new(&[] as &[&str]).reader("the frames", rewound().with_context(cannot_keep)?);
        let differences = match self.audit.check(self.rulebook, inputs) {
            Ok(agreement) => return Ok(agreement),
            Err(differences) => differences,
        };
        let first = differences[0];
        let (input, frame) = self.origins[first.frame as usize - 1];
        let sid = self
            .rulebook
            .rules
            .get(first.rule.index())
            .map_or("none".to_owned(), |it| it.origin.sid.to_string());
        let fault = match first.is_lost {
            true => format!(
                "the host raises sid {sid}, and the firmware neither did nor sent it the frame"
            ),
            false => format!("the firmware raised sid {sid}, and the host does not"),
        };
        bail!(
            "{}: frame {frame}: {fault} ({} in all)",
            names.get(input),
            counted(differences.len(), "difference")
        )
    }
}
