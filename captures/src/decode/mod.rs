//! Frames to payloads: through link headers, IP and tunnels to the innermost packet.

mod exported;
mod headers;
mod ip;
mod link;
mod network;
mod pseudo_header;
mod serial;
mod shim;
mod strict;
mod tunnel;
mod walk;
mod wireless;

use std::fmt;
use std::net::IpAddr;

pub use self::headers::Headers;
pub(crate) use self::walk::{Decoder, Fragments};
use crate::{Flow, LinkType, Protocol};

/// The most tunnels that one packet may be wrapped in.
pub const MAX_TUNNELS: usize = 32;

/// The innermost IP packet of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    /// The data of its TCP or UDP segment, its ICMP message after the first 8 bytes, or else all
    /// its data. Link padding is left out. A snapped packet has what was captured.
    pub payload: &'a [u8],
    /// The source address, then the destination. An exported PDU has none here.
    pub(crate) addresses: &'a [u8],
    pub(crate) protocol: Protocol,
    /// The TCP, UDP or ICMP header, if the payload follows one. Of an exported PDU, the tags.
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
    #[inline]
    pub fn flow(&self) -> Flow {
        if self.addresses.is_empty() {
            return exported::flow(self.header);
        }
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

    /// A number for the VLANs and overlay networks that it lies in, which may reuse addresses.
    pub fn network(&self) -> u32 {
        self.network
    }

    /// Whether it is a fragment, of which the payload is a bare part of its datagram.
    pub fn is_fragment(&self) -> bool {
        self.fragment.is_some()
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
    /// It is an 802.11 frame that holds several packets. [`Frame::packets`](crate::Frame::packets)
    /// gives them.
    Aggregate,
    /// Its link type is not one that is decoded.
    UnknownLink(LinkType),
    /// It is wrapped in more than [`MAX_TUNNELS`] tunnels.
    TooDeep,
    /// It is a MACsec frame whose data is encrypted.
    EncryptedByMacsec,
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
            Self::EncryptedByMacsec => f.write_str("encrypted by MACsec"),
        }
    }
}

/// Where the outermost IP packet of a frame ends, by the length in its header.
pub(crate) fn declared_end(link: LinkType, frame: &[u8]) -> Option<usize> {
    let (layer, bytes) = link::first_layer(link, frame).ok()?;
    match link::strip(layer, bytes, &mut 0).ok()? {
        (link::Content::Ip, bytes) => Some(offset_in(frame, bytes) + ip::declared_length(bytes)?),
        _ => None,
    }
}

/// Where `part` starts in `whole`, of which it is a slice.
fn offset_in(whole: &[u8], part: &[u8]) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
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

/// The 32-bit field, in network order, that starts `at` bytes in.
#[inline]
fn be32(bytes: &[u8], at: usize) -> Result<u32, Undecoded> {
    field(bytes, at).map(u32::from_be_bytes)
}
