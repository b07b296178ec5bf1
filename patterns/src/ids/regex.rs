//! The expressions of `pcre` options, run by PCRE2.

use std::ops::Range;
use std::sync::OnceLock;

use fwm_rules::GaveUp;
use pcre2::bytes::{Regex as Compiled, RegexBuilder};

/// Lines end in LF, and a try may take 8 MiB.
const SETTINGS: &str = "(*LF)(*LIMIT_HEAP=8192)";

/// PCRE2 limits the steps from each position, and not those of a search, which can so take the square of
/// the subject's length. A longer subject than this is therefore searched in windows, of which each repeats
/// the end of the last. If none has a match, a longer one is looked for in [one try](Form::OneTry).
const WINDOW: usize = 32 << 10;
const OVERLAP: usize = 8 << 10;

/// `PCRE2_ERROR_JIT_STACKLIMIT`.
const JIT_STACK_LIMIT: i32 = -46;

/// How an expression is compiled.
#[derive(Clone, Copy)]
pub(super) enum Form {
    /// As it is, with 100,000 steps from each position.
    Plain,
    /// So that it moves along the subject itself, with PCRE2's own limit of 10 million steps in all.
    OneTry,
}

/// An expression with its flags.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Source {
    pub pattern: String,
    pub is_caseless: bool,
    pub dot_matches_all: bool,
    pub is_multi_line: bool,
    pub is_extended: bool,
}

/// Whether `text` ends in something like `[:alpha:`.
fn ends_in_class_name(text: &str) -> bool {
    let name = text.strip_suffix(':').unwrap_or_default();
    name.trim_end_matches(|it: char| it.is_ascii_lowercase())
        .ends_with("[:")
}

impl Source {
    /// It fails with PCRE2's words for what is wrong.
    pub fn compile(&self, form: Form, with_jit: bool) -> Result<Compiled, String> {
        let pattern = match form {
            Form::Plain => format!("{SETTINGS}(*LIMIT_MATCH=100000){}", self.pattern),
            // The steps of a possessive loop would not be counted.
            Form::OneTry => format!(
                "{SETTINGS}(*NO_AUTO_POSSESS)\\G(?s:.*?)\\K{}",
                self.grouped()
            ),
        };
        let built = RegexBuilder::new()
            .caseless(self.is_caseless)
            .dotall(self.dot_matches_all)
            .multi_line(self.is_multi_line)
            .extended(self.is_extended)
            .jit_if_available(with_jit)
            .build(&pattern);
        built.map_err(|error| {
            let text = error.to_string();
            text.splitn(3, ": ").last().unwrap_or_default().to_owned()
        })
    }

    /// The expression in a group that captures nothing.
    pub fn grouped(&self) -> String {
        let end_of_comment = if self.is_extended { "\n" } else { "" };
        format!("(?:{}{end_of_comment})", self.pattern)
    }

    /// Each character that has a meaning of its own, with its offset and its depth in parentheses.
    pub fn operators(&self) -> impl Iterator<Item = (usize, u8, usize)> {
        let (mut is_escaped, mut in_class, mut depth) = (false, false, 0_usize);
        self.pattern
            .bytes()
            .enumerate()
            .filter_map(move |(at, byte)| {
                match byte {
                    _ if is_escaped => is_escaped = false,
                    b'\\' => is_escaped = true,
                    // The end of `[:alpha:]` is not that of the class around it.
                    b']' if ends_in_class_name(&self.pattern[..at]) => {}
                    b'[' | b']' => in_class = byte == b'[',
                    _ if in_class => {}
                    b'(' => depth += 1,
                    b')' => depth = depth.saturating_sub(1),
                    _ => return Some((at, byte, depth)),
                }
                None
            })
    }

    pub fn is_anchored(&self) -> bool {
        let pattern = self.pattern.trim_start_matches("(?U)");
        (pattern.starts_with("\\A") || (pattern.starts_with('^') && !self.is_multi_line))
            && !self
                .operators()
                .any(|(_, byte, depth)| (byte, depth) == (b'|', 0))
    }
}

/// The expression of a `pcre` option. It is compiled to machine code when it is first needed.
#[derive(Debug)]
pub struct Regex {
    source: Source,
    is_anchored: bool,
    /// For each [`Form`]: with the JIT, and without. The second is for when the first runs out of stack.
    compiled: [[OnceLock<Option<Compiled>>; 2]; 2],
}

impl Regex {
    pub(super) fn new(source: Source) -> Self {
        Self {
            is_anchored: source.is_anchored(),
            source,
            compiled: Default::default(),
        }
    }

    /// The expression, without its flags.
    pub fn pattern(&self) -> &str {
        &self.source.pattern
    }

    /// Whether a match can start only at the start of the subject.
    pub fn is_anchored(&self) -> bool {
        self.is_anchored
    }

    /// The first match in `subject` that starts at `from` or later. In a subject of over 32 KiB, a
    /// match of over 8 KiB may give way to a later one.
    pub fn find(&self, subject: &[u8], from: usize) -> Result<Option<Range<usize>>, GaveUp> {
        if self.is_anchored || subject.len().saturating_sub(from) <= WINDOW {
            return self.run(Form::Plain, subject, from);
        }
        for start in (from..subject.len() - OVERLAP).step_by(WINDOW - OVERLAP) {
            let end = subject.len().min(start + WINDOW);
            match self.run(Form::Plain, &subject[..end], start)? {
                // It may go on beyond the window, or be a match only because the subject seems to end there.
                Some(found) if end < subject.len() => {
                    match self.run(Form::OneTry, subject, found.start) {
                        confirmed @ Ok(Some(_)) => return confirmed,
                        Err(_) if found.end + 1 < end => return Ok(Some(found)),
                        _ => {}
                    }
                }
                Some(found) => return Ok(Some(found)),
                None => {}
            }
        }
        self.run(Form::OneTry, subject, from)
            .or(Err(GaveUp::LongMatch))
    }

    fn run(&self, form: Form, subject: &[u8], from: usize) -> Result<Option<Range<usize>>, GaveUp> {
        for (compiled, with_jit) in self.compiled[form as usize].iter().zip([true, false]) {
            let Some(compiled) = compiled.get_or_init(|| self.source.compile(form, with_jit).ok())
            else {
                continue;
            };
            match compiled.find_at(subject, from) {
                Ok(found) => return Ok(found.map(|it| it.start()..it.end().max(it.start()))),
                Err(error) if error.code() == JIT_STACK_LIMIT => {}
                Err(_) => break,
            }
        }
        Err(GaveUp::Regex)
    }
}
