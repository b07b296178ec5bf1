//! Decompresses a body as it arrives, and only as far as its reader wants.

use std::ops::ControlFlow;

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};
use flate2::{Decompress, FlushDecompress, Status};

use super::fields::{Field, items};
use super::{Response, gathered};

/// The codings that compress or encrypt. Browsers ignore any other name.
#[rustfmt::skip]
const CODINGS: [&str; 16] = [
    "aes128gcm", "br", "bzip2", "compress", "dcb", "dcz", "deflate", "exi", "gzip", "pack200-gzip",
    "peerdist", "sdch", "x-compress", "x-gzip", "xpress", "zstd",
];

/// The most codings that are taken off one body for an IDS.
const MOST_LAYERS: usize = 2;

/// The most bytes that are taken in, and that are given out, before the reader is asked again.
const INPUT_STEP: usize = 64;
const OUTPUT_STEP: usize = 1024;

/// A body may expand to this many bytes, and to [`MOST_RATIO`] more for each of its own.
const FREE_BYTES: u64 = 1 << 20;

/// Deflate cannot reach this. Brotli can pass it a thousand times over.
const MOST_RATIO: u64 = 1100;

/// Why a body cannot be decompressed any further.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CodingError {
    /// Its coding, named here, is not gzip, deflate or Brotli, or it has several.
    #[error("the content coding `{0}` is not supported")]
    Unsupported(String),
    /// It is not what its coding says.
    #[error("the compressed body is damaged")]
    Damaged,
    /// It is a decompression bomb.
    #[error("the body expands past the limit of 1 MiB and {MOST_RATIO} times its size")]
    TooLarge,
}

type Brotli = BrotliState<StandardAlloc, StandardAlloc, StandardAlloc>;

enum Coding {
    Flate(Decompress),
    /// `deflate`, before its first byte tells whether it has zlib's header. Servers differ.
    UnknownFlate {
        may_be_gzip: bool,
    },
    Brotli(Box<Brotli>),
    Ended,
}

impl Coding {
    fn brotli() -> Self {
        let heap = StandardAlloc::default();
        Self::Brotli(Box::new(Brotli::new_strict(heap, heap, heap)))
    }
}

impl From<Coding> for Decompressor {
    fn from(coding: Coding) -> Self {
        Self {
            coding,
            consumed: 0,
            produced: 0,
            reads_members: false,
        }
    }
}

/// The codings that are left on a body once it is unchunked, in the order in which they were applied.
/// An `alias` counts as one too.
fn codings<'s>(
    fields: &'s [Field<'_>],
    alias: Option<&'static str>,
) -> impl Iterator<Item = &'static str> + 's {
    let all = items(fields, "content-encoding").chain(items(fields, "transfer-encoding"));
    all.filter_map(move |item| {
        CODINGS
            .into_iter()
            .chain(alias)
            .find(|it| item.eq_ignore_ascii_case(it.as_bytes()))
    })
}

/// The state of one compressed body.
pub struct Decompressor {
    coding: Coding,
    consumed: u64,
    produced: u64,
    /// Whether it goes on with a further member of gzip, as `gunzip` does. Browsers stop at the first.
    reads_members: bool,
}

impl Decompressor {
    /// The decompressor for the body of `response`, or `None` if it is not compressed.
    pub fn new(response: &Response<'_>) -> Result<Option<Self>, CodingError> {
        let names = codings(&response.headers, None)
            .collect::<Vec<_>>()
            .join(",");
        let coding = match &names[..] {
            "" => return Ok(None),
            "gzip" | "x-gzip" => Coding::Flate(Decompress::new_gzip(15)),
            "deflate" => Coding::UnknownFlate { may_be_gzip: false },
            "br" => Coding::brotli(),
            _ => return Err(CodingError::Unsupported(names)),
        };
        Ok(Some(coding.into()))
    }

    /// A decompressor for each coding of a body with these `fields`, the outermost first. Unlike a
    /// browser, it goes by the bytes where they say gzip and the label deflate, or the reverse.
    pub(super) fn layers(fields: &[Field<'_>]) -> Result<Vec<Self>, CodingError> {
        let names: Vec<_> = codings(fields, Some("x-deflate"))
            .take(MOST_LAYERS + 1)
            .collect();
        let layer = |name: &&str| match *name {
            "gzip" | "x-gzip" | "deflate" | "x-deflate" => {
                Some(Coding::UnknownFlate { may_be_gzip: true }.into())
            }
            "br" => Some(Coding::brotli().into()),
            _ => None,
        };
        let layers: Option<Vec<Self>> = names.iter().rev().map(layer).collect();
        (layers.filter(|it| it.len() <= MOST_LAYERS))
            .ok_or_else(|| CodingError::Unsupported(names.join(",")))
    }

    /// The same for the body after this `head`, for a search of all that it stands for.
    pub(crate) fn layers_after(head: &[u8]) -> Result<Vec<Self>, CodingError> {
        let mut layers = Self::layers(&super::fields::parse(head))?;
        layers.iter_mut().for_each(|it| it.reads_members = true);
        Ok(layers)
    }

    /// A decompressor for deflate with no header, as WebSocket has it.
    pub(crate) fn raw_deflate() -> Self {
        Coding::Flate(Decompress::new(false)).into()
    }

    /// Gives `on_data` what the next bytes of the body stand for, until it answers `Break`.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        on_data: impl FnMut(&[u8]) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, CodingError> {
        self.feed_in_steps::<INPUT_STEP, OUTPUT_STEP>(bytes, on_data)
    }

    /// The same, with steps of `INPUT` and `OUTPUT` bytes. Longer ones are faster.
    pub(crate) fn feed_in_steps<const INPUT: usize, const OUTPUT: usize>(
        &mut self,
        bytes: &[u8],
        mut on_data: impl FnMut(&[u8]) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, CodingError> {
        let mut output = [0; OUTPUT];
        for mut input in bytes.chunks(INPUT) {
            loop {
                let (consumed, produced, is_sound) = self.step(input, &mut output);
                input = &input[consumed..];
                self.consumed += consumed as u64;
                self.produced += produced as u64;
                if on_data(&output[..produced]).is_break() {
                    return Ok(ControlFlow::Break(()));
                } else if !is_sound {
                    return Err(CodingError::Damaged);
                } else if self.produced > FREE_BYTES + MOST_RATIO * self.consumed {
                    return Err(CodingError::TooLarge);
                } else if produced < OUTPUT && (input.is_empty() || consumed + produced == 0) {
                    break;
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Adds what the next bytes of the body stand for to `output`, until that has more than `most`.
    pub(super) fn feed_into(
        &mut self,
        mut bytes: &[u8],
        output: &mut Vec<u8>,
        most: usize,
    ) -> Result<(), CodingError> {
        while output.len() <= most {
            let (start, room) = (output.len(), (8 * bytes.len()).clamp(OUTPUT_STEP, 64 << 10));
            gathered::reserve(output, room);
            output.resize(start + room, 0);
            let (consumed, produced, is_sound) = self.step(bytes, &mut output[start..]);
            output.truncate(start + produced);
            bytes = &bytes[consumed..];
            self.consumed += consumed as u64;
            self.produced += produced as u64;
            if !is_sound {
                return Err(CodingError::Damaged);
            } else if produced < room && (bytes.is_empty() || consumed + produced == 0) {
                break;
            }
        }
        Ok(())
    }

    /// How many bytes it has given so far.
    pub(super) fn produced(&self) -> u64 {
        self.produced
    }

    /// Returns how many bytes were taken and given, and whether the data is in order.
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> (usize, usize, bool) {
        let (consumed, produced, has_ended) = match &mut self.coding {
            Coding::Ended if self.reads_members && matches!(input, [0x1f] | [0x1f, 0x8b, ..]) => {
                self.coding = Coding::Flate(Decompress::new_gzip(15));
                return self.step(input, output);
            }
            Coding::Ended => return (input.len(), 0, true),
            Coding::UnknownFlate { may_be_gzip } => {
                self.coding = Coding::Flate(match input.first() {
                    None => return (0, 0, true),
                    Some(0x1f) if *may_be_gzip => Decompress::new_gzip(15),
                    // As a block of raw deflate, zlib's first byte would be a stored one with stray bits.
                    Some(first) => Decompress::new(first & 0x8f == 8),
                });
                return self.step(input, output);
            }
            Coding::Flate(flate) => {
                let before = (flate.total_in(), flate.total_out());
                let status = flate.decompress(input, output, FlushDecompress::None);
                let (consumed, produced) =
                    (flate.total_in() - before.0, flate.total_out() - before.1);
                (
                    consumed as usize,
                    produced as usize,
                    status.ok().map(|it| it == Status::StreamEnd),
                )
            }
            Coding::Brotli(state) => {
                let (mut input_left, mut consumed) = (input.len(), 0);
                let (mut output_left, mut produced) = (output.len(), 0);
                let result = BrotliDecompressStream(
                    &mut input_left,
                    &mut consumed,
                    input,
                    &mut output_left,
                    &mut produced,
                    output,
                    &mut 0,
                    state,
                );
                let has_ended = match result {
                    BrotliResult::ResultFailure => None,
                    result => Some(matches!(result, BrotliResult::ResultSuccess)),
                };
                (consumed, produced, has_ended)
            }
        };
        if has_ended == Some(true) {
            self.coding = Coding::Ended;
        }
        (consumed, produced, has_ended.is_some())
    }

    /// Whether the compressed data has come to its proper end.
    pub fn has_ended(&self) -> bool {
        matches!(self.coding, Coding::Ended)
    }

    /// The compressed bytes that have been taken in.
    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// About how much it holds on the heap.
    pub fn memory(&self) -> usize {
        match &self.coding {
            Coding::Flate(_) => 48 << 10,
            // Beside its window, which only fills as far as there has been output, it has Huffman tables.
            Coding::Brotli(_) => (64 << 10) + self.produced.min(16 << 20) as usize,
            Coding::UnknownFlate { .. } | Coding::Ended => 0,
        }
    }
}
