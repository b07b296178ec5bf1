//! Narrows traffic down by host, port, protocol and time.

use std::ops::RangeInclusive;

use fwm_captures::{Flow, Frame, Protocol, Timestamp};
pub use ipnet::IpNet;

/// The traffic to be searched. Start from the default, which is all of it, and set fields.
///
/// A packet must meet every field that is set, and meets a list if it meets any entry. Addresses and ports may
/// be of either end, and are those of the innermost packet.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// Networks, or single hosts.
    pub networks: Vec<IpNet>,
    /// TCP or UDP ports.
    pub ports: Vec<RangeInclusive<u16>>,
    /// IP protocols.
    pub protocols: Vec<Protocol>,
    /// The earliest time. A frame that has no time meets neither this nor `until`.
    pub since: Option<Timestamp>,
    /// The first time that is too late.
    pub until: Option<Timestamp>,
}

impl Selection {
    /// Whether it leaves any flow out.
    #[inline]
    pub fn selects_flows(&self) -> bool {
        !(self.networks.is_empty() && self.ports.is_empty() && self.protocols.is_empty())
    }

    /// Whether a flow is selected. A TCP or UDP fragment that has no ports may be of any.
    #[inline]
    pub fn has_flow(&self, flow: &Flow) -> bool {
        fn any<T>(entries: &[T], test: impl Fn(&T) -> bool) -> bool {
            entries.is_empty() || entries.iter().any(test)
        }
        any(&self.protocols, |it| *it == flow.protocol)
            && any(&self.networks, |it| {
                it.contains(&flow.source) || it.contains(&flow.destination)
            })
            && any(&self.ports, |it| match flow.ports {
                Some((source, destination)) => it.contains(&source) || it.contains(&destination),
                None => matches!(flow.protocol, Protocol::TCP | Protocol::UDP),
            })
    }

    /// Whether a frame of this time is selected.
    pub fn has_time(&self, time: Option<Timestamp>) -> bool {
        self.since
            .is_none_or(|since| time.is_some_and(|it| it >= since))
            && self
                .until
                .is_none_or(|until| time.is_some_and(|it| it < until))
    }

    /// Whether a frame can be a part of the selected traffic. Any fragment can, since its datagram may be a
    /// tunnel's, unless frames `stand_alone`. So a search must still test the flows that it is given.
    pub(super) fn may_have(&self, frame: &Frame<'_>, stand_alone: bool) -> bool {
        let is_in_time = self.has_time(frame.time);
        if !is_in_time || !self.selects_flows() {
            return is_in_time;
        } else if stand_alone {
            return frame
                .packets()
                .flatten()
                .any(|it| self.has_flow(&it.flow()));
        }
        let mut may_have = false;
        frame.unjoined_packets(|packet| {
            may_have |= packet.is_ok_and(|it| it.is_fragment() || self.has_flow(&it.flow()));
        });
        may_have
    }
}
