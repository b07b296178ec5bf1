//! Reads Snort and Suricata rules into the set.

use std::sync::Arc;

use super::Reader;
use crate::diagnostic::{Error, Fault};
use crate::snort::{Content, Parsed, Rule, Statement, Statements};
use crate::text::Line;
use crate::{CaveatKind, RuleSet};

/// Acts on the directives of a rule file that reach beyond it.
pub(crate) trait Includer {
    /// Takes a `var` line.
    fn define(&mut self, name: &[u8], value: &[u8]);

    /// Reads the file that an `include` line names into `set`.
    fn include(&mut self, set: &mut RuleSet, argument: &[u8]) -> Result<Included, Error>;
}

/// What became of an `include`.
pub(crate) enum Included {
    /// The file has been read, now or earlier.
    Read,
    /// The file, named here, is one of those that led to this line.
    Cycle(String),
    /// The file was not read, and why.
    Refused(String),
}

impl Reader<'_> {
    pub(super) fn rules(&mut self, text: &[u8], includer: &mut dyn Includer) -> Result<(), Error> {
        let path = Arc::from(self.path);
        for statement in Statements::new(text) {
            if let Some(whole) = &mut self.set.whole {
                let outcome = match statement.is_rule() {
                    true => whole.rule(&path, statement.line().number, statement.text()),
                    false => whole.directive(statement.text()),
                };
                match outcome.map(|note| note.map(|note| locate(&statement, note))) {
                    Ok(None) => {}
                    Ok(Some((line, note))) => self.note_at(line, note),
                    Err(fault) => {
                        let (line, fault) = locate(&statement, fault);
                        self.refuse(line, fault)?;
                    }
                }
                if statement.is_rule() {
                    continue;
                }
            }
            match statement.parse() {
                Ok(Parsed::Rule(rule)) => {
                    if let Some(ambiguity) = rule.ambiguity() {
                        let (line, fault) = locate(&statement, ambiguity.clone());
                        self.note_at(line, fault);
                    }
                    self.rule(statement.line(), rule)?;
                }
                Ok(Parsed::LoneBegin) => {
                    let cause = "no `#end` follows, so the rules after this line are loaded";
                    self.note(statement.line(), cause);
                }
                Ok(Parsed::HiddenRules) => {
                    let cause = "the rules from here to `#end` are skipped, as only Snort 3 does";
                    self.note(statement.line(), cause);
                }
                Ok(Parsed::Include { path, at }) => {
                    let (line, at) = statement.locate(at);
                    match includer.include(self.set, path)? {
                        Included::Read => {}
                        Included::Cycle(file) => {
                            let cause = format!(
                                "the includes lead back to {file}, which is read only once"
                            );
                            self.note_at(line, Fault { at, cause });
                        }
                        Included::Refused(cause) => self.refuse(line, Fault { at, cause })?,
                    }
                }
                Ok(Parsed::Variable { name, value }) => includer.define(name, value),
                Ok(Parsed::Other) => {}
                Err(fault) => {
                    let (line, fault) = locate(&statement, fault);
                    self.refuse(line, fault)?;
                }
            }
        }
        Ok(())
    }

    fn rule(&mut self, line: Line, mut rule: Rule) -> Result<(), Error> {
        let (sid, message) = (rule.sid.take(), rule.message());
        let mut contents = rule.into_contents(self.options.contents);
        let caveat = if contents.is_empty() {
            let cause = "the rule has no content, or only negated ones";
            Some((CaveatKind::NoContent, cause))
        } else {
            contents.retain(|content| content.bytes.len() >= self.options.min_length);
            let patterns = contents.iter().map(Content::pattern);
            self.add(line, sid.as_deref(), &message, patterns)?;
            // A hit on any one pattern names the rule, so its most visible content decides.
            contents.iter().map(Content::obstacle).min().flatten()
        };
        if let Some((kind, cause)) = caveat {
            self.caveat(line, sid.as_deref(), &message, kind, cause);
        }
        Ok(())
    }
}

/// Turns a fault's offset in a statement into a line, and an offset in that line.
fn locate<'t>(statement: &Statement<'t>, fault: Fault) -> (Line<'t>, Fault) {
    let (line, at) = statement.locate(fault.at);
    (line, Fault { at, ..fault })
}
