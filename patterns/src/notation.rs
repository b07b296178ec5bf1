//! Snort's content notation, for showing any bytes as printable text.

use std::fmt::{self, Write};

/// Displays bytes as they would stand between the quotes of a Snort `content`.
///
/// The result is printable ASCII, and reads back as the same bytes.
///
/// ```
/// use fwm_patterns::Notation;
///
/// assert_eq!(Notation(b"Host: a;b\r\n").to_string(), "Host: a|3B|b|0D 0A|");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Notation<'a>(pub &'a [u8]);

impl fmt::Display for Notation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::with_capacity(self.0.len());
        for run in self.0.chunk_by(|&a, &b| is_plain(a) == is_plain(b)) {
            if is_plain(run[0]) {
                text.extend(run.iter().copied().map(char::from));
            } else {
                for (index, byte) in run.iter().enumerate() {
                    write!(text, "{}{byte:02X}", if index == 0 { '|' } else { ' ' })?;
                }
                text.push('|');
            }
        }
        f.pad(&text)
    }
}

/// Hex is the one spelling of `"`, `;`, `\` and `|` that every version of Snort and Suricata reads.
fn is_plain(byte: u8) -> bool {
    matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b';' | b'\\' | b'|')
}

/// The value of a hexadecimal digit.
pub(crate) fn hex_digit(byte: u8) -> Option<u8> {
    char::from(byte).to_digit(16).map(|digit| digit as u8)
}

/// The value of a decimal number with no sign.
pub(crate) fn decimal(digits: &[u8]) -> Option<u32> {
    digits.first().filter(|first| first.is_ascii_digit())?;
    str::from_utf8(digits).ok()?.parse().ok()
}
