//! One rule: its sid, its message and its contents.

use std::borrow::Cow;
use std::cmp::Reverse;

use memchr::memchr;

use super::Content;
use super::buffers::{Effect, View};
use super::options::Options;
use crate::Contents;
use crate::diagnostic::{Fault, fault, quoted};
use crate::text::to_string;

#[derive(Debug, Default)]
pub(crate) struct Rule<'a> {
    pub sid: Option<Cow<'a, str>>,
    message: &'a [u8],
    contents: Vec<Content>,
    /// Whether it has syntax that only Snort 3 allows.
    is_snort3: bool,
}

impl<'a> Rule<'a> {
    /// Reads a whole rule. Its header does not matter to content, so any is accepted.
    pub(super) fn parse(text: &'a [u8]) -> Result<Self, Fault> {
        let mut rule = Self::default();
        let open = memchr(b'(', text);
        if let Some(quote) = memchr(b'"', &text[..open.unwrap_or(text.len())]) {
            return fault(quote, "expected `(` before the rule's options");
        }
        let Some(open) = open else {
            // Snort 2 allows a header alone.
            return match memchr(b'\n', text) {
                None if memchr::memchr(b'>', text).is_some() => Ok(rule),
                _ => fault(
                    0,
                    "expected a header and options in parentheses after the action",
                ),
            };
        };
        rule.is_snort3 = !text[..open].contains(&b'>'); // Its header may lack the addresses.
        // Each effect, with the number of contents before it.
        let mut effects = Vec::new();
        let mut options = Options::new(text, open);
        while let Some(option) = options.next()? {
            let is = |keyword: &str| option.keyword.eq_ignore_ascii_case(keyword.as_bytes());
            let value = &text[option.value.clone()];
            if is("content") || is("uricontent") {
                let content = Content::parse(text, option.value)?;
                rule.is_snort3 |= content.has_comma;
                rule.contents.push(content);
                if is("uricontent") {
                    effects.push((rule.contents.len(), Effect::Modifier(View::uri())));
                }
            } else if is("service") {
                rule.is_snort3 = true;
            } else if is("msg") {
                rule.message = unquoted(value);
            } else if is("sid") {
                let sid = unquoted(value);
                if sid.is_empty() || !sid.iter().all(u8::is_ascii_digit) {
                    let cause = format!("the sid {} is not a number", quoted(value));
                    return fault(option.value.start, cause);
                }
                rule.sid = Some(to_string(sid));
            } else if let Some(effect) = Effect::of(option.keyword, !value.is_empty()) {
                // Elsewhere a modifier follows its content, and takes no value.
                rule.is_snort3 |= matches!(effect, Effect::Modifier(_))
                    && (rule.contents.is_empty() || !value.is_empty());
                effects.push((rule.contents.len(), effect));
            } else if let Some(last) = rule.contents.last_mut() {
                last.caseless |= is("nocase");
                last.fast_pattern |= is("fast_pattern");
            }
        }
        rule.assign_views(effects);
        Ok(rule)
    }

    /// Says where each content is looked for. This waits for the end of the rule, since the same
    /// keyword acts forwards in Snort 3 and backwards elsewhere.
    fn assign_views(&mut self, effects: Vec<(usize, Effect)>) {
        let (mut sticky, mut assigned) = (View::default(), 0);
        for (count, effect) in effects {
            for content in &mut self.contents[assigned..count] {
                content.view = sticky;
            }
            assigned = count;
            match (effect, self.contents[..count].last_mut()) {
                (Effect::Modifier(view), Some(last)) if !self.is_snort3 => last.view = view,
                (Effect::Modifier(view) | Effect::Sticky(view), _) => sticky = view,
                (Effect::Transform(change), _) => change(&mut sticky),
            }
        }
        for content in &mut self.contents[assigned..] {
            content.view = sticky;
        }
    }

    /// The first place in its contents that its writer may have meant otherwise.
    pub fn ambiguity(&self) -> Option<&Fault> {
        (self.contents.iter()).find_map(|content| content.ambiguity(self.is_snort3))
    }

    /// The message, without its escapes.
    pub fn message(&self) -> Cow<'a, str> {
        message(self.message)
    }

    /// The contents to search for. A negated one is never among them.
    pub fn into_contents(self, choice: Contents) -> Vec<Content> {
        let mut contents = self.contents;
        contents.retain(|content| !content.negated);
        if choice == Contents::Fast {
            let rank = |&index: &usize| match &contents[index] {
                content if content.fast_pattern => Reverse(usize::MAX),
                content => Reverse(content.bytes.len()),
            };
            if let Some(best) = (0..contents.len()).min_by_key(rank) {
                contents.swap(0, best);
                contents.truncate(1);
            }
        }
        contents
    }
}

/// The text of a `msg`, without its escapes.
pub(crate) fn message(written: &[u8]) -> Cow<'_, str> {
    let message = to_string(written);
    if !message.contains('\\') {
        return message;
    }
    let mut characters = message.chars().peekable();
    let mut plain = String::with_capacity(message.len());
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|&next| character == '\\' && "\";:\\|".contains(next));
        plain.push(escaped.unwrap_or(character));
    }
    Cow::Owned(plain)
}

fn unquoted(value: &[u8]) -> &[u8] {
    match value {
        [b'"', inner @ .., b'"'] => inner,
        _ => value,
    }
}
