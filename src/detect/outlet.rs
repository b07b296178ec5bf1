//! Where the matches of all shards meet, in order, and become the caller's events.

use std::ops::ControlFlow;

use super::matches::Match;
use super::round::Round;
use super::tables::Tables;
use super::thresholds::Thresholds;
use super::{Alert, Event, Omission, Summary};
use crate::inputs::Problem;
use crate::reassembly::Sources;

pub(super) type EventSink<'s> = &'s mut (dyn FnMut(Event<'_>) -> ControlFlow<()> + Send);

pub(super) struct Outlet<'a> {
    tables: &'a Tables<'a>,
    thresholds: Thresholds,
    pub sources: Sources,
    /// The index of the input that was begun last.
    input: Option<usize>,
    sink: EventSink<'a>,
    pub summary: Summary,
    /// The alerts of the rule that is to be explained.
    pub explained_alerts: u64,
}

impl<'a> Outlet<'a> {
    pub fn new(tables: &'a Tables<'a>, threshold_memory: usize, sink: EventSink<'a>) -> Self {
        Self {
            tables,
            thresholds: Thresholds::new(threshold_memory),
            sources: Sources::default(),
            input: None,
            sink,
            summary: Summary::default(),
            explained_alerts: 0,
        }
    }

    /// Notes where the frames of a round come from.
    pub fn begin(&mut self, round: &Round) {
        for filled in &round.batches {
            if self.input.replace(filled.source.index) != Some(filled.source.index) {
                self.sources.begin(&filled.source, filled.base);
            }
        }
    }

    /// Gives the sink a match, unless a threshold holds it back.
    pub fn alert(&mut self, found: &Match) -> ControlFlow<()> {
        let rule = &self.tables.rulebook.rules[found.rule.index()];
        let is_admitted = self.thresholds.admit(&rule.thresholds, found);
        if self.thresholds.forgotten > 0 {
            self.summary
                .omissions
                .insert(Omission::Threshold, self.thresholds.forgotten);
        }
        if !is_admitted {
            self.summary.held_back += 1;
            return ControlFlow::Continue(());
        }
        self.summary.alerts += 1;
        self.explained_alerts += u64::from(self.tables.explained == Some(found.rule));
        let mut frame = found.moment.frame;
        let input = self.sources.locate(&mut frame);
        (self.sink)(Event::Alert(&Alert {
            rule,
            input,
            frame,
            time: found.moment.time,
            flow: found.flow,
            direction: found.direction,
            flow_id: found.flow_id,
            protocol: found.protocol,
            evidence: found.evidence.as_ref(),
            topic: found.topic.as_ref(),
        }))
    }

    pub fn problem(&mut self, problem: &Problem) -> ControlFlow<()> {
        self.summary.problems += 1;
        (self.sink)(Event::Problem(problem))
    }

    pub fn checkpoint(&mut self) -> ControlFlow<()> {
        (self.sink)(Event::Checkpoint)
    }
}
