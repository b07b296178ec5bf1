//! The trace of an execution: runs of compute cycles, each ending in a memory access.

use fwm_abi::Hit;

use crate::cpu::{Access, Observer};
use crate::region::{Marker, Region};
use crate::{Cause, Firmware, Profile};

/// A packet's trace is cut near this many runs (1 MiB), so that even the slowest firmware takes
/// bounded memory. A timer that reaches the cut executes the packet further, to record the next part.
const MOST_RUNS: usize = 1 << 17;

/// More hits than this in one packet are treated as an endless loop.
const MOST_HITS: usize = 1 << 24;

/// Some cycles of computing, then one access. If `region` is [`Region::MARKER`], `bytes` holds the
/// marker's number, and `address` its value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub cycles: u16,
    pub region: Region,
    pub bytes: u8,
    pub address: u32,
}

/// What an execution records beyond its accesses to tables. More is slower.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Detail {
    pub(crate) every_access: bool,
    pub(crate) functions: bool,
}

impl Detail {
    /// The least detail with which this machine can be timed. If it keeps code or stacks in
    /// shared memory, every access to them must be recorded too.
    pub fn needed_by(profile: &Profile) -> Self {
        let every_access = profile.code_memory.is_some() || profile.context_memory.is_some();
        Self {
            every_access,
            functions: false,
        }
    }

    /// Also records calls and returns, so that cycles can be counted by function.
    #[must_use]
    pub fn with_functions(self) -> Self {
        Self {
            functions: true,
            ..self
        }
    }
}

/// Keeps the hits, and nothing else.
pub(crate) struct HitList<'a>(pub &'a mut Vec<Hit>);

impl Observer for HitList<'_> {
    fn hits(&mut self, hits: &[Hit]) -> Result<(), Cause> {
        self.0.extend_from_slice(hits);
        check_hit_count(self.0.len() as u64)
    }
}

/// Fails if a packet has posted too many hits.
pub(crate) fn check_hit_count(hits: u64) -> Result<(), Cause> {
    if hits > MOST_HITS as u64 {
        return Err(Cause::BadService(format!(
            "over {MOST_HITS} hits in one packet"
        )));
    }
    Ok(())
}

/// Records the trace. A run ends at each access to a table or the result ring, and with
/// `EVERY_ACCESS` also at each instruction fetch and each access to the stack or the payload.
pub(crate) struct Recorder<'a, const EVERY_ACCESS: bool> {
    pub runs: &'a mut Vec<Run>,
    pub hits: HitList<'a>,
    /// The cycle up to which runs have been written.
    pub written: u64,
    /// Present if changes of function are recorded.
    pub firmware: Option<&'a Firmware>,
}

impl<const EVERY_ACCESS: bool> Recorder<'_, EVERY_ACCESS> {
    #[inline(always)]
    pub fn end_run(
        &mut self,
        Access {
            region,
            address,
            bytes,
        }: Access,
        now: u64,
    ) {
        if now - self.written > u16::MAX.into() {
            self.split_long_run(now);
        }
        self.runs.push(Run {
            cycles: (now - self.written) as u16,
            region,
            bytes,
            address,
        });
        self.written = now;
    }

    #[cold]
    fn split_long_run(&mut self, now: u64) {
        while now - self.written > u16::MAX.into() {
            self.runs.push(Run {
                cycles: u16::MAX,
                region: Region::NONE,
                bytes: 0,
                address: 0,
            });
            self.written += u64::from(u16::MAX);
        }
    }

    #[inline(never)]
    fn mark_function(&mut self, firmware: &Firmware, from: u32, to: u32, now: u64) {
        let function = firmware.function_at(to);
        if function != firmware.function_at(from) {
            self.mark(Marker::Function, function as u32, now);
        }
    }
}

impl<const EVERY_ACCESS: bool> Observer for Recorder<'_, EVERY_ACCESS> {
    #[inline(always)]
    fn shared(&mut self, access: Access, now: u64) {
        self.end_run(access, now);
    }

    #[inline(always)]
    fn private(&mut self, access: Access, now: u64) {
        if EVERY_ACCESS {
            self.end_run(access, now);
        }
    }

    #[inline(always)]
    fn jump(&mut self, from: u32, to: u32, _is_call: bool, now: u64) {
        if let Some(firmware) = self.firmware {
            self.mark_function(firmware, from, to, now);
        }
    }

    fn atomic(&mut self, access: Access, now: u64) {
        self.mark(Marker::Atomic, access.region.0.into(), now);
    }

    fn mark(&mut self, marker: Marker, value: u32, now: u64) {
        let access = Access {
            region: Region::MARKER,
            address: value,
            bytes: marker as u8,
        };
        self.end_run(access, now);
    }

    fn hits(&mut self, hits: &[Hit]) -> Result<(), Cause> {
        self.hits.hits(hits)
    }

    fn is_full(&self) -> bool {
        self.runs.len() >= MOST_RUNS
    }
}
