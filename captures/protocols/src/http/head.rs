//! Gathers the head of a message: its first line and its header fields.

use std::borrow::Cow;
use std::mem;

use super::{request, response};
use crate::recognise::begins_with_method;

/// The most bytes in a head. Browsers allow about as many.
const LONGEST_HEAD: usize = 256 << 10;

/// The most bytes in a method.
const LONGEST_METHOD: usize = 20;

/// The most bytes up to the end of a response's `HTTP/`.
const LONGEST_OPENING: usize = 9;

/// Whether `bytes` begin as a response does, or with a method and a space. `None` if they are too few to tell.
/// To be `loose` is to take methods in any case.
pub(super) fn is_message(bytes: &[u8], loose: bool) -> Option<bool> {
    if response::after_name(bytes).is_some() {
        return Some(true);
    }
    let is_name = |byte: &&u8| {
        matches!(
            (byte, loose),
            (b'A'..=b'Z' | b'-', _) | (b'a'..=b'z' | b'_', true)
        )
    };
    let length = bytes
        .iter()
        .take(LONGEST_METHOD)
        .take_while(is_name)
        .count();
    let (name, rest) = bytes.split_at(length);
    // A word in lower case is taken for a method only if it is a known one, or a path follows.
    let is_plain = !name.iter().any(u8::is_ascii_lowercase) || begins_with_method(bytes);
    let is_spaced = matches!((rest.first()?, loose), (b' ', _) | (b'\t', true));
    let is_request = is_spaced && length >= 3 && (is_plain || *rest.get(1)? == b'/');
    (is_request || bytes.len() >= LONGEST_OPENING).then_some(is_request)
}

/// Whether `bytes` show that no message begins with them.
pub(super) fn is_junk(bytes: &[u8]) -> bool {
    let bytes = bytes.trim_ascii_start();
    is_message(bytes, true) == Some(false) && request::first_line(bytes).is_none()
}

/// The length of the head at the start of `bytes`, up to the end of its empty line.
fn length_of(bytes: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'\n', bytes).find_map(|at| match bytes[at + 1..] {
        [b'\n', ..] => Some(at + 2),
        [b'\r', b'\n', ..] => Some(at + 3),
        _ => None,
    })
}

pub(super) enum Gathered<'a> {
    Head(Cow<'a, [u8]>),
    /// The bytes that were taken, which are no head.
    Other(Vec<u8>),
}

#[derive(Debug, Default)]
pub(super) struct HeadReader(pub Vec<u8>);

impl HeadReader {
    /// Takes bytes until it has a whole head, or knows that this is none.
    pub fn read<'a>(&mut self, bytes: &mut &'a [u8], loose: bool) -> Option<Gathered<'a>> {
        if self.0.is_empty() {
            *bytes = bytes.trim_ascii_start();
            // Nearly always, the whole head is here.
            if (is_message(bytes, loose) == Some(true)
                || (loose && request::first_line(bytes).is_some()))
                && let Some(length) = length_of(bytes).filter(|it| *it <= LONGEST_HEAD)
            {
                return Some(Gathered::Head(bytes.split_off(..length)?.into()));
            }
        }
        while !bytes.is_empty() {
            // Byte by byte at first, so that no more is taken of what turns out to be no head.
            let count = match is_message(&self.0, loose) {
                Some(true) => memchr::memchr(b'\n', bytes).map_or(bytes.len(), |at| at + 1),
                _ => 1,
            };
            self.0.extend_from_slice(bytes.split_off(..count)?);
            if is_message(&self.0, loose) == Some(false) || self.0.len() > LONGEST_HEAD {
                return Some(Gathered::Other(mem::take(&mut self.0)));
            }
            let has_ended = self.0.ends_with(b"\n\r\n") || self.0.ends_with(b"\n\n");
            if has_ended && is_message(&self.0, loose).is_some() {
                return Some(Gathered::Head(mem::take(&mut self.0).into()));
            }
        }
        None
    }
}
