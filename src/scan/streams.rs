//! Scans captures with TCP streams and IP datagrams reassembled.

use std::mem;
use std::ops::ControlFlow;
use std::sync::Arc;

use fwm_captures::{Closing, ConnectionSink, Direction, OwnedFrame, Piece, Reading, Segment, Sink};
use fwm_core::Hit;
use fwm_rivals::gaps::Stream;

use super::Scan;
use super::completion::{Completions, Origin};
use super::findings::{Account, Outlet};
use super::first::{Earliest, Reported};
use super::keeper::{Keeper, StreamId};
use super::order::{collect_some, each};
use crate::Reassembly;
use crate::inputs::{Inputs, Problem, Source};
use crate::reassembly::{self, Receiver, resume_at};

pub fn scan(scan: &Scan<'_>, inputs: Inputs, options: Reassembly, outlet: Outlet<'_>) -> Account {
    let longest = scan.image.patterns().longest();
    let reach = match scan.searcher.signatures().is_empty() {
        // A hit in a second reading spans more bytes than it has, if some of them are urgent.
        true => 2 * longest as i64,
        false => i64::MAX,
    };
    let mut scanner = Scanner {
        scan,
        account: Account::new(scan),
        completions: Completions::new(outlet),
        keeper: (scan.saves_frames).then(|| Keeper::new(options.memory, reach)),
        streams: 0,
        earliest: Earliest::default(),
    };
    let (tally, totals) = reassembly::run(inputs, options, longest, &mut scanner);
    scanner.account.tally.merge(tally);
    scanner.account.reassembly = Some(totals);
    scanner.account
}

/// What is kept between the pieces of a stream.
#[derive(Default)]
struct Text {
    stream: Stream,
    /// The last piece's origin. It is kept only for signatures, which may hit when the text ends.
    last: Option<Box<Origin>>,
    /// The TCP stream that it is a part of.
    id: Option<StreamId>,
    /// What makes an offset in it a signed one.
    shift: i64,
    /// It stays empty unless only first hits count.
    reported: Reported,
}

struct Scanner<'a, 'o> {
    scan: &'a Scan<'a>,
    account: Account,
    completions: Completions<'o>,
    /// There is one if frames are saved.
    keeper: Option<Keeper>,
    /// How many TCP streams have been given an id.
    streams: StreamId,
    /// Scratch space for first hits.
    earliest: Earliest,
}

impl Scanner<'_, '_> {
    fn only_counts(&self) -> bool {
        !self.scan.lists_hits && !self.scan.first_only && self.keeper.is_none()
    }

    /// Counts `hits`, and sends them on with the frames that hold them.
    fn report(&mut self, origin: Origin, text: &mut Text, mut hits: Vec<Hit<u64>>) {
        if self.scan.first_only {
            text.reported.keep_first(&mut hits);
        }
        let spans = hits.iter().map(|hit| hit.start..hit.end);
        let Some(span) = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else {
            return;
        };
        hits.iter()
            .for_each(|hit| self.account.per_pattern.add(hit));
        let (frames, is_whole) = match &mut self.keeper {
            Some(keeper) => {
                let span = span.start as i64 + text.shift..span.end as i64 + text.shift;
                keeper.take(origin.frame(), text.id.map(|id| (id, span)))
            }
            None => (Vec::new(), true),
        };
        self.account.partly_saved += u64::from(!is_whole);
        if !self.scan.lists_hits {
            hits = Vec::new();
        }
        hits.sort_unstable_by(|a, b| a.end.cmp(&b.end).then_with(|| self.scan.order(a, b)));
        self.completions.add(origin, hits, frames);
    }

    /// Scans the next bytes of `text`, and reports those of its hits that `place` gives a place.
    fn feed(
        &mut self,
        text: &mut Text,
        bytes: &[u8],
        origin: Origin,
        place: impl Fn(Hit<u64>) -> Option<Hit<u64>>,
    ) {
        let scan = self.scan;
        if scan.first_only {
            let keep = |hit| {
                place(hit)
                    .into_iter()
                    .for_each(|hit| self.earliest.add(scan, hit))
            };
            let _ = text.stream.scan(&scan.searcher, bytes, each(keep));
            let hits = self.earliest.take();
            return self.report(origin, text, hits);
        }
        let mut stream = mem::take(&mut text.stream);
        let _ = scan.feed(&mut stream, bytes, &mut Vec::new(), |hits, _| {
            let placed = mem::take(hits).into_iter().filter_map(&place);
            self.report(origin, text, placed.collect());
            Ok(())
        });
        text.stream = stream;
    }

    fn keep(&mut self, stream: Option<StreamId>, piece: &Piece<'_>) {
        if let Some(keeper) = &mut self.keeper {
            keeper.add(stream, piece);
        }
    }
}

impl Sink for Scanner<'_, '_> {
    type Text = Text;

    fn payload(&mut self, piece: &Piece<'_>) {
        let (searcher, mut hits) = (&self.scan.searcher, Vec::new());
        if self.only_counts() {
            searcher.for_each_hit(piece.bytes, |hit| self.account.per_pattern.add(&hit));
        } else if (searcher.scan(piece.bytes, collect_some(&mut hits))).is_break() {
            // There are too many to sort at once, so take it as a stream.
            let mut text = self.open();
            self.piece(&mut text, piece);
            return self.close(text);
        } else if !hits.is_empty() {
            self.keep(None, piece);
            self.report(Origin::of(piece), &mut Text::default(), hits);
        }
        self.account.tally.payload_bytes += piece.bytes.len() as u64;
    }

    fn open(&mut self) -> Text {
        Text::default()
    }

    fn piece(&mut self, text: &mut Text, piece: &Piece<'_>) {
        let searcher = &self.scan.searcher;
        self.account.tally.payload_bytes += piece.bytes.len() as u64;
        resume_at(&mut text.stream, piece.offset);
        if !searcher.signatures().is_empty() {
            text.last = Some(Box::new(Origin::of(piece)));
        }
        if self.only_counts() {
            let _ = (text.stream).scan(
                searcher,
                piece.bytes,
                each(|hit| self.account.per_pattern.add(&hit)),
            );
            return;
        }
        self.keep(text.id, piece);
        text.shift = piece.signed_offset - piece.offset as i64;
        self.feed(text, piece.bytes, Origin::of(piece), Some);
    }

    fn close(&mut self, mut text: Text) {
        if let Some(origin) = text.last.take() {
            let mut hits = Vec::new();
            let _ =
                mem::take(&mut text.stream).finish(&self.scan.searcher, each(|hit| hits.push(hit)));
            self.report(*origin, &mut text, hits);
        }
    }

    fn memory(text: &Text) -> usize {
        const SMALLEST_ALLOCATION: usize = 32;
        SMALLEST_ALLOCATION
            + text.stream.heap_bytes()
            + text.reported.heap_bytes()
            + text.last.as_deref().map_or(0, size_of_val)
    }
}

impl ConnectionSink for Scanner<'_, '_> {
    /// The id of its stream to the server. The other has the next.
    type Connection = StreamId;

    fn connect(&mut self, _: &Segment<'_>) -> StreamId {
        self.streams += 2;
        self.streams
    }

    fn stream_piece(
        &mut self,
        id: &mut StreamId,
        direction: Direction,
        text: &mut Text,
        piece: &Piece<'_>,
    ) {
        text.id = Some(*id + direction as StreamId);
        self.piece(text, piece);
    }

    fn disconnect(&mut self, id: StreamId, _: Closing) {
        if let Some(keeper) = &mut self.keeper {
            keeper.unpin(id, i64::MAX);
            keeper.unpin(id + 1, i64::MAX);
        }
    }

    fn reading(&mut self, mut text: Option<&mut Text>, cause: &Piece<'_>, reading: &Reading) {
        if self.only_counts() {
            return reassembly::search(&self.scan.searcher, reading, |hit| {
                self.account.per_pattern.add(&hit)
            });
        }
        let mut own = Text {
            id: text.as_ref().and_then(|text| text.id),
            reported: (text.as_mut().map(|text| mem::take(&mut text.reported))).unwrap_or_default(),
            shift: reading.signed_offset() - reading.offset() as i64,
            ..Text::default()
        };
        self.keep(own.id, cause);
        resume_at(&mut own.stream, reading.offset());
        let place = |hit| reassembly::place(reading, hit);
        self.feed(&mut own, reading.bytes(), Origin::of(cause), place);
        if let Some(text) = text {
            text.reported = own.reported;
        }
    }

    fn fragments(&mut self, frames: &[OwnedFrame]) {
        if let Some(keeper) = &mut self.keeper {
            keeper.add_datagram(frames);
        }
    }
}

impl Receiver for Scanner<'_, '_> {
    fn begin(&mut self, source: &Arc<Source>, base: u64) {
        self.completions.begin(source, base);
    }

    fn reach(&mut self, horizon: u64) {
        self.completions.release(horizon);
    }

    fn pause(&mut self) -> ControlFlow<()> {
        self.completions.flush()
    }

    fn problem(&mut self, problem: Problem) {
        self.completions.add_problem(problem);
    }
}
