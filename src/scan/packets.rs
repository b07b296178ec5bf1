//! Scans captures packet by packet, on several threads.
//!
//! Each thread reads a batch for itself, so the bytes are in its own cache when it scans them.

use std::sync::Arc;

use fwm_captures::{Batch, Flow, Frame};
use fwm_core::{Hit, Seen};

use super::deep::{Plan, Standalone, Tools, Workspace};
use super::findings::{Account, Counts, Findings, Outlet, Stopped};
use super::order::{ByStart, collect_some, each};
use super::parallel::{self, Turn};
use super::{Scan, Sighting};
use crate::Mode;
use crate::inputs::{Inputs, Selection, Source};
use crate::window::Ending;

pub fn scan(scan: &Scan<'_>, inputs: Inputs, outlet: Outlet<'_>) -> Account {
    let (selection, plan) = (
        inputs.selection().clone(),
        scan.is_deep().then(|| Plan::new(scan)),
    );
    let mut captures = inputs.captures().whole_frames(scan.mode == Mode::Frames);
    let fetch = |(batch, _): &mut (Batch, Workspace)| captures.read(batch);
    parallel::run(
        scan,
        outlet,
        fetch,
        |input, (batch, workspace), account, turn| {
            let tools = plan.as_ref().map(|plan| Tools { plan, workspace });
            let findings = scan_batch(scan, (&input, &selection), batch, tools, account, turn);
            workspace.settle(account);
            findings
        },
    )
}

fn scan_batch(
    scan: &Scan<'_>,
    (input, selection): (&Arc<Source>, &Selection),
    batch: &Batch,
    tools: Option<Tools<'_>>,
    account: &mut Account,
    turn: &Turn<'_, '_>,
) -> Result<Findings, Stopped> {
    let mut job = Job {
        scan,
        input,
        turn,
        counts: &mut account.per_pattern,
        findings: Findings::default(),
        hits: Vec::new(),
        seen: (scan.first_only).then(|| scan.none_seen()),
        tools,
    };
    let selects_flows = selection.selects_flows();
    for frame in batch.frames() {
        let mut has_hit = false;
        if scan.mode == Mode::Frames {
            let flow = || Some(frame.packets().flatten().next()?.flow());
            has_hit = job.search(account.tally.whole(&frame), &frame, flow)?;
        } else {
            for packet in account.tally.packets(&frame) {
                if !selects_flows || selection.has_flow(&packet.flow()) {
                    has_hit |= job.search(packet.payload, &frame, || Some(packet.flow()))?;
                }
            }
        }
        if has_hit && scan.saves_frames {
            (job.findings).add_frame(input, &frame, |full| turn.hand_over(full))?;
        }
    }
    Ok(job.findings)
}

/// The scan of one batch.
struct Job<'a, 't, 'q, 'c> {
    scan: &'a Scan<'a>,
    input: &'a Arc<Source>,
    turn: &'a Turn<'q, 'c>,
    counts: &'a mut Counts,
    findings: Findings,
    /// Scratch space.
    hits: Vec<Hit<u64>>,
    /// There is one if only first hits count.
    seen: Option<Seen<Vec<u8>>>,
    /// There are some if the search is deep.
    tools: Option<Tools<'t>>,
}

impl Job<'_, '_, '_, '_> {
    /// Searches one text in `frame`, and says whether anything hit.
    #[inline]
    fn search(
        &mut self,
        text: &[u8],
        frame: &Frame<'_>,
        flow: impl Fn() -> Option<Flow>,
    ) -> Result<bool, Stopped> {
        let mut has_hit = false;
        if text.is_empty() {
            return Ok(false);
        }
        if let Some(tools) = &mut self.tools {
            if !self.scan.decodes && !tools.plan.may_hit(text) {
                return Ok(false);
            }
            let packet = || Some(Sighting::new(frame, flow()));
            let mut search =
                Standalone::new(self.input, self.turn, self.counts, &mut self.findings);
            return search.feed(tools, text, Ending::End, packet);
        }
        if !self.scan.lists_hits && self.seen.is_none() {
            self.scan.searcher.for_each_hit(text, |hit| {
                has_hit = true;
                self.counts.add(&hit);
            });
            return Ok(has_hit);
        }
        let emit = |hits: &[Hit<u64>]| {
            has_hit = true;
            hits.iter().for_each(|hit| self.counts.add(hit));
            if !self.scan.lists_hits {
                return Ok(());
            }
            let (packet, hand_over) = (Sighting::new(frame, flow()), |full| {
                self.turn.hand_over(full)
            });
            (self.findings).add_hits(self.input, Some(packet), hits, hand_over)
        };
        match &mut self.seen {
            Some(seen) => first_hits(self.scan, text, seen, &mut self.hits, emit)?,
            None => in_order(self.scan, text, &mut self.hits, emit)?,
        }
        Ok(has_hit)
    }
}

/// As [`in_order`], for each pattern's first hit. `seen` is scratch space too.
fn first_hits(
    scan: &Scan<'_>,
    payload: &[u8],
    seen: &mut Seen<Vec<u8>>,
    hits: &mut Vec<Hit<u64>>,
    emit: impl FnOnce(&[Hit<u64>]) -> Result<(), Stopped>,
) -> Result<(), Stopped> {
    hits.clear();
    seen.clear();
    let _ = (scan.searcher).scan_first(payload, seen, each(|hit| hits.push(hit)));
    if hits.is_empty() {
        return Ok(());
    }
    if scan.lists_hits {
        scan.sort(hits);
    }
    emit(hits)
}

/// Gives `emit` the hits in `payload`, if there are any. `hits` is scratch space.
fn in_order(
    scan: &Scan<'_>,
    payload: &[u8],
    hits: &mut Vec<Hit<u64>>,
    mut emit: impl FnMut(&[Hit<u64>]) -> Result<(), Stopped>,
) -> Result<(), Stopped> {
    hits.clear();
    if scan.searcher.scan(payload, collect_some(hits)).is_break() {
        // There are too many to sort at once.
        *hits = Vec::new();
        let mut text = ByStart::new(scan);
        for part in payload.chunks(scan.safe_bytes) {
            text.scan(scan, part, &mut emit)?;
        }
        return emit(&text.finish(scan));
    }
    if hits.is_empty() {
        return Ok(());
    }
    scan.sort(hits);
    emit(hits)
}
