//! The part of the report that accounts for the rules: the counts, and which rules they stand for.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use fwm_patterns::{CaveatKind, Diagnostic, RuleSet, Severity, limits};
use serde::Serialize;

use crate::report::text::{Safe, grouped};

/// Where a list of names is wrapped.
const LINE_WIDTH: usize = 100;

#[derive(Serialize)]
pub struct Rules {
    #[serde(skip)]
    pub summary: String,
    files: usize,
    other_files: usize,
    loaded: usize,
    as_raw_bytes: usize,
    no_content: usize,
    too_short: usize,
    wildcards_left_out: usize,
    refused: usize,
    remarks: Vec<Remark>,
    not_on_wire: usize,
    can_miss: usize,
    other_engines: usize,
    unnamed_repeats: usize,
    repeated_files: usize,
    caveats: Vec<Caveat>,
}

#[derive(Serialize)]
pub struct Remark {
    file: String,
    line: usize,
    column: usize,
    refused: bool,
    cause: String,
}

#[derive(Serialize)]
struct Caveat {
    /// The name of the count that it is part of.
    kind: &'static str,
    #[serde(skip)]
    heading: &'static str,
    rule: String,
    message: String,
    file: String,
    line: usize,
    cause: &'static str,
}

impl Rules {
    pub fn new(rules: &RuleSet) -> Self {
        let summary = rules.summary;
        Self {
            summary: summary.to_string(),
            files: summary.files,
            other_files: summary.other_files,
            loaded: summary.loaded,
            as_raw_bytes: summary.as_raw_bytes,
            no_content: summary.no_content,
            too_short: summary.too_short,
            wildcards_left_out: summary.wildcards_left_out,
            refused: summary.refused,
            remarks: rules.diagnostics.iter().map(Remark::new).collect(),
            not_on_wire: summary.not_on_wire,
            can_miss: summary.can_miss,
            other_engines: summary.other_engines,
            unnamed_repeats: summary.unnamed_repeats,
            repeated_files: summary.repeated_files,
            caveats: rules.caveats.iter().map(Caveat::new).collect(),
        }
    }

    /// Names the rules under their causes, since a public set has thousands for each.
    fn write_caveats(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut groups = BTreeMap::<_, Vec<&str>>::new();
        for caveat in &self.caveats {
            groups
                .entry((caveat.heading, caveat.cause))
                .or_default()
                .push(&caveat.rule);
        }
        for ((heading, cause), names) in groups {
            writeln!(f, "\n{heading} ({}): {cause}", grouped(names.len()))?;
            write_wrapped(f, &names)?;
        }
        if self.not_on_wire + self.can_miss + self.no_content + self.other_engines > limits::CAVEATS
        {
            writeln!(
                f,
                "\nOnly the first {} such rules are named.",
                grouped(limits::CAVEATS)
            )?;
        }
        Ok(())
    }
}

impl Remark {
    pub fn new(diagnostic: &Diagnostic) -> Self {
        Self {
            file: diagnostic.path.display().to_string(),
            line: diagnostic.line,
            column: diagnostic.column,
            refused: diagnostic.severity == Severity::Refused,
            cause: diagnostic.cause.clone(),
        }
    }
}

impl Caveat {
    fn new(caveat: &fwm_patterns::Caveat) -> Self {
        let (kind, heading) = match caveat.kind {
            CaveatKind::NotOnWire => ("not_on_wire", "Not on the wire"),
            CaveatKind::NoContent => ("no_content", "No content"),
            CaveatKind::OtherEngine => ("other_engines", "For other ClamAV engines"),
            _ => ("can_miss", "Can miss"),
        };
        Self {
            kind,
            heading,
            rule: caveat.name.clone(),
            message: caveat.message.clone(),
            file: caveat.path.display().to_string(),
            line: caveat.line,
            cause: caveat.cause,
        }
    }
}

pub fn write_wrapped(f: &mut fmt::Formatter<'_>, names: &[impl AsRef<str>]) -> fmt::Result {
    let mut line = String::new();
    for name in names.iter().map(AsRef::as_ref) {
        if !line.is_empty() && line.len() + name.len() + 2 > LINE_WIDTH {
            writeln!(f, "{}", Safe(std::mem::take(&mut line)))?;
        }
        line.extend(["  ", name]);
    }
    writeln!(f, "{}", Safe(line))
}

/// The rules that a scan may not find, and then the refusals and notes.
impl Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_caveats(f)?;
        write_remarks(f, &self.remarks)
    }
}

pub fn write_remarks(f: &mut fmt::Formatter<'_>, remarks: &[Remark]) -> fmt::Result {
    if !remarks.is_empty() {
        writeln!(f)?;
    }
    for remark in remarks {
        let (file, line, column) = (Safe(&remark.file), remark.line, remark.column);
        let verdict = if remark.refused { "refused" } else { "note" };
        writeln!(
            f,
            "{file}:{line}:{column}: {verdict}: {}",
            Safe(&remark.cause)
        )?;
    }
    Ok(())
}
