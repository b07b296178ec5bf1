//! The messages of an HTTP/1 connection. A [`Connection`] gives them piece by piece, as they arrive,
//! and [`Transactions`] gathers each [`Message`] with its decompressed body.
//!
//! Messages are framed as RFC 9112, section 6.3, says. Where a stream is not HTTP, or its place is
//! lost, reading goes on at the next status line, or the next piece that begins with a request.

mod body;
mod coding;
mod fields;
mod gathered;
mod head;
mod message;
mod request;
mod response;
mod resync;
mod transactions;
mod uri;

use std::mem;

use self::body::{Body, Progress};
pub use self::coding::{CodingError, Decompressor};
use self::head::{Gathered, HeadReader};
pub use self::message::{Head, Message};
pub(crate) use self::request::first_line as request_line;
use self::request::{Request, Requests};
pub use self::response::{ContentType, Response};
use self::resync::Search;
pub use self::transactions::Transactions;
pub use self::uri::percent_decoded;
use crate::recognise::begins_with_method;

/// Something in a connection.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The head of a final response. An `End` follows, after any body.
    Response(&'a Response<'a>),
    /// The next bytes of its body: unchunked, but still compressed.
    Body(&'a [u8]),
    /// So many bytes of its body were not captured.
    Hole(u64),
    /// The response is over.
    End {
        /// Whether its end was seen.
        is_complete: bool,
    },
    /// The text of a request's head. A `RequestEnd` follows, after any body.
    Request(&'a [u8]),
    /// The next bytes of its body: unchunked, but still compressed.
    RequestBody(&'a [u8]),
    /// So many bytes of its body were not captured.
    RequestHole(u64),
    /// The request is over, or no more of it can be read.
    RequestEnd,
    /// The start of a head that is too long, or whose end was not captured. It is skipped too.
    CutHead(&'a [u8]),
    /// Bytes that are part of no message. Only a [lenient](Connection::lenient) connection gives them.
    /// They count as skipped too.
    Stray(&'a [u8]),
    /// So many bytes, of either stream, are part of no message that could be read.
    Skipped(usize),
}

/// Where one stream is.
#[derive(Debug)]
enum State {
    Head(HeadReader),
    RequestBody(Body),
    ResponseBody(Body),
    Lost(Search),
}

impl Default for State {
    fn default() -> Self {
        Self::Head(HeadReader::default())
    }
}

/// Both streams of one TCP connection. They are numbered 0 and 1, and either may be the client's.
#[derive(Debug, Default)]
pub struct Connection {
    streams: [State; 2],
    requests: Requests,
    is_lenient: bool,
    /// The stream that is being read, and the server's.
    current: usize,
    server: Option<usize>,
}

impl Connection {
    /// A connection that is read as an IDS must, for whatever any client or server might accept. It
    /// unchunks HTTP/1.0 too, gives stray bytes, and looks for a request in each line of those.
    pub fn lenient() -> Self {
        Self {
            is_lenient: true,
            ..Self::default()
        }
    }

    /// Reads the next bytes of `stream`. They came at `time`, which is any number from 1 that rises
    /// with the capture, such as their frame's.
    pub fn feed(
        &mut self,
        stream: usize,
        time: u64,
        mut bytes: &[u8],
        sink: &mut impl FnMut(Event<'_>),
    ) {
        let mut state = mem::take(&mut self.streams[stream]);
        self.current = stream;
        if let State::Lost(search) = state
            && request::first_line(bytes).is_some()
        {
            sink(Event::Skipped(search.held()));
            state = State::default();
        }
        while !bytes.is_empty() {
            state = self.advance(state, time, &mut bytes, sink);
        }
        self.streams[stream] = state;
    }

    /// Takes some of `bytes`, or moves to a state that will.
    fn advance(
        &mut self,
        state: State,
        time: u64,
        bytes: &mut &[u8],
        sink: &mut impl FnMut(Event<'_>),
    ) -> State {
        match state {
            // A reader would take the first bytes of a request that follows a short line of junk.
            State::Head(reader)
                if self.is_loose() && reader.0.is_empty() && head::is_junk(bytes) =>
            {
                self.lose(&[], sink)
            }
            State::Head(mut reader) => match reader.read(bytes, self.is_loose()) {
                None => State::Head(reader),
                Some(Gathered::Head(text)) => self.begin(&text, time, sink),
                Some(Gathered::Other(text)) => self.abandon(&text, sink),
            },
            State::RequestBody(mut body) => {
                let progress = body.read(bytes, |data| sink(Event::RequestBody(data)));
                self.after(progress, State::RequestBody(body), Event::RequestEnd, sink)
            }
            State::ResponseBody(mut body) => {
                let progress = body.read(bytes, |data| sink(Event::Body(data)));
                let is_complete = matches!(progress, Progress::Done);
                self.after(
                    progress,
                    State::ResponseBody(body),
                    Event::End { is_complete },
                    sink,
                )
            }
            State::Lost(mut search) => {
                let (junk, held) = (&bytes[..self.before_request(bytes)], search.held());
                let mut rest = junk;
                let found = search.find(&mut rest);
                let taken = bytes
                    .split_off(..junk.len() - rest.len())
                    .unwrap_or_default();
                self.stray(taken, sink);
                if found.is_none() && !bytes.is_empty() {
                    sink(Event::Skipped(held + taken.len()));
                    return State::default();
                }
                sink(Event::Skipped(held + taken.len() - search.held()));
                found.map_or(State::Lost(search), |start| State::Head(HeadReader(start)))
            }
        }
    }

    /// Whether anything like a request is taken for one, in the stream that is being read.
    fn is_loose(&self) -> bool {
        self.is_lenient && self.server != Some(self.current)
    }

    /// How many of `bytes` come before a line that may begin a request.
    fn before_request(&self, bytes: &[u8]) -> usize {
        if !self.is_loose() {
            return bytes.len();
        }
        let mut starts = [0]
            .into_iter()
            .chain(memchr::memchr_iter(b'\n', bytes).map(|at| at + 1));
        starts
            .find(|at| begins_with_method(&bytes[*at..]))
            .unwrap_or(bytes.len())
    }

    fn stray(&self, bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        if self.is_lenient && !bytes.is_empty() {
            sink(Event::Stray(bytes));
        }
    }

    /// The state after some of a `body`. If that is over, `sink` gets its `end`.
    fn after(
        &mut self,
        progress: Progress,
        body: State,
        end: Event<'_>,
        sink: &mut impl FnMut(Event<'_>),
    ) -> State {
        if let Progress::More = progress {
            return body;
        }
        sink(end);
        match progress {
            Progress::Malformed => self.lose(&[], sink),
            _ => State::default(),
        }
    }

    /// Gives up on `text`, which was to be a head.
    fn abandon(&mut self, text: &[u8], sink: &mut impl FnMut(Event<'_>)) -> State {
        self.give_up(text, sink);
        self.lose(text, sink)
    }

    /// Gives `sink` some `text` that has not become a whole head.
    fn give_up(&self, text: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        match head::is_message(text, self.is_loose()) {
            Some(true) => sink(Event::CutHead(text)),
            _ => self.stray(text, sink),
        }
    }

    /// Acts on the `text` of a head.
    fn begin(&mut self, text: &[u8], time: u64, sink: &mut impl FnMut(Event<'_>)) -> State {
        let Some((mut response, body)) = Response::parse(text, self.is_lenient) else {
            let Some((request, body)) = Request::parse(text, self.is_loose()) else {
                return self.abandon(text, sink);
            };
            self.requests.push(time, request);
            self.server.get_or_insert(1 - self.current);
            sink(Event::Request(text));
            if body.is_none() {
                sink(Event::RequestEnd);
            }
            return body.map_or_else(State::default, State::RequestBody);
        };
        self.server = Some(self.current);
        if matches!(response.status, 100 | 102..200) {
            return State::default();
        }
        let request = self.requests.answered_at(time);
        let asked = |method: &str| {
            request
                .as_ref()
                .is_some_and(|it| it.method() == method.as_bytes())
        };
        let opens_tunnel =
            response.status == 101 || (asked("CONNECT") && response.status / 100 == 2);
        let body = body
            .filter(|_| !opens_tunnel && !asked("HEAD") && !matches!(response.status, 204 | 304));
        response.url = request.as_ref().map(|request| request.url.as_str());
        response.request = request.as_ref().map(|request| &request.head[..]);
        response.length = body.as_ref().map_or(Some(0), Body::length);
        sink(Event::Response(&response));
        body.map_or_else(|| end(true, sink), State::ResponseBody)
    }

    /// Gives up on a stream until a response begins, which it may at the end of the `skipped` bytes.
    fn lose(&mut self, skipped: &[u8], sink: &mut impl FnMut(Event<'_>)) -> State {
        self.requests.has_lost_count = true;
        let mut search = Search::default();
        search.find(&mut &skipped[skipped.len().saturating_sub(Search::LONGEST)..]);
        sink(Event::Skipped(skipped.len() - search.held()));
        State::Lost(search)
    }

    /// Notes that the next `count` bytes of `stream` were not captured.
    pub fn skip(&mut self, stream: usize, count: u64, sink: &mut impl FnMut(Event<'_>)) {
        self.current = stream;
        self.streams[stream] = match mem::take(&mut self.streams[stream]) {
            State::Head(reader) => {
                self.give_up(&reader.0, sink);
                sink(Event::Skipped(reader.0.len()));
                self.lose(&[], sink)
            }
            State::RequestBody(mut body) => {
                let progress = body.skip(count);
                if let Progress::More = progress {
                    sink(Event::RequestHole(count));
                }
                self.after(progress, State::RequestBody(body), Event::RequestEnd, sink)
            }
            State::ResponseBody(mut body) => {
                let progress = body.skip(count);
                if let Progress::More = progress {
                    sink(Event::Hole(count));
                }
                self.after(
                    progress,
                    State::ResponseBody(body),
                    Event::End { is_complete: false },
                    sink,
                )
            }
            State::Lost(search) => {
                sink(Event::Skipped(search.held()));
                self.lose(&[], sink)
            }
        };
    }

    /// Ends `stream`, which `is_whole` if it was captured up to its FIN.
    pub fn close(&mut self, stream: usize, is_whole: bool, sink: &mut impl FnMut(Event<'_>)) {
        self.current = stream;
        match mem::replace(&mut self.streams[stream], State::Lost(Search::default())) {
            State::Head(reader) => {
                self.give_up(&reader.0, sink);
                sink(Event::Skipped(reader.0.len()));
            }
            State::ResponseBody(body) => {
                drop(end(is_whole && matches!(body, Body::UntilClose), sink))
            }
            State::Lost(search) => sink(Event::Skipped(search.held())),
            State::RequestBody(_) => sink(Event::RequestEnd),
        }
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        let head = |state: &State| match state {
            State::Head(reader) => reader.0.capacity(),
            _ => 0,
        };
        self.streams.iter().map(head).sum::<usize>() + self.requests.memory()
    }
}

fn end(is_complete: bool, sink: &mut impl FnMut(Event<'_>)) -> State {
    sink(Event::End { is_complete });
    State::default()
}
