//! What a scan tells its caller.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fwm_captures::{Flow, Frame, Timestamp, Totals};
use fwm_core::{Hit, PatternId};

use super::findings::Account;
use super::{Buffer, Cut, Excerpt};
use crate::inputs::{Problem, Source, Tally};

/// Something that a scan has found or met.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Hits in one place, of which more may follow. Offsets count within the payload, stream or file,
    /// or else within the place's buffer.
    ///
    /// They are ordered by input, frame, offset and pattern. In streams, they come as they are
    /// completed. So do those in files, if the scan has regular expressions, decodes or gives excerpts.
    /// Such a scan gives one hit in each event.
    Hits(Place<'a>, &'a [Hit<u64>]),
    /// A frame that holds a part of a hit, if the scan [saves frames](super::Scan::save_frames).
    Frame(&'a Source, Frame<'a>),
    /// An input that could not be read to its end. The scan goes on with the next.
    Problem(&'a Problem),
    /// Some more of the input has been searched, and the scan may now wait for more. This is the
    /// time to flush output, and a chance to stop. How often it comes is not promised.
    Checkpoint,
}

/// Where hits were found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The input.
    pub input: &'a Source,
    /// The packet that holds the hits' last bytes. A plain file has none.
    pub packet: Option<Sighting>,
    /// What was [decoded](super::Scan::decode) to find them, unless they are on the wire as they stand.
    pub buffer: Option<&'a Buffer>,
    /// The hit's bytes, if the scan gives [excerpts](super::Scan::excerpts).
    pub excerpt: Option<&'a Excerpt>,
}

/// When a packet was seen, and between whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sighting {
    /// Its frame's number, as Wireshark shows it.
    pub frame: u64,
    /// When it was captured, if the capture says.
    pub time: Option<Timestamp>,
    /// Its addresses, ports and protocol. Only in [`Mode::Frames`](crate::Mode::Frames) can it lack them.
    pub flow: Option<Flow>,
}

impl Sighting {
    /// A packet in the frame with this number.
    pub fn of(frame: u64, time: Option<Timestamp>, flow: Option<Flow>) -> Self {
        Self { frame, time, flow }
    }

    pub(crate) fn new(frame: &Frame<'_>, flow: Option<Flow>) -> Self {
        Self::of(frame.number, frame.time, flow)
    }
}

/// The account of a whole scan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of hits.
    pub hits: u64,
    /// The number of hits on each pattern that has any, most first.
    pub per_pattern: Vec<(PatternId, u64)>,
    /// The number of [`Event::Problem`]s.
    pub problems: u64,
    /// What was read, and what was not looked at.
    pub tally: Tally,
    /// What reassembly met, if there was any.
    pub reassembly: Option<Totals>,
    /// The frames whose hits were saved only in part, since earlier frames were no longer kept.
    pub partly_saved: u64,
    /// How often each limit of decoding and of regular expressions was met.
    pub cuts: BTreeMap<Cut, u64>,
}

impl Summary {
    pub(super) fn new(account: Account, problems: u64) -> Self {
        let counts = (0..).map(PatternId).zip(account.per_pattern.0);
        let mut per_pattern: Vec<_> = counts.filter(|(_, hits)| *hits > 0).collect();
        per_pattern.sort_by_key(|(_, hits)| Reverse(*hits));
        Self {
            hits: per_pattern.iter().map(|(_, hits)| hits).sum(),
            per_pattern,
            problems,
            tally: account.tally,
            reassembly: account.reassembly,
            partly_saved: account.partly_saved,
            cuts: account.cuts,
        }
    }
}
