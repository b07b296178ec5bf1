//! Splits the body of a rule into `keyword:value;` options.

use std::ops::Range;

use memchr::{memchr, memchr3, memmem};

use crate::diagnostic::{Fault, fault, quoted};

/// One option of a rule.
pub(crate) struct RuleOption<'a> {
    pub keyword: &'a [u8],
    /// Where the keyword begins.
    pub at: usize,
    /// Where the value lies in the rule, without the spaces around it.
    pub value: Range<usize>,
}

/// A cursor over the options between a rule's parentheses.
pub(crate) struct Options<'a> {
    rule: &'a [u8],
    open: usize,
    at: usize,
}

impl<'a> Options<'a> {
    /// Starts after the parenthesis at `open`.
    pub fn new(rule: &'a [u8], open: usize) -> Self {
        let at = open + 1;
        Self { rule, open, at }
    }

    /// The next option, or `None` at the closing parenthesis.
    pub fn next(&mut self) -> Result<Option<RuleOption<'a>>, Fault> {
        self.skip_while(|byte| byte == b';');
        let start = self.at;
        let in_keyword = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_.-".contains(byte);
        self.at += self.rest().iter().take_while(in_keyword).count();
        let keyword = &self.rule[start..self.at];
        self.skip_while(|_| false);
        let value = match (keyword, self.rest().first()) {
            (_, None) => return fault(self.open, "this `(` is never closed"),
            ([], Some(b')')) => return self.close().map(|()| None),
            ([], _) => return fault(start, format!("{} is no option", quoted(self.rest()))),
            (_, Some(b';' | b')')) => self.at..self.at,
            (_, Some(b':')) => self.value()?,
            _ => {
                return fault(
                    self.at,
                    format!("expected `:` or `;` after {}", quoted(keyword)),
                );
            }
        };
        Ok(Some(RuleOption {
            keyword,
            at: start,
            value,
        }))
    }

    fn rest(&self) -> &'a [u8] {
        &self.rule[self.at..]
    }

    /// Passes over spaces, comments, and the bytes that `also` accepts.
    fn skip_while(&mut self, also: impl Fn(u8) -> bool) {
        loop {
            let rest = self.rest();
            self.at += match rest {
                [byte, ..] if byte.is_ascii_whitespace() || also(*byte) => 1,
                [b'#', ..] => memchr(b'\n', rest).unwrap_or(rest.len()),
                [b'/', b'*', ..] => memmem::find(rest, b"*/").map_or(rest.len(), |end| end + 2),
                _ => return,
            };
        }
    }

    fn close(&mut self) -> Result<(), Fault> {
        self.at += 1;
        self.skip_while(|byte| byte == b';');
        match self.rest() {
            [] => Ok(()),
            rest => fault(
                self.at,
                format!("{} follows the rule's closing `)`", quoted(rest)),
            ),
        }
    }

    /// Reads from a colon to the end of its value.
    fn value(&mut self) -> Result<Range<usize>, Fault> {
        self.at = self.rule.len() - self.rule[self.at + 1..].trim_ascii_start().len();
        let start = self.at;
        let unsigned = self.rest().strip_prefix(b"!").unwrap_or(self.rest());
        let unsigned = unsigned.trim_ascii_start();
        if unsigned.starts_with(b"\"") {
            self.skip_string(self.rule.len() - unsigned.len())?;
        }
        while let Some(stop) = self.next_stop() {
            if self.rule[stop] == b';' {
                self.at = stop;
                return Ok(self.trimmed(start));
            }
            self.check_quote(start, stop)?;
        }
        // The last option may lack its semicolon.
        match memchr::memrchr(b')', &self.rule[start..]) {
            Some(close) => self.at = start + close,
            None => return fault(self.open, "this `(` is never closed"),
        }
        Ok(self.trimmed(start))
    }

    fn trimmed(&self, start: usize) -> Range<usize> {
        start..start + self.rule[start..self.at].trim_ascii_end().len()
    }

    /// Moves past the next quote or semicolon that is not escaped, and returns where it is.
    fn next_stop(&mut self) -> Option<usize> {
        loop {
            let stop = self.at + memchr3(b'"', b';', b'\\', self.rest())?;
            if self.rule[stop] != b'\\' {
                self.at = stop + 1;
                return Some(stop);
            }
            self.at = self.rule.len().min(stop + 2);
        }
    }

    /// Moves past the string that opens at `open`. Snort 3 allows a bare `;` inside one, and
    /// Snort 2 a bare quote, so it ends at the first quote that an option could end with.
    fn skip_string(&mut self, open: usize) -> Result<(), Fault> {
        self.at = open + 1;
        let mut passed_semicolon = false;
        while let Some(stop) = self.next_stop() {
            if self.rule[stop] == b';' {
                passed_semicolon = true;
                continue;
            }
            let is_last = matches!(
                self.rest().trim_ascii_start(),
                [] | [b';' | b',' | b')', ..]
            );
            if passed_semicolon && (!is_last || opens_content(&self.rule[open..stop])) {
                break;
            }
            self.check_quote(open, stop)?;
            if is_last {
                return Ok(());
            }
        }
        fault(open, "this string is never closed, or no `;` follows it")
    }

    /// A forgotten semicolon must not hide a content in the option before it.
    fn check_quote(&self, start: usize, quote: usize) -> Result<(), Fault> {
        let before = &self.rule[start..quote];
        let in_plain_string = before.starts_with(b"\"") && memchr(b'"', &before[1..]).is_none();
        if opens_content(before) && !in_plain_string {
            return fault(
                start,
                "expected `;` between this value and the `content` after it",
            );
        }
        Ok(())
    }
}

/// Whether a quote after `text` would open a content.
fn opens_content(text: &[u8]) -> bool {
    let text = text.trim_ascii_end();
    let text = text.strip_suffix(b"!").unwrap_or(text).trim_ascii_end();
    text.strip_suffix(b":").is_some_and(|text| {
        let keyword = &text[text.len().saturating_sub(b"content".len())..];
        keyword.eq_ignore_ascii_case(b"content")
    })
}
