//! Intrusion detection: whole rules, tried on packets, streams and protocol messages.
//!
//! ```
//! use std::convert::Infallible;
//! use std::ops::ControlFlow;
//!
//! use fwm::Inputs;
//! use fwm::detect::{Detect, Event};
//! use fwm::fwm_patterns::ids::{RuleLoader, Settings};
//!
//! let mut loader = RuleLoader::new(Settings::default())?;
//! loader.add_path("patterns/sample.rules")?;
//! let rulebook = loader.finish()?;
//!
//! let mut sids = Vec::new();
//! Detect::new(&rulebook).run(Inputs::new(&["captures/sample.pcap"]), |event| {
//!     if let Event::Alert(alert) = event {
//!         sids.push(alert.rule.origin.sid);
//!     }
//!     Ok::<_, Infallible>(ControlFlow::Continue(()))
//! })?;
//! assert!(sids.contains(&1_000_002));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Frames are read in rounds. Each round's packets are shared out by flow among a fixed number of
//! shards, which threads then work through. Their matches are merged in the order of the frames,
//! and only then meet the thresholds. So nothing depends on the number of threads.

mod account;
mod buffers;
mod connection;
mod driver;
mod event;
mod exchanges;
mod explain;
mod flow;
mod flow_set;
mod inspector;
mod matches;
mod messages;
mod outlet;
mod plans;
mod prefilter;
mod round;
mod shard;
mod stream;
mod tables;
mod thresholds;
mod window;

use std::ops::ControlFlow;

use fwm_patterns::ids::Rulebook;
use fwm_rivals::Algorithm;
use fwm_rules::RuleId;

pub use self::account::{Omission, Profile, RuleCost, Summary};
pub use self::event::{Alert, Event, Evidence, Topic};
pub use self::explain::{Explanation, Nearest, Obstacle};
pub use self::flow_set::FlowSet;
use crate::Inputs;

/// The memory that flows may hold, unless [`Detect::flow_memory`] says otherwise.
pub const DEFAULT_FLOW_MEMORY: usize = 256 << 20;

/// A search for the alerts of some rules. It can be run any number of times.
#[derive(Clone, Copy)]
pub struct Detect<'a> {
    rulebook: &'a Rulebook,
    algorithm: Option<Algorithm>,
    threads: usize,
    flow_memory: usize,
    explained: Option<RuleId>,
    profiles: bool,
}

impl<'a> Detect<'a> {
    /// A search on one thread, with the fastest prefilter.
    pub fn new(rulebook: &'a Rulebook) -> Self {
        Self {
            rulebook,
            algorithm: None,
            threads: 1,
            flow_memory: DEFAULT_FLOW_MEMORY,
            explained: None,
            profiles: false,
        }
    }

    /// Sets the algorithm that finds fast patterns, on which the alerts do not depend.
    #[must_use]
    pub fn algorithm(self, algorithm: Option<Algorithm>) -> Self {
        Self { algorithm, ..self }
    }

    /// Sets the number of threads, on which neither the alerts nor their order depend.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        let threads = threads.max(1);
        Self { threads, ..self }
    }

    /// Sets the most bytes that flows may hold. Past it, those that have been idle longest are evicted.
    #[must_use]
    pub fn flow_memory(self, flow_memory: usize) -> Self {
        Self {
            flow_memory,
            ..self
        }
    }

    /// Sets a rule, by its position in the rulebook, for which the summary has an [`Explanation`].
    #[must_use]
    pub fn explain(self, explained: Option<RuleId>) -> Self {
        Self { explained, ..self }
    }

    /// Sets whether the summary has a [`Profile`]. Taking one slows the search down.
    #[must_use]
    pub fn profile(self, profiles: bool) -> Self {
        Self { profiles, ..self }
    }

    /// Searches the inputs, through which flows go on, and gives `sink` the events one at a time.
    ///
    /// If `sink` answers `Break`, the search stops. If it fails, so does the search.
    pub fn run<E: Send>(
        &self,
        inputs: Inputs,
        mut sink: impl FnMut(Event<'_>) -> Result<ControlFlow<()>, E> + Send,
    ) -> Result<Summary, E> {
        let mut failure = None;
        let left_out = inputs.left_out();
        let mut summary = driver::run(self, inputs, &mut |event| {
            sink(event).unwrap_or_else(|error| {
                failure = Some(error);
                ControlFlow::Break(())
            })
        });
        summary.tally.left_out = left_out();
        failure.map_or(Ok(summary), Err)
    }
}
