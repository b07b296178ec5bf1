//! Base64, in the standard alphabet or that for URLs. A run goes on over a line end, but not over an empty line.
//! In JSON, `\/` is a slash and `\n` a line end.
//!
//! The true start of the encoded data is not known: `token` may stand right before it. So the run's digits are
//! taken as a string of bits, which is cut into bytes in each of the four possible ways. The crates for base64
//! decode whole groups of four digits only.
//!
//! Every long word is a run, and nearly all are noise. So the runs in a window are first decoded end to end,
//! and searched in one go. Only if that finds something is each given its buffers.

use std::mem;
use std::ops::Range;

use wide::u8x16;

use super::mask::{Mask, equal, within};
use super::{Decoding, Output, Wanted};
use crate::window::{Ending, Window};

const LANES: usize = 4;

/// A run has at least this many bytes, however short the patterns are.
const SHORTEST_RUN: usize = 4;

/// A run needs no more than this many bytes, however long the patterns are.
const SURE_RUN: usize = 32;

/// A line with this many digits may be a part of longer data: programs wrap base64 at 60 to 80.
const LEAST_LINE_WIDTH: usize = 60;

/// The same for a label of a DNS name.
const LEAST_LABEL_WIDTH: usize = 24;

/// A run that is not over, and has shown nothing yet, is tried again with the next window, up to this length.
const MOST_RETRIED: usize = 2048;

/// It stands for any byte that is no digit.
const NO_DIGIT: u8 = 64;

/// The value of each digit.
static VALUES: [u8; 256] = {
    let (mut values, mut index) = ([NO_DIGIT; 256], 0);
    while index < 256 {
        let byte = index as u8;
        values[index] = match byte {
            b'A'..=b'Z' => byte - b'A',
            b'a'..=b'z' => byte - b'a' + 26,
            b'0'..=b'9' => byte - b'0' + 52,
            b'+' | b'-' => 62,
            b'/' | b'_' => 63,
            _ => NO_DIGIT,
        };
        index += 1;
    }
    values
};

fn value(byte: &u8) -> u8 {
    VALUES[usize::from(*byte)]
}

/// Whether `byte` is a digit, where it follows `before`.
fn is_digit(before: u8, byte: u8) -> bool {
    value(&byte) != NO_DIGIT && !(before == b'\\' && matches!(byte, b'n' | b'r'))
}

/// Marks the *members*: the bytes that can be in a run. In a name, dots can.
fn mark_members(mask: &mut Mask, bytes: &[u8], is_name: bool) {
    // From `+` to `9`, all are digits but `,` and `.`, which differ in one bit.
    let dot_bit = if is_name { 0 } else { b',' ^ b'.' };
    mask.fill(bytes, |bytes, _| {
        let letters = within(bytes | u8x16::splat(0x20), b'a'..=b'z');
        let signs =
            within(bytes, b'+'..=b'9') & !equal(bytes | u8x16::splat(dot_bit), b',' | dot_bit);
        letters | signs | equal(bytes, b'_') | equal(bytes, b'\\') | within(bytes, b'\n'..=b'\r')
    });
}

/// The fewest bytes in a run that could stand for a hit.
fn least_digits(wanted: &Wanted) -> usize {
    (wanted.shortest.saturating_mul(4).div_ceil(3)).clamp(SHORTEST_RUN, SURE_RUN)
}

/// Whether `bytes` have a run.
pub fn has_run(wanted: &Wanted, bytes: &[u8], mask: &mut Mask) -> bool {
    mark_members(mask, bytes, false);
    mask.keep_run_starts(least_digits(wanted), 1);
    mask.find_set(0).is_some()
}

/// The bits of one lane that do not yet make a byte.
#[derive(Clone, Copy, Default)]
struct Bits {
    bits: u16,
    /// It is negative while the lane's first bits are dropped.
    count: i8,
}

impl Bits {
    fn decode(&mut self, digits: &[u8], out: &mut Vec<u8>) {
        out.reserve(digits.len());
        for digit in digits {
            self.bits = self.bits << 6 | u16::from(value(digit));
            self.count += 6;
            if self.count >= 8 {
                self.count -= 8;
                out.push((self.bits >> self.count) as u8);
            }
        }
    }
}

/// A run that is being decoded.
struct Run {
    lanes: [Bits; LANES],
    /// Its last byte so far.
    before: u8,
    /// The digits in its last line so far, and in the line before.
    width: usize,
    earlier_width: usize,
}

impl Default for Run {
    fn default() -> Self {
        Self {
            lanes: [0, -2, -4, -6].map(|count| Bits { bits: 0, count }),
            before: 0,
            width: 0,
            earlier_width: 0,
        }
    }
}

impl Run {
    /// Decodes the next `members`, which lie at `offset`. If the run ends among them, at an empty line or at a
    /// backslash that escapes nothing in base64, it says after how many.
    fn decode(
        &mut self,
        members: &[u8],
        offset: u64,
        is_name: bool,
        out: &mut Output<'_>,
    ) -> Option<usize> {
        // The stretches of digits that are yet to be sent.
        let mut digits: Vec<Range<usize>> = Vec::new();
        for (at, &byte) in members.iter().enumerate() {
            let before = mem::replace(&mut self.before, byte);
            if before == b'\\' && !b"/nr".contains(&byte) {
                self.send(members, &digits, offset, Ending::Open, out);
                return Some(at);
            } else if is_digit(before, byte) {
                self.width += 1;
                match digits.last_mut() {
                    Some(last) if last.end == at => last.end += 1,
                    _ => digits.push(at..at + 1),
                }
            } else if matches!(byte, b'\n' | b'n' | b'.') {
                let width = mem::take(&mut self.width);
                let least = if is_name {
                    LEAST_LABEL_WIDTH
                } else {
                    LEAST_LINE_WIDTH
                };
                let is_wrapped =
                    mem::replace(&mut self.earlier_width, width) == width || width >= least;
                // After any other line the data most likely ends, and what follows must not lengthen a match.
                if !is_wrapped || width == 0 {
                    self.send(members, &mem::take(&mut digits), offset, Ending::Fin, out);
                }
                if width == 0 {
                    return Some(at + 1);
                }
            }
        }
        self.send(members, &digits, offset, Ending::Open, out);
        None
    }

    fn send(
        &mut self,
        members: &[u8],
        digits: &[Range<usize>],
        offset: u64,
        ending: Ending,
        out: &mut Output<'_>,
    ) {
        for (lane, bits) in self.lanes.iter_mut().enumerate() {
            for range in digits {
                let source = offset + range.start as u64..offset + range.end as u64;
                out.add(source, |out| bits.decode(&members[range.clone()], out));
            }
            out.send(Decoding::Base64, lane, ending);
        }
    }
}

/// The memory of a decoder, for use again.
#[derive(Default)]
pub struct Scratch {
    /// The members in what is left of the window.
    members: Mask,
    /// Those from which there are enough for a run.
    starts: Mask,
    values: Vec<u8>,
    lanes: Vec<u8>,
}

impl Scratch {
    /// Decodes the runs in `bytes`, which `members` is for, as if they were one. Gives all four lanes, end to end.
    fn decode_together(&mut self, bytes: &[u8], mut from: usize) -> &[u8] {
        const GROUP: usize = 8;
        if self.values.len() < bytes.len() + GROUP {
            self.values.resize(bytes.len() + GROUP, 0);
        }
        let (values, mut count) = (&mut self.values[..], 0);
        while let Some(start) = self.starts.find_set(from) {
            from = self.members.find_clear(start);
            let mut before = 0;
            for &byte in &bytes[start..from] {
                values[count] = value(&byte);
                count += usize::from(is_digit(before, byte));
                before = byte;
            }
        }
        values[count..count + GROUP].fill(0);
        self.lanes.clear();
        for group in values[..count.next_multiple_of(GROUP)]
            .as_chunks::<GROUP>()
            .0
        {
            let bits = group
                .iter()
                .fold(0, |bits, value| bits << 6 | u64::from(*value));
            self.lanes.extend_from_slice(&bits.to_be_bytes()[2..]);
        }
        let length = self.lanes.len();
        self.lanes.resize(LANES * length, 0);
        let (first, others) = self.lanes.split_at_mut(length);
        for (lane, shift) in others.chunks_exact_mut(length.max(1)).zip([2, 4, 6]) {
            for ((shifted, byte), next) in lane.iter_mut().zip(&*first).zip(&first[1..]) {
                *shifted = byte << shift | next >> (8 - shift);
            }
        }
        &self.lanes
    }
}

#[derive(Default)]
pub struct Base64 {
    /// The next byte to be decoded, or the first at which a run may start.
    position: u64,
    run: Option<Run>,
    is_name: bool,
}

impl Base64 {
    /// A decoder for a DNS name. Data that is smuggled in one is cut into labels, so a run goes on over a dot.
    pub fn for_name() -> Self {
        Self {
            is_name: true,
            ..Self::default()
        }
    }

    /// Decodes on, but skips the runs that are too short to stand for a hit.
    pub fn advance(
        &mut self,
        wanted: &Wanted,
        window: Window<'_>,
        is_last: bool,
        scratch: &mut Scratch,
        out: &mut Output<'_>,
    ) {
        let start = self.position.max(window.start);
        let bytes = window.from(start);
        mark_members(&mut scratch.members, bytes, self.is_name);
        scratch.starts.copy_from(&scratch.members);
        scratch.starts.keep_run_starts(least_digits(wanted), 1);
        // The members with which the window ends may be the start of a run.
        let unfinished = scratch.members.start_of_run_to(bytes.len());
        let (mut at, mut is_screened) = (0, false);
        loop {
            if let Some(run) = &mut self.run {
                let members = &bytes[at..scratch.members.find_clear(at)];
                let ended_after = run.decode(members, start + at as u64, self.is_name, out);
                at += ended_after.unwrap_or(members.len());
                if ended_after.is_some() || at < bytes.len() || is_last {
                    (0..LANES).for_each(|lane| out.send(Decoding::Base64, lane, Ending::End));
                    self.run = None;
                }
            }
            let Some(found) = scratch.starts.find_set(at) else {
                break;
            };
            if !std::mem::replace(&mut is_screened, true)
                && !out.is_worth_a_search(wanted, scratch.decode_together(bytes, found))
            {
                at = unfinished.max(at);
                if bytes.len() - at <= MOST_RETRIED {
                    break;
                }
            } else {
                let members = bytes[found..scratch.members.find_clear(found)].iter();
                at = found
                    + members
                        .take_while(|byte| byte.is_ascii_control() || **byte == b'.')
                        .count();
                self.run = (at == found).then(Run::default);
            }
        }
        self.position = start + at.max(unfinished) as u64;
    }

    pub fn needs_from(&self) -> u64 {
        self.position
    }
}
