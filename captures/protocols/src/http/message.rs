//! The parts of a message that rules search, raw and normalised as Suricata has them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;

use memchr::{memchr, memmem};

use super::uri;

/// A request or a response.
#[derive(Debug)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its head and its body, end to end.
    pub bytes: &'a [u8],
    /// Its head.
    pub head: Head<'a>,
    /// Its body: unchunked, decompressed, and of up to [`BODY_BYTES`](crate::BODY_BYTES).
    pub body: &'a [u8],
    /// Whether it is a request.
    pub is_request: bool,
    /// Whether it has been given before, and `body` is now stray bytes that came after its end. A
    /// receiver that counts the length otherwise may take those for more of the body.
    pub is_sequel: bool,
    answers: Option<Head<'a>>,
}

impl<'a> Message<'a> {
    pub(super) fn new(
        bytes: &'a [u8],
        head_length: usize,
        is_request: bool,
        answers: Option<&'a [u8]>,
    ) -> Self {
        let (head, body) = bytes.split_at(head_length);
        Self {
            bytes,
            head: Head::new(head),
            body,
            is_request,
            is_sequel: false,
            answers: answers.map(Head::new),
        }
    }

    /// Its own head if it is a request, or else that of the request which it answers.
    pub fn request(&self) -> Option<&Head<'a>> {
        if self.is_request {
            Some(&self.head)
        } else {
            self.answers.as_ref()
        }
    }

    /// The files in its body: those that a form uploads, or else the body itself.
    pub fn files(&self) -> Vec<&'a [u8]> {
        if self.body.is_empty() {
            return Vec::new();
        }
        let boundary = || {
            let kind = self
                .head
                .value(b"content-type")
                .filter(|_| self.is_request)?;
            let at = memmem::find(&kind.to_ascii_lowercase(), b"boundary=")?;
            let mut words = kind[at + 9..].split(|byte| b"\";, ".contains(byte));
            Some([b"--", words.find(|word| !word.is_empty())?].concat())
        };
        let Some(boundary) = boundary() else {
            return vec![self.body];
        };
        let starts: Vec<usize> = memmem::find_iter(self.body, &boundary)
            .chain([self.body.len()])
            .collect();
        let file = |ends: &[usize]| {
            let part = &self.body[ends[0]..ends[1]];
            let (head, data) = part.split_at(memmem::find(part, b"\r\n\r\n")? + 4);
            memmem::find(&head.to_ascii_lowercase(), b"filename")?;
            Some(data.strip_suffix(b"\r\n").unwrap_or(data))
        };
        starts.windows(2).filter_map(file).collect()
    }
}

/// The fields of one name. It holds places in the head's text, since with slices in its cell a
/// [`Head`] could not be lent for less than its whole lifetime.
#[derive(Debug)]
struct Merged {
    name: Range<usize>,
    value: Range<usize>,
    /// What stands in for `value` if that is folded, or is not the only one.
    rewritten: Option<Vec<u8>>,
}

/// The first line and the header fields of a message. Nothing is parsed until it is asked for.
#[derive(Debug)]
pub struct Head<'a> {
    text: &'a [u8],
    merged: OnceCell<Vec<Merged>>,
    /// The lengths of the first line's second word, and of all that follows the spaces after that.
    word_lengths: OnceCell<[usize; 2]>,
}

fn is_space(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || *byte == 0x0B
}

/// The first word of `text`, and what follows the spaces after it.
fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (word, rest) = text.split_at(text.iter().position(is_space).unwrap_or(text.len()));
    (
        word,
        &rest[rest.iter().take_while(|it| is_space(it)).count()..],
    )
}

/// A value without the line ends by which it was folded.
fn unfolded(value: &[u8]) -> impl Iterator<Item = u8> {
    let lines = value.split(|byte| *byte == b'\n');
    lines
        .flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line))
        .copied()
}

/// The name and the value of each field of a head, and whether that is folded. Unlike a browser, this
/// ends a line only at LF, and takes one with no colon as a value with no name, so that nothing is out
/// of a rule's sight.
fn split_fields(text: &[u8]) -> impl Iterator<Item = (&[u8], &[u8], bool)> {
    let mut ends = memchr::memchr_iter(b'\n', text).chain([text.len()]);
    let (mut start, mut is_folded) = (ends.next().unwrap_or(0), false);
    ends.filter_map(move |end| {
        // A line that begins with a space goes on with the one before.
        if let Some(b' ' | b'\t') = text.get(end + 1) {
            is_folded = true;
            return None;
        }
        let line = text[mem::replace(&mut start, end)..end].trim_ascii();
        let (name, value) = match line.iter().position(|byte| *byte == b':') {
            Some(colon) => (line[..colon].trim_ascii_end(), &line[colon + 1..]),
            None => (&line[..0], line),
        };
        Some((name, value.trim_ascii(), mem::take(&mut is_folded))).filter(|_| !line.is_empty())
    })
}

/// The fields of a head, with those of one name made one, and commas between their values.
fn merge(text: &[u8]) -> Vec<Merged> {
    /// The first names are looked for in the list, which for so few is faster than a table.
    const FEW: usize = 32;
    let place = |part: &[u8]| {
        let start = part.as_ptr().addr() - text.as_ptr().addr();
        start..start + part.len()
    };
    let (mut merged, mut later_names) = (Vec::<Merged>::with_capacity(16), BTreeMap::new());
    for (name, value, is_folded) in split_fields(text) {
        let is_same = |it: &Merged| {
            it.name.len() == name.len() && text[it.name.clone()].eq_ignore_ascii_case(name)
        };
        let position = match merged.iter().take(FEW).position(is_same) {
            Some(position) => position,
            None if merged.len() < FEW => merged.len(),
            None => *later_names
                .entry(name.to_ascii_lowercase())
                .or_insert(merged.len()),
        };
        match merged.get_mut(position) {
            None => merged.push(Merged {
                name: place(name),
                value: place(value),
                rewritten: (is_folded && value.contains(&b'\n')).then(|| unfolded(value).collect()),
            }),
            Some(_) if name.eq_ignore_ascii_case(b"content-length") => {}
            Some(earlier) => {
                let joined = earlier
                    .rewritten
                    .get_or_insert_with(|| text[earlier.value.clone()].into());
                joined.extend(b", ".iter().copied().chain(unfolded(value)));
            }
        }
    }
    merged
}

impl<'a> Head<'a> {
    /// The head with this text.
    pub fn new(text: &'a [u8]) -> Self {
        Self {
            text,
            merged: OnceCell::new(),
            word_lengths: OnceCell::new(),
        }
    }

    /// Each field's name as it first came, and its value. Those of one name are one.
    fn fields(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.merged
            .get_or_init(|| merge(self.text))
            .iter()
            .map(|field| {
                let value = field
                    .rewritten
                    .as_deref()
                    .unwrap_or(&self.text[field.value.clone()]);
                (&self.text[field.name.clone()], value)
            })
    }

    /// The request line or the status line, without its end.
    pub fn line(&self) -> &'a [u8] {
        let line = &self.text[..memchr(b'\n', self.text).unwrap_or(self.text.len())];
        line.strip_suffix(b"\r").unwrap_or(line)
    }

    /// A request's method, or a response's version.
    pub fn method(&self) -> &'a [u8] {
        let end = self.text.iter().position(is_space);
        &self.text[..end.unwrap_or(self.text.len())]
    }

    /// A request's target, which ends at the first space, and what follows as its version.
    fn target_and_version(&self) -> (&'a [u8], &'a [u8]) {
        let rest = first_word(self.line()).1;
        let [target, version] = *self.word_lengths.get_or_init(|| {
            let (target, version) = first_word(rest);
            [target.len(), version.len()]
        });
        (&rest[..target], &rest[rest.len() - version..])
    }

    /// A request's target, as it was sent.
    pub fn target(&self) -> &'a [u8] {
        self.target_and_version().0
    }

    /// A request's version.
    pub fn version(&self) -> &'a [u8] {
        self.target_and_version().1
    }

    /// A response's status code, and its reason phrase.
    pub fn status(&self) -> (&'a [u8], &'a [u8]) {
        self.target_and_version()
    }

    /// A request's path and query, with escapes decoded and dot segments removed.
    pub fn uri(&self) -> Cow<'a, [u8]> {
        match self.method() {
            b"CONNECT" => Cow::Borrowed(&[]),
            _ => uri::normalised(self.target()),
        }
    }

    /// The host that a request names in its target, or else its whole `Host` field.
    pub fn raw_host(&self) -> Option<&[u8]> {
        let authority = match self.method() {
            b"CONNECT" => Some(self.target()),
            _ => uri::split(self.target()).0,
        };
        authority
            .map(uri::without_user)
            .map(uri::host)
            .or_else(|| self.value(b"host"))
    }

    /// That host in lower case, with no port.
    pub fn host(&self) -> Option<Vec<u8>> {
        Some(uri::host(self.raw_host()?).to_ascii_lowercase())
    }

    /// The value of the fields called `name`, in any case.
    pub fn value(&self, name: &[u8]) -> Option<&[u8]> {
        let found = self.fields().find(|it| it.0.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value)
    }

    /// All that follows the first line, as it was sent.
    pub fn raw_fields(&self) -> &'a [u8] {
        memchr(b'\n', self.text).map_or(&[], |at| &self.text[at + 1..])
    }

    /// All of it, with CRLF after each line, and each field in the form `Name: value`.
    pub fn normalised(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.text.len());
        text.extend_from_slice(self.line());
        text.extend_from_slice(b"\r\n");
        self.write_fields(None, &mut text);
        text.extend_from_slice(b"\r\n");
        text
    }

    /// Adds a line of the form `Name: value` to `text` for each field but the one called `except`.
    pub fn write_fields(&self, except: Option<&[u8]>, text: &mut Vec<u8>) {
        text.reserve(self.text.len().saturating_sub(text.len()));
        for (name, value) in self.fields() {
            if !except.is_some_and(|it| it.eq_ignore_ascii_case(name)) {
                text.extend_from_slice(name);
                text.extend_from_slice(b": ");
                text.extend_from_slice(value);
                text.extend_from_slice(b"\r\n");
            }
        }
    }

    /// The names of the fields, with a line end before each, and two after the last.
    pub fn names(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(256);
        for (name, _) in self.fields() {
            text.extend_from_slice(b"\r\n");
            text.extend_from_slice(name);
        }
        text.extend_from_slice(b"\r\n\r\n");
        text
    }
}
