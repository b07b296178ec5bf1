//! Picks the frames of some flows out of a capture, such as those that alerted.

use std::collections::HashSet;

use fwm_captures::{Defragmenter, Flow, Frame, Joined, MAX_TUNNELS, OwnedFrame, Packet};

/// The memory for fragments that wait for the rest of their datagram.
const FRAGMENT_MEMORY: usize = 64 << 20;

/// Some flows, each in both directions. A later flow between the same ends counts as the same.
pub struct FlowSet {
    flows: HashSet<Flow>,
    defragmenter: Defragmenter,
}

impl Default for FlowSet {
    fn default() -> Self {
        Self {
            flows: HashSet::new(),
            defragmenter: Defragmenter::new(FRAGMENT_MEMORY),
        }
    }
}

impl FlowSet {
    /// Adds a flow.
    pub fn insert(&mut self, flow: Flow) {
        self.flows.insert(flow.undirected());
    }

    /// Whether it has no flow.
    pub fn is_empty(&self) -> bool {
        self.flows.is_empty()
    }

    /// Takes the next frame of a capture, and gives those that are now known to belong to the flows.
    /// A fragment has no ports, so it waits for the rest of its datagram.
    pub fn select(&mut self, frame: &Frame<'_>) -> Vec<OwnedFrame> {
        let mut selected = Vec::new();
        frame.unjoined_packets(|packet| {
            let Ok(packet) = packet else { return };
            if self.has(&packet) {
                selected.push(OwnedFrame::new(frame));
            } else if let Some(joined) = self.defragmenter.add(frame, &packet)
                && self.has_any_of(&joined, 0)
            {
                selected.extend(joined.fragments);
            }
        });
        selected.sort_by_key(|it| it.frame().number);
        selected.dedup_by_key(|it| it.frame().number);
        selected
    }

    fn has(&self, packet: &Packet<'_>) -> bool {
        self.flows.contains(&packet.flow().undirected())
    }

    /// Whether a datagram, which came out of so many `joins`, holds or completes a packet of the flows.
    fn has_any_of(&mut self, joined: &Joined, joins: usize) -> bool {
        let mut has_any = false;
        joined.packets(|packet| {
            let Ok(packet) = packet else { return };
            let inner = self
                .defragmenter
                .add(&joined.whole.frame(), &packet)
                .filter(|_| joins < MAX_TUNNELS);
            has_any |=
                self.has(&packet) || inner.is_some_and(|inner| self.has_any_of(&inner, joins + 1));
        });
        has_any
    }
}
