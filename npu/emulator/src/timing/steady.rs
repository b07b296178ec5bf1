//! The sustained rate: what the machine would scan if its input were repeated without end.
//!
//! A run starts with an empty machine, and ends with a few long packets on idle engines. That can
//! be most of a short run. So a copy of the machine is offered the input again, and is measured
//! from one *mark* to another, a whole number of passes later:
//!
//! ```text
//! | pass 1                         | pass 2, on the copy
//! | warm-up | mark |               |         | mark |
//!           '---------- one pass ------------'
//! ```
//!
//! A long input needs only its first packets again. A short one is repeated many times, unless its
//! packets are so costly that this would take long: then the copy is watched at full speed for a
//! fixed time, and one more pass at the input's own rate shows what its bursts lose.
//!
//! With state, each repeat is a pass of its own, and starts from the state that boot left.

use std::sync::Arc;

use super::bottleneck::Pace;
use super::{Load, Offer, Timer};
use crate::program::Executed;
use crate::{Fault, Frame, Profile};

// These lengths are in *fills*. A fill is a packet for each context.
const WARM_UP_FILLS: u64 = 2;
const LEAST_FILLS_BETWEEN_MARKS: u64 = 4;

/// Which packets a full queue lets in is a matter of chance, so at least this many are measured.
const LEAST_ADMITTED: u64 = 8000;

/// A repetition that has not settled is given up once it has scanned this much.
const MOST_FILLS: u64 = 1024;

/// It is also given up after so many arrivals, in case nearly all are dropped.
const MOST_ARRIVALS: u64 = 1 << 21;

/// And it is given up after so many cycles of computing, which take about a second to time.
const MOST_CYCLES: u64 = 1 << 28;

/// If code or stacks are in shared memory, every access is timed, and not only those to tables. The
/// emulator is then about this many times slower, so [`MOST_CYCLES`] is divided by it.
const COST_OF_EVERY_ACCESS: u64 = 8;

/// A machine that is watched for a fixed time is looked at once in so many cycles.
const WATCHED_STEP: u64 = 10_000;

/// A fill has at least so many packets.
const LEAST_FILL: u64 = 8;

/// An input whose traces take more memory than this is not kept whole.
const MOST_KEPT_BYTES: usize = 32 << 20;

/// The warm-up, and the time between the marks, should each be this many of the longest latency.
const LATENCIES: f64 = 2.0;

/// A machine that does this share of the offered work, and drops nothing, keeps up. The rest is
/// the measurement's own error.
const KEEPS_UP: f64 = 0.99;

/// Amounts for each cycle.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flux {
    pub packets: f64,
    pub payload_bytes: f64,
    pub line_bits: f64,
}

impl Flux {
    /// `load` spread over `cycles`, or nothing if there are none.
    pub fn of(load: &Load, cycles: f64) -> Self {
        let each = |amount: u64| {
            if cycles > 0.0 {
                amount as f64 / cycles
            } else {
                0.0
            }
        };
        Self {
            packets: each(load.packets),
            payload_bytes: each(load.payload_bytes),
            line_bits: each(load.line_bits),
        }
    }
}

/// What a machine does in the long run.
pub(super) struct Steady {
    pub flux: Flux,
    pub bottleneck: String,
}

/// The machine's totals, summed over the arrivals of one mark. Like packets finish in waves, so
/// the totals at a single arrival would be too rough.
#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    time: u128,
    /// The cycles that the engines have computed for.
    computed: u128,
    /// The packets that contexts have taken.
    started: Load,
}

/// A frame that is kept to be offered again.
#[derive(Clone, Debug)]
enum Kept {
    Executed(Arc<Executed>),
    /// With state: a frame from the first drop of its pass on, whose execution may differ next time.
    Unexecuted(Arc<Frame>),
}

impl Kept {
    fn offer(&self) -> Offer<'_> {
        match self {
            Self::Executed(packet) => Offer::executed(packet),
            Self::Unexecuted(frame) => Offer::unexecuted(frame),
        }
    }
}

/// A repeat may drop other packets than the run did, so firmware with state may fail in it.
type Repeated<T> = Result<T, Box<Fault>>;

/// What is needed to play the input again.
#[derive(Clone, Debug)]
pub(super) struct Repeater {
    /// The packets in a fill, which is also the length of a mark.
    fill: u64,
    /// The index of the arrival at which the mark that is being summed starts.
    mark_start: u64,
    mark: Mark,
    /// The whole input, or else its packets up to the end of the first mark.
    kept: Vec<Kept>,
    kept_bytes: usize,
    is_whole: bool,
}

impl Repeater {
    pub fn new(profile: &Profile) -> Self {
        let fill = LEAST_FILL.next_multiple_of((profile.engines * profile.contexts).into());
        Self {
            fill,
            mark_start: WARM_UP_FILLS * fill,
            mark: Mark::default(),
            kept: Vec::new(),
            kept_bytes: 0,
            is_whole: true,
        }
    }

    /// Takes in the input's next packet.
    pub fn keep(&mut self, offer: Offer<'_>) {
        if !self.is_whole {
            return;
        }
        let (kept, bytes) = match offer.known {
            Some(packet) => (Kept::Executed(Arc::clone(packet)), packet.host_bytes()),
            None => (
                Kept::Unexecuted(Arc::new(offer.frame.clone())),
                size_of::<Executed>() + offer.frame.payload.len(),
            ),
        };
        self.kept.push(kept);
        self.kept_bytes += bytes;
        let (count, needed) = (self.kept.len() as u64, self.mark_start + self.fill);
        if count > needed && self.kept_bytes > MOST_KEPT_BYTES {
            self.kept.truncate(needed as usize);
            self.is_whole = false;
        }
    }
}

impl Timer<'_> {
    /// Adds the totals to the mark, if the packet that is arriving is one of its own.
    #[inline]
    pub(super) fn mark_arrival(&mut self) {
        let is_marked = self.repeater.as_ref().is_some_and(|repeater| {
            let mark = repeater.mark_start..repeater.mark_start + repeater.fill;
            mark.contains(&self.totals.offered.packets)
        });
        let computed = is_marked.then(|| self.computed());
        if let (Some(repeater), Some(computed)) = (&mut self.repeater, computed) {
            repeater.mark.time += u128::from(self.now);
            repeater.mark.computed += u128::from(computed);
            repeater.mark.started += self.totals.started;
        }
    }

    /// Repeats the input on a copy of this machine, which has been offered all of it once.
    pub(super) fn steady(&self) -> Repeated<Option<Steady>> {
        let Some(repeater) = self.repeater.as_ref().filter(|it| !it.kept.is_empty()) else {
            return Ok(None);
        };
        let (mut copy, pass) = (self.copy(), self.totals.offered);
        let budget = match self.shared.program.detail.every_access {
            true => MOST_CYCLES / COST_OF_EVERY_ACCESS,
            false => MOST_CYCLES,
        };
        let least_packets = (WARM_UP_FILLS + LEAST_FILLS_BETWEEN_MARKS + 1) * repeater.fill;
        let least_cycles = least_packets.saturating_mul(pass.mean_cycles());
        let is_too_costly = repeater.is_whole && least_cycles > budget + 3 * pass.cycles;
        // Repeated, an input that arrives all at once would come at an infinite rate.
        let period = self.arrivals.cycles_so_far().filter(|cycles| *cycles > 0.0);
        if period.is_none() || is_too_costly {
            copy.arrivals.stop_pacing();
        }
        let scanned = match is_too_costly {
            true => copy.watch(&repeater.kept, &pass, budget)?,
            false => copy.measure_passes(repeater, &pass, budget)?,
        };
        let Some(period) = period else {
            return Ok(Some(self.conclude(copy, scanned, Pace::KeepsUp)));
        };
        let offered = Flux::of(&pass, period);
        if is_too_costly {
            let mut paced = self.copy();
            let admitted = paced.admitted_in_a_pass(&repeater.kept)?;
            let admitted_share = admitted.cycles as f64 / pass.cycles as f64;
            // The machine has time for all that it admits, so only a full queue costs it packets.
            // The copy at full speed says nothing about congestion at this rate.
            if scanned.line_bits > admitted_share * offered.line_bits {
                paced.run_while(|_, _| true);
                let pace = match paced.totals.dropped {
                    0 => Pace::KeepsUp,
                    _ => Pace::FallsBehind,
                };
                return Ok(Some(self.conclude(
                    paced,
                    Flux::of(&admitted, period),
                    pace,
                )));
            }
        }
        let (flux, pace) = match copy.totals.dropped {
            // It lost nothing, and any shortfall is within the measurement's error.
            0 if scanned.line_bits >= KEEPS_UP * offered.line_bits => {
                (offered, copy.pace_without_drops())
            }
            // Working off a backlog can look faster than the offered rate, which cannot last.
            _ if scanned.line_bits > offered.line_bits => (offered, Pace::FallsBehind),
            // It drops packets, or will once its queue has filled.
            _ => (scanned, Pace::FallsBehind),
        };
        Ok(Some(self.conclude(copy, flux, pace)))
    }

    /// The result, with the bottleneck that `copy` met.
    fn conclude(&self, mut copy: Self, flux: Flux, pace: Pace) -> Steady {
        let bottleneck = copy.bottleneck(self.totals.dropped, pace);
        Steady { flux, bottleneck }
    }

    /// Offers the input a second time, and gives the part of a pass that is not dropped.
    ///
    /// If the machine falls idle in the second pass, every later one is like it. If not, its drops
    /// depend on where the long packets happen to end, so the first pass is taken: that began with
    /// an empty machine, and gives an upper bound.
    fn admitted_in_a_pass(&mut self, input: &[Kept]) -> Repeated<Load> {
        let (first, mut fell_idle) = (self.admitted(), false);
        for packet in input {
            let dropped = self.totals.dropped;
            self.admit(packet.offer())?;
            let in_contexts = self.totals.started.packets - self.totals.scanned.packets;
            fell_idle |=
                in_contexts == 1 && self.queue.is_empty() && self.totals.dropped == dropped;
        }
        Ok(match fell_idle {
            true => self.admitted() - first,
            false => first,
        })
    }

    /// The packets so far that were not dropped.
    fn admitted(&self) -> Load {
        let mut admitted = self.totals.started;
        for waiting in &self.queue {
            admitted += Load::of(&waiting.packet, &self.profile);
        }
        admitted
    }

    /// The rate between two marks. Their distance doubles until the machine has settled.
    fn measure_passes(&mut self, repeater: &Repeater, pass: &Load, budget: u64) -> Repeated<Flux> {
        let Repeater { fill, is_whole, .. } = *repeater;
        let time_of = |mark: &Mark| mark.time as f64 / fill as f64;
        let mut start = repeater.mark_start;
        let mut first = self.complete_mark(start, &repeater.kept, pass.packets)?;
        let mut passes = match is_whole {
            true => (LEAST_FILLS_BETWEEN_MARKS * fill).div_ceil(pass.packets),
            false => 1,
        };
        loop {
            start += passes * pass.packets;
            let last = self.complete_mark(start, &repeater.kept, pass.packets)?;
            let shorter = time_of(&first).min(time_of(&last) - time_of(&first));
            let started = (last.started - first.started).packets / fill;
            let is_settled = shorter >= LATENCIES * self.longest_stay() as f64
                && 2 * started >= LEAST_FILLS_BETWEEN_MARKS * fill
                && (self.totals.dropped == 0 || started >= LEAST_ADMITTED);
            let so_far = self.totals.started;
            let is_long = so_far.packets > MOST_FILLS * fill
                || so_far.cycles > budget
                || start > MOST_ARRIVALS;
            if is_settled || is_long || !is_whole {
                return Ok(scanned_between(&first, &last));
            }
            (first, passes) = (last, start.div_ceil(pass.packets));
        }
    }

    /// The rate at full speed, from how fast the engines get through the second half of `budget`
    /// cycles of computing. No packet need end in that time.
    fn watch(&mut self, input: &[Kept], pass: &Load, budget: u64) -> Repeated<Flux> {
        let before = self.computed();
        let mut run_until = |cycles: u64| -> Repeated<_> {
            let (start, goal) = (self.now, self.computed().max(before + cycles - 1) + 1);
            while self.computed() < goal || self.now == start {
                if self.free_contexts > 0 {
                    let next = self.totals.offered.packets as usize % input.len();
                    self.admit(input[next].offer())?;
                } else {
                    // Adding up the engines costs more than an event does.
                    let until = self.agenda.first().0 + WATCHED_STEP;
                    self.run_while(|timer, time| time <= until && timer.free_contexts == 0);
                }
            }
            Ok((self.now, self.computed()))
        };
        let (half, whole) = (run_until(budget / 2)?, run_until(budget)?);
        let passes = (whole.1 - half.1) as f64 / pass.cycles as f64;
        Ok(Flux::of(pass, (whole.0 - half.0) as f64 / passes))
    }

    /// The cycles that all the engines have computed for.
    fn computed(&self) -> u64 {
        self.engines
            .iter()
            .map(|engine| engine.computed_by(self.now))
            .sum()
    }

    /// Offers the input, whose length is `length`, until the mark at arrival `start` is complete.
    fn complete_mark(&mut self, start: u64, kept: &[Kept], length: u64) -> Repeated<Mark> {
        let repeater = self
            .repeater
            .as_mut()
            .expect("only a repeating timer has marks");
        repeater.mark_start = start;
        let end = start + repeater.fill;
        for arrival in self.totals.offered.packets..end {
            self.admit(kept[(arrival % length) as usize].offer())?;
        }
        let mark = self
            .repeater
            .as_mut()
            .map(|it| std::mem::take(&mut it.mark));
        Ok(mark.unwrap_or_default())
    }

    /// The longest that a packet has been in the machine, whether or not it has left.
    fn longest_stay(&self) -> u64 {
        let jobs = self
            .engines
            .iter()
            .flat_map(|engine| engine.jobs.iter().flatten());
        let stays = jobs.map(|job| self.now - job.arrived);
        stays.fold(self.shared.meter.longest_latency, u64::max)
    }
}

/// The rate of scanning from one mark to another.
///
/// It is that at which packets started, scaled by the share of their cycles that were computed.
/// So a long packet that has only just begun counts for little.
fn scanned_between(first: &Mark, last: &Mark) -> Flux {
    let started = last.started - first.started;
    let computed = last.computed.saturating_sub(first.computed) as f64;
    let cycles = (last.time - first.time) as f64;
    Flux::of(&started, cycles * started.cycles as f64 / computed)
}
