//! The text of one rule to its [`Draft`]. Each file here reads one family of options.

mod buffers;
mod content;
mod fields;
mod flow;
mod header;
mod keywords;
mod numbers;
mod pcre;
mod stage;

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use fwm_rules::build::Draft;
use fwm_rules::payload::MOST_TESTS;
use fwm_rules::{Action, Condition};

use self::buffers::Blocks;
use super::regex::Source;
use super::sets::Variables;
use super::value::{Stop, Value, lacks};
use super::{Origin, RuleInfo};
use crate::diagnostic::{Fault, fault};
use crate::snort::{Options, message};

/// Gives each distinct item the next number.
#[derive(Debug)]
pub(super) struct Numbering<T>(HashMap<T, u32>);

impl<T: Eq + Hash> Numbering<T> {
    fn number(&mut self, item: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(item).or_insert(next)
    }

    /// The items, in the order of their numbers.
    pub fn into_list(self) -> Vec<T> {
        let mut items: Vec<_> = self.0.into_iter().collect();
        items.sort_unstable_by_key(|(_, number)| *number);
        items.into_iter().map(|(item, _)| item).collect()
    }
}

/// What all the rules of a load have in common.
#[derive(Debug)]
pub(super) struct Shared {
    pub variables: Variables,
    /// The names of flowbits and of counters.
    pub flowbits: Numbering<String>,
    pub regexes: Numbering<Source>,
}

impl Shared {
    pub fn new(variables: Variables) -> Self {
        Self {
            variables,
            flowbits: Numbering(HashMap::new()),
            regexes: Numbering(HashMap::new()),
        }
    }
}

/// A rule that is not wrong.
#[derive(Debug)]
pub(super) struct Parsed {
    pub draft: Draft,
    /// It lacks the category and the severity, since the class may be defined later.
    pub info: RuleInfo,
    pub class: String,
    pub priority: Option<u32>,
    /// The first thing in it that is not implemented. If there is one, `draft` is incomplete.
    pub lacks: Option<String>,
    /// A place that its writer may have meant otherwise.
    pub note: Option<Fault>,
}

/// One option.
#[derive(Clone, Copy)]
struct Keyword<'a> {
    name: Value<'a>,
    value: Value<'a>,
}

impl Keyword<'_> {
    fn range(self) -> Range<usize> {
        self.name.at..if self.value.is_empty() {
            self.name
        } else {
            self.value
        }
        .range()
        .end
    }

    fn no_value(self) -> Result<(), Stop> {
        match self.value.is_empty() {
            true => Ok(()),
            false => self.name.refuse("takes no value"),
        }
    }
}

struct Parser<'a> {
    text: &'a [u8],
    shared: &'a mut Shared,
    rule: Parsed,
    is_snort3: bool,
    /// Whether Snort 3's `service` rules HTTP out.
    excludes_http: bool,
    has_sid: bool,
    has_flow: bool,
    /// Suricata tries such a rule on every packet, even if it tests nothing else.
    negates_address: bool,
    blocks: Blocks,
    /// The last sticky buffer, and how many payload options came before it.
    selected: Option<(Value<'a>, usize)>,
    /// The names that `byte_extract` and `byte_math` have defined.
    variables: Vec<&'a [u8]>,
}

/// Reads the rule that begins on this `line`.
pub(super) fn rule(
    text: &[u8],
    path: Arc<Path>,
    line: usize,
    shared: &mut Shared,
) -> Result<Parsed, Fault> {
    let Some(open) = memchr::memchr_iter(b'(', text).find(|at| !text[..*at].ends_with(b"$")) else {
        return fault(text.len(), "expected the rule's options, in parentheses");
    };
    let (whole, mut options) = (Value { text, at: 0 }, Options::new(text, open));
    let mut keywords = Vec::with_capacity(24);
    while let Some(option) = options.next()? {
        let (name, value) = (
            whole.slice(option.at..option.at + option.keyword.len()),
            whole.slice(option.value),
        );
        keywords.push(Keyword { name, value });
    }
    let header = whole.slice(0..open);
    let info = RuleInfo {
        origin: Origin { sid: 0, path, line },
        gid: 1,
        rev: 0,
        message: String::new(),
        category: String::new(),
        severity: 0,
        thresholds: Vec::new(),
        stage: None,
        is_anchored: false,
        text: Box::default(),
        parts: Vec::from([header.range()]),
        conditions: 0,
    };
    let mut parser = Parser {
        text,
        shared,
        rule: Parsed {
            draft: Draft::default(),
            info,
            class: String::new(),
            priority: None,
            lacks: None,
            note: None,
        },
        is_snort3: is_snort3(header, &keywords),
        excludes_http: keywords
            .iter()
            .any(|it| it.name.is("service") && !it.value.parts().any(|name| name.is("http"))),
        has_sid: false,
        has_flow: false,
        negates_address: false,
        blocks: Blocks::default(),
        selected: None,
        variables: Vec::new(),
    };
    let outcome = parser.header(header);
    parser.settle(outcome)?;
    for keyword in keywords {
        // Each payload option looks back over those before it. With too many, the rule is not evaluated anyway.
        if parser.blocks.entries.len() <= MOST_TESTS
            || ["sid", "gid", "rev"].iter().any(|it| keyword.name.is(it))
        {
            let outcome = parser.option(keyword);
            parser.settle(outcome)?;
        }
    }
    let outcome = parser.leave_buffer();
    parser.settle(outcome)?;
    if !parser.has_sid {
        return fault(open, "the rule has no `sid`");
    } else if parser.rule.lacks.is_none() {
        let outcome = parser.finish(header);
        parser.settle(outcome)?;
    }
    Ok(parser.rule)
}

/// Whether a rule has syntax that only Snort 3 allows. There, `http_uri` and its kin come before
/// their contents, and elsewhere after.
fn is_snort3(header: Value<'_>, keywords: &[Keyword<'_>]) -> bool {
    let mut has_content = false;
    let is_telling = |Keyword { name, value }: &Keyword<'_>| {
        if name.is("content") || name.is("uricontent") {
            has_content = true;
            return !value.text.ends_with(b"\"");
        }
        ["service", "bufferlen", "raw_data"]
            .iter()
            .any(|it| name.is(it))
            || ((!has_content || !value.is_empty()) && buffers::modifier(name.text).is_some())
    };
    !header.text.contains(&b'>') || keywords.iter().any(is_telling)
}

impl<'a> Parser<'a> {
    /// Notes what is not implemented, and goes on, since a later option may still be wrong.
    fn settle(&mut self, outcome: Result<(), Stop>) -> Result<(), Fault> {
        match outcome {
            Err(Stop::Refused(fault)) => return Err(fault),
            Err(Stop::Lacks(what)) => _ = self.rule.lacks.get_or_insert(what),
            Ok(()) => {}
        }
        Ok(())
    }

    fn option(&mut self, keyword: Keyword<'a>) -> Result<(), Stop> {
        let (mut storage, value) = ([0; 40], keyword.value);
        let name = storage
            .get_mut(..keyword.name.text.len())
            .unwrap_or_default();
        name.copy_from_slice(&keyword.name.text[..name.len()]);
        name.make_ascii_lowercase();
        let (name, rule) = (str::from_utf8(name).unwrap_or_default(), &mut self.rule);
        match name {
            "msg" => rule.info.message = message(value.unquoted().text).into(),
            "sid" if self.has_sid => return keyword.name.refuse("is given twice"),
            "sid" => (rule.info.origin.sid, self.has_sid) = (value.unquoted().number()?, true),
            "gid" => rule.info.gid = value.unquoted().number()?,
            "rev" => rule.info.rev = value.unquoted().number()?,
            "classtype" => rule.class = value.word("a class")?.lower(),
            "priority" => rule.priority = Some(value.number()?),
            // These say nothing of what the rule matches, or of when it alerts.
            "metadata" | "reference" | "rem" | "target" | "tag" | "prefilter" => {}
            "noalert" => keyword.no_value().map(|()| self.silence())?,
            _ => {
                let outcome = (self.content_option(name, keyword).transpose())
                    .or_else(|| self.flow_option(name, keyword).transpose())
                    .or_else(|| self.buffer_option(name, keyword).transpose())
                    .or_else(|| self.number_option(name, keyword).transpose())
                    .or_else(|| self.field_option(name, keyword).transpose());
                return match outcome {
                    // What is not implemented may give later options another meaning.
                    Some(Err(Stop::Refused(_))) if self.rule.lacks.is_some() => Ok(()),
                    Some(outcome) => outcome,
                    None if keywords::is_known(name) => lacks(name),
                    None => keyword.name.refuse("is not a keyword of Snort or Suricata"),
                };
            }
        }
        Ok(())
    }

    fn silence(&mut self) {
        if self.rule.draft.action == Action::Alert {
            self.rule.draft.action = Action::Quiet;
        }
    }

    fn add_condition(&mut self, condition: Condition<Vec<u8>>, source: Range<usize>) {
        self.rule.draft.conditions.push(condition);
        self.rule.info.parts.push(source);
    }
}

/// What a family of options makes of a keyword: `None` if it is not one of its own.
type Taken = Result<Option<()>, Stop>;
