//! Sorts rules into port groups.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use fwm_core::le::U32;

use super::{Builder, Draft, Set, append, fast_pattern, port_bytes};
use crate::group::{FastPattern, GroupRecord, Index, NO_GROUP, PrefilterRecord, Route};
use crate::{Stage, Traits, ViewId};

/// A rule that names more ports than this goes into the general group.
const MOST_PORTS: u128 = 256;

/// The same for addresses: a sixteenth of IPv4.
const MOST_ADDRESSES: u128 = 1 << 28;

/// Many ranges that overlap make groups with the square of their number of members. With more than
/// this, all go into the general group.
const MOST_MEMBERSHIPS: usize = 1 << 20;

/// The groups that have been built, by their rules.
type Known = BTreeMap<Vec<u32>, u32>;

/// The end of a rule, 0 or 1, whose set is narrow enough to be indexed, and that set.
fn narrow_end(rule: &Draft, stage: Stage) -> Option<(usize, &Set)> {
    let (sets, most) = match stage {
        Stage::Opening => (&rule.addresses, MOST_ADDRESSES),
        Stage::Tcp | Stage::Udp if rule.portless_services.is_empty() => (&rule.ports, MOST_PORTS),
        _ => return None,
    };
    let sized = [1, 0]
        .into_iter()
        .filter_map(|end| Some((sets[end].as_ref()?.size(), end)));
    let (_, end) = sized.min().filter(|(size, _)| *size <= most)?;
    Some((end, sets[end].as_ref()?))
}

/// How many members the groups of an index have in all, given its sorted changes.
fn memberships(changes: &[(u128, u32)]) -> usize {
    let mut members = BTreeSet::new();
    let size_after = |at_point: &[(u128, u32)]| {
        at_point
            .iter()
            .for_each(|(_, id)| _ = members.remove(id) || members.insert(*id));
        members.len()
    };
    changes.chunk_by(|a, b| a.0 == b.0).map(size_after).sum()
}

impl Builder {
    pub(super) fn add_routes(&mut self, rules: &[Draft]) {
        let mut known = Known::new();
        for &stage in Stage::ALL {
            let members = |other_way: Traits| -> Vec<u32> {
                let fits =
                    |rule: &Draft| rule.is_tried_at(stage) && !rule.needs.contains(other_way);
                (0..)
                    .zip(rules)
                    .filter(|(_, rule)| fits(rule))
                    .map(|(id, _)| id)
                    .collect()
            };
            let (to_server, to_client) = (members(Traits::TO_CLIENT), members(Traits::TO_SERVER));
            let first = self.route(rules, &to_server, stage, &mut known);
            let second = match to_client == to_server {
                true => first,
                false => self.route(rules, &to_client, stage, &mut known),
            };
            self.sections.routes.extend([first, second]);
        }
    }

    fn route(
        &mut self,
        rules: &[Draft],
        members: &[u32],
        stage: Stage,
        known: &mut Known,
    ) -> Route {
        let mut general = Vec::new();
        // For the source and the destination: each point at which a rule comes in or goes out.
        let mut changes = [Vec::new(), Vec::new()];
        for &id in members {
            let rule = &rules[id as usize];
            let Some((end, set)) = narrow_end(rule, stage) else {
                general.push(id);
                continue;
            };
            for side in (0..2).filter(|side| *side == end || rule.is_two_way) {
                changes[side].extend(set.0.iter().map(|point| (*point, id)));
            }
        }
        changes.iter_mut().for_each(|it| it.sort_unstable());
        if changes.iter().map(|it| memberships(it)).sum::<usize>() > MOST_MEMBERSHIPS {
            (general, changes) = (members.into(), Default::default());
        }
        Route {
            general: self.group(rules, &general, known),
            indexes: changes.map(|changes| self.index(rules, changes, stage, known)),
        }
    }

    fn index(
        &mut self,
        rules: &[Draft],
        changes: Vec<(u128, u32)>,
        stage: Stage,
        known: &mut Known,
    ) -> Index {
        let (mut members, mut starts, mut groups) = (Vec::new(), Vec::new(), Vec::new());
        for at_point in changes.chunk_by(|a, b| a.0 == b.0) {
            for (_, id) in at_point {
                match members.binary_search(id) {
                    Ok(at) => _ = members.remove(at),
                    Err(at) => members.insert(at, *id),
                }
            }
            starts.push(at_point[0].0);
            groups.push(self.group(rules, &members, known));
        }
        let (sections, starts) = (&mut self.sections, starts.iter());
        Index {
            starts: match stage {
                Stage::Opening => {
                    append(&mut sections.addresses, starts.map(|it| it.to_be_bytes()))
                }
                _ => append(&mut sections.ports, starts.map_while(port_bytes)),
            },
            groups: append(&mut sections.numbers, groups),
        }
    }

    /// The number of the group that has these members.
    fn group(&mut self, rules: &[Draft], members: &[u32], known: &mut Known) -> U32 {
        if members.is_empty() {
            return NO_GROUP.into();
        } else if let Some(number) = known.get(members) {
            return (*number).into();
        }
        let (mut filtered, mut unfiltered) = (Vec::new(), Vec::new());
        for &id in members {
            match fast_pattern::of(&rules[id as usize]) {
                Some((view, pattern)) => {
                    filtered.push((self.view(view), pattern.bytes(), pattern.is_caseless(), id));
                }
                None => unfiltered.push(id.into()),
            }
        }
        filtered.sort_unstable();
        let by_view = filtered.chunk_by(|a, b| a.0 == b.0);
        let prefilters: Vec<_> = by_view.map(|entries| self.prefilter(entries)).collect();
        let number = self.sections.groups.len() as u32;
        let group = GroupRecord {
            prefilters: append(&mut self.sections.prefilters, prefilters),
            unfiltered: append(&mut self.sections.numbers, unfiltered),
        };
        self.sections.groups.push(group);
        known.insert(members.into(), number);
        number.into()
    }

    /// Stores sorted entries of one view. Each has a pattern, whether it is caseless, and a rule.
    fn prefilter(&mut self, entries: &[(ViewId, &[u8], bool, u32)]) -> PrefilterRecord {
        let sections = &mut self.sections;
        let by_pattern = entries.chunk_by(|a, b| (a.1, a.2) == (b.1, b.2));
        let patterns = by_pattern.map(|same| FastPattern {
            bytes: append(&mut sections.code, same[0].1.iter().copied()),
            is_caseless: u32::from(same[0].2).into(),
            rules: append(
                &mut sections.numbers,
                same.iter().map(|entry| entry.3.into()),
            ),
        });
        PrefilterRecord {
            view: entries[0].0.0.into(),
            patterns: append(&mut sections.fast_patterns, patterns),
        }
    }
}
