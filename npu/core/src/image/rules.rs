//! The section that names the rules behind each pattern.
//!
//! It starts with one offset for each pattern and one for the end. Between a pattern's
//! offset and the next lie its rules: a name and a message each, as length-prefixed UTF-8.

use crate::{Image, PatternId};

pub const NAMES: &str = "names";

/// A rule, signature or line that asked for a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule<'a> {
    /// Its sid, its signature name, or `file:line`.
    pub name: &'a str,
    /// Its `msg`, or nothing.
    pub message: &'a str,
}

impl<'a> Rule<'a> {
    /// A rule with this name and message.
    pub const fn new(name: &'a str, message: &'a str) -> Self {
        Self { name, message }
    }

    /// Its name as a number, if it is one.
    pub fn sid(self) -> Option<u32> {
        let digit = |byte: u8| char::from(byte).to_digit(10);
        let mut bytes = self.name.bytes();
        let first = digit(bytes.next()?)?;
        bytes.try_fold(first, |sid, byte| {
            sid.checked_mul(10)?.checked_add(digit(byte)?)
        })
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn encode(self, out: &mut alloc::vec::Vec<u8>) {
        for text in [self.name, self.message] {
            out.extend((text.len() as u32).to_le_bytes());
            out.extend(text.as_bytes());
        }
    }
}

/// The rules behind one pattern, in the order in which they were added.
#[derive(Clone, Debug, Default)]
pub struct Rules<'a>(pub(crate) &'a [u8]);

impl<'a> Rules<'a> {
    fn text(&mut self) -> Option<&'a str> {
        let (len, rest) = self.0.split_first_chunk()?;
        let (text, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        self.0 = rest;
        str::from_utf8(text).ok()
    }
}

impl<'a> Iterator for Rules<'a> {
    type Item = Rule<'a>;

    fn next(&mut self) -> Option<Rule<'a>> {
        Some(Rule::new(self.text()?, self.text()?))
    }
}

impl<'a> Image<'a> {
    /// The rules that asked for pattern `id`: none if the image was stripped.
    pub fn rules(&self, id: PatternId) -> Rules<'a> {
        let names: &[u8] = self.table(NAMES).unwrap_or_default();
        let span = match names.as_chunks().0.get(id.index()..) {
            Some([start, end, ..]) if id.index() < self.patterns().len() => {
                u32::from_le_bytes(*start) as usize..u32::from_le_bytes(*end) as usize
            }
            _ => 0..0,
        };
        Rules(names.get(span).unwrap_or_default())
    }
}

/// The section's content, from each pattern's encoded rules.
#[cfg(feature = "alloc")]
pub fn section(lists: &[alloc::vec::Vec<u8>]) -> alloc::vec::Vec<u8> {
    let mut offset = (lists.len() + 1) * size_of::<u32>();
    let mut out = alloc::vec::Vec::from((offset as u32).to_le_bytes());
    for list in lists {
        offset += list.len();
        out.extend((offset as u32).to_le_bytes());
    }
    lists.iter().for_each(|list| out.extend(list));
    out
}
