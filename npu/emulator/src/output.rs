//! Tells the caller of a run what the firmware printed and posted, a frame at a time.
//!
//! Packets are executed many at once and in any order, so keeping all their text and hits could
//! take any amount of memory. Instead an execution notes only whether there were any. When such a
//! packet's turn comes, it is executed again, and gives the same. With state, that is done on a
//! snapshot of the state that it met.

use fwm_abi::Hit;

use crate::cpu::{Observer, World};
use crate::program::Executed;
use crate::runs::HitList;
use crate::state::State;
use crate::{Cause, Frame, Printed, Program};

/// What the firmware printed and posted for one frame.
#[derive(Debug)]
#[non_exhaustive]
pub struct Output<'a> {
    /// The frame. Its [`begins_pass`](Frame::begins_pass) says whether the state was reset for it.
    pub frame: &'a Frame,
    /// What became of it.
    pub fate: Fate,
    /// The text.
    pub printed: Printed,
    /// The hits, in the order in which they were posted.
    pub hits: Vec<Hit>,
    /// The two words with which the firmware sent the frame to the host, if it did.
    pub forwarded: Option<[u32; 2]>,
}

/// What became of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// The machine took it.
    Scanned,
    /// The queue was full. Its output is what scanning it would have given. With state it is
    /// never executed, and has no output.
    Dropped,
    /// It ended the run, with a fault or a failed check.
    Failed,
}

/// A callback for [`Program::run_with`]. It is called for one frame at a time, in the frames'
/// order, and at most once for each. A frame on which the firmware or the check fails comes last.
///
/// The default listener hears nothing.
#[derive(Clone, Copy, Default)]
pub struct Listener<'a> {
    hear: Option<&'a (dyn Fn(Output<'_>) + Sync)>,
    wants_hits: bool,
    wants_all_frames: bool,
}

impl<'a> Listener<'a> {
    /// A listener that hears of each frame for which the firmware printed.
    pub fn new(hear: &'a (dyn Fn(Output<'_>) + Sync)) -> Self {
        Self {
            hear: Some(hear),
            ..Self::default()
        }
    }

    /// Also hears of each frame that has hits.
    #[must_use]
    pub fn with_hits(self) -> Self {
        Self {
            wants_hits: true,
            ..self
        }
    }

    /// Hears of every frame, even one that has no output or is dropped.
    #[must_use]
    pub fn with_all_frames(self) -> Self {
        Self {
            wants_all_frames: true,
            ..self
        }
    }

    pub(crate) fn is_listening(self) -> bool {
        self.hear.is_some()
    }

    pub(crate) fn wants_all_frames(self) -> bool {
        self.wants_all_frames
    }

    pub(crate) fn wants(self, packet: &Executed) -> bool {
        let has_output = packet.has_printed || (self.wants_hits && packet.hits > 0);
        self.is_listening() && (has_output || self.wants_all_frames)
    }

    pub(crate) fn hear(self, output: Output<'_>) {
        if let Some(hear) = self.hear {
            hear(output);
        }
    }

    /// Executes the frame again, on the state that it met, and gives its output to the callback.
    pub(crate) fn tell(
        self,
        program: &Program,
        frame: &Frame,
        fate: Fate,
        state: Option<Box<State>>,
    ) {
        let Some(hear) = self.hear else { return };
        let mut collector = Collector::default();
        let mut cpu = program.receiving(frame, state);
        // The run reports a fault. Here it only ends the output.
        let _ = cpu.run(&program.world(&frame.payload), &mut collector);
        hear(Output {
            frame,
            fate,
            printed: collector.printed,
            hits: collector.hits,
            forwarded: cpu.state.and_then(|state| state.forwarded),
        });
    }
}

impl Program {
    /// What the firmware printed during boot. If it printed anything, this boots it again.
    pub fn printed_at_boot(&self) -> Printed {
        let mut printed = Printed::default();
        if self.booted.has_printed {
            let world = World {
                instruction_limit: u64::MAX,
                is_boot: true,
                ..self.world(&[])
            };
            (self.booted.restarted(&world).run(&world, &mut printed))
                .expect("this firmware has booted once without a fault");
        }
        printed
    }
}

impl Observer for Printed {
    fn print(&mut self, text: &[u8]) {
        self.push(text);
    }
}

#[derive(Default)]
struct Collector {
    printed: Printed,
    hits: Vec<Hit>,
}

impl Observer for Collector {
    fn hits(&mut self, hits: &[Hit]) -> Result<(), Cause> {
        HitList(&mut self.hits).hits(hits)
    }

    fn print(&mut self, text: &[u8]) {
        self.printed.push(text);
    }
}
