//! Takes the firmware's verdict on each frame of a run: sums them up, checks them, and lists them.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use fwm::sensor::{Agreement, Ledger};
use fwm_captures::{Frame, LinkType, Timestamp};
use fwm_emulator::{Fate, Outcome, Output};
use fwm_rules::RuleId;
use fwm_sensor::Referral;

use super::verifier::Verifier;
use super::{Account, Detection};
use crate::emulation::frames::InputNames;
use crate::files::Stream;
use crate::report::csv;

const NANOS: i128 = 1_000_000_000;

pub struct Verdicts<'a>(Mutex<Result<Books<'a>>>);

struct Books<'a> {
    detection: &'a Detection,
    ledger: Ledger,
    verifier: Option<Verifier<'a>>,
    /// That of the passes which have been checked.
    agreement: Option<Agreement>,
    list: Option<Stream>,
    /// Whether any frame has come.
    has_begun: bool,
    names: InputNames,
}

impl<'a> Verdicts<'a> {
    /// `list` is the file of `--verdicts`.
    pub fn new(detection: &'a Detection, verifies: bool, list: Option<&Path>) -> Result<Self> {
        ensure!(
            !verifies || detection.can_be_verified(),
            "--verify needs the rules' text, since an image has no pcre and no thresholds"
        );
        let mut list = list.map(Stream::create).transpose()?;
        (list.iter_mut())
            .try_for_each(|it| it.write("file,frame,verdict,reason,follows_flow,sid,message\n"))?;
        let rulebook = detection.rulebook.as_ref().filter(|_| verifies);
        Ok(Self(Mutex::new(Ok(Books {
            detection,
            ledger: Ledger::default(),
            verifier: rulebook.map(Verifier::new).transpose()?,
            agreement: None,
            list,
            has_begun: false,
            names: InputNames::default(),
        }))))
    }

    fn books(&self) -> MutexGuard<'_, Result<Books<'a>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the output of the next frame, of those that a listener [hears all of](fwm_emulator::Listener::with_all_frames).
    pub fn take(&self, names: &InputNames, output: &Output<'_>) {
        let mut books = self.books();
        if let Ok(open) = &mut *books
            && let Err(error) = open.take(names, output)
        {
            *books = Err(error);
        }
    }

    /// Whether something is wrong, so that the run should stop.
    pub fn has_failed(&self) -> bool {
        self.books().is_err()
    }

    /// Checks the last pass, and sums up the run, whose outcome is `run`.
    pub fn finish(self, run: &Outcome) -> Result<Account> {
        let mut books = self
            .0
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)?;
        books.list.take().map_or(Ok(()), Stream::finish)?;
        books.check_pass()?;
        Ok(Account::new(
            books.detection,
            &books.ledger,
            books.agreement,
            run,
        ))
    }
}

impl Books<'_> {
    fn take(&mut self, names: &InputNames, output: &Output<'_>) -> Result<()> {
        let given = output.frame;
        if !std::mem::replace(&mut self.has_begun, true) {
            self.names = names.clone();
        } else if given.begins_pass {
            self.ledger.end_flows();
            self.check_pass()?;
        }
        if output.fate != Fate::Scanned {
            return Ok(());
        }
        let place = || format!("{}: frame {}", names.get(given.input), given.number);
        let read = |words: [u32; 2]| {
            Referral::from_words(words).with_context(|| {
                format!(
                    "{}: the firmware sent it to the host for no known reason ({:#x})",
                    place(),
                    words[0]
                )
            })
        };
        let referral = output.forwarded.map(read).transpose()?;
        let alerts: Vec<_> = output.hits.iter().map(|it| RuleId(it.pattern)).collect();
        let time = given
            .timestamp
            .map(|it| Timestamp::new(it.div_euclid(NANOS) as i64, it.rem_euclid(NANOS) as u64));
        let mut frame = Frame::new(
            given.number,
            time,
            LinkType(given.link as u16),
            &given.payload,
        );
        frame.wire_length = given.wire_bytes;
        self.ledger.note(&frame, &alerts, referral);
        (self.verifier.iter_mut())
            .try_for_each(|it| it.note(given.input, &frame, &alerts, referral))?;
        let Some(list) = &mut self.list else {
            return Ok(());
        };
        let alerts = alerts.into_iter().map(|rule| ("alert", None, Some(rule)));
        for (verdict, referral, rule) in
            alerts.chain(referral.map(|it| ("host", Some(it), it.rule)))
        {
            let rule = rule.map(|it| self.detection.describe(it));
            list.write(&csv::record([
                names.get(given.input),
                given.number.to_string(),
                verdict.to_owned(),
                referral.map_or("", |it| it.reason.name()).to_owned(),
                referral.map_or(String::new(), |it| it.follows_flow.to_string()),
                rule.map_or(String::new(), |it| it.0.to_string()),
                rule.map_or("", |it| it.1).to_owned(),
            ]))?;
        }
        Ok(())
    }

    /// Checks the frames since the last check, if the run is verified.
    fn check_pass(&mut self) -> Result<()> {
        let (Some(verifier), Some(rulebook)) = (&mut self.verifier, &self.detection.rulebook)
        else {
            return Ok(());
        };
        let pass = std::mem::replace(verifier, Verifier::new(rulebook)?).finish(&self.names)?;
        let all = self.agreement.get_or_insert_default();
        all.raised += pass.raised;
        all.referred += pass.referred;
        all.followed += pass.followed;
        Ok(())
    }
}
