//! The content of one HTTP or WebSocket message, decompressed as it arrives.

use std::ops::{ControlFlow, Range};

use super::{Kind, Loss, MOST_EXPANDED_BYTES, Part, Sink};
use crate::http::{CodingError, Decompressor};

/// Compressed bytes are taken this many at a time, which is how closely a part can be placed on the wire.
const SOURCE_STEP: usize = 2048;

/// The most bytes in a part that has been decompressed.
const PART_BYTES: usize = 8 << 10;

pub struct Payload {
    /// One for each coding, the outermost first.
    pub layers: Vec<Decompressor>,
    parts: Parts,
    /// The bytes that all layers have given.
    expanded: u64,
    state: State,
}

#[derive(PartialEq)]
enum State {
    Sound,
    /// Its coding is not known. That is a loss only if it turns out to have any bytes.
    Unsupported,
    Lost,
}

/// Numbers the parts.
struct Parts {
    kind: Kind,
    message_start: u64,
    offset: u64,
}

impl Parts {
    fn give(
        &mut self,
        bytes: &[u8],
        source: Range<u64>,
        is_in_place: bool,
        is_last: bool,
        sink: Sink<'_>,
    ) {
        sink(Ok(Part {
            kind: self.kind,
            bytes,
            offset: self.offset,
            source,
            is_in_place,
            message_start: self.message_start,
            is_last,
        }));
        self.offset += bytes.len() as u64;
    }
}

impl Payload {
    pub fn new(
        kind: Kind,
        message_start: u64,
        layers: Result<Vec<Decompressor>, CodingError>,
    ) -> Self {
        Self {
            state: if layers.is_ok() {
                State::Sound
            } else {
                State::Unsupported
            },
            layers: layers.unwrap_or_default(),
            parts: Parts {
                kind,
                message_start,
                offset: 0,
            },
            expanded: 0,
        }
    }

    /// Takes the next `data`, which came from `source` in the stream.
    pub fn feed(&mut self, data: &[u8], source: Range<u64>, sink: Sink<'_>) {
        if self.state == State::Unsupported {
            self.lose(Loss::Unsupported, sink);
        }
        if self.state == State::Lost {
            return;
        } else if self.layers.is_empty() {
            return self.parts.give(data, source, true, false, sink);
        }
        for (input, start) in data
            .chunks(SOURCE_STEP)
            .zip((source.start..).step_by(SOURCE_STEP))
        {
            let source = start..source.end.min(start + input.len() as u64);
            let outcome = expand(&mut self.layers, input, &mut self.expanded, &mut |bytes| {
                self.parts.give(bytes, source.clone(), false, false, sink);
            });
            if let Err(loss) = outcome {
                return self.lose(loss, sink);
            }
        }
    }

    /// Passes over `count` bytes that were not captured.
    pub fn skip(&mut self, count: u64, sink: Sink<'_>) {
        self.end(sink);
        self.parts.offset += count;
        if !self.layers.is_empty() {
            self.lose(Loss::Damaged, sink);
        }
    }

    /// Whether compressed data has begun, and has not come to its own end.
    pub fn is_unfinished(&self) -> bool {
        (self.layers.iter()).any(|it| it.consumed() > 0 && !it.has_ended())
    }

    /// Ends a body, which must not be unfinished.
    pub fn end_body(&mut self, sink: Sink<'_>) {
        match self.is_unfinished() {
            true => self.lose(Loss::Damaged, sink),
            false => self.end(sink),
        }
    }

    pub fn end(&mut self, sink: Sink<'_>) {
        self.parts.give(&[], 0..0, false, true, sink);
    }

    fn lose(&mut self, loss: Loss, sink: Sink<'_>) {
        (self.layers, self.state) = (Vec::new(), State::Lost);
        self.end(sink);
        sink(Err(loss));
    }

    pub fn memory(&self) -> usize {
        self.layers
            .iter()
            .map(|it| size_of_val(it) + it.memory())
            .sum()
    }
}

/// Gives `on_data` what `input` stands for under these `layers`, and adds all that they give to `expanded`.
fn expand(
    layers: &mut [Decompressor],
    input: &[u8],
    expanded: &mut u64,
    on_data: &mut dyn FnMut(&[u8]),
) -> Result<(), Loss> {
    let [outer, inner @ ..] = layers else {
        on_data(input);
        return Ok(());
    };
    let mut outcome = Ok(());
    let fed = outer.feed_in_steps::<SOURCE_STEP, PART_BYTES>(input, |bytes| {
        *expanded += bytes.len() as u64;
        outcome = match *expanded > MOST_EXPANDED_BYTES {
            true => Err(Loss::TooLarge),
            false => expand(inner, bytes, expanded, on_data),
        };
        outcome.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    });
    match fed {
        Ok(_) => outcome,
        Err(CodingError::TooLarge) => Err(Loss::TooLarge),
        Err(_) => Err(Loss::Damaged),
    }
}
