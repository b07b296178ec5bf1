//! Who sent a packet to whom.

use std::fmt;
use std::net::IpAddr;

use crate::flow_key::numbered;

/// The addresses, ports and protocol of one direction of a conversation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Flow {
    /// The sender's address.
    pub source: IpAddr,
    /// The receiver's address.
    pub destination: IpAddr,
    /// The sender's and the receiver's port, where a TCP or UDP header was seen.
    pub ports: Option<(u16, u16)>,
    /// What the IP packet carries.
    pub protocol: Protocol,
}

impl Flow {
    /// The other direction.
    #[inline]
    #[must_use]
    pub fn reversed(self) -> Self {
        Self {
            source: self.destination,
            destination: self.source,
            ports: self
                .ports
                .map(|(source, destination)| (destination, source)),
            protocol: self.protocol,
        }
    }

    /// Whichever of it and its reverse begins at the lesser end, so both directions give the same.
    #[inline]
    #[must_use]
    pub fn undirected(self) -> Self {
        if self.begins_at_lesser_end() {
            self
        } else {
            self.reversed()
        }
    }

    /// Whether its source's address and port sort no later than its destination's.
    #[inline]
    pub fn begins_at_lesser_end(&self) -> bool {
        let (source_port, destination_port) = self.ports.unwrap_or_default();
        (numbered(self.source), source_port) <= (numbered(self.destination), destination_port)
    }
}

/// An IP protocol number. It displays as Suricata names it, or else as the number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Protocol(pub u8);

impl Protocol {
    /// ICMP for IPv4.
    pub const ICMP: Self = Self(1);
    /// TCP.
    pub const TCP: Self = Self(6);
    /// UDP.
    pub const UDP: Self = Self(17);
    /// ICMP for IPv6.
    pub const ICMPV6: Self = Self(58);
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            1 => "ICMP",
            2 => "IGMP",
            4 => "IP-in-IP",
            6 => "TCP",
            17 => "UDP",
            41 => "IPv6",
            47 => "GRE",
            50 => "ESP",
            51 => "AH",
            58 => "IPv6-ICMP",
            132 => "SCTP",
            number => return number.fmt(f),
        })
    }
}
