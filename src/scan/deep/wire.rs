//! The root of a tree of texts: a stream or a datagram, whose hits are put down to frames.

use fwm_captures::{Piece, Reading};
use fwm_protocols::content::{self, Kind, Loss, Part};

use super::marks::Marks;
use super::{Emit, Found, Plan, Text, Tools, Workspace};
use crate::encodings::{Decoded, Decoding, Stretch};
use crate::scan::Cut;
use crate::scan::completion::{Hits, Origin};
use crate::scan::first::Reported;
use crate::scan::keeper::StreamId;
use crate::scan::reporter::Reporter;
use crate::window::Ending;

pub struct Wire {
    text: Text,
    marks: Marks,
    ledger: Ledger,
    /// The furthest that the text has been settled since its last piece.
    ending: Ending,
}

/// What it takes to report a text's hits.
struct Ledger {
    /// The TCP stream that the text is a part of.
    id: Option<StreamId>,
    /// What makes an offset in it a signed one.
    shift: i64,
    /// It stays empty unless only first hits count.
    reported: Reported,
}

impl Wire {
    /// A text that begins with `first`.
    pub fn new(id: Option<StreamId>, first: &Piece<'_>) -> Self {
        Self {
            text: Text::at(first.offset),
            marks: Marks::default(),
            ledger: Ledger {
                id,
                shift: first.signed_offset - first.offset as i64,
                reported: Reported::default(),
            },
            ending: Ending::Open,
        }
    }

    /// See [`Text::await_message`].
    pub fn await_message(&mut self, offset: Option<u64>) {
        self.text.await_message(offset);
    }

    pub fn memory(&self) -> usize {
        size_of::<Self>()
            + self.text.heap_bytes()
            + self.marks.heap_bytes()
            + self.ledger.reported.heap_bytes()
    }
}

/// Searches wires, and reports their hits.
pub struct Search<'a, 'o> {
    pub plan: &'a Plan<'a>,
    pub workspace: Workspace,
    pub reporter: Reporter<'o>,
}

impl Search<'_, '_> {
    pub fn feed(&mut self, wire: &mut Wire, piece: &Piece<'_>, ending: Ending) {
        if piece.offset != wire.text.position() {
            self.with_text(wire, |text, tools, emit| {
                text.skip_to(tools, piece.offset, emit)
            });
        }
        self.reporter.account.tally.payload_bytes += piece.bytes.len() as u64;
        self.reporter.keep(wire.ledger.id, piece);
        wire.marks.add(piece, wire.text.oldest());
        wire.ending = ending;
        self.with_text(wire, |text, tools, emit| {
            text.feed(tools, piece.bytes, ending, emit)
        });
    }

    /// Reports the hits that have waited for this `ending`.
    pub fn settle(&mut self, wire: &mut Wire, ending: Ending) {
        // Only context waits for the end of a turn.
        if ending > wire.ending && (ending > Ending::Turn || self.plan.context.after > 0) {
            wire.ending = ending;
            self.with_text(wire, |text, tools, emit| {
                text.feed(tools, &[], ending, emit)
            });
        }
    }

    /// Searches the content that `read` finds in the wire's messages.
    pub fn decode(&mut self, wire: &mut Wire, read: impl FnOnce(content::Sink<'_>)) {
        self.with_text(wire, |text, tools, emit| {
            read(&mut |part| match part {
                Ok(part) => feed_part(text, tools, &part, emit),
                Err(Loss::TooLarge) => tools.workspace.count(Cut::TooLarge),
                Err(Loss::Unsupported) => tools.workspace.count(Cut::Unsupported),
                Err(Loss::Damaged) => tools.workspace.count(Cut::Damaged),
            });
        });
    }

    /// Searches a second reading of some of the wire's bytes, as a text of its own.
    pub fn reread(&mut self, wire: &mut Wire, cause: &Piece<'_>, reading: &Reading) {
        let Self {
            plan,
            workspace,
            reporter,
        } = self;
        reporter.keep(wire.ledger.id, cause);
        let shift = reading.signed_offset() - reading.offset() as i64;
        let shift = std::mem::replace(&mut wire.ledger.shift, shift);
        let mut emit = |mut found: Found| {
            let index = |offset: u64| (offset - reading.offset()) as usize;
            if let Some(span) = reading.place(index(found.span.start)..index(found.span.end)) {
                if found.decodings.is_empty() {
                    (found.hit.start, found.hit.end) = (span.start, span.end);
                }
                found.span = span;
                wire.ledger.report(found, Origin::of(cause), plan, reporter);
            }
        };
        // The stream does not end where the reading does.
        let tools = &mut Tools { plan, workspace };
        Text::at(reading.offset()).feed(tools, reading.bytes(), Ending::Gap, &mut emit);
        wire.ledger.shift = shift;
    }

    fn with_text(
        &mut self,
        wire: &mut Wire,
        work: impl FnOnce(&mut Text, &mut Tools<'_>, Emit<'_>),
    ) {
        let Self {
            plan,
            workspace,
            reporter,
        } = self;
        work(
            &mut wire.text,
            &mut Tools { plan, workspace },
            &mut |found| {
                if let Some(origin) = wire.marks.origin(found.span.end) {
                    wire.ledger.report(found, origin, plan, reporter);
                }
            },
        );
    }
}

impl Ledger {
    fn report(
        &mut self,
        found: Found,
        origin: Origin,
        plan: &Plan<'_>,
        reporter: &mut Reporter<'_>,
    ) {
        let scan = plan.scan;
        let is_counted = found.count(scan, &mut self.reported, &mut reporter.account.per_pattern);
        if is_counted && (scan.lists_hits || scan.saves_frames) {
            let start = found.message_start.unwrap_or(found.span.start);
            let span = start as i64 + self.shift..found.span.end as i64 + self.shift;
            let hits = match scan.lists_hits {
                true => Hits::Detailed(found.into_detail()),
                false => Hits::Plain(Vec::new()),
            };
            reporter.report(origin, self.id.map(|id| (id, span)), hits);
        }
    }
}

fn feed_part(text: &mut Text, tools: &mut Tools<'_>, part: &Part<'_>, emit: Emit<'_>) {
    let (decoding, lane) = match part.kind {
        Kind::RequestBody => (Decoding::RequestBody, 0),
        Kind::ResponseBody => (Decoding::ResponseBody, 0),
        Kind::WebSocket => (Decoding::WebSocket, 0),
        Kind::WebSocketControl => (Decoding::WebSocket, 1),
        Kind::DnsName => (Decoding::DnsName, 0),
    };
    let stretch = (!part.bytes.is_empty()).then(|| Stretch {
        decoded: 0..part.bytes.len() as u64,
        source: part.source.clone(),
        is_even: part.is_in_place,
    });
    let decoded = Decoded {
        decoding,
        lane,
        offset: part.offset,
        bytes: part.bytes,
        stretches: stretch.as_slice(),
        message_start: Some(part.message_start),
        ending: Ending::at_end_if(part.is_last),
    };
    text.feed_decoded(tools, &decoded, emit);
}
