//! In the mode with state: executes the packets that a machine admits, on that machine's own state.
//!
//! Until it drops a packet, every machine has the same state at the same point of a pass. So up to
//! then it can use executions that were made for all of them.

use std::sync::Arc;

use crate::executor::Executor;
use crate::program::Executed;
use crate::{Fault, Frame, Program};

/// A frame that arrives at a machine.
#[derive(Clone, Copy)]
pub(crate) struct Offer<'p> {
    pub frame: &'p Frame,
    /// Its execution if no earlier frame of its pass is dropped. Without state, there always is one.
    pub known: Option<&'p Arc<Executed>>,
}

impl<'p> Offer<'p> {
    pub fn executed(packet: &'p Arc<Executed>) -> Self {
        Self {
            frame: &packet.frame,
            known: Some(packet),
        }
    }

    pub fn unexecuted(frame: &'p Frame) -> Self {
        Self { frame, known: None }
    }
}

/// One machine's progress through the passes over its input.
#[derive(Clone, Debug)]
pub(crate) struct Passes<'a> {
    pub executor: Executor<'a>,
    /// How many have begun.
    pub count: u32,
    /// Whether a packet of this pass has been dropped.
    pub has_dropped: bool,
    /// The execution of the latest frame, unless it was dropped.
    pub latest: Option<Arc<Executed>>,
    counters_at_boot: Vec<i64>,
    /// The counters in this pass. They are wider than the firmware's, and so do not wrap.
    counters: Vec<i64>,
    /// The sums of the counters at the end of each earlier pass.
    earlier_counters: Vec<u64>,
}

impl<'a> Passes<'a> {
    /// There are none if the program has no state.
    pub fn of(program: &'a Program) -> Option<Self> {
        let counters: Vec<_> = program.state.as_ref()?.counters().map(i64::from).collect();
        Some(Self {
            executor: Executor::new(program),
            count: 0,
            has_dropped: false,
            latest: None,
            earlier_counters: vec![0; counters.len()],
            counters_at_boot: counters.clone(),
            counters,
        })
    }

    /// Takes the next frame, and gives its execution if it is admitted.
    pub fn take(
        &mut self,
        offer: Offer<'_>,
        is_admitted: bool,
    ) -> Result<Option<Arc<Executed>>, Box<Fault>> {
        self.executor.prepare_for(offer.frame);
        if offer.frame.begins_pass {
            if self.count > 0 {
                self.earlier_counters = self.counters();
            }
            self.counters.clone_from(&self.counters_at_boot);
            (self.count, self.has_dropped) = (self.count.wrapping_add(1), false);
        }
        self.latest = None;
        if !is_admitted {
            self.has_dropped = true;
            return Ok(None);
        }
        let packet = match offer.known.filter(|_| !self.has_dropped) {
            Some(packet) => {
                self.executor.put_off(packet);
                Arc::clone(packet)
            }
            None => Arc::new(self.executor.execute(offer.frame.clone())?),
        };
        for (index, change) in &packet.counted {
            self.counters[usize::from(*index)] += i64::from(*change);
        }
        self.latest = Some(Arc::clone(&packet));
        Ok(Some(packet))
    }

    /// Each counter's sum over the passes so far.
    pub fn counters(&self) -> Vec<u64> {
        // A counter that has gone below zero has wrapped, as the firmware's has.
        let value = |counter: i64| u64::try_from(counter).unwrap_or((counter as u32).into());
        let sums = self.earlier_counters.iter().zip(&self.counters);
        sums.map(|(sum, counter)| sum.saturating_add(value(*counter)))
            .collect()
    }
}
