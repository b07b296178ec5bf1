//! Gathers whole messages, and decompresses their bodies as they arrive.

use std::mem;

use super::gathered::Gathered;
use super::{Connection, Event as Part, Message};
use crate::{Event, Limit, Message as AnyMessage};

/// What is gathered of one side.
#[derive(Default)]
struct Side {
    /// The message whose body is arriving, or after its end, its sequel.
    message: Option<Gathered>,
    has_spoken: bool,
    has_skipped: bool,
}

/// The messages of one connection. Each is given twice: its head, and then all of it. Stray
/// bytes after a message are given as its [sequel](Message::is_sequel).
pub struct Transactions {
    connection: Connection,
    gatherer: Gatherer,
}

struct Gatherer {
    sides: [Side; 2],
    /// Whether the bodies of requests, and those of responses, are kept.
    keeps_bodies: [bool; 2],
    has_requests: bool,
    has_tunnel: bool,
    /// Whether the server has agreed to another protocol, such as WebSocket.
    has_switched: bool,
}

impl Transactions {
    /// Starts a connection. `keeps_bodies` is for requests, and for responses.
    pub fn new(keeps_bodies: [bool; 2]) -> Self {
        Self {
            connection: Connection::lenient(),
            gatherer: Gatherer {
                sides: Default::default(),
                keeps_bodies,
                has_requests: false,
                has_tunnel: false,
                has_switched: false,
            },
        }
    }

    /// As [`Connection::feed`].
    pub fn feed(&mut self, side: usize, time: u64, bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        (self.connection).feed(side, time, bytes, &mut |part| {
            self.gatherer.take(side, part, sink)
        });
    }

    /// As [`Connection::skip`].
    pub fn skip(&mut self, side: usize, count: u64, sink: &mut impl FnMut(Event<'_>)) {
        (self.connection).skip(side, count, &mut |part| {
            self.gatherer.take(side, part, sink)
        });
        // What follows a gap is not known to belong to the last head.
        self.gatherer.drop_sequel(side, sink);
    }

    /// As [`Connection::close`].
    pub fn close(&mut self, side: usize, is_whole: bool, sink: &mut impl FnMut(Event<'_>)) {
        (self.connection).close(side, is_whole, &mut |part| {
            self.gatherer.take(side, part, sink)
        });
        self.gatherer.drop_sequel(side, sink);
    }

    /// Whether the client has asked for a tunnel, in which another protocol may follow.
    pub fn has_tunnel(&self) -> bool {
        self.gatherer.has_tunnel
    }

    /// About how much it holds on the heap.
    pub fn memory(&self) -> usize {
        let of_side = |side: &Side| side.message.as_ref().map_or(0, Gathered::memory);
        self.connection.memory() + self.gatherer.sides.iter().map(of_side).sum::<usize>()
    }
}

impl Gatherer {
    fn take(&mut self, side: usize, part: Part<'_>, sink: &mut impl FnMut(Event<'_>)) {
        let message = self.sides[side].message.as_mut();
        let on_limit = |limit: Limit| sink(Event::Limit(limit));
        let goes_on = match part {
            Part::Request(head) => return self.begin(side, head, true, None, sink),
            Part::Response(response) => {
                if response.request.is_none() && self.has_requests {
                    sink(Event::Limit(Limit::Unpaired));
                }
                self.has_tunnel &= response.status < 300;
                self.has_switched |= response.status == 101;
                self.begin(side, response.text, false, response.request, sink);
                if let (Some(message), Some(length)) =
                    (&mut self.sides[side].message, response.length)
                {
                    message.expect(length);
                }
                true
            }
            Part::CutHead(head) => {
                sink(Event::Limit(Limit::CutHead));
                self.begin(
                    side,
                    head,
                    super::response::after_name(head).is_none(),
                    None,
                    sink,
                );
                false
            }
            Part::Body(data) | Part::RequestBody(data) => {
                message.is_none_or(|it| it.add(data, on_limit))
            }
            Part::Hole(count) | Part::RequestHole(count) => {
                message.is_none_or(|it| it.add_hole(count, on_limit))
            }
            Part::Stray(_) if self.has_tunnel || self.has_switched => true,
            Part::Stray(data) => return self.add_stray(side, data, sink),
            Part::End { .. } | Part::RequestEnd => {
                let ended = self.end(side, sink);
                return self.sides[side].message = ended.map(Gathered::into_sequel);
            }
            Part::Skipped(count) => {
                let is_expected = count == 0 || self.has_tunnel || self.has_switched;
                if !is_expected && !mem::replace(&mut self.sides[side].has_skipped, true) {
                    sink(Event::Limit(Limit::Malformed));
                }
                true
            }
        };
        if !goes_on {
            self.end(side, sink);
        }
    }

    fn add_stray(&mut self, side: usize, data: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        // An answer with no status line is all body, as in HTTP/0.9.
        let is_first = !mem::replace(&mut self.sides[side].has_spoken, true);
        if is_first && self.has_requests && self.keeps_bodies[1] {
            self.sides[side].message = Some(Gathered::new(&[], false, None).into_sequel());
        }
        let on_limit = |limit: Limit| sink(Event::Limit(limit));
        if self.sides[side]
            .message
            .as_mut()
            .is_some_and(|it| !it.add(data, on_limit))
        {
            self.end(side, sink);
        }
    }

    fn begin(
        &mut self,
        side: usize,
        head: &[u8],
        is_request: bool,
        request: Option<&[u8]>,
        sink: &mut impl FnMut(Event<'_>),
    ) {
        self.end(side, sink);
        self.has_requests |= is_request;
        self.has_tunnel |= head.starts_with(b"CONNECT ");
        let message = Message::new(head, head.len(), is_request, request);
        sink(Event::Message(side, &AnyMessage::HttpHead(message)));
        let is_kept = self.keeps_bodies[usize::from(!is_request)];
        self.sides[side].message = is_kept.then(|| Gathered::new(head, is_request, request));
        self.sides[side].has_spoken = true;
    }

    /// Gives `sink` the message of `side`, unless that is an empty sequel, and returns it.
    fn end(&mut self, side: usize, sink: &mut impl FnMut(Event<'_>)) -> Option<Gathered> {
        let gathered = self.sides[side].message.take()?;
        if !gathered.is_sequel || gathered.has_body() {
            sink(Event::Message(side, &AnyMessage::Http(gathered.message())));
        }
        Some(gathered)
    }

    fn drop_sequel(&mut self, side: usize, sink: &mut impl FnMut(Event<'_>)) {
        self.sides[side].has_spoken = true;
        if self.sides[side]
            .message
            .as_ref()
            .is_some_and(|it| it.is_sequel)
        {
            self.end(side, sink);
        }
    }
}
