//! TCP segments to streams, and IP fragments to datagrams.

mod backlog;
mod connection;
mod context;
mod datagram;
mod defragmenter;
mod fragments;
mod handshake;
mod history;
mod overlaps;
mod reading;
mod reread;
mod segment;
mod sink;
mod stream;
mod tail;
mod texts;
mod tracker;

pub use self::defragmenter::{Defragmenter, Joined};
pub use self::reading::Reading;
pub use self::segment::{Direction, Segment, TcpFlags};
pub use self::sink::{Closing, ConnectionSink, Piece, Sink};
pub use self::texts::Reassembler;
pub use self::tracker::Tracker;

/// What reassembly has met.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// TCP connections followed.
    pub connections: u64,
    /// Datagrams put together from fragments.
    pub datagrams: u64,
    /// Places in a stream or datagram where bytes were missing. Nothing joins across one.
    pub gaps: u64,
    /// Live flows forgotten to stay under the cap. What they held was delivered first, but nothing
    /// joins it to what they send later.
    pub evictions: u64,
    /// Segments and fragments that differ from an earlier copy of the same bytes, but for the
    /// fillers of keep-alives. Only a tracker [with second readings](Tracker::with_readings) counts them.
    pub conflicts: u64,
    /// Segments that came again after their first copy was forgotten. Each is given as a second
    /// reading, so its hits may be reported twice.
    pub unchecked_repeats: u64,
    /// The most memory that flows held between two frames, in bytes.
    pub peak_memory: usize,
}
