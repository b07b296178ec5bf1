//! Decoded bytes on their way to a search, with where each came from.

use std::ops::Range;

use super::{Decoding, Mask, Wanted};
use crate::window::Ending;

/// The next bytes of a decoded buffer.
pub struct Decoded<'a> {
    pub decoding: Decoding,
    /// Tells apart the buffers of one decoding that are open at once.
    pub lane: usize,
    /// The offset of the first byte, if it opens its buffer.
    pub offset: u64,
    pub bytes: &'a [u8],
    /// They cover `bytes` in order, and count from its start.
    pub stretches: &'a [Stretch],
    /// Where the protocol's message starts, if the bytes cannot be decoded without all of that.
    pub message_start: Option<u64>,
    /// What is known of the bytes after these. With [`Ending::End`], the buffer is over.
    pub ending: Ending,
}

/// Some decoded bytes, and those that they came from.
#[derive(Clone)]
pub struct Stretch {
    pub decoded: Range<u64>,
    pub source: Range<u64>,
    /// Whether each decoded byte took an equal share of the source. After compression, none can be placed.
    pub is_even: bool,
}

impl Stretch {
    /// Where the decoded bytes in `span` came from. There must be a stretch.
    pub fn source_of(stretches: &[Self], span: Range<u64>) -> Range<u64> {
        let source_of_byte = |offset: u64| {
            let index = stretches.partition_point(|it| it.decoded.end <= offset);
            let it = &stretches[index.min(stretches.len() - 1)];
            if !it.is_even {
                return it.source.clone();
            }
            let (count, size) = (length(&it.decoded), length(&it.source));
            let nth = offset.saturating_sub(it.decoded.start).min(count - 1);
            it.source.start + nth * size / count
                ..it.source.start + ((nth + 1) * size).div_ceil(count)
        };
        // A DNS name may point back to an earlier one for its end.
        let (first, last) = (
            source_of_byte(span.start),
            source_of_byte(span.end.saturating_sub(1)),
        );
        first.start.min(last.start)..first.end.max(last.end)
    }
}

fn length(span: &Range<u64>) -> u64 {
    span.end - span.start
}

/// Searches what the decoders make.
pub trait Searcher {
    /// A quick test that passes all `bytes` which hold a hit.
    fn may_hit(&self, bytes: &[u8]) -> bool;

    fn search(&mut self, decoded: &Decoded<'_>);
}

/// What has been made of a run, and is yet to be sent.
#[derive(Default)]
pub struct Gathered {
    bytes: Vec<u8>,
    stretches: Vec<Stretch>,
}

/// Where a decoder's bytes go.
pub struct Output<'a> {
    pub gathered: &'a mut Gathered,
    /// Scratch space.
    pub mask: &'a mut Mask,
    pub searcher: &'a mut dyn Searcher,
}

impl Output<'_> {
    /// Whether decoded `bytes` may hold a hit, as they are or decoded further.
    pub fn is_worth_a_search(&mut self, wanted: &Wanted, bytes: &[u8]) -> bool {
        self.searcher.may_hit(bytes) || wanted.has_run(bytes, self.mask)
    }

    /// Has `write` add the bytes that `source` stands for.
    #[inline]
    pub fn add(&mut self, source: Range<u64>, write: impl FnOnce(&mut Vec<u8>)) {
        let Gathered { bytes, stretches } = self.gathered;
        let start = bytes.len() as u64;
        write(bytes);
        let decoded = start..bytes.len() as u64;
        match stretches.last_mut() {
            _ if decoded.is_empty() => {}
            Some(last)
                if last.source.end == source.start
                    && length(&last.source) * length(&decoded)
                        == length(&source) * length(&last.decoded) =>
            {
                (last.decoded.end, last.source.end) = (decoded.end, source.end);
            }
            _ => stretches.push(Stretch {
                decoded,
                source,
                is_even: true,
            }),
        }
    }

    /// Passes on all that has been added, as the next bytes of the buffer in `lane`.
    pub fn send(&mut self, decoding: Decoding, lane: usize, ending: Ending) {
        let Gathered { bytes, stretches } = self.gathered;
        self.searcher.search(&Decoded {
            decoding,
            lane,
            offset: 0,
            bytes,
            stretches,
            message_start: None,
            ending,
        });
        bytes.clear();
        stretches.clear();
    }
}
