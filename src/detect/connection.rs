//! One TCP connection: tries raw rules on each segment, and hands its streams on to their windows and to
//! the protocol layer.

use std::mem;

use fwm_captures::{Piece, Segment, TcpFlags};
use fwm_protocols::{Event, Protocol, Session};
use fwm_rules::{Fields, RuleId, Stage};

use super::flow::{FlowState, Moment};
use super::inspector::{Inspector, Outcome};
use super::stream::{LastMatch, Stream};
use super::window::Window;

/// How often raw rules are tried again within one piece of a stream, because a message changed the
/// flow's state. They also get a try at its end.
const MOST_RETRIES: usize = 16;

/// What the rules made of the latest segment, which spares a second scan if that is next in its stream.
#[derive(Default)]
pub(super) struct Tried {
    /// Its frame, and where its payload lies in memory.
    identity: Option<(u64, usize, usize)>,
    /// The sequence number of its payload.
    first_byte: u32,
    /// The rules that failed only for their payload options.
    failed: Vec<RuleId>,
    has_candidates: bool,
}

fn identity(frame: u64, payload: &[u8]) -> Option<(u64, usize, usize)> {
    Some((frame, payload.as_ptr().addr(), payload.len()))
}

pub(super) struct Connection {
    flow: FlowState,
    session: Session,
    streams: [Stream; 2],
    last_speaker: usize,
}

impl Connection {
    pub fn new(flow: FlowState, inspector: &Inspector<'_>) -> Self {
        Self {
            session: Session::new(
                inspector.tables.wants,
                flow.sent_by(0).ports.unwrap_or_default(),
            ),
            last_speaker: flow.client(),
            flow,
            streams: Default::default(),
        }
    }

    /// Tries the rules on a segment as it was captured, whether or not its data is new.
    pub fn segment(
        &mut self,
        side: usize,
        segment: &Segment<'_>,
        fields: Fields,
        tried: &mut Tried,
        inspector: &mut Inspector<'_>,
    ) {
        let flow = &mut self.flow;
        let (stream, is_syn) = (
            &mut self.streams[side],
            segment.flags.contains(TcpFlags::SYN),
        );
        let origin = *stream
            .origin
            .get_or_insert(segment.sequence.wrapping_sub((!is_syn).into()));
        let size = segment
            .sequence
            .wrapping_sub(origin)
            .wrapping_add(u32::from(is_syn) + segment.payload.len() as u32);
        if (size.wrapping_sub(flow.stream_sizes[side]) as i32) > 0 {
            flow.stream_sizes[side] = size;
        }
        stream.has_fin |= segment.flags.contains(TcpFlags::FIN | TcpFlags::ACK);
        let first_byte = segment.sequence.wrapping_add(is_syn.into());
        let is_delivered =
            stream.has_delivered(first_byte.wrapping_add(segment.payload.len() as u32));
        let mut payload = segment.payload;
        if !payload.is_empty() && self.session.is_encrypted() {
            inspector.encrypted_bytes += mem::take(&mut payload).len() as u64;
        }
        let (moment, traits) = (
            Moment::from(&segment.frame),
            flow.admit_segment(side, segment, fields),
        );
        let digest = || Some((segment.sequence, twox_hash::XxHash3_64::oneshot(payload)));
        tried.identity = identity(moment.frame, payload).filter(|_| flow.is_established);
        tried.first_byte = first_byte;
        tried.failed.clear();
        tried.has_candidates = false;
        inspector.packet(
            Stage::Tcp,
            (side, moment, traits),
            payload,
            flow,
            |id, confirm| {
                tried.has_candidates = true;
                // A retransmission is no new event.
                if !payload.is_empty()
                    && stream
                        .last_match(id)
                        .is_some_and(|it| is_delivered || it.segment == digest())
                {
                    return;
                }
                match confirm() {
                    Outcome::Held if !payload.is_empty() => {
                        stream.note_match(LastMatch {
                            rule: id,
                            frame: moment.frame,
                            segment: digest(),
                        });
                    }
                    Outcome::Failed => tried.failed.push(id),
                    _ => {}
                }
            },
        );
    }

    /// Takes the next piece of a stream.
    pub fn piece(
        &mut self,
        side: usize,
        piece: &Piece<'_>,
        tried: &Tried,
        inspector: &mut Inspector<'_>,
    ) {
        let missing = piece.signed_offset - self.streams[side].next;
        // Bytes that come after their gap was passed over have been tried as a segment.
        if missing < 0 || self.flow.is_passed || self.session.is_encrypted() {
            return;
        } else if missing > 0 {
            self.streams[side].window.clear();
            self.with_session(side, inspector, |session, sink| {
                session.skip(side, missing as u64, &mut |it| sink(it))
            });
        }
        let (stream, flow) = (&mut self.streams[side], &mut self.flow);
        (stream.next, stream.latest) = (
            piece.signed_offset + piece.bytes.len() as i64,
            (&piece.frame).into(),
        );
        let begins_turn = mem::replace(&mut self.last_speaker, side) != side;
        if begins_turn
            && flow.protocol == Some(Protocol::Http)
            && Protocol::of_stream(piece.bytes, (0, 0)).is_some_and(|it| it.0 == Protocol::Http)
        {
            stream.window.clear();
        }
        if inspector
            .tables
            .rules
            .has_rules(Stage::Tcp, flow.direction_of(side))
        {
            let new = stream
                .window
                .push(piece.bytes, piece.frame.number, begins_turn);
            let is_tried = tried.identity == identity(piece.frame.number, piece.bytes);
            if is_tried {
                stream.first_byte = Some(tried.first_byte.wrapping_sub(piece.signed_offset as u32));
                if tried.has_candidates {
                    stream.window.note_candidates();
                }
            }
            stream.inspect(
                side,
                new,
                is_tried.then_some(&tried.failed),
                flow,
                inspector,
            );
        }
        self.with_session(side, inspector, |session, sink| {
            session.feed(side, piece.completed, piece.bytes, &mut |it| sink(it))
        });
        match self.session.is_encrypted() {
            true => self
                .streams
                .iter_mut()
                .for_each(|it| it.window = Window::default()),
            false => self.streams[side].window.cut_if_full(),
        }
    }

    /// Ends a stream that has been delivered up to a FIN, if that is one that counts.
    pub fn reach_fin(&mut self, side: usize, inspector: &mut Inspector<'_>) {
        if self.streams[side].has_fin {
            self.close(side, true, inspector);
        }
    }

    /// Ends a stream, which `is_whole` if it was captured up to its FIN.
    pub fn close(&mut self, side: usize, is_whole: bool, inspector: &mut Inspector<'_>) {
        self.with_session(side, inspector, |session, sink| {
            session.close(side, is_whole, &mut |it| sink(it))
        });
        self.streams[side].window = Window::default();
    }

    /// Runs `work` on the session, for `side`, and acts on the events that it gives. Those can change
    /// what raw rules test, which are then tried again.
    fn with_session(
        &mut self,
        side: usize,
        inspector: &mut Inspector<'_>,
        work: impl FnOnce(&mut Session, &mut dyn FnMut(Event<'_>)),
    ) {
        let Self {
            flow,
            session,
            streams,
            ..
        } = self;
        let (mut changes, mut retries, mut tls_states) = (inspector.changes, 0, 0_u32);
        work(session, &mut |event| {
            let sender = if let Event::Message(sender, _) = event {
                sender
            } else {
                side
            };
            inspector.take(event, streams[sender].latest, flow);
            match event {
                Event::Recognised(_) => [1 - side, side]
                    .into_iter()
                    .for_each(|it| streams[it].inspect_again(it, flow, inspector)),
                // Once for each kind of message is enough, however many there are.
                Event::Handshake(kind @ ..32)
                    if inspector.tables.tests_tls_state && tls_states >> kind & 1 == 0 =>
                {
                    tls_states |= 1 << kind;
                    streams[side].inspect_again(side, flow, inspector);
                }
                // The next message may undo the change.
                _ if inspector.changes != changes && retries < MOST_RETRIES => {
                    retries += 1;
                    changes = inspector.changes;
                    streams[side].inspect_again(side, flow, inspector);
                }
                _ => {}
            }
        });
        if inspector.changes != changes {
            streams[side].inspect_again(side, flow, inspector);
        }
    }

    /// The heap that it uses.
    pub fn memory(&self) -> usize {
        self.flow.memory()
            + self.session.memory()
            + self.streams.iter().map(Stream::memory).sum::<usize>()
    }
}
