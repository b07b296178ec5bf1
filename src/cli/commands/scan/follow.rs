//! `--follow`: notes the flows that have hits, and then reads the inputs again for their conversations.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::{Context, Result};
use fwm::Mode;
use fwm::conversations::{self, Event};
use fwm::scan::Place;
use fwm_captures::Flow;
use fwm_core::Hit;

use super::Args;
use super::transcript::{Conversation, Position, Spool};
use crate::files::{Extent, FlowFile, Rereader};
use crate::report::bytes::Display;
use crate::report::console;
use crate::report::lines::Lines;
use crate::report::place::Painter;
use crate::report::text::grouped;

/// The most memory for the hits that are listed and highlighted.
const MOST_NOTED_BYTES: usize = 64 << 20;

/// A hit, as its conversation shows it.
pub struct Noted {
    pub position: Position,
    pub flow: Flow,
    /// Its place on the wire.
    pub span: Range<u64>,
    pub line: String,
}

pub struct Follower<'a> {
    args: &'a Args,
    /// By flow, in either direction.
    hits: HashMap<Flow, Vec<Noted>>,
    noted_bytes: usize,
    /// The hits for which there was no room. Each still marks its conversation.
    unlisted: u64,
    saved: Option<FlowFile<'a>>,
}

impl<'a> Follower<'a> {
    pub fn new(args: &'a Args) -> Result<Self> {
        Ok(Self {
            args,
            hits: HashMap::new(),
            noted_bytes: 0,
            unlisted: 0,
            saved: args.write.as_deref().map(FlowFile::create).transpose()?,
        })
    }

    /// Notes a hit, whose line `write` gives.
    pub fn note(&mut self, place: &Place<'_>, hit: &Hit<u64>, write: impl FnOnce(&mut String)) {
        let Some((frame, flow)) = place.packet.and_then(|it| Some((it.frame, it.flow?))) else {
            return;
        };
        let mut noted = Noted {
            position: (place.input.index, frame),
            flow,
            span: 0..0,
            line: String::new(),
        };
        let known = self.hits.entry(flow.undirected()).or_default();
        if self.noted_bytes < MOST_NOTED_BYTES {
            noted.span = place
                .buffer
                .map_or(hit.start..hit.end, |it| it.source.clone());
            write(&mut noted.line);
            self.noted_bytes += size_of::<Noted>() + noted.line.capacity();
        } else {
            self.unlisted += 1;
            if known.last().is_some_and(|it| it.position == noted.position) {
                return;
            }
        }
        known.push(noted);
    }

    /// Prints the conversations, and saves their frames. The `first` reading of the inputs found the hits.
    pub fn finish(self, inputs: &Rereader<'_>, first: Extent, lines: &mut Lines) -> Result<()> {
        let (mut spool, display) = (
            Spool::default(),
            Display {
                painter: Painter::for_stdout(),
                is_hex: self.args.is_hex,
            },
        );
        let mut by_flow = match self.hits.is_empty() {
            true => HashMap::new(),
            false => self.gather(inputs, first, &mut spool)?,
        };
        if let Some(mut saved) = self.saved {
            self.hits.keys().for_each(|flow| saved.flows.insert(*flow));
            saved.finish(inputs, first)?;
        }
        for (flow, hits) in self.hits {
            let all = by_flow.entry(flow).or_default();
            for hit in hits {
                let begun = all.partition_point(|it| it.start <= hit.position);
                if let Some(conversation) = all.get_mut(begun.saturating_sub(1)) {
                    conversation.hits.push(hit);
                }
            }
        }
        let mut shown = Vec::from_iter(
            by_flow
                .into_values()
                .flatten()
                .filter(|it| !it.hits.is_empty()),
        );
        shown.sort_by(|a, b| (a.start, &a.heading).cmp(&(b.start, &b.heading)));
        (shown.iter()).try_for_each(|it| it.print(display, &mut spool, lines))?;
        lines.flush()?;
        if self.unlisted > 0 {
            console::warning(format_args!(
                "the last {} hits are neither listed nor highlighted in their conversations: try --first",
                grouped(self.unlisted)
            ));
        }
        Ok(())
    }

    /// Every conversation between the ends of the flows, in order.
    fn gather(
        &self,
        inputs: &Rereader<'_>,
        first: Extent,
        spool: &mut Spool,
    ) -> Result<HashMap<Flow, Vec<Conversation>>> {
        let reassembly = match self.args.mode() {
            Mode::Streams(reassembly) => reassembly,
            _ => fwm::Reassembly::default(),
        };
        let selection = self.args.traffic()?;
        let (mut by_flow, mut problems) = (HashMap::<Flow, Vec<Conversation>>::new(), 0);
        let take = |event: Event<'_>| {
            let (input, packet, data) = match event {
                Event::Connect(input, packet) => (input, packet, None),
                Event::Data(data) => (data.input, data.packet, Some(data)),
                _ => {
                    problems += 1;
                    return Ok(());
                }
            };
            let Some(flow) = packet.flow else {
                return Ok(());
            };
            let all = by_flow.entry(flow.undirected()).or_default();
            if data.is_none() || all.is_empty() {
                all.push(Conversation::new(input, packet, flow));
            }
            (data.zip(all.last_mut())).map_or(Ok(()), |(data, current)| current.add(&data, spool))
        };
        let tally = conversations::follow(
            inputs.open()?.select(selection),
            reassembly,
            self.hits.keys().copied(),
            take,
        )?;
        let frames = tally.frames;
        (Extent { frames, problems }.check_against(first))
            .context("cannot follow the conversations")?;
        Ok(by_flow)
    }
}
