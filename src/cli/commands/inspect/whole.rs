//! The part of the report that says what `fwm detect` makes of the same rules.

use std::fmt::{self, Display};

use fwm_patterns::Severity;
use fwm_patterns::ids::{Origin, Rulebook};
use serde::Serialize;

use super::rules::{Remark, write_remarks, write_wrapped};
use crate::report::rulebook;
use crate::report::text::{Safe, grouped};

#[derive(Serialize)]
pub struct WholeRules {
    #[serde(skip)]
    account: String,
    evaluated: usize,
    refused: usize,
    unevaluated: Vec<Lacking>,
    duplicate_sids: Vec<Place>,
    unset_flowbits: Vec<Flowbit>,
    /// The refusals and notes that a scan does not share.
    remarks: Vec<Remark>,
}

#[derive(Serialize)]
struct Lacking {
    keyword: String,
    rules: Vec<Place>,
}

#[derive(Serialize)]
struct Place {
    sid: u32,
    file: String,
    line: usize,
}

#[derive(Serialize)]
struct Flowbit {
    name: String,
    sids: Vec<u32>,
}

impl From<&Origin> for Place {
    fn from(origin: &Origin) -> Self {
        Self {
            sid: origin.sid,
            file: origin.path.display().to_string(),
            line: origin.line,
        }
    }
}

impl WholeRules {
    /// `of_scan` are the diagnostics that the report has already.
    pub fn new(rules: &Rulebook, of_scan: &[fwm_patterns::Diagnostic]) -> Self {
        let known: std::collections::HashSet<_> = (of_scan.iter())
            .map(|it| (&it.path, it.line, it.severity == Severity::Refused))
            .collect();
        let new = (rules.diagnostics.iter())
            .filter(|it| !known.contains(&(&it.path, it.line, it.severity == Severity::Refused)));
        let unevaluated = rulebook::by_keyword(rules)
            .into_iter()
            .map(|(keyword, rules)| Lacking {
                keyword: keyword.to_owned(),
                rules: rules.iter().map(|rule| (&rule.origin).into()).collect(),
            });
        let unset_flowbits = rules.unset_flowbits.iter().map(|it| Flowbit {
            name: it.name.clone(),
            sids: it.sids.clone(),
        });
        Self {
            account: rulebook::account(rules),
            evaluated: rules.rules.len(),
            refused: rules.refused,
            unevaluated: unevaluated.collect(),
            duplicate_sids: rules.duplicates.iter().map(Place::from).collect(),
            unset_flowbits: unset_flowbits.collect(),
            remarks: new.map(Remark::new).collect(),
        }
    }
}

fn write_sids(f: &mut fmt::Formatter<'_>, sids: impl Iterator<Item = u32>) -> fmt::Result {
    write_wrapped(f, &Vec::from_iter(sids.map(|sid| sid.to_string())))
}

impl Display for WholeRules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nFor `fwm detect`: {}", Safe(&self.account))?;
        for Lacking { keyword, rules } in &self.unevaluated {
            writeln!(
                f,
                "\nNot evaluated ({}): {}",
                grouped(rules.len()),
                Safe(keyword)
            )?;
            write_sids(f, rules.iter().map(|rule| rule.sid))?;
        }
        if !self.duplicate_sids.is_empty() {
            writeln!(
                f,
                "\nDuplicate sids: the first rule of the highest rev is kept, and these are not"
            )?;
        }
        for Place { sid, file, line } in &self.duplicate_sids {
            writeln!(f, "  {sid}  {}:{line}", Safe(file))?;
        }
        if !self.unset_flowbits.is_empty() {
            writeln!(
                f,
                "\nFlowbits that nothing sets, with the rules that wait for them"
            )?;
        }
        for Flowbit { name, sids } in &self.unset_flowbits {
            let names = [format!("{name}:")]
                .into_iter()
                .chain(sids.iter().map(u32::to_string));
            write_wrapped(f, &Vec::from_iter(names))?;
        }
        write_remarks(f, &self.remarks)
    }
}
