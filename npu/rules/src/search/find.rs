//! Finds one string in a buffer.

use memchr::memmem;

/// Setting this bit puts a letter in lower case. It also makes some other bytes equal, so it is only
/// good for a filter.
const CASE_BIT: u8 = 0x20;

/// How many places are filtered at once. The compiler makes vector instructions of that.
const BLOCK: usize = 32;

/// Where `needle` first occurs in `text`, as a content would be found.
#[inline]
pub fn find(text: &[u8], needle: &[u8], is_caseless: bool) -> Option<usize> {
    if cfg!(target_os = "none") {
        return find_in_little_code(text, needle, is_caseless);
    }
    match (text.len().checked_sub(needle.len())?, is_caseless) {
        (0, false) => (text == needle).then_some(0),
        (_, false) => memmem::find(text, needle),
        (last_start, true) => find_caseless(text, needle, last_start + 1),
    }
}

/// For bare metal, which has no vectors and little room for code.
#[inline(never)]
fn find_in_little_code(text: &[u8], needle: &[u8], is_caseless: bool) -> Option<usize> {
    let Some(first) = needle.first().map(|it| it | CASE_BIT) else {
        return Some(0);
    };
    let is_same = |(a, b): (&u8, &u8)| a == b || (is_caseless && a.eq_ignore_ascii_case(b));
    let mut starts = text.get(..=text.len().checked_sub(needle.len())?)?;
    let places = starts.len();
    loop {
        // Where the bytes are aligned, four at a time are tested for the first of the needle.
        if let ([], words, _) = bytemuck::pod_align_to::<u8, u32>(starts) {
            const ONES: u32 = u32::from_ne_bytes([1; 4]);
            let mut passed = 0;
            while let Some(word) = words.get(passed)
                && let others = (word | (ONES * u32::from(CASE_BIT))) ^ (ONES * u32::from(first))
                && others.wrapping_sub(ONES) & !others & (ONES << 7) == 0
            {
                passed += 1;
            }
            starts = starts.get(4 * passed..)?;
        }
        let start = places - starts.len();
        if *starts.split_off_first()? | CASE_BIT == first
            && text.get(start..)?.iter().zip(needle).all(is_same)
        {
            return Some(start);
        }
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

#[cfg(test)]
mod tests {
    use super::{find, find_in_little_code};

    #[test]
    fn bare_metal_finds_the_same() {
        let text = b"aAb@`aab\0 AABa";
        for (start, length) in (0..text.len()).flat_map(|it| (1..5).map(move |length| (it, length)))
        {
            let needle = &text[start..text.len().min(start + length)];
            for (from, is_caseless) in (0..=text.len()).flat_map(|it| [(it, false), (it, true)]) {
                assert_eq!(
                    find_in_little_code(&text[from..], needle, is_caseless),
                    find(&text[from..], needle, is_caseless)
                );
            }
        }
    }
}
