//! What a session tells its caller.

use crate::{Protocol, http, ssh, tls};

/// The most bytes of an HTTP body that are kept, once it is decompressed.
pub const BODY_BYTES: usize = 1 << 20;

/// Something that has happened in a flow.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Its protocol has become known, or has changed, as it does after `STARTTLS`.
    Recognised(Protocol),
    /// A message from this side.
    Message(usize, &'a Message<'a>),
    /// A TLS handshake message of this type has been sent.
    Handshake(u8),
    /// Some of the flow could not be read.
    Limit(Limit),
}

/// One message of a protocol, or one part of it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Message<'a> {
    /// The head of an HTTP message, as soon as that is complete.
    HttpHead(http::Message<'a>),
    /// The same message again, with its body if it has one.
    Http(http::Message<'a>),
    /// A DNS query or response. [`dns::questions`](crate::dns::questions) reads it.
    Dns(&'a [u8]),
    /// A ClientHello or a ServerHello.
    TlsHello(tls::Handshake<'a>),
    /// A chain of certificates.
    TlsCertificates(tls::Handshake<'a>),
    /// The line that opens one side of an SSH connection.
    SshBanner(ssh::Banner<'a>),
}

/// Why some of a flow could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Limit {
    /// An HTTP body is longer than [`BODY_BYTES`].
    LongBody,
    /// An HTTP body is damaged, or in a coding that is not supported.
    UndecodedBody,
    /// The head of an HTTP message is longer than 256 KiB, or was cut off.
    CutHead,
    /// An HTTP response could not be paired with its request, of which 1,024 can wait.
    Unpaired,
    /// A stream holds bytes that are part of no message. This comes once for each.
    Malformed,
}
