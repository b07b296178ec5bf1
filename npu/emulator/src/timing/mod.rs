//! Times executed packets on one machine.
//!
//! Engines affect each other only through shared memories and the receive
//! queue. So each has one entry in the event queue, [`Agenda`]: the next time that it
//! touches either. Until then it runs ahead by itself.

mod agenda;
mod bottleneck;
mod cache;
mod congestion;
mod engine;
mod events;
mod load;
mod memory;
mod meter;
mod order;
mod passes;
mod steady;
mod summary;

use std::collections::VecDeque;
use std::sync::Arc;

use crate::arrival::Arrivals;
use crate::program::{Executed, Scratch};
use crate::queueing::Work;
use crate::{Error, Fault, Placement, Profile, Program, Rate};
use agenda::Agenda;
use congestion::{Congestion, Period};
use engine::{Engine, Shared};
use load::Load;
use memory::{Dma, Route, Tier};
use meter::{Meter, Place};
use order::Order;
pub(crate) use passes::Offer;
use passes::Passes;
use steady::Repeater;

/// One machine, part of the way through a run. [`Program::run`] feeds it.
#[derive(Debug)]
pub struct Timer<'a> {
    profile: Profile,
    placement: Placement,
    rate: Rate,
    shared: Shared<'a>,
    engines: Vec<Engine>,
    tiers: Vec<Tier>,
    /// `None` unless the firmware has state.
    pub(crate) passes: Option<Passes<'a>>,
    agenda: Agenda,
    arrivals: Arrivals,
    /// Packets that wait for a context.
    queue: VecDeque<Admitted>,
    free_contexts: usize,
    /// Where every packet starts.
    first_place: Place,
    now: u64,
    totals: Totals,
    congestion: Congestion,
    /// `None` if no sustained rate is wanted.
    repeater: Option<Repeater>,
    /// It ignores all packets once it has dropped more than this.
    most_drops: u64,
}

#[derive(Clone, Debug, Default)]
struct Totals {
    offered: Load,
    dropped: u64,
    /// The packets that a context has taken.
    started: Load,
    scanned: Load,
    oversize: u64,
    instructions: u64,
    hits: u64,
    to_host_frames: u64,
    to_host_bytes: u64,
    deepest_stack: u32,
}

/// A packet that the machine has admitted.
#[derive(Clone, Debug)]
struct Admitted {
    packet: Arc<Executed>,
    arrived: u64,
    /// The number of its pass over the input, in the mode with state.
    pass: u32,
}

impl<'a> Timer<'a> {
    /// An idle machine, on which the program and its tables must fit.
    pub fn new(
        program: &'a Program,
        profile: &Profile,
        placement: &Placement,
        rate: Rate,
    ) -> Result<Self, Error> {
        profile.check()?;
        let placed = (placement.homes.iter()).map(|(it, _)| (&*it.table, it.bytes, it.is_state));
        if !program.suits(profile) || !placed.eq(program.tables()) {
            return Err(Error::WrongProgram(profile.name.clone()));
        }
        if let Some(holds) = profile
            .code_store
            .filter(|holds| *holds < program.code_size())
        {
            return Err(Error::CodeDoesNotFit {
                machine: profile.name.clone(),
                needs: program.code_size(),
                holds,
            });
        }
        placement.check(profile)?;

        let engines = profile.engines as usize;
        // The extra entry counts the cycles of code that has no symbol.
        let functions = if program.detail.functions {
            program.firmware.functions.len() + 1
        } else {
            0
        };
        Ok(Self {
            profile: profile.clone(),
            placement: placement.clone(),
            rate,
            shared: Shared {
                program,
                routes: memory::routes(profile, placement),
                dma: Dma {
                    route: Route::to(profile, &profile.packet_memory, false),
                    buffer_bytes: profile.packet_buffer.0 as u32,
                },
                order: Order::new(engines, profile.contexts as usize),
                meter: Meter::new(functions, program.has_state()),
                scratch: Scratch::default(),
            },
            engines: (0..engines)
                .map(|index| Engine::new(index, profile))
                .collect(),
            tiers: profile
                .tiers()
                .into_iter()
                .map(|(_, memory)| Tier::new(memory, profile.engines))
                .collect(),
            passes: Passes::of(program),
            agenda: Agenda::new(engines),
            arrivals: Arrivals::new(rate, profile.hz()),
            queue: VecDeque::new(),
            free_contexts: engines * profile.contexts as usize,
            first_place: Place {
                function: program.firmware.function_at(program.booted.pc),
                stage: 0,
            },
            now: 0,
            totals: Totals::default(),
            congestion: Congestion::new(profile),
            repeater: Some(Repeater::new(profile)),
            most_drops: u64::MAX,
        })
    }

    /// Keeps the first `spans` spans of what the contexts do, for [`Outcome::timeline`](crate::Outcome::timeline).
    #[must_use]
    pub fn with_timeline(mut self, spans: usize) -> Self {
        self.shared.meter.span_limit = spans;
        self
    }

    /// Ignores all packets after the first drop. This saves time in a search that only asks
    /// whether a machine drops any.
    #[must_use]
    pub fn give_up_at_first_drop(self) -> Self {
        self.give_up_beyond(0)
    }

    /// Ignores all packets once more than `drops` have been dropped. If that happens, it finds
    /// no sustained rate, as if made [`without_repeating`](Self::without_repeating).
    #[must_use]
    pub fn give_up_beyond(mut self, drops: u64) -> Self {
        self.most_drops = drops;
        self
    }

    /// Saves the time that it takes to find the sustained rates, for a caller that wants only
    /// counts. The outcome's rates are then those of the whole run.
    #[must_use]
    pub fn without_repeating(mut self) -> Self {
        self.repeater = None;
        self
    }

    pub(crate) fn has_given_up(&self) -> bool {
        self.totals.dropped > self.most_drops
    }

    /// A machine in the same state, which keeps no timeline and never gives up.
    fn copy(&self) -> Self {
        Self {
            profile: self.profile.clone(),
            placement: self.placement.clone(),
            shared: Shared {
                program: self.shared.program,
                routes: self.shared.routes.clone(),
                dma: self.shared.dma,
                order: self.shared.order.clone(),
                meter: self.shared.meter.restarted(),
                scratch: Scratch::default(),
            },
            engines: self.engines.clone(),
            tiers: self.tiers.clone(),
            passes: self.passes.clone(),
            agenda: self.agenda.clone(),
            arrivals: self.arrivals.clone(),
            queue: self.queue.clone(),
            totals: self.totals.clone(),
            congestion: self.congestion.clone(),
            repeater: self.repeater.clone(),
            most_drops: u64::MAX,
            ..*self
        }
    }

    pub(crate) fn times(&self, program: &Program) -> bool {
        std::ptr::eq(self.shared.program, program)
    }

    /// Whether it has been offered no packet yet.
    pub(crate) fn is_unused(&self) -> bool {
        self.totals.offered.packets == 0
    }

    pub(crate) fn dropped(&self) -> u64 {
        self.totals.dropped
    }

    pub(crate) fn machine(&self) -> &str {
        &self.profile.name
    }

    /// Takes the input's next frame. It can fail only with state, where it executes the frame.
    pub(crate) fn offer(&mut self, offer: Offer<'_>) -> Result<(), Box<Fault>> {
        if self.has_given_up() {
            return Ok(());
        }
        self.admit(offer)?;
        if let Some(repeater) = &mut self.repeater {
            let known = match &self.passes {
                Some(passes) => passes.latest.as_ref().filter(|_| !passes.has_dropped),
                None => offer.known,
            };
            repeater.keep(Offer { known, ..offer });
        }
        Ok(())
    }

    /// Runs the machine until the frame arrives, and then starts, queues or drops it.
    fn admit(&mut self, offer: Offer<'_>) -> Result<(), Box<Fault>> {
        match self.arrivals.next(offer.frame) {
            Some(arrival) => {
                self.run_while(|_, time| time <= arrival);
                self.now = arrival;
            }
            None => self.run_until_a_context_is_free(),
        }
        self.mark_arrival();
        let has_room = self.free_contexts > 0 || self.queue.len() < self.profile.queue as usize;
        let (packet, pass) = match &mut self.passes {
            Some(passes) => (passes.take(offer, has_room)?, passes.count),
            None => (offer.known.filter(|_| has_room).cloned(), 0),
        };
        // With state, whether an execution is known depends on what other timers there are, so
        // that of a dropped packet must not count.
        let if_dropped = offer.known.filter(|_| self.passes.is_none());
        self.totals.offered += match packet.as_ref().or(if_dropped) {
            Some(packet) => Load::of(packet, &self.profile),
            // It is dropped without being executed, so its cost has to be guessed.
            None => Load::of_frame(offer.frame, self.totals.offered.mean_cycles()),
        };
        let Some(packet) = packet else {
            self.totals.dropped += 1;
            return Ok(());
        };
        let admitted = Admitted {
            packet,
            arrived: self.now,
            pass,
        };
        if self.free_contexts > 0 {
            self.start(admitted);
            if self.free_contexts == 0 {
                self.note_congestion(true);
            }
        } else {
            self.queue.push_back(admitted);
            self.shared.meter.depth.note(self.now, self.queue.len());
        }
        Ok(())
    }

    #[inline]
    fn note_congestion(&mut self, is_congested: bool) {
        if self
            .congestion
            .is_due(is_congested, self.totals.scanned.packets)
        {
            let totals = self.period();
            self.congestion.note(totals, is_congested);
        }
    }

    /// What the machine has done so far.
    fn period(&self) -> Period {
        let sum = |part: &dyn Fn(&Engine) -> u64| self.engines.iter().map(part).sum::<u64>() as f64;
        Period {
            cycles: self.now as f64,
            packets: self.totals.scanned.packets as f64,
            order_wait: self.shared.order.waited_by(self.now) as f64,
            work: Work {
                busy: sum(&|engine| engine.computed_by(self.now) + engine.switching),
                held: sum(&|engine| engine.held),
                memories: self.tiers.iter().map(Tier::totals).collect(),
            },
        }
    }
}
