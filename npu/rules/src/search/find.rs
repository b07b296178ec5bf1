//! Finds one string in a buffer.

use memchr::{memchr2_iter, memmem};

/// Bytes that are frequent in text and markup, the most frequent last.
const FREQUENT: &[u8] = b"kvwyb:.,fg\"=/<>hmupdclsnriotae\0 ";

/// Below this many places to try, choosing the rarest byte costs more than it saves.
const FEW_PLACES: usize = 64;

/// Where `needle` first occurs in `text`.
#[inline]
pub(super) fn find(text: &[u8], needle: &[u8], is_caseless: bool) -> Option<usize> {
    let last_start = text.len().checked_sub(needle.len())?;
    if !is_caseless {
        return match last_start {
            0 => (text == needle).then_some(0),
            _ => memmem::find(text, needle),
        };
    }
    let frequency = |byte: u8| FREQUENT.iter().position(|it| *it == byte);
    let mut bytes = needle.iter().map(u8::to_ascii_lowercase).enumerate();
    let (index, byte) = match last_start {
        ..FEW_PLACES => bytes.next()?,
        _ => bytes.take(8).min_by_key(|(_, byte)| frequency(*byte))?,
    };
    let places = text.get(index..=index + last_start)?;
    memchr2_iter(byte, byte.to_ascii_uppercase(), places).find(|&start| {
        (text.get(start..start + needle.len())).is_some_and(|it| it.eq_ignore_ascii_case(needle))
    })
}
