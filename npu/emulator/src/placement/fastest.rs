//! The default placement: the one that is estimated to give the highest rate.
//!
//! The memory with the least latency is not always the best home. A local one blocks the whole
//! engine, and a shared one may have too little bandwidth for the table that is read most.

use std::cmp::Reverse;

use super::Placement;
use crate::queueing::{Network, Work};
use crate::region::Region;
use crate::{Error, Profile, Survey};

/// Only so many tables are moved: the most read.
const TABLES_MOVED: usize = 12;

/// A change must save this share of the time. The estimate cannot be trusted with less.
const LEAST_GAIN: f64 = 0.005;

impl Placement {
    /// Obeys `pins`, which are pairs of a table and a memory, and places the other tables for the
    /// highest rate on this machine, given its memories' latency and bandwidth.
    ///
    /// It starts from [`by_reads`](Self::by_reads), and moves tables for as long as a queueing
    /// model says that this helps. The model knows no caches, so with caches nothing is moved.
    /// The contexts' own data gets its room in `context_memory` first, if the tables then still fit.
    pub fn fastest(
        profile: &Profile,
        survey: &Survey,
        pins: &[(String, String)],
    ) -> Result<Self, Error> {
        profile.check()?;
        let reserved = with_contexts_reserved(profile, survey);
        let beside = reserved.and_then(|profile| Self::search(&profile, survey, pins).ok());
        beside.map_or_else(|| Self::search(profile, survey, pins), Ok)
    }

    fn search(
        profile: &Profile,
        survey: &Survey,
        pins: &[(String, String)],
    ) -> Result<Self, Error> {
        let mut placement = Self::by_reads(profile, survey.demands(), pins)?;
        if !profile.cache.is_empty() {
            return Ok(placement);
        }
        let search = Search::new(profile, survey, pins);
        let tier_of = |(_, home): &(_, String)| profile.tier_named(home).0;
        let mut tiers: Vec<_> = placement.homes.iter().map(tier_of).collect();
        while let Some(better) = search.improve(&tiers) {
            tiers = better;
        }
        let memories = profile.tiers();
        for ((_, home), tier) in placement.homes.iter_mut().zip(tiers) {
            memories[tier].0.clone_into(home);
        }
        Ok(placement)
    }
}

/// The machine with its `context_memory`, if it has one, made smaller by what the contexts take.
fn with_contexts_reserved(profile: &Profile, survey: &Survey) -> Option<Profile> {
    let mut reserved = profile.clone();
    let memory = reserved.memory.get_mut(profile.context_memory.as_ref()?)?;
    let contexts = u64::from(memory.engines_for_a_copy(profile.engines) * profile.contexts);
    let each = profile.stack.0 + survey.variable_bytes + profile.packet_buffer.0;
    memory.size.0 = memory.size.0.saturating_sub(contexts * each);
    Some(reserved)
}

/// A local search. It writes a placement as each table's index in [`Profile::tiers`].
struct Search {
    network: Network,
    capacities: Vec<u64>,
    tables: Vec<Table>,
    /// The tables that may move, most read first.
    movable: Vec<usize>,
    work_without_tables: Work,
}

struct Table {
    bytes: u64,
    reads: u64,
    is_pinned: bool,
    /// Whether it may lie in each memory.
    may_lie_in: Vec<bool>,
    /// The work of its reads, if it lies in each memory.
    work_in: Vec<Work>,
}

impl Search {
    fn new(profile: &Profile, survey: &Survey, pins: &[(String, String)]) -> Self {
        let memories = profile.tiers();
        let tables = survey.demands().iter().enumerate().map(|(index, demand)| {
            let work = |(name, _): &(&str, _)| survey.work_of(Region::table(index), name, profile);
            Table {
                bytes: demand.bytes,
                reads: demand.reads,
                is_pinned: pins.iter().any(|(table, _)| *table == demand.table),
                may_lie_in: memories
                    .iter()
                    .map(|(_, memory)| demand.may_lie_in(memory))
                    .collect(),
                work_in: memories.iter().map(work).collect(),
            }
        });
        let tables: Vec<_> = tables.collect();
        let mut movable: Vec<_> = (0..tables.len())
            .filter(|index| tables[*index].reads > 0 && !tables[*index].is_pinned)
            .collect();
        movable.sort_by_key(|index| Reverse(tables[*index].reads));
        movable.truncate(TABLES_MOVED);
        Self {
            network: Network::of(profile),
            capacities: memories.iter().map(|(_, memory)| memory.size.0).collect(),
            tables,
            movable,
            work_without_tables: survey.work_without_tables(profile),
        }
    }

    /// The best placement that is one move or one exchange away, if it is worth having.
    fn improve(&self, tiers: &[usize]) -> Option<Vec<usize>> {
        let moves = self.movable.iter().flat_map(|&table| {
            (0..self.capacities.len()).filter_map(move |tier| self.moved(tiers, table, tier))
        });
        let exchanges = self.movable.iter().flat_map(|&a| {
            let others = self.movable.iter().filter(move |b| tiers[a] < tiers[**b]);
            others.filter_map(move |&b| {
                let mut exchanged = tiers.to_vec();
                exchanged[a] = tiers[b];
                self.moved(&exchanged, b, tiers[a])
            })
        });
        let (cycles, best) = (moves.chain(exchanges))
            .map(|tiers| (self.cycles(&tiers), tiers))
            .min_by(|(a, _), (b, _)| a.total_cmp(b))?;
        (cycles < (1.0 - LEAST_GAIN) * self.cycles(tiers)).then_some(best)
    }

    /// The placement with `table` in `tier`, if there is one. Where a memory is then too full, the
    /// tables that are read least per byte leave it, each for the fastest memory that has room.
    fn moved(&self, tiers: &[usize], table: usize, tier: usize) -> Option<Vec<usize>> {
        let mut tiers = tiers.to_vec();
        tiers[table] = tier;
        if (self.tables.iter().zip(&tiers)).any(|(table, home)| !table.may_lie_in[*home]) {
            return None;
        }
        let has_room = |tiers: &[usize], tier: usize, more: u64| {
            let here = self
                .tables
                .iter()
                .zip(tiers)
                .filter(|(_, home)| **home == tier);
            here.map(|(table, _)| table.bytes).sum::<u64>() + more <= self.capacities[tier]
        };
        let density =
            |index: &usize| self.tables[*index].reads as f64 / self.tables[*index].bytes as f64;
        let memories = || 0..self.capacities.len();
        while let Some(full) = memories().find(|tier| !has_room(&tiers, *tier, 0)) {
            let may_leave = |index: &usize| {
                let Table {
                    bytes, is_pinned, ..
                } = self.tables[*index];
                tiers[*index] == full && *index != table && !is_pinned && bytes > 0
            };
            let leaver = (0..tiers.len())
                .filter(may_leave)
                .min_by(|a, b| density(a).total_cmp(&density(b)))?;
            let Table {
                bytes, may_lie_in, ..
            } = &self.tables[leaver];
            tiers[leaver] =
                memories().find(|tier| may_lie_in[*tier] && has_room(&tiers, *tier, *bytes))?;
        }
        Some(tiers)
    }

    fn cycles(&self, tiers: &[usize]) -> f64 {
        let mut work = self.work_without_tables.clone();
        for (table, tier) in self.tables.iter().zip(tiers) {
            work.add(&table.work_in[*tier], 1.0);
        }
        self.network.cycles(&work)
    }
}
