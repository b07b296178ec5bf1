//! What detection tells its caller.

use fwm_captures::{Flow, Timestamp};
use fwm_patterns::ids::RuleInfo;
use fwm_protocols::Protocol;
use fwm_rules::{Buffer, Direction};

use crate::inputs::{Problem, Source};

/// Something that detection has found or met.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A rule holds. Alerts come in the order of the frames, but for those on bytes that had to wait:
    /// for a missing segment or handshake, or for the end of a body that is never completed.
    Alert(&'a Alert<'a>),
    /// An input that could not be read to its end. The search goes on with the next.
    Problem(&'a Problem),
    /// Some more of the input has been searched. This is the time to flush output, and a chance to stop.
    Checkpoint,
}

/// One alert.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Alert<'a> {
    /// The rule that holds.
    pub rule: &'a RuleInfo,
    /// The input that has the frame.
    pub input: &'a Source,
    /// The frame that completed what the rule looks at, numbered as Wireshark shows it.
    pub frame: u64,
    /// When that was captured, if the capture says.
    pub time: Option<Timestamp>,
    /// Who sent it to whom.
    pub flow: Flow,
    /// Which way that is.
    pub direction: Direction,
    /// A number that all alerts of one flow share. It is below 2⁵¹.
    pub flow_id: u64,
    /// What the flow carries, if that is known.
    pub protocol: Option<Protocol>,
    /// What matched, if the rule has a content or a `pcre` that must.
    pub evidence: Option<&'a Evidence>,
    /// What the message is about, if the rule was tried on one.
    pub topic: Option<&'a Topic>,
}

/// Some bytes of a buffer. They are from the traffic: escape them before they reach a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evidence {
    /// The buffer.
    pub buffer: Buffer,
    /// The bytes, up to [`Self::MOST_BYTES`].
    pub bytes: Vec<u8>,
    /// Whether there were more.
    pub is_cut: bool,
}

impl Evidence {
    /// The most bytes that are kept.
    pub const MOST_BYTES: usize = 96;

    pub(super) fn new(buffer: Buffer, bytes: &[u8]) -> Self {
        Self {
            buffer,
            bytes: bytes[..bytes.len().min(Self::MOST_BYTES)].into(),
            is_cut: bytes.len() > Self::MOST_BYTES,
        }
    }
}

/// What a message is about. Each text is from the traffic, and is cut at 2 KiB.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topic {
    /// An HTTP request, or the response to it.
    Http {
        /// The request's method.
        method: String,
        /// Its host, which may be empty.
        host: String,
        /// Its target, as it was sent.
        target: String,
    },
    /// The name in a DNS question.
    Dns(String),
    /// The name of the server that a TLS client asked for.
    Tls(String),
}
