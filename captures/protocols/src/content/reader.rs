//! Follows the two streams of a connection through HTTP, WebSocket or DNS.

use super::heads::{
    may_end_in_head, may_hold_head, request_within, through_empty_line, through_head,
};
use super::names::{DNS_PORTS, dns_names};
use super::payload::Payload;
use super::websocket::Frames;
use super::{Kind, Sink};
use crate::http::{self, Decompressor, Head};
use crate::{Protocol, dns};

/// What one stream is read as.
#[derive(Default)]
enum State {
    /// HTTP between bodies, or anything that is not known. HTTP may begin in it at any time.
    #[default]
    Heads,
    /// In the body of an HTTP message, which is `None` if it is not wanted.
    Body(Option<Payload>),
    /// A client that has asked for WebSocket, and whose next byte shows if it has got it.
    Upgrading,
    WebSocket(Box<Frames>),
    Dns(dns::Framer),
}

#[derive(Default)]
struct Stream {
    state: State,
    /// The offset of the next byte, once there has been one.
    next: Option<u64>,
    /// Where the current message starts, or else the next.
    message_start: u64,
    /// Whether the current HTTP message switches to WebSocket.
    upgrades: bool,
    /// Whether the last bytes were no HTTP, and did not end in what could begin a message.
    is_outside_http: bool,
}

/// Reads both streams of one TCP connection. They are numbered 0 and 1, and either may be the client's.
pub struct Reader {
    http: http::Connection,
    streams: [Stream; 2],
    ports: (u16, u16),
    wants_plain_bodies: bool,
}

impl Reader {
    /// A reader for a connection between these ports. A body that is neither chunked nor compressed is on the
    /// wire as it stands, so it is given only if the caller `wants_plain_bodies`.
    pub fn new(ports: (u16, u16), wants_plain_bodies: bool) -> Self {
        Self {
            http: http::Connection::lenient(),
            streams: Default::default(),
            ports,
            wants_plain_bodies,
        }
    }

    /// Notes that `side` goes on at `offset`, which is past a gap unless it is where the last bytes ended.
    pub fn skip_to(&mut self, side: usize, offset: u64, sink: Sink<'_>) {
        let stream = &mut self.streams[side];
        let missing = offset.saturating_sub(stream.next.unwrap_or(offset));
        match &mut stream.state {
            _ if missing == 0 => return,
            State::WebSocket(frames) => {
                if !frames.skip(missing, sink) {
                    stream.state = State::Heads;
                }
            }
            // The next message most likely starts with the next segment.
            State::Dns(framer) => {
                (*framer, stream.message_start) = (dns::Framer::default(), offset)
            }
            _ => (self.http).skip(side, missing, &mut |event| {
                stream.take(event, (&[], offset), true, sink)
            }),
        }
        stream.next = Some(offset);
    }

    /// Reads the `bytes` at `offset` in one stream. `time` is as for [`http::Connection::feed`].
    pub fn feed(
        &mut self,
        side: usize,
        mut offset: u64,
        time: u64,
        mut bytes: &[u8],
        sink: Sink<'_>,
    ) {
        self.skip_to(side, offset, sink);
        let stream = &mut self.streams[side];
        if stream.next.replace(offset + bytes.len() as u64).is_none() {
            stream.message_start = offset;
            let protocol = Protocol::of_stream(bytes, self.ports).map(|it| it.0);
            let is_on_port = [self.ports.0, self.ports.1].contains(&DNS_PORTS[0]);
            if protocol == Some(Protocol::Dns) || (protocol.is_none() && is_on_port) {
                stream.state = State::Dns(dns::Framer::default());
            }
        }
        while !bytes.is_empty() {
            let count = self.advance(side, offset, time, bytes, sink);
            (bytes, offset) = (&bytes[count..], offset + count as u64);
        }
    }

    /// Reads some of `bytes`, and says how many. If none, the stream's state has changed.
    fn advance(
        &mut self,
        side: usize,
        offset: u64,
        time: u64,
        bytes: &[u8],
        sink: Sink<'_>,
    ) -> usize {
        let stream = &mut self.streams[side];
        let count = match &mut stream.state {
            State::Upgrading => {
                // A client's frame is masked, so its second byte is no letter of a method.
                let is_request = bytes.iter().take(2).all(u8::is_ascii_alphabetic);
                stream.state = if is_request {
                    State::Heads
                } else {
                    State::websocket()
                };
                return 0;
            }
            State::WebSocket(frames) => {
                return frames.feed(offset, bytes, sink).unwrap_or_else(|count| {
                    stream.state = State::Heads;
                    count
                });
            }
            State::Dns(framer) => {
                framer.feed(bytes, |message| {
                    dns_names(message, stream.message_start + 2, sink);
                    stream.message_start += 2 + message.len() as u64;
                });
                return bytes.len();
            }
            State::Heads if stream.is_outside_http && !may_hold_head(bytes) => return bytes.len(),
            State::Body(_) => through_head(bytes),
            // What follows a head may be WebSocket, which HTTP's reader must not get.
            State::Heads => through_empty_line(bytes),
        };
        stream.is_outside_http = false;
        let (fed, wants_plain) = ((&bytes[..count], offset), self.wants_plain_bodies);
        let mut overlooked = None;
        (self.http).feed(side, time, fed.0, &mut |event| {
            if let http::Event::CutHead(text) = event {
                overlooked = request_within(text).map(Vec::from);
            }
            stream.take(event, fed, wants_plain, sink);
        });
        // It is read now, unless the reader has gone on beyond it.
        if let Some(head) =
            overlooked.filter(|head| fed.0.ends_with(&head[head.len().saturating_sub(count)..]))
        {
            let fed = (
                &head[..],
                (offset + count as u64).saturating_sub(head.len() as u64),
            );
            (self.http).feed(side, time, &head, &mut |event| {
                stream.take(event, fed, wants_plain, sink)
            });
        }
        // The request for WebSocket may not have been captured.
        if matches!(stream.state, State::WebSocket(_))
            && let other @ State::Heads = &mut self.streams[1 - side].state
        {
            *other = State::Upgrading;
        }
        count
    }

    /// Where a message of `side` starts that is given only once it is whole, if it is in one.
    pub fn held_message(&self, side: usize) -> Option<u64> {
        let stream = &self.streams[side];
        matches!(stream.state, State::Dns(_)).then_some(stream.message_start)
    }

    /// How many compressed messages lack their end so far.
    pub fn unfinished(&self) -> usize {
        let is_unfinished = |stream: &&Stream| match &stream.state {
            State::Body(Some(payload)) => payload.is_unfinished(),
            State::WebSocket(frames) => frames.is_unfinished(),
            _ => false,
        };
        self.streams.iter().filter(is_unfinished).count()
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        let of_stream = |stream: &Stream| match &stream.state {
            State::Body(Some(payload)) => payload.memory(),
            State::WebSocket(frames) => size_of::<Frames>() + frames.memory(),
            State::Dns(framer) => framer.memory(),
            _ => 0,
        };
        self.http.memory() + self.streams.iter().map(of_stream).sum::<usize>()
    }
}

impl State {
    fn websocket() -> Self {
        Self::WebSocket(Box::default())
    }
}

impl Stream {
    /// Acts on an event that came of the `fed` bytes, which lie at `offset`.
    fn take(
        &mut self,
        event: http::Event<'_>,
        (fed, offset): (&[u8], u64),
        wants_plain: bool,
        sink: Sink<'_>,
    ) {
        use http::Event::{
            Body, End, Hole, Request, RequestBody, RequestEnd, RequestHole, Response, Skipped,
            Stray,
        };
        let mut begin = |kind: Kind, text: &[u8], may_upgrade: bool| {
            let head = Head::new(text);
            let has = |name: &[u8], word: &[u8]| {
                let value = head.value(name).unwrap_or_default();
                value
                    .windows(word.len())
                    .any(|it| it.eq_ignore_ascii_case(word))
            };
            self.upgrades = may_upgrade && has(b"upgrade", b"websocket");
            // A head that came after others in the same piece is somewhere in that piece.
            let head_end = offset
                + if fed.ends_with(text) {
                    fed.len() as u64
                } else {
                    0
                };
            self.message_start =
                (self.message_start).max(head_end.saturating_sub(text.len() as u64));
            let layers = Decompressor::layers_after(text);
            let is_plain =
                layers.as_ref().is_ok_and(Vec::is_empty) && !has(b"transfer-encoding", b"chunked");
            State::Body(
                (wants_plain || !is_plain).then(|| Payload::new(kind, self.message_start, layers)),
            )
        };
        self.is_outside_http = match event {
            Stray(bytes) => {
                bytes.as_ptr_range().end == fed.as_ptr_range().end && !may_end_in_head(fed)
            }
            Skipped(_) => self.is_outside_http,
            _ => false,
        };
        match (event, &mut self.state) {
            (Request(text), _) => self.state = begin(Kind::RequestBody, text, true),
            (Response(it), _) => self.state = begin(Kind::ResponseBody, it.text, it.status == 101),
            (RequestBody(data) | Body(data), State::Body(Some(payload))) => {
                let start = offset + (data.as_ptr().addr() - fed.as_ptr().addr()) as u64;
                payload.feed(data, start..start + data.len() as u64, sink);
            }
            (RequestHole(count) | Hole(count), State::Body(Some(payload))) => {
                payload.skip(count, sink)
            }
            (RequestEnd | End { .. }, state) => {
                if let State::Body(Some(payload)) = state {
                    payload.end_body(sink);
                }
                self.state = match (self.upgrades, event) {
                    (false, _) => State::Heads,
                    (true, RequestEnd) => State::Upgrading,
                    (true, _) => State::websocket(),
                };
            }
            _ => {}
        }
    }
}
