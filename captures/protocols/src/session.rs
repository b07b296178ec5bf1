//! One flow: recognises its protocol, and hands its bytes to that protocol's reader.

use std::mem;

use crate::recognise::{is_client_hello, is_start_of_client_hello, may_yet_tell};
use crate::{Event, Message, Protocol, dns, http, ssh, tls};

/// Which messages the caller has a use for. Other protocols are only recognised, not parsed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Wants {
    /// The heads of HTTP messages.
    pub http: bool,
    /// The bodies of requests, and those of responses.
    pub bodies: [bool; 2],
    /// DNS messages.
    pub dns: bool,
}

/// Everything.
impl Default for Wants {
    fn default() -> Self {
        Self {
            http: true,
            bodies: [true; 2],
            dns: true,
        }
    }
}

#[derive(Default)]
enum Reader {
    #[default]
    None,
    /// The first bytes of each side, while the protocol is not known. `None` once they tell nothing.
    Openings([Option<Vec<u8>>; 2]),
    Http(Box<http::Transactions>),
    Dns(Box<[dns::Framer; 2]>),
    Tls(Box<tls::Reader>),
    Ssh(Box<[ssh::Reader; 2]>),
}

/// Both sides of one flow. They are numbered 0 and 1, and either may be the client.
pub struct Session {
    wants: Wants,
    ports: (u16, u16),
    protocol: Option<Protocol>,
    reader: Reader,
    /// The few bytes of each side that may begin a ClientHello, until more show whether they do.
    hello_starts: [Vec<u8>; 2],
}

impl Session {
    /// A flow between these ports, which only help to recognise DNS.
    pub fn new(wants: Wants, ports: (u16, u16)) -> Self {
        Self {
            wants,
            ports,
            protocol: None,
            hello_starts: Default::default(),
            reader: Reader::Openings([Some(Vec::new()), Some(Vec::new())]),
        }
    }

    /// Whether it is TLS that is past its handshake.
    #[inline]
    pub fn is_encrypted(&self) -> bool {
        matches!(&self.reader, Reader::Tls(reader) if reader.is_encrypted)
    }

    /// Recognises the protocol from a UDP datagram, unless it is known.
    pub fn recognise_datagram(&mut self, bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        if self.protocol.is_none()
            && let Some((protocol, _)) = Protocol::of_datagram(bytes, self.ports)
        {
            self.protocol = Some(protocol);
            sink(Event::Recognised(protocol));
        }
    }

    /// Reads a UDP datagram from `side`, once it has been [recognised](Self::recognise_datagram).
    pub fn datagram(&mut self, side: usize, bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        if self.protocol == Some(Protocol::Dns) && self.wants.dns {
            sink(Event::Message(side, &Message::Dns(bytes)));
        }
    }

    /// Reads the next bytes of a TCP stream. They came at `time`, which is any number from 1 that
    /// rises with the capture, such as their frame's.
    pub fn feed(&mut self, side: usize, time: u64, bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        let held = mem::take(&mut self.hello_starts[side]);
        let joined = (!held.is_empty()).then(|| [&held, bytes].concat());
        let bytes = joined.as_deref().unwrap_or(bytes);
        if self.can_start_tls() && is_start_of_client_hello(bytes) {
            return self.hello_starts[side] = bytes.into();
        }
        if let Some(protocol) = self.recognise(side, bytes) {
            let held = self.begin(protocol, side, sink);
            self.protocol = Some(protocol);
            sink(Event::Recognised(protocol));
            for side in [1 - side, side] {
                self.read(side, time, held[side].as_deref().unwrap_or_default(), sink);
            }
        }
        self.read(side, time, bytes, sink);
    }

    /// Whether its protocol can give way to TLS, as after `STARTTLS` or `CONNECT`.
    fn can_start_tls(&self) -> bool {
        match &self.reader {
            Reader::Http(transactions) => transactions.has_tunnel(),
            reader => matches!(reader, Reader::None),
        }
    }

    /// The protocol that begins with these bytes, or that they complete the opening of.
    fn recognise(&self, side: usize, bytes: &[u8]) -> Option<Protocol> {
        let starts_tls = match &self.reader {
            Reader::Openings(openings) => match openings[side].as_deref() {
                Some([]) => return Protocol::of_stream(bytes, self.ports).map(|it| it.0),
                Some(start) => {
                    return Protocol::of_stream(&[start, bytes].concat(), self.ports)
                        .map(|it| it.0);
                }
                // The capture may have begun within a body.
                None if begins_http_message(bytes) => return Some(Protocol::Http),
                None => is_client_hello(bytes),
            },
            _ => self.can_start_tls() && is_client_hello(bytes),
        };
        starts_tls.then_some(Protocol::Tls)
    }

    /// Changes to the reader of `protocol`, and returns the bytes that were held for it.
    fn begin(
        &mut self,
        protocol: Protocol,
        side: usize,
        sink: &mut impl FnMut(Event<'_>),
    ) -> [Option<Vec<u8>>; 2] {
        if let Reader::Http(_) = self.reader {
            self.close(1 - side, false, sink);
        }
        let reader = match protocol {
            Protocol::Http if self.wants.http => {
                Reader::Http(http::Transactions::new(self.wants.bodies).into())
            }
            Protocol::Dns if self.wants.dns => Reader::Dns(Box::default()),
            Protocol::Tls => Reader::Tls(Box::default()),
            Protocol::Ssh => Reader::Ssh(Box::default()),
            _ => Reader::None,
        };
        match mem::replace(&mut self.reader, reader) {
            Reader::Openings(held) => held,
            _ => [None, None],
        }
    }

    fn read(&mut self, side: usize, time: u64, bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        let mut give = |message: Message<'_>| sink(Event::Message(side, &message));
        match &mut self.reader {
            Reader::None => {}
            Reader::Openings(openings) => {
                if let Some(start) = &mut openings[side] {
                    start.extend_from_slice(bytes);
                }
                openings[side].take_if(|start| !may_yet_tell(start));
            }
            Reader::Http(transactions) => transactions.feed(side, time, bytes, sink),
            Reader::Dns(framers) => framers[side].feed(bytes, |it| give(Message::Dns(it))),
            Reader::Tls(reader) => reader.feed(side, bytes, sink),
            Reader::Ssh(readers) => readers[side].feed(bytes, |it| give(Message::SshBanner(it))),
        }
    }

    /// Notes that the next `count` bytes of a stream were not captured.
    pub fn skip(&mut self, side: usize, count: u64, sink: &mut impl FnMut(Event<'_>)) {
        match &mut self.reader {
            Reader::Openings(openings) => openings[side] = Some(Vec::new()),
            Reader::Http(transactions) => transactions.skip(side, count, sink),
            Reader::Dns(framers) => framers[side] = dns::Framer::default(),
            Reader::Tls(reader) => reader.lose(side, sink),
            Reader::None | Reader::Ssh(_) => {}
        }
    }

    /// Ends a stream, which `is_whole` if it was captured up to its FIN.
    pub fn close(&mut self, side: usize, is_whole: bool, sink: &mut impl FnMut(Event<'_>)) {
        if let Reader::Http(transactions) = &mut self.reader {
            transactions.close(side, is_whole, sink);
        }
    }

    /// About how much it holds on the heap.
    pub fn memory(&self) -> usize {
        match &self.reader {
            Reader::None => 0,
            Reader::Openings(openings) => openings.iter().flatten().map(Vec::capacity).sum(),
            Reader::Http(it) => size_of_val(&**it) + it.memory(),
            Reader::Dns(it) => size_of_val(&**it) + it[0].memory() + it[1].memory(),
            Reader::Tls(it) => size_of_val(&**it) + it.memory(),
            Reader::Ssh(it) => size_of_val(&**it) + it[0].memory() + it[1].memory(),
        }
    }
}

/// Whether `bytes` begin with a whole request line or status line, beyond doubt.
fn begins_http_message(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [
            b'H',
            b'T',
            b'T',
            b'P',
            b'/',
            b'1',
            b'.',
            b'0' | b'1',
            b' ',
            b'1'..=b'5',
            ..
        ]
    ) || (bytes.first().is_some_and(u8::is_ascii_uppercase) && http::request_line(bytes).is_some())
}
