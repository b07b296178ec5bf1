//! The flows that are no TCP connections, or not yet: UDP, ICMP, fragments and stray segments.

use fwm_captures::{Flow, Totals};
use fwm_protocols::Session;
use hashlink::LinkedHashMap;

use super::flow::{FlowState, Moment};

/// After this long with no packet, a flow that is no TCP connection is over.
const IDLE_SECONDS: u64 = 300;

/// A flow that is no TCP connection, or not yet.
pub(super) struct Exchange {
    pub flow: FlowState,
    pub session: Session,
    pub latest: Moment,
}

/// A flow's ends, in either direction, and its network.
pub(super) type Key = (Flow, u32);

impl Exchange {
    /// The heap that it uses, with its place in a table.
    fn memory(&self) -> usize {
        size_of::<(Key, Self)>() + 64 + self.flow.memory()
    }
}

/// The flows that are no TCP connections, the least recently used first.
pub(super) struct Exchanges {
    table: LinkedHashMap<Key, Exchange>,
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
    pub fn take(&mut self, key: &Key, now: Moment) -> Option<Exchange> {
        let exchange = self.table.remove(key)?;
        self.memory -= exchange.memory();
        let times = exchange.latest.time.zip(now.time);
        let is_over =
            times.is_some_and(|(then, now)| then.seconds().abs_diff(now.seconds()) > IDLE_SECONDS);
        (!is_over).then_some(exchange)
    }

    pub fn put(&mut self, key: Key, exchange: Exchange) {
        self.memory += exchange.memory();
        self.table.insert(key, exchange);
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
