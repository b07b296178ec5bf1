//! Frames to payloads: through link headers, IP and tunnels to the innermost packet.

mod ip;
mod link;
mod tunnel;
mod wireless;

use std::fmt;
use std::net::IpAddr;

use self::link::Layer;
use crate::{Flow, Frame, LinkType, Protocol};

/// The most tunnels that one packet may be wrapped in.
pub const MAX_TUNNELS: usize = 32;

/// The innermost IP packet of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    /// The data of its TCP or UDP segment, its ICMP message after the first 8 bytes, or else all
    /// its data. Link padding is left out. A snapped packet has what was captured.
    pub payload: &'a [u8],
    /// The source address, then the destination.
    pub(crate) addresses: &'a [u8],
    pub(crate) protocol: Protocol,
    /// The TCP, UDP or ICMP header, if the payload follows one.
    pub(crate) header: &'a [u8],
    /// Tells apart the VLANs and overlay networks that may reuse one address.
    pub(crate) network: u32,
    /// If set, `payload` is that part of a datagram, and no more is decoded.
    pub(crate) fragment: Option<Fragment>,
}

/// Where a fragment belongs in its datagram.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fragment {
    pub id: u32,
    pub offset: u32,
    /// The fragment's length before any snapping.
    pub length: u32,
    pub is_last: bool,
}

impl Packet<'_> {
    /// Its addresses, ports and protocol.
    pub fn flow(&self) -> Flow {
        let address = |bytes: &[u8]| match *bytes {
            [a, b, c, d] => IpAddr::from([a, b, c, d]),
            _ => IpAddr::from(<[u8; 16]>::try_from(bytes).unwrap_or_default()),
        };
        let (source, destination) = self.addresses.split_at(self.addresses.len() / 2);
        Flow {
            source: address(source),
            destination: address(destination),
            ports: self.ports(),
            protocol: self.protocol,
        }
    }

    #[inline]
    fn ports(&self) -> Option<(u16, u16)> {
        match (self.protocol, self.header) {
            (Protocol::TCP | Protocol::UDP, &[a, b, c, d, ..]) => {
                Some((u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])))
            }
            _ => None,
        }
    }
}

/// Why a frame has no payload to scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Undecoded {
    /// It carries something else, such as ARP or a beacon.
    NotIp,
    /// It ends inside a header.
    Truncated,
    /// Its IP header is impossible.
    Malformed,
    /// It is a protected 802.11 frame.
    Encrypted,
    /// It is an 802.11 frame that holds several packets.
    Aggregate,
    /// Its link type is not one that is decoded.
    UnknownLink(LinkType),
    /// It is wrapped in more than [`MAX_TUNNELS`] tunnels.
    TooDeep,
}

impl fmt::Display for Undecoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotIp => f.write_str("not IP"),
            Self::Truncated => f.write_str("truncated in a header"),
            Self::Malformed => f.write_str("with a malformed IP header"),
            Self::Encrypted => f.write_str("encrypted by 802.11"),
            Self::Aggregate => f.write_str("aggregated by 802.11"),
            Self::UnknownLink(link) => write!(f, "of unsupported link type {}", link.0),
            Self::TooDeep => write!(f, "over the tunnel depth limit of {MAX_TUNNELS}"),
        }
    }
}

impl<'a> Frame<'a> {
    /// Finds the innermost packet. If what looks like a tunnel holds no IP packet, the packet
    /// around it is the result. Checksums are ignored.
    pub fn decode(&self) -> Result<Packet<'a>, Undecoded> {
        Decoder::new(Fragments::Decode).frame(self)
    }

    /// The payload of [`Self::decode`]'s packet. This is faster, since for a packet that is no
    /// tunnel's, nothing else has to leave the registers.
    #[inline]
    pub fn payload(&self) -> Result<&'a [u8], Undecoded> {
        let packet = Decoder::new(Fragments::Decode).outermost(self)?;
        match tunnel::enter(&packet, &mut 0) {
            None => Ok(packet.payload),
            Some(_) => self.decode().map(|packet| packet.payload),
        }
    }
}

/// What to do with the first fragment of a datagram.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fragments {
    /// Decode what there is, as of a snapped packet.
    Decode,
    /// Stop at it, as at a later one.
    Keep,
}

/// One walk through nested headers.
#[derive(Clone, Copy)]
pub(crate) struct Decoder {
    fragments: Fragments,
    tunnels: usize,
}

impl Decoder {
    #[inline]
    pub(crate) fn new(fragments: Fragments) -> Self {
        Self {
            fragments,
            tunnels: 0,
        }
    }

    pub(crate) fn frame<'a>(&mut self, frame: &Frame<'a>) -> Result<Packet<'a>, Undecoded> {
        self.innermost(self.outermost(frame)?)
    }

    #[inline(always)]
    fn outermost<'a>(&self, frame: &Frame<'a>) -> Result<Packet<'a>, Undecoded> {
        let (layer, bytes) = link::first_layer(frame.link, frame.data)?;
        self.packet(layer, bytes, 0)
    }

    /// Goes on from a datagram that was put together from fragments. Fragments of fragments
    /// count as tunnels, which bounds their nesting.
    pub(crate) fn datagram<'a>(
        &mut self,
        packet: Packet<'a>,
        is_whole: bool,
    ) -> Result<Packet<'a>, Undecoded> {
        self.descend()?;
        let packet = ip::decode_data(packet, is_whole, self.fragments)?;
        self.innermost(packet)
    }

    /// Counts itself as deep as `other`, if that is deeper.
    pub(crate) fn follow(&mut self, other: Self) {
        self.tunnels = self.tunnels.max(other.tunnels);
    }

    fn descend(&mut self) -> Result<(), Undecoded> {
        self.tunnels += 1;
        (self.tunnels <= MAX_TUNNELS)
            .then_some(())
            .ok_or(Undecoded::TooDeep)
    }

    #[inline(always)]
    fn packet<'a>(
        &self,
        layer: Layer,
        bytes: &'a [u8],
        mut network: u32,
    ) -> Result<Packet<'a>, Undecoded> {
        let bytes = link::strip(layer, bytes, &mut network)?;
        ip::decode(bytes, network, self.fragments)
    }

    fn innermost<'a>(&mut self, mut packet: Packet<'a>) -> Result<Packet<'a>, Undecoded> {
        loop {
            let mut network = packet.network;
            let Some((layer, bytes)) = tunnel::enter(&packet, &mut network) else {
                return Ok(packet);
            };
            let Ok(inner) = self.packet(layer, bytes, network) else {
                return Ok(packet);
            };
            self.descend()?;
            packet = inner;
        }
    }
}

/// The bytes after the first `count`.
#[inline]
fn skip(bytes: &[u8], count: usize) -> Result<&[u8], Undecoded> {
    bytes.get(count..).ok_or(Undecoded::Truncated)
}

/// The `N` bytes that start `at` bytes in.
#[inline]
fn field<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N], Undecoded> {
    let field = skip(bytes, at)?.first_chunk();
    field.copied().ok_or(Undecoded::Truncated)
}

/// The 16-bit field, in network order, that starts `at` bytes in.
#[inline]
fn be16(bytes: &[u8], at: usize) -> Result<u16, Undecoded> {
    field(bytes, at).map(u16::from_be_bytes)
}

/// Folds a VLAN or overlay id into `network`. Id 0, which marks priority only, changes nothing.
fn enter_network(network: &mut u32, id: u32) {
    if id != 0 {
        *network = network.wrapping_mul(0x9e37_79b1).wrapping_add(id);
    }
}
