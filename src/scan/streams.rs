//! Scans captures with TCP streams and IP datagrams reassembled.

use std::mem;
use std::ops::ControlFlow;
use std::sync::Arc;

use fwm_captures::{Closing, ConnectionSink, Direction, OwnedFrame, Piece, Reading, Segment, Sink};
use fwm_core::Hit;
use fwm_rivals::gaps::Stream;

use super::Scan;
use super::completion::{Hits, Origin};
use super::findings::{Account, Outlet};
use super::first::{Earliest, Reported};
use super::keeper::StreamId;
use super::order::{collect_some, each};
use super::reporter::Reporter;
use crate::Reassembly;
use crate::inputs::{Inputs, Problem, Selection, Source};
use crate::reassembly::{self, Receiver, resume_at};

pub fn scan(scan: &Scan<'_>, inputs: Inputs, options: Reassembly, outlet: Outlet<'_>) -> Account {
    let longest = scan.image.patterns().longest();
    let mut scanner = Scanner {
        scan,
        selection: inputs.selection().clone(),
        reporter: Reporter::new(scan, outlet, options.memory, longest),
        earliest: Earliest::default(),
    };
    let outcome = reassembly::run(inputs, options, longest, &mut scanner);
    scanner.reporter.finish(outcome)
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
    selection: Selection,
    reporter: Reporter<'o>,
    /// Scratch space for first hits.
    earliest: Earliest,
}

impl Scanner<'_, '_> {
    fn only_counts(&self) -> bool {
        !self.scan.lists_hits && !self.scan.first_only && !self.scan.saves_frames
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
            .for_each(|hit| self.reporter.account.per_pattern.add(hit));
        let span = span.start as i64 + text.shift..span.end as i64 + text.shift;
        if !self.scan.lists_hits {
            hits = Vec::new();
        }
        hits.sort_unstable_by(|a, b| a.end.cmp(&b.end).then_with(|| self.scan.order(a, b)));
        (self.reporter).report(origin, text.id.map(|id| (id, span)), Hits::Plain(hits));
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
}

impl Sink for Scanner<'_, '_> {
    type Text = Text;

    fn payload(&mut self, piece: &Piece<'_>) {
        if !self.selection.has_flow(&piece.flow) {
            return;
        }
        let (searcher, mut hits) = (&self.scan.searcher, Vec::new());
        if self.only_counts() {
            searcher.for_each_hit(piece.bytes, |hit| {
                self.reporter.account.per_pattern.add(&hit)
            });
        } else if (searcher.scan(piece.bytes, collect_some(&mut hits))).is_break() {
            // There are too many to sort at once, so take it as a stream.
            let mut text = self.open();
            self.piece(&mut text, piece);
            return self.close(text);
        } else if !hits.is_empty() {
            self.reporter.keep(None, piece);
            self.report(Origin::of(piece), &mut Text::default(), hits);
        }
        self.reporter.account.tally.payload_bytes += piece.bytes.len() as u64;
    }

    fn open(&mut self) -> Text {
        Text::default()
    }

    fn piece(&mut self, text: &mut Text, piece: &Piece<'_>) {
        if !self.selection.has_flow(&piece.flow) {
            return;
        }
        let searcher = &self.scan.searcher;
        self.reporter.account.tally.payload_bytes += piece.bytes.len() as u64;
        resume_at(&mut text.stream, piece.offset);
        if !searcher.signatures().is_empty() {
            text.last = Some(Box::new(Origin::of(piece)));
        }
        if self.only_counts() {
            let _ = (text.stream).scan(
                searcher,
                piece.bytes,
                each(|hit| self.reporter.account.per_pattern.add(&hit)),
            );
            return;
        }
        self.reporter.keep(text.id, piece);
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
        self.reporter.connect()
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
        self.reporter.disconnect(id);
    }

    fn reading(&mut self, mut text: Option<&mut Text>, cause: &Piece<'_>, reading: &Reading) {
        if !self.selection.has_flow(&cause.flow) {
            return;
        }
        if self.only_counts() {
            return reassembly::search(&self.scan.searcher, reading, |hit| {
                self.reporter.account.per_pattern.add(&hit)
            });
        }
        let mut own = Text {
            id: text.as_ref().and_then(|text| text.id),
            reported: (text.as_mut().map(|text| mem::take(&mut text.reported))).unwrap_or_default(),
            shift: reading.signed_offset() - reading.offset() as i64,
            ..Text::default()
        };
        self.reporter.keep(own.id, cause);
        resume_at(&mut own.stream, reading.offset());
        let place = |hit| reassembly::place(reading, hit);
        self.feed(&mut own, reading.bytes(), Origin::of(cause), place);
        if let Some(text) = text {
            text.reported = own.reported;
        }
    }

    fn fragments(&mut self, frames: &[OwnedFrame]) {
        self.reporter.keep_fragments(frames);
    }
}

impl Receiver for Scanner<'_, '_> {
    fn begin(&mut self, source: &Arc<Source>, base: u64) {
        self.reporter.completions.begin(source, base);
    }

    fn reach(&mut self, horizon: u64) {
        self.reporter.completions.release(horizon);
    }

    fn pause(&mut self) -> ControlFlow<()> {
        self.reporter.completions.flush()
    }

    fn problem(&mut self, problem: Problem) {
        self.reporter.completions.add_problem(problem);
    }
}
