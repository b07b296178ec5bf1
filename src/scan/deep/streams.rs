//! The deep search of reassembled streams and datagrams, and of the content of their messages.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use fwm_captures::{
    Closing, ConnectionSink, Direction, Flow, OwnedFrame, Piece, Protocol, Reading, Segment, Sink,
};
use fwm_protocols::content;

use super::wire::{Search, Wire};
use super::{Plan, Workspace};
use crate::inputs::{Inputs, Problem, Selection, Source};
use crate::reassembly::{self, Receiver};
use crate::scan::findings::{Account, Outlet};
use crate::scan::keeper::StreamId;
use crate::scan::reporter::Reporter;
use crate::scan::{Cut, Scan};
use crate::window::Ending;
use crate::{Reassembly, Regexes};

pub fn scan(scan: &Scan<'_>, inputs: Inputs, options: Reassembly, outlet: Outlet<'_>) -> Account {
    let mut longest = scan.image.patterns().longest();
    if scan.regexes.is_some() || scan.decodes {
        longest = longest.max(Regexes::LONGEST_MATCH);
    }
    let mut scanner = Scanner {
        selection: inputs.selection().clone(),
        search: Search {
            plan: &Plan::new(scan),
            workspace: Workspace::default(),
            reporter: Reporter::new(scan, outlet, options.memory, longest),
        },
    };
    let outcome = reassembly::run(inputs, options, longest, &mut scanner);
    let Search {
        mut workspace,
        reporter,
        ..
    } = scanner.search;
    let mut account = reporter.finish(outcome);
    workspace.settle(&mut account);
    account
}

struct Scanner<'a, 'o> {
    selection: Selection,
    search: Search<'a, 'o>,
}

/// The state of one of the tracker's texts.
enum Slot {
    /// It has had no piece yet.
    Empty,
    /// Its connection has it too, to tell it of its FIN, and of the other side's turn.
    Stream(Rc<RefCell<Wire>>),
    /// Bytes that have turned up from before a stream's start, or from a gap in it.
    Late(Box<Wire>),
    /// With the bytes so far, which may be a DNS message.
    Datagram(Box<Wire>, Flow, Vec<u8>),
}

struct Connection {
    /// The id of its stream to the server. The other has the next.
    id: StreamId,
    streams: [Option<Rc<RefCell<Wire>>>; 2],
    /// There is one if the scan decodes.
    content: Option<Box<content::Reader>>,
}

impl Scanner<'_, '_> {
    /// Ends a datagram, all of whose `bytes` have been fed.
    fn end_datagram(&mut self, mut wire: Wire, flow: Flow, bytes: &[u8]) {
        if self.is_dns(flow, bytes) {
            self.search.settle(&mut wire, Ending::Fin);
            (self.search).decode(&mut wire, |sink| content::dns_names(bytes, 0, sink));
        }
        self.search.settle(&mut wire, Ending::End);
    }

    fn is_dns(&self, flow: Flow, bytes: &[u8]) -> bool {
        let ports = flow
            .ports
            .filter(|_| self.search.plan.scan.decodes && flow.protocol == Protocol::UDP);
        ports.is_some_and(|ports| content::is_dns(bytes, ports))
    }
}

impl Sink for Scanner<'_, '_> {
    type Text = Slot;

    fn payload(&mut self, piece: &Piece<'_>) {
        if !self.selection.has_flow(&piece.flow) {
            return;
        }
        let mut wire = Wire::new(None, piece);
        if self.is_dns(piece.flow, piece.bytes) {
            wire.await_message(Some(0));
            self.search.feed(&mut wire, piece, Ending::Open);
            self.end_datagram(wire, piece.flow, piece.bytes);
        } else {
            self.search.feed(&mut wire, piece, Ending::End);
        }
    }

    fn open(&mut self) -> Slot {
        Slot::Empty
    }

    fn piece(&mut self, slot: &mut Slot, piece: &Piece<'_>) {
        if matches!(slot, Slot::Empty) && self.selection.has_flow(&piece.flow) {
            let mut wire = Box::new(Wire::new(None, piece));
            wire.await_message(Some(0));
            *slot = Slot::Datagram(wire, piece.flow, Vec::new());
        }
        if let Slot::Datagram(wire, _, bytes) = slot {
            self.search.feed(wire, piece, Ending::Open);
            if self.search.plan.scan.decodes && piece.offset == bytes.len() as u64 {
                bytes.extend_from_slice(piece.bytes);
            }
        }
    }

    fn close(&mut self, slot: Slot) {
        match slot {
            Slot::Late(mut wire) => self.search.settle(&mut wire, Ending::End),
            Slot::Stream(wire) => self.search.settle(&mut wire.borrow_mut(), Ending::End),
            Slot::Datagram(wire, flow, bytes) => self.end_datagram(*wire, flow, &bytes),
            Slot::Empty => {}
        }
    }

    fn memory(slot: &Slot) -> usize {
        match slot {
            Slot::Late(wire) => wire.memory(),
            Slot::Datagram(wire, _, bytes) => wire.memory() + bytes.capacity(),
            Slot::Stream(wire) => wire.borrow().memory(),
            Slot::Empty => 0,
        }
    }
}

impl ConnectionSink for Scanner<'_, '_> {
    type Connection = Connection;

    fn connect(&mut self, _: &Segment<'_>) -> Connection {
        Connection {
            id: self.search.reporter.connect(),
            streams: [None, None],
            content: None,
        }
    }

    fn stream_piece(
        &mut self,
        connection: &mut Connection,
        direction: Direction,
        slot: &mut Slot,
        piece: &Piece<'_>,
    ) {
        if !self.selection.has_flow(&piece.flow) {
            return;
        }
        let (side, search) = (direction as usize, &mut self.search);
        let id = connection.id + direction as StreamId;
        if let Some(other) = &connection.streams[1 - side] {
            search.settle(&mut other.borrow_mut(), Ending::Turn);
        }
        if matches!(slot, Slot::Empty) {
            let wire = Wire::new(Some(id), piece);
            *slot = match &mut connection.streams[side] {
                Some(_) => Slot::Late(Box::new(wire)),
                free => Slot::Stream(Rc::clone(free.insert(Rc::new(RefCell::new(wire))))),
            };
        }
        let wire = match slot {
            Slot::Stream(wire) => &mut *wire.borrow_mut(),
            Slot::Late(wire) => return search.feed(wire, piece, Ending::Open),
            Slot::Empty | Slot::Datagram(..) => return,
        };
        if !search.plan.scan.decodes {
            return search.feed(wire, piece, Ending::Open);
        }
        let ports = piece.flow.ports.unwrap_or_default();
        let reader = (connection.content)
            .get_or_insert_with(|| Box::new(content::Reader::new(ports, search.plan.is_anchored)));
        search.decode(wire, |sink| reader.skip_to(side, piece.offset, sink));
        search.feed(wire, piece, Ending::Open);
        search.decode(wire, |sink| {
            reader.feed(side, piece.offset, piece.completed, piece.bytes, sink)
        });
        wire.await_message(reader.held_message(side));
    }

    fn stream_end(&mut self, connection: &mut Connection, direction: Direction) {
        if let Some(wire) = &connection.streams[direction as usize] {
            self.search.settle(&mut wire.borrow_mut(), Ending::Fin);
        }
    }

    fn reading(&mut self, slot: Option<&mut Slot>, cause: &Piece<'_>, reading: &Reading) {
        match slot {
            _ if !self.selection.has_flow(&cause.flow) => {}
            Some(Slot::Stream(wire)) => self.search.reread(&mut wire.borrow_mut(), cause, reading),
            Some(Slot::Late(wire) | Slot::Datagram(wire, ..)) => {
                self.search.reread(wire, cause, reading)
            }
            _ => (self.search).reread(&mut Wire::new(None, cause), cause, reading),
        }
    }

    fn fragments(&mut self, frames: &[OwnedFrame]) {
        self.search.reporter.keep_fragments(frames);
    }

    fn disconnect(&mut self, connection: Connection, _: Closing) {
        let unfinished = connection.content.map_or(0, |it| it.unfinished());
        (0..unfinished).for_each(|_| self.search.workspace.count(Cut::Damaged));
        self.search.reporter.disconnect(connection.id);
    }

    fn connection_memory(connection: &Connection) -> usize {
        let content = connection.content.as_deref();
        content.map_or(0, |it| size_of_val(it) + it.memory())
    }
}

impl Receiver for Scanner<'_, '_> {
    fn begin(&mut self, source: &Arc<Source>, base: u64) {
        self.search.reporter.completions.begin(source, base);
    }

    fn reach(&mut self, horizon: u64) {
        self.search.reporter.completions.release(horizon);
    }

    fn pause(&mut self) -> ControlFlow<()> {
        self.search.reporter.completions.flush()
    }

    fn problem(&mut self, problem: Problem) {
        self.search.reporter.completions.add_problem(problem);
    }
}
