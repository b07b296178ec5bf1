//! The frames of one WebSocket stream (RFC 6455), with messages that may be compressed (RFC 7692).
//!
//! The crates for WebSocket are endpoints: they hold each frame whole, and cannot go on after missing bytes.

use super::payload::Payload;
use super::{Kind, Loss, Sink};
use crate::http::Decompressor;

/// A sender leaves this, an empty block, off the end of each compressed message.
const DEFLATE_TAIL: [u8; 4] = [0, 0, 0xff, 0xff];

/// The frame whose data is being read.
struct Frame {
    left: u64,
    /// The key, turned so that it starts with the next byte's.
    mask: [u8; 4],
    is_final: bool,
    /// A control frame is a message of its own.
    control: Option<Payload>,
}

#[derive(Default)]
pub struct Frames {
    /// As much of the next frame's header as has come.
    header: Vec<u8>,
    frame: Option<Frame>,
    message: Option<Payload>,
    /// Between messages, the decompressor: each may refer to those before.
    inflater: Option<Decompressor>,
}

impl Frames {
    /// Takes some of the `bytes` at `offset`, and says how many. An error says that they are no WebSocket.
    pub fn feed(&mut self, offset: u64, bytes: &[u8], sink: Sink<'_>) -> Result<usize, usize> {
        let count = match &mut self.frame {
            None => {
                self.header.push(bytes[0]);
                if !self.read_header(offset + 1, sink) {
                    self.lose(sink);
                    return Err(1);
                }
                1
            }
            Some(frame) => {
                let masked = bytes
                    .iter()
                    .take(frame.left.try_into().unwrap_or(usize::MAX));
                let data =
                    Vec::from_iter(masked.zip(frame.mask.iter().cycle()).map(|(a, b)| a ^ b));
                frame.pass(data.len() as u64);
                if let Some(payload) = frame.control.as_mut().or(self.message.as_mut()) {
                    payload.feed(&data, offset..offset + data.len() as u64, sink);
                }
                data.len()
            }
        };
        if let Some(frame) = self.frame.take_if(|frame| frame.left == 0) {
            self.end_frame(frame, offset + count as u64, sink);
        }
        Ok(count)
    }

    /// Begins a frame if its header, which ends at `end`, is whole. Returns whether it can be a header.
    fn read_header(&mut self, end: u64, sink: Sink<'_>) -> bool {
        let [first, second, ref rest @ ..] = self.header[..] else {
            return true;
        };
        let (is_final, is_compressed, opcode) =
            (first & 0x80 != 0, first & 0x40 != 0, first & 0x3f);
        if !matches!(opcode, 0..=2 | 8..=10) {
            return false;
        }
        let length_bytes = match second & 0x7f {
            126 => 2,
            127 => 8,
            _ => 0,
        };
        if rest.len() < length_bytes + 4 * usize::from(second >> 7) {
            return true;
        }
        let (length, mask) = rest.split_at(length_bytes);
        let start = end.saturating_sub(self.header.len() as u64);
        self.frame = Some(Frame {
            left: match length {
                [] => u64::from(second & 0x7f),
                _ => length
                    .iter()
                    .fold(0, |sum, byte| sum << 8 | u64::from(*byte)),
            },
            mask: mask.try_into().unwrap_or_default(),
            is_final,
            control: (opcode >= 8)
                .then(|| Payload::new(Kind::WebSocketControl, start, Ok(Vec::new()))),
        });
        self.header.clear();
        if matches!(opcode, 1 | 2) || (opcode == 0 && self.message.is_none()) {
            self.end_message(start, sink);
            let inflater = || {
                self.inflater
                    .take()
                    .unwrap_or_else(Decompressor::raw_deflate)
            };
            let layers = Vec::from_iter(is_compressed.then(inflater));
            self.message = Some(Payload::new(Kind::WebSocket, start, Ok(layers)));
        }
        true
    }

    fn end_frame(&mut self, frame: Frame, end: u64, sink: Sink<'_>) {
        match frame.control {
            Some(mut control) => control.end(sink),
            None if frame.is_final => self.end_message(end, sink),
            None => {}
        }
    }

    fn end_message(&mut self, end: u64, sink: Sink<'_>) {
        if let Some(mut message) = self.message.take() {
            if !message.layers.is_empty() {
                message.feed(&DEFLATE_TAIL, end.saturating_sub(1)..end, sink);
                self.inflater = message.layers.pop().filter(|it| !it.has_ended());
            }
            message.end(sink);
        }
    }

    /// Passes over `count` bytes that were not captured. Returns whether the next frame can still be found.
    pub fn skip(&mut self, count: u64, sink: Sink<'_>) -> bool {
        let Some(frame) = self.frame.as_mut().filter(|frame| count <= frame.left) else {
            self.lose(sink);
            return false;
        };
        frame.pass(count);
        if let Some(payload) = frame.control.as_mut().or(self.message.as_mut()) {
            payload.skip(count, sink);
        }
        true
    }

    fn lose(&mut self, sink: Sink<'_>) {
        let control = self.frame.take().and_then(|frame| frame.control);
        (control.into_iter().chain(self.message.take())).for_each(|mut it| it.end(sink));
        sink(Err(Loss::Damaged));
    }

    /// Whether it is within a compressed message.
    pub fn is_unfinished(&self) -> bool {
        self.message.as_ref().is_some_and(Payload::is_unfinished)
    }

    pub fn memory(&self) -> usize {
        self.message.as_ref().map_or(0, Payload::memory)
            + self.inflater.as_ref().map_or(0, Decompressor::memory)
    }
}

impl Frame {
    fn pass(&mut self, count: u64) {
        self.left -= count;
        self.mask.rotate_left((count % 4) as usize);
    }
}
