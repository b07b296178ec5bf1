//! Both sides of some flows, put together in the order in which they were spoken.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use fwm_captures::{ConnectionSink, Direction, Flow, Piece, Segment, Sink};

use crate::inputs::{Problem, Source, Tally};
use crate::reassembly::{self, Receiver, Sources};
use crate::scan::Sighting;
use crate::{Inputs, Reassembly};

/// Something in the conversations.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A TCP connection begins. One between the same ends is then over.
    Connect(&'a Source, Sighting),
    /// The next bytes from one side.
    Data(Data<'a>),
    /// An input that could not be read to its end.
    Problem(&'a Problem),
}

/// Bytes of a stream or a datagram, all from one frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Data<'a> {
    /// The input that has the frame.
    pub input: &'a Source,
    /// The frame, and who sent it to whom.
    pub packet: Sighting,
    /// Which way a TCP stream goes. A datagram has none.
    pub direction: Option<Direction>,
    /// The offset of the first byte in its stream or datagram, as a scan's hits count it.
    pub offset: u64,
    /// The bytes. They are from the traffic: escape them before they reach a terminal.
    pub bytes: &'a [u8],
}

/// Reassembles the inputs, and gives `sink` all between the ends of `flows`, in both directions. Where copies of a
/// byte conflict, it gives the first.
///
/// If `sink` fails, reading stops.
pub fn follow<E>(
    inputs: Inputs,
    options: Reassembly,
    flows: impl IntoIterator<Item = Flow>,
    sink: impl FnMut(Event<'_>) -> Result<(), E>,
) -> Result<Tally, E> {
    let mut follower = Follower {
        flows: flows.into_iter().map(Flow::undirected).collect(),
        sources: Sources::default(),
        sink,
        outcome: Ok(()),
    };
    let (tally, _) = reassembly::run(inputs, options, 0, &mut follower);
    follower.outcome.map(|()| tally)
}

struct Follower<S, E> {
    flows: HashSet<Flow>,
    sources: Sources,
    sink: S,
    outcome: Result<(), E>,
}

impl<S: FnMut(Event<'_>) -> Result<(), E>, E> Follower<S, E> {
    /// Gives the sink the event that `make` makes of a packet, if that is of the flows.
    fn tell(
        &mut self,
        mut packet: Sighting,
        make: impl FnOnce(&mut S, &Source, Sighting) -> Result<(), E>,
    ) {
        if self.outcome.is_ok()
            && packet
                .flow
                .is_some_and(|it| self.flows.contains(&it.undirected()))
        {
            let input = self.sources.locate(&mut packet.frame);
            self.outcome = make(&mut self.sink, input, packet);
        }
    }

    fn give(&mut self, piece: &Piece<'_>, direction: Option<Direction>) {
        self.tell(
            Sighting::new(&piece.frame, Some(piece.flow)),
            |sink, input, packet| {
                sink(Event::Data(Data {
                    input,
                    packet,
                    direction,
                    offset: piece.offset,
                    bytes: piece.bytes,
                }))
            },
        );
    }
}

impl<S: FnMut(Event<'_>) -> Result<(), E>, E> Sink for Follower<S, E> {
    type Text = ();

    fn payload(&mut self, piece: &Piece<'_>) {
        self.give(piece, None);
    }

    fn open(&mut self) {}

    fn piece(&mut self, (): &mut (), piece: &Piece<'_>) {
        self.give(piece, None);
    }

    fn close(&mut self, (): ()) {}

    fn memory((): &()) -> usize {
        0
    }
}

impl<S: FnMut(Event<'_>) -> Result<(), E>, E> ConnectionSink for Follower<S, E> {
    type Connection = ();

    fn connect(&mut self, first: &Segment<'_>) {
        let flow = match first.direction {
            Direction::ToServer => first.flow,
            Direction::ToClient => first.flow.reversed(),
        };
        self.tell(
            Sighting::new(&first.frame, Some(flow)),
            |sink, input, packet| sink(Event::Connect(input, packet)),
        );
    }

    fn stream_piece(&mut self, (): &mut (), direction: Direction, (): &mut (), piece: &Piece<'_>) {
        self.give(piece, Some(direction));
    }
}

impl<S: FnMut(Event<'_>) -> Result<(), E>, E> Receiver for Follower<S, E> {
    const NEEDS_TURNS: bool = true;

    fn begin(&mut self, source: &Arc<Source>, base: u64) {
        self.sources.begin(source, base);
    }

    fn pause(&mut self) -> ControlFlow<()> {
        match self.outcome {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }

    fn problem(&mut self, problem: Problem) {
        if self.outcome.is_ok() {
            self.outcome = (self.sink)(Event::Problem(&problem));
        }
    }
}
