//! TCP streams to the messages of application protocols. A protocol is told from its bytes, on any port.
//!
//! A [`Session`] follows one flow, and gives its HTTP/1, DNS, TLS and SSH [`Message`]s. [`content`] gives
//! the bytes that messages stand for, to be searched. The layer below both gives HTTP piece by piece:
//!
//! ```
//! use fwm_protocols::http::{Connection, Event};
//!
//! let (mut connection, mut seen) = (Connection::default(), String::new());
//! let mut take = |event: Event<'_>| match event {
//!     Event::Response(response) => seen += response.url.unwrap_or("?"),
//!     Event::Body(bytes) => seen += &String::from_utf8_lossy(bytes),
//!     _ => {}
//! };
//! connection.feed(0, 1, b"GET /a HTTP/1.1\r\nHost: example.org\r\n\r\n", &mut take);
//! connection.feed(1, 2, b"HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\n says.", &mut take);
//! assert_eq!(seen, "http://example.org/a says.");
//! ```

pub mod content;
pub mod dns;
pub mod http;
mod message;
mod recognise;
mod session;
pub mod ssh;
pub mod tls;

pub use message::{BODY_BYTES, Event, Limit, Message};
pub use recognise::{Protocol, Role};
pub use session::{Session, Wants};
