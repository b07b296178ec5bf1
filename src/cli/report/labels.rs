//! A hit's label, as it is shown.

use std::fmt::Display;

use fwm::Label;

use super::text::Safe;

/// The most rules that a line of text names for one pattern.
const RULES_SHOWN: usize = 3;

/// The pattern for a terminal, in quotes, and marked `/i` if it is caseless. A regular expression is between slashes.
pub fn quoted(label: &Label) -> String {
    let pattern = Safe(&label.pattern);
    match (label.is_regex, label.nocase) {
        (false, false) => format!("\"{pattern}\""),
        (false, true) => format!("\"{pattern}\"/i"),
        (true, false) => format!("/{pattern}/"),
        (true, true) => format!("/{pattern}/i"),
    }
}

/// The first few rules for a terminal, each with its own message. Neighbours with the same message
/// share it: `1, 2 (this); 3 (that)`.
pub fn brief_rules(label: &Label) -> impl Display + use<> {
    let shown = Vec::from_iter(label.rules.iter().zip(&label.messages).take(RULES_SHOWN));
    let groups = shown.chunk_by(|a, b| a.1 == b.1).map(|group| {
        let rules = Vec::from_iter(group.iter().map(|(rule, _)| rule.as_str())).join(", ");
        match group[0].1.as_str() {
            "" => rules,
            message => format!("{rules} ({message})"),
        }
    });
    let mut text = Vec::from_iter(groups).join("; ");
    if label.rules.len() > RULES_SHOWN {
        text += &format!(" and {} more", label.rules.len() - RULES_SHOWN);
    }
    Safe(text)
}

/// The `rules` and `messages` fields of a CSV record.
///
/// Where several rules share a pattern and any has a message, the fields can be split at their
/// separators and paired: an empty message keeps its place, and a separator in the text is escaped.
pub fn csv_rules(label: &Label) -> (String, String) {
    if label.rules.len() == 1 || label.messages.iter().all(String::is_empty) {
        return (label.rules.join(" "), label.messages.concat());
    }
    let rules = label.rules.iter().map(|rule| rule.replace(' ', "\\x20"));
    let messages = label.messages.iter().map(|message| {
        let words = message
            .split(' ')
            .map(|word| if word == "|" { "\\x7c" } else { word });
        words.collect::<Vec<_>>().join(" ")
    });
    (
        rules.collect::<Vec<_>>().join(" "),
        messages.collect::<Vec<_>>().join(" | "),
    )
}

/// A label's fields in a JSON report, for `#[serde(with = "LabelFields")]`.
#[derive(serde::Serialize)]
#[serde(remote = "Label")]
pub struct LabelFields {
    pattern: String,
    nocase: bool,
    rules: Vec<String>,
    messages: Vec<String>,
}
