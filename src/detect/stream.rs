//! One direction of a TCP connection: tries raw rules across its segments, so that a match alerts once.

use std::mem;

use fwm_rules::{RuleId, Stage, Traits};

use super::buffers::Subject;
use super::flow::{FlowState, Moment};
use super::inspector::{Inspector, Outcome, Scope};
use super::window::Window;

/// The traits of any stretch of a stream.
const STREAM: Traits = Traits::WHOLE
    .union(Traits::PAYLOAD)
    .union(Traits::ESTABLISHED);

/// When a rule last held for one side.
pub(super) struct LastMatch {
    pub rule: RuleId,
    pub frame: u64,
    /// If that was for a segment, its sequence number and a hash of its payload.
    pub segment: Option<(u32, u64)>,
}

/// One direction.
#[derive(Default)]
pub(super) struct Stream {
    pub window: Window,
    /// The offset of the byte that is expected next.
    pub next: i64,
    /// The sequence number of offset 0, once a piece has shown it.
    pub first_byte: Option<u32>,
    /// The sequence number from which its size counts: the first seen.
    pub origin: Option<u32>,
    /// Whether it has had a FIN with the ACK flag. A receiver ignores any other.
    pub has_fin: bool,
    /// The frame of its latest piece.
    pub latest: Moment,
    /// Sorted by rule.
    last_matches: Vec<LastMatch>,
}

impl Stream {
    /// Whether all that comes before this sequence number is known to have been delivered.
    pub fn has_delivered(&self, sequence: u32) -> bool {
        let next = self
            .first_byte
            .map(|first| first.wrapping_add(self.next as u32));
        next.is_some_and(|next| (sequence.wrapping_sub(next) as i32) <= 0)
    }

    pub fn last_match(&self, rule: RuleId) -> Option<&LastMatch> {
        let at = self
            .last_matches
            .binary_search_by_key(&rule, |it| it.rule)
            .ok()?;
        self.last_matches.get(at)
    }

    pub fn note_match(&mut self, new: LastMatch) {
        match self
            .last_matches
            .binary_search_by_key(&new.rule, |it| it.rule)
        {
            Ok(at) => self.last_matches[at] = new,
            Err(at) => self.last_matches.insert(at, new),
        }
    }

    /// Tries the rules on the window. All before `new` has been scanned for fast patterns. With
    /// `tried`, the rest has too, as a segment, for which those rules failed.
    pub fn inspect(
        &mut self,
        side: usize,
        new: usize,
        tried: Option<&[RuleId]>,
        flow: &mut FlowState,
        inspector: &mut Inspector<'_>,
    ) {
        if let (0, Some(failed)) = (new, tried) {
            return self.window.waiting.extend(failed);
        }
        let (bytes, seam) = (&self.window.bytes, self.window.seam(new));
        let scope = match tried {
            // With no hit in the pieces themselves, the seam can only hold one that straddles them.
            Some(_) if self.window.is_quiet_from(seam.start) => {
                Scope::Seam(&bytes[seam], [bytes[new - 1], bytes[new]])
            }
            Some(_) => Scope::Stretch(&bytes[seam]),
            None => Scope::Stretch(&bytes[seam.start..]),
        };
        self.gather(side, scope, flow, inspector);
        if !inspector.is_idle() {
            self.window.note_candidates();
        }
        inspector.recall(tried.unwrap_or_default());
        self.try_candidates(side, tried.map(|_| new), flow, inspector);
    }

    /// Tries the rules on the whole window once more, since what they test of the flow has changed.
    pub fn inspect_again(
        &mut self,
        side: usize,
        flow: &mut FlowState,
        inspector: &mut Inspector<'_>,
    ) {
        if !self.window.bytes.is_empty() {
            self.gather(
                side,
                Scope::Stretch(self.window.until_quiet()),
                flow,
                inspector,
            );
            self.try_candidates(side, None, flow, inspector);
        }
    }

    #[inline]
    fn gather(
        &self,
        side: usize,
        scope: Scope<'_>,
        flow: &mut FlowState,
        inspector: &mut Inspector<'_>,
    ) {
        let groups = flow.groups(Stage::Tcp, side, &inspector.tables.rules);
        let mut views = inspector.views(Subject::Raw(&self.window.bytes));
        inspector.gather_raw(groups, STREAM, &mut views, scope);
    }

    /// Tries the candidates, and the rules that wait. The text that begins at `tried_from` has had its
    /// try, as a segment.
    fn try_candidates(
        &mut self,
        side: usize,
        tried_from: Option<usize>,
        flow: &mut FlowState,
        inspector: &mut Inspector<'_>,
    ) {
        inspector.recall(&self.window.waiting);
        if inspector.is_idle() && self.window.waiting_from_before.is_empty() {
            return;
        }
        let mut window = mem::take(&mut self.window);
        let mut occasion = flow.occasion(Stage::Tcp, side, self.latest, STREAM);
        inspector.explain(
            &occasion,
            flow,
            &mut inspector.views(Subject::Raw(&window.bytes)),
        );
        let mut waiting = mem::take(&mut window.waiting);
        inspector.list_candidates(&mut waiting);
        inspector.recall(&window.waiting_from_before);
        let tables = inspector.tables;
        inspector.for_each_candidate(|inspector, id| {
            let mut outcome = Outcome::Failed;
            let tests_state = tables
                .rules
                .rule(id)
                .is_some_and(|rule| rule.conditions().next().is_some());
            for mark in window.starts(tables.rulebook.rules[id.index()].is_anchored, tests_state) {
                if outcome == Outcome::Failed
                    && tried_from != Some(mark.at)
                    && self.last_match(id).is_none_or(|it| it.frame < mark.frame)
                {
                    let mut views = inspector.views(Subject::Raw(&window.bytes[mark.at..]));
                    outcome = inspector.confirm(id, &mut occasion, flow, &mut views);
                }
            }
            if outcome == Outcome::Held {
                self.note_match(LastMatch {
                    rule: id,
                    frame: inspector.trigger,
                    segment: None,
                });
            }
            if let (false, Ok(at)) = (outcome == Outcome::Failed, waiting.binary_search(&id)) {
                waiting.remove(at);
            }
        });
        window.waiting = waiting;
        self.window = window;
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        self.window.memory() + size_of::<LastMatch>() * self.last_matches.capacity()
    }
}
