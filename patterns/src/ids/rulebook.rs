//! What a load of whole rules yields.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fwm_core::ImageBuf;
use fwm_rules::build::Set;
use fwm_rules::{RuleImage, Stage};

use super::Regex;
use crate::Diagnostic;
use crate::text::to_string;

/// Compiled rules, and an account of those that were left out.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rulebook {
    /// What a device needs of the rules.
    pub image: ImageBuf,
    /// What a host adds to that, by [`RuleId`](fwm_rules::RuleId).
    pub rules: Vec<RuleInfo>,
    /// The `pcre` options, by the numbers that the image gives them.
    pub regexes: Vec<Regex>,
    /// The addresses in `$HOME_NET`, if any rule depends on it.
    pub home_net: Option<Arc<Set>>,
    /// The rules that are in order, but need something that is not implemented.
    pub unevaluated: Vec<Unevaluated>,
    /// The rules that gave way to another with the same gid and sid: the first of the highest `rev`.
    pub duplicates: Vec<Origin>,
    /// The flowbits that rules wait for, and that no rule sets.
    pub unset_flowbits: Vec<UnsetFlowbit>,
    /// The rules that the settings left out.
    pub disabled: Vec<Origin>,
    /// The variables in the settings that are not standard ones, and that no rule uses.
    pub unknown_variables: Vec<String>,
    /// How many statements were refused.
    pub refused: usize,
    /// Refusals and notes in the order of reading, up to [`DIAGNOSTICS`](crate::limits::DIAGNOSTICS).
    pub diagnostics: Vec<Diagnostic>,
    /// Every file on disk that was read.
    pub files_read: Vec<PathBuf>,
}

impl Rulebook {
    /// The rules of the image.
    pub fn compiled(&self) -> RuleImage<'_> {
        RuleImage::load(&self.image.image()).expect("it was built with these sections")
    }
}

/// Which rule it is, and where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// Its sid.
    pub sid: u32,
    /// Its file.
    pub path: Arc<Path>,
    /// The line on which it begins, from 1.
    pub line: usize,
}

/// One rule that is evaluated. Its texts are as their author wrote them: escape them before they
/// reach a terminal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleInfo {
    /// Its sid and its place.
    pub origin: Origin,
    /// Its `gid`, which is 1 by default.
    pub gid: u32,
    /// Its `rev`, which is 0 by default.
    pub rev: u32,
    /// Its `msg`.
    pub message: String,
    /// The description of its `classtype`, if it has one.
    pub category: String,
    /// Its `priority`, or its class's, or 3. The most severe is 1.
    pub severity: u32,
    /// Its `detection_filter` and its `threshold`, in that order.
    pub thresholds: Vec<Threshold>,
    /// What it is tried on, unless that is packets and streams.
    pub stage: Option<Stage>,
    /// Whether an option counts from the start of the buffer, so that it matters where that is.
    pub is_anchored: bool,
    pub(super) text: Box<[u8]>,
    /// Where in `text` the header lies, then each condition, and then each payload option.
    pub(super) parts: Vec<Range<usize>>,
    pub(super) conditions: usize,
}

impl RuleInfo {
    fn part(&self, index: usize) -> String {
        let range = self.parts.get(index).cloned().unwrap_or_default();
        to_string(self.text[range].trim_ascii()).into()
    }

    /// Its header, as it is written.
    pub fn header_text(&self) -> String {
        self.part(0)
    }

    /// The option that gave the [condition](fwm_rules::Rule::conditions) at this position.
    pub fn condition_text(&self, position: usize) -> String {
        self.part(1 + position)
    }

    /// The payload option at this [position](fwm_rules::Verdict::Fails), with its modifiers.
    pub fn test_text(&self, position: usize) -> String {
        self.part(1 + self.conditions + position)
    }
}

/// A limit on how often a rule alerts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Threshold {
    /// Which of the matches in a period alert.
    pub kind: ThresholdKind,
    /// Which matches are counted together.
    pub track: Track,
    /// The number that `kind` speaks of.
    pub count: u32,
    /// The length of a period, which begins with a match.
    pub seconds: u32,
}

/// Which of the matches in a period alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ThresholdKind {
    /// The first `count`.
    Limit,
    /// Every `count`th.
    Threshold,
    /// Only the `count`th.
    Both,
    /// All but the first `count`.
    DetectionFilter,
}

/// Which matches a threshold counts together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Track {
    /// Those from one address.
    Source,
    /// Those to one address.
    Destination,
    /// Those between two addresses.
    Pair,
    /// Those in one flow.
    Flow,
    /// All.
    Rule,
}

/// A rule that is not evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unevaluated {
    /// Its sid and its place.
    pub origin: Origin,
    /// The first keyword, action or protocol in it that is not implemented.
    pub keyword: String,
}

/// A flowbit that no evaluated rule sets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnsetFlowbit {
    /// Its name.
    pub name: String,
    /// The rules that wait for it.
    pub sids: Vec<u32>,
}
