//! One captured frame: its number, time, link type and bytes.

use std::fmt;
use std::sync::Arc;

/// One frame of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Its number as Wireshark shows it, from 1. Numbers run on through joined captures.
    pub number: u64,
    /// When it was captured. A pcapng simple packet block has no time.
    pub time: Option<Timestamp>,
    /// What its first header is.
    pub link: LinkType,
    /// Its length on the wire, which is more than `data.len()` if it was snapped.
    pub wire_length: u32,
    /// The bytes that were captured.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// A frame that was captured whole.
    pub fn new(number: u64, time: Option<Timestamp>, link: LinkType, data: &'a [u8]) -> Self {
        Self {
            number,
            time,
            link,
            wire_length: u32::try_from(data.len()).unwrap_or(u32::MAX),
            data,
        }
    }

    /// The same frame over other bytes, for storing the two apart.
    pub(crate) fn with_data<'b>(&self, data: &'b [u8]) -> Frame<'b> {
        Frame {
            number: self.number,
            time: self.time,
            link: self.link,
            wire_length: self.wire_length,
            data,
        }
    }
}

/// A frame that owns its bytes. Its clones share them.
#[derive(Clone, Debug)]
pub struct OwnedFrame {
    header: Frame<'static>,
    data: Arc<[u8]>,
}

impl OwnedFrame {
    /// Copies `frame`.
    pub fn new(frame: &Frame<'_>) -> Self {
        Self {
            header: frame.with_data(&[]),
            data: frame.data.into(),
        }
    }

    /// The frame.
    #[inline]
    pub fn frame(&self) -> Frame<'_> {
        self.header.with_data(&self.data)
    }
}

/// A link-layer header type, by its `LINKTYPE_` number in the pcap and pcapng formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkType(pub u16);

impl LinkType {
    /// Ethernet.
    pub const ETHERNET: Self = Self(1);
    /// IPv4 or IPv6 with no link header.
    pub const RAW: Self = Self(101);
}

const MICROS_PER_SECOND: u64 = 1_000_000;
const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// A time since the start of 1970, UTC. It displays as seconds with nine decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanos: u32,
}

impl Timestamp {
    /// The time `nanos` nanoseconds after the whole second `seconds`.
    #[inline]
    pub fn new(seconds: i64, nanos: u64) -> Self {
        Self {
            seconds: seconds.saturating_add_unsigned(nanos / NANOS_PER_SECOND),
            nanos: (nanos % NANOS_PER_SECOND) as u32,
        }
    }

    /// The time `ticks` after the whole second `epoch`, on a clock of `per_second` ticks.
    pub(crate) fn from_ticks(epoch: i64, ticks: u64, per_second: u64) -> Self {
        // Nearly every clock is one of these two, and a constant is much faster to divide by.
        let (seconds, nanos) = match per_second {
            MICROS_PER_SECOND => (ticks / MICROS_PER_SECOND, ticks % MICROS_PER_SECOND * 1000),
            NANOS_PER_SECOND => (ticks / NANOS_PER_SECOND, ticks % NANOS_PER_SECOND),
            _ => {
                let fraction = u128::from(ticks % per_second) * u128::from(NANOS_PER_SECOND);
                (
                    ticks / per_second,
                    (fraction / u128::from(per_second)) as u64,
                )
            }
        };
        Self {
            seconds: epoch.saturating_add_unsigned(seconds),
            nanos: nanos as u32,
        }
    }

    /// The whole seconds, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// The nanoseconds after [`Self::seconds`].
    pub fn subsec_nanos(self) -> u32 {
        self.nanos
    }

    /// The whole time in nanoseconds.
    pub fn as_nanos(self) -> i128 {
        i128::from(self.seconds) * i128::from(NANOS_PER_SECOND) + i128::from(self.nanos)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.seconds < 0 { "-" } else { "" };
        let (nanos, unit) = (self.as_nanos().unsigned_abs(), u128::from(NANOS_PER_SECOND));
        write!(f, "{sign}{}.{:09}", nanos / unit, nanos % unit)
    }
}
