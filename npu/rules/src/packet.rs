//! What a rule's header and its `flow` option are tested against.

use core::net::IpAddr;

/// A packet, or the packet that completed a message.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Packet {
    /// The sender's and the receiver's [address](address_number).
    pub addresses: [u128; 2],
    /// The sender's and the receiver's port, in TCP and UDP.
    pub ports: Option<[u16; 2]>,
    /// All that is true of it.
    pub traits: Traits,
    /// What its flow carries, if that is known.
    pub service: Option<Service>,
}

impl Packet {
    /// A packet with no ports, in a flow of unknown service.
    #[inline]
    pub fn new(source: IpAddr, destination: IpAddr, traits: Traits) -> Self {
        Self::between([source, destination].map(address_number), traits)
    }

    /// The same, from the [numbers](address_number) of the sender's and the receiver's address.
    #[inline]
    pub fn between(addresses: [u128; 2], traits: Traits) -> Self {
        Self {
            addresses,
            ports: None,
            traits,
            service: None,
        }
    }

    /// Which way it goes.
    #[inline]
    pub fn direction(&self) -> Direction {
        match self.traits.contains(Traits::TO_CLIENT) {
            true => Direction::ToClient,
            false => Direction::ToServer,
        }
    }
}

/// An address as a number. IPv4 is mapped into `::ffff:0:0/96`.
#[inline]
pub fn address_number(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

bitflags::bitflags! {
    /// Facts about a packet. A rule lists those that it needs, so one test rejects most rules.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Traits: u32 {
        /// It is TCP.
        const TCP = 1;
        /// It is UDP.
        const UDP = 1 << 1;
        /// It is ICMP, of either version.
        const ICMP = 1 << 2;
        /// It is from the client.
        const TO_SERVER = 1 << 3;
        /// It is from the server.
        const TO_CLIENT = 1 << 4;
        /// Its TCP connection is past the handshake, or its other flow has gone both ways.
        const ESTABLISHED = 1 << 5;
        /// The opposite.
        const NOT_ESTABLISHED = 1 << 6;
        /// It is a packet as it was sent, and not a stretch of a reassembled stream.
        const PACKET = 1 << 7;
        /// It has a payload.
        const PAYLOAD = 1 << 8;
        /// It is not an IP fragment.
        const WHOLE = 1 << 9;
        /// Its flow has a flowbit set.
        const FLOWBITS = 1 << 10;
        /// It has TCP's SYN flag.
        const SYN = 1 << 11;
    }
}

/// Which way a packet goes in its flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the client.
    ToServer,
    /// From the server.
    ToClient,
}

impl Direction {
    /// The trait of packets that go this way.
    pub const fn as_trait(self) -> Traits {
        match self {
            Self::ToServer => Traits::TO_SERVER,
            Self::ToClient => Traits::TO_CLIENT,
        }
    }
}

/// An application protocol that a rule can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the protocol of that name")]
pub enum Service {
    Http,
    Dns,
    Tls,
    Smtp,
    Ftp,
    Ssh,
    Smb,
}

impl Service {
    /// Every service, in the order of their bits.
    pub const ALL: &[Self] = &[
        Self::Http,
        Self::Dns,
        Self::Tls,
        Self::Smtp,
        Self::Ftp,
        Self::Ssh,
        Self::Smb,
    ];

    /// Its bit in a set of services.
    pub const fn bit(self) -> u8 {
        1 << self as u8
    }
}
