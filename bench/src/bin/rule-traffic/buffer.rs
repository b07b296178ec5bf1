//! Buffers that a rule's payload options hold for, or just fail to. It is a best effort.

use std::collections::BTreeMap;

use fastrand::Rng;
use fwm::fwm_rules::payload::{
    Comparison, Content, Notation, Number, Operand, Origin, Test, Window,
};
use fwm::fwm_rules::{Buffer, Rule, Transform, View};
use fwm_patterns::ids::Regex;

use crate::regex;

/// No buffer grows beyond this, whatever a rule asks for.
const LONGEST: usize = 12_000;

pub type Buffers = BTreeMap<Buffer, Vec<u8>>;

/// The bytes of a buffer that have been decided.
struct Draft<'a> {
    bytes: Vec<Option<u8>>,
    cursor: usize,
    /// The least offset for a content that can lie anywhere.
    first_free: usize,
    rng: &'a mut Rng,
}

pub fn for_rule(
    rule: &Rule<'_, '_>,
    views: &[View<&[u8]>],
    regexes: &[Regex],
    is_near_miss: bool,
    rng: &mut Rng,
) -> Buffers {
    let count = rule.blocks().flat_map(|block| block.tests).count();
    let mut spoilt = (is_near_miss && count > 0).then(|| rng.usize(..count));
    let mut buffers = Buffers::new();
    for block in rule.blocks() {
        let view = &views[block.view.0 as usize];
        let is_uri = matches!(view.buffer, Buffer::HttpUri | Buffer::HttpRawUri);
        let mut draft = Draft {
            bytes: Vec::new(),
            cursor: 0,
            first_free: is_uri.into(),
            rng,
        };
        for test in block.tests {
            draft.add(&test, regexes, spoilt == Some(0));
            spoilt = spoilt.and_then(|it| it.checked_sub(1));
        }
        if let (true, Some(first @ None)) = (is_uri, draft.bytes.first_mut()) {
            *first = Some(b'/');
        }
        let mut bytes: Vec<u8> = draft
            .bytes
            .iter()
            .map(|it| it.unwrap_or_else(|| draft.rng.lowercase() as u8))
            .collect();
        if view.transforms.contains(&Some(Transform::DotPrefix)) && bytes.first() == Some(&b'.') {
            bytes.remove(0);
        }
        buffers.entry(view.buffer).or_default().extend(bytes);
    }
    buffers
}

/// A variable is taken as 0, which is what the numbers that set one are written as.
fn constant(operand: Operand) -> i64 {
    if let Operand::Constant(number) = operand {
        number
    } else {
        0
    }
}

impl Draft<'_> {
    fn grow_to(&mut self, length: usize) {
        self.bytes
            .resize(self.bytes.len().max(length.min(LONGEST)), None);
    }

    fn put(&mut self, at: usize, bytes: &[u8]) -> usize {
        self.grow_to(at + bytes.len());
        let places = self.bytes.iter_mut().skip(at);
        places
            .zip(bytes)
            .for_each(|(place, byte)| *place = Some(*byte));
        at + bytes.len()
    }

    /// Makes `test` hold, or if it is to be spoilt, just fail.
    fn add(&mut self, test: &Test<&[u8]>, regexes: &[Regex], is_spoilt: bool) {
        let base = if test.is_relative() { self.cursor } else { 0 };
        let slack = usize::from(is_spoilt);
        match *test {
            Test::Content(content) if !content.is_negated || is_spoilt => {
                self.content(&content, is_spoilt && !content.is_negated)
            }
            Test::Regex {
                id,
                is_relative,
                is_negated,
            } if is_negated == is_spoilt || is_spoilt => {
                let expression = &regexes[id as usize];
                let mut text = regex::sample(expression.pattern(), self.rng).unwrap_or_default();
                text.truncate(text.len().saturating_sub(slack));
                let at = if is_relative || expression.is_anchored() {
                    base
                } else {
                    self.bytes.len().max(self.first_free)
                };
                self.cursor = self.put(at, &text);
            }
            Test::Compare {
                number,
                operator,
                value,
                is_negated,
            } => {
                let value = constant(value) as u64;
                let fitting = match (operator, is_negated != is_spoilt) {
                    (Comparison::Less, false) => value.wrapping_sub(1),
                    (Comparison::Greater, false) | (Comparison::Equal, true) => {
                        value.wrapping_add(1)
                    }
                    (Comparison::And, true) => 0,
                    _ => value,
                };
                self.number(&number, base, fitting);
            }
            Test::Jump {
                number,
                from,
                post_offset,
            } => {
                let after = self.number(&number, base, slack as u64);
                let start = if from == Origin::Number { after } else { 0 };
                self.cursor = start.saturating_add_signed(constant(post_offset) as isize);
            }
            Test::Extract { number, .. } => self.cursor = self.number(&number, base, 0),
            Test::HasBytes {
                count,
                more,
                is_negated,
                ..
            } if !is_negated || is_spoilt => {
                let length = base + constant(count) as usize + usize::from(more);
                self.grow_to(length.saturating_sub(usize::from(is_spoilt && !is_negated)));
            }
            Test::Size { bounds, .. } => {
                let length = if bounds.is_negated && bounds.least == 0 {
                    bounds.most.saturating_add(1)
                } else {
                    bounds.least
                };
                if !bounds.is_negated || bounds.least == 0 {
                    self.grow_to(length as usize + slack);
                }
            }
            _ => {}
        }
    }

    fn content(&mut self, content: &Content<&[u8]>, is_spoilt: bool) {
        let (base, window) = match (content.relative, content.absolute) {
            (Some(window), _) => (self.cursor, window),
            (None, window) => (0, window.unwrap_or(Window::default())),
        };
        let mut bytes = content.bytes.to_vec();
        let first = base.saturating_add_signed(constant(window.start) as isize);
        let last = window
            .length
            .map(|it| first + (constant(it) as usize).saturating_sub(bytes.len()));
        let is_free = |at: &usize| {
            let mut pairs = self.bytes.iter().skip(*at).zip(&bytes);
            pairs.all(|(decided, byte)| decided.is_none_or(|it| it == *byte))
        };
        let lowest = if last.is_none() && bytes[0] != b'/' {
            first.max(self.first_free)
        } else {
            first
        };
        let mut at = (lowest..=last.unwrap_or(LONGEST))
            .find(is_free)
            .unwrap_or(first);
        if at >= self.bytes.len() && at > 0 && self.rng.u8(..4) == 0 {
            at = last.unwrap_or(at + 3).min(at + 40);
        }
        let index = self.rng.usize(..bytes.len());
        match (is_spoilt, self.rng.u8(..4), last) {
            (true, 0 | 1, Some(last)) => at = last + 1,
            (true, 0, None) if content.ends_buffer => bytes.push(b'x'),
            (true, 2, _) if bytes[index].is_ascii_alphabetic() => bytes[index] ^= 0x20,
            (true, ..) => bytes[index] = if bytes[index] == b'z' { b'y' } else { b'z' },
            (false, 0, _) if content.is_caseless => bytes.make_ascii_uppercase(),
            _ => {}
        }
        let end = self.put(at, &bytes);
        self.cursor = if content.is_negated { self.cursor } else { end };
    }

    /// Writes `value` where `number` reads it, and returns the offset after it.
    fn number(&mut self, number: &Number, base: usize, value: u64) -> usize {
        let width = constant(number.width) as usize;
        let value = value.unbounded_shl(number.mask.map_or(0, u32::trailing_zeros));
        let bytes = match number.notation {
            Notation::Text(16) => format!("{value:0width$x}").into(),
            Notation::Text(_) => format!("{value:0width$}").into(),
            Notation::LittleEndian => value.to_le_bytes()[..width].to_vec(),
            Notation::BigEndian => value.to_be_bytes()[8 - width..].to_vec(),
        };
        self.put(
            base.saturating_add_signed(constant(number.offset) as isize),
            &bytes,
        )
    }
}
