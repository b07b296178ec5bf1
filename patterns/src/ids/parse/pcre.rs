//! `pcre`: its expression, and the flags after it.

use fwm_rules::Buffer;
use fwm_rules::payload::Test;

use super::{Keyword, Parser};
use crate::ids::regex::{Form, Source};
use crate::ids::value::{Stop, Value};

/// The buffer that a flag selects.
fn buffer_of(flag: u8) -> Option<Buffer> {
    Some(match flag {
        b'C' | b'K' => Buffer::HttpCookie,
        b'D' => Buffer::HttpRawHeader,
        b'H' => Buffer::HttpHeader,
        b'I' => Buffer::HttpRawUri,
        b'M' => Buffer::HttpMethod,
        b'P' => Buffer::HttpRequestBody,
        b'Q' => Buffer::HttpResponseBody,
        b'S' => Buffer::HttpStatusCode,
        b'U' => Buffer::HttpUri,
        b'V' => Buffer::HttpUserAgent,
        b'W' => Buffer::HttpHost,
        b'Y' => Buffer::HttpStatusMessage,
        b'Z' => Buffer::HttpRawHost,
        _ => return None,
    })
}

/// An expression as text, in which each byte beyond ASCII is an escape.
fn escaped(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        if byte.is_ascii() {
            text.push(byte.into());
        } else {
            let is_escaped = text.bytes().rev().take_while(|it| *it == b'\\').count() % 2 == 1;
            text += &format!("{}x{byte:02X}", if is_escaped { "" } else { "\\" });
        }
    }
    text
}

/// Takes off the names for what is captured, which Suricata allows after the flags, for its logs.
fn without_captures(value: Value<'_>) -> Value<'_> {
    let starts = ["flow:", "pkt:"]
        .into_iter()
        .flat_map(|kind| memchr::memmem::find_iter(value.text, kind));
    let before_list = |start: usize| {
        let before = value.text[..start].trim_ascii_end();
        let before = before.strip_suffix(b",").unwrap_or(before).trim_ascii_end();
        let flags = before
            .iter()
            .rev()
            .take_while(|it| it.is_ascii_alphabetic())
            .count();
        let expression = &before[..before.len() - flags];
        let is_closed =
            expression.len() > 1 && expression.ends_with(b"/") && !expression.ends_with(b"\\/");
        (is_closed && before.len() < start).then_some(before.len())
    };
    value.slice(
        0..starts
            .filter_map(before_list)
            .min()
            .unwrap_or(value.text.len()),
    )
}

impl Parser<'_> {
    pub(super) fn pcre(&mut self, keyword: Keyword<'_>) -> Result<(), Stop> {
        let (is_negated, value) = keyword.value.negation();
        // Snort allows the `!` inside the quotes, and `m` with a delimiter of the writer's choice.
        let (is_negated_inside, value) = value.unquoted().negation();
        let value = without_captures(value);
        let open = usize::from(value.text.starts_with(b"m"));
        let delimiter = value.text.get(open).filter(|it| open == 1 || **it == b'/');
        let close = delimiter.and_then(|it| memchr::memrchr(*it, value.text));
        let Some(close) = close.filter(|close| *close > open) else {
            return value.expected("an expression between slashes");
        };
        let mut source = Source {
            pattern: escaped(&value.text[open + 1..close]),
            ..Source::default()
        };
        let flags = value.after(close + 1);
        let has = |flag: u8| flags.text.contains(&flag);
        let is_flag = |flag: &u8| b"ismxAEGRBO".contains(flag) || buffer_of(*flag).is_some();
        if let Some(at) = flags.text.iter().position(|flag| !is_flag(flag)) {
            return flags.slice(at..at + 1).refuse("is not a flag of `pcre`");
        }
        (source.is_caseless, source.dot_matches_all) = (has(b'i'), has(b's'));
        (source.is_multi_line, source.is_extended) = (has(b'm'), has(b'x'));
        if has(b'E') && !has(b'm') {
            let dollars: Vec<_> = source.operators().filter(|it| it.1 == b'$').collect();
            for (at, ..) in dollars.into_iter().rev() {
                source.pattern.replace_range(at..=at, "\\z");
            }
        }
        if has(b'A') {
            source.pattern = format!("\\A{}", source.grouped());
        }
        if has(b'G') {
            source.pattern.insert_str(0, "(?U)");
        }
        if !self.shared.regexes.0.contains_key(&source)
            && let Err(cause) = source.compile(Form::Plain, false)
        {
            return value.fail(format!("the `pcre` is not valid: {cause}"));
        }
        self.rule.info.is_anchored |= !has(b'R') && source.is_anchored();
        let test = Test::Regex {
            id: self.shared.regexes.number(source),
            is_relative: has(b'R'),
            is_negated: is_negated != is_negated_inside,
        };
        let buffer = flags.text.iter().find_map(|flag| buffer_of(*flag));
        self.blocks.add(test, buffer, keyword.range());
        Ok(())
    }
}
