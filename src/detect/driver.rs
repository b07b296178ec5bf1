//! Runs the rounds: while the shards work on one, the next is read.

use std::cmp::Reverse;
use std::mem;
use std::ops::ControlFlow;
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::account::{Stopwatch, add_totals};
use super::matches::Match;
use super::outlet::{EventSink, Outlet};
use super::round::{Ending, Job, Reader, Round, SHARDS};
use super::shard::Shard;
use super::tables::Tables;
use super::{Detect, Event, Omission, Profile, Summary};
use crate::Inputs;

/// The batches in a round, when there are several threads. It takes many to have flows for them all.
/// One thread takes one batch at a time, which stays in its cache.
const BATCHES_A_ROUND: usize = 32;

/// A shard that holds this many matches waits until they have been passed on.
const MOST_MATCHES: usize = 8192;

/// The parts into which the flow memory is divided. Fragments and thresholds get one each, as does a shard.
const MEMORY_PARTS: usize = SHARDS + 2;

/// The shards, and where their matches go.
struct Crew<'a> {
    shards: Vec<Shard<'a>>,
    outlet: Outlet<'a>,
    is_parallel: bool,
    /// The last frame before the latest tick.
    last_at_tick: u64,
}

pub(super) fn run(detect: &Detect<'_>, inputs: Inputs, sink: EventSink<'_>) -> Summary {
    let (tables, memory) = (Tables::new(detect), detect.flow_memory / MEMORY_PARTS);
    // If the system allows no more threads, this one does the work.
    let start_pool = |threads: usize| {
        ThreadPoolBuilder::new()
            .num_threads(threads.min(SHARDS + 1))
            .build()
            .ok()
    };
    let pool = Some(detect.threads)
        .filter(|threads| *threads > 1)
        .and_then(start_pool);
    let mut reader = Reader::new(inputs, memory);
    reader.unseen_home_net = detect.rulebook.home_net.clone();
    reader.time = detect.profiles.then_some(Duration::ZERO);
    let mut sink = |event: Event<'_>| sink(event);
    let mut crew = Crew {
        shards: (0..SHARDS).map(|_| Shard::new(&tables, memory)).collect(),
        outlet: Outlet::new(&tables, memory, &mut sink),
        is_parallel: pool.is_some(),
        last_at_tick: 0,
    };
    let _ = match pool {
        Some(pool) => run_on(&pool, &mut reader, &mut crew),
        None => run_alone(&mut reader, &mut crew),
    };
    summarise(reader, crew, &tables)
}

fn run_alone(reader: &mut Reader, crew: &mut Crew<'_>) -> ControlFlow<()> {
    let mut round = Round::default();
    loop {
        reader.fill(&mut round, 1);
        crew.work(&round)?;
    }
}

fn run_on(pool: &ThreadPool, reader: &mut Reader, crew: &mut Crew<'_>) -> ControlFlow<()> {
    let (mut current, mut next) = (Round::default(), Round::default());
    // The first rounds are short, so that the work begins early.
    let mut batches = 1;
    pool.install(|| {
        while !matches!(current.ending, Some(Ending::End)) {
            rayon::join(|| crew.work(&current), || reader.fill(&mut next, batches)).0?;
            mem::swap(&mut current, &mut next);
            batches = BATCHES_A_ROUND.min(2 * batches);
        }
        crew.work(&current)
    })
}

impl<'a> Crew<'a> {
    /// Runs `work` on each shard with its own jobs, and counts the time in its profile.
    fn each(
        &mut self,
        jobs: &mut [&[Job]; SHARDS],
        work: impl Fn(&mut Shard<'a>, &mut &[Job]) + Sync,
    ) {
        let timed = |(shard, jobs): (&mut Shard<'a>, &mut &[Job])| {
            let stopwatch = Stopwatch::start(shard.inspector().profile.is_some());
            work(shard, jobs);
            shard
                .inspector()
                .profile
                .iter_mut()
                .for_each(|it| it.total += stopwatch.elapsed());
        };
        let pairs = self.shards.iter_mut().zip(jobs);
        if !self.is_parallel {
            return pairs.for_each(timed);
        }
        // The busiest go first, so that no thread is left with a long task when the others are done.
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_by_key(|(_, jobs)| Reverse(jobs.len()));
        pairs.into_iter().par_bridge().for_each(timed);
    }

    /// Works through a round. `Break` ends the run, after the last or because the sink says so.
    fn work(&mut self, round: &Round) -> ControlFlow<()> {
        self.outlet.begin(round);
        let mut left: [&[Job]; SHARDS] = round.jobs.each_ref().map(Vec::as_slice);
        while left.iter().any(|jobs| !jobs.is_empty()) {
            let horizon = first_frame(&left);
            self.each(&mut left, |shard, jobs| {
                while let Some(job) = jobs.first()
                    && (job.number == horizon || shard.inspector().matches.len() < MOST_MATCHES)
                {
                    round.open(*job, |frame, packet| shard.push(frame, packet));
                    *jobs = &jobs[1..];
                }
            });
            self.pass_on(Some(first_frame(&left)))?;
        }
        match &round.ending {
            Some(Ending::Problem(problem)) => self.outlet.problem(problem)?,
            Some(Ending::Tick) => {
                let earlier = mem::replace(&mut self.last_at_tick, round.last_frame);
                self.each(&mut left, |shard, _| {
                    shard.settle(earlier, round.last_frame)
                });
                self.pass_on(None)?;
            }
            Some(Ending::End) => {
                self.each(&mut left, |shard, _| shard.finish());
                self.pass_on(None)?;
                self.outlet.checkpoint()?;
                return ControlFlow::Break(());
            }
            None => {}
        }
        self.outlet.checkpoint()
    }

    /// Passes on the matches that the frames before `horizon` have caused, or all of them.
    fn pass_on(&mut self, horizon: Option<u64>) -> ControlFlow<()> {
        let mut due: Vec<Match> = Vec::new();
        for shard in &mut self.shards {
            let matches = &mut shard.inspector().matches;
            let count =
                matches.partition_point(|it| horizon.is_none_or(|horizon| it.trigger < horizon));
            due.extend(matches.drain(..count));
        }
        due.sort_by_key(|it| (it.trigger, it.moment.frame));
        due.iter().try_for_each(|it| self.outlet.alert(it))
    }
}

/// The first frame that any shard has yet to work on.
fn first_frame(left: &[&[Job]]) -> u64 {
    let firsts = left.iter().filter_map(|jobs| jobs.first());
    firsts.map(|job| job.number).min().unwrap_or(u64::MAX)
}

fn summarise(reader: Reader, mut crew: Crew<'_>, tables: &Tables<'_>) -> Summary {
    let mut summary = mem::take(&mut crew.outlet.summary);
    summary.misses_home_net = reader.unseen_home_net.is_some() && reader.tally.payload_bytes > 0;
    summary.tally = reader.tally;
    add_totals(&mut summary.reassembly, reader.defragmenter.totals());
    summary.profile = reader.time.map(|total| Profile {
        total,
        ..Profile::new(tables.rules.len())
    });
    summary
        .omissions
        .insert(Omission::Prefilter, tables.plans.missing_scanners());
    let mut explainers = Vec::new();
    for shard in &mut crew.shards {
        shard.add_to(&mut summary.reassembly);
        let inspector = shard.inspector();
        inspector.omit(Omission::Encrypted, inspector.encrypted_bytes);
        for (omission, count) in &inspector.omissions {
            *summary.omissions.entry(*omission).or_default() += count;
        }
        if let (Some(all), Some(own)) = (&mut summary.profile, &inspector.profile) {
            all.merge(own);
        }
        explainers.extend(inspector.explainer.take());
    }
    summary.omissions.retain(|_, count| *count > 0);
    let merged = explainers.into_iter().reduce(|all, own| all.merge(own));
    summary.explanation =
        merged.map(|it| it.finish(crew.outlet.explained_alerts, &crew.outlet.sources));
    summary
}
