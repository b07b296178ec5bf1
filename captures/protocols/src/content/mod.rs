//! The bytes that a flow's messages stand for: HTTP bodies, WebSocket messages and DNS names.
//!
//! Unlike a [`Session`](crate::Session), this holds no message until it is whole. It gives each part as it
//! arrives, with its place on the wire, so a body of any size can be searched in little memory.

mod heads;
mod names;
mod payload;
mod reader;
mod websocket;

use std::ops::Range;

pub use self::names::{dns_names, is_dns};
pub use self::reader::Reader;

/// The most bytes that one compressed body or message is expanded to.
pub const MOST_EXPANDED_BYTES: u64 = 64 << 20;

/// What some content is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The body of an HTTP request.
    RequestBody,
    /// The body of an HTTP response.
    ResponseBody,
    /// A WebSocket message.
    WebSocket,
    /// The data of a WebSocket ping, pong or close, which may come in the middle of a message.
    WebSocketControl,
    /// A name in a DNS message.
    DnsName,
}

/// The next bytes of one body, message or name. Offsets in the stream are those given to [`Reader::feed`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part<'a> {
    /// What they belong to.
    pub kind: Kind,
    /// The bytes. There may be none.
    pub bytes: &'a [u8],
    /// The offset of the first in the body, message or name.
    pub offset: u64,
    /// The offsets in the stream that they came from.
    pub source: Range<u64>,
    /// Whether each came from one byte of the source, in order.
    pub is_in_place: bool,
    /// The offset in the stream at which their message starts.
    pub message_start: u64,
    /// Whether they are the last, or the last before bytes that were not captured.
    pub is_last: bool,
}

/// Why some content is not given, or not to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// It expands past [`MOST_EXPANDED_BYTES`], or as [no real data does](crate::http::CodingError::TooLarge).
    TooLarge,
    /// It is compressed in a way that is not supported.
    Unsupported,
    /// It is not what its header says, or cannot be read past bytes that were not captured.
    Damaged,
}

/// Takes each part, and hears of each loss.
pub type Sink<'s> = &'s mut dyn FnMut(Result<Part<'_>, Loss>);
