//! The header fields of any message, read as leniently as browsers and servers read them.
//!
//! `httparse` refuses heads that they accept, and each of those would be a page that nobody judged.

use std::mem;
use std::str::FromStr;

use super::body::Body;

#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    name: &'a [u8],
    value: &'a [u8],
}

/// The fields after the first line of a head. A line that begins with a space goes on with the last.
pub(super) fn parse(head: &[u8]) -> Vec<Field<'_>> {
    let begins_line = |at: &usize| head.get(*at).is_some_and(|it| !it.is_ascii_whitespace());
    let after_line_ends = memchr::memchr2_iter(b'\r', b'\n', head).map(|at| at + 1);
    let mut starts = after_line_ends.filter(begins_line).chain([head.len()]);
    let (mut fields, mut start) = (Vec::with_capacity(16), starts.next().unwrap_or(0));
    for end in starts {
        let line = &head[mem::replace(&mut start, end)..end];
        if let Some(colon) = line.iter().position(|byte| *byte == b':') {
            fields.push(Field {
                name: line[..colon].trim_ascii_end(),
                value: &line[colon + 1..],
            });
        }
    }
    fields
}

pub(super) fn values<'a, 's>(
    fields: &'s [Field<'a>],
    name: &'s str,
) -> impl Iterator<Item = &'a [u8]> + 's {
    let named =
        (fields.iter()).filter(move |field| field.name.eq_ignore_ascii_case(name.as_bytes()));
    named.map(|field| field.value.trim_ascii())
}

/// The items of a field whose value is a list. A comma within quotes parts none.
pub(super) fn items<'a, 's>(
    fields: &'s [Field<'a>],
    name: &'s str,
) -> impl Iterator<Item = &'a [u8]> + 's {
    let items = values(fields, name).flat_map(|value| {
        let mut is_quoted = false;
        value.split(move |byte| {
            is_quoted ^= *byte == b'"';
            *byte == b',' && !is_quoted
        })
    });
    items
        .map(<[u8]>::trim_ascii)
        .filter(|item| !item.is_empty())
}

/// A number that is all decimal digits.
pub(super) fn number<N: FromStr>(digits: &[u8]) -> Option<N> {
    str::from_utf8(digits)
        .ok()
        .filter(|it| !it.starts_with('+'))?
        .parse()
        .ok()
}

/// The body that `fields` announce, or the one that a message has `otherwise`.
pub(super) fn body(fields: &[Field<'_>], can_chunk: bool, otherwise: Option<Body>) -> Option<Body> {
    if can_chunk && items(fields, "transfer-encoding").any(|it| it.eq_ignore_ascii_case(b"chunked"))
    {
        return Some(Body::chunked());
    }
    match items(fields, "content-length").next().and_then(number) {
        Some(0) => None,
        Some(length) => Some(Body::Counted(length)),
        None => otherwise,
    }
}
