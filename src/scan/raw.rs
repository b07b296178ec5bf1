//! Scans plain files of any size, a chunk at a time.

use std::io::Read;

use anyhow::Result;
use fwm_core::{Hit, Matcher, Stream};
use fwm_rivals::gaps::{Flow, Searcher};

use super::findings::{Findings, Search, collect};
use super::render::Place;
use super::results::Results;
use crate::options::InputArgs;
use crate::output::console;

const CHUNK_BYTES: u64 = 64 << 10;

/// A signature with gaps may start any distance before its end, so hits are held for sorting
/// until the file ends, or until there are this many.
const MOST_HELD: usize = 1 << 20;

/// Scans every input, and returns how many were opened.
pub fn scan(search: &Search<'_>, inputs: &InputArgs, results: &mut Results<'_>) -> Result<u64> {
    let mut files = 0;
    for opened in inputs.files() {
        match opened {
            Ok((source, bytes)) => {
                scan_file(search, &source.name, bytes, results)?;
                files += 1;
            }
            Err(problem) => problem.report(),
        }
    }
    Ok(files)
}

fn scan_file(
    search: &Search<'_>,
    file: &str,
    mut bytes: impl Read,
    results: &mut Results<'_>,
) -> Result<()> {
    let longest = search.searcher.scanner().patterns().longest() as u64;
    let mut text = Text::new(&search.searcher);
    let (mut chunk, mut hits) = (Vec::with_capacity(CHUNK_BYTES as usize), Vec::new());
    let (mut findings, mut position) = (Findings::default(), 0);
    let place = Place { file, packet: None };
    loop {
        chunk.clear();
        let read = (&mut bytes).take(CHUNK_BYTES).read_to_end(&mut chunk);
        text.scan(&search.searcher, &chunk, &mut hits)?;
        position += chunk.len() as u64;
        findings.tally.payload_bytes += chunk.len() as u64;
        if let Err(error) = &read {
            console::error(format_args!(
                "{file}: cannot read past byte offset {position}: {error}"
            ));
        }
        if !matches!(read, Ok(1..)) {
            break;
        }
        if matches!(text, Text::Patterns(_)) || hits.len() > MOST_HELD {
            // A later hit may still start before those in the last few bytes.
            let is_final = |hit: &mut Hit<u64>| hit.start.saturating_add(longest) <= position;
            let mut done: Vec<_> = hits.extract_if(.., is_final).collect();
            search.sort(&mut done);
            findings.add(search, &place, &done, |full| results.take(full))?;
            results.take(std::mem::take(&mut findings))?;
        }
    }
    if let Text::Signatures(flow) = text {
        let _ = flow.finish(&search.searcher, collect(&mut hits));
    }
    search.sort(&mut hits);
    findings.add(search, &place, &hits, |full| results.take(full))?;
    results.take(findings)
}

/// The state of a resumable scan: the core's own, unless there are signatures with gaps.
enum Text {
    Patterns(Stream<Vec<u8>>),
    Signatures(Flow),
}

impl Text {
    fn new(searcher: &Searcher<'_>) -> Self {
        if searcher.signatures().is_empty() {
            let length = Stream::buffer_len(searcher.scanner().patterns());
            Self::Patterns(Stream::new(vec![0; length]))
        } else {
            Self::Signatures(Flow::new())
        }
    }

    fn scan(
        &mut self,
        searcher: &Searcher<'_>,
        chunk: &[u8],
        hits: &mut Vec<Hit<u64>>,
    ) -> Result<()> {
        let _ = match self {
            Self::Patterns(stream) => stream.scan(searcher.scanner(), chunk, collect(hits))?,
            Self::Signatures(flow) => flow.scan(searcher, chunk, collect(hits)),
        };
        Ok(())
    }
}
