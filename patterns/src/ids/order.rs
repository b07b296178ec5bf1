//! The order in which rules are tried, so that one can test a flowbit that another has just set.

use std::collections::{BTreeMap, HashMap, HashSet};

use fwm_rules::build::Draft;
use fwm_rules::{Condition, Effect, Field, Stage, Traits};

/// How long a chain of rules is put in order, of which each sets what the next tests. They may
/// also form a ring.
const LONGEST_CHAIN: usize = 16;

/// The flowbits and counters that a rule tests. The two are numbered together.
fn reads(rule: &Draft) -> impl Iterator<Item = u32> {
    rule.conditions.iter().flat_map(|condition| {
        let counter = match condition {
            Condition::Bits {
                field: Field::Flowint(it),
                ..
            }
            | Condition::Within(Field::Flowint(it), _)
            | Condition::Absent(Field::Flowint(it)) => Some(*it),
            _ => None,
        };
        condition.flowbits().chain(counter)
    })
}

/// Those that it can set.
fn sets(rule: &Draft) -> impl Iterator<Item = u32> {
    rule.effects.iter().filter_map(|effect| match *effect {
        Effect::Set(it) | Effect::Toggle(it) | Effect::Assign(it, _) | Effect::Add(it, _) => {
            Some(it)
        }
        _ => None,
    })
}

/// A rank for each rule, the lowest to be tried first. Rules with no effect come last.
pub(super) fn ranks(rules: &[&Draft]) -> Vec<usize> {
    let mut ranks = vec![0; rules.len()];
    let writers: Vec<usize> = (0..rules.len())
        .filter(|it| !rules[*it].effects.is_empty())
        .collect();
    for _ in 0..LONGEST_CHAIN {
        let mut last_setter = HashMap::new();
        for &index in &writers {
            for number in sets(rules[index]) {
                let rank = last_setter.entry(number).or_insert(0);
                *rank = ranks[index].max(*rank);
            }
        }
        for &index in &writers {
            let others =
                reads(rules[index]).filter(|read| sets(rules[index]).all(|it| it != *read));
            let ranks_before = others.filter_map(|number| last_setter.get(&number));
            let least = usize::from(reads(rules[index]).next().is_some());
            ranks[index] = ranks_before.max().map_or(least, |rank| rank + 1);
        }
    }
    let last = |(rank, rule): (usize, &&Draft)| {
        if rule.effects.is_empty() {
            usize::MAX
        } else {
            rank
        }
    };
    ranks.into_iter().zip(rules).map(last).collect()
}

/// Makes a rule for the head of an HTTP message wait for the body, if a rule for that can set what it tests.
pub(super) fn wait_for_bodies(rules: &mut [&mut Draft]) {
    let ways = |rule: &Draft| {
        let (needs, all) = (rule.needs, [Traits::TO_SERVER, Traits::TO_CLIENT]);
        (0..2).filter(move |way| !needs.contains(all[1 - way]))
    };
    for _ in 0..LONGEST_CHAIN {
        let mut set_late = HashSet::new();
        for rule in rules
            .iter()
            .filter(|it| it.stage == Some(Stage::HttpMessage))
        {
            set_late.extend(sets(rule).flat_map(|number| ways(rule).map(move |way| (number, way))));
        }
        let mut has_changed = false;
        for rule in rules
            .iter_mut()
            .filter(|it| it.stage == Some(Stage::HttpHead))
        {
            if reads(rule).any(|number| ways(rule).any(|way| set_late.contains(&(number, way)))) {
                (rule.stage, has_changed) = (Some(Stage::HttpMessage), true);
            }
        }
        if !has_changed {
            break;
        }
    }
}

/// The flowbits that some rules need set and none sets, each with those rules' sids.
pub(super) fn never_set(rules: &[Draft]) -> BTreeMap<u32, Vec<u32>> {
    let set: HashSet<u32> = rules.iter().flat_map(sets).collect();
    let mut waiting = BTreeMap::<u32, Vec<u32>>::new();
    for rule in rules {
        let needs = rule
            .conditions
            .iter()
            .filter(|it| matches!(it, Condition::AnyFlowbit { is_set: true, .. }));
        for number in needs
            .flat_map(Condition::flowbits)
            .filter(|it| !set.contains(it))
        {
            waiting.entry(number).or_default().push(rule.sid);
        }
    }
    waiting
}
