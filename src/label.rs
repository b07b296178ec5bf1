//! What to call the pattern or signature behind a hit.

use fwm_core::{Image, PatternId, Rule};
use fwm_patterns::Notation;
use fwm_rivals::gaps::Signatures;

use crate::regexes::Program;

/// A pattern, signature or regular expression, with the rules that asked for it. A stripped image names no rules,
/// or only their sids.
///
/// Names and messages are as their authors wrote them: escape them before they reach a terminal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// In Snort's content notation, or for a signature with gaps, in ClamAV's. A regular expression is as it
    /// was given.
    pub pattern: String,
    /// Whether ASCII letters match in either case.
    pub nocase: bool,
    /// Each rule's sid, signature name or `file:line`.
    pub rules: Vec<String>,
    /// Each rule's message, which may be empty.
    pub messages: Vec<String>,
    /// Whether it is a regular expression. Its rule is then `-E:n`, for the `n`th that was given.
    pub is_regex: bool,
}

impl Label {
    pub(crate) fn of_regex(program: &Program) -> Self {
        Self {
            pattern: program.source.clone(),
            nocase: program.is_caseless,
            rules: program
                .numbers
                .iter()
                .map(|number| format!("-E:{number}"))
                .collect(),
            messages: vec![String::new(); program.numbers.len()],
            is_regex: true,
        }
    }

    /// The label of `id`. It is empty for an id that the image does not have.
    #[doc(hidden)]
    pub fn new(image: &Image<'_>, signatures: &Signatures<'_>, id: PatternId) -> Self {
        let mut label = Self::default();
        let mut rules: Vec<Rule<'_>> = image.rules(id).collect();
        if let Some(pattern) = image.patterns().get(id) {
            label.pattern = Notation(pattern.bytes()).to_string();
            label.nocase = pattern.is_caseless();
        } else if let Some(signature) = signatures.label(id) {
            label.pattern = signature.notation.to_owned();
            rules.extend((!signature.name.is_empty()).then(|| Rule::new(signature.name, "")));
        }
        for rule in rules {
            label.rules.push(rule.name.to_owned());
            label.messages.push(rule.message.to_owned());
        }
        if label.rules.is_empty() {
            label
                .rules
                .extend(image.sids(id).map(|sid| sid.to_string()));
            label.messages.resize(label.rules.len(), String::new());
        }
        label
    }
}
