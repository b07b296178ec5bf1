//! The headers below IP: link types, tags, labels and PPP, in any order.

use super::{Undecoded, be16, enter_network, field, skip, wireless};
use crate::LinkType;

/// The kind of header that comes next.
#[derive(Clone, Copy)]
pub(super) enum Layer {
    Ethernet,
    /// What follows this EtherType.
    Ether(u16),
    Llc,
    Ppp,
    /// IPv4 or IPv6, as its version field says.
    Ip,
}

/// The next header's kind, and the bytes from there on.
pub(super) type Next<'a> = (Layer, &'a [u8]);

pub(super) const MPLS: u16 = 0x8847;
pub(super) const NSH: u16 = 0x894f;
const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const PPPOE: u16 = 0x8864;

/// Passes the header that the link type names.
#[inline]
pub(super) fn first_layer(link: LinkType, bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    match link {
        LinkType::ETHERNET => Ok((Layer::Ethernet, bytes)),
        _ => other_link(link, bytes),
    }
}

fn other_link(link: LinkType, bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    match link.0 {
        0 | 108 => loopback(bytes),
        12 | 14 | 101 | 228 | 229 => Ok((Layer::Ip, bytes)),
        // PPP and Cisco HDLC share link types, and differ in their address byte.
        9 | 50 | 104 | 112 => match field(bytes, 0)? {
            [0x0f | 0x8f] => Ok((Layer::Ether(be16(bytes, 2)?), skip(bytes, 4)?)),
            _ => Ok((Layer::Ppp, bytes)),
        },
        204 => Ok((Layer::Ppp, skip(bytes, 1)?)), // PPP after a direction byte
        51 => Ok((Layer::Ether(PPPOE), bytes)),
        10 => Ok((Layer::Llc, skip(bytes, 13)?)), // FDDI
        113 => Ok((cooked(be16(bytes, 14)?), skip(bytes, 16)?)),
        276 => Ok((cooked(be16(bytes, 0)?), skip(bytes, 20)?)),
        117 => pflog(bytes),
        239 => nflog(bytes),
        274 => Ok((Layer::Ethernet, skip(bytes, 8)?)), // with its preamble
        105 => wireless::frame(bytes, false),
        119 | 163 => wireless::prism_or_avs(bytes),
        127 => wireless::radiotap(bytes),
        192 => per_packet_information(bytes),
        _ => Err(Undecoded::UnknownLink(link)),
    }
}

/// Passes every header before IP. Each step but the last consumes bytes, so the walk ends.
#[inline]
pub(super) fn strip<'a>(
    mut layer: Layer,
    mut bytes: &'a [u8],
    network: &mut u32,
) -> Result<&'a [u8], Undecoded> {
    loop {
        (layer, bytes) = match layer {
            Layer::Ip | Layer::Ether(IPV4 | IPV6) => return Ok(bytes),
            Layer::Ethernet => ether_type_at(bytes, 12)?,
            Layer::Ether(ether_type) => shim(ether_type, bytes, network)?,
            Layer::Llc => llc(bytes)?,
            Layer::Ppp => ppp(bytes)?,
        };
    }
}

#[inline]
fn ether_type_at(bytes: &[u8], at: usize) -> Result<Next<'_>, Undecoded> {
    Ok((Layer::Ether(be16(bytes, at)?), skip(bytes, at + 2)?))
}

/// Passes what an EtherType other than IP's announces.
fn shim<'a>(ether_type: u16, bytes: &'a [u8], network: &mut u32) -> Result<Next<'a>, Undecoded> {
    match ether_type {
        0x8100 | 0x88a8 | 0x9100 | 0x9200 | 0x9300 => {
            enter_network(network, (be16(bytes, 0)? & 0x0fff).into());
            ether_type_at(bytes, 2)
        }
        0x8926 => ether_type_at(bytes, 4),                // VN-Tag
        0x893f => ether_type_at(bytes, 6),                // 802.1BR E-Tag
        0x88e7 => Ok((Layer::Ethernet, skip(bytes, 4)?)), // 802.1ah backbone bridging
        0x6558 => Ok((Layer::Ethernet, bytes)),           // bridged through a tunnel
        0x880b => Ok((Layer::Ppp, bytes)),
        PPPOE => Ok((Layer::Ppp, skip(bytes, 6)?)),
        MPLS | 0x8848 => mpls(bytes),
        NSH => service_header(bytes),
        // In 802.3 the field is a length, but for jumbo frames, which have a type of their own.
        ..=1500 | 0x8870 => Ok((Layer::Llc, bytes)),
        _ => Err(Undecoded::NotIp),
    }
}

fn llc(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    match *bytes {
        [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..] => ether_type_at(bytes, 6),
        // RFC 2684's bridged Ethernet, after two bytes of padding.
        [0xaa, 0xaa, 3, 0, 0x80, 0xc2, 0, 1 | 7, ..] => Ok((Layer::Ethernet, skip(bytes, 10)?)),
        [6, 6, 3, ref rest @ ..] => Ok((Layer::Ip, rest)),
        _ => Err(Undecoded::NotIp),
    }
}

fn ppp(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    // The address and control bytes, and a protocol's leading zero, may each be compressed away.
    let bytes = bytes.strip_prefix(&[0xff, 0x03]).unwrap_or(bytes);
    match *bytes.strip_prefix(&[0]).unwrap_or(bytes) {
        [0x21 | 0x57, ref rest @ ..] => Ok((Layer::Ip, rest)),
        [0x02, 0x81 | 0x83, ref rest @ ..] => Ok((Layer::Ether(MPLS), rest)),
        [0x31, _flags, 1, ref rest @ ..] => Ok((Layer::Ethernet, rest)),
        [] => Err(Undecoded::Truncated),
        _ => Err(Undecoded::NotIp),
    }
}

/// MPLS does not say what it carries: IP, or Ethernet with or without a control word.
fn mpls(mut bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    loop {
        let [_, _, bottom_of_stack, _] = field(bytes, 0)?;
        bytes = skip(bytes, 4)?;
        if bottom_of_stack & 1 == 1 {
            break;
        }
    }
    let ethernet_at = |at: usize| match (be16(bytes, at + 12), field(bytes, at + 14)) {
        (Ok(IPV4), Ok([0x45..=0x4f])) | (Ok(IPV6), Ok([0x60..=0x6f])) => true,
        (ether_type, _) => matches!(ether_type, Ok(0x8100 | 0x88a8 | MPLS | PPPOE)),
    };
    let fills_frame = |length_at, header| {
        be16(bytes, length_at).is_ok_and(|length| usize::from(length) + header == bytes.len())
    };
    let [first] = field(bytes, 0)?;
    Ok(match first >> 4 {
        4 if fills_frame(2, 0) || !ethernet_at(0) => (Layer::Ip, bytes),
        6 if fills_frame(4, 40) || !ethernet_at(0) => (Layer::Ip, bytes),
        0 if ethernet_at(4) => (Layer::Ethernet, skip(bytes, 4)?),
        _ => (Layer::Ethernet, bytes),
    })
}

/// The network service header of RFC 8300.
fn service_header(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    let [_, words, _, next] = field(bytes, 0)?;
    let length = 4 * usize::from(words & 0x3f).max(2);
    Ok((next_protocol(next)?, skip(bytes, length)?))
}

/// The "next protocol" field that NSH and VXLAN-GPE share.
pub(super) fn next_protocol(number: u8) -> Result<Layer, Undecoded> {
    match number {
        1 | 2 => Ok(Layer::Ip),
        3 => Ok(Layer::Ethernet),
        4 => Ok(Layer::Ether(NSH)),
        5 => Ok(Layer::Ether(MPLS)),
        _ => Err(Undecoded::NotIp),
    }
}

/// The protocol field of a Linux cooked header.
fn cooked(protocol: u16) -> Layer {
    match protocol {
        3 => Layer::Ethernet,
        _ => Layer::Ether(protocol),
    }
}

/// An address family in the capturing host's byte order. Each system numbers IPv6 its own way.
fn loopback(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    match field(bytes, 0)? {
        [2 | 10 | 23 | 24 | 28 | 30, 0, 0, 0] | [0, 0, 0, 2 | 10 | 23 | 24 | 28 | 30] => {
            Ok((Layer::Ip, skip(bytes, 4)?))
        }
        _ => Err(Undecoded::NotIp),
    }
}

fn pflog(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    let [length] = field(bytes, 0)?;
    let length = usize::from(length).next_multiple_of(4);
    Ok((Layer::Ip, skip(bytes, length)?))
}

/// A list of attributes in the capturing host's byte order, one of which is the packet.
fn nflog(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    const PAYLOAD: u16 = 9;
    let mut attributes = skip(bytes, 4)?;
    while let Ok([a, b, c, d]) = field(attributes, 0) {
        // Types are small numbers under two flag bits, which gives the order away.
        let (length, kind) = match (c & 0x3f, d & 0x3f) {
            (0, 1..) => (u16::from_be_bytes([a, b]), u16::from(d)),
            _ => (u16::from_le_bytes([a, b]), u16::from(c)),
        };
        let length = usize::from(length).max(4);
        if kind == PAYLOAD {
            return Ok((Layer::Ip, &attributes[4..length.min(attributes.len())]));
        }
        attributes = skip(attributes, length.next_multiple_of(4))?;
    }
    Err(Undecoded::NotIp)
}

/// A header of any length, which names the link type after it.
fn per_packet_information(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    let length = u16::from_le_bytes(field(bytes, 2)?);
    match LinkType(u16::from_le_bytes(field(bytes, 4)?)) {
        link @ LinkType(192) => Err(Undecoded::UnknownLink(link)),
        link => first_layer(link, skip(bytes, length.into())?),
    }
}
