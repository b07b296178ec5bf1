//! The requests of a connection, kept until their responses come.

use std::collections::VecDeque;

use super::body::Body;
use super::{Head, fields};
use crate::recognise::begins_with_method;

/// The most requests that wait at once.
const MOST_PIPELINED: usize = 1024;

#[derive(Debug)]
pub(super) struct Request {
    pub head: Box<[u8]>,
    pub url: String,
}

/// The method and the target, if `text` begins with the line of a request beyond doubt.
pub(crate) fn first_line(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let line = text[..memchr::memchr(b'\n', text)?].trim_ascii_end();
    let (method, rest) = line.split_at(memchr::memchr(b' ', line)?);
    let target = rest.split_last()?.1.strip_suffix(b" HTTP/1.")?;
    Some((method, target.trim_ascii()))
}

impl Request {
    /// Reads a whole head, if it is a request's, and gives the body that it announces. To be `loose` is
    /// to take one with no version.
    pub fn parse(text: &[u8], loose: bool) -> Option<(Self, Option<Body>)> {
        let bare_target = || (loose && begins_with_method(text)).then(|| Head::new(text).target());
        let target = first_line(text)
            .map(|(_, target)| target)
            .or_else(bare_target)?;
        let fields = fields::parse(text);
        let url = match fields::values(&fields, "host").next() {
            Some(host) if target.starts_with(b"/") => [b"http://", host, target].concat(),
            _ => target.to_owned(),
        };
        let (url, body) = (
            String::from_utf8(url)
                .unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into()),
            fields::body(&fields, true, None),
        );
        Some((
            Self {
                head: text.into(),
                url,
            },
            body,
        ))
    }

    pub fn method(&self) -> &[u8] {
        Head::new(&self.head).method()
    }

    fn memory(&self) -> usize {
        self.head.len() + self.url.capacity()
    }
}

/// Pairs responses with requests: in their order, or once a message may have been lost, by time.
#[derive(Debug, Default)]
pub(super) struct Requests {
    /// Each with the time at which it came.
    waiting: VecDeque<(u64, Request)>,
    /// The heap that they use.
    memory: usize,
    pub has_lost_count: bool,
    last_response: u64,
    /// Whether the client has been seen to ask again before it had an answer.
    pipelines: bool,
}

impl Requests {
    pub fn push(&mut self, time: u64, request: Request) {
        if self.waiting.len() == MOST_PIPELINED {
            self.pop();
            self.has_lost_count = true;
        }
        self.pipelines |= self.waiting.back().is_some_and(|(at, _)| *at == time);
        self.memory += request.memory();
        self.waiting.push_back((time, request));
    }

    fn pop(&mut self) -> Option<(u64, Request)> {
        (self.waiting.pop_front()).inspect(|(_, request)| self.memory -= request.memory())
    }

    /// The request that a response at `time` answers, if that can be told.
    pub fn answered_at(&mut self, time: u64) -> Option<Request> {
        let previous = std::mem::replace(&mut self.last_response, time);
        self.has_lost_count |= self.waiting.is_empty();
        if !self.has_lost_count {
            self.pipelines |= self.waiting.get(1).is_some_and(|(at, _)| *at < time);
            return self.pop().map(|(_, request)| request);
        }
        // Nearly every client waits for one response before it asks again.
        let earlier = self.waiting.iter().take_while(|(at, _)| *at < time).count();
        let (at, latest) = (0..earlier).fold(None, |_, _| self.pop())?;
        (at > previous && !self.pipelines).then_some(latest)
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        self.waiting.capacity() * size_of::<(u64, Request)>() + self.memory
    }
}
