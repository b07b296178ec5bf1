//! Reads frames, joins fragments, and shares the packets out among the shards.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use fwm_captures::{Batch, Defragmenter, Flow, Frame, Joined, MAX_TUNNELS, Packet, Undecoded};
use fwm_rules::address_number;
use fwm_rules::build::Set;

use super::account::Stopwatch;
use crate::inputs::{Inputs, Problem, Selection, Source, Tally};
use crate::reassembly::{Feed, Next};

/// How many shards there are, whatever the number of threads.
pub(super) const SHARDS: usize = 16;

/// Where a packet is to be found in a round.
#[derive(Clone, Copy)]
pub(super) struct Job {
    /// Its frame's number, counted through all inputs.
    pub number: u64,
    holder: Holder,
    /// Its position among the packets there.
    packet: u32,
}

#[derive(Clone, Copy)]
enum Holder {
    /// A batch, and a frame in it.
    Frame(u32, u32),
    Joined(u32),
}

/// A batch, its input, and what is added to the numbers of its frames.
pub(super) struct Filled {
    pub batch: Batch,
    pub source: Arc<Source>,
    pub base: u64,
}

/// What ends a round early.
pub(super) enum Ending {
    Problem(Problem),
    /// A pipe has been quiet for a while.
    Tick,
    End,
}

/// Some frames, and each shard's packets among them.
#[derive(Default)]
pub(super) struct Round {
    pub batches: Vec<Filled>,
    joined: Vec<Joined>,
    pub jobs: [Vec<Job>; SHARDS],
    pub ending: Option<Ending>,
    /// The number of the last frame so far.
    pub last_frame: u64,
}

impl Round {
    /// Gives `visit` a job's frame and packet.
    #[inline]
    pub fn open(&self, job: Job, mut visit: impl for<'f> FnMut(&Frame<'f>, Packet<'f>)) {
        let mut frame = match job.holder {
            Holder::Frame(batch, frame) => self.batches[batch as usize].batch.frame(frame as usize),
            Holder::Joined(index) => self.joined[index as usize].whole.frame(),
        };
        frame.number = job.number;
        let mut position = 0;
        let pick = |packet| {
            if let (true, Ok(packet)) = (position == job.packet, packet) {
                visit(&frame, packet);
            }
            position += 1;
        };
        match job.holder {
            Holder::Frame(..) => frame.unjoined_packets(pick),
            Holder::Joined(index) => self.joined[index as usize].packets(pick),
        }
    }
}

/// The shard of a flow, which is the same in both directions.
#[inline]
fn shard_of(flow: Flow) -> usize {
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
    let (source_port, destination_port) = flow.ports.unwrap_or_default();
    let end = |address: IpAddr, port: u16| {
        let number = address_number(address);
        let mixed =
            (number as u64 ^ (number >> 64) as u64 ^ u64::from(port) << 48).wrapping_mul(GOLDEN);
        mixed ^ mixed >> 32
    };
    let sum = end(flow.source, source_port).wrapping_add(end(flow.destination, destination_port));
    (sum.wrapping_mul(GOLDEN) >> 32) as usize % SHARDS
}

/// Fills rounds.
pub(super) struct Reader {
    feed: Feed,
    selection: Selection,
    pub defragmenter: Defragmenter,
    pub tally: Tally,
    /// The addresses in `$HOME_NET`, until a packet has one.
    pub unseen_home_net: Option<Arc<Set>>,
    /// The time that it has taken, if that is measured.
    pub time: Option<Duration>,
    /// The input being read, and what is added to its frames' numbers.
    input: Option<(usize, u64)>,
    last_frame: u64,
    spare: Vec<Batch>,
}

impl Reader {
    pub fn new(inputs: Inputs, fragment_memory: usize) -> Self {
        Self {
            selection: inputs.selection().clone(),
            feed: Feed::new(inputs),
            defragmenter: Defragmenter::new(fragment_memory),
            tally: Tally::default(),
            unseen_home_net: None,
            time: None,
            input: None,
            last_frame: 0,
            spare: Vec::new(),
        }
    }

    /// Replaces what `round` holds with up to so many `batches`.
    pub fn fill(&mut self, round: &mut Round, batches: usize) {
        let stopwatch = Stopwatch::start(self.time.is_some());
        self.spare
            .extend(round.batches.drain(..).map(|filled| filled.batch));
        round.joined.clear();
        round.jobs.iter_mut().for_each(Vec::clear);
        round.ending = None;
        while round.batches.len() < batches && round.ending.is_none() {
            let mut batch = self.spare.pop().unwrap_or_default();
            round.ending = Some(match self.feed.next(&mut batch) {
                Next::Frames(source) => {
                    self.share_out(batch, source, round);
                    continue;
                }
                Next::Problem(problem) => Ending::Problem(problem),
                Next::Tick => Ending::Tick,
                Next::End => Ending::End,
            });
            self.spare.push(batch);
        }
        round.last_frame = self.last_frame;
        self.time
            .iter_mut()
            .for_each(|time| *time += stopwatch.elapsed());
    }

    fn share_out(&mut self, batch: Batch, source: Arc<Source>, round: &mut Round) {
        let known = self.input.filter(|(index, _)| *index == source.index);
        let (_, base) = *self
            .input
            .insert(known.unwrap_or((source.index, self.last_frame)));
        for (index, mut frame) in (0..).zip(batch.frames()) {
            frame.number += base;
            self.last_frame = frame.number;
            let holder = Holder::Frame(round.batches.len() as u32, index);
            let (mut job, mut outcome) = (
                Job {
                    number: frame.number,
                    holder,
                    packet: 0,
                },
                Ok(()),
            );
            frame.unjoined_packets(|packet| {
                outcome = packet
                    .and_then(|packet| self.assign(job, &frame, &packet, round, 0))
                    .and(outcome);
                job.packet += 1;
            });
            self.tally.count(&frame, outcome);
        }
        round.batches.push(Filled {
            batch,
            source,
            base,
        });
    }

    /// Gives a packet to its shard. It came out of so many `joins` of fragments.
    #[inline]
    fn assign<'f>(
        &mut self,
        job: Job,
        frame: &Frame<'f>,
        packet: &Packet<'f>,
        round: &mut Round,
        joins: usize,
    ) -> Result<(), Undecoded> {
        let flow = packet.flow();
        if self.selection.has_flow(&flow) {
            round.jobs[shard_of(flow)].push(job);
        }
        (self.unseen_home_net).take_if(|home| {
            [flow.source, flow.destination]
                .map(address_number)
                .iter()
                .any(|it| home.contains(*it))
        });
        if !packet.is_fragment() {
            self.tally.payload_bytes += packet.payload.len() as u64;
            return Ok(());
        }
        match self.defragmenter.add(frame, packet) {
            Some(_) if joins == MAX_TUNNELS => Err(Undecoded::TooDeep),
            Some(joined) => self.assign_joined(job.number, &joined, round, joins + 1),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn assign_joined(
        &mut self,
        number: u64,
        joined: &Joined,
        round: &mut Round,
        joins: usize,
    ) -> Result<(), Undecoded> {
        let holder = Holder::Joined(round.joined.len() as u32);
        let (mut job, mut outcome) = (
            Job {
                number,
                holder,
                packet: 0,
            },
            Ok(()),
        );
        let mut kept = joined.clone();
        kept.fragments = Vec::new();
        round.joined.push(kept);
        joined.packets(|packet| {
            outcome = packet
                .and_then(|packet| self.assign(job, &joined.whole.frame(), &packet, round, joins))
                .and(outcome);
            job.packet += 1;
        });
        outcome
    }
}
