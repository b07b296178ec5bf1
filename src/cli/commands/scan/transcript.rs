//! One conversation, as `--follow` prints it: a heading, its hits, and then each side's turns.

use std::collections::HashMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use anyhow::{Context, Result};
use clap::builder::styling::{AnsiColor, Style};
use fwm::conversations::Data;
use fwm::inputs::Source;
use fwm::scan::Sighting;
use fwm_captures::Flow;
use tempfile::SpooledTempFile;

use super::follow::Noted;
use crate::report::bytes::{Display, Passage};
use crate::report::lines::Lines;
use crate::report::place::{Format, Painter};
use crate::report::text::counted;

/// The most bytes of conversations that are held in memory. With more, all go to a temporary file.
const SPOOL_MEMORY: usize = 64 << 20;

/// A longer turn is shown in several passages.
const PASSAGE_BYTES: u64 = 1 << 20;

/// An input's index, and a frame's number in it.
pub type Position = (usize, u64);

/// The bytes of all conversations, in the order in which they came.
pub struct Spool {
    file: SpooledTempFile,
    length: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self {
            file: SpooledTempFile::new(SPOOL_MEMORY),
            length: 0,
        }
    }
}

impl Spool {
    fn read(&mut self, piece: &Piece) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (piece.span.end - piece.span.start) as usize];
        self.file.seek(SeekFrom::Start(piece.spooled_at))?;
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }
}

/// The bytes of one frame.
struct Piece {
    position: Position,
    is_from_client: bool,
    is_in_stream: bool,
    /// Its offsets in its stream or datagram.
    span: Range<u64>,
    spooled_at: u64,
}

impl Piece {
    fn is_followed_by(&self, next: &Self) -> bool {
        (self.is_from_client, self.is_in_stream, self.span.end)
            == (next.is_from_client, next.is_in_stream, next.span.start)
    }
}

pub struct Conversation {
    pub start: Position,
    pub heading: String,
    /// From the client, or else from whoever spoke first.
    flow: Flow,
    pieces: Vec<Piece>,
    pub hits: Vec<Noted>,
}

impl Conversation {
    pub fn new(input: &Source, first: Sighting, flow: Flow) -> Self {
        let place = Format::Text.place(Painter::for_stdout(), &input.name, Some(first));
        Self {
            start: (input.index, first.frame),
            heading: format!("== {}\n", place.trim_end()),
            flow,
            pieces: Vec::new(),
            hits: Vec::new(),
        }
    }

    pub fn add(&mut self, data: &Data<'_>, spool: &mut Spool) -> Result<()> {
        (spool.file.write_all(data.bytes))
            .context("cannot keep the conversations in a temporary file")?;
        self.pieces.push(Piece {
            position: (data.input.index, data.packet.frame),
            is_from_client: data.packet.flow == Some(self.flow),
            is_in_stream: data.direction.is_some(),
            span: data.offset..data.offset + data.bytes.len() as u64,
            spooled_at: spool.length,
        });
        spool.length += data.bytes.len() as u64;
        Ok(())
    }

    pub fn print(&self, display: Display, spool: &mut Spool, lines: &mut Lines) -> Result<()> {
        lines.add(|text| *text += &self.heading)?;
        (self.hits.iter()).try_for_each(|hit| lines.add(|text| *text += &hit.line))?;
        let (highlights, mut reached) = (Highlights::new(self), [0; 2]);
        let is_one_passage = |a: &Piece, b: &Piece| {
            a.is_followed_by(b) && a.span.start / PASSAGE_BYTES == b.span.start / PASSAGE_BYTES
        };
        for pieces in self.pieces.chunk_by(is_one_passage) {
            let (first, mut bytes) = (&pieces[0], Vec::new());
            for piece in pieces {
                let read = spool
                    .read(piece)
                    .context("cannot read the conversations back")?;
                bytes.extend(read.into_iter().map(|byte| (byte, false)));
            }
            highlights.mark(pieces, &mut bytes);
            let (arrow, style): (_, Style) = match first.is_from_client {
                true => (">", AnsiColor::Cyan.on_default()),
                false => ("<", AnsiColor::Yellow.on_default()),
            };
            let mut note = format!("-- frame {}", first.position.1);
            if first.is_in_stream {
                let reached = &mut reached[usize::from(first.is_from_client)];
                if first.span.start > *reached {
                    note += &format!(
                        ", after {} not captured",
                        counted(first.span.start - *reached, "byte")
                    );
                }
                *reached = (*reached).max(first.span.start + bytes.len() as u64);
            }
            let passage = Passage {
                bytes: &bytes,
                offset: first.span.start,
                margin: &format!("{} ", display.painter.paint(style, arrow)),
            };
            lines.add(|text| {
                text.extend([&display.painter.paint(style, note), "\n"]);
                display.write(&passage, text);
            })?;
        }
        lines.add(|text| text.push('\n'))
    }
}

/// Where a conversation's hits lie.
struct Highlights {
    /// For the server's stream and the client's, in order and apart.
    in_streams: [Vec<Range<u64>>; 2],
    by_frame: HashMap<Position, Vec<Range<u64>>>,
}

impl Highlights {
    fn new(conversation: &Conversation) -> Self {
        let (mut in_streams, mut by_frame) = (
            <[Vec<Range<u64>>; 2]>::default(),
            HashMap::<_, Vec<_>>::new(),
        );
        for hit in &conversation.hits {
            in_streams[usize::from(hit.flow == conversation.flow)].push(hit.span.clone());
            by_frame
                .entry(hit.position)
                .or_default()
                .push(hit.span.clone());
        }
        for spans in &mut in_streams {
            spans.sort_by_key(|span| span.start);
            spans.dedup_by(|next, kept| {
                let overlaps = next.start <= kept.end;
                kept.end = kept.end.max(if overlaps { next.end } else { 0 });
                overlaps
            });
        }
        Self {
            in_streams,
            by_frame,
        }
    }

    /// Marks the hits in the `bytes` of consecutive `pieces`.
    fn mark(&self, pieces: &[Piece], bytes: &mut [(u8, bool)]) {
        let (start, end) = (
            pieces[0].span.start,
            pieces[0].span.start + bytes.len() as u64,
        );
        let mut mark = |span: &Range<u64>| {
            let index = |offset: u64| (offset.clamp(start, end) - start) as usize;
            (bytes[index(span.start)..index(span.end)].iter_mut()).for_each(|it| it.1 = true);
        };
        if pieces[0].is_in_stream {
            let spans = &self.in_streams[usize::from(pieces[0].is_from_client)];
            let later = spans[spans.partition_point(|span| span.end <= start)..].iter();
            later.take_while(|span| span.start < end).for_each(mark);
        } else {
            let spans = pieces
                .iter()
                .filter_map(|piece| self.by_frame.get(&piece.position));
            spans.flatten().for_each(&mut mark);
        }
    }
}
