//! Runs scans on inputs in memory.

use std::convert::Infallible;
use std::io::Cursor;
use std::ops::ControlFlow;

use fwm::scan::Summary;
use fwm::{Event, Inputs, Mode, Reassembly, Scan};
use fwm_core::{Hit, ImageBuf, Options, Pattern, PatternSet, compile};

pub fn set_of<T: AsRef<[u8]>>(patterns: impl IntoIterator<Item = T>) -> PatternSet {
    let mut set = PatternSet::new();
    for pattern in patterns {
        set.add(Pattern::exact(pattern.as_ref())).unwrap();
    }
    set
}

pub fn tables(set: &PatternSet) -> ImageBuf {
    compile(set, &Options::default()).unwrap()
}

pub fn input(bytes: &[u8]) -> Inputs {
    Inputs::default().reader("input", Cursor::new(bytes.to_vec()))
}

pub fn streams() -> Mode {
    Mode::Streams(Reassembly::default())
}

/// A hit of a scan that gives excerpts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seen {
    /// It is empty on the wire.
    pub buffer: String,
    pub hit: Hit<u64>,
    /// The context before it, its bytes, and the context after it.
    pub excerpt: [Vec<u8>; 3],
    pub frame: u64,
    pub source_port: u16,
}

pub fn seen(scan: &Scan, bytes: &[u8]) -> (Vec<Seen>, Summary) {
    let mut found = Vec::new();
    let Ok(summary) = scan.run(input(bytes), |event| {
        if let Event::Hits(place, &[hit]) = event {
            let excerpt = place.excerpt.unwrap();
            found.push(Seen {
                buffer: place.buffer.map_or(String::new(), |it| it.to_string()),
                hit,
                excerpt: [excerpt.before(), excerpt.matched(), excerpt.after()].map(Vec::from),
                frame: place.packet.map_or(0, |it| it.frame),
                source_port: place
                    .packet
                    .and_then(|it| it.flow?.ports)
                    .map_or(0, |it| it.0),
            });
        }
        Ok::<_, Infallible>(ControlFlow::Continue(()))
    });
    assert_eq!((summary.hits, summary.problems), (found.len() as u64, 0));
    (found, summary)
}

/// Each hit with the number of its frame, or 0, and the summary.
pub fn hits(scan: &Scan, bytes: &[u8]) -> (Vec<(u64, Hit<u64>)>, Summary) {
    let mut found = Vec::new();
    let Ok(summary) = scan.run(input(bytes), |event| {
        if let Event::Hits(place, hits) = event {
            let frame = place.packet.map_or(0, |packet| packet.frame);
            found.extend(hits.iter().map(|hit| (frame, *hit)));
        }
        Ok::<_, Infallible>(ControlFlow::Continue(()))
    });
    assert_eq!((summary.hits, summary.problems), (found.len() as u64, 0));
    (found, summary)
}
