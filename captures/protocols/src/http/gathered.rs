//! One message as it is gathered: its head, and then its body, decompressed as it arrives.

use std::mem;

use super::{Decompressor, Message, fields};
use crate::{BODY_BYTES, Limit};

/// How much of a body is kept as it came, in case it turns out not to be compressed after all.
const DOUBTFUL_BYTES: usize = 1024;

pub(super) struct Gathered {
    /// The head, and then the body so far.
    bytes: Vec<u8>,
    head_length: usize,
    is_request: bool,
    /// Whether the body is stray bytes, which came after the end that the head announced.
    pub is_sequel: bool,
    /// For a response, the head of its request.
    request: Option<Vec<u8>>,
    /// One for each coding, the outermost first. It is `None` until the body begins.
    layers: Option<Vec<Decompressor>>,
    /// The first bytes of a body that is said to be compressed.
    doubtful: Vec<u8>,
}

/// Adds what `data` stands for under these `layers` to `output`, until that has more than `most` bytes.
fn decompress(
    layers: &mut [Decompressor],
    data: &[u8],
    output: &mut Vec<u8>,
    most: usize,
) -> Result<(), super::CodingError> {
    match layers {
        [] => Ok(()),
        [only] => only.feed_into(data, output, most),
        [outer, inner @ ..] => {
            let mut between = Vec::new();
            let outcome = outer.feed_into(data, &mut between, BODY_BYTES);
            decompress(inner, &between, output, most)?;
            // An inner layer that gives nothing must not let the outer one work without end.
            match outer.produced() > BODY_BYTES as u64 && output.len() <= most {
                true => Err(super::CodingError::Damaged),
                false => outcome,
            }
        }
    }
}

fn begins_as_text(bytes: &[u8]) -> bool {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    bytes.len() >= 8 && bytes.iter().take(32).all(is_text)
}

/// Makes room for `more` bytes. Capacity counts against the memory cap, so once that is large, it grows
/// by less than double.
pub(super) fn reserve(bytes: &mut Vec<u8>, more: usize) {
    if bytes.capacity() - bytes.len() < more {
        bytes.reserve_exact(more.max(bytes.len().min(256 << 10)));
    }
}

impl Gathered {
    pub fn new(head: &[u8], is_request: bool, request: Option<&[u8]>) -> Self {
        Self {
            bytes: head.into(),
            head_length: head.len(),
            is_request,
            is_sequel: false,
            request: request.map(Vec::from),
            layers: None,
            doubtful: Vec::new(),
        }
    }

    /// Makes room for the start of a body of this `length`, to save it from being moved as it grows.
    pub fn expect(&mut self, length: u64) {
        self.bytes.reserve_exact(length.min(64 << 10) as usize);
    }

    pub fn message(&self) -> Message<'_> {
        let mut message = Message::new(
            &self.bytes,
            self.head_length,
            self.is_request,
            self.request.as_deref(),
        );
        message.is_sequel = self.is_sequel;
        message
    }

    /// Forgets the body, so as to take any stray bytes that follow as another.
    pub fn into_sequel(mut self) -> Self {
        if self.has_body() {
            self.bytes = self.bytes[..self.head_length].into();
            self.layers = Some(Vec::new());
        }
        Self {
            is_sequel: true,
            doubtful: Vec::new(),
            ..self
        }
    }

    pub fn has_body(&self) -> bool {
        self.bytes.len() > self.head_length
    }

    /// Adds the next bytes of the body, and tells of any limit that they meet. Returns whether there
    /// is room for more.
    pub fn add(&mut self, data: &[u8], mut on_limit: impl FnMut(Limit)) -> bool {
        let layers = self.layers.get_or_insert_with(|| {
            let chosen = Decompressor::layers(&fields::parse(&self.bytes[..self.head_length]));
            chosen
                .inspect_err(|_| on_limit(Limit::UndecodedBody))
                .unwrap_or_default()
        });
        let most = self.head_length + BODY_BYTES;
        if !layers.is_empty()
            && ((self.doubtful.is_empty() && begins_as_text(data))
                || decompress(layers, data, &mut self.bytes, most).is_err())
        {
            // Servers do mislabel plain bodies, so the rest is taken as it is.
            on_limit(Limit::UndecodedBody);
            layers.clear();
            let start = mem::take(&mut self.doubtful);
            let has_header = start
                .iter()
                .chain(data)
                .next()
                .is_some_and(|it| *it == 0x1f || it & 0x8f == 8);
            if !has_header && start.len() < DOUBTFUL_BYTES {
                // Text passes for raw deflate for a while, and gives a little garbage.
                let decoded = &self.bytes[self.head_length..];
                if !begins_as_text(decoded) && decoded.len() < DOUBTFUL_BYTES {
                    self.bytes.truncate(self.head_length);
                }
                return self.add(&[&start, data].concat(), on_limit);
            }
        }
        if layers.is_empty() {
            let data = &data[..data.len().min((most + 1).saturating_sub(self.bytes.len()))];
            reserve(&mut self.bytes, data.len());
            self.bytes.extend_from_slice(data);
        } else {
            let room = DOUBTFUL_BYTES - self.doubtful.len();
            self.doubtful.extend(data.iter().take(room));
        }
        let has_room = self.bytes.len() <= most;
        if !has_room {
            self.bytes.truncate(most);
            on_limit(Limit::LongBody);
        }
        has_room
    }

    /// Stands in for `count` bytes that were not captured. Returns whether the body can go on.
    pub fn add_hole(&mut self, count: u64, mut on_limit: impl FnMut(Limit)) -> bool {
        if self
            .layers
            .as_ref()
            .is_some_and(|layers| !layers.is_empty())
        {
            on_limit(Limit::UndecodedBody);
            return false;
        }
        // A few zeros are enough to keep a content from matching across it.
        self.add(&[0; 64][..count.min(64) as usize], on_limit)
    }

    /// About how much it holds on the heap.
    pub fn memory(&self) -> usize {
        let layers = self.layers.as_deref().unwrap_or_default();
        layers.iter().map(Decompressor::memory).sum::<usize>()
            + self.bytes.capacity()
            + self.doubtful.capacity()
            + self.request.as_ref().map_or(0, Vec::capacity)
    }
}
