//! The inputs as the emulator's frames.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};
use fwm::Mode;
use fwm::inputs::{Captures, Tally};
use fwm_captures::{Batch, Packet};
use fwm_emulator::Frame;

use crate::args::InputArgs;
use crate::report::{console, summary};

/// The names of the inputs that have been read, by [`Frame::input`]. A clone also learns those
/// that are read later.
#[derive(Clone, Default)]
pub struct InputNames(Arc<Mutex<Vec<String>>>);

impl InputNames {
    fn all(&self) -> MutexGuard<'_, Vec<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, input: usize) -> String {
        self.all().get(input).cloned().unwrap_or_default()
    }

    /// Adds the input's name to an error about one of its frames.
    pub fn blame(&self, error: impl Into<fwm_sizing::Error>) -> anyhow::Error {
        let error = error.into();
        let input = match &error {
            fwm_sizing::Error::Machine(error) => error.input(),
            _ => None,
        };
        match input.and_then(|input| self.all().get(input).cloned()) {
            Some(name) => anyhow::Error::new(error).context(name),
            None => match error {
                fwm_sizing::Error::Io(error) => error.into(),
                error => error.into(),
            },
        }
    }
}

/// What firmware is given of each frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    /// Its payload, which is empty if it has none, or cannot be decoded.
    Payloads,
    /// All that was captured of it.
    Whole,
}

impl Framing {
    /// Firmware with state parses the headers itself.
    pub fn for_firmware(has_state: bool) -> Self {
        if has_state {
            Self::Whole
        } else {
            Self::Payloads
        }
    }
}

/// Every frame of the inputs.
pub struct InputFrames {
    captures: Captures,
    framing: Framing,
    batch: Batch,
    ready: std::vec::IntoIter<Frame>,
    tally: Tally,
    pub names: InputNames,
}

impl InputFrames {
    pub fn open(inputs: &InputArgs, framing: Framing) -> Result<Self> {
        Ok(Self {
            captures: inputs.open(Mode::Packets)?.captures(),
            framing,
            batch: Batch::default(),
            ready: Vec::new().into_iter(),
            tally: Tally::default(),
            names: InputNames::default(),
        })
    }

    /// Notes what was left out. It fails if errors left nothing to report on.
    pub fn close(self) -> Result<InputNames> {
        if self.framing == Framing::Payloads {
            summary::note_omissions(&self.tally);
        }
        if self.tally.frames == 0 && console::has_errors() {
            bail!("no frame could be read");
        }
        Ok(self.names)
    }

    fn decode_batch(&mut self, input: usize) -> Vec<Frame> {
        let mut frames = Vec::with_capacity(self.batch.frames().len());
        for captured in self.batch.frames() {
            let first = frames.len();
            let mut packets = self.tally.packets(&captured);
            match self.framing {
                Framing::Payloads => {
                    frames.extend(packets.map(|packet| frame_of(captured.number, &packet)))
                }
                Framing::Whole => {
                    let mut frame = Frame::new(captured.number, captured.data.to_vec());
                    frame.link = captured.link.0.into();
                    frame.connection = packets.next().map_or(0, |packet| connection_of(&packet));
                    frames.push(frame);
                }
            }
            if frames.len() == first {
                frames.push(Frame::new(captured.number, Vec::new()));
            }
            // The packets of an A-MSDU arrive one by one, and share its bytes on the wire.
            let wire_bytes = captured.wire_length.max(captured.data.len() as u32);
            let share = wire_bytes / (frames.len() - first) as u32;
            for frame in &mut frames[first..] {
                (frame.input, frame.wire_bytes) = (input, share);
                frame.timestamp = captured.time.map(|time| time.as_nanos());
            }
        }
        frames
    }
}

impl Iterator for InputFrames {
    type Item = Frame;

    fn next(&mut self) -> Option<Frame> {
        loop {
            if let Some(frame) = self.ready.next() {
                return Some(frame);
            }
            match self.captures.read(&mut self.batch)? {
                Ok(source) => {
                    self.names
                        .all()
                        .resize(source.index + 1, source.name.clone());
                    self.ready = self.decode_batch(source.index).into_iter();
                }
                Err(problem) => summary::report_problem(&problem),
            }
        }
    }
}

fn frame_of(number: u64, packet: &Packet<'_>) -> Frame {
    let mut frame = Frame::new(number, packet.payload.to_vec());
    frame.connection = connection_of(packet);
    frame
}

fn connection_of(packet: &Packet<'_>) -> u64 {
    let connection = (packet.network(), packet.flow().undirected());
    // Only equality matters, so a change of hash function would change no result.
    BuildHasherDefault::<DefaultHasher>::default().hash_one(connection)
}
