//! Finds one string in a buffer.

use memchr::memmem;

/// Setting this bit puts a letter in lower case. It also makes some other bytes equal, so it is only
/// good for a filter.
const CASE_BIT: u8 = 0x20;

/// How many places are filtered at once. The compiler makes vector instructions of that.
const BLOCK: usize = 32;

/// Where `needle` first occurs in `text`.
#[inline]
pub(super) fn find(text: &[u8], needle: &[u8], is_caseless: bool) -> Option<usize> {
    match (text.len().checked_sub(needle.len())?, is_caseless) {
        (0, false) => (text == needle).then_some(0),
        (_, false) => memmem::find(text, needle),
        (last_start, true) => find_caseless(text, needle, last_start + 1),
    }
}

/// Compares the needle in full only in those blocks of its `places` where its first, middle and last
/// bytes fit at once.
fn find_caseless(text: &[u8], needle: &[u8], places: usize) -> Option<usize> {
    let last = needle.len().checked_sub(1)?;
    let probes = [0, last / 2, last].map(|at| (at, needle[at] | CASE_BIT));
    let has_candidate = |start: &usize| {
        let mut differences = [0; BLOCK];
        for (at, wanted) in probes {
            // The last block may be short, and is then left to the full comparison.
            let Some(bytes) = text[start + at..].first_chunk::<BLOCK>() else {
                return true;
            };
            for (difference, byte) in differences.iter_mut().zip(bytes) {
                *difference |= (byte | CASE_BIT) ^ wanted;
            }
        }
        differences.iter().fold(false, |any, it| any | (*it == 0))
    };
    let occurs_at = |start: &usize| {
        text[*start] | CASE_BIT == probes[0].1
            && text[*start..][..needle.len()].eq_ignore_ascii_case(needle)
    };
    let mut blocks = (0..places).step_by(BLOCK).filter(has_candidate);
    blocks.find_map(|start| (start..places.min(start + BLOCK)).find(occurs_at))
}
