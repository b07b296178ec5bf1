//! A piece of a rule's text, which knows where it stands so that an error can say.

use std::ops::Range;

use crate::diagnostic::{Fault, quoted};

/// Why a rule is not evaluated.
#[derive(Debug)]
pub(super) enum Stop {
    /// It is wrong.
    Refused(Fault),
    /// It needs this, which is not implemented.
    Lacks(String),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Refused(fault)
    }
}

pub(super) fn lacks<T>(what: impl Into<String>) -> Result<T, Stop> {
    Err(Stop::Lacks(what.into()))
}

/// Some text, with no space at either end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value<'a> {
    pub text: &'a [u8],
    /// Its offset in the rule.
    pub at: usize,
}

impl<'a> Value<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0 }.slice(0..text.len())
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        let text = self.text[range.clone()].trim_ascii_start();
        Self {
            at: self.at + range.end - text.len(),
            text: text.trim_ascii_end(),
        }
    }

    pub fn after(self, start: usize) -> Self {
        self.slice(start..self.text.len())
    }

    pub fn range(self) -> Range<usize> {
        self.at..self.at + self.text.len()
    }

    pub fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    /// The text in lower case, for comparing with keywords.
    pub fn lower(self) -> String {
        String::from_utf8_lossy(self.text).to_ascii_lowercase()
    }

    #[inline]
    pub fn is(self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word.as_bytes())
    }

    pub fn strip_prefix(self, prefix: &str) -> Option<Self> {
        (self.text.starts_with(prefix.as_bytes())).then(|| self.after(prefix.len()))
    }

    /// Whether it begins with `!`, and what follows that.
    pub fn negation(self) -> (bool, Self) {
        self.strip_prefix("!")
            .map_or((false, self), |rest| (true, rest))
    }

    pub fn unquoted(self) -> Self {
        match self.text {
            [b'"', .., b'"'] => self.slice(1..self.text.len() - 1),
            _ => self,
        }
    }

    pub fn split_once(self, separator: &str) -> Option<(Self, Self)> {
        let at = memchr::memmem::find(self.text, separator.as_bytes())?;
        Some((self.slice(0..at), self.after(at + separator.len())))
    }

    /// Its first word, and the rest.
    pub fn first_word(self) -> (Self, Self) {
        let end = self.text.iter().position(u8::is_ascii_whitespace);
        let end = end.unwrap_or(self.text.len());
        (self.slice(0..end), self.after(end))
    }

    /// The pieces between those separators that stand outside square brackets.
    pub fn split(self, is_separator: impl Fn(u8) -> bool) -> impl Iterator<Item = Self> {
        let (mut depth, mut start) = (0_usize, 0);
        let pieces = self.text.split(move |&byte| {
            depth = (depth + usize::from(byte == b'[')).saturating_sub(usize::from(byte == b']'));
            depth == 0 && is_separator(byte)
        });
        pieces.map(move |piece| {
            start += piece.len() + 1;
            self.slice(start - piece.len() - 1..start - 1)
        })
    }

    /// The pieces between its commas.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        self.split(|byte| byte == b',')
    }

    /// The first `N` pieces between its commas, which must be there, and the others.
    pub fn arguments<const N: usize>(
        self,
        form: &str,
    ) -> Result<([Self; N], impl Iterator<Item = Self>), Stop> {
        let mut parts = self.parts();
        let first = [(); N].map(|()| parts.next().unwrap_or(self.after(self.text.len())));
        match first.iter().any(|part| part.is_empty()) {
            true => self.expected(form),
            false => Ok((first, parts)),
        }
    }

    /// A decimal number, or a hexadecimal one after `0x`, that fits the type.
    pub fn number<N: TryFrom<i128>>(self) -> Result<N, Stop> {
        let text = str::from_utf8(self.text).unwrap_or_default();
        let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
            Some(digits) => i128::from_str_radix(digits, 16),
            None => text.parse(),
        };
        match number.map(N::try_from) {
            Ok(Ok(number)) => Ok(number),
            Ok(Err(_)) => self.refuse("is out of range"),
            Err(_) => self.expected("a number"),
        }
    }

    /// Itself, if it is one word. More may be the next option, for lack of a semicolon.
    pub fn word(self, what: &str) -> Result<Self, Stop> {
        match self.is_empty() || self.text.iter().any(u8::is_ascii_whitespace) {
            true => self.expected(&format!("{what}, and then `;`")),
            false => Ok(self),
        }
    }

    /// What `choices` has under this word.
    pub fn one_of<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Stop> {
        match choices.iter().find(|(word, _)| self.is(word)) {
            Some((_, choice)) => Ok(*choice),
            None => {
                let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
                self.expected(&format!("one of {}", words.join(", ")))
            }
        }
    }

    /// Refuses the rule here. The `complaint` follows a quotation of this text.
    pub fn refuse<T>(self, complaint: &str) -> Result<T, Stop> {
        self.fail(format!("{} {complaint}", quoted(self.text)))
    }

    pub fn expected<T>(self, what: &str) -> Result<T, Stop> {
        self.fail(match self.is_empty() {
            true => format!("expected {what}"),
            false => format!("expected {what}, not {}", quoted(self.text)),
        })
    }

    pub fn fail<T>(self, cause: String) -> Result<T, Stop> {
        Err(Stop::Refused(Fault { at: self.at, cause }))
    }
}
