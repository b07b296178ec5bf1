//! Recognises a protocol from the first bytes that either side sends.

use crate::{dns, http};

/// An application protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the protocol of that name")]
pub enum Protocol {
    Http,
    Dns,
    Tls,
    Ssh,
    Smtp,
    Ftp,
    Smb,
    Http2,
    Quic,
    DceRpc,
    Pop3,
    Imap,
}

/// Who sent some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The side that asks.
    Client,
    /// The side that answers.
    Server,
}

/// Whether more bytes could tell the protocol of a stream that begins with these, and has not told it.
/// Its first 20 bytes do, or else its first line.
pub(crate) fn may_yet_tell(start: &[u8]) -> bool {
    start.len() < 20
        || (start.len() < 2048 && start[0].is_ascii_alphabetic() && !start.contains(&b'\n'))
}

#[rustfmt::skip]
const METHODS: [&str; 26] = [
    "GET", "POST", "HEAD", "PUT", "DELETE", "OPTIONS", "CONNECT", "TRACE", "PATCH", "PROPFIND",
    "PROPPATCH", "MKCOL", "COPY", "MOVE", "LOCK", "UNLOCK", "CHECKOUT", "UNCHECKOUT", "CHECKIN",
    "UPDATE", "LABEL", "REPORT", "MKWORKSPACE", "MKACTIVITY", "MERGE", "SEARCH",
];

/// What streams begin with, in any case.
const OPENINGS: [(&str, Protocol, Option<Role>); 13] = [
    ("HTTP/1.", Protocol::Http, Some(Role::Server)),
    ("HTTP/0.9", Protocol::Http, Some(Role::Server)),
    ("PRI * HTTP/2", Protocol::Http2, Some(Role::Client)),
    ("SSH-", Protocol::Ssh, None),
    ("EHLO", Protocol::Smtp, Some(Role::Client)),
    ("HELO", Protocol::Smtp, Some(Role::Client)),
    ("220 (", Protocol::Ftp, Some(Role::Server)),
    ("USER ", Protocol::Ftp, Some(Role::Client)),
    ("PASS ", Protocol::Ftp, Some(Role::Client)),
    ("PORT ", Protocol::Ftp, Some(Role::Client)),
    ("FEAT", Protocol::Ftp, Some(Role::Client)),
    ("+OK", Protocol::Pop3, Some(Role::Server)),
    ("* OK", Protocol::Imap, Some(Role::Server)),
];

/// The ports of NetBIOS names, multicast DNS and LLMNR, which have the format of DNS.
const LIKE_DNS: [u16; 3] = [137, 5353, 5355];
const DNS_PORT: u16 = 53;

fn after<'a>(bytes: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let (start, rest) = bytes.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word.as_bytes()).then_some(rest)
}

/// Whether `bytes` begin with a well-known HTTP method, in any case, and then a space.
pub(crate) fn begins_with_method(bytes: &[u8]) -> bool {
    let mut rests = METHODS.iter().filter_map(|method| after(bytes, method));
    rests.any(|rest| matches!(rest, [b' ' | b'\t', ..]))
}

/// Whether `bytes` begin with a TLS record that holds a ClientHello.
pub(crate) fn is_client_hello(bytes: &[u8]) -> bool {
    matches!(bytes, [22, 3, 0..=4, _, _, 1, 0, _, _, 3, ..])
}

/// Whether `bytes` are too few to show whether they are that.
pub(crate) fn is_start_of_client_hello(bytes: &[u8]) -> bool {
    bytes.len() < 10 && matches!(bytes, [22] | [22, 3, ..])
}

impl Protocol {
    /// The protocol of a TCP stream that begins with `bytes`, and their sender if they tell that.
    pub fn of_stream(bytes: &[u8], ports: (u16, u16)) -> Option<(Self, Option<Role>)> {
        let text = bytes.trim_ascii_start();
        if let Some((_, protocol, role)) = OPENINGS.iter().find(|it| after(text, it.0).is_some()) {
            return Some((*protocol, *role));
        }
        Some(match *bytes {
            [22, 3, 0..=4, _, _, 1, ..] | [128..=255, _, 1, 3, 0..=3, ..] => {
                (Self::Tls, Some(Role::Client))
            }
            [22, 3, 0..=4, _, _, 2, ..] => (Self::Tls, Some(Role::Server)),
            [21 | 22, 3, 0..=4, _, _, _, ..] => (Self::Tls, None),
            [
                0,
                _,
                _,
                _,
                version @ 0xFD..=0xFF,
                b'S',
                b'M',
                b'B',
                ref header @ ..,
            ] => {
                let reply_flag = match version {
                    0xFF => header.get(5).map(|flags| flags & 0x80),
                    0xFE => header.get(12).map(|flags| flags & 1),
                    _ => None,
                };
                (
                    Self::Smb,
                    reply_flag.map(|it| if it == 0 { Role::Client } else { Role::Server }),
                )
            }
            // A NetBIOS session request.
            [0x81, 0, 0, 0x44, ..] => (Self::Smb, Some(Role::Client)),
            [5, 0, 11, _, 0x10, 0, 0, 0, ..] => (Self::DceRpc, Some(Role::Client)),
            _ if begins_with_method(text) || http::request_line(text).is_some() => {
                (Self::Http, Some(Role::Client))
            }
            [a, b, ref rest @ ..] if dns::has_room(rest, u16::from_be_bytes([a, b]).into()) => {
                let is_on_port = ports.0 == DNS_PORT || ports.1 == DNS_PORT;
                let is_whole = usize::from(u16::from_be_bytes([a, b])) <= rest.len();
                (
                    Self::Dns,
                    Some(dns::sender(rest, !is_on_port).filter(|_| is_on_port || is_whole)?),
                )
            }
            _ => return None,
        })
    }

    /// The same for a UDP datagram.
    pub fn of_datagram(bytes: &[u8], ports: (u16, u16)) -> Option<(Self, Option<Role>)> {
        let has = |port: &u16| ports.0 == *port || ports.1 == *port;
        match bytes {
            [0xC0..=0xFF, 0, 0, 0, 1, ..] | [0xC0..=0xFF, 0x6B, 0x33, 0x43, 0xCF, ..]
                if bytes.len() >= 1200 =>
            {
                Some((Self::Quic, None))
            }
            _ if LIKE_DNS.iter().any(has) && !has(&DNS_PORT) => None,
            _ if !dns::has_room(bytes, bytes.len()) => None,
            _ => Some((Self::Dns, Some(dns::sender(bytes, !has(&DNS_PORT))?))),
        }
    }

    /// Its name in Suricata's logs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Http => "http",
            Self::Dns => "dns",
            Self::Tls => "tls",
            Self::Ssh => "ssh",
            Self::Smtp => "smtp",
            Self::Ftp => "ftp",
            Self::Smb => "smb",
            Self::Http2 => "http2",
            Self::Quic => "quic",
            Self::DceRpc => "dcerpc",
            Self::Pop3 => "pop3",
            Self::Imap => "imap",
        }
    }
}
