//! One rule of an image.

use bytemuck::{Pod, Zeroable};
use fwm_core::le::U32;
use serde::{Deserialize, Serialize};

#[cfg(feature = "build")]
use crate::build::Set;
use crate::image::{Span, rank};
use crate::payload::Test;
use crate::{Condition, Effect, Items, Packet, RuleImage, Service, Traits, ViewId};

/// A rule's position in its image. Candidates are tried in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

impl RuleId {
    /// The id as an index.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a rule does when it holds, beside its effects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Action {
    /// It keeps other rules from alerting.
    Pass,
    /// It alerts.
    #[default]
    Alert,
    /// Nothing, as `noalert` asks.
    Quiet,
}

/// The part of a rule that every candidate needs, so it has a fixed size and is read in place.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Record {
    pub needs: U32,
    /// The bit of the service that the flow must have, or 0.
    pub service: u8,
    /// The bits of the services on which the ports do not matter: Snort 3's `service`.
    pub portless_services: u8,
    pub is_two_way: u8,
    pub action: u8,
    /// For the source and the destination. An empty span admits anything.
    pub addresses: [Span; 2],
    pub ports: [Span; 2],
    pub sid: U32,
    pub conditions: Span,
    pub blocks: Span,
    pub effects: Span,
}

/// The part of a rule's header that a packet does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mismatch {
    /// The packet lacks these traits.
    Traits(Traits),
    /// Its flow has another service, or none that is known.
    Service,
    /// Its source address.
    Source,
    /// Its destination address.
    Destination,
    /// Its source port.
    SourcePort,
    /// Its destination port.
    DestinationPort,
}

/// The payload options that search one view.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Block<'a> {
    /// The view.
    pub view: ViewId,
    /// The options.
    #[serde(borrow)]
    pub tests: Items<'a, Test<&'a [u8]>>,
}

/// One rule of an image.
#[derive(Clone, Copy)]
pub struct Rule<'i, 'a> {
    pub(crate) image: &'i RuleImage<'a>,
    pub(crate) record: &'a Record,
}

impl<'a> Rule<'_, 'a> {
    /// Its sid.
    pub fn sid(&self) -> u32 {
        self.record.sid.get()
    }

    /// What it does when it holds.
    pub fn action(&self) -> Action {
        match self.record.action {
            0 => Action::Pass,
            1 => Action::Alert,
            _ => Action::Quiet,
        }
    }

    /// The traits that a packet must have.
    #[inline]
    pub fn needs(&self) -> Traits {
        Traits::from_bits_retain(self.record.needs.get())
    }

    /// Whether source and destination may be swapped.
    pub fn is_two_way(&self) -> bool {
        self.record.is_two_way != 0
    }

    /// Whether a flow must have this service.
    pub fn needs_service(&self, service: Service) -> bool {
        self.record.service & service.bit() != 0
    }

    /// Whether its ports do not matter in a flow that has this service.
    pub fn ignores_ports_in(&self, service: Service) -> bool {
        self.record.portless_services & service.bit() != 0
    }

    /// The ports that it admits at its source and at its destination. `None` admits any.
    #[cfg(feature = "build")]
    pub fn ports(&self) -> [Option<Set>; 2] {
        (self.record.ports).map(|span| Set::stored_as(span.of(self.image.ports), u16::MAX.into()))
    }

    /// The same for addresses.
    #[cfg(feature = "build")]
    pub fn addresses(&self) -> [Option<Set>; 2] {
        (self.record.addresses).map(|span| Set::stored_as(span.of(self.image.addresses), u128::MAX))
    }

    /// Tests the protocol, the addresses, the ports and the `flow` option.
    #[inline]
    pub fn check_header(&self, packet: &Packet) -> Result<(), Mismatch> {
        let lacking = self.needs().difference(packet.traits);
        let service = packet.service.map_or(0, |service| service.bit());
        if !lacking.is_empty() {
            return Err(Mismatch::Traits(lacking));
        } else if self.record.service & !service != 0 {
            return Err(Mismatch::Service);
        }
        let ignores_ports = self.record.portless_services & service != 0;
        match self.check_ends(packet, [0, 1], ignores_ports) {
            Err(forwards) if self.record.is_two_way != 0 => {
                (self.check_ends(packet, [1, 0], ignores_ports)).or(Err(forwards))
            }
            outcome => outcome,
        }
    }

    /// Tests the packet's source and destination against these two ends of the rule.
    fn check_ends(
        &self,
        packet: &Packet,
        ends: [usize; 2],
        ignores_ports: bool,
    ) -> Result<(), Mismatch> {
        let (record, image) = (self.record, self.image);
        let port_mismatches = [Mismatch::SourcePort, Mismatch::DestinationPort];
        for (side, mismatch) in port_mismatches.into_iter().enumerate() {
            let set = record.ports[ends[side] & 1].of(image.ports);
            let fits = |ports: [u16; 2]| contains(set, ports[side].into());
            if !set.is_empty() && !ignores_ports && !packet.ports.is_some_and(fits) {
                return Err(mismatch);
            }
        }
        for (side, mismatch) in [Mismatch::Source, Mismatch::Destination]
            .into_iter()
            .enumerate()
        {
            let set = record.addresses[ends[side] & 1].of(image.addresses);
            if !set.is_empty() && !contains(set, packet.addresses[side]) {
                return Err(mismatch);
            }
        }
        Ok(())
    }

    /// The options that test header fields and the flow's state.
    #[inline]
    pub fn conditions(&self) -> Items<'a, Condition<&'a [u8]>> {
        Items::new(self.record.conditions.of(self.image.code))
    }

    /// The payload options, by the view that they search.
    #[inline]
    pub fn blocks(&self) -> Items<'a, Block<'a>> {
        Items::new(self.record.blocks.of(self.image.code))
    }

    /// What it does to its flow when it holds.
    pub fn effects(&self) -> Items<'a, Effect> {
        Items::new(self.record.effects.of(self.image.code))
    }
}

/// A set is stored as the points at which membership changes, from out to in and back.
#[inline]
fn contains<const N: usize>(set: &[[u8; N]], number: u128) -> bool {
    rank(set, number) % 2 == 1
}
