//! Which buffers are scanned for which fast patterns.
//!
//! The image has a prefilter for each group and view. But a pass costs about the same whatever the
//! number of its patterns, so those that would read the same bytes are joined:
//!
//! - Rules for whole HTTP messages have their fast patterns in the head found with the head.
//! - In a response, `http.response_body` and `file.data` are one buffer.
//! - A port group that has had much traffic is joined with the general group.
//!
//! The candidates are the same either way.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use fwm_rules::{Buffer, Direction, Group, Packet, RuleId, RuleImage, Stage, Traits, View, ViewId};

use super::prefilter::JointPrefilter;

/// The bytes that a port group scans alone before it is joined with the general group. Building the
/// joint tables takes about as long as that.
const BYTES_BEFORE_JOINING: usize = 2 << 20;

/// The traits that a packet has of its own, and that no rule can change.
const OWN_TRAITS: Traits = Traits::PACKET
    .union(Traits::PAYLOAD)
    .union(Traits::WHOLE)
    .union(Traits::SYN);

/// The numbers of the groups that a packet meets, the general one first.
#[derive(Clone, Copy)]
pub(super) struct Groups([Option<u32>; 3]);

impl Groups {
    pub fn of(packet: &Packet, stage: Stage, rules: &RuleImage<'_>) -> Self {
        let mut numbers = rules.groups(stage, packet).map(|it| it.index() as u32);
        Self([numbers.next(), numbers.next(), numbers.next()])
    }
}

/// One pass over one view.
pub(super) struct Pass {
    pub view: ViewId,
    /// The numbers of the image's prefilters that it stands for.
    pub parts: Vec<usize>,
    /// It is built when it is first needed.
    pub prefilter: OnceLock<JointPrefilter>,
}

/// How the candidates for a packet or a message are found.
#[derive(Default)]
pub(super) struct Plan {
    /// The rules that have no fast pattern, each with those of [`OWN_TRAITS`] that it needs.
    pub unfiltered: Vec<(RuleId, Traits)>,
    pub passes: Vec<Pass>,
}

impl Plan {
    /// Adds the rules of `group`, with their fast patterns.
    fn add(&mut self, group: Group<'_, '_>, rules: &RuleImage<'_>) {
        self.add_unfiltered(group, rules);
        (group.prefilters()).for_each(|it| self.add_prefilter(it.view(), it.index()));
    }

    fn add_unfiltered(&mut self, group: Group<'_, '_>, rules: &RuleImage<'_>) {
        let with_needs = |id: RuleId| Some((id, rules.rule(id)?.needs() & OWN_TRAITS));
        (self.unfiltered).extend(group.unfiltered().filter_map(with_needs));
    }

    fn add_prefilter(&mut self, view: ViewId, number: usize) {
        match self.passes.iter_mut().find(|pass| pass.view == view) {
            Some(pass) => pass.parts.push(number),
            None => self.passes.push(Pass {
                view,
                parts: vec![number],
                prefilter: OnceLock::new(),
            }),
        }
    }

    fn of<'i, 'a: 'i>(
        groups: impl IntoIterator<Item = Group<'i, 'a>>,
        rules: &RuleImage<'_>,
    ) -> Self {
        let mut plan = Self::default();
        groups.into_iter().for_each(|it| plan.add(it, rules));
        plan
    }
}

/// The plans of one group.
struct GroupPlans {
    alone: Plan,
    /// The bytes that have been scanned with `alone`, beside another group.
    scanned: AtomicUsize,
    /// The number of that other group, and the plan for both.
    joint: OnceLock<(u32, Plan)>,
}

pub(super) struct Plans<'a> {
    rules: RuleImage<'a>,
    groups: Vec<GroupPlans>,
    /// By stage and direction.
    messages: Vec<[Plan; 2]>,
    joins_groups: bool,
}

impl<'a> Plans<'a> {
    pub fn new(rules: RuleImage<'a>, views: &[View<&[u8]>], joins_groups: bool) -> Self {
        let of_group = |group| GroupPlans {
            alone: Plan::of([group], &rules),
            scanned: AtomicUsize::new(0),
            joint: OnceLock::new(),
        };
        let of_stage = |stage: &Stage| {
            [Direction::ToServer, Direction::ToClient]
                .map(|direction| message_plan(*stage, direction, &rules, views))
        };
        Self {
            rules,
            groups: (0..)
                .map_while(|it| rules.group(it))
                .map(of_group)
                .collect(),
            messages: Stage::ALL.iter().map(of_stage).collect(),
            joins_groups,
        }
    }

    pub fn for_message(&self, stage: Stage, direction: Direction) -> &Plan {
        &self.messages[stage as usize][direction as usize]
    }

    /// The plans that together cover `groups`, for a payload of so many `bytes`.
    #[inline]
    pub fn for_payload(&self, groups: Groups, bytes: usize) -> [Option<&Plan>; 3] {
        let alone = |number: Option<u32>| Some(&self.groups[number? as usize].alone);
        let [first, second, third] = groups.0;
        match first.zip(second).and_then(|it| self.joint(it, bytes)) {
            Some(joint) => [Some(joint), alone(third), None],
            None => [alone(first), alone(second), alone(third)],
        }
    }

    /// The plan for two groups together, once the second has had enough traffic.
    #[inline]
    fn joint(&self, (first, second): (u32, u32), bytes: usize) -> Option<&Plan> {
        let own = &self.groups[second as usize];
        if let Some((partner, plan)) = own.joint.get() {
            return (*partner == first).then_some(plan);
        }
        if self.joins_groups
            && bytes > 0
            && !own.alone.passes.is_empty()
            && own.scanned.fetch_add(bytes, Ordering::Relaxed) > BYTES_BEFORE_JOINING
        {
            let both = [first, second].map(|it| self.rules.group(it as usize));
            let _ = own
                .joint
                .set((first, Plan::of(both.into_iter().flatten(), &self.rules)));
        }
        None
    }

    /// How many prefilters were needed, and could not be built.
    pub fn missing_scanners(&self) -> u64 {
        let groups = self.groups.iter().map(|it| &it.alone);
        let plans = groups.chain(self.messages.iter().flatten());
        let built = (plans.flat_map(|plan| &plan.passes)).filter_map(|pass| pass.prefilter.get());
        built.filter(|it| !it.has_scanner()).count() as u64
    }
}

/// The plan for a stage of an application protocol. Those have no port groups.
fn message_plan(
    stage: Stage,
    direction: Direction,
    rules: &RuleImage<'_>,
    views: &[View<&[u8]>],
) -> Plan {
    let own = rules.general_group(stage, direction);
    let (mut plan, is_head) = match stage {
        Stage::HttpHead => (Plan::of(own, rules), true),
        Stage::HttpMessage => (Plan::default(), false),
        _ => return Plan::of(own, rules),
    };
    let Some(whole) = rules.general_group(Stage::HttpMessage, direction) else {
        return plan;
    };
    if !is_head {
        plan.add_unfiltered(whole, rules);
    }
    for prefilter in whole.prefilters() {
        let view = views[prefilter.view().0 as usize];
        if (view.buffer.stage() == Some(Stage::HttpHead)) == is_head {
            let shared = file_view_like(view, views).unwrap_or(prefilter.view());
            plan.add_prefilter(shared, prefilter.index());
        }
    }
    plan
}

/// The view of `file.data` that has the same bytes as `view`, if that is of a response's body.
fn file_view_like(mut view: View<&[u8]>, views: &[View<&[u8]>]) -> Option<ViewId> {
    if view.buffer != Buffer::HttpResponseBody {
        return None;
    }
    view.buffer = Buffer::FileData;
    let position = views.iter().position(|it| *it == view)?;
    Some(ViewId(position as u32))
}
