//! The value of a `content` option: its string, and Snort 3's modifiers.

use std::ops::Range;

use fwm_core::Pattern;

use super::buffers::View;
use super::string::{self, Ambiguity};
use crate::CaveatKind;
use crate::diagnostic::{Fault, fault, quoted, too_long};

/// One `content` or `uricontent`.
#[derive(Debug, Default)]
pub(crate) struct Content {
    pub bytes: Vec<u8>,
    pub caseless: bool,
    pub negated: bool,
    pub fast_pattern: bool,
    /// Whether modifiers follow it after a comma, which only Snort 3 allows.
    pub(super) has_comma: bool,
    ambiguities: Vec<Ambiguity>,
    /// Where an IDS looks for it.
    pub(super) view: View,
}

impl Content {
    pub fn pattern(&self) -> Pattern<'_> {
        Pattern::new(&self.bytes, self.caseless)
    }

    /// Why the traffic that its rule describes may not carry these bytes, if there is a reason.
    pub fn obstacle(&self) -> Option<(CaveatKind, &'static str)> {
        self.view.obstacle(&self.bytes, self.caseless)
    }

    /// The first place in it that its writer may have meant otherwise.
    pub fn ambiguity(&self, is_snort3: bool) -> Option<&Fault> {
        let mut ambiguities = self.ambiguities.iter();
        let first = ambiguities.find(|it| !(it.suits_snort3 && is_snort3));
        first.map(|ambiguity| &ambiguity.fault)
    }

    /// Reads the value that lies at `value` in `rule`.
    pub fn parse(rule: &[u8], value: Range<usize>) -> Result<Self, Fault> {
        let rule = &rule[..value.end];
        let unsigned = rule[value.start..].strip_prefix(b"!");
        let string = unsigned.unwrap_or(&rule[value.start..]).trim_ascii_start();
        let open = rule.len() - string.len();
        if !string.starts_with(b"\"") {
            return fault(open, "a content must stand between straight double quotes");
        }
        let (decoded, end) = string::decode(rule, open)?;
        let mut content = Self {
            bytes: decoded.bytes,
            ambiguities: decoded.ambiguities,
            negated: unsigned.is_some(),
            ..Self::default()
        };
        content.read_modifiers(rule, end)?;
        match content.bytes.len() {
            0 => fault(open, "the content is empty"),
            length if length > Pattern::MAX_LEN => fault(open, too_long(length)),
            _ => Ok(content),
        }
    }

    /// Reads Snort 3's `, nocase, depth 4`. Those that only place the content do not matter here.
    fn read_modifiers(&mut self, rule: &[u8], at: usize) -> Result<(), Fault> {
        let modifiers = match rule[at..].trim_ascii_start() {
            [] => return Ok(()),
            [b',', modifiers @ ..] => modifiers.to_ascii_lowercase(),
            rest => {
                return fault(
                    at,
                    format!("expected `;` after the content, not {}", quoted(rest)),
                );
            }
        };
        self.has_comma = true;
        let (mut width, mut little_endian) = (1, false);
        for modifier in modifiers.split(|&byte| byte == b',') {
            let (name, value) = super::first_word(modifier);
            match (name, value.trim_ascii()) {
                (b"nocase", b"") => self.caseless = true,
                (b"fast_pattern", b"") => self.fast_pattern = true,
                (b"width", b"8") => width = 1,
                (b"width", b"16") => width = 2,
                (b"width", b"32") => width = 4,
                (b"endian", b"big") => little_endian = false,
                (b"endian", b"little") => little_endian = true,
                (b"nocase" | b"fast_pattern" | b"width" | b"endian", _) => {
                    return fault(
                        at,
                        format!("bad modifier {}", quoted(modifier.trim_ascii())),
                    );
                }
                _ => {}
            }
        }
        self.widen(width, little_endian);
        Ok(())
    }

    /// Pads each byte with zeros to a character of `width` bytes.
    fn widen(&mut self, width: usize, little_endian: bool) {
        let place = if little_endian { 0 } else { width - 1 };
        let character = |&byte: &u8| (0..width).map(move |at| if at == place { byte } else { 0 });
        if width > 1 {
            self.bytes = self.bytes.iter().flat_map(character).collect();
        }
    }
}
