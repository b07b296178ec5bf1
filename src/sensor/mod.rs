//! The host's side of a [sensor](fwm_sensor): it compiles the rules, sums up the verdicts, and
//! holds them to what [`Detect`](crate::detect::Detect) finds.
//!
//! ```
//! use fwm::fwm_patterns::ids::{RuleLoader, Settings};
//! use fwm::fwm_sensor::{Frame, Sensor, SingleCore, Verdict, table_bytes};
//!
//! let mut loader = RuleLoader::new(Settings::default())?;
//! loader.add_path("patterns/sample.rules")?;
//! let image = fwm::sensor::compile(&loader.finish()?, 100)?;
//!
//! let sensor = Sensor::load(&image.image())?;
//! let mut table = vec![0; table_bytes(sensor.flows()) as usize];
//! let mut verdict = Verdict::default();
//! sensor.inspect(&Frame::new(b"too short", 0), &mut SingleCore(&mut table), &mut verdict);
//! assert_eq!(verdict.referral().map(|it| it.reason.name()), Some("malformed"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod audit;
mod ledger;

use fwm_captures::{Flow, Frame};
use fwm_core::{BuildError, ImageBuf};
use fwm_patterns::ids::{RuleInfo, Rulebook};
use fwm_sensor::build::RuleFacts;

pub use self::audit::{Agreement, Audit, Discrepancy};
pub use self::ledger::{Ledger, Share};

/// The concurrent flows that a sensor's table is made for, unless a user says otherwise.
pub const DEFAULT_FLOWS: u32 = 65_536;

/// The image of a sensor for these rules, whose firmware makes a table for so many concurrent `flows`.
pub fn compile(rulebook: &Rulebook, flows: u32) -> Result<ImageBuf, BuildError> {
    let facts_of = |rule: &RuleInfo| {
        let mut facts = RuleFacts::default();
        (facts.stage, facts.has_threshold) = (rule.stage, !rule.thresholds.is_empty());
        facts
    };
    let facts: Vec<_> = rulebook.rules.iter().map(facts_of).collect();
    fwm_sensor::build::compile(&rulebook.image.image(), &rulebook.compiled(), &facts, flows)
}

/// The flows of the packets in a frame, the same in both directions.
fn flows_in<'a>(frame: &Frame<'a>) -> impl Iterator<Item = Flow> + use<'a> {
    frame.packets().flatten().map(|it| it.flow().undirected())
}
