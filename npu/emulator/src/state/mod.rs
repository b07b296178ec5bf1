//! The memory that lasts from one packet to the next, in the mode with state.

mod layout;
mod pages;

use std::sync::Arc;

use fwm_abi::{BURST_BYTES, COUNTERS};

use crate::region::Region;
use crate::tables::ImageMap;
pub(crate) use layout::LONGEST_NAME;
use layout::{Layout, StateTable};
use pages::Pages;

/// Only so many words of the table of counters are reported.
const MOST_COUNTERS: usize = 64;

/// A packet that makes more writes than this gets a snapshot in place of its undo log.
const LONGEST_UNDO_LOG: usize = 512;

/// The state tables, and what the packet that is being executed has done with them.
///
/// A clone is a snapshot. It costs little, since pages are shared until they are written.
#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    layout: Arc<Layout>,
    pages: Pages,
    /// The offset of the table of counters in `pages`, and its number of words.
    counters: (usize, usize),
    pub phase: Phase,
    /// The key of the packet's ordered section, once it has entered that.
    pub key: Option<u32>,
    /// The words with which the packet has been sent to the host.
    pub forwarded: Option<[u32; 2]>,
    /// What the packet has overwritten, so that it can be executed again to explain a fault.
    undo_log: Vec<Overwritten>,
    /// The pages as the packet found them, once its undo log has grown too long.
    snapshot: Option<Pages>,
}

/// How far execution has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Boot,
    /// In a packet, before or after its ordered section.
    Unordered,
    /// In a packet's ordered section.
    Ordered,
}

#[derive(Clone, Debug)]
struct Overwritten {
    offset: usize,
    length: usize,
    bytes: [u8; BURST_BYTES],
}

impl State {
    pub fn tables(&self) -> &[StateTable] {
        &self.layout.tables
    }

    /// Adds a table of zeros, and gives its address, or else the reason why it cannot.
    pub fn allocate(&mut self, name: &[u8], bytes: u32, image: &ImageMap) -> Result<u32, String> {
        let address = Arc::make_mut(&mut self.layout).allocate(name, bytes, image)?;
        if name == COUNTERS.as_bytes()
            && let Some((_, offset)) = self.find(address, 0)
        {
            self.counters = (offset, MOST_COUNTERS.min(bytes as usize / 4));
        }
        Ok(address)
    }

    /// The region of the table that holds all of these bytes, and the offset by which the methods
    /// below know them.
    #[inline]
    pub fn find(&self, address: u32, length: usize) -> Option<(Region, usize)> {
        self.layout.find(address, length)
    }

    /// Some bytes, if they lie in one page, as those of an aligned load do.
    #[inline]
    pub fn get(&self, offset: usize, length: usize) -> Option<&[u8]> {
        self.pages.rest_of_page(offset).get(..length)
    }

    pub fn read(&self, offset: usize, bytes: &mut [u8]) {
        self.pages.read(offset, bytes);
    }

    /// Writes at most [`BURST_BYTES`].
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        if self.undo_log.len() == LONGEST_UNDO_LOG {
            self.snapshot = Some(self.pages_before_packet());
            self.undo_log.clear();
        }
        if self.phase != Phase::Boot && self.snapshot.is_none() {
            let mut old = Overwritten {
                offset,
                length: bytes.len(),
                bytes: [0; BURST_BYTES],
            };
            self.pages.read(offset, &mut old.bytes[..old.length]);
            self.undo_log.push(old);
        }
        self.pages.write(offset, bytes);
    }

    /// Keeps what the last packet wrote, and forgets all else about it.
    pub fn begin_packet(&mut self) {
        (self.phase, self.key, self.forwarded) = (Phase::Unordered, None, None);
        self.undo_log.clear();
        self.snapshot = None;
    }

    /// The state that the latest packet met.
    pub fn before_packet(&self) -> Box<Self> {
        Box::new(Self {
            layout: Arc::clone(&self.layout),
            pages: self.pages_before_packet(),
            counters: self.counters,
            ..Self::default()
        })
    }

    fn pages_before_packet(&self) -> Pages {
        let mut pages = self.snapshot.as_ref().unwrap_or(&self.pages).clone();
        for old in self.undo_log.iter().rev() {
            pages.write(old.offset, &old.bytes[..old.length]);
        }
        pages
    }

    /// The words of the table of counters.
    pub fn counters(&self) -> impl Iterator<Item = u32> + use<> {
        let (offset, count) = self.counters;
        let mut words = [[0; 4]; MOST_COUNTERS];
        self.read(offset, words[..count].as_flattened_mut());
        words.into_iter().take(count).map(u32::from_le_bytes)
    }
}
