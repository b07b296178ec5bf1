//! What became of whole rules, in words.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fwm_patterns::ids::{Rulebook, Unevaluated};

use super::text::{counted, grouped};

/// The rules that are not evaluated, under the keyword that stops them, the commonest first.
pub fn by_keyword(rulebook: &Rulebook) -> Vec<(&str, Vec<&Unevaluated>)> {
    let mut groups = BTreeMap::<&str, Vec<_>>::new();
    for rule in &rulebook.unevaluated {
        groups.entry(&rule.keyword).or_default().push(rule);
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(_, rules)| Reverse(rules.len()));
    groups
}

/// One line that counts every rule: `2,435 rules evaluated, 8 not (4 asn1, 4 rpc), 1 refused`.
pub fn account(rulebook: &Rulebook) -> String {
    let mut line = format!("{} evaluated", counted(rulebook.rules.len(), "rule"));
    let keywords = by_keyword(rulebook).into_iter();
    let keywords: Vec<_> = keywords
        .map(|(keyword, rules)| format!("{} {keyword}", grouped(rules.len())))
        .collect();
    let others = [
        (
            rulebook.unevaluated.len(),
            &format!("not ({})", keywords.join(", "))[..],
        ),
        (rulebook.duplicates.len(), "with a duplicate sid"),
        (rulebook.disabled.len(), "disabled"),
        (rulebook.refused, "refused"),
    ];
    for (count, what) in others.into_iter().filter(|(count, _)| *count > 0) {
        line += &format!(", {} {what}", grouped(count));
    }
    line
}
