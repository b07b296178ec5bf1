//! A request's target, normalised as Suricata does with its `IDS` personality.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memchr3};

/// The authority of a target that has one, and its path with all that follows.
pub(super) fn split(target: &[u8]) -> (Option<&[u8]>, &[u8]) {
    let Some(colon) = memchr(b':', target).filter(|_| !target.starts_with(b"/")) else {
        return (None, target);
    };
    match &target[colon + 1..] {
        [b'/', b'/', rest @ ..] if !rest.starts_with(b"/") => {
            let (authority, rest) =
                rest.split_at(memchr3(b'/', b'?', b'#', rest).unwrap_or(rest.len()));
            (Some(authority), rest)
        }
        rest => (None, rest),
    }
}

/// An authority without its user and password.
pub(super) fn without_user(authority: &[u8]) -> &[u8] {
    memchr(b'@', authority).map_or(authority, |at| &authority[at + 1..])
}

/// A host without its port.
pub(super) fn host(host: &[u8]) -> &[u8] {
    let end = match host.first() {
        Some(b'[') => memchr(b']', host).map(|at| at + 1),
        _ => memchr(b':', host),
    };
    host[..end.unwrap_or(host.len())].trim_ascii()
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value, digit| {
        Some(value << 4 | char::from(*digit).to_digit(16)?)
    })
}

/// The letters from U+0100 to U+017F, without their accents.
const LATIN: &[u8; 128] = b"AaAaAaCcCcCcCcDdDdEeEeEeEeEeGgGgGgGgHhHhIiIiIiIiIi??JjKk?LlLlLl?\
    ?LlNnNnNn???OoOoOo??RrRrRrSsSsSsSsTtTtTtUuUuUuUuUuUuWwYyYZzZzZz?";

/// The byte that IIS takes a character for: a full-width or accented letter is the plain one.
fn best_fit(character: u32) -> u8 {
    match character {
        ..=0xFF => character as u8,
        0x100..=0x17F => LATIN[character as usize - 0x100],
        0xFF01..=0xFF5E => (character - 0xFEE0) as u8,
        0x2044 | 0x2215 => b'/',
        0x2216 => b'\\',
        _ => b'?',
    }
}

/// `text` with each `%41` decoded, and with `wide` each `%u0041` too. A broken escape is kept.
pub fn percent_decoded(mut text: &[u8], wide: bool) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(text.len());
    while let Some(at) = memchr(b'%', text) {
        decoded.extend_from_slice(&text[..at]);
        text = &text[at + 1..];
        let (byte, length) = match text {
            [b'u' | b'U', rest @ ..] if wide => (rest.get(..4).and_then(hex).map(best_fit), 5),
            _ => (text.get(..2).and_then(hex).map(|it| it as u8), 2),
        };
        decoded.push(byte.unwrap_or(b'%'));
        text = &text[byte.map_or(0, |_| length)..];
    }
    decoded.extend_from_slice(text);
    decoded
}

/// A path with its UTF-8 characters made single bytes, also those in more bytes than they need.
/// A byte that is no part of one becomes `?`.
fn narrowed(mut path: &[u8]) -> Vec<u8> {
    let mut narrow = Vec::with_capacity(path.len());
    while let Some(&first) = path.split_off_first() {
        let more = match first {
            ..0x80 => 0,
            _ => first.leading_ones() as usize - 1,
        };
        let rest = path
            .get(..more)
            .filter(|rest| more <= 3 && rest.iter().all(|it| it >> 6 == 2));
        narrow.push(match rest {
            _ if first.is_ascii() => first,
            Some([]) | None => b'?',
            Some(rest) => {
                path = &path[more..];
                let high = u32::from(first & 0x3F >> more);
                best_fit(
                    rest.iter()
                        .fold(high, |all, it| all << 6 | u32::from(it & 0x3F)),
                )
            }
        });
    }
    narrow
}

/// Makes each backslash or run of slashes one slash, and removes dot segments as RFC 3986 says.
fn without_dot_segments(path: &[u8]) -> Vec<u8> {
    let is_slash = |byte: &u8| b"/\\".contains(byte);
    let (mut kept, mut last): (Vec<&[u8]>, &[u8]) = (Vec::new(), b"");
    for segment in path.split(is_slash) {
        match segment {
            b"" | b"." => {}
            b".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
        if !segment.is_empty() {
            last = segment;
        }
    }
    if path.last().is_some_and(is_slash) && !kept.is_empty() && !matches!(last, b"." | b"..") {
        kept.push(b"");
    }
    let root: &[u8] = if path.first().is_some_and(is_slash) {
        b"/"
    } else {
        b""
    };
    [root, &kept.join(&b'/')].concat()
}

/// The path, query and fragment of `target`, normalised.
pub(super) fn normalised(target: &[u8]) -> Cow<'_, [u8]> {
    let rest = split(target).1;
    let (path, query) = rest.split_at(memchr2(b'?', b'#', rest).unwrap_or(rest.len()));
    let is_plain = path.is_ascii()
        && memchr2(b'%', b'\\', rest).is_none()
        && !path.starts_with(b".")
        && !path.windows(2).any(|pair| matches!(pair, b"//" | b"/."));
    if is_plain {
        return rest.into();
    }
    let mut uri = without_dot_segments(&narrowed(&percent_decoded(path, true)));
    uri.extend(percent_decoded(query, false));
    uri.into()
}
