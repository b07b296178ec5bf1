//! Quick guesses at where the heads of HTTP messages lie, ahead of the reader that parses them.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::recognise::begins_with_method;

/// Every head has this.
static VERSION: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("HTTP/"));

/// How many of `bytes` come up to the end of the first line that may be empty, or else all.
pub fn through_empty_line(bytes: &[u8]) -> usize {
    let mut ends = memchr::memchr_iter(b'\n', bytes);
    let empty = ends.find(|at| {
        matches!(
            bytes[..*at],
            [] | [b'\r'] | [.., b'\n'] | [.., b'\n', b'\r']
        )
    });
    empty.map_or(bytes.len(), |at| at + 1)
}

/// Whether an HTTP message may begin in `bytes`, which follow something else. Most streams are not HTTP, and
/// this is far quicker than reading them line by line.
pub fn may_hold_head(bytes: &[u8]) -> bool {
    let may_be_method =
        bytes.iter().take(3).all(u8::is_ascii_alphabetic) && begins_with_method(bytes);
    may_be_method || may_end_in_head(bytes) || VERSION.find(bytes).is_some()
}

/// Whether `bytes` may end in the first part of a status line.
pub fn may_end_in_head(bytes: &[u8]) -> bool {
    let start = bytes.len().checked_sub("HTTP/1.1 200 ".len());
    start.is_none_or(|start| bytes[start..].contains(&b'H'))
}

/// The request in what was taken for a head because its first line looks like one, as that of `PROXY` does.
pub fn request_within(text: &[u8]) -> Option<&[u8]> {
    let mut lines = memchr::memchr_iter(b'\n', text).map(|at| &text[at + 1..]);
    lines.find(|rest| begins_with_method(rest))
}

/// How many of `bytes` come up to the end of the first thing that may be a head, or else all.
pub fn through_head(bytes: &[u8]) -> usize {
    (VERSION.find(bytes)).map_or(bytes.len(), |at| at + through_empty_line(&bytes[at..]))
}
