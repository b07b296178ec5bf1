//! Runs jobs on several threads, and passes their findings on in the order of the jobs.
//!
//! Each thread fetches its own jobs, and whichever finishes the job that is due calls the sink.
//! So no thread is there only to read or to write.

use std::collections::BTreeMap;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::Scan;
use super::findings::{Account, Findings, Outlet, Stopped};
use crate::inputs::Problem;

/// How many jobs each thread may finish while an earlier one is still running.
const LEAD: u64 = 4;

/// Runs `work` on each job that `fetch` gives, and adds up the threads' accounts. Both get the
/// thread's own scratch space.
pub fn run<Scratch: Default, Job>(
    scan: &Scan<'_>,
    outlet: Outlet<'_>,
    fetch: impl FnMut(&mut Scratch) -> Option<Result<Job, Problem>> + Send,
    work: impl Fn(Job, &mut Scratch, &mut Account, &Turn<'_, '_>) -> Result<Findings, Stopped> + Sync,
) -> Account {
    let supply = Mutex::new((fetch, 0));
    let queue = &Queue::new(LEAD * scan.threads as u64, outlet);
    let work_to_the_end = |account: &mut Account| -> Result<(), Stopped> {
        let mut scratch = Scratch::default();
        loop {
            let (job, ticket) = {
                let (fetch, tickets) = &mut *supply.lock().map_err(|_| Stopped)?;
                *tickets += 1;
                (fetch(&mut scratch), *tickets - 1)
            };
            let (turn, mut findings) = (Turn { queue, ticket }, Findings::default());
            match job {
                Some(Ok(job)) => findings = work(job, &mut scratch, account, &turn)?,
                Some(Err(problem)) => findings.add_problem(problem),
                None => return Ok(()),
            }
            turn.finish(findings)?;
        }
    };
    let worker = || {
        let mut account = Account::new(scan);
        if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(|| work_to_the_end(&mut account)))
        {
            // The others would wait for ever for this thread's job.
            queue.state().has_stopped = true;
            queue.moved_on.notify_all();
            panic::resume_unwind(cause);
        }
        account
    };
    thread::scope(|scope| {
        // If the system allows no more threads, those that there are do the work.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
        let others: Vec<_> = (1..scan.threads).filter_map(spawn).collect();
        let mut account = worker();
        for other in others {
            account.merge(
                other
                    .join()
                    .unwrap_or_else(|cause| panic::resume_unwind(cause)),
            );
        }
        account
    })
}

/// A job's place in the order of the events.
pub struct Turn<'q, 'c> {
    queue: &'q Queue<'c>,
    ticket: u64,
}

impl<'q, 'c> Turn<'q, 'c> {
    /// Passes on the job's findings so far if it is due, and does not wait if it is not. A long job
    /// calls this often, so as to learn when the scan has stopped.
    pub fn check_in(&self, findings: &mut Findings) -> Result<(), Stopped> {
        let state = self.queue.state();
        let (is_due, has_stopped) = (state.due == self.ticket, state.has_stopped);
        drop(state);
        match is_due || has_stopped {
            true => self.hand_over(mem::take(findings)),
            false => Ok(()),
        }
    }

    /// Passes on the job's findings so far, once it is due.
    pub fn hand_over(&self, findings: Findings) -> Result<(), Stopped> {
        self.wait_until_within(0)?
            .consume(findings)
            .inspect_err(|_| self.queue.moved_on.notify_all())
    }

    fn finish(&self, findings: Findings) -> Result<(), Stopped> {
        let mut state = self.wait_until_within(self.queue.lead)?;
        state.early.insert(self.ticket, findings);
        let consumed = state.consume_due();
        drop(state);
        self.queue.moved_on.notify_all();
        consumed
    }

    fn wait_until_within(&self, lead: u64) -> Result<MutexGuard<'q, State<'c>>, Stopped> {
        let must_wait =
            |state: &mut State<'_>| !state.has_stopped && self.ticket > state.due + lead;
        let state = self
            .queue
            .moved_on
            .wait_while(self.queue.state(), must_wait);
        state.ok().filter(|state| !state.has_stopped).ok_or(Stopped)
    }
}

struct Queue<'c> {
    state: Mutex<State<'c>>,
    moved_on: Condvar,
    /// How far ahead of the job that is due a thread may get, which bounds what is held.
    lead: u64,
}

impl<'c> Queue<'c> {
    fn new(lead: u64, outlet: Outlet<'c>) -> Self {
        let state = State {
            due: 0,
            early: BTreeMap::new(),
            outlet,
            has_stopped: false,
        };
        Self {
            state: Mutex::new(state),
            moved_on: Condvar::new(),
            lead,
        }
    }

    fn state(&self) -> MutexGuard<'_, State<'c>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct State<'c> {
    due: u64,
    early: BTreeMap<u64, Findings>,
    outlet: Outlet<'c>,
    has_stopped: bool,
}

impl State<'_> {
    fn consume(&mut self, findings: Findings) -> Result<(), Stopped> {
        (self.outlet)(findings).inspect_err(|_| self.has_stopped = true)
    }

    fn consume_due(&mut self) -> Result<(), Stopped> {
        while let Some(findings) = self.early.remove(&self.due) {
            self.consume(findings)?;
            self.due += 1;
        }
        Ok(())
    }
}
