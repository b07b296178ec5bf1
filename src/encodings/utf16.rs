//! UTF-16, in either byte order and from an odd or an even offset: four lanes.
//!
//! Nearly any two bytes are a character, so a run starts only at a few *letters* in a row: printable ASCII, or
//! characters of the patterns. It ends at a control character, or after too many others in a row.

use super::mask::{Mask, equal, within};
use super::{Decoding, Output};
use crate::window::{Ending, Window};

/// The most characters in a row that are no letters, within a run.
const MOST_OTHERS: u8 = 32;

/// The code units that can start a run.
pub struct Letters {
    /// A bit for each unit.
    bits: Box<[u64; 1024]>,
    /// How many in a row it takes.
    least: usize,
    is_ascii: bool,
}

impl Letters {
    /// Those of ASCII, for hits of at least `shortest` bytes.
    pub fn new(shortest: usize) -> Self {
        let mut letters = Self {
            bits: Box::new([0; 1024]),
            least: shortest.clamp(2, 4),
            is_ascii: true,
        };
        ('\0'..='~').for_each(|character| letters.add(character));
        letters
    }

    pub fn add(&mut self, character: char) {
        if is_text(character) {
            for unit in character.encode_utf16(&mut [0; 2]) {
                self.bits[usize::from(*unit / 64)] |= 1 << (*unit % 64);
            }
            // Such a character is several bytes of a hit, but may be only one unit.
            if !character.is_ascii() {
                (self.least, self.is_ascii) = (2, false);
            }
        }
    }

    /// A quick test that passes all `bytes` which have a run.
    pub fn may_have_run(&self, bytes: &[u8], mask: &mut Mask) -> bool {
        if !self.is_ascii {
            let has_run = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
                find_run(bytes.as_chunks().0, self.least, |pair| {
                    self.has(unit(*pair))
                })
                .is_ok()
            };
            let mut starts = [bytes, bytes.get(1..).unwrap_or_default()].into_iter();
            return starts
                .any(|it| has_run(it, u16::from_le_bytes) || has_run(it, u16::from_be_bytes));
        }
        // In either byte order, each letter but the last has a zero after it.
        mask.fill(bytes, |bytes, next| {
            within(bytes, b'\t'..=b'~') & equal(next, 0)
        });
        mask.keep_run_starts(self.least - 1, 2);
        mask.find_set(0).is_some()
    }

    #[inline]
    fn has(&self, unit: u16) -> bool {
        self.bits[usize::from(unit / 64)] >> (unit % 64) & 1 == 1
    }
}

fn is_text(character: char) -> bool {
    !character.is_control() || character.is_ascii_whitespace()
}

#[derive(Clone, Copy, Default)]
struct Lane {
    /// The next byte to be decoded, or the first at which a run may start.
    position: u64,
    /// In a run, how many characters have come since its last letter.
    others_in_a_row: Option<u8>,
}

#[derive(Default)]
pub struct Utf16([Lane; 4]);

impl Utf16 {
    pub fn advance(
        &mut self,
        letters: &Letters,
        window: Window<'_>,
        is_last: bool,
        out: &mut Output<'_>,
    ) {
        let is_in_run = self.0.iter().any(|lane| lane.others_in_a_row.is_some());
        if !is_in_run && !letters.may_have_run(window.from(self.needs_from()), out.mask) {
            let unfinished = window.end().saturating_sub(2 * letters.least as u64);
            return (self.0.iter_mut())
                .for_each(|lane| lane.position = lane.position.max(unfinished));
        }
        for (number, lane) in self.0.iter_mut().enumerate() {
            lane.position = lane.position.max(window.start);
            lane.position += (lane.position + number as u64) % 2;
            let text = (window, is_last);
            match number {
                0 | 1 => lane.advance(number, u16::from_le_bytes, letters, text, out),
                _ => lane.advance(number, u16::from_be_bytes, letters, text, out),
            }
        }
    }

    pub fn needs_from(&self) -> u64 {
        self.0
            .iter()
            .fold(u64::MAX, |least, lane| least.min(lane.position))
    }
}

impl Lane {
    #[inline]
    fn advance(
        &mut self,
        number: usize,
        unit: impl Fn([u8; 2]) -> u16,
        letters: &Letters,
        (window, is_last): (Window<'_>, bool),
        out: &mut Output<'_>,
    ) {
        loop {
            if self.others_in_a_row.is_none() {
                let (pairs, _) = window.from(self.position).as_chunks();
                let found = find_run(pairs, letters.least, |pair| letters.has(unit(*pair)));
                self.position += 2 * found.unwrap_or_else(|skipped| skipped) as u64;
                if found.is_err() {
                    return;
                }
            }
            let (pairs, _) = window.from(self.position).as_chunks();
            self.decode(
                pairs.iter().map(|pair| unit(*pair)),
                letters,
                window.end(),
                out,
            );
            let goes_on = self.others_in_a_row.is_some();
            out.send(
                Decoding::Utf16,
                number,
                Ending::at_end_if(!goes_on || is_last),
            );
            if goes_on {
                return;
            }
        }
    }

    /// Decodes `units`, which reach to the offset `end`, or as many as belong to the run.
    fn decode(
        &mut self,
        units: impl Iterator<Item = u16>,
        letters: &Letters,
        end: u64,
        out: &mut Output<'_>,
    ) {
        let mut others_in_a_row = self.others_in_a_row.take().unwrap_or(0);
        for decoded in char::decode_utf16(units) {
            // The second half of a surrogate pair may be yet to come.
            if decoded.is_err() && self.position + 4 > end {
                break;
            }
            let character = decoded
                .ok()
                .filter(|it| is_text(*it) && others_in_a_row < MOST_OTHERS);
            let Some(character) = character else {
                self.position += 2 * u64::from(others_in_a_row < MOST_OTHERS);
                return;
            };
            let is_letter = letters.has(character.encode_utf16(&mut [0; 2])[0]);
            others_in_a_row = if is_letter { 0 } else { others_in_a_row + 1 };
            let source = self.position..self.position + 2 * character.len_utf16() as u64;
            self.position = source.end;
            out.add(source, |out| {
                out.extend(character.encode_utf8(&mut [0; 4]).bytes())
            });
        }
        self.others_in_a_row = Some(others_in_a_row);
    }
}

/// Finds the first `least` items in a row that all pass `is_member`, and gives the index of the first.
/// If there are none, the error is the first index at which they could start once more items follow.
///
/// It tests the last of the `least` first, and so skips most items, as Horspool's search does.
#[inline]
fn find_run<T>(items: &[T], least: usize, is_member: impl Fn(&T) -> bool) -> Result<usize, usize> {
    let mut start = 0;
    while let Some(candidate) = items.get(start..start + least) {
        match candidate.iter().rposition(|item| !is_member(item)) {
            Some(failed) => start += failed + 1,
            None => return Ok(start),
        }
    }
    Err(start)
}
