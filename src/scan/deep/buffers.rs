//! The buffers that are decoded from one text, each with a search of its own.

use std::collections::BTreeSet;
use std::mem;

use super::twins::{Finder, OWN, Twins};
use super::{Emit, Found, Text, Tools};
use crate::encodings::{Decoded, Decoders, Decoding, Searcher, Stretch};
use crate::scan::{Buffer, Cut, Excerpt};
use crate::window::{Ending, Window};

/// The most memory for hits in UTF-16 that are held, to be compared with those in the other byte order.
const MOST_HELD_BYTES: usize = 32 << 20;

/// A buffer of which more may come.
struct Open {
    decoding: Decoding,
    lane: usize,
    finder: Finder,
    message_start: Option<u64>,
    /// Where its bytes came from, as far back as a later hit can lie.
    stretches: Vec<Stretch>,
    text: Text,
}

pub struct Buffers {
    /// The decodings between the wire and the text.
    depth: usize,
    decoders: Option<Decoders>,
    #[allow(
        clippy::vec_box,
        reason = "each is large, and is taken out and put back for every piece"
    )]
    open: Vec<Box<Open>>,
    /// How many there have been.
    count: Finder,
    pub twins: Twins,
    /// The latest hits in UTF-16.
    held: Vec<(Finder, Found)>,
    held_bytes: usize,
    /// Where a message starts that is decoded only once it is whole.
    pub awaited: Option<u64>,
    /// Whether a run has been found that is too deep to be decoded.
    is_cut: bool,
}

impl Default for Buffers {
    fn default() -> Self {
        Self::new(0, Some(Decoders::default()))
    }
}

impl Buffers {
    fn new(depth: usize, decoders: Option<Decoders>) -> Self {
        Self {
            depth,
            decoders,
            open: Vec::new(),
            count: 0,
            twins: Twins::default(),
            held: Vec::new(),
            held_bytes: 0,
            awaited: None,
            is_cut: false,
        }
    }

    /// Decodes and searches what is new in the window, if the scan decodes.
    pub fn advance(
        &mut self,
        tools: &mut Tools<'_>,
        window: Window<'_>,
        ending: Ending,
        emit: Emit<'_>,
    ) {
        let Some(wanted) = &tools.plan.wanted else {
            return;
        };
        let Some(mut decoders) = self.decoders.take() else {
            return;
        };
        let mut scratch = tools.workspace.decoders.pop().unwrap_or_default();
        let mut feeder = Feeder {
            buffers: self,
            tools,
            emit,
        };
        decoders.advance(
            wanted,
            window,
            ending >= Ending::Gap,
            &mut scratch,
            &mut feeder,
        );
        self.decoders = Some(decoders);
        tools.workspace.decoders.push(scratch);
        if ending > Ending::Open {
            let ending = if ending == Ending::Gap {
                Ending::End
            } else {
                ending
            };
            let mut open = mem::take(&mut self.open);
            (open.iter_mut()).for_each(|it| {
                it.feed(tools, &[], ending, &mut |finder, found| {
                    self.take(finder, found, emit)
                })
            });
            self.open = open;
        }
        // One code unit after a hit, the other byte order needs one more byte to end its own.
        let is_undecided = |(_, found): &(Finder, Found)| {
            ending < Ending::Fin && found.span.end + 2 == window.end()
        };
        if !self.held.is_empty() && !self.held.iter().any(is_undecided) {
            self.release(emit);
        }
    }

    /// Passes on a buffer's hit, unless it is a twin.
    fn take(&mut self, finder: Finder, found: Found, emit: Emit<'_>) {
        if found.decodings.last() == Some(&Decoding::Utf16) {
            self.held_bytes +=
                size_of::<Found>() + found.excerpt.as_ref().map_or(0, Excerpt::heap_bytes);
            self.held.push((finder, found));
            if self.held_bytes > MOST_HELD_BYTES {
                self.release(emit);
            }
        } else if self.twins.is_first(&found, finder) {
            emit(found);
        }
    }

    /// Passes on the hits in UTF-16. Read in the wrong byte order, ASCII is the same but for its first or last
    /// character. So a hit is dropped if another on its pattern has one more byte at each end.
    fn release(&mut self, emit: Emit<'_>) {
        let place = |found: &Found| (found.hit.pattern, found.span.start, found.span.end);
        let places = BTreeSet::from_iter(self.held.iter().map(|(_, found)| place(found)));
        self.held_bytes = 0;
        for (finder, found) in mem::take(&mut self.held) {
            let (pattern, start, end) = place(&found);
            if !places.contains(&(pattern, start.wrapping_sub(1), end + 1))
                && self.twins.is_first(&found, finder)
            {
                emit(found);
            }
        }
    }

    /// Searches the next bytes of a buffer, which they open if need be.
    pub fn feed(&mut self, tools: &mut Tools<'_>, decoded: &Decoded<'_>, emit: Emit<'_>) {
        if decoded.bytes.is_empty() && decoded.ending == Ending::Open {
            return;
        }
        let known = (self.open.iter())
            .position(|it| (it.decoding, it.lane) == (decoded.decoding, decoded.lane));
        let mut buffer = match known {
            Some(index) => self.open.swap_remove(index),
            None if decoded.bytes.is_empty() => return,
            None if self.depth < Buffer::MOST_DECODINGS => self.begin(decoded),
            None if mem::replace(&mut self.is_cut, true) => return,
            None => return tools.workspace.count(Cut::TooDeep),
        };
        buffer.place(decoded.stretches);
        buffer.feed(
            tools,
            decoded.bytes,
            decoded.ending,
            &mut |finder, found| self.take(finder, found, emit),
        );
        if decoded.ending != Ending::End {
            self.open.push(buffer);
        }
    }

    #[inline]
    fn begin(&mut self, decoded: &Decoded<'_>) -> Box<Open> {
        self.count += 1;
        let buffers = Self::new(self.depth + 1, Decoders::after(decoded.decoding));
        Box::new(Open {
            decoding: decoded.decoding,
            lane: decoded.lane,
            finder: OWN + self.count,
            message_start: decoded.message_start,
            stretches: Vec::new(),
            text: Text::nested(decoded.offset, buffers),
        })
    }

    /// The first offset that a decoder may yet need.
    pub fn needs_from(&self) -> u64 {
        self.decoders
            .as_ref()
            .map_or(u64::MAX, Decoders::needs_from)
    }

    /// The first offset at which a hit may yet lie. `tail_start` is that for the text itself.
    pub fn oldest(&self, tail_start: u64) -> u64 {
        let sources = self.open.iter().map(|it| {
            let oldest = it.text.oldest();
            Stretch::source_of(&it.stretches, oldest..oldest + 1).start
        });
        let held = self.held.iter().map(|(_, found)| found.span.start);
        sources
            .chain(held)
            .chain(self.awaited)
            .fold(tail_start, u64::min)
    }

    /// Forgets the hits that no later one can be a twin of. `tail_start` is as for [`Self::oldest`].
    #[inline]
    pub fn forget_old_hits(&mut self, tail_start: u64) {
        if self.twins.is_crowded() {
            self.twins.forget_before(self.oldest(tail_start));
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let open = (self.open.iter()).map(|it| {
            size_of::<Open>()
                + it.stretches.capacity() * size_of::<Stretch>()
                + it.text.heap_bytes()
        });
        open.sum::<usize>() + self.held_bytes + self.twins.heap_bytes()
    }
}

/// Gives the decoders' output to the buffers.
struct Feeder<'a, 't> {
    buffers: &'a mut Buffers,
    tools: &'a mut Tools<'t>,
    emit: Emit<'a>,
}

impl Searcher for Feeder<'_, '_> {
    fn may_hit(&self, bytes: &[u8]) -> bool {
        self.tools.plan.may_hit(bytes)
    }

    fn search(&mut self, decoded: &Decoded<'_>) {
        self.buffers.feed(self.tools, decoded, self.emit);
    }
}

impl Open {
    /// Notes where the next bytes came from.
    fn place(&mut self, stretches: &[Stretch]) {
        let (oldest, base) = (self.text.oldest(), self.text.position());
        let spent = self.stretches.partition_point(|it| it.decoded.end < oldest);
        self.stretches.drain(..spent);
        self.stretches.extend(stretches.iter().map(|it| Stretch {
            decoded: base + it.decoded.start..base + it.decoded.end,
            ..it.clone()
        }));
    }

    /// Searches them, and passes each hit up, with its place in the text above.
    fn feed(
        &mut self,
        tools: &mut Tools<'_>,
        bytes: &[u8],
        ending: Ending,
        take: &mut dyn FnMut(Finder, Found),
    ) {
        self.text
            .feed(tools, bytes, ending, &mut |mut found: Found| {
                found.span = Stretch::source_of(&self.stretches, found.span);
                found.decodings.push(self.decoding);
                found.message_start = self.message_start;
                // Base64 changes every byte, so a hit within it has no twin outside it, even where the bytes are equal.
                found.fingerprint =
                    (found.fingerprint).wrapping_add((self.decoding == Decoding::Base64).into());
                take(self.finder, found);
            });
    }
}
