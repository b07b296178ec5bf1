//! One engine: it runs a context until that needs shared memory, then picks another.

use std::sync::Arc;

use super::agenda::{NEVER, earliest};
use super::cache::Caches;
use super::memory::{Dma, Path, Routes};
use super::meter::{Meter, Place};
use super::order::{Context, Order};
use crate::program::{Executed, Scratch, Stretch};
use crate::region::{Marker, Region};
use crate::runs::Run;
use crate::{Cache, Profile, Program, SpanKind};

/// What an engine does when its time on the agenda comes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// Picks a context to run.
    Choose,
    /// Asks a shared memory for some words, on behalf of the current context.
    Transfer { tier: u8, words: u32 },
    /// Lets the current context into its ordered section, or puts it to sleep until its turn.
    Enter,
    /// Ends the current context's ordered section.
    Leave,
    /// Ends the current context's packet.
    Finish,
}

/// A packet in a context.
#[derive(Clone, Debug)]
pub(super) struct Job {
    pub packet: Arc<Executed>,
    pub arrived: u64,
    /// The bytes of the payload that DMA has yet to bring, or to send to the host.
    pub to_bring: u32,
    /// The profile's `packet_cycles`, until they have been spent.
    pub overhead: u32,
    pub place: Place,
    pub stretch: Stretch,
    pub next_run: usize,
}

impl Job {
    /// The transfer of the next bufferful of the frame.
    fn next_piece(&mut self, dma: &Dma) -> Step {
        Step::Transfer {
            tier: dma.route.tier,
            words: dma.next_piece(&mut self.to_bring),
        }
    }

    /// Acts on the marker that ends `run`. It gives a step if other engines are concerned.
    #[inline(never)]
    fn pass_marker(&mut self, run: Run, context: Context, shared: &mut Shared<'_>) -> Option<Step> {
        let value = run.address as usize;
        match Marker::from_number(run.bytes) {
            Marker::Function => self.place.function = value,
            Marker::Stage => self.place.stage = value,
            // The engine runs ahead of the others. So a turn that has not come yet may still come
            // in time, and the step looks again.
            Marker::Enter => return shared.order.is_behind(context).then_some(Step::Enter),
            Marker::Leave => return Some(Step::Leave),
            Marker::Forward => {
                self.to_bring = self.packet.frame.payload.len() as u32;
                return (self.to_bring > 0).then(|| self.next_piece(&shared.dma));
            }
            Marker::Atomic => {
                let route = &mut shared.routes[value];
                route.accesses += 1;
                // It holds the channel while the word is read, and then written.
                let (tier, words) = (route.tier, 2 * route.words(0, 4));
                return Some(Step::Transfer { tier, words });
            }
        }
        None
    }
}

/// What all engines use while they run.
#[derive(Debug)]
pub(super) struct Shared<'a> {
    pub program: &'a Program,
    pub routes: Box<Routes>,
    pub dma: Dma,
    pub order: Order,
    pub meter: Meter,
    pub scratch: Scratch,
}

#[derive(Clone, Debug)]
pub(super) struct Engine {
    pub index: usize,
    pub jobs: Vec<Option<Job>>,
    /// The time from which each context is ready to run. It is `NEVER` for one with no packet,
    /// and for one that waits for its turn in an ordered section.
    pub wakes: Vec<u64>,
    pub free_contexts: usize,
    /// How many contexts wait for their turn in an ordered section.
    pub waiting_for_order: usize,
    /// The context that runs, or that ran last.
    pub current: usize,
    pub step: Step,
    pub caches: Caches,
    switch_cycles: u64,
    /// The engine's own time. The counters below divide up the cycles before it.
    pub clock: u64,
    pub computing: u64,
    /// `clock` and `computing` when the last context to run was started.
    run_start: u64,
    computed_before_run: u64,
    pub switching: u64,
    /// Cycles blocked on local memory or a cache.
    pub held: u64,
    /// Cycles in which every context that had a packet was waiting for shared memory.
    pub starved: u64,
    /// The part of `starved` in which no context was free, so that more packets would not have helped.
    pub exposed: u64,
    pub idle: u64,
    pub packets: u64,
}

impl Engine {
    pub fn new(index: usize, profile: &Profile) -> Self {
        let contexts = profile.contexts as usize;
        Self {
            index,
            jobs: (0..contexts).map(|_| None).collect(),
            wakes: vec![NEVER; contexts],
            free_contexts: contexts,
            waiting_for_order: 0,
            current: 0,
            step: Step::Choose,
            caches: Caches::new(profile),
            switch_cycles: profile.cycles.switch.into(),
            clock: 0,
            computing: 0,
            run_start: 0,
            computed_before_run: 0,
            switching: 0,
            held: 0,
            starved: 0,
            exposed: 0,
            idle: 0,
            packets: 0,
        }
    }

    /// Counts the time until `now` as idle, if no context has a packet.
    pub fn rest_until(&mut self, now: u64) {
        if self.free_contexts == self.jobs.len() {
            self.idle += now - self.clock;
            self.clock = now;
        }
    }

    /// Its cycles of computing before `now`. It runs ahead by itself, so it has counted some more.
    pub fn computed_by(&self, now: u64) -> u64 {
        let ahead = self.clock.saturating_sub(now.max(self.run_start));
        let run = self.clock - self.run_start;
        let share_to_come = ahead as f64 / run.max(1) as f64;
        self.computing - (share_to_come * (self.computing - self.computed_before_run) as f64) as u64
    }

    /// Runs the context that has been ready longest, and gives the time of the next step.
    #[inline]
    pub fn proceed(&mut self, now: u64, shared: &mut Shared<'_>) -> u64 {
        let (wake, context) = earliest(&self.wakes);
        // If no context is ready yet, a free one might get a packet, or a waiting one its turn, and
        // be ready before `wake`. So the choice is put off. If there are none such, nothing can
        // change it, and it is made now.
        if wake > now && self.free_contexts + self.waiting_for_order > 0 {
            self.step = Step::Choose;
            return wake;
        }
        let start = wake.max(now);
        self.starved += start - self.clock;
        if self.free_contexts == 0 {
            self.exposed += start - self.clock;
        }
        let switch = if context == self.current {
            0
        } else {
            self.switch_cycles
        };
        self.switching += switch;
        self.clock = start + switch;
        self.current = context;
        self.run_current(start, shared)
    }

    /// Runs the current context, which has had the engine since `start`, and gives the time of the
    /// next step.
    #[inline(always)]
    pub fn run_current(&mut self, start: u64, shared: &mut Shared<'_>) -> u64 {
        let context = self.current;
        (self.run_start, self.computed_before_run) = (self.clock, self.computing);
        self.step = match &mut self.jobs[context] {
            Some(job) if job.to_bring > 0 => job.next_piece(&shared.dma),
            _ => self.run_context(shared),
        };
        shared
            .meter
            .span(self.index, context, SpanKind::Running, start..self.clock);
        self.clock
    }

    /// Plays the current context's runs up to its next transfer, or its end.
    #[inline(always)]
    fn run_context(&mut self, shared: &mut Shared<'_>) -> Step {
        let job = self.jobs[self.current]
            .as_mut()
            .expect("only a context with a packet wakes");
        loop {
            let (mut computing, mut held) = (u64::from(std::mem::take(&mut job.overhead)), 0);
            let place = job.place;
            let mut marker = None;
            let mut step = None;
            let mut runs = job.stretch.runs[job.next_run..].iter();
            for run in runs.by_ref() {
                computing += u64::from(run.cycles);
                let route = &mut shared.routes[run.region.index()];
                route.accesses += 1;
                let words = if route.path == Path::Local {
                    let words = route.words(run.address, run.bytes.into());
                    route.words += u64::from(words);
                    held += route.duration(words);
                    continue;
                } else if route.path == Path::Shared {
                    route.words(run.address, run.bytes.into())
                } else if route.path == Path::Cached {
                    let owner = owner(run, self.current);
                    let (cycles, lines) = self.caches.access(owner, run.address, run.bytes.into());
                    held += cycles;
                    if lines == 0 {
                        continue;
                    }
                    route.words(0, lines * Cache::LINE_BYTES)
                } else if route.path == Path::Marker {
                    marker = Some(*run);
                    break;
                } else {
                    continue;
                };
                step = Some(Step::Transfer {
                    tier: route.tier,
                    words,
                });
                break;
            }
            job.next_run = job.stretch.runs.len() - runs.len();
            self.computing += computing;
            self.held += held;
            self.clock += computing + held;
            shared.meter.spend(place, computing, held, 0);
            if let Some(run) = marker {
                step = job.pass_marker(run, (self.index, self.current), shared);
            }
            if let Some(step) = step {
                return step;
            }
            if job.next_run == job.stretch.runs.len() {
                let Some(cpu) = job.stretch.rest.take() else {
                    return Step::Finish;
                };
                job.stretch =
                    shared
                        .program
                        .resume(*cpu, &job.packet.frame.payload, &mut shared.scratch);
                job.next_run = 0;
            }
        }
    }
}

/// The cache tag that keeps contexts' private data apart: 0 for shared data, or else the
/// context's index plus 1.
fn owner(run: &Run, context: usize) -> u32 {
    if matches!(run.region, Region::STACK | Region::PAYLOAD) {
        context as u32 + 1
    } else {
        0
    }
}
