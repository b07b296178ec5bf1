//! Counts what some packets ask of the machine, so that tables can be placed.

use std::borrow::Borrow;

use rayon::prelude::*;

use crate::cpu::{Access, Observer};
use crate::executor::Executor;
use crate::queueing::{Transfers, Work};
use crate::region::{Marker, Region};
use crate::{Cause, Demand, Frame, Memory, Profile, Program};

/// Accesses are counted by their length, rounded up to a multiple of this.
const LENGTH_STEP: u32 = 4;

/// How many such lengths an access can have.
const LENGTHS: usize = 1 + (u8::MAX as usize).div_ceil(LENGTH_STEP as usize);

/// What a program did for some packets. [`Placement::fastest`](crate::Placement::fastest) chooses by it.
#[derive(Clone, Debug)]
pub struct Survey {
    demands: Vec<Demand>,
    counts: Counts,
    payload_lengths: Vec<u32>,
    /// The lengths of the frames that were sent to the host.
    forwarded_lengths: Vec<u32>,
    pub(crate) variable_bytes: u64,
}

#[derive(Clone, Debug)]
struct Counts {
    /// For each region, its accesses of each length.
    accesses: Vec<[u64; LENGTHS]>,
    cycles: u64,
    is_forwarded: bool,
}

impl Counts {
    fn add(&mut self, other: &Self) {
        let mine = self.accesses.as_flattened_mut().iter_mut();
        for (sum, count) in mine.zip(other.accesses.as_flattened()) {
            *sum += count;
        }
        self.cycles += other.cycles;
    }
}

impl Observer for Counts {
    fn shared(&mut self, access: Access, _now: u64) {
        let length = u32::from(access.bytes).div_ceil(LENGTH_STEP);
        self.accesses[access.region.index()][length as usize] += 1;
    }

    fn private(&mut self, access: Access, now: u64) {
        self.shared(access, now);
    }

    fn atomic(&mut self, access: Access, now: u64) {
        let bytes = 2 * access.bytes;
        self.shared(Access { bytes, ..access }, now);
    }

    fn mark(&mut self, marker: Marker, _value: u32, _now: u64) {
        self.is_forwarded |= marker == Marker::Forward;
    }
}

impl Program {
    /// Counts how often each table is read while `frames` are scanned.
    pub fn survey(&self, frames: &[Frame]) -> Vec<Demand> {
        self.full_survey(frames).demands
    }

    /// Counts the cycles and all the accesses that `frames` take.
    pub fn full_survey(&self, frames: &[Frame]) -> Survey {
        if self.has_state() {
            return self.sampled_survey(frames, 1);
        }
        // A fault ends the count, and is reported by the run that follows. Only the packets
        // before the first fault count, so the answer does not depend on the threads.
        let counted = frames
            .chunks(4 * rayon::current_num_threads())
            .flat_map(|frames| {
                let count = |frame: &Frame| self.count(&frame.payload);
                frames.par_iter().map(count).collect::<Vec<_>>()
            });
        let lengths = frames.iter().map(|frame| frame.payload.len() as u32);
        self.sum_up(counted.map_while(Result::ok).zip(lengths))
    }

    /// As [`full_survey`](Self::full_survey), but counts only one frame in `step`. Firmware with
    /// state executes those between too, so that the counted ones meet the right state.
    pub fn sampled_survey(
        &self,
        frames: impl IntoIterator<Item = impl Borrow<Frame>>,
        step: usize,
    ) -> Survey {
        let mut executor = Executor::new(self);
        let counted = frames.into_iter().enumerate().map_while(|(index, frame)| {
            let frame = frame.borrow();
            executor.prepare_for(frame);
            if !index.is_multiple_of(step) {
                let is_fine = !self.has_state() || executor.observe(frame, &mut ()).is_ok();
                return is_fine.then_some(None);
            }
            let mut counts = self.no_counts();
            counts.cycles = executor.observe(frame, &mut counts).ok()?;
            Some(Some((counts, frame.payload.len() as u32)))
        });
        self.sum_up(counted.flatten())
    }

    /// The survey of some packets, each given as its counts and its length.
    fn sum_up(&self, packets: impl Iterator<Item = (Counts, u32)>) -> Survey {
        let mut counts = self.no_counts();
        let (mut payload_lengths, mut forwarded_lengths) = (Vec::new(), Vec::new());
        for (packet, length) in packets {
            counts.add(&packet);
            payload_lengths.push(length);
            forwarded_lengths.extend(packet.is_forwarded.then_some(length));
        }
        let reads = &counts.accesses[Region::table(0).index()..];
        let demands = (self.tables().zip(reads)).map(|((name, bytes, is_state), reads)| Demand {
            table: name.to_owned(),
            bytes,
            reads: reads.iter().sum(),
            is_state,
        });
        Survey {
            demands: demands.collect(),
            counts,
            payload_lengths,
            forwarded_lengths,
            variable_bytes: self.booted.variable_bytes().into(),
        }
    }

    fn no_counts(&self) -> Counts {
        let regions = Region::table(0).index() + self.tables().count();
        Counts {
            accesses: vec![[0; LENGTHS]; regions],
            cycles: 0,
            is_forwarded: false,
        }
    }

    fn count(&self, payload: &[u8]) -> Result<Counts, Cause> {
        let (mut counts, mut cpu) = (self.no_counts(), self.booted.receiving(payload));
        cpu.run(&self.world(payload), &mut counts)?;
        counts.cycles = cpu.cycles;
        Ok(counts)
    }
}

impl Survey {
    /// Each table's size and reads.
    pub fn demands(&self) -> &[Demand] {
        &self.demands
    }

    /// The work that is the same wherever the tables are.
    pub(crate) fn work_without_tables(&self, profile: &Profile) -> Work {
        let mut work = Work::none(profile.memory.len());
        let packets = self.payload_lengths.len() as f64;
        work.busy = self.counts.cycles as f64 + packets * f64::from(profile.packet_cycles);
        for (region, memory) in [
            (Region::RING, Some(&profile.result_memory)),
            (Region::CODE, profile.code_memory.as_ref()),
            (Region::STACK, profile.context_memory.as_ref()),
            (Region::PAYLOAD, profile.context_memory.as_ref()),
        ] {
            if let Some(memory) = memory {
                work.add(&self.work_of(region, memory, profile), 1.0);
            }
        }
        let buffer = profile.packet_buffer.0 as u32;
        let pieces = self
            .payload_lengths
            .iter()
            .chain(&self.forwarded_lengths)
            .flat_map(|length| {
                let rest = length % buffer;
                [(buffer, length / buffer), (rest, u32::from(rest > 0))]
            });
        let pieces = pieces.map(|(bytes, count)| (bytes, count.into()));
        work.add(&work_of(pieces, &profile.packet_memory, profile), 1.0);
        work
    }

    /// The work of a region's accesses, if it lies in the memory of this name.
    pub(crate) fn work_of(&self, region: Region, memory: &str, profile: &Profile) -> Work {
        let lengths = (0..).step_by(LENGTH_STEP as usize);
        work_of(
            lengths.zip(self.counts.accesses[region.index()]),
            memory,
            profile,
        )
    }
}

/// The work of transfers that are given as pairs of a length in bytes and a count.
fn work_of(lengths: impl Iterator<Item = (u32, u64)>, name: &str, profile: &Profile) -> Work {
    let (tier, memory): (usize, &Memory) = profile.tier_named(name);
    let mut transfers = Transfers::default();
    for (bytes, count) in lengths {
        transfers.add(Transfers::one(bytes.max(1), memory), count as f64);
    }
    let mut work = Work::none(profile.memory.len());
    if memory.local {
        work.held = transfers.service(memory.latency.into(), memory.word_cycles.into());
    } else {
        work.busy = transfers.count * f64::from(profile.cycles.switch);
        work.memories[tier] = transfers;
    }
    work
}

impl Profile {
    /// The memory called `name`, which the profile has, and its index in [`Self::tiers`].
    pub(crate) fn tier_named(&self, name: &str) -> (usize, &Memory) {
        let mut tiers = self.tiers().into_iter().enumerate();
        let found = tiers.find(|(_, (known, _))| *known == name);
        let (tier, (_, memory)) = found.expect("names are checked");
        (tier, memory)
    }
}
