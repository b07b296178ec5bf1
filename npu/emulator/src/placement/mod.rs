//! Decides which memory holds each table.

mod fastest;

use crate::profile::listed;
use crate::{Bytes, Error, Memory, Profile};

/// A table's size, and how often it is read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Demand {
    /// A section's or state table's name, `constants` for the firmware's own, or `image` for what is in no section.
    pub table: String,
    /// Its size.
    pub bytes: u64,
    /// Its reads while the surveyed packets were scanned.
    pub reads: u64,
    /// Whether it is a state table. Its writes then count as reads.
    pub is_state: bool,
}

impl Demand {
    /// Whether the table may lie in this memory. All engines must see the same state, so a state
    /// table cannot be in a memory of which there are several copies.
    pub fn may_lie_in(&self, memory: &Memory) -> bool {
        let has_copies = memory.local || memory.cluster.is_some() || memory.copies > Some(1);
        !(self.is_state && has_copies)
    }
}

/// A memory for each table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    /// Each table with its memory's name, in the order of the program's tables.
    pub(crate) homes: Vec<(Demand, String)>,
}

impl Placement {
    /// Obeys `pins`, which are pairs of a table and a memory, and then puts the
    /// tables that are read most per byte in the fastest memory that holds them.
    pub fn by_reads(
        profile: &Profile,
        demands: &[Demand],
        pins: &[(String, String)],
    ) -> Result<Self, Error> {
        check_pins(profile, demands, pins)?;
        let pin = |demand: &Demand| {
            pins.iter()
                .rfind(|(table, _)| *table == demand.table)
                .map(|(_, memory)| &**memory)
        };
        let density = |demand: &Demand| demand.reads as f64 / demand.bytes.max(1) as f64;
        let mut order: Vec<_> = demands.iter().enumerate().collect();
        order.sort_by(|(_, a), (_, b)| {
            (pin(b).is_some().cmp(&pin(a).is_some())).then(density(b).total_cmp(&density(a)))
        });

        let mut room = Room::of(profile);
        let mut homes: Vec<_> = demands
            .iter()
            .map(|demand| (demand.clone(), String::new()))
            .collect();
        for (index, demand) in order {
            homes[index].1 = room.take(demand, pin(demand))?.to_owned();
        }
        Ok(Self { homes })
    }

    /// Each table that is not empty, with its memory.
    pub fn iter(&self) -> impl Iterator<Item = (&Demand, &str)> {
        let homes = self.homes.iter().filter(|(demand, _)| demand.bytes > 0);
        homes.map(|(demand, memory)| (demand, &**memory))
    }

    /// The pins with which [`by_reads`](Self::by_reads) gives this placement again.
    pub fn pins(&self) -> Vec<(String, String)> {
        self.iter()
            .map(|(demand, memory)| (demand.table.clone(), memory.to_owned()))
            .collect()
    }

    /// Checks that a placement, which may have been made for another machine, fits this one.
    pub(crate) fn check(&self, profile: &Profile) -> Result<(), Error> {
        let mut room = Room::of(profile);
        self.homes
            .iter()
            .try_for_each(|(demand, memory)| room.take(demand, Some(memory)).map(drop))
    }
}

fn check_pins(
    profile: &Profile,
    demands: &[Demand],
    pins: &[(String, String)],
) -> Result<(), Error> {
    for (table, memory) in pins {
        if demands.iter().all(|demand| demand.table != *table) {
            let known = listed(demands.iter().map(|demand| &demand.table));
            return Err(Error::Tables(format!(
                "there is no table `{table}` to place (there: {known})"
            )));
        }
        if !profile.memory.contains_key(memory) {
            let (machine, known) = (&profile.name, listed(profile.memory.keys()));
            return Err(Error::Tables(format!(
                "{machine} has no memory `{memory}` (it has {known})"
            )));
        }
        let is_barred =
            |demand: &Demand| demand.table == *table && !demand.may_lie_in(&profile.memory[memory]);
        if demands.iter().any(is_barred) {
            return Err(Error::Tables(format!(
                "state table `{table}` cannot be in {memory}: all engines must share it, \
                 and each engine or cluster of {} has its own {memory}",
                profile.name
            )));
        }
    }
    Ok(())
}

/// The bytes left in each memory, fastest first.
struct Room<'a> {
    profile: &'a Profile,
    left: Vec<(&'a str, u64)>,
}

impl<'a> Room<'a> {
    fn of(profile: &'a Profile) -> Self {
        let left = profile
            .tiers()
            .into_iter()
            .map(|(name, memory)| (name, memory.size.0));
        Self {
            profile,
            left: left.collect(),
        }
    }

    fn take(&mut self, demand: &Demand, pin: Option<&str>) -> Result<&'a str, Error> {
        let allowed = |name: &str| {
            pin.is_none_or(|pin| pin == name) && demand.may_lie_in(&self.profile.memory[name])
        };
        let home = self
            .left
            .iter_mut()
            .find(|(name, left)| allowed(name) && *left >= demand.bytes);
        if let Some((name, left)) = home {
            *left -= demand.bytes;
            return Ok(name);
        }
        let tried = self.left.iter().filter(|(name, _)| allowed(name));
        let room: Vec<_> = tried
            .map(|(name, left)| format!("{name} has {} free", Bytes(*left)))
            .collect();
        Err(Error::TableDoesNotFit {
            machine: self.profile.name.clone(),
            table: demand.table.clone(),
            needs: Bytes(demand.bytes),
            room: if room.is_empty() {
                "its memory is missing".to_owned()
            } else {
                room.join(", ")
            },
        })
    }
}
