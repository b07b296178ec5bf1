//! The resumable scan: one text that arrives in chunks.

use core::fmt;
use core::ops::ControlFlow;

use crate::wide::resume::{HISTORY, LONGEST, Prefix, Prefixes, State};
use crate::{Hit, Matcher, Patterns};

/// The state of a scan between chunks: a position, and the last bytes seen.
///
/// The caller supplies the buffer for those bytes: an array, a slice or a vector. It works
/// with any matcher, and however the text is cut, it finds the hits of the one-shot scan,
/// each with the chunk that holds its last byte.
///
/// With [`FwmWide`](crate::FwmWide) it needs only 32 bytes, on a 64-bit processor and if no pattern
/// is over 8 KiB. Otherwise, and with an image that lacks the sections for this, it scans up to the
/// longest pattern again at each cut. A stream may go on with another image, but may then miss hits
/// that began before the change.
///
/// ```
/// # use core::ops::ControlFlow;
/// # use fwm_core::*;
/// # let mut set = PatternSet::new();
/// # set.add(Pattern::exact(b"needle"))?;
/// # let image = compile_as::<FwmB2>(&set, &Options::default())?;
/// # let matcher = FwmB2::from_image(&image.image())?;
/// let mut stream = Stream::new([0; 16]);
/// let mut starts = Vec::new();
/// for chunk in [&b"a nee"[..], b"d", b"le"] {
///     let _ = stream.scan(&matcher, chunk, |hit| {
///         starts.push(hit.start);
///         ControlFlow::Continue(())
///     })?;
/// }
/// assert_eq!(starts, [2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stream<B> {
    buffer: B,
    kept: usize,
    position: u64,
    prefixes: Prefixes,
}

impl Stream<()> {
    /// The shortest buffer with which a stream runs at full speed on this matcher.
    pub fn len_for<'a>(matcher: &impl Matcher<'a>) -> usize {
        match matcher.resumable() {
            Some(_) => Self::least_len(matcher),
            None => Self::buffer_len(matcher.patterns()),
        }
    }

    /// The shortest buffer that works with this matcher. It is never over the longest pattern.
    pub fn least_len<'a>(matcher: &impl Matcher<'a>) -> usize {
        let most = matcher.resumable().map_or(usize::MAX, |_| HISTORY);
        matcher.patterns().longest().min(most)
    }

    /// A buffer length that suits any matcher: twice the longest pattern.
    pub fn buffer_len(patterns: Patterns<'_>) -> usize {
        2 * patterns.longest()
    }
}

impl<B: AsMut<[u8]>> Stream<B> {
    /// A stream at its start. [`Stream::len_for`] says how long `buffer` should be.
    pub const fn new(buffer: B) -> Self {
        Self {
            buffer,
            kept: 0,
            position: 0,
            prefixes: [Prefix::NONE; _],
        }
    }

    /// The offset that the next chunk's first byte will have.
    pub const fn position(&self) -> u64 {
        self.position
    }

    /// Goes on at `position` as after a gap: no hit joins what came before to what follows.
    pub fn restart_at(&mut self, position: u64) {
        (self.kept, self.prefixes) = (0, [Prefix::NONE; _]);
        self.position = position;
    }

    /// Calls `on_hit` with each hit that ends in `chunk`, until it answers `Break`.
    ///
    /// After a `Break` the chunk counts as scanned, and the stream can go on with the next.
    pub fn scan<'a, M, F>(
        &mut self,
        matcher: &M,
        chunk: &[u8],
        on_hit: F,
    ) -> Result<ControlFlow<()>, ShortBuffer>
    where
        M: Matcher<'a>,
        F: FnMut(Hit<u64>) -> ControlFlow<()>,
    {
        let (needed, found) = (Stream::least_len(matcher), self.buffer.as_mut().len());
        if found < needed {
            return Err(ShortBuffer { needed, found });
        }
        let Some(wide) = matcher.resumable() else {
            self.prefixes = [Prefix::NONE; _];
            return Ok(self.scan_with_overlap(matcher, chunk, on_hit));
        };
        self.keep(LONGEST);
        let state = State {
            buffer: self.buffer.as_mut(),
            kept: &mut self.kept,
            prefixes: &mut self.prefixes,
            position: &mut self.position,
        };
        Ok(wide.resume(state, chunk, on_hit))
    }

    /// The way that works with any matcher: keep a pattern's length of text, and scan it again.
    fn scan_with_overlap<'a>(
        &mut self,
        matcher: &impl Matcher<'a>,
        chunk: &[u8],
        mut on_hit: impl FnMut(Hit<u64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let reach = matcher.patterns().longest().saturating_sub(1);
        let mut flow = ControlFlow::Continue(());
        // Scans `text`, which lies `behind` bytes before the chunk, and of which `seen` bytes
        // have been scanned before. Hits that start at or after `limit` are left for later.
        let origin = self.position;
        let mut scan = |text: &[u8], behind: usize, seen: usize, limit: usize| {
            let base = origin.wrapping_sub(behind as u64);
            if flow.is_continue() {
                flow = matcher.scan(text, |hit| {
                    if hit.end <= seen || hit.start >= limit {
                        return ControlFlow::Continue(());
                    }
                    let [start, end] = [hit.start, hit.end].map(|at| base.wrapping_add(at as u64));
                    on_hit(Hit {
                        start,
                        pattern: hit.pattern,
                        end,
                    })
                });
            }
        };

        // Hits across the cut end in the chunk's head, which joins the kept bytes piece by piece.
        let (head, body) = chunk.split_at(reach.min(chunk.len()));
        let mut joined = 0;
        self.keep(reach);
        while let Some(piece @ [_, ..]) = head.get(joined..) {
            let seen = self.kept;
            let taken = self.append(piece);
            if seen > joined {
                let before_cut = seen - joined;
                scan(self.held(), before_cut, seen, before_cut);
            }
            joined += taken;
            self.keep(reach);
        }
        scan(chunk, 0, 0, usize::MAX);

        if !body.is_empty() {
            self.kept = 0;
            self.append(chunk.get(body.len()..).unwrap_or_default());
        }
        self.position = origin.wrapping_add(chunk.len() as u64);
        flow
    }

    fn held(&mut self) -> &[u8] {
        self.buffer.as_mut().get(..self.kept).unwrap_or_default()
    }

    /// Holds as much of `bytes` as there is room for, and says how much that was.
    fn append(&mut self, bytes: &[u8]) -> usize {
        let room = self
            .buffer
            .as_mut()
            .get_mut(self.kept..)
            .unwrap_or_default();
        let taken = room.len().min(bytes.len());
        room.iter_mut()
            .zip(bytes)
            .for_each(|(slot, byte)| *slot = *byte);
        self.kept += taken;
        taken
    }

    /// Forgets all but the last `count` bytes held.
    fn keep(&mut self, count: usize) {
        if let Some(held) = self.buffer.as_mut().get_mut(..self.kept)
            && held.len() > count
        {
            held.copy_within(held.len() - count.., 0);
            self.kept = count;
        }
    }
}

/// A stream's buffer is shorter than [`Stream::least_len`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShortBuffer {
    /// The least length that works.
    pub needed: usize,
    /// The buffer's length.
    pub found: usize,
}

impl fmt::Display for ShortBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { needed, found } = self;
        write!(
            f,
            "the stream's buffer has {found} bytes, and the patterns need {needed}"
        )
    }
}

impl core::error::Error for ShortBuffer {}
