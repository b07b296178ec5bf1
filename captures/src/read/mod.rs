//! Bytes to frames: reads an input in cache-sized batches, in constant memory.

mod compression;
mod container;
mod foreign;
mod lz4;
mod pcap;
mod pcapng;
mod xz;
mod zstd;

use std::io::{self, Read};
use std::mem;
use std::ops::Range;

use self::compression::{Compression, Source};
use self::container::{Container, Fault, Record};
pub use self::foreign::ForeignCapture;
use crate::{Archive, Cause, Error, Frame, Input};

/// The largest record or block that is read: 64 times the largest frame that tcpdump captures.
pub const MAX_RECORD_BYTES: usize = 16 << 20;

/// Small enough to stay in a core's L2 cache between the read and the scan, beside the tables.
const BATCH_BYTES: usize = 256 << 10;

/// Consecutive frames, in the buffer into which they were read.
///
/// Threads that share a [`Reader`] each fill a batch of their own, then decode it at leisure.
#[derive(Debug, Default)]
pub struct Batch {
    buffer: Vec<u8>,
    filled: usize,
    frames: Vec<(Frame<'static>, Range<usize>)>,
}

impl Batch {
    /// The frames, in order.
    #[inline]
    pub fn frames(&self) -> impl ExactSizeIterator<Item = Frame<'_>> {
        (0..self.frames.len()).map(|index| self.frame(index))
    }

    /// Keeps only the first `count` frames.
    pub fn truncate(&mut self, count: usize) {
        self.frames.truncate(count);
    }

    /// Keeps only the frames that pass `test`.
    pub fn retain(&mut self, mut test: impl FnMut(&Frame<'_>) -> bool) {
        (self.frames).retain(|(frame, data)| test(&frame.with_data(&self.buffer[data.clone()])));
    }

    /// The frame at `index`, which must be below their number.
    #[inline]
    pub fn frame(&self, index: usize) -> Frame<'_> {
        let (frame, data) = &self.frames[index];
        frame.with_data(&self.buffer[data.clone()])
    }

    fn bytes(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }

    fn restart_with(&mut self, bytes: &[u8]) {
        self.frames.clear();
        self.filled = 0;
        self.make_room(bytes.len());
        self.buffer[..bytes.len()].copy_from_slice(bytes);
        self.filled = bytes.len();
    }

    fn make_room(&mut self, bytes: usize) {
        let size = (self.filled + bytes).max(BATCH_BYTES);
        if self.buffer.len() < size {
            self.buffer.resize(size, 0);
        }
    }
}

/// Reads the frames of one input: pcap or pcapng, compressed or not, or several joined end to end.
///
/// An error need not be the end: where a capture is cut short and another follows it, reading goes
/// on with that one. Call again until the reader says that nothing is left.
pub struct Reader {
    name: String,
    source: Source,
    container: Container,
    /// The last whole record, then the bytes that are read but not yet parsed.
    carry: Vec<u8>,
    /// The offset in the input of the first byte of `carry`, and so of the batch being filled.
    base: u64,
    /// Where, counting from `base`, the last whole record and the next one start.
    previous: usize,
    next: usize,
    frames: u64,
    finished: bool,
    /// The batch behind [`Self::next_frame`], and how much of it is handed out.
    own: Batch,
    handed_out: usize,
}

impl Reader {
    /// Opens an input.
    pub fn open(input: &Input) -> Result<Self, Error> {
        Ok(Self::new(input.name(), input.open()?))
    }

    /// Reads from any source of bytes. Errors call it `name`.
    pub fn new(name: impl Into<String>, bytes: impl Read + Send + 'static) -> Self {
        Self {
            name: name.into(),
            source: Source::new(Box::new(bytes)),
            container: Container::Unknown,
            carry: Vec::new(),
            base: 0,
            previous: 0,
            next: 0,
            frames: 0,
            finished: false,
            own: Batch::default(),
            handed_out: 0,
        }
    }

    /// The next frame, or `None` at the end. Use either this or [`Self::read_batch`].
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Error> {
        if self.handed_out == self.own.frames.len() {
            let mut batch = mem::take(&mut self.own);
            let outcome = self.read_batch(&mut batch);
            (self.own, self.handed_out) = (batch, 0);
            if !outcome? {
                return Ok(None);
            }
        }
        self.handed_out += 1;
        Ok(Some(self.own.frame(self.handed_out - 1)))
    }

    /// Refills `batch` with the next frames, or returns `false` at the end. It waits for one frame
    /// only, so the frames of a live capture come as they are written.
    pub fn read_batch(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.restart_with(&self.carry);
        if self.finished {
            return Ok(false);
        }
        let outcome = self.fill(batch);
        self.carry.clear();
        self.carry
            .extend_from_slice(&batch.bytes()[self.previous..]);
        self.slide();
        outcome.map_err(|cause| Error::new(&self.name, cause))
    }

    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Cause> {
        loop {
            let fault = self.parse_records(batch);
            if !batch.frames.is_empty() {
                // The next call meets the same fault, once these frames are delivered.
                return Ok(true);
            }
            if self.start_decompressing(batch, fault) {
                continue;
            }
            let Fault::Incomplete { length } = fault else {
                return Err(self.give_up(batch, fault));
            };
            if self.read_more(batch, length)? || self.container.end() {
                continue;
            }
            if self.next < batch.filled || self.container.is_unknown() {
                return Err(self.give_up(batch, fault));
            }
            self.finished = true;
            return Ok(false);
        }
    }

    /// Parses every whole record in the buffer, and tells what stopped it.
    fn parse_records(&mut self, batch: &mut Batch) -> Fault {
        loop {
            let bytes = &batch.buffer[self.next..batch.filled];
            let parsed = self.container.parse(bytes, |record| match record {
                Record::Frame { mut frame, at } => {
                    self.frames += 1;
                    frame.number = self.frames;
                    let start = self.next + at;
                    let data = start..start + frame.data.len();
                    batch.frames.push((frame.with_data(&[]), data));
                }
                Record::Event => self.frames += 1,
                Record::Metadata => {}
            });
            match parsed {
                Ok(length) => (self.previous, self.next) = (self.next, self.next + length),
                Err(fault) => return fault,
            }
        }
    }

    /// Goes on with a compressed capture, if one is joined on here. A record's time can equal a
    /// magic number, so this is only for bytes that make no record of a likely length.
    fn start_decompressing(&mut self, batch: &mut Batch, fault: Fault) -> bool {
        const LARGEST_FRAME: usize = 256 << 10;
        let rest = &batch.bytes()[self.next..];
        let is_likely =
            matches!(fault, Fault::Incomplete { length } if length <= LARGEST_FRAME + 24);
        if is_likely || Compression::recognise(rest).is_none() || !self.source.restart_with(rest) {
            return false;
        }
        batch.filled = self.next;
        true
    }

    /// Reads once, with room for a next record of `length` bytes. Returns `false` at the end.
    fn read_more(&mut self, batch: &mut Batch, length: usize) -> Result<bool, Cause> {
        if self.previous > 0 {
            batch.buffer.copy_within(self.previous..batch.filled, 0);
            batch.filled -= self.previous;
            self.slide();
        }
        let missing = (self.next + length).saturating_sub(batch.filled);
        batch.make_room(missing.max(BATCH_BYTES / 2));
        loop {
            match self.source.read(&mut batch.buffer[batch.filled..]) {
                Ok(count) => {
                    batch.filled += count;
                    return Ok(count > 0);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.finished = true;
                    let offset = self.base + batch.filled as u64;
                    return Err(Cause::Read { offset, error });
                }
            }
        }
    }

    /// Counts positions from the last whole record, now that the bytes before it are dropped.
    fn slide(&mut self) {
        self.base += self.previous as u64;
        self.next -= self.previous;
        self.previous = 0;
    }

    /// Explains a record that cannot be read, and moves to a capture that follows it, if any does.
    fn give_up(&mut self, batch: &mut Batch, fault: Fault) -> Cause {
        let offset = self.base + self.next as u64;
        let cause = match fault {
            Fault::Foreign => return self.identify(batch),
            Fault::Incomplete { .. } if batch.filled == 0 => Cause::Empty,
            Fault::Incomplete { .. } => {
                let end = self.base + batch.filled as u64;
                Cause::Cut { offset, end }
            }
            Fault::TooLarge { length } => Cause::RecordTooLarge { offset, length },
            Fault::Damaged { fault, .. } => Cause::Damaged { offset, fault },
        };
        // A cut record's length runs into the next capture's header. The fault may then show only
        // one record later, so the search starts from the record before.
        let suspect = self.previous + 1..self.next + fault.extent();
        let Some(start) = container::find_capture(batch.bytes(), suspect) else {
            self.finished = true;
            return cause;
        };
        let offset = self.base
            + if start > self.next {
                self.next
            } else {
                self.previous
            } as u64;
        (self.previous, self.next) = (start, start);
        let end = self.base + start as u64;
        Cause::Cut { offset, end }
    }

    /// Says what an input is, given that it is no capture.
    fn identify(&mut self, batch: &mut Batch) -> Cause {
        let compression = self.source.compression();
        self.finished = true;
        self.read_up_to(batch, Archive::SIGNATURE_BYTES);
        if let Some(archive) = Archive::recognise(batch.bytes()) {
            return Cause::Archive(archive);
        }
        self.read_up_to(batch, ForeignCapture::signature_bytes(batch.bytes()));
        let capture = ForeignCapture::recognise(batch.bytes(), compression);
        capture.map_or(Cause::NotACapture, Cause::ForeignCapture)
    }

    /// Reads until the batch has the input's first `length` bytes, or no more can be had.
    fn read_up_to(&mut self, batch: &mut Batch, length: usize) {
        while batch.filled < length && matches!(self.read_more(batch, length), Ok(true)) {}
    }
}
