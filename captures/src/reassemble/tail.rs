//! The last bytes of one stream, which it keeps itself.
//!
//! Busy streams push an idle one's bytes out of the shared history. When the idle one goes on, a
//! second reading still needs the bytes just before.

use std::collections::VecDeque;

#[derive(Default)]
pub(super) struct Tail {
    /// The position after the last byte.
    end: i64,
    first_copies: VecDeque<u8>,
    /// The last copies, only once some have come.
    #[expect(clippy::box_collection, reason = "it keeps the usual stream small")]
    last_copies: Option<Box<VecDeque<u8>>>,
}

impl Tail {
    /// Adds bytes that were delivered at position `at`, and keeps the last `keep` since any gap.
    pub fn push(&mut self, at: i64, bytes: &[u8], keep: usize) {
        let fresh = &bytes[bytes.len().saturating_sub(keep)..];
        let old = if at == self.end {
            keep - fresh.len()
        } else {
            0
        };
        self.last_copies.take_if(|_| old == 0);
        let last_copies = self.last_copies.as_deref_mut();
        for copies in last_copies.into_iter().chain([&mut self.first_copies]) {
            copies.drain(..copies.len().saturating_sub(old));
            let room = (copies.len() + fresh.len()).next_power_of_two().min(keep);
            copies.reserve_exact(room - copies.len());
            copies.extend(fresh);
        }
        self.end = at + bytes.len() as i64;
    }

    /// Notes a later copy of the bytes at position `at`.
    pub fn overwrite(&mut self, at: i64, bytes: &[u8]) {
        let start = self.start();
        for position in at.max(start)..self.end.min(at + bytes.len() as i64) {
            let copies = (self.last_copies).get_or_insert_with(|| self.first_copies.clone().into());
            copies[(position - start) as usize] = bytes[(position - at) as usize];
        }
    }

    fn start(&self) -> i64 {
        self.end - self.first_copies.len() as i64
    }

    /// The position at which it starts, and the first and last copy of each byte.
    pub fn copies(&self) -> (i64, impl Iterator<Item = (u8, u8)>) {
        let last_copies = self.last_copies.as_deref().unwrap_or(&self.first_copies);
        let pairs = self.first_copies.iter().zip(last_copies);
        (self.start(), pairs.map(|(first, last)| (*first, *last)))
    }

    /// The heap that it uses.
    #[inline]
    pub fn memory(&self) -> usize {
        let last_copies = self.last_copies.as_deref();
        self.first_copies.capacity() + last_copies.map_or(0, |it| size_of_val(it) + it.capacity())
    }
}
