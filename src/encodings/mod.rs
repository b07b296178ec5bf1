//! Finds and decodes the encodings that can stand anywhere in a text: `%xx`, base64 and UTF-16.
//!
//! Nothing announces them, so each decoder looks for a *run*: a stretch of the text that could be in its
//! encoding. Each run becomes a buffer of its own. Where a run can be read in several ways, each way is a
//! *lane* with its own buffer.

mod base64;
mod mask;
mod output;
mod percent;
mod utf16;

use self::base64::Base64;
use self::mask::Mask;
pub use self::output::{Decoded, Searcher, Stretch};
use self::output::{Gathered, Output};
use self::percent::Percent;
use self::utf16::{Letters, Utf16};
use crate::window::Window;

/// One step from some bytes to what they stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Decoding {
    /// The body of an HTTP request, unchunked and decompressed.
    RequestBody,
    /// The same of a response.
    ResponseBody,
    /// A WebSocket message, unmasked and decompressed.
    WebSocket,
    /// A name in a DNS message, with dots between its labels.
    DnsName,
    /// A line with its `%xx` escapes decoded.
    Percent,
    /// The same with `+` as a space, as in the fields of a form.
    Form,
    /// A run of base64, in either alphabet.
    Base64,
    /// A run of UTF-16 in either byte order, as UTF-8.
    Utf16,
}

impl Decoding {
    /// Its name in the output of `fwm scan`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::RequestBody => "http.request_body",
            Self::ResponseBody => "http.response_body",
            Self::WebSocket => "websocket",
            Self::DnsName => "dns.name",
            Self::Percent => "percent",
            Self::Form => "form",
            Self::Base64 => "base64",
            Self::Utf16 => "utf16",
        }
    }
}

/// What the decoders know of the patterns, so as to skip the runs that could hold no hit.
pub struct Wanted {
    /// The fewest bytes in a hit.
    shortest: usize,
    has_space: bool,
    letters: Letters,
}

impl Wanted {
    /// For hits of at least `shortest` bytes, on patterns that have these `characters`.
    pub fn new(shortest: usize, characters: impl Iterator<Item = char>) -> Self {
        let (mut has_space, mut letters) = (false, Letters::new(shortest));
        for character in characters {
            has_space |= character == ' ';
            letters.add(character);
        }
        Self {
            shortest,
            has_space,
            letters,
        }
    }

    /// Whether `bytes` have a run in any encoding.
    fn has_run(&self, bytes: &[u8], mask: &mut Mask) -> bool {
        percent::has_run(self, bytes)
            || base64::has_run(self, bytes, mask)
            || self.letters.may_have_run(bytes, mask)
    }
}

/// The memory of the decoders, for use again.
#[derive(Default)]
pub struct Scratch {
    base64: base64::Scratch,
    gathered: Gathered,
    mask: Mask,
}

/// The state of all decoders in one text.
#[derive(Default)]
pub struct Decoders {
    percent: Percent,
    form: Percent,
    base64: Base64,
    utf16: Utf16,
    /// Whether the text is a decoded line, in which a `+` may have been an escape, and so is no space.
    is_in_line: bool,
}

impl Decoders {
    /// The decoders for a buffer that `decoding` has made. That of a form has none: all that could be decoded
    /// from it can be from the same line with its `+` kept.
    pub fn after(decoding: Decoding) -> Option<Self> {
        (decoding != Decoding::Form).then(|| Self {
            is_in_line: decoding == Decoding::Percent,
            base64: match decoding {
                Decoding::DnsName => Base64::for_name(),
                _ => Base64::default(),
            },
            ..Self::default()
        })
    }

    /// Decodes on to the end of the window, which `is_last` if no more of the text will follow it.
    /// The window must reach back to [`needs_from`](Self::needs_from).
    pub fn advance(
        &mut self,
        wanted: &Wanted,
        window: Window<'_>,
        is_last: bool,
        scratch: &mut Scratch,
        searcher: &mut dyn Searcher,
    ) {
        let Scratch {
            base64,
            gathered,
            mask,
        } = scratch;
        let out = &mut Output {
            gathered,
            mask,
            searcher,
        };
        // A decoded line repeats what is not escaped in it. It comes last, so that a hit gets the shortest name.
        self.base64.advance(wanted, window, is_last, base64, out);
        self.utf16.advance(&wanted.letters, window, is_last, out);
        (self.percent).advance(Decoding::Percent, window, is_last, out);
        match wanted.has_space && !self.is_in_line {
            true => self.form.advance(Decoding::Form, window, is_last, out),
            false => self.form.skip_to(window.end()),
        }
    }

    /// The first offset that may yet be decoded.
    pub fn needs_from(&self) -> u64 {
        let lines = self.percent.needs_from().min(self.form.needs_from());
        (lines.min(self.base64.needs_from())).min(self.utf16.needs_from())
    }
}
