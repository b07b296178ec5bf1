//! One frame's execution: its packets in turn, what it prints, and how it ends.

use anyhow::{Context, Result};
use fwm_emulator::{Debugger, Fault, Frame, Program, Step};

use crate::commands::emulate::output::label;
use crate::report::console;
use crate::report::machine::firmware::{FrameFault, show_lines, show_printed};
use crate::report::text::counted;

pub struct Session<'a> {
    /// The packet that is being executed.
    pub debugger: Debugger<'a>,
    /// How the last instruction failed, if it did.
    pub fault: Option<Box<Fault>>,
    program: &'a Program,
    /// The frame's packets that are still to come.
    later: &'a [Frame],
    input: String,
    frame: u64,
    /// How many bytes of the packet's printed text have been shown, and searched for a line end.
    shown: usize,
    searched: usize,
    instructions: u64,
    /// The hits of the packets that have ended.
    earlier_hits: u64,
}

impl<'a> Session<'a> {
    /// `debugger` is at the start of the first of the frame's `packets`.
    pub fn new(
        program: &'a Program,
        debugger: Debugger<'a>,
        input: String,
        packets: &'a [Frame],
    ) -> Self {
        Self {
            debugger,
            fault: None,
            program,
            later: &packets[1..],
            input,
            frame: packets[0].number,
            shown: 0,
            searched: 0,
            instructions: 0,
            earlier_hits: 0,
        }
    }

    pub fn label(&self) -> String {
        label(&self.input, self.frame)
    }

    /// Executes one instruction, or gives `None` if the frame is done. A fault moves from the step
    /// to [`Self::fault`].
    pub fn step(&mut self) -> Option<Step> {
        let mut step = self.debugger.step()?;
        self.instructions += 1;
        self.fault = step.fault.take();
        self.show_whole_lines();
        if self.debugger.is_done()
            && let Some((next, later)) = self.later.split_first()
        {
            self.show_the_rest();
            self.earlier_hits += self.debugger.hits();
            (self.debugger, self.later) = (self.program.debug(&next.payload), later);
            (self.shown, self.searched) = (0, 0);
        }
        Some(step)
    }

    fn show_whole_lines(&mut self) {
        let text = &self.debugger.printed().text;
        let new = &text[self.searched..];
        if let Some(last) = new.iter().rposition(|byte| *byte == b'\n') {
            let end = self.searched + last + 1;
            show_lines(self.label(), &text[self.shown..end]);
            self.shown = end;
        }
        self.searched = text.len();
    }

    fn show_the_rest(&self) {
        let mut rest = self.debugger.printed().clone();
        rest.text.drain(..self.shown);
        show_printed(self.label(), &rest);
    }

    /// Says how far the frame came. It fails if the last instruction did. `hit` is the word for
    /// what the firmware posts.
    pub fn finish(self, hit: &str) -> Result<()> {
        self.show_the_rest();
        if let Some(fault) = self.fault {
            let frame = self.frame;
            return Err(FrameFault { frame, fault }).context(self.input);
        }
        let end = match self.debugger.is_done() {
            true => "done",
            false => "stopped",
        };
        console::note(format_args!(
            "{}: {end} after {}, with {}",
            self.label(),
            counted(self.instructions, "instruction"),
            counted(self.earlier_hits + self.debugger.hits(), hit)
        ));
        Ok(())
    }
}
