//! Base64 as an IDS decodes it: up to the first byte that is no part of it, padded or not.
//!
//! The crates for base64 refuse such input as a whole.

/// Decodes the start of `text`, and gives the number of bytes, or `None` if `output` is too short.
pub(super) fn decode(text: &[u8], output: &mut [u8]) -> Option<usize> {
    let (mut bits, mut bit_count, mut length) = (0_u32, 0, 0);
    for &character in text {
        let Some(value) = value_of(character) else {
            // Another stretch may follow padding.
            bit_count = 0;
            if character == b'=' { continue } else { break }
        };
        (bits, bit_count) = (bits << 6 | u32::from(value), bit_count + 6);
        if bit_count >= 8 {
            bit_count -= 8;
            *output.get_mut(length)? = (bits >> bit_count) as u8;
            length += 1;
        }
    }
    Some(length)
}

fn value_of(character: u8) -> Option<u8> {
    match character {
        b'A'..=b'Z' => Some(character - b'A'),
        b'a'..=b'z' => Some(character - b'a' + 26),
        b'0'..=b'9' => Some(character - b'0' + 52),
        b'+' => Some(62),
        b'/' => Some(63),
        _ => None,
    }
}
