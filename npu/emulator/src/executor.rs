//! Executes packets one after another, each on the state that the one before left.

use std::sync::Arc;

use fwm_abi::Hit;

use crate::cpu::Observer;
use crate::program::{Executed, Scratch};
use crate::state::State;
use crate::{Cause, Fault, Frame, Program};

/// A state, and the means to execute packets on it.
#[derive(Clone, Debug)]
pub(crate) struct Executor<'a> {
    program: &'a Program,
    /// It is lent to the processor while a packet is executed.
    state: Option<Box<State>>,
    /// Packets that have been [put off](Self::put_off), and whose writes `state` still lacks.
    backlog: Vec<Arc<Executed>>,
    scratch: Scratch,
}

impl<'a> Executor<'a> {
    /// Starts from the state that boot left.
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            state: program.state.clone(),
            backlog: Vec::new(),
            scratch: Scratch::default(),
        }
    }

    /// Goes back to the state that boot left, if `frame` begins a pass.
    pub fn prepare_for(&mut self, frame: &Frame) {
        if frame.begins_pass {
            self.state.clone_from(&self.program.state);
            self.backlog.clear();
        }
    }

    /// Takes a packet that has been executed elsewhere, on a state like this one. It is executed
    /// again, for its writes, only if a later packet needs them.
    pub fn put_off(&mut self, packet: &Arc<Executed>) {
        self.backlog.push(Arc::clone(packet));
    }

    /// Takes the state of another executor, which has executed all the packets that were put off.
    pub fn adopt(&mut self, other: &Self) {
        self.state.clone_from(&other.state);
        self.backlog.clear();
    }

    /// Executes the next packet, and records its trace.
    pub fn execute(&mut self, frame: Frame) -> Result<Executed, Box<Fault>> {
        for packet in std::mem::take(&mut self.backlog) {
            // It has been executed on the same state without a fault.
            let _ = self.observe(&packet.frame, &mut ());
        }
        (self.program)
            .execute_on(frame, &mut self.state, &mut self.scratch)
            .map_err(|failed| failed.1)
    }

    /// Executes the next packet with no trace, and gives the cycles that it computed for.
    pub fn observe(&mut self, frame: &Frame, observer: &mut impl Observer) -> Result<u64, Cause> {
        let mut cpu = self.program.receiving(frame, self.state.take());
        let result = cpu.run(&self.program.world(&frame.payload), observer);
        self.state = cpu.state;
        result.map(|_| cpu.cycles)
    }

    /// The hits of the packet that was last [executed](Self::execute).
    pub fn hits(&mut self) -> &mut [Hit] {
        &mut self.scratch.hits
    }

    /// The state that the last packet met, on which it can be executed again.
    pub fn state_before_packet(&self) -> Option<Box<State>> {
        self.state.as_deref().map(State::before_packet)
    }

    pub fn into_state(self) -> Option<Box<State>> {
        self.state
    }
}
