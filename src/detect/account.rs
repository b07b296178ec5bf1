//! The account of a search: what it found, what it cost, and what it could not look at.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use fwm_captures::Totals;
use fwm_protocols::{Limit, Protocol};
use fwm_rules::GaveUp;

use super::Explanation;
use crate::inputs::Tally;

/// The account of a whole search.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The number of alerts.
    pub alerts: u64,
    /// The matches that thresholds kept from being alerts.
    pub held_back: u64,
    /// The number of [`Event::Problem`](super::Event::Problem)s.
    pub problems: u64,
    /// What was read, and which frames could not be decoded.
    pub tally: Tally,
    /// What reassembly met. Its peak of memory is the sum of its parts' peaks.
    pub reassembly: Totals,
    /// What else was not looked at, each with its count.
    pub omissions: BTreeMap<Omission, u64>,
    /// Whether rules depend on `$HOME_NET`, and no packet had an address in it.
    pub misses_home_net: bool,
    /// Why the rule that was to be [explained](super::Detect::explain) holds or not, if there is one.
    pub explanation: Option<Explanation>,
    /// Where the time went, if [that was asked for](super::Detect::profile).
    pub profile: Option<Profile>,
}

/// Something that was not looked at, or not wholly. It displays as what its count is a count of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Omission {
    /// A limit of the protocol layer was met.
    Protocol(Limit),
    /// A flow has a protocol whose messages or files are not parsed.
    Unparsed(Protocol),
    /// A message has more files, questions or certificates than are searched one by one.
    Parts,
    /// A byte of TLS came after the handshake.
    Encrypted,
    /// A rule was left undecided, as backtracking exhausted its work budget.
    Backtracking,
    /// A rule was left undecided, as a `pcre` met its limit.
    Regex,
    /// A match was dropped, as one frame released too many.
    Flood,
    /// A threshold's count was forgotten, to stay under the cap.
    Threshold,
    /// The chosen algorithm cannot hold a group's fast patterns, so all its rules are tried.
    Prefilter,
}

impl From<GaveUp> for Omission {
    fn from(why: GaveUp) -> Self {
        match why {
            GaveUp::Regex | GaveUp::LongMatch => Self::Regex,
            _ => Self::Backtracking,
        }
    }
}

impl fmt::Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Protocol(Limit::LongBody) => "HTTP bodies searched only up to the limit of 1 MiB",
            Self::Protocol(Limit::UndecodedBody) => {
                "HTTP bodies that could not be decompressed to their end"
            }
            Self::Protocol(Limit::CutHead) => {
                "HTTP heads that were cut off, or over the limit of 256 KiB"
            }
            Self::Protocol(Limit::Unpaired) => "HTTP responses not paired with a request",
            Self::Protocol(_) => "streams with bytes that are part of no message",
            Self::Unparsed(protocol) => {
                return write!(f, "{} flows, searched only as they are", protocol.name());
            }
            Self::Parts => "messages with over 100 files, questions or certificates",
            Self::Encrypted => "bytes of encrypted TLS, not searched",
            Self::Backtracking => "tries of a rule given up at the limit of backtracking",
            Self::Regex => "tries of a rule given up at the limit of `pcre`",
            Self::Flood => "matches dropped at the limit of 50,000 for one frame",
            Self::Threshold => "counts of thresholds forgotten for lack of --flow-memory",
            Self::Prefilter => {
                "groups of rules tried with no prefilter, since the algorithm cannot hold them"
            }
        })
    }
}

/// Where the time of a search went, summed over its threads. Loading the rules is not in it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// All of it: reading, decoding, reassembly and parsing too.
    pub total: Duration,
    /// Building the prefilters' tables, each when it was first needed.
    pub building: Duration,
    /// Scanning for fast patterns, which is the string matching that FWM does.
    pub prefiltering: Duration,
    /// What each rule cost to confirm, by its position in the rulebook.
    pub rules: Vec<RuleCost>,
}

/// What one rule's payload options cost.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RuleCost {
    /// How often they were run.
    pub tries: u64,
    /// How often they held.
    pub matches: u64,
    /// The time that they took.
    pub time: Duration,
    /// The part of that which went to `pcre`.
    pub regex_time: Duration,
}

impl Profile {
    pub(super) fn new(rules: usize) -> Self {
        Self {
            rules: vec![RuleCost::default(); rules],
            ..Self::default()
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.total += other.total;
        self.building += other.building;
        self.prefiltering += other.prefiltering;
        for (own, other) in self.rules.iter_mut().zip(&other.rules) {
            own.tries += other.tries;
            own.matches += other.matches;
            own.time += other.time;
            own.regex_time += other.regex_time;
        }
    }
}

/// Measures a stretch of time, if a profile is being taken.
#[derive(Clone, Copy)]
pub(super) struct Stopwatch(Option<Instant>);

impl Stopwatch {
    #[inline]
    pub fn start(is_wanted: bool) -> Self {
        Self(is_wanted.then(Instant::now))
    }

    #[inline]
    pub fn elapsed(self) -> Duration {
        self.0.map_or(Duration::ZERO, |start| start.elapsed())
    }
}

/// Adds what one part of reassembly met to the whole.
pub(super) fn add_totals(all: &mut Totals, part: Totals) {
    all.connections += part.connections;
    all.datagrams += part.datagrams;
    all.gaps += part.gaps;
    all.evictions += part.evictions;
    all.conflicts += part.conflicts;
    all.peak_memory += part.peak_memory;
}
