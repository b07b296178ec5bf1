//! Frames that are kept on disk, to be played again.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use bytemuck::{Pod, Zeroable};
use fwm_emulator::Frame;
use fwm_sizing::{Frames, Traffic, mixed_order};

use super::frames::{Framing, InputFrames, InputNames};
use crate::args::InputArgs;

/// The inputs' frames in a nameless temporary file, so that a pipe can be
/// played again, and a capture is decompressed and decoded only once.
pub struct Spool {
    file: Mutex<File>,
    count: u64,
    pub names: InputNames,
}

/// What comes before each payload in a spool.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    /// The least value stands for none.
    timestamp: i128,
    number: u64,
    connection: u64,
    input: u32,
    link: u32,
    wire_bytes: u32,
    payload_bytes: u32,
}

impl Spool {
    pub fn read(inputs: &InputArgs, framing: Framing) -> Result<Self> {
        let mut frames = InputFrames::open(inputs, framing)?;
        let (file, count) = write(frames.by_ref().map(Ok)).with_context(cannot_keep)?;
        Ok(Self {
            file: Mutex::new(file),
            count,
            names: frames.close()?,
        })
    }

    /// The same frames in [a mixed order](mixed_order), if there is a seed.
    pub fn mixed(self, seed: Option<u64>) -> Result<Self> {
        let Some(seed) = seed else {
            return Ok(self);
        };
        let (file, _) = self.write_mixed(seed).with_context(cannot_keep)?;
        Ok(Self {
            file: Mutex::new(file),
            ..self
        })
    }

    fn write_mixed(&self, seed: u64) -> io::Result<(File, u64)> {
        let (mut offsets, mut connections, mut offset) = (Vec::new(), Vec::new(), 0);
        for frame in self.frames() {
            let frame = frame?;
            offsets.push(offset);
            connections.push(frame.connection);
            offset += (size_of::<Header>() + frame.payload.len()) as u64;
        }
        let order = mixed_order(&connections, seed).into_iter();
        write(order.map(|index| read_frame(&mut self.cursor(offsets[index]))))
    }

    fn cursor(&self, offset: u64) -> Cursor<'_> {
        Cursor {
            file: &self.file,
            offset,
        }
    }
}

impl Traffic for Spool {
    fn frames(&self) -> Frames<'_> {
        let mut reader = BufReader::with_capacity(1 << 16, self.cursor(0));
        Box::new((0..self.count).map(move |_| read_frame(&mut reader)))
    }

    fn count(&self) -> u64 {
        self.count
    }
}

pub fn cannot_keep() -> String {
    let folder = std::env::temp_dir();
    format!(
        "cannot keep the frames in {} (set TMPDIR to move them)",
        folder.display()
    )
}

/// A new temporary file with the frames, and their number.
fn write(frames: impl Iterator<Item = io::Result<Frame>>) -> io::Result<(File, u64)> {
    let (mut out, mut count) = (BufWriter::with_capacity(1 << 16, tempfile::tempfile()?), 0);
    for frame in frames {
        let frame = frame?;
        let header = Header {
            timestamp: frame.timestamp.unwrap_or(i128::MIN),
            number: frame.number,
            connection: frame.connection,
            input: frame.input as u32,
            link: frame.link,
            wire_bytes: frame.wire_bytes,
            payload_bytes: frame.payload.len() as u32,
        };
        out.write_all(bytemuck::bytes_of(&header))?;
        out.write_all(&frame.payload)?;
        count += 1;
    }
    Ok((out.into_inner()?, count))
}

fn read_frame(reader: &mut impl Read) -> io::Result<Frame> {
    let mut header = Header::zeroed();
    reader.read_exact(bytemuck::bytes_of_mut(&mut header))?;
    let mut frame = Frame::new(header.number, vec![0; header.payload_bytes as usize]);
    reader.read_exact(&mut frame.payload)?;
    frame.input = header.input as usize;
    frame.timestamp = (header.timestamp != i128::MIN).then_some(header.timestamp);
    frame.link = header.link;
    frame.wire_bytes = header.wire_bytes;
    frame.connection = header.connection;
    Ok(frame)
}

/// One reader's own place in a file that others read too.
struct Cursor<'a> {
    file: &'a Mutex<File>,
    offset: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        let count = file.read(buffer)?;
        self.offset += count as u64;
        Ok(count)
    }
}
