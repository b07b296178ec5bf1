//! Snort 2, Snort 3 and Suricata rules. This is their syntax, and what a scan needs of them: what
//! names a rule, gives its contents and says where they are looked for.

mod buffers;
mod content;
mod options;
mod rule;
mod statements;
mod string;
mod variables;

pub(crate) use content::Content;
pub(crate) use options::Options;
pub(crate) use rule::{Rule, message};
pub(crate) use statements::{Parsed, Statement, Statements};
pub(crate) use variables::{Variables, argument};

/// What a rule may begin with. A `ruletype` adds others, which are known by the arrow after them.
const ACTIONS: [&str; 16] = [
    "alert",
    "drop",
    "pass",
    "log",
    "reject",
    "sdrop",
    "block",
    "react",
    "rewrite",
    "activate",
    "dynamic",
    "rejectsrc",
    "rejectdst",
    "rejectboth",
    "accept",
    "file_id",
];

/// What may follow an action and a colon in Suricata 8, as in `drop:packet`.
const SCOPES: [&str; 4] = ["packet", "flow", "tx", "hook"];

/// The configuration lines that Snort allows among rules.
const DIRECTIVES: [&str; 17] = [
    "var",
    "ipvar",
    "portvar",
    "config",
    "include",
    "preprocessor",
    "output",
    "threshold",
    "event_filter",
    "rate_filter",
    "suppress",
    "dynamicpreprocessor",
    "dynamicengine",
    "dynamicdetection",
    "dynamicoutput",
    "attribute_table",
    "ruletype",
];

/// Splits a line into its first word and what follows it.
pub(crate) fn first_word(line: &[u8]) -> (&[u8], &[u8]) {
    let line = line.trim_ascii_start();
    let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    line.split_at(line.iter().take_while(in_word).count())
}

fn is_one_of(word: &[u8], words: &[&str]) -> bool {
    words
        .iter()
        .any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

pub(crate) fn is_action(word: &[u8]) -> bool {
    is_one_of(word, &ACTIONS)
}

/// Passes over Suricata's scope and further actions, which follow the first word of a rule in
/// `accept:flow,pass:flow,alert`.
fn after_scopes(mut rest: &[u8]) -> &[u8] {
    while let [mark @ (b':' | b','), tail @ ..] = rest {
        let (word, after) = first_word(tail);
        if !is_one_of(word, if *mark == b':' { &SCOPES } else { &ACTIONS }) {
            break;
        }
        rest = after;
    }
    rest
}

/// Whether a line begins a rule.
fn starts_rule(line: &[u8]) -> bool {
    let (word, rest) = first_word(line);
    let rest = after_scopes(rest);
    let has_arrow = || {
        let header = rest.split(|byte| b"(\";".contains(byte)).next();
        let mut fields = header.unwrap_or_default().split(u8::is_ascii_whitespace);
        fields.any(|field| matches!(field, b"->" | b"<>" | b"=>"))
    };
    match rest.first() {
        None | Some(b'(') => is_action(word),
        Some(b' ' | b'\t') => is_action(word) || (!word.is_empty() && has_arrow()),
        Some(_) => false,
    }
}

/// Whether a line is a rule beyond doubt: `alert(1)` and `drop table users` are not.
pub(crate) fn looks_like_rule(line: &[u8]) -> bool {
    let mut parts = line.splitn(2, |&byte| byte == b'(');
    let (header, options) = (parts.next().unwrap_or_default(), parts.next());
    let holds = |text: &[u8], part: &[u8]| memchr::memmem::find(text, part).is_some();
    let has_protocol = header.trim_ascii().iter().any(u8::is_ascii_whitespace);
    starts_rule(line)
        && (holds(header, b" -> ")
            || holds(header, b" <> ")
            || options.is_some_and(|options| {
                (has_protocol && matches!(options.trim_ascii(), b"" | b"\\"))
                    || holds(options, b"msg:")
                    || holds(options, b"content:")
            }))
}

/// Whether a line is configuration rather than a rule.
pub(crate) fn is_directive(line: &[u8]) -> bool {
    let (word, rest) = first_word(line);
    is_one_of(word, &DIRECTIVES) && matches!(rest.first(), Some(b' ' | b'\t'))
}
