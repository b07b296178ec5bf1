//! Text as people save it: byte-order marks, UTF-16 and UTF-32, Latin-1, and every line end.

use std::borrow::Cow;

use memchr::memchr;

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// An encoding whose code units are wider than a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wide {
    unit_bytes: usize,
    big_endian: bool,
    /// Whether the file says so itself, with a byte-order mark.
    pub marked: bool,
}

impl Wide {
    /// Recognises UTF-16 and UTF-32 by the mark, or by the zeros that ASCII has in them.
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        let forms = [(4, false), (4, true), (2, false), (2, true)];
        let forms = |marked| {
            forms.into_iter().map(move |(unit_bytes, big_endian)| Self {
                unit_bytes,
                big_endian,
                marked,
            })
        };
        forms(true)
            .find(|form| form.units(bytes).next() == Some(0xFEFF))
            .or_else(|| forms(false).find(|form| form.reads_as_text(bytes)))
    }

    /// A list of wide strings with one-byte line ends fails this, and so stays as it is.
    fn reads_as_text(self, bytes: &[u8]) -> bool {
        let sample = || self.units(bytes).take(4096);
        let ascii = sample().filter(|unit| matches!(unit, 9..=13 | 32..=126));
        let split_line_end = |unit: u32| unit > 0xFF && unit.to_le_bytes().contains(&b'\n');
        bytes.len().is_multiple_of(self.unit_bytes)
            && ascii.count() * 4 > sample().count() * 3
            && !sample().any(split_line_end)
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        bytes.chunks_exact(self.unit_bytes).map(move |unit| {
            let push = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
            if self.big_endian {
                unit.iter().fold(0, push)
            } else {
                unit.iter().rev().fold(0, push)
            }
        })
    }

    pub fn name(self) -> &'static str {
        if self.unit_bytes == 2 {
            "UTF-16"
        } else {
            "UTF-32"
        }
    }

    /// The text as UTF-8, or the line on which it stops being valid.
    pub fn decode(self, bytes: &[u8]) -> Result<Vec<u8>, usize> {
        let mut text = String::with_capacity(bytes.len() / self.unit_bytes);
        let push = |character: Option<char>| character.map(|valid| text.push(valid));
        let complete = if self.unit_bytes == 2 {
            let units = self.units(bytes).map(|unit| unit as u16);
            char::decode_utf16(units).map(Result::ok).try_for_each(push)
        } else {
            self.units(bytes).map(char::from_u32).try_for_each(push)
        };
        if complete.is_some() && bytes.len().is_multiple_of(self.unit_bytes) {
            Ok(text.into_bytes())
        } else {
            Err(text.matches('\n').count() + 1)
        }
    }
}

/// One line, without its line end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a [u8],
}

impl Line<'_> {
    /// The column, from 1, of the character at byte `at`.
    pub fn column(&self, at: usize) -> usize {
        let before = &self.text[..at.min(self.text.len())];
        to_string(before).chars().count() + 1
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }

    pub fn is_comment(&self) -> bool {
        self.text.trim_ascii_start().starts_with(b"#")
    }
}

/// The lines of a text. They end in LF or CRLF, or in CR where the text has no LF at all.
#[derive(Clone, Debug)]
pub(crate) struct Lines<'a> {
    rest: &'a [u8],
    line_end: u8,
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let has_line_feed = memchr(b'\n', text).is_some();
        Self {
            // MS-DOS programs end a file with Ctrl-Z.
            rest: match text {
                [.., b'\r', b'\n', 0x1A] => &text[..text.len() - 1],
                _ => text,
            },
            line_end: if has_line_feed { b'\n' } else { b'\r' },
            number: 0,
        }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        if self.rest.is_empty() {
            return None;
        }
        let end = memchr(self.line_end, self.rest).unwrap_or(self.rest.len());
        let mut text = &self.rest[..end];
        self.rest = self.rest.get(end + 1..).unwrap_or_default();
        self.number += 1;
        // Any line may have a mark, since files are joined with `cat`, and a file converted twice
        // has two marks or two carriage returns.
        while let Some(shorter) = text.strip_prefix(UTF8_MARK).or(text.strip_suffix(b"\r")) {
            text = shorter;
        }
        let number = self.number;
        Some(Line { number, text })
    }
}

/// Reads a name or message as UTF-8, or failing that as Latin-1.
pub(crate) fn to_string(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
