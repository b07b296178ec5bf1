//! Tries rules: finds the candidates by their fast patterns, and confirms each.

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;
use std::time::Duration;

use fwm_core::Seen;
use fwm_patterns::ids::Regex;
use fwm_rules::{Buffers, GaveUp, Regexes, Rule, RuleId, Stage, Traits, Verdict, ViewId};

use super::account::Stopwatch;
use super::buffers::{Subject, Views, is_part};
use super::explain::Explainer;
use super::flow::{FlowState, Moment, Occasion};
use super::matches::Match;
use super::plans::{Groups, Plan};
use super::tables::Tables;
use super::{Omission, Profile};

/// Room for all that `base64_decode` can give, four times over.
const SCRATCH_BYTES: usize = 192 << 10;

/// How far a candidate got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// Its header or a condition does not fit.
    Rejected,
    /// Only its payload options fail, so with more of a stream it may yet hold.
    Failed,
    Held,
}

/// What of a subject has yet to be scanned for fast patterns.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    All,
    /// All but the payload, of which only this.
    Stretch(&'a [u8]),
    /// The same, but only for patterns that lie across the point between these two of its bytes.
    Seam(&'a [u8], [u8; 2]),
    /// Only the buffer that differs from one part of a message to the next.
    Part,
}

/// The rulebook's regular expressions, and the time that they have taken.
pub(super) struct TimedRegexes<'a> {
    all: &'a [Regex],
    time: Option<Duration>,
}

impl Regexes for TimedRegexes<'_> {
    fn find(
        &mut self,
        id: u32,
        subject: &[u8],
        from: usize,
    ) -> Result<Option<Range<usize>>, GaveUp> {
        let stopwatch = Stopwatch::start(self.time.is_some());
        let found = self.all[id as usize].find(subject, from);
        self.time
            .iter_mut()
            .for_each(|time| *time += stopwatch.elapsed());
        found
    }

    fn is_anchored(&self, id: u32) -> bool {
        self.all[id as usize].is_anchored()
    }
}

/// One shard's means of trying rules, and what has come of that.
pub(super) struct Inspector<'a> {
    pub tables: &'a Tables<'a>,
    /// The frame that is being worked on.
    pub trigger: u64,
    pub matches: Vec<Match>,
    pub omissions: BTreeMap<Omission, u64>,
    /// The count for [`Omission::Encrypted`], which grows too often to be kept in a map.
    pub encrypted_bytes: u64,
    pub profile: Option<Profile>,
    pub explainer: Option<Explainer>,
    /// How often any flow's flowbits or counters have changed.
    pub changes: u64,
    /// The candidates that have been gathered, in no order.
    candidates: Vec<RuleId>,
    /// The frame and the flow that a `pass` rule last held for.
    pub passed: (u64, u64),
    seen: Seen<Vec<u8>>,
    regexes: TimedRegexes<'a>,
    scratch: Vec<u8>,
}

impl<'a> Inspector<'a> {
    pub fn new(tables: &'a Tables<'a>) -> Self {
        Self {
            tables,
            trigger: 0,
            matches: Vec::new(),
            omissions: BTreeMap::new(),
            encrypted_bytes: 0,
            profile: tables.profiles.then(|| Profile::new(tables.rules.len())),
            explainer: tables.explained.map(Explainer::new),
            changes: 0,
            candidates: Vec::new(),
            passed: (0, 0),
            seen: Seen::new(vec![0; Seen::len_for(tables.rules.len())]),
            regexes: TimedRegexes {
                all: &tables.rulebook.regexes,
                time: tables.profiles.then_some(Duration::ZERO),
            },
            scratch: vec![0; SCRATCH_BYTES],
        }
    }

    pub fn omit(&mut self, omission: Omission, count: u64) {
        *self.omissions.entry(omission).or_default() += count;
    }

    pub fn views<'s>(&self, subject: Subject<'s>) -> Views<'s>
    where
        'a: 's,
    {
        Views::new(subject, &self.tables.views)
    }

    /// Adds the candidates that `groups` have for a payload with these `traits`.
    #[inline]
    pub fn gather_raw(
        &mut self,
        groups: Groups,
        traits: Traits,
        views: &mut Views<'_>,
        scope: Scope<'_>,
    ) {
        let bytes = match scope {
            Scope::Stretch(bytes) | Scope::Seam(bytes, _) => bytes,
            _ => views.subject.payload(),
        };
        for plan in self.tables.plans.for_payload(groups, bytes.len()) {
            let Some(plan) = plan else { break };
            self.add_unfiltered(plan, traits);
            if traits.contains(Traits::PAYLOAD) {
                self.scan(plan, views, scope);
            }
        }
    }

    /// Adds the rules of a plan that have no fast pattern, and need no more than these `traits`.
    #[inline]
    pub fn add_unfiltered(&mut self, plan: &Plan, traits: Traits) {
        for (id, needs) in &plan.unfiltered {
            if traits.contains(*needs) {
                self.candidates.push(*id);
            }
        }
    }

    /// Adds the rules of a plan whose fast patterns occur.
    pub fn scan(&mut self, plan: &Plan, views: &mut Views<'_>, scope: Scope<'_>) {
        for pass in &plan.passes {
            let (text, pair) = match (scope, pass.view) {
                (Scope::Part, view) if !is_part(views.buffer_of(view)) => continue,
                (Scope::Stretch(stretch), ViewId::PAYLOAD) => (stretch, None),
                (Scope::Seam(seam, pair), ViewId::PAYLOAD) => (seam, Some(pair)),
                (_, view) => (views.get(view).unwrap_or_default(), None),
            };
            if text.is_empty() {
                continue;
            }
            let stopwatch = Stopwatch::start(self.profile.is_some());
            let (prefilter, building) = (self.tables.prefilter(pass), stopwatch.elapsed());
            if pair.is_none_or(|pair| prefilter.may_straddle(pair)) {
                prefilter.find(text, &mut self.seen, &mut self.candidates);
            }
            if let Some(profile) = &mut self.profile {
                profile.building += building;
                profile.prefiltering += stopwatch.elapsed() - building;
            }
        }
    }

    /// Whether there is no rule to try, and none to explain.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.candidates.is_empty() && self.explainer.is_none()
    }

    /// Replaces what `list` holds with the candidates that need a whole HTTP message, which are then
    /// candidates no longer.
    pub fn put_off_until_body(&mut self, list: &mut Vec<RuleId>) {
        let rules = &self.tables.rulebook.rules;
        let needs_body = |id: &mut RuleId| rules[id.index()].stage == Some(Stage::HttpMessage);
        list.clear();
        list.extend(self.candidates.extract_if(.., needs_body));
    }

    /// Adds candidates that were found earlier.
    pub fn recall(&mut self, candidates: &[RuleId]) {
        self.candidates.extend(candidates);
    }

    /// Replaces what `list` holds with the candidates so far, in order.
    pub fn list_candidates(&mut self, list: &mut Vec<RuleId>) {
        self.candidates.sort_unstable();
        self.candidates.dedup();
        list.clone_from(&self.candidates);
    }

    /// Tries the rules on a packet from `side`. `visit` gets each candidate, and the means to confirm it.
    #[inline]
    pub fn packet(
        &mut self,
        stage: Stage,
        (side, moment, mut traits): (usize, Moment, Traits),
        payload: &[u8],
        flow: &mut FlowState,
        mut visit: impl FnMut(RuleId, &mut dyn FnMut() -> Outcome),
    ) {
        let opens = !mem::replace(&mut flow.has_sent[side], true);
        if flow.is_passed {
            return;
        }
        traits.set(Traits::PAYLOAD, !payload.is_empty());
        traits |= Traits::PACKET;
        let (rules, mut views) = (&self.tables.rules, self.views(Subject::Raw(payload)));
        if opens {
            let packet = flow.occasion(stage, side, moment, traits).packet;
            let groups = Groups::of(&packet, Stage::Opening, rules);
            self.gather_raw(groups, traits, &mut views, Scope::All);
        }
        self.gather_raw(
            flow.groups(stage, side, rules),
            traits,
            &mut views,
            Scope::All,
        );
        if self.is_idle() {
            return;
        }
        let mut occasion = flow.occasion(stage, side, moment, traits);
        self.explain(&occasion, flow, &mut views);
        self.for_each_candidate(|inspector, id| {
            visit(id, &mut || {
                inspector.confirm(id, &mut occasion, flow, &mut views)
            });
        });
    }

    /// Calls `visit` with each candidate once, in order, and forgets them.
    #[inline]
    pub fn for_each_candidate(&mut self, mut visit: impl FnMut(&mut Self, RuleId)) {
        let mut candidates = mem::take(&mut self.candidates);
        candidates.sort_unstable();
        candidates.dedup();
        candidates.drain(..).for_each(|id| visit(self, id));
        self.candidates = candidates;
    }

    /// Confirms a candidate, and acts on it if it holds.
    #[inline]
    pub fn confirm(
        &mut self,
        id: RuleId,
        occasion: &mut Occasion,
        flow: &mut FlowState,
        views: &mut Views<'_>,
    ) -> Outcome {
        let tables = self.tables;
        let Some(rule) = tables
            .rules
            .rule(id)
            .filter(|rule| rule.check_header(&occasion.packet).is_ok())
        else {
            return Outcome::Rejected;
        };
        if flow.is_passed
            || !rule
                .conditions()
                .all(|it| it.holds(&flow.seen_from(occasion.side)))
        {
            return Outcome::Rejected;
        }
        match self.search(id, &rule, views) {
            Verdict::Holds(place) => {
                self.act(id, &rule, occasion, flow, views, place);
                return Outcome::Held;
            }
            Verdict::Undecided(why) => self.omit(why.into(), 1),
            _ => {}
        }
        Outcome::Failed
    }

    fn search(&mut self, id: RuleId, rule: &Rule<'_, '_>, views: &mut Views<'_>) -> Verdict {
        let stopwatch = Stopwatch::start(self.profile.is_some());
        let verdict = rule.search(views, &mut self.regexes, &mut self.scratch);
        if let Some(profile) = &mut self.profile {
            let cost = &mut profile.rules[id.index()];
            cost.tries += 1;
            cost.matches += u64::from(matches!(verdict, Verdict::Holds(_)));
            cost.time += stopwatch.elapsed();
            cost.regex_time += self
                .regexes
                .time
                .replace(Duration::ZERO)
                .unwrap_or_default();
        }
        verdict
    }

    /// Notes how near the rule that is to be explained comes to holding, if there is one.
    #[inline]
    pub fn explain(&mut self, occasion: &Occasion, flow: &FlowState, views: &mut Views<'_>) {
        if let Some(explainer) = &mut self.explainer {
            explainer.consider(
                self.tables,
                occasion,
                flow,
                views,
                (&mut self.regexes, &mut self.scratch),
            );
        }
    }
}
