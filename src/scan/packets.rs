//! Scans captures packet by packet, on several threads.
//!
//! Each thread reads a batch for itself, so the bytes are in its own cache when it scans them.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::thread;

use anyhow::{Result, anyhow};
use fwm_captures::Batch;

use super::findings::{Findings, SavedFrame, Search, collect};
use super::ordered::{Ordered, Stopped};
use super::render::{Place, Sighting};
use super::results::Results;
use crate::options::{Captures, InputArgs};

/// How many batches each thread may finish while an earlier one is still being scanned.
const LEAD: u64 = 4;

/// The inputs, and the ticket for the next batch.
type Supply = Mutex<(Captures, u64)>;

pub fn scan(
    search: &Search<'_>,
    inputs: &InputArgs,
    threads: usize,
    results: &mut Results<'_>,
) -> Result<()> {
    let supply = Mutex::new((inputs.open(), 0));
    let output = Ordered::new(LEAD * threads as u64, |findings| results.take(findings));
    let worker = || {
        // The others would wait for ever for the batch of a thread that had panicked.
        if panic::catch_unwind(AssertUnwindSafe(|| work(search, &supply, &output))).is_err() {
            output.fail(anyhow!("a scanning thread failed"));
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system allows no more threads, those that there are do the work.
            thread::Builder::new().spawn_scoped(scope, worker).ok();
        }
        worker();
    });
    output.finish()
}

fn work(
    search: &Search<'_>,
    supply: &Supply,
    output: &Ordered<Findings, impl FnMut(Findings) -> Result<()>>,
) -> Result<(), Stopped> {
    let mut batch = Batch::default();
    loop {
        let (read, ticket) = {
            let (captures, tickets) = &mut *supply.lock().map_err(|_| Stopped)?;
            *tickets += 1;
            (captures.read(&mut batch), *tickets - 1)
        };
        let mut findings = Findings::default();
        match read {
            None => return Ok(()),
            Some(Err(problem)) => findings.problem = Some(problem),
            Some(Ok(source)) => {
                let hand_over = |full| output.hand_in_part(ticket, full);
                scan_batch(search, &source.name, &batch, &mut findings, hand_over)?;
            }
        }
        output.hand_in(ticket, findings)?;
    }
}

fn scan_batch(
    search: &Search<'_>,
    file: &str,
    batch: &Batch,
    findings: &mut Findings,
    hand_over: impl Fn(Findings) -> Result<(), Stopped>,
) -> Result<(), Stopped> {
    let mut hits = Vec::new();
    for frame in batch.frames() {
        let decoded = findings.tally.decode(&frame);
        let Some(packet) = decoded.filter(|packet| !packet.payload.is_empty()) else {
            continue;
        };
        let _ = search.searcher.scan(packet.payload, collect(&mut hits));
        if hits.is_empty() {
            continue;
        }
        if search.saves_frames {
            findings.save(SavedFrame::new(file, &frame));
        }
        search.sort(&mut hits);
        let packet = Some(Sighting::new(&frame, packet.flow()));
        findings.add(search, &Place { file, packet }, &hits, &hand_over)?;
        hits.clear();
    }
    Ok(())
}
