//! The event loop: what happens as contexts take packets, ask for transfers, take turns and finish.

use fwm_abi::PAYLOAD_BASE;

use super::agenda::{self, NEVER};
use super::engine::{Job, Step};
use super::order::Context;
use super::{Admitted, Load, Timer};
use crate::SpanKind;

impl Timer<'_> {
    /// The engine and context that take the next packet, once one is free.
    pub(crate) fn next_context(&mut self) -> (usize, usize) {
        self.run_until_a_context_is_free();
        self.free_context()
    }

    /// The engine that has the most free contexts, and the first of them.
    fn free_context(&self) -> (usize, usize) {
        let engine = self
            .engines
            .iter()
            .rev()
            .max_by_key(|engine| engine.free_contexts);
        let place = engine
            .and_then(|engine| Some((engine.index, engine.jobs.iter().position(Option::is_none)?)));
        place.expect("a context is free")
    }

    pub(super) fn run_until_a_context_is_free(&mut self) {
        self.run_while(|timer, _| timer.free_contexts == 0);
    }

    /// Handles events in order of time, while `more`, given the time of the next, returns true.
    #[inline]
    pub(super) fn run_while(&mut self, more: impl Fn(&Self, u64) -> bool) {
        loop {
            let (time, engine) = self.agenda.first();
            if time == NEVER || !more(self, time) {
                return;
            }
            self.now = time;
            self.step(engine);
        }
    }

    #[inline]
    fn step(&mut self, index: usize) {
        let engine = &mut self.engines[index];
        match engine.step {
            Step::Choose => {}
            Step::Transfer { tier, words } => {
                let (now, context) = (self.now, engine.current);
                let wake = self.tiers[usize::from(tier)].transfer(index, now, words);
                engine.wakes[context] = wake;
                let meter = &mut self.shared.meter;
                meter.span(index, context, SpanKind::Waiting(tier.into()), now..wake);
                if let Some(job) = engine.jobs[context]
                    .as_ref()
                    .filter(|_| meter.keeps_accounts)
                {
                    meter.spend(job.place, 0, 0, wake - now);
                }
            }
            Step::Enter | Step::Leave => {
                if self.keep_order(index) {
                    return;
                }
            }
            Step::Finish => self.finish_packet(index),
        }
        let next = self.engines[index].proceed(self.now, &mut self.shared);
        self.agenda.set(index, next);
    }

    fn finish_packet(&mut self, index: usize) {
        let engine = &mut self.engines[index];
        let job = engine.jobs[engine.current]
            .take()
            .expect("only a context with a packet ends one");
        engine.wakes[engine.current] = NEVER;
        engine.free_contexts += 1;
        engine.packets += 1;
        self.free_contexts += 1;

        let (packet, totals) = (&job.packet, &mut self.totals);
        totals.scanned += Load::of(packet, &self.profile);
        totals.deepest_stack = totals.deepest_stack.max(packet.stack_bytes);
        totals.oversize +=
            u64::from(packet.frame.payload.len() > self.shared.dma.buffer_bytes as usize);
        totals.instructions += packet.instructions;
        totals.hits += packet.hits;
        if packet.forwarded.is_some() {
            totals.to_host_frames += 1;
            totals.to_host_bytes += packet.frame.payload.len() as u64;
        }
        if packet.key.is_some() {
            self.leave_section(index);
        }
        self.shared.meter.latency(self.now - job.arrived);

        if let Some(admitted) = self.queue.pop_front() {
            self.shared.meter.depth.note(self.now, self.queue.len());
            self.start(admitted);
            self.note_congestion(true);
        } else if self.arrivals.are_paced() {
            self.note_congestion(false);
        }
    }

    /// Gives a packet to a free context, which sleeps while DMA brings the first piece.
    pub(super) fn start(
        &mut self,
        Admitted {
            packet,
            arrived,
            pass,
        }: Admitted,
    ) {
        let (now, (index, context)) = (self.now, self.free_context());
        let (engine, meter) = (&mut self.engines[index], &mut self.shared.meter);
        self.totals.started += Load::of(&packet, &self.profile);
        if let Some(key) = packet.key {
            self.shared.order.join((index, context), (pass, key));
        }
        let mut job = Job {
            arrived,
            overhead: self.profile.packet_cycles,
            to_bring: packet.frame.payload.len() as u32,
            place: self.first_place,
            stretch: packet.start.clone(),
            next_run: 0,
            packet,
        };
        let mut wake = now;
        if job.to_bring > 0 {
            engine
                .caches
                .invalidate(context as u32 + 1, PAYLOAD_BASE, job.to_bring);
            wake = self.tiers[usize::from(self.shared.dma.route.tier)].transfer(
                index,
                now,
                self.shared.dma.next_piece(&mut job.to_bring),
            );
        }
        meter.span(index, context, SpanKind::Receiving, now..wake);
        meter.total_queue_wait += u128::from(now - arrived);
        engine.rest_until(now);
        engine.jobs[context] = Some(job);
        engine.wakes[context] = wake;
        engine.free_contexts -= 1;
        self.free_contexts -= 1;
        self.reconsider(index);
    }

    /// Has an engine that is waiting for a context to be ready look at its contexts again.
    fn reconsider(&mut self, index: usize) {
        let engine = &self.engines[index];
        if matches!(engine.step, Step::Choose) {
            self.agenda.set(index, agenda::earliest(&engine.wakes).0);
        }
    }

    /// Ends the ordered section of an engine's current context, unless it has ended already, and
    /// wakes the packet that waits for that.
    fn leave_section(&mut self, index: usize) {
        let (leaver, now) = ((index, self.engines[index].current), self.now);
        if let Some(((index, context), since)) = self.shared.order.leave(leaver, now) {
            let engine = &mut self.engines[index];
            engine.wakes[context] = now;
            engine.waiting_for_order -= 1;
            (self.shared.meter).span(index, context, SpanKind::WaitingForOrder, since..now);
            self.reconsider(index);
        }
    }

    /// Takes an `Enter` or `Leave` step. Unless the context must wait, it keeps the engine and runs
    /// on: the result says whether it did.
    #[inline(never)]
    fn keep_order(&mut self, index: usize) -> bool {
        let engine = &mut self.engines[index];
        let context: Context = (index, engine.current);
        if matches!(engine.step, Step::Leave) {
            self.leave_section(index);
        } else if self.shared.order.is_behind(context) {
            self.shared.order.sleep(context, self.now);
            engine.wakes[engine.current] = NEVER;
            engine.waiting_for_order += 1;
            return false;
        }
        let next = self.engines[index].run_current(self.now, &mut self.shared);
        self.agenda.set(index, next);
        true
    }
}
