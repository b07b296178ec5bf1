//! From lines to rules: comments, continued lines, and Snort 3's rules over several lines.

use std::borrow::Cow;
use std::iter::Peekable;

use memchr::memmem;

use super::{Rule, argument, first_word, is_action, is_directive, looks_like_rule, starts_rule};
use crate::diagnostic::{Fault, fault, quoted};
use crate::text::{Line, Lines};

/// One rule or directive, its lines joined.
pub(crate) struct Statement<'a> {
    text: Cow<'a, [u8]>,
    first: Line<'a>,
    /// The lines after the first, each with the offset in `text` at which it starts.
    later: Vec<(usize, Line<'a>)>,
    /// Whether it is a whole block from `#begin` to `#end`, with rules in it.
    hides_rules: bool,
}

/// What a statement turns out to be.
pub(crate) enum Parsed<'s> {
    Rule(Rule<'s>),
    /// `include`, with the offset of its path.
    Include {
        path: &'s [u8],
        at: usize,
    },
    /// `var`
    Variable {
        name: &'s [u8],
        value: &'s [u8],
    },
    /// A directive that has no bearing on contents.
    Other,
    /// A `#begin` with no `#end`, which is a comment of one line.
    LoneBegin,
    /// A `#begin` whose block hides rules that Snort 2 and Suricata would load.
    HiddenRules,
}

impl<'a> Statement<'a> {
    fn new(first: Line<'a>) -> Self {
        let (text, later) = (Cow::Borrowed(first.text), Vec::new());
        Self {
            text,
            first,
            later,
            hides_rules: false,
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The line on which it begins.
    pub fn line(&self) -> Line<'a> {
        self.first
    }

    /// The line that holds byte `at`, and the byte's offset in that line.
    pub fn locate(&self, at: usize) -> (Line<'a>, usize) {
        let holder = self.later.iter().rev().find(|(start, _)| *start <= at);
        holder.map_or((self.first, at), |&(start, line)| (line, at - start))
    }

    pub fn is_rule(&self) -> bool {
        starts_rule(&self.text)
    }

    pub fn parse(&self) -> Result<Parsed<'_>, Fault> {
        let text = self.text.trim_ascii_start();
        let indent = self.text.len() - text.len();
        if self.is_rule() {
            Rule::parse(&self.text).map(Parsed::Rule)
        } else if self.hides_rules {
            Ok(Parsed::HiddenRules)
        } else if Block::opened_by(text) == Some(Block::Begin) {
            Ok(Parsed::LoneBegin)
        } else if text.starts_with(b"/*") {
            fault(
                indent,
                "this comment is never closed, so it is read as one line",
            )
        } else if !is_directive(text) {
            let cause = "is not a rule, which begins with an action such as `alert`";
            fault(indent, format!("{} {cause}", quoted(text)))
        } else {
            Ok(self.directive())
        }
    }

    fn directive(&self) -> Parsed<'_> {
        let (word, rest) = first_word(&self.text);
        if word.eq_ignore_ascii_case(b"include") {
            let at = self.text.len() - rest.trim_ascii_start().len();
            Parsed::Include {
                path: argument(rest),
                at,
            }
        } else if word.eq_ignore_ascii_case(b"var") {
            let (name, value) = first_word(rest);
            Parsed::Variable {
                name,
                value: argument(value),
            }
        } else {
            Parsed::Other
        }
    }

    /// Where the backslash stands that joins the next line to this one.
    fn continuation(&self) -> Option<usize> {
        let (start, last) = self.later.last().unwrap_or(&(0, self.first)).to_owned();
        let before = last.text.trim_ascii_end().strip_suffix(b"\\")?;
        Some(start + before.len())
    }

    fn push(&mut self, line: Line<'a>) {
        let continuation = self.continuation();
        let text = self.text.to_mut();
        match continuation {
            Some(backslash) => text.truncate(backslash),
            None => text.push(b'\n'),
        }
        self.later.push((text.len(), line));
        text.extend_from_slice(line.text);
    }
}

fn starts_include(line: &[u8]) -> bool {
    is_directive(line) && first_word(line).0.eq_ignore_ascii_case(b"include")
}

/// Whether a line ends with the parenthesis that closes a rule, or with that and a comment.
fn closes_rule(line: &[u8]) -> bool {
    let ends_options = |text: &[u8]| {
        let before = text.trim_ascii_end().strip_suffix(b")");
        before.is_some_and(|before| matches!(before.trim_ascii_end().last(), None | Some(b';')))
    };
    // The last option may lack its semicolon, but a parenthesis after a `#` may be a comment's.
    let mut hashes = memchr::memchr_iter(b'#', line);
    ends_options(line)
        || (line.trim_ascii_end().ends_with(b")") && !line.contains(&b'#'))
        || hashes.any(|hash| ends_options(&line[..hash]))
}

/// The two kinds of block comment in Snort 3.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    /// From `/*` to `*/`.
    Slash,
    /// From `#begin` to `#end`, in either case.
    Begin,
}

impl Block {
    /// `#begin` must stand alone, since `#BEGIN web rules` is a heading in other dialects.
    fn opened_by(line: &[u8]) -> Option<Self> {
        match line.trim_ascii() {
            [b'/', b'*', ..] => Some(Self::Slash),
            text => text.eq_ignore_ascii_case(b"#begin").then_some(Self::Begin),
        }
    }

    /// What is left of `line` after the block's end, if the block ends there.
    fn rest_of(self, line: Line<'_>) -> Option<Line<'_>> {
        let text = match self {
            Self::Slash => &line.text[memmem::find(line.text, b"*/")? + 2..],
            Self::Begin => {
                let start = line.text.trim_ascii_start().get(..4)?;
                start.eq_ignore_ascii_case(b"#end").then_some(&[])?
            }
        };
        Some(Line { text, ..line })
    }
}

/// The statements of a rule file.
pub(crate) struct Statements<'a> {
    lines: Peekable<Lines<'a>>,
    /// The kinds of block that nothing in the rest of the file closes, so as to search only once.
    unclosed: Vec<Block>,
}

impl<'a> Statements<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let (lines, unclosed) = (Lines::new(text).peekable(), Vec::new());
        Self { lines, unclosed }
    }

    /// Skips a Snort 3 block comment that opens on `first`, and returns what is left of its last line.
    fn skip_block(&mut self, first: Line<'a>, block: Block) -> Option<Line<'a>> {
        if self.unclosed.contains(&block) {
            return None;
        }
        let mut ahead = self.lines.clone();
        let rest = (block.rest_of(first)).or_else(|| ahead.find_map(|line| block.rest_of(line)));
        match rest {
            Some(_) => self.lines = ahead,
            None => self.unclosed.push(block),
        }
        rest
    }

    /// Begins a statement at the next line that is neither blank nor a comment, or at a block that
    /// hides rules.
    fn begin(&mut self) -> Option<Statement<'a>> {
        let mut line = self.lines.next()?;
        loop {
            let inside = self.lines.clone();
            line = match Block::opened_by(line.text) {
                Some(block) => match self.skip_block(line, block) {
                    Some(rest) => {
                        let mut hidden = inside.take_while(|it| it.number < rest.number);
                        if block == Block::Begin && hidden.any(|it| looks_like_rule(it.text)) {
                            return Some(Statement {
                                hides_rules: true,
                                ..Statement::new(line)
                            });
                        }
                        rest
                    }
                    None => return Some(Statement::new(line)),
                },
                None if line.is_blank() || line.is_comment() => self.lines.next()?,
                None => return Some(Statement::new(line)),
            };
        }
    }
}

impl<'a> Iterator for Statements<'a> {
    type Item = Statement<'a>;

    fn next(&mut self) -> Option<Statement<'a>> {
        let mut statement = self.begin()?;
        let mut last = statement.first;
        let is_rule = starts_rule(last.text);
        let is_ruletype = is_directive(last.text) && first_word(last.text).0 == b"ruletype";
        let is_open = |line: Line| match is_ruletype {
            true => !line.text.contains(&b'}'),
            false => is_rule && !closes_rule(line.text),
        };
        // A broken rule ends where the next statement begins, so that it costs no other.
        while statement.continuation().is_some() || is_open(last) {
            let belongs = |line: &Line| match statement.continuation() {
                // A directive's last backslash may dangle, when the lines after it are commented out.
                _ if !is_rule && starts_include(line.text) => false,
                Some(_) => !(looks_like_rule(line.text) && is_action(first_word(line.text).0)),
                None => !starts_rule(line.text) && !starts_include(line.text),
            };
            let Some(line) = self.lines.next_if(belongs) else {
                break;
            };
            if Block::opened_by(line.text) == Some(Block::Begin) {
                self.skip_block(line, Block::Begin);
            } else if !line.is_blank() && !line.is_comment() {
                statement.push(line);
                last = line;
            } else if line.is_blank() && !is_rule {
                break;
            }
        }
        Some(statement)
    }
}
