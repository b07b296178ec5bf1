//! Keeps the ordered sections of packets with the same key in their order of admission.
//!
//! Contexts take packets in that order, and the key is known by then. So the packets that are in
//! contexts form a linked list for each key, and only the head of a list may be in its section.
//! The head always has a context, so there is no deadlock.

use std::collections::HashMap;

/// The number of a pass, and the firmware's key. Different passes hold different flows.
pub(super) type Key = (u32, u32);

/// An engine's index, and that of one of its contexts.
pub(super) type Context = (usize, usize);

#[derive(Clone, Debug)]
pub(super) struct Order {
    contexts_in_an_engine: usize,
    /// One for each context of the machine.
    links: Vec<Link>,
    /// The last context in each key's list.
    tails: HashMap<Key, Context>,
    /// The sum of the waits that have ended.
    waited: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    /// `None` if the context is in no list.
    key: Option<Key>,
    /// Whether another packet is before it in the list.
    is_behind: bool,
    next: Option<Context>,
    asleep_since: Option<u64>,
}

impl Order {
    pub fn new(engines: usize, contexts_in_an_engine: usize) -> Self {
        Self {
            contexts_in_an_engine,
            links: vec![Link::default(); engines * contexts_in_an_engine],
            tails: HashMap::new(),
            waited: 0,
        }
    }

    fn link(&mut self, (engine, context): Context) -> &mut Link {
        &mut self.links[engine * self.contexts_in_an_engine + context]
    }

    /// Puts a context that has just taken a packet at the end of its key's list.
    pub fn join(&mut self, context: Context, key: Key) {
        let before = self.tails.insert(key, context);
        if let Some(before) = before {
            self.link(before).next = Some(context);
        }
        *self.link(context) = Link {
            key: Some(key),
            is_behind: before.is_some(),
            ..Link::default()
        };
    }

    /// Whether an earlier packet with the same key has yet to leave its section.
    pub fn is_behind(&mut self, context: Context) -> bool {
        self.link(context).is_behind
    }

    /// Notes that a context which [is behind](Self::is_behind) has come to its section.
    pub fn sleep(&mut self, context: Context, now: u64) {
        self.link(context).asleep_since = Some(now);
    }

    /// Takes a context off the head of its list, if it is in one. If the next is asleep, gives
    /// that one, and the time at which it fell asleep.
    pub fn leave(&mut self, context: Context, now: u64) -> Option<(Context, u64)> {
        let link = std::mem::take(self.link(context));
        let key = link.key?;
        let Some(next) = link.next else {
            self.tails.remove(&key);
            return None;
        };
        self.link(next).is_behind = false;
        let since = self.link(next).asleep_since.take()?;
        self.waited += now - since;
        Some((next, since))
    }

    /// The cycles that all contexts have slept for their turn, up to `now`.
    pub fn waited_by(&self, now: u64) -> u64 {
        if self.tails.is_empty() {
            return self.waited;
        }
        let asleep = self.links.iter().filter_map(|link| link.asleep_since);
        self.waited + asleep.map(|since| now - since).sum::<u64>()
    }
}
