//! Gathers the rules and directives of all files, and at the end compiles them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::mem;
use std::path::Path;
use std::sync::Arc;

use super::classification::Classes;
use super::parse::{self, Parsed, Shared};
use super::sets::Variables;
use super::value::{Stop, Value};
use super::{Origin, Regex, Rulebook, Settings, Unevaluated, UnsetFlowbit, order};
use crate::RuleSet;
use crate::diagnostic::{Error, Fault};
use crate::snort::argument;

#[derive(Debug)]
pub(crate) struct Collector {
    pub skips_other_patterns: bool,
    shared: Shared,
    classes: Classes,
    to_disable: Vec<u32>,
    rules: Vec<Parsed>,
    /// The position in `rules` of each gid and sid.
    positions: HashMap<(u32, u32), usize>,
    unevaluated: Vec<Unevaluated>,
    /// The highest `rev` of each gid and sid among those.
    unevaluated_revs: HashMap<(u32, u32), u32>,
    duplicates: Vec<Origin>,
    disabled: Vec<Origin>,
}

impl Collector {
    pub(super) fn new(mut settings: Settings) -> Result<Self, Error> {
        let variables = Variables::new(&settings.variables);
        let variables = variables.map_err(|(name, cause)| Error::Variable { name, cause })?;
        settings.disabled.sort_unstable();
        Ok(Self {
            skips_other_patterns: settings.skips_other_patterns,
            shared: Shared::new(variables),
            classes: Classes::default(),
            to_disable: settings.disabled,
            rules: Vec::new(),
            positions: HashMap::new(),
            unevaluated: Vec::new(),
            unevaluated_revs: HashMap::new(),
            duplicates: Vec::new(),
            disabled: Vec::new(),
        })
    }

    /// Takes the `text` of a rule. Returns a note on it, if there is one.
    pub fn rule(
        &mut self,
        path: &Arc<Path>,
        line: usize,
        text: &[u8],
    ) -> Result<Option<Fault>, Fault> {
        let mut rule = parse::rule(text, Arc::clone(path), line, &mut self.shared)?;
        let (origin, note) = (rule.info.origin.clone(), rule.note.take());
        if self.to_disable.binary_search(&origin.sid).is_ok() {
            self.disabled.push(origin);
        } else if let Some(keyword) = rule.lacks.take() {
            let newest = self
                .unevaluated_revs
                .entry((rule.info.gid, origin.sid))
                .or_default();
            *newest = rule.info.rev.max(*newest);
            self.unevaluated.push(Unevaluated { origin, keyword });
        } else {
            match self.positions.entry((rule.info.gid, origin.sid)) {
                Entry::Vacant(entry) => {
                    entry.insert(self.rules.len());
                    self.rules.push(rule);
                }
                Entry::Occupied(entry) => {
                    let first = &mut self.rules[*entry.get()];
                    if rule.info.rev > first.info.rev {
                        mem::swap(first, &mut rule);
                    }
                    self.duplicates.push(rule.info.origin);
                }
            }
        }
        Ok(note)
    }

    /// Takes the `text` of a statement that is no rule. Returns a note on it, if there is one.
    pub fn directive(&mut self, text: &[u8]) -> Result<Option<Fault>, Fault> {
        let (word, rest) = Value::new(text).first_word();
        match (&word.lower()[..], rest.split_once(":")) {
            ("var" | "ipvar" | "portvar", _) => {
                let (name, value) = rest.first_word();
                if self
                    .shared
                    .variables
                    .define(name.text, argument(value.text))
                {
                    let cause = "an earlier rule has taken this variable's default: name this file first, or use --var".to_owned();
                    return Ok(Some(Fault { at: 0, cause }));
                }
            }
            ("config", Some((name, value))) if name.is("classification") => {
                if let Err(Stop::Refused(fault)) = self.classes.define(value) {
                    return Err(fault);
                }
            }
            (word @ ("threshold" | "event_filter" | "rate_filter" | "suppress"), _) => {
                let cause = format!(
                    "`{word}` lines are not applied: use the rule's own `threshold`, or --disable"
                );
                return Ok(Some(Fault { at: 0, cause }));
            }
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn finish(mut self, set: RuleSet) -> Result<Rulebook, Error> {
        let is_superseded = |rule: &mut Parsed| {
            self.unevaluated_revs
                .get(&(rule.info.gid, rule.info.origin.sid))
                > Some(&rule.info.rev)
        };
        self.duplicates.extend(
            self.rules
                .extract_if(.., is_superseded)
                .map(|rule| rule.info.origin),
        );
        order::wait_for_bodies(&mut Vec::from_iter(
            self.rules.iter_mut().map(|it| &mut it.draft),
        ));
        for rule in &mut self.rules {
            rule.info.stage = rule.draft.stage;
            let (category, severity) = self.classes.get(&rule.class);
            (rule.info.category, rule.info.severity) =
                (category.into(), rule.priority.unwrap_or(severity));
        }
        let ranks = order::ranks(&Vec::from_iter(self.rules.iter().map(|rule| &rule.draft)));
        let mut ranked: Vec<_> = ranks.into_iter().zip(self.rules).collect();
        ranked.sort_by_cached_key(|(rank, rule)| {
            (*rank, rule.info.severity, rule.draft.sid, rule.info.gid)
        });
        let (mut drafts, rules): (Vec<_>, _) = ranked
            .into_iter()
            .map(|(_, it)| (it.draft, it.info))
            .unzip();
        let flowbits = self.shared.flowbits.into_list();
        let unset_flowbits =
            order::never_set(&drafts)
                .into_iter()
                .map(|(number, sids)| UnsetFlowbit {
                    name: flowbits[number as usize].clone(),
                    sids,
                });
        Ok(Rulebook {
            unset_flowbits: unset_flowbits.collect(),
            image: fwm_rules::build::compile(&mut drafts).map_err(Error::Rules)?,
            rules,
            regexes: self
                .shared
                .regexes
                .into_list()
                .into_iter()
                .map(Regex::new)
                .collect(),
            unknown_variables: self.shared.variables.unknown(),
            home_net: self.shared.variables.home_net,
            unevaluated: self.unevaluated,
            duplicates: self.duplicates,
            disabled: self.disabled,
            refused: set.summary.refused,
            diagnostics: set.diagnostics,
            files_read: set.files_read,
        })
    }
}
