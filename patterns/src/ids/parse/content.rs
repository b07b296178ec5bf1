//! `content`, and the modifiers that place it.

use fwm_rules::Buffer;
use fwm_rules::payload::{Content, Operand, Test};

use super::{Keyword, Parser, Taken};
use crate::ids::value::{Stop, Value};
use crate::snort;

impl<'a> Parser<'a> {
    pub(super) fn content_option(&mut self, name: &str, keyword: Keyword<'a>) -> Taken {
        match name {
            "content" => self.content(keyword, None)?,
            "uricontent" => self.content(keyword, Some(Buffer::HttpUri))?,
            "pcre" => self.pcre(keyword)?,
            _ => return self.modify(name, keyword),
        }
        Ok(Some(()))
    }

    fn content(&mut self, keyword: Keyword<'a>, buffer: Option<Buffer>) -> Result<(), Stop> {
        let value = keyword.value;
        let read = snort::Content::parse(self.text, value.range())?;
        if self.rule.note.is_none() {
            self.rule.note = read.ambiguity(self.is_snort3).cloned();
        }
        let mut content = Content::default();
        (content.bytes, content.is_negated) = (read.bytes, read.negated);
        self.blocks
            .add(Test::Content(content), buffer, keyword.range());
        // Snort 3 has the modifiers after the string, with commas between them.
        let end = memchr::memrchr(b'"', value.text).map_or(0, |quote| quote + 1);
        for (name, value) in value.after(end).parts().skip(1).map(Value::first_word) {
            let is_read = name.is("width") || name.is("endian");
            if !is_read
                && self
                    .modify(&name.lower(), Keyword { name, value })?
                    .is_none()
            {
                return name.refuse("is not a modifier of `content`");
            }
        }
        Ok(())
    }

    fn modify(&mut self, name: &str, keyword: Keyword<'a>) -> Taken {
        match name {
            "offset" | "depth" | "distance" | "within" => self.place(name, keyword)?,
            // Any content of a rule will do as its fast pattern, and any part of that.
            "fast_pattern" => {
                if !keyword.value.is_empty() && !keyword.value.is("only") {
                    keyword
                        .value
                        .parts()
                        .try_for_each(|part| part.number::<u16>().map(drop))?;
                }
                self.blocks.last_content(keyword)?.is_fast = true;
            }
            "fast_pattern_offset" | "fast_pattern_length" => _ = keyword.value.number::<u16>()?,
            "nocase" | "startswith" | "endswith" | "rawbytes" => {
                keyword.no_value()?;
                let content = self.blocks.last_content(keyword)?;
                content.is_caseless |= name == "nocase";
                content.ends_buffer |= name == "endswith";
                if name == "startswith" {
                    let length = Operand::Constant(content.bytes.len() as i64);
                    content.absolute.get_or_insert_default().length = Some(length);
                }
            }
            _ => return Ok(None),
        }
        Ok(Some(()))
    }

    fn place(&mut self, name: &str, keyword: Keyword<'a>) -> Result<(), Stop> {
        let operand = self.c_operand::<i32>(keyword.value.unquoted())?;
        let content = self.blocks.last_content(keyword)?;
        let window = match name {
            "offset" | "depth" => content.absolute.get_or_insert_default(),
            _ => content.relative.get_or_insert_default(),
        };
        match (name, operand) {
            ("offset" | "distance", _) if window.start == Operand::default() => {
                window.start = operand
            }
            _ if matches!(name, "offset" | "distance") || window.length.is_some() => {
                return keyword.name.refuse("is given twice for one content");
            }
            (_, Operand::Constant(length)) if length < content.bytes.len() as i64 => {
                return keyword.value.refuse("bytes cannot hold the content");
            }
            _ => window.length = Some(operand),
        }
        Ok(())
    }
}
