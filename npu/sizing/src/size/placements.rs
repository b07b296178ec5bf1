//! The placements that a search tries.

use std::cmp::Reverse;

use fwm_emulator::{Bytes, Demand, Placement, Profile, Program, Survey};

use super::bench::Bench;
use crate::Error;

/// The search tries moving single tables to other memories, but only this many: the most read.
const TABLES_MOVED: usize = 3;

/// The most placements that [`Placer::neighbours`] gives.
const MOST_NEIGHBOURS: usize = 16;

/// Makes placements for one program on one machine.
pub(super) struct Placer<'a> {
    profile: &'a Profile,
    pins: &'a [(String, String)],
    /// Of frames from all over the traffic, where the default placement looks only at the first.
    survey: Survey,
}

impl<'a> Placer<'a> {
    pub fn new(bench: &'a Bench<'_>, profile: &'a Profile) -> Result<Self, Error> {
        let step = bench
            .traffic
            .count()
            .div_ceil(Program::SURVEYED_PACKETS as u64);
        Ok(Self {
            profile,
            pins: &bench.goal.pins,
            survey: (bench.emulation).sampled_survey(bench.traffic.frames(), step as usize)?,
        })
    }

    /// Placements that might beat the default one, which rests on an estimate.
    ///
    /// - The default rule, on this survey.
    /// - The tables that are read most per byte in the memories with the least latency.
    /// - The same, with each memory in turn left empty.
    pub fn rivals(&self, default: &Placement) -> Vec<Placement> {
        let by_reads =
            |profile: &Profile| Placement::by_reads(profile, self.survey.demands(), self.pins).ok();
        let without = |name: &String| {
            let mut profile = self.profile.clone();
            profile.memory.get_mut(name)?.size = Bytes(0);
            by_reads(&profile)
        };
        let fastest = Placement::fastest(self.profile, &self.survey, self.pins).ok();
        let others = [fastest, by_reads(self.profile)]
            .into_iter()
            .chain(self.profile.memory.keys().map(without));
        self.extended(vec![default.clone()], others.flatten())
            .split_off(1)
    }

    /// New placements that differ from one of these in one much read table.
    pub fn neighbours(&self, placements: &[Placement]) -> Vec<Placement> {
        let moves = placements
            .iter()
            .flat_map(|placement| self.moves(placement));
        let mut all = self.extended(placements.to_vec(), moves);
        all.drain(placements.len()..)
            .take(MOST_NEIGHBOURS)
            .collect()
    }

    /// Adds those of `more` that differ from every known placement. Tables that are never read
    /// are ignored in the comparison.
    fn extended(
        &self,
        mut known: Vec<Placement>,
        more: impl Iterator<Item = Placement>,
    ) -> Vec<Placement> {
        let is_read = |name: &str| {
            self.survey
                .demands()
                .iter()
                .any(|demand| demand.table == name && demand.reads > 0)
        };
        let differ = |a: &Placement, b: &Placement| {
            a.iter()
                .zip(b.iter())
                .any(|((demand, here), (_, there))| here != there && is_read(&demand.table))
        };
        for placement in more {
            if known.iter().all(|known| differ(known, &placement)) {
                known.push(placement);
            }
        }
        known
    }

    /// Every way to put one of the most read tables in a memory that has room for it.
    fn moves(&self, placement: &Placement) -> Vec<Placement> {
        let is_free = |demand: &&Demand| self.pins.iter().all(|(table, _)| *table != demand.table);
        let mut movable: Vec<_> = self.survey.demands().iter().filter(is_free).collect();
        movable.sort_by_key(|demand| Reverse(demand.reads));
        let mut moves = Vec::new();
        for demand in movable.into_iter().take(TABLES_MOVED) {
            for memory in self.profile.memory.keys() {
                let mut pins = placement.pins();
                pins.push((demand.table.clone(), memory.clone()));
                moves.extend(Placement::by_reads(
                    self.profile,
                    self.survey.demands(),
                    &pins,
                ));
            }
        }
        moves
    }
}
