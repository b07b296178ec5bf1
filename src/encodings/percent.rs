//! Percent-encoding, as in URLs and forms. A run is a line that has an escape.

use memchr::{memchr, memchr_iter, memrchr};

use super::{Decoding, Output, Wanted};
use crate::window::{Ending, Window};

/// The most bytes of a line before its first escape that are part of the run.
const MOST_BEFORE: u64 = 4096;

#[derive(Default)]
pub struct Percent {
    /// Where a run would start, if the next byte were an escape.
    line: u64,
    /// The next byte to be looked at, or in a run, to be decoded.
    position: u64,
    is_in_run: bool,
}

impl Percent {
    /// Decodes on, for [`Decoding::Percent`] or [`Decoding::Form`].
    pub fn advance(
        &mut self,
        decoding: Decoding,
        window: Window<'_>,
        is_last: bool,
        out: &mut Output<'_>,
    ) {
        self.position = self.position.max(window.start);
        self.line = self.line.max(window.start);
        let end = match window.from(self.position) {
            _ if is_last => window.end(),
            // These may be the start of an escape.
            [.., b'%'] => window.end() - 1,
            [.., b'%', digit] if digit.is_ascii_hexdigit() => window.end() - 2,
            _ => window.end(),
        };
        while self.is_in_run || self.find_run(decoding, window, end) {
            let rest = window.at(self.position..end);
            let line_length = memchr(b'\n', rest).map(|at| at + 1);
            self.decode(decoding, &rest[..line_length.unwrap_or(rest.len())], out);
            self.is_in_run = line_length.is_none() && !is_last;
            self.line = self.position;
            out.send(decoding, 0, Ending::at_end_if(!self.is_in_run));
            if line_length.is_none() {
                return;
            }
        }
    }

    /// Moves to the start of the next run, or else to `end`.
    fn find_run(&mut self, decoding: Decoding, window: Window<'_>, end: u64) -> bool {
        let bytes = window.at(self.position..end);
        let found = match decoding {
            Decoding::Form => memchr_iter(b'+', bytes)
                .find(|at| is_in_field(window.at(self.line..self.position + *at as u64))),
            _ => memchr_iter(b'%', bytes).find(|at| escaped(&bytes[*at..]).is_some()),
        };
        let passed = &bytes[..found.unwrap_or(bytes.len())];
        if let Some(at) = memrchr(b'\n', passed) {
            self.line = self.position + at as u64 + 1;
        }
        self.position += passed.len() as u64;
        self.line = self.line.max(self.position.saturating_sub(MOST_BEFORE));
        if found.is_some() {
            self.position = self.line;
        }
        found.is_some()
    }

    fn decode(&mut self, decoding: Decoding, mut bytes: &[u8], out: &mut Output<'_>) {
        let plus = if decoding == Decoding::Form {
            b' '
        } else {
            b'+'
        };
        while !bytes.is_empty() {
            let escape = escaped(bytes);
            let length = match escape {
                Some(_) => 3,
                None => memchr(b'%', &bytes[1..]).map_or(bytes.len(), |at| at + 1),
            };
            let plain = bytes[..length].iter();
            out.add(
                self.position..self.position + length as u64,
                |out| match escape {
                    Some(byte) => out.push(byte),
                    None => out.extend(plain.map(|&byte| if byte == b'+' { plus } else { byte })),
                },
            );
            self.position += length as u64;
            bytes = &bytes[length..];
        }
    }

    pub fn skip_to(&mut self, position: u64) {
        (self.line, self.position) = (position, position);
    }

    pub fn needs_from(&self) -> u64 {
        self.line
    }
}

/// Whether `bytes` have a run.
pub fn has_run(wanted: &Wanted, bytes: &[u8]) -> bool {
    memchr_iter(b'%', bytes).any(|at| escaped(&bytes[at..]).is_some())
        || (wanted.has_space && memchr_iter(b'+', bytes).any(|at| is_in_field(&bytes[..at])))
}

/// The byte for the escape with which `bytes` begin, if they do.
fn escaped(bytes: &[u8]) -> Option<u8> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    match *bytes {
        [b'%', high, low, ..] => Some((digit(high)? << 4 | digit(low)?) as u8),
        _ => None,
    }
}

/// Whether a `+` that follows these bytes is the first in a value such as that of `name=value`.
fn is_in_field(before: &[u8]) -> bool {
    let mut nearest = before.iter().rev().take(MOST_BEFORE as usize);
    nearest.find(|byte| matches!(byte, b'=' | b'+') || !byte.is_ascii_graphic()) == Some(&b'=')
}
