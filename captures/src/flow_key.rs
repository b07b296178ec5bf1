//! The key under which a table keeps a flow.

use std::hash::{Hash, Hasher};
use std::net::IpAddr;

use crate::Flow;

/// A flow in either direction, and its [network](crate::Packet::network).
///
/// A table is asked for every packet, so this is a few plain words, which are quick to hash and to
/// compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowKey {
    /// The lesser end's address and then the other's, each in two halves.
    addresses: [u64; 4],
    /// The ports in the same order, the protocol, the IP versions, and whether there are ports.
    transport: u64,
    network: u32,
}

/// An address as a number, after whether it is of IPv6. These sort as the addresses do.
#[inline]
pub(crate) fn numbered(address: IpAddr) -> (bool, u128) {
    match address {
        IpAddr::V4(address) => (false, address.to_bits().into()),
        IpAddr::V6(address) => (true, address.to_bits()),
    }
}

impl FlowKey {
    /// The key of `flow`, and of its reverse.
    #[inline]
    pub fn new(flow: &Flow, network: u32) -> Self {
        let (source_port, destination_port) = flow.ports.unwrap_or_default();
        let source = (numbered(flow.source), source_port);
        let destination = (numbered(flow.destination), destination_port);
        let ends = match source <= destination {
            true => [source, destination],
            false => [destination, source],
        };
        let [lesser, greater] = ends.map(|((_, address), _)| address);
        let [first, second] =
            ends.map(|((is_v6, _), port)| u64::from(is_v6) << 16 | u64::from(port));
        let protocol = u64::from(flow.ports.is_some()) << 8 | u64::from(flow.protocol.0);
        Self {
            addresses: [lesser >> 64, lesser, greater >> 64, greater].map(|it| it as u64),
            transport: protocol << 48 | first << 24 | second,
            network,
        }
    }
}

impl Hash for FlowKey {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.addresses.iter().for_each(|it| hasher.write_u64(*it));
        hasher.write_u64(self.transport);
        hasher.write_u32(self.network);
    }
}
