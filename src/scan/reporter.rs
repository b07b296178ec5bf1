//! Where the hits in streams go: they are put in order, with the frames that hold them.

use std::ops::Range;

use fwm_captures::{OwnedFrame, Piece, Totals};

use super::Scan;
use super::completion::{Completions, Hits, Origin};
use super::findings::{Account, Outlet};
use super::keeper::{Keeper, StreamId};
use crate::inputs::Tally;

pub struct Reporter<'o> {
    pub account: Account,
    pub completions: Completions<'o>,
    /// There is one if frames are saved.
    keeper: Option<Keeper>,
    /// How many TCP streams have been given an id.
    streams: StreamId,
}

impl<'o> Reporter<'o> {
    /// A reporter for hits of up to `longest` bytes, which may hold so much `memory` of frames.
    pub fn new(scan: &Scan<'_>, outlet: Outlet<'o>, memory: usize, longest: usize) -> Self {
        let reach = match scan.searcher.signatures().is_empty() {
            // A hit in a second reading spans more bytes than it has, if some of them are urgent.
            true => 2 * longest as i64,
            false => i64::MAX,
        };
        Self {
            account: Account::new(scan),
            completions: Completions::new(outlet),
            keeper: (scan.saves_frames).then(|| Keeper::new(memory, reach)),
            streams: 0,
        }
    }

    /// The id of a new connection's stream to the server. The other has the next.
    pub fn connect(&mut self) -> StreamId {
        self.streams += 2;
        self.streams
    }

    pub fn disconnect(&mut self, id: StreamId) {
        if let Some(keeper) = &mut self.keeper {
            keeper.unpin(id, i64::MAX);
            keeper.unpin(id + 1, i64::MAX);
        }
    }

    /// Keeps a piece's frame, in case a hit needs it.
    #[inline]
    pub fn keep(&mut self, stream: Option<StreamId>, piece: &Piece<'_>) {
        if let Some(keeper) = &mut self.keeper {
            keeper.add(stream, piece);
        }
    }

    /// The same for the fragments of a datagram.
    pub fn keep_fragments(&mut self, frames: &[OwnedFrame]) {
        if let Some(keeper) = &mut self.keeper {
            keeper.add_datagram(frames);
        }
    }

    /// Sends on hits that have been counted. If they are in a TCP stream, `place` has their signed offsets.
    pub fn report(&mut self, origin: Origin, place: Option<(StreamId, Range<i64>)>, hits: Hits) {
        let (frames, is_whole) = match &mut self.keeper {
            Some(keeper) => keeper.take(origin.frame(), place),
            None => (Vec::new(), true),
        };
        self.account.partly_saved += u64::from(!is_whole);
        self.completions.add(origin, hits, frames);
    }

    /// The account, with that of reassembly.
    pub fn finish(mut self, (tally, totals): (Tally, Totals)) -> Account {
        self.account.tally.merge(tally);
        self.account.reassembly = Some(totals);
        self.account
    }
}
