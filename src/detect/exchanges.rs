//! The flows that are no TCP connections, or not yet: UDP, ICMP, fragments and stray segments.

use fwm_captures::{FlowKey, Totals};
use fwm_protocols::Session;
use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::Entry;

use super::flow::{FlowState, Moment};

/// After this long with no packet, a flow that is no TCP connection is over.
const IDLE_SECONDS: u64 = 300;

/// A flow that is no TCP connection, or not yet.
pub(super) struct Exchange {
    pub flow: FlowState,
    pub session: Session,
    pub latest: Moment,
}

impl Exchange {
    fn is_over(&self, now: Moment) -> bool {
        let times = self.latest.time.zip(now.time);
        times.is_some_and(|(then, now)| then.seconds().abs_diff(now.seconds()) > IDLE_SECONDS)
    }

    /// The heap that it uses, with its place in a table.
    fn memory(&self) -> usize {
        size_of::<(FlowKey, Self)>() + 64 + self.flow.memory()
    }
}

/// The flows that are no TCP connections, the least recently used first.
pub(super) struct Exchanges {
    table: LinkedHashMap<FlowKey, Exchange>,
    memory: usize,
    memory_cap: usize,
    pub totals: Totals,
}

impl Exchanges {
    pub fn new(memory_cap: usize) -> Self {
        Self {
            table: LinkedHashMap::new(),
            memory: 0,
            memory_cap,
            totals: Totals::default(),
        }
    }

    /// Takes a flow out of the table, unless it is over.
    pub fn take(&mut self, key: &FlowKey, now: Moment) -> Option<Exchange> {
        let exchange = self.table.remove(key)?;
        self.memory -= exchange.memory();
        (!exchange.is_over(now)).then_some(exchange)
    }

    /// Runs `work` on the flow of a packet that comes `now`. If there is none, or it is over, the
    /// packet will `begin` one.
    #[inline]
    pub fn update(
        &mut self,
        key: FlowKey,
        now: Moment,
        begin: impl FnOnce() -> Exchange,
        work: impl FnOnce(&mut Exchange),
    ) {
        let exchange = match self.table.entry(key) {
            Entry::Occupied(mut entry) => {
                entry.to_back();
                let known = entry.into_mut();
                self.memory -= known.memory();
                if known.is_over(now) {
                    *known = begin();
                }
                known
            }
            Entry::Vacant(entry) => entry.insert(begin()),
        };
        exchange.latest = now;
        work(exchange);
        self.memory += exchange.memory();
        self.keep_under_cap();
    }

    fn keep_under_cap(&mut self) {
        while self.memory > self.memory_cap
            && let Some((_, idlest)) = self.table.pop_front()
        {
            self.memory -= idlest.memory();
            // With no answer and no flowbit, there is nothing that a later packet could need.
            self.totals.evictions +=
                u64::from(idlest.flow.is_established || idlest.flow.has_flowbits());
        }
        self.totals.peak_memory = self.totals.peak_memory.max(self.memory);
    }
}
