//! The head of a response.

use data_url::mime::Mime;

use super::body::Body;
use super::fields::{self, Field, items, values};

/// The head of a response.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Response<'a> {
    /// The status code.
    pub status: u16,
    /// The URL, if its request was given before it, and can be told from the others.
    pub url: Option<&'a str>,
    /// The bytes in its body, if the head says.
    pub length: Option<u64>,
    /// The text of its head.
    pub text: &'a [u8],
    /// The text of its request's head, if the URL is known.
    pub request: Option<&'a [u8]>,
    pub(super) headers: Vec<Field<'a>>,
}

/// What a `Content-Type` says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ContentType {
    /// Such as `text/html`, in lower case.
    pub media_type: String,
    /// The charset's name.
    pub charset: Option<String>,
}

/// What follows `HTTP/`, if `text` begins with that in any case, after up to four bytes of junk.
pub(super) fn after_name(text: &[u8]) -> Option<&[u8]> {
    let at = text
        .windows(5)
        .take(5)
        .position(|it| it.eq_ignore_ascii_case(b"HTTP/"))?;
    Some(&text[at + 5..])
}

impl<'a> Response<'a> {
    /// Reads a whole head, if it is a response's, and gives the body that it announces. Browsers take
    /// none of HTTP/1.0 as chunked, and so neither does this, unless it `always_chunks`.
    pub(super) fn parse(text: &'a [u8], always_chunks: bool) -> Option<(Self, Option<Body>)> {
        let mut lines = after_name(text)?.split(|byte| b"\r\n".contains(byte));
        let mut words = lines
            .next()?
            .split(u8::is_ascii_whitespace)
            .filter(|it| !it.is_empty());
        let (version, code) = (
            words.next().unwrap_or_default(),
            words.next().unwrap_or_default(),
        );
        let digits = code.iter().take_while(|it| it.is_ascii_digit()).count();
        let response = Self {
            status: fields::number(&code[..digits]).unwrap_or(200),
            url: None,
            length: None,
            text,
            request: None,
            headers: fields::parse(text),
        };
        let body = fields::body(
            &response.headers,
            always_chunks || version != b"1.0",
            Some(Body::UntilClose),
        );
        Some((response, body))
    }

    /// The value of each header field called `name`, in any case.
    pub fn values<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'a [u8]> + 's {
        values(&self.headers, name)
    }

    /// The type of its body, as the Fetch standard extracts it: the last that is well formed.
    pub fn content_type(&self) -> Option<ContentType> {
        let parse = |item| String::from_utf8_lossy(item).parse::<Mime>().ok();
        let all = items(&self.headers, "content-type").filter_map(parse);
        all.filter(|mime| mime.type_ != "*")
            .fold(None, |earlier: Option<ContentType>, mime| {
                let media_type = format!("{}/{}", mime.type_, mime.subtype);
                let inherited = earlier
                    .filter(|it| it.media_type == media_type)
                    .and_then(|it| it.charset);
                let charset = mime
                    .get_parameter("charset")
                    .map(str::to_owned)
                    .or(inherited);
                Some(ContentType {
                    media_type,
                    charset,
                })
            })
    }
}
