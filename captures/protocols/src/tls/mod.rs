//! The part of a TLS connection that is not encrypted: its hellos and certificates.

mod certificate;
mod hello;

pub use self::certificate::Certificate;
pub use self::hello::{Hello, ja3_hash};
use crate::{Event, Limit, Message};

const CHANGE_CIPHER_SPEC: u8 = 20;
const HANDSHAKE: u8 = 22;
const APPLICATION_DATA: u8 = 23;

const CLIENT_HELLO: u8 = 1;
const SERVER_HELLO: u8 = 2;
const CERTIFICATE: u8 = 11;

/// The most bytes in a handshake message.
const LONGEST_MESSAGE: usize = 256 << 10;

/// A handshake message, with the hellos of its connection so far.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Handshake<'a> {
    /// The message, from its type on.
    pub message: &'a [u8],
    /// The ClientHello and the ServerHello. One that has not come is empty.
    hellos: [&'a [u8]; 2],
}

impl<'a> Handshake<'a> {
    /// The connection's ClientHello.
    pub fn client_hello(&self) -> Option<Hello<'a>> {
        Hello::of_client(self.hellos[0].get(4..)?)
    }

    /// The connection's ServerHello.
    pub fn server_hello(&self) -> Option<Hello<'a>> {
        Hello::of_server(self.hellos[1].get(4..)?)
    }

    /// The certificates in the message, the sender's own first.
    pub fn certificates(&self) -> Vec<Certificate<'a>> {
        certificate::chain(self.message.get(4..).unwrap_or_default())
    }
}

/// Where one side's stream is.
#[derive(Debug, Default)]
struct Records {
    /// The header of the current record, as far as it has come.
    header: Vec<u8>,
    /// The bytes that are left of the record's data.
    left: usize,
    /// The start of a handshake message, which may span records.
    message: Vec<u8>,
    has_changed_cipher: bool,
    is_lost: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Reader {
    sides: [Records; 2],
    hellos: [Vec<u8>; 2],
    /// Whether the server has answered, and application data has begun.
    pub is_encrypted: bool,
}

impl Reader {
    pub fn feed(&mut self, side: usize, mut bytes: &[u8], sink: &mut impl FnMut(Event<'_>)) {
        while !bytes.is_empty() && !self.is_encrypted && !self.sides[side].is_lost {
            let records = &mut self.sides[side];
            if records.left == 0 {
                self.read_header(side, &mut bytes, sink);
                continue;
            }
            let data;
            (data, bytes) = bytes.split_at(records.left.min(bytes.len()));
            let kind = records.header[0];
            records.left -= data.len();
            if records.left == 0 {
                records.header.clear();
            }
            if kind == HANDSHAKE && !records.has_changed_cipher {
                records.message.extend_from_slice(data);
                self.read_messages(side, sink);
            }
        }
    }

    fn read_header(&mut self, side: usize, bytes: &mut &[u8], sink: &mut impl FnMut(Event<'_>)) {
        let records = &mut self.sides[side];
        records.header.extend(bytes.split_off_first());
        match records.header[..] {
            [kind @ CHANGE_CIPHER_SPEC..=24, 3, _, high, low] => {
                records.left = u16::from_be_bytes([high, low]).into();
                // A client with early data sends this right after its hello. It counts only after the server's.
                records.has_changed_cipher |=
                    kind == CHANGE_CIPHER_SPEC && !self.hellos[1].is_empty();
                if records.left == 0 {
                    records.header.clear();
                }
                if kind == APPLICATION_DATA && !self.hellos[1].is_empty() {
                    *self = Self {
                        is_encrypted: true,
                        ..Self::default()
                    };
                }
            }
            // A hello in the format of SSL 2, which has no extensions. It is passed over.
            [high @ 128..=255, low, CLIENT_HELLO, _, _] => {
                records.left = usize::from(u16::from_be_bytes([high & 127, low])).saturating_sub(3);
                records.header.truncate(records.left.min(1));
                sink(Event::Handshake(CLIENT_HELLO));
            }
            [_, _, _, _, _] => self.lose(side, sink),
            _ => {}
        }
    }

    fn read_messages(&mut self, side: usize, sink: &mut impl FnMut(Event<'_>)) {
        let mut taken = 0;
        while let [kind, a, b, c, ..] = self.sides[side].message[taken..] {
            let length = 4 + u32::from_be_bytes([0, a, b, c]) as usize;
            if length > LONGEST_MESSAGE {
                return self.lose(side, sink);
            }
            let Some(message) = self.sides[side].message[taken..].get(..length) else {
                break;
            };
            if let CLIENT_HELLO | SERVER_HELLO = kind {
                self.hellos[usize::from(kind == SERVER_HELLO)] = message.into();
            }
            let handshake = Handshake {
                message,
                hellos: [&self.hellos[0], &self.hellos[1]],
            };
            sink(Event::Handshake(kind));
            match kind {
                CLIENT_HELLO | SERVER_HELLO => {
                    sink(Event::Message(side, &Message::TlsHello(handshake)))
                }
                CERTIFICATE => sink(Event::Message(side, &Message::TlsCertificates(handshake))),
                _ => {}
            }
            taken += length;
        }
        self.sides[side].message.drain(..taken);
    }

    /// Gives up on one side's stream.
    pub fn lose(&mut self, side: usize, sink: &mut impl FnMut(Event<'_>)) {
        if !self.is_encrypted && !self.sides[side].is_lost {
            sink(Event::Limit(Limit::Malformed));
        }
        self.sides[side] = Records {
            is_lost: true,
            ..Records::default()
        };
    }

    pub fn memory(&self) -> usize {
        let messages = self.sides.iter().map(|side| &side.message);
        messages.chain(&self.hellos).map(Vec::capacity).sum()
    }
}
