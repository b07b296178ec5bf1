//! Frames, and the cycle at which each reaches the receive queue.

use std::fmt;
use std::str::FromStr;

use fwm_abi::NO_TIME;
use serde::Serialize;

use crate::Error;

/// Ethernet, IPv4 and TCP headers without options.
const HEADER_BYTES: u32 = 54;
/// Ethernet pads shorter frames. The check sequence is not included.
const SHORTEST_FRAME: u32 = 60;
/// The check sequence (4), the preamble (8) and the gap between frames (12).
const LINE_OVERHEAD: u32 = 24;

const NANOS: i128 = 1_000_000_000;
/// A longer silence in a capture is cut to this.
const LONGEST_GAP: i128 = 60 * NANOS;
/// A timestamp that goes back by at most this much is taken for a frame out of order. One that
/// goes back further is taken for a clock that was reset, and later gaps are measured from it.
const LONGEST_DELAY: i128 = NANOS;

/// The link type of Ethernet, as pcap numbers them.
const ETHERNET: u32 = 1;

/// A frame: whole for firmware that [has state](crate::Program::has_state), and else with its
/// headers parsed and taken off.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Which input it came from. Timestamps are compared only within one.
    pub input: usize,
    /// Its number in that input. If it is no greater than the last frame's, the input is taken
    /// to be playing again from its start.
    pub number: u64,
    /// When it was captured, in nanoseconds since any fixed moment.
    pub timestamp: Option<i128>,
    /// Its length on the wire, without the check sequence.
    pub wire_bytes: u32,
    /// A number that the frames of one connection share. It is 0 if that is not known.
    pub connection: u64,
    /// Its link type, as pcap numbers them. Only firmware with state is told.
    pub link: u32,
    /// Whether the input starts again with this frame. State then goes back to what boot left, and
    /// earlier packets no longer keep later ones waiting. A run sets this on its first frame.
    pub begins_pass: bool,
    /// What firmware is given. It may be empty.
    pub payload: Vec<u8>,
}

impl Frame {
    /// A frame of input 0, with no timestamp, that carries `payload` over TCP and IPv4.
    pub fn new(number: u64, payload: Vec<u8>) -> Self {
        let wire_bytes = HEADER_BYTES.saturating_add(payload.len() as u32);
        Self {
            input: 0,
            number,
            timestamp: None,
            wire_bytes,
            connection: 0,
            link: ETHERNET,
            begins_pass: false,
            payload,
        }
    }

    /// The time from the first of some frames to the last, at [`Rate::Capture`].
    pub fn seconds_as_captured(frames: impl IntoIterator<Item = Self>) -> f64 {
        let mut arrivals = Arrivals::new(Rate::Capture, NANOS as u64);
        let nanos = frames
            .into_iter()
            .fold(None, |_, frame| arrivals.next(&frame));
        nanos.unwrap_or(0) as f64 / NANOS as f64
    }

    /// The second in which it was captured, as firmware is told.
    pub(crate) fn second(&self) -> u32 {
        let second = |nanos: i128| (nanos / NANOS).clamp(0, (NO_TIME - 1).into()) as u32;
        self.timestamp.map_or(NO_TIME, second)
    }

    /// The bits of line time that the frame takes.
    pub(crate) fn line_bits(&self) -> u64 {
        8 * (u64::from(self.wire_bytes.max(SHORTEST_FRAME)) + u64::from(LINE_OVERHEAD))
    }
}

/// How fast frames arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// Whenever a context is free, so that none waits or is dropped.
    Max,
    /// As they are timestamped.
    Capture,
    /// Back to back on an Ethernet of this many bits a second.
    Line(u64),
}

const PREFIXES: [(&str, f64); 4] = [("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)];

impl FromStr for Rate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_ascii_lowercase();
        match &*lower {
            "max" => return Ok(Self::Max),
            "capture" => return Ok(Self::Capture),
            _ => {}
        }
        let units = ["bit/s", "bps", "b/s", "bit", "be"];
        let bare = units
            .iter()
            .find_map(|unit| lower.strip_suffix(unit))
            .unwrap_or(&lower);
        // `10GB/s` means bytes a second. It is refused, so as not to be misread as bits.
        let in_bytes = text.contains("B/s") || text.contains("Bps");
        let prefixed = |(prefix, scale): (&str, f64)| {
            Some((bare.strip_suffix(&prefix.to_lowercase())?, scale))
        };
        let (number, scale) = PREFIXES
            .into_iter()
            .find_map(prefixed)
            .unwrap_or((bare, 1.0));
        match number.trim().parse::<f64>().map(|number| number * scale) {
            Ok(bits) if (1e3..=1e14).contains(&bits) && !in_bytes => {
                Ok(Self::Line(bits.round() as u64))
            }
            _ => Err(Error::Rate(text.to_owned())),
        }
    }
}

/// The form that [`Rate::from_str`] reads.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Max => f.write_str("max"),
            Self::Capture => f.write_str("capture"),
            Self::Line(bits) => {
                let fits = |(_, scale): &(&str, f64)| bits as f64 >= *scale;
                let (prefix, scale) = PREFIXES.into_iter().find(fits).unwrap_or(("", 1.0));
                write!(f, "{}{prefix}", bits as f64 / scale)
            }
        }
    }
}

/// How often a capture's timestamps could not be followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TimestampRepairs {
    /// Frames stamped earlier than a frame before them. Each arrived together with the previous frame.
    pub backwards: u64,
    /// Frames with no timestamp. Each arrived together with the previous frame.
    pub missing: u64,
    /// Silences of over a minute, which were cut to a minute.
    pub long_gaps: u64,
    /// Inputs after the first, each of which started as the one before ended.
    pub joined_inputs: u64,
}

/// Gives frames their arrival times.
#[derive(Clone, Debug)]
pub(crate) struct Arrivals {
    rate: Rate,
    hz: u64,
    /// Bits at a line rate, or nanoseconds as captured. Cycles are worked out
    /// from this total, so that rounding does not add up.
    elapsed: u128,
    /// The input and number of the last frame that had a timestamp.
    last: Option<(usize, u64)>,
    /// The latest timestamp in that input.
    latest: i128,
    pub repairs: TimestampRepairs,
}

impl Arrivals {
    pub fn new(rate: Rate, hz: u64) -> Self {
        Self {
            rate,
            hz,
            elapsed: 0,
            last: None,
            latest: 0,
            repairs: TimestampRepairs::default(),
        }
    }

    /// Whether frames arrive at times of their own, whatever the machine does.
    pub fn are_paced(&self) -> bool {
        self.rate != Rate::Max
    }

    /// From now on, frames arrive as at [`Rate::Max`].
    pub fn stop_pacing(&mut self) {
        self.rate = Rate::Max;
    }

    /// The cycles that the frames so far have taken to arrive, if they are paced.
    pub fn cycles_so_far(&self) -> Option<f64> {
        let per_second = match self.rate {
            Rate::Max => return None,
            Rate::Capture => NANOS as f64,
            Rate::Line(bits_a_second) => bits_a_second.max(1) as f64,
        };
        Some(self.elapsed as f64 * self.hz as f64 / per_second)
    }

    /// The cycle at which the next frame arrives. At [`Rate::Max`] it is `None`: the frame
    /// arrives as soon as a context is free.
    pub fn next(&mut self, frame: &Frame) -> Option<u64> {
        let (elapsed, per_second) = match self.rate {
            Rate::Max => return None,
            Rate::Capture => {
                self.elapsed += self.gap_before(frame) as u128;
                (self.elapsed, NANOS as u128)
            }
            Rate::Line(bits_a_second) => {
                let start = self.elapsed;
                self.elapsed += u128::from(frame.line_bits());
                (start, bits_a_second.max(1).into())
            }
        };
        // The cap keeps later additions to this time from overflowing.
        Some((elapsed * u128::from(self.hz) / per_second).min(1 << 62) as u64)
    }

    fn gap_before(&mut self, frame: &Frame) -> i128 {
        let Some(stamp) = frame.timestamp else {
            self.repairs.missing += 1;
            return 0;
        };
        let gap = stamp.saturating_sub(self.latest);
        let last = self.last.replace((frame.input, frame.number));
        if last.is_none_or(|(input, number)| input != frame.input || number >= frame.number) {
            self.repairs.joined_inputs += u64::from(last.is_some());
            self.latest = stamp;
            return 0;
        }
        if !(-LONGEST_DELAY..0).contains(&gap) {
            self.latest = stamp;
        }
        self.repairs.backwards += u64::from(gap < 0);
        self.repairs.long_gaps += u64::from(gap > LONGEST_GAP);
        gap.clamp(0, LONGEST_GAP)
    }
}
