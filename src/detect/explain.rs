//! Why a rule does not alert: it is tried on all traffic, with no prefilter, and the nearest miss is kept.

use std::cmp::Reverse;

use fwm_captures::{Flow, Timestamp};
use fwm_rules::payload::Test;
use fwm_rules::{
    Buffer, Buffers, Condition, Mismatch, Place, Regexes, Rule, RuleId, Stage, State, Traits,
    Verdict,
};

use super::Evidence;
use super::buffers::Views;
use super::flow::{FlowState, Occasion};
use super::tables::Tables;
use crate::reassembly::Sources;

/// How many bytes are shown before a part of a content that was found.
const LEAD_IN: usize = 16;

/// Why one rule alerts, or does not.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Its position in the rulebook.
    pub rule: RuleId,
    /// The packets, stretches of streams or messages of the kind that it is for.
    pub tries: u64,
    /// How often it held.
    pub matches: u64,
    /// How many of those alerted.
    pub alerts: u64,
    /// The first traffic that came nearest to holding, if it was tried at all.
    pub nearest: Option<Nearest>,
}

/// Some traffic, and what keeps a rule from holding for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Nearest {
    /// The input's name.
    pub input: String,
    /// The frame.
    pub frame: u64,
    /// When it was captured, if the capture says.
    pub time: Option<Timestamp>,
    /// Who sent it to whom.
    pub flow: Flow,
    /// What fails. With none, the rule holds.
    pub obstacles: Vec<Obstacle>,
}

/// A part of a rule that fails.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// Its header, or its `flow` option.
    Header(Mismatch),
    /// The condition at this position, with the value of the field that it tests, if there is one.
    Condition(usize, Option<u32>),
    /// A payload option's buffer is absent.
    NoBuffer(usize, Buffer),
    /// The payload option at this position is the last that was reached.
    Test {
        /// Its position among the rule's payload options.
        position: usize,
        /// Where in its buffer it began to look.
        from: usize,
        /// The bytes there, or if a part of its content lies elsewhere, those around that.
        bytes: Evidence,
        /// Where those begin.
        offset: usize,
    },
    /// The payload options met a limit.
    Undecided,
}

/// How near a rule came: the payload options that it got through, the bytes of the next content that
/// are there, and how few other parts fail. Of equals, the earliest wins.
type Score = (usize, usize, Reverse<usize>, Reverse<u64>);

/// One shard's share of an explanation.
pub(super) struct Explainer {
    pub rule: RuleId,
    tries: u64,
    pub matches: u64,
    nearest: Option<(Score, Nearest)>,
}

/// Where the longest start of `content` lies in `text`, in any case, and how long it is. Of several
/// places, one at or after `from` is preferred.
fn longest_start(text: &[u8], from: usize, content: &[u8]) -> (usize, usize) {
    let (text, content) = (text.to_ascii_lowercase(), content.to_ascii_lowercase());
    let find = |from: usize, length: usize| {
        Some(from + memchr::memmem::find(&text[from..], &content[..length])?)
    };
    let lengths: Vec<usize> = (1..=content.len().min(Evidence::MOST_BYTES)).collect();
    let length = lengths.partition_point(|length| find(0, *length).is_some());
    (
        find(from, length)
            .or_else(|| find(0, length))
            .unwrap_or(from),
        length,
    )
}

/// The obstacle that a failing payload option is, and how many bytes of its content are there.
fn failed_test(
    rule: &Rule<'_, '_>,
    position: usize,
    place: Place,
    views: &mut Views<'_>,
) -> (Obstacle, usize) {
    let buffer = views.buffer_of(place.view);
    let Some(text) = views.get(place.view) else {
        return (Obstacle::NoBuffer(position, buffer), 0);
    };
    let from = place.range.start.min(text.len());
    let (offset, found) = match rule.blocks().flat_map(|block| block.tests).nth(position) {
        Some(Test::Content(content)) => match longest_start(text, from, content.bytes) {
            (at, length) if 2 * length >= content.bytes.len() => {
                (at.saturating_sub(LEAD_IN), length)
            }
            (_, length) => (from, length),
        },
        _ => (from, 0),
    };
    let bytes = Evidence::new(buffer, &text[offset..]);
    (
        Obstacle::Test {
            position,
            from,
            bytes,
            offset,
        },
        1 + found,
    )
}

impl Explainer {
    pub fn new(rule: RuleId) -> Self {
        Self {
            rule,
            tries: 0,
            matches: 0,
            nearest: None,
        }
    }

    /// Tries the rule, if this is the kind of traffic that it is for.
    pub fn consider(
        &mut self,
        tables: &Tables<'_>,
        occasion: &Occasion,
        flow: &FlowState,
        views: &mut Views<'_>,
        (regexes, scratch): (&mut impl Regexes, &mut [u8]),
    ) {
        let Some(rule) = tables.rules.rule(self.rule) else {
            return;
        };
        let stage = tables.rulebook.rules[self.rule.index()]
            .stage
            .filter(|it| *it != Stage::Opening);
        let is_for_it = stage.map_or(occasion.stage.service().is_none(), |stage| {
            stage == occasion.stage
        });
        let form = rule.needs() & (Traits::PACKET | Traits::PAYLOAD | Traits::WHOLE);
        if !is_for_it || !occasion.packet.traits.contains(form) {
            return;
        }
        self.tries += 1;
        // The conditions speak for themselves.
        let mut packet = occasion.packet;
        packet.traits |= Traits::FLOWBITS | Traits::SYN;
        let mut obstacles = Vec::from_iter(rule.check_header(&packet).err().map(Obstacle::Header));
        let state = flow.seen_from(occasion.side);
        for (position, condition) in rule
            .conditions()
            .enumerate()
            .filter(|(_, it)| !it.holds(&state))
        {
            let value = match condition {
                Condition::Within(field, _) | Condition::Bits { field, .. } => state.field(field),
                _ => None,
            };
            obstacles.push(Obstacle::Condition(position, value));
        }
        let (progress, closeness) = match rule.search(views, regexes, scratch) {
            Verdict::Holds(_) => (usize::MAX, 0),
            Verdict::Fails { test, place } => {
                let (obstacle, closeness) = failed_test(&rule, test, place, views);
                obstacles.push(obstacle);
                (test, closeness)
            }
            _ => {
                obstacles.push(Obstacle::Undecided);
                (usize::MAX - 1, 0)
            }
        };
        let (frame, time) = (occasion.moment.frame, occasion.moment.time);
        let score = (
            progress,
            closeness,
            Reverse(obstacles.len()),
            Reverse(frame),
        );
        let (input, flow) = (String::new(), flow.sent_by(occasion.side));
        self.offer(Some((
            score,
            Nearest {
                input,
                frame,
                time,
                flow,
                obstacles,
            },
        )));
    }

    fn offer(&mut self, other: Option<(Score, Nearest)>) {
        if other.as_ref().map(|it| it.0) > self.nearest.as_ref().map(|it| it.0) {
            self.nearest = other;
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.tries += other.tries;
        self.matches += other.matches;
        self.offer(other.nearest);
        self
    }

    pub fn finish(self, alerts: u64, sources: &Sources) -> Explanation {
        let located = |(_, mut nearest): (Score, Nearest)| {
            nearest.input = sources.locate(&mut nearest.frame).name.clone();
            nearest
        };
        Explanation {
            rule: self.rule,
            tries: self.tries,
            matches: self.matches,
            alerts,
            nearest: self.nearest.map(located),
        }
    }
}
