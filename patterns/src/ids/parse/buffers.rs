//! Which buffer each payload option searches: sticky buffers, content modifiers and transforms.

use std::ops::Range;

use fwm_rules::build::DraftBlock;
use fwm_rules::payload::{Content, Test};
use fwm_rules::{Buffer, Transform, View};

use super::{Keyword, Parser, Taken};
use crate::ids::value::{Stop, lacks};

/// The buffer of a keyword that follows its content in Snort 2 and Suricata, and is sticky in Snort 3.
pub(super) fn modifier(name: &[u8]) -> Option<Buffer> {
    let (prefix, rest) = name.split_at_checked(5)?;
    prefix.eq_ignore_ascii_case(b"http_").then_some(())?;
    Some(match &rest.to_ascii_lowercase()[..] {
        b"client_body" => Buffer::HttpRequestBody,
        b"cookie" | b"raw_cookie" => Buffer::HttpCookie,
        b"header" => Buffer::HttpHeader,
        b"host" => Buffer::HttpHost,
        b"method" => Buffer::HttpMethod,
        b"raw_header" => Buffer::HttpRawHeader,
        b"raw_host" => Buffer::HttpRawHost,
        b"raw_uri" => Buffer::HttpRawUri,
        b"server_body" => Buffer::HttpResponseBody,
        b"stat_code" => Buffer::HttpStatusCode,
        b"stat_msg" => Buffer::HttpStatusMessage,
        b"uri" => Buffer::HttpUri,
        b"user_agent" => Buffer::HttpUserAgent,
        _ => return None,
    })
}

/// The buffer of a keyword that is always sticky. An older spelling has `_` for the first dot.
fn sticky(name: &str) -> Option<Buffer> {
    let is_spelling = |buffer: &&Buffer| {
        let mut pairs = buffer.name().bytes().zip(name.bytes());
        buffer.name().len() == name.len() && pairs.all(|(a, b)| a == b || (a, b) == (b'.', b'_'))
    };
    match name {
        "pkt_data" | "raw_data" => Some(Buffer::Payload),
        "http_raw_request" => Some(Buffer::HttpRequestLine),
        "http_raw_status" => Some(Buffer::HttpResponseLine),
        "http_version" => Some(Buffer::HttpProtocol),
        _ => Buffer::NAMED.iter().find(is_spelling).copied(),
    }
}

fn transform(name: &str) -> Option<Transform> {
    Some(match name {
        "dotprefix" => Transform::DotPrefix,
        "to_lowercase" => Transform::ToLowercase,
        "to_uppercase" => Transform::ToUppercase,
        "header_lowercase" => Transform::HeaderLowercase,
        "strip_whitespace" => Transform::StripWhitespace,
        "compress_whitespace" => Transform::CompressWhitespace,
        "url_decode" => Transform::UrlDecode,
        _ => return None,
    })
}

/// A payload option, and where it belongs.
pub(super) struct Entry {
    block: usize,
    pub test: Test<Vec<u8>>,
    /// Where it stands in the rule, with its modifiers.
    pub source: Range<usize>,
}

/// The payload options so far. Those of one view make one block, and share a cursor.
#[derive(Default)]
pub(super) struct Blocks {
    /// The view of each block, and whether later options may join it.
    views: Vec<(View<Vec<u8>>, bool)>,
    pub entries: Vec<Entry>,
    /// The view that a sticky buffer has selected.
    sticky: Option<View<Vec<u8>>>,
    /// After `base64_data`, the block that has the `base64_decode`.
    decoded: Option<usize>,
}

impl Blocks {
    fn block_of(&mut self, view: View<Vec<u8>>) -> usize {
        let open = self.views.iter().position(|it| it.1 && it.0 == view);
        open.unwrap_or_else(|| {
            self.views.push((view, true));
            self.views.len() - 1
        })
    }

    /// Adds an option to `buffer`, or else to the buffer that is selected. With none selected, a
    /// relative option that is no string search follows the option before it.
    pub fn add(&mut self, test: Test<Vec<u8>>, buffer: Option<Buffer>, source: Range<usize>) {
        let follows = test.is_relative() && !matches!(test, Test::Content(_) | Test::Regex { .. });
        let last = self
            .entries
            .iter()
            .rfind(|it| !matches!(it.test, Test::Size { .. }));
        let block = match (buffer, self.decoded, self.sticky.clone(), last) {
            (Some(buffer), ..) => self.block_of(buffer.into()),
            (_, Some(block), ..) => block,
            (_, _, Some(view), _) => self.block_of(view),
            (.., Some(last)) if follows => last.block,
            _ => self.block_of(Buffer::Payload.into()),
        };
        if matches!(test, Test::Base64 { .. }) {
            self.views[block].1 = false;
        }
        self.entries.push(Entry {
            block,
            test,
            source,
        });
    }

    /// Whether the last option is a negated content, in the buffer that is still selected.
    pub fn follows_negated_content(&self) -> bool {
        self.entries.last().is_some_and(|last| {
            let is_selected = self
                .sticky
                .as_ref()
                .is_none_or(|it| *it == self.views[last.block].0);
            is_selected && matches!(&last.test, Test::Content(content) if content.is_negated)
        })
    }

    /// The entry of the last content, which `keyword` modifies.
    fn last_entry(&mut self, keyword: Keyword<'_>) -> Result<&mut Entry, Stop> {
        let last = self
            .entries
            .iter_mut()
            .rfind(|it| matches!(it.test, Test::Content(_)));
        let last = last.map_or_else(|| keyword.name.refuse("must follow a `content`"), Ok)?;
        last.source.end = last.source.end.max(keyword.range().end);
        Ok(last)
    }

    /// The last content, which `keyword` modifies.
    pub fn last_content(&mut self, keyword: Keyword<'_>) -> Result<&mut Content<Vec<u8>>, Stop> {
        match &mut self.last_entry(keyword)?.test {
            Test::Content(content) => Ok(content),
            _ => unreachable!("the entry was chosen for its content"),
        }
    }

    /// The blocks, and where each of their options stands in the rule.
    pub fn finish(self) -> (Vec<DraftBlock>, Vec<Range<usize>>) {
        let (mut order, mut entries) = (Vec::new(), self.entries);
        for entry in &entries {
            if !order.contains(&entry.block) {
                order.push(entry.block);
            }
        }
        let mut sources = Vec::with_capacity(entries.len());
        let blocks = order.into_iter().map(|block| {
            let own = entries.extract_if(.., |entry| entry.block == block);
            let tests = own
                .inspect(|entry| sources.push(entry.source.clone()))
                .map(|entry| entry.test);
            (self.views[block].0.clone(), tests.collect())
        });
        (blocks.collect(), sources)
    }
}

impl<'a> Parser<'a> {
    /// Refuses a sticky buffer of Suricata's that no option has used. It was most likely taken for a modifier,
    /// as in `content:"a"; http.uri;`. Only names with a dot are held to this, since Snort accepts its own.
    pub(super) fn leave_buffer(&mut self) -> Result<(), Stop> {
        match self.selected.take() {
            Some((name, before))
                if before == self.blocks.entries.len()
                    && name.text.contains(&b'.')
                    && self.rule.lacks.is_none() =>
            {
                name.refuse("has no option after it: a sticky buffer comes before its `content`")
            }
            _ => Ok(()),
        }
    }

    pub(super) fn buffer_option(&mut self, name: &str, keyword: Keyword<'a>) -> Taken {
        let blocks = &mut self.blocks;
        if let Some(buffer) = modifier(name.as_bytes()).filter(|_| !self.is_snort3) {
            blocks.last_entry(keyword)?.block = blocks.block_of(buffer.into());
        } else if let Some(buffer) = modifier(name.as_bytes()).or_else(|| sticky(name)) {
            self.leave_buffer()?;
            self.selected = Some((keyword.name, self.blocks.entries.len()));
            self.select(name, buffer, keyword)?;
        } else if let Some(transform) = transform(name) {
            keyword.no_value()?;
            let view = blocks.sticky.get_or_insert_with(|| Buffer::Payload.into());
            match view.transforms.iter_mut().find(|it| it.is_none()) {
                Some(free) if blocks.decoded.is_none() => *free = Some(transform),
                _ => return lacks(format!("{name} after base64_data or four transforms")),
            }
        } else if name == "base64_data" {
            let decode = blocks
                .entries
                .iter()
                .rfind(|it| matches!(it.test, Test::Base64 { .. }));
            let decode =
                decode.map_or_else(|| keyword.name.refuse("must follow a `base64_decode`"), Ok)?;
            let is_after_it = |it: &&Entry| it.source.start > decode.source.start;
            let view_of = |it: &Entry| &blocks.views[it.block].0;
            if blocks
                .entries
                .iter()
                .filter(is_after_it)
                .any(|it| it.block != decode.block && view_of(it) == view_of(decode))
            {
                return lacks("options between base64_decode and base64_data");
            }
            blocks.decoded = Some(decode.block);
        } else {
            return Ok(None);
        }
        Ok(Some(()))
    }

    /// Makes `buffer` the one that the options after `keyword` search.
    fn select(&mut self, name: &str, buffer: Buffer, keyword: Keyword<'_>) -> Result<(), Stop> {
        // Where Snort 3 has decoded no file, `file_data` is the payload.
        let is_undecoded = buffer == Buffer::FileData && self.excludes_http;
        let mut view = View::<Vec<u8>>::from(if is_undecoded {
            Buffer::Payload
        } else {
            buffer
        });
        let (argument, field) = keyword.value.first_word();
        if buffer == Buffer::HttpHeader && argument.is("field") && !field.text.contains(&b',') {
            (view.buffer, view.field) = (Buffer::HttpField, field.unquoted().lower().into());
        } else if !argument.is_empty() && (self.is_snort3 || name == "file_data") {
            return lacks(format!("{name} with an argument"));
        } else {
            keyword.no_value()?;
        }
        let blocks = &mut self.blocks;
        if self.is_snort3 {
            // Selecting a buffer again puts its cursor back to the start.
            blocks
                .views
                .iter_mut()
                .filter(|it| it.0 == view)
                .for_each(|it| it.1 = false);
        }
        let is_default = buffer == Buffer::Payload && !self.is_snort3;
        (blocks.sticky, blocks.decoded) = ((!is_default).then_some(view), None);
        Ok(())
    }
}
