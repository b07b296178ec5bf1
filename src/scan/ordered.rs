//! Puts the work of several threads back in the order of its tickets.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use anyhow::{Error, Result};

/// The consumer has failed, so there is no use in going on.
pub struct Stopped;

/// Passes items to a consumer in the order of tickets 0, 1, 2 and so on. Whichever thread
/// completes the ticket that is due runs the consumer, so none is needed just to write.
pub struct Ordered<T, C> {
    state: Mutex<State<T, C>>,
    moved_on: Condvar,
    /// How far ahead of the ticket that is due a thread may get, which bounds what is held.
    lead: u64,
}

struct State<T, C> {
    due: u64,
    early: BTreeMap<u64, T>,
    consume: C,
    failure: Option<Error>,
}

impl<T, C: FnMut(T) -> Result<()>> State<T, C> {
    fn consume(&mut self, item: T) -> Result<(), Stopped> {
        (self.consume)(item).map_err(|error| {
            self.failure = Some(error);
            Stopped
        })
    }

    fn consume_due(&mut self) -> Result<(), Stopped> {
        while let Some(item) = self.early.remove(&self.due) {
            self.consume(item)?;
            self.due += 1;
        }
        Ok(())
    }
}

impl<T, C: FnMut(T) -> Result<()>> Ordered<T, C> {
    pub fn new(lead: u64, consume: C) -> Self {
        let state = State {
            due: 0,
            early: BTreeMap::new(),
            consume,
            failure: None,
        };
        Self {
            state: Mutex::new(state),
            moved_on: Condvar::new(),
            lead,
        }
    }

    /// Hands in a ticket's item, of which more will follow. Waits until the ticket is due.
    pub fn hand_in_part(&self, ticket: u64, item: T) -> Result<(), Stopped> {
        let consumed = self.wait_until_within(0, ticket)?.consume(item);
        self.moved_on.notify_all();
        consumed
    }

    /// Hands in a ticket's last item.
    pub fn hand_in(&self, ticket: u64, item: T) -> Result<(), Stopped> {
        let mut state = self.wait_until_within(self.lead, ticket)?;
        state.early.insert(ticket, item);
        let consumed = state.consume_due();
        drop(state);
        self.moved_on.notify_all();
        consumed
    }

    /// Stops every thread, since some ticket will never be handed in.
    pub fn fail(&self, error: Error) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.failure.get_or_insert(error);
        self.moved_on.notify_all();
    }

    /// The failure that stopped it, if any did.
    pub fn finish(self) -> Result<()> {
        let state = self
            .state
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        state.failure.map_or(Ok(()), Err)
    }

    fn wait_until_within(
        &self,
        lead: u64,
        ticket: u64,
    ) -> Result<MutexGuard<'_, State<T, C>>, Stopped> {
        let must_wait =
            |state: &mut State<T, C>| state.failure.is_none() && ticket > state.due + lead;
        let state = self.state.lock().map_err(|_| Stopped)?;
        let state = self.moved_on.wait_while(state, must_wait);
        state
            .ok()
            .filter(|state| state.failure.is_none())
            .ok_or(Stopped)
    }
}
