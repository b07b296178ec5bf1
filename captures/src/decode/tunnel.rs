//! Tunnels over IP and UDP: where the inner packet starts, if the headers are in order.

use etherparse::IpNumber;

use super::link::{Layer, MPLS, Next, next_protocol};
use super::{Packet, Undecoded, be16, enter_network, field, skip};

/// What `packet` seems to carry, if it is a tunnel's.
#[inline(always)]
pub(super) fn enter<'a>(packet: &Packet<'a>, network: &mut u32) -> Option<Next<'a>> {
    let bytes = packet.payload;
    match IpNumber(packet.protocol.0) {
        IpNumber::TCP => None,
        _ if packet.fragment.is_some() => None,
        IpNumber::UDP => {
            let (source, destination) = packet.ports()?;
            over_udp(destination, bytes, network)
                .or_else(|_| over_udp(source, bytes, network))
                .ok()
                .or_else(|| is_teredo_between_peers(bytes).then_some((Layer::Ip, bytes)))
        }
        IpNumber::IPV4 | IpNumber::IPV6 => Some((Layer::Ip, bytes)),
        IpNumber::GRE => gre(bytes, network).ok(),
        IpNumber::ETHER_IP => Some((Layer::Ethernet, bytes.get(2..)?)),
        IpNumber::MPLS_IN_IP => Some((Layer::Ether(MPLS), bytes)),
        _ => None,
    }
}

fn over_udp<'a>(port: u16, bytes: &'a [u8], network: &mut u32) -> Result<Next<'a>, Undecoded> {
    match port {
        2152 => gtp_user_plane(bytes),
        3544 => teredo(bytes),
        4754 => gre(bytes, network),
        // The second port is the one that Linux used before there was a standard.
        4789 | 8472 | 4790 => vxlan(bytes, network),
        6081 => geneve(bytes, network),
        6635 => Ok((Layer::Ether(MPLS), bytes)),
        _ => Err(Undecoded::NotIp),
    }
}

fn gre<'a>(bytes: &'a [u8], network: &mut u32) -> Result<Next<'a>, Undecoded> {
    const CHECKSUM: u16 = 0x8000;
    const ROUTING: u16 = 0x4000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    const ACKNOWLEDGEMENT: u16 = 0x0080;
    const VERSION: u16 = 0x0007;
    let flags = be16(bytes, 0)?;
    let size_of = |flag: u16| if flags & flag != 0 { 4 } else { 0 };
    let key_at = 4 + size_of(CHECKSUM | ROUTING);
    let mut length = key_at + size_of(KEY) + size_of(SEQUENCE);
    match flags & VERSION {
        // NVGRE varies the key's last byte from flow to flow.
        0 if flags & KEY != 0 => enter_overlay(network, bytes, key_at)?,
        0 => {}
        1 => length += size_of(ACKNOWLEDGEMENT), // PPTP
        _ => return Err(Undecoded::NotIp),
    }
    let mut rest = skip(bytes, length)?;
    let mut routes_follow = flags & ROUTING != 0;
    while routes_follow {
        let [_, _, _, route_length] = field(rest, 0)?;
        rest = skip(rest, 4 + usize::from(route_length))?;
        routes_follow = route_length != 0;
    }
    match be16(bytes, 2)? {
        0x88be if flags & SEQUENCE == 0 => Ok((Layer::Ethernet, rest)), // ERSPAN I
        0x88be => Ok((Layer::Ethernet, skip(rest, 8)?)),                // ERSPAN II
        0x22eb => erspan_3(rest),
        ether_type => Ok((Layer::Ether(ether_type), rest)),
    }
}

fn erspan_3(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    const IP_FRAME: u16 = 2;
    let flags = be16(bytes, 10)?;
    let has_subheader = flags & 1 != 0;
    let rest = skip(bytes, if has_subheader { 20 } else { 12 })?;
    match (flags >> 10) & 0x1f {
        IP_FRAME => Ok((Layer::Ip, rest)),
        _ => Ok((Layer::Ethernet, rest)),
    }
}

/// VXLAN, and its generic protocol extension.
fn vxlan<'a>(bytes: &'a [u8], network: &mut u32) -> Result<Next<'a>, Undecoded> {
    const NAMES_PROTOCOL: u8 = 0x04;
    let [flags, _, _, protocol] = field(bytes, 0)?;
    let layer = match flags & NAMES_PROTOCOL {
        0 => Layer::Ethernet,
        _ => next_protocol(protocol)?,
    };
    enter_overlay(network, bytes, 4)?;
    Ok((layer, skip(bytes, 8)?))
}

fn geneve<'a>(bytes: &'a [u8], network: &mut u32) -> Result<Next<'a>, Undecoded> {
    // The top two bits are the version, which is 0.
    let [option_words @ ..0x40] = field(bytes, 0)? else {
        return Err(Undecoded::NotIp);
    };
    enter_overlay(network, bytes, 4)?;
    let rest = skip(bytes, 8 + 4 * usize::from(option_words))?;
    Ok((Layer::Ether(be16(bytes, 2)?), rest))
}

/// Notes the 24-bit network identifier that starts `at` bytes in.
fn enter_overlay(network: &mut u32, bytes: &[u8], at: usize) -> Result<(), Undecoded> {
    enter_network(network, u32::from_be_bytes(field(bytes, at)?) >> 8);
    Ok(())
}

fn gtp_user_plane(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    const USER_DATA: u8 = 0xff;
    const HAS_EXTENSIONS: u8 = 0x04;
    const HAS_OPTIONS: u8 = 0x07;
    let [flags @ 0x30..=0x3f, USER_DATA] = field(bytes, 0)? else {
        return Err(Undecoded::NotIp);
    };
    let mut length = if flags & HAS_OPTIONS != 0 { 12 } else { 8 };
    // Each header's last byte names the next, or is 0.
    while flags & HAS_EXTENSIONS != 0 && field(bytes, length - 1)? != [0] {
        let [words @ 1..=u8::MAX] = field(bytes, length)? else {
            return Err(Undecoded::NotIp);
        };
        length += 4 * usize::from(words);
    }
    Ok((Layer::Ip, skip(bytes, length)?))
}

/// Teredo to or from a server: IPv6, after optional authentication and origin headers.
fn teredo(mut bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    if let [0, 1, id_length, value_length, ..] = *bytes {
        let length = 13 + usize::from(id_length) + usize::from(value_length);
        bytes = skip(bytes, length)?;
    }
    if let [0, 0, ..] = *bytes {
        bytes = skip(bytes, 8)?;
    }
    match field(bytes, 0)? {
        [0x60..=0x6f] => Ok((Layer::Ip, bytes)),
        _ => Err(Undecoded::NotIp),
    }
}

/// Clients and relays use any ports, so their packets are known by a Teredo address, in an IPv6
/// header whose length is no less than the datagram's.
fn is_teredo_between_peers(bytes: &[u8]) -> bool {
    const PREFIX: [u8; 4] = [0x20, 0x01, 0, 0];
    matches!(bytes.first(), Some(0x60..=0x6f))
        && (field(bytes, 8) == Ok(PREFIX) || field(bytes, 24) == Ok(PREFIX))
        && be16(bytes, 4).is_ok_and(|length| usize::from(length) + 40 >= bytes.len())
}
