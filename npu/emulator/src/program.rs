//! Firmware that has booted on an image, and the execution of one packet by it.

use std::sync::Arc;

use fwm_abi::Hit;

use crate::backtrace::explain;
use crate::code::Code;
use crate::cpu::{Access, Cpu, Stop, World};
use crate::decode::{Extension, Isa};
use crate::region::Region;
use crate::runs::{HitList, Recorder, Run};
use crate::state::State;
use crate::tables::ImageMap;
use crate::{Cause, Costs, Detail, Error, Fault, Firmware, Frame, Profile, Tables};

/// Added to a payload's length to work out its instruction limit, so that an empty one has some.
const WATCHDOG_SLACK_BYTES: u64 = 100;

/// Boot's instruction limit is a fixed part, and a part for each byte of the image.
const BOOT_INSTRUCTIONS: u64 = 200_000_000;
const BOOT_INSTRUCTIONS_PER_BYTE: u64 = 200;

/// Firmware that has booted on its tables, and waits for a packet.
#[derive(Debug)]
pub struct Program {
    pub(crate) firmware: Firmware,
    code: Code,
    pub(crate) image: ImageMap,
    pub(crate) detail: Detail,
    pub(crate) booted: Cpu,
    /// The state that boot left, in the mode with state.
    pub(crate) state: Option<Box<State>>,
    settings: Settings,
    footprint: u32,
}

/// The parts of a profile that a packet's trace depends on. The rest affect only its timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Settings {
    isa: Isa,
    costs: Costs,
    stack: u32,
    watchdog: u32,
}

impl Settings {
    fn of(profile: &Profile) -> Self {
        let costs = Costs {
            switch: 0,
            ..profile.cycles
        };
        Self {
            isa: profile.isa,
            costs,
            stack: profile.stack.0 as u32,
            watchdog: profile.watchdog,
        }
    }
}

/// A part of a packet's trace. Most packets have only one: a trace is split when it gets too long.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stretch {
    pub runs: Arc<[Run]>,
    /// The state from which to record the next part, or `None` if this is the last.
    pub rest: Option<Box<Cpu>>,
}

/// A packet that has been executed, and is ready to be timed.
#[derive(Debug)]
pub(crate) struct Executed {
    pub frame: Frame,
    pub start: Stretch,
    pub instructions: u64,
    /// The cycles that it computes for, apart from any wait.
    pub cycles: u64,
    pub stack_bytes: u32,
    pub hits: u64,
    pub has_printed: bool,
    /// The key of its ordered section, if it has one.
    pub key: Option<u32>,
    /// The words with which it was sent to the host.
    pub forwarded: Option<[u32; 2]>,
    /// The index of each counter that it changed, and by how much.
    pub counted: Vec<(u8, i32)>,
}

/// Buffers that one host thread reuses from packet to packet.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    runs: Vec<Run>,
    /// The hits of the last packet.
    pub hits: Vec<Hit>,
}

impl Program {
    /// How many packets, from the first, decide the default placement.
    pub const SURVEYED_PACKETS: usize = 1000;

    /// Runs the firmware, untimed, until it first asks for a packet.
    pub fn boot(
        firmware: Firmware,
        tables: Tables,
        profile: &Profile,
        detail: Detail,
    ) -> Result<Self, Error> {
        profile.check()?;
        let settings = Settings::of(profile);
        if firmware.is_compressed && !settings.isa.has(Extension::C) {
            return Err(Error::lacks(&profile.name, Extension::C));
        }
        let code = Code::new(&firmware, settings.isa, &settings.costs);
        let image = tables.map(firmware.constants.bytes.len())?;
        let instruction_limit =
            BOOT_INSTRUCTIONS + BOOT_INSTRUCTIONS_PER_BYTE * image.bytes.len() as u64;
        let world = World {
            firmware: &firmware,
            code: &code,
            image: &image,
            payload: &[],
            costs: settings.costs,
            is_boot: true,
            instruction_limit,
        };
        let reset = Cpu::at_reset(&firmware, image.bytes.len(), settings.stack);
        let mut booted = reset.clone();
        if let Err(cause) = booted.run(&world, &mut ()) {
            return Err(Error::Boot(explain(cause, &booted, reset, world)));
        }
        let footprint = firmware.footprint(&code, booted.pc);
        Ok(Self {
            firmware,
            code,
            image,
            detail,
            state: booted.state.take(),
            booted,
            settings,
            footprint,
        })
    }

    /// The instructions that a code store must hold. Code that only boot reaches is left out, and
    /// two compressed instructions count as one.
    pub fn code_size(&self) -> u32 {
        self.footprint
    }

    /// Whether boot asked for the mode with state. The firmware must then be given whole frames.
    pub fn has_state(&self) -> bool {
        self.state.is_some()
    }

    /// The name and size of everything that is placed, and whether it is a state table, in the
    /// order of [`Region::table`].
    pub(crate) fn tables(&self) -> impl Iterator<Item = (&str, u64, bool)> {
        let read_only = self.image.tables.iter();
        let state = self.state.iter().flat_map(|state| state.tables());
        (read_only.map(|(name, bytes)| (&**name, *bytes as u64, false)))
            .chain(state.map(|table| (&*table.name, table.bytes.into(), true)))
    }

    /// Whether executions by this program can be timed on that machine.
    pub fn suits(&self, profile: &Profile) -> bool {
        self.settings == Settings::of(profile)
            && self.detail.every_access >= Detail::needed_by(profile).every_access
    }

    /// A processor that has just been given this frame, and the state if there is any.
    pub(crate) fn receiving(&self, frame: &Frame, state: Option<Box<State>>) -> Cpu {
        let mut cpu = self.booted.receiving(&frame.payload);
        if let Some(state) = state {
            cpu.take_state(state, frame.second(), frame.link);
        }
        cpu
    }

    /// Executes one packet to its end, and leaves its hits in `scratch`. It changes `state`, if the
    /// firmware has any. A fault gives the frame back.
    pub(crate) fn execute_on(
        &self,
        frame: Frame,
        state: &mut Option<Box<State>>,
        scratch: &mut Scratch,
    ) -> Result<Executed, Box<(Frame, Box<Fault>)>> {
        let world = self.world(&frame.payload);
        let counters_before = state.as_deref().map(State::counters);
        let mut cpu = self.receiving(&frame, state.take());
        let executed = self.record(&mut cpu, &world, scratch).and_then(|start| {
            if start.rest.is_some() {
                cpu.run(&world, &mut HitList(&mut scratch.hits))?;
            }
            Ok(start)
        });
        *state = cpu.state.take();
        let state = state.as_deref();
        let start = match executed {
            Ok(start) => start,
            Err(cause) => {
                let again = self.receiving(&frame, state.map(State::before_packet));
                let fault = explain(cause, &cpu, again, world);
                return Err(Box::new((frame, fault)));
            }
        };
        Ok(Executed {
            frame,
            start,
            instructions: cpu.instructions,
            cycles: cpu.cycles,
            stack_bytes: cpu.stack_used_since(&self.booted),
            hits: scratch.hits.len() as u64,
            has_printed: cpu.has_printed,
            key: state.and_then(|state| state.key),
            forwarded: state.and_then(|state| state.forwarded),
            counted: match (counters_before, state) {
                (Some(before), Some(state)) => changes(before, state.counters()),
                _ => Vec::new(),
            },
        })
    }

    /// Records the next part of a long trace. `cpu` is the [`Stretch::rest`] of the part before,
    /// and has its own snapshot of any state.
    pub(crate) fn resume(&self, mut cpu: Cpu, payload: &[u8], scratch: &mut Scratch) -> Stretch {
        self.record(&mut cpu, &self.world(payload), scratch)
            .expect("this packet has been executed once without a fault")
    }

    fn record(
        &self,
        cpu: &mut Cpu,
        world: &World<'_>,
        scratch: &mut Scratch,
    ) -> Result<Stretch, Cause> {
        scratch.runs.clear();
        scratch.hits.clear();
        let stop = if self.detail.every_access {
            self.record_as::<true>(cpu, world, scratch)?
        } else {
            self.record_as::<false>(cpu, world, scratch)?
        };
        let rest = (stop == Stop::Suspended).then(|| Box::new(cpu.clone()));
        Ok(Stretch {
            runs: scratch.runs[..].into(),
            rest,
        })
    }

    fn record_as<const EVERY_ACCESS: bool>(
        &self,
        cpu: &mut Cpu,
        world: &World<'_>,
        scratch: &mut Scratch,
    ) -> Result<Stop, Cause> {
        let mut recorder = Recorder::<EVERY_ACCESS> {
            runs: &mut scratch.runs,
            hits: HitList(&mut scratch.hits),
            written: cpu.cycles,
            firmware: self.detail.functions.then_some(&self.firmware),
        };
        let stop = cpu.run(world, &mut recorder)?;
        recorder.end_run(
            Access {
                region: Region::NONE,
                address: 0,
                bytes: 0,
            },
            cpu.cycles,
        );
        Ok(stop)
    }

    pub(crate) fn world<'a>(&'a self, payload: &'a [u8]) -> World<'a> {
        let instruction_limit =
            u64::from(self.settings.watchdog) * (payload.len() as u64 + WATCHDOG_SLACK_BYTES);
        World {
            firmware: &self.firmware,
            code: &self.code,
            image: &self.image,
            payload,
            costs: self.settings.costs,
            is_boot: false,
            instruction_limit,
        }
    }
}

/// The index of each word that differs, and by how much.
fn changes(before: impl Iterator<Item = u32>, after: impl Iterator<Item = u32>) -> Vec<(u8, i32)> {
    let changes = before
        .zip(after)
        .map(|(old, new)| new.wrapping_sub(old) as i32);
    (0..)
        .zip(changes)
        .filter(|(_, change)| *change != 0)
        .collect()
}
