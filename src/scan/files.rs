//! Scans plain files of any size, a chunk at a time, with a file to each thread.

use std::io::Read;
use std::sync::Arc;

use fwm_core::Hit;
use fwm_rivals::gaps::Stream;

use super::Scan;
use super::deep::{Plan, Standalone, Tools, Workspace};
use super::findings::{Account, Findings, Outlet, Stopped};
use super::order::{ByStart, each};
use super::parallel::{self, Turn};
use crate::inputs::{Inputs, Problem, Source};
use crate::window::Ending;

const CHUNK_BYTES: u64 = 64 << 10;

pub fn scan(scan: &Scan<'_>, inputs: Inputs, outlet: Outlet<'_>) -> Account {
    let mut files = inputs.files();
    let plan = scan.is_deep().then(|| Plan::new(scan));
    let fetch = |_: &mut Workspace| files.next();
    parallel::run(
        scan,
        outlet,
        fetch,
        |(input, bytes), workspace, account, turn| {
            let mut findings = Findings::default();
            let (length, problem) = match &plan {
                Some(plan) => {
                    let search =
                        Standalone::new(&input, turn, &mut account.per_pattern, &mut findings);
                    search_deeply(search, &mut Tools { plan, workspace }, &input, bytes)?
                }
                None if scan.lists_hits || scan.first_only => {
                    list(scan, &input, bytes, account, &mut findings, turn)?
                }
                None => count(scan, &input, bytes, account, turn)?,
            };
            workspace.settle(account);
            account.tally.files += 1;
            account.tally.payload_bytes += length;
            if let Some(problem) = problem {
                findings.add_problem(problem);
            }
            Ok(findings)
        },
    )
}

/// How many bytes were read, and what ended the reading early, if anything did.
type Extent = (u64, Option<Problem>);

fn search_deeply(
    mut search: Standalone<'_, '_, '_>,
    tools: &mut Tools<'_>,
    input: &Source,
    bytes: impl Read,
) -> Result<Extent, Stopped> {
    let extent = for_each_chunk(input, bytes, |chunk| {
        search.feed(tools, chunk, Ending::Open, || None)?;
        search.check_in()
    })?;
    search.feed(tools, &[], Ending::End, || None)?;
    Ok(extent)
}

fn list(
    scan: &Scan<'_>,
    input: &Arc<Source>,
    bytes: impl Read,
    account: &mut Account,
    findings: &mut Findings,
    turn: &Turn<'_, '_>,
) -> Result<Extent, Stopped> {
    let mut emit = |findings: &mut Findings, hits: &[Hit<u64>]| {
        hits.iter().for_each(|hit| account.per_pattern.add(hit));
        let listed = if scan.lists_hits { hits } else { &[] };
        findings.add_hits(input, None, listed, |full| turn.hand_over(full))
    };
    let mut text = ByStart::new(scan);
    let extent = for_each_chunk(input, bytes, |chunk| {
        text.scan(scan, chunk, |hits| emit(findings, hits))?;
        turn.check_in(findings)
    })?;
    emit(findings, &text.finish(scan))?;
    Ok(extent)
}

fn count(
    scan: &Scan<'_>,
    input: &Source,
    bytes: impl Read,
    account: &mut Account,
    turn: &Turn<'_, '_>,
) -> Result<Extent, Stopped> {
    let (mut stream, mut count) = (Stream::new(), each(|hit| account.per_pattern.add(&hit)));
    let extent = for_each_chunk(input, bytes, |chunk| {
        let _ = stream.scan(&scan.searcher, chunk, &mut count);
        turn.check_in(&mut Findings::default())
    })?;
    let _ = stream.finish(&scan.searcher, count);
    Ok(extent)
}

fn for_each_chunk(
    input: &Source,
    mut bytes: impl Read,
    mut visit: impl FnMut(&[u8]) -> Result<(), Stopped>,
) -> Result<Extent, Stopped> {
    let (mut chunk, mut length) = (Vec::with_capacity(CHUNK_BYTES as usize), 0);
    loop {
        chunk.clear();
        let read = (&mut bytes).take(CHUNK_BYTES).read_to_end(&mut chunk);
        visit(&chunk)?;
        length += chunk.len() as u64;
        if !matches!(read, Ok(1..)) || input.is_skipped() {
            let problem = |error| Problem::unreadable(&input.name, length, error);
            return Ok((length, read.err().map(problem)));
        }
    }
}
