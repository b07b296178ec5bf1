//! Ethernet, VLAN tags, IPv4, IPv6, TCP, UDP and ICMP. A frame is read as `fwm-captures` reads it,
//! or else referred.

use crate::Reason;

pub(crate) const ICMP: u8 = 1;
pub(crate) const TCP: u8 = 6;
pub(crate) const UDP: u8 = 17;
pub(crate) const ICMPV6: u8 = 58;

pub(crate) const FIN: u8 = 1;
pub(crate) const SYN: u8 = 1 << 1;
pub(crate) const RST: u8 = 1 << 2;
pub(crate) const ACK: u8 = 1 << 4;

const ETHERNET: u32 = 1;
const RAW_IP: u32 = 101;

/// A frame as it arrived.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Its bytes, from the link's header on.
    pub bytes: &'a [u8],
    /// Its link type, as pcap numbers them. Any but Ethernet and raw IP is referred.
    pub link: u32,
    /// The second in which it came, by any clock, or [`Frame::NO_TIME`]. It tells which flows are idle.
    pub seconds: u32,
}

impl<'a> Frame<'a> {
    /// Stands for a time that is not known.
    pub const NO_TIME: u32 = u32::MAX;

    /// An Ethernet frame.
    #[inline]
    pub fn new(bytes: &'a [u8], seconds: u32) -> Self {
        Self {
            bytes,
            link: ETHERNET,
            seconds,
        }
    }
}

/// The packet in a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Packet<'a> {
    /// Its IPv4 header with the options, or the 40 bytes of its IPv6 header.
    pub ip: &'a [u8],
    /// Its TCP, UDP or ICMP header.
    pub transport: &'a [u8],
    pub payload: &'a [u8],
    /// The source and the destination, most significant word first. IPv4 is mapped into IPv6.
    pub addresses: [[u32; 4]; 2],
    /// They are 0 in a protocol that has none.
    pub ports: [u16; 2],
    /// The ids of its VLANs, 12 bits each.
    pub network: u32,
    pub sequence: u32,
    pub acknowledgement: u32,
    pub tcp_flags: u8,
    pub protocol: u8,
    pub is_ipv6: bool,
    /// Not all of it can be read: it is a fragment, or a header after its addresses is malformed.
    pub is_partial: bool,
}

/// Why a frame has no packet to inspect.
pub(crate) enum Unparsed {
    NotIp,
    Referred(Reason),
}

const MALFORMED: Unparsed = Unparsed::Referred(Reason::Malformed);
const TUNNEL: Unparsed = Unparsed::Referred(Reason::Tunnel);
const FRAGMENT: Unparsed = Unparsed::Referred(Reason::Fragment);

#[inline(always)]
fn be16<const N: usize>(header: &[u8; N], at: usize) -> u16 {
    u16::from(header[at]) << 8 | u16::from(header[at + 1])
}

#[inline(always)]
fn be32<const N: usize>(header: &[u8; N], at: usize) -> u32 {
    u32::from(be16(header, at)) << 16 | u32::from(be16(header, at + 2))
}

/// The data that a header declares, or what was captured of it. A length of 0 is left by
/// segmentation offload, and stands for all.
#[inline(always)]
fn declared(bytes: &[u8], length: usize) -> &[u8] {
    bytes.get(..length).filter(|_| length > 0).unwrap_or(bytes)
}

impl<'a> Packet<'a> {
    #[inline(always)]
    pub fn parse(&mut self, frame: &Frame<'a>) -> Result<(), Unparsed> {
        let bytes = match frame.link {
            ETHERNET => self.ethernet(frame.bytes)?,
            RAW_IP => frame.bytes,
            _ => return Err(TUNNEL),
        };
        let data = match bytes.first().map(|it| it >> 4) {
            Some(4) => self.ipv4(bytes)?,
            Some(6) => self.ipv6(bytes)?,
            _ => return Err(MALFORMED),
        };
        match self.transport(data) {
            Err(_) if self.is_partial => Err(FRAGMENT),
            outcome => outcome,
        }
    }

    #[inline(always)]
    fn ethernet(&mut self, frame: &'a [u8]) -> Result<&'a [u8], Unparsed> {
        let mut bytes = frame.get(12..).unwrap_or_default();
        for _ in 0..3 {
            let (ether_type, rest) = bytes.split_first_chunk::<2>().ok_or(MALFORMED)?;
            match be16(ether_type, 0) {
                0x0800 | 0x86dd => return Ok(rest),
                0x8100 | 0x88a8 | 0x9100 => {
                    let tag;
                    (tag, bytes) = rest.split_first_chunk::<2>().ok_or(MALFORMED)?;
                    // VLAN 0 marks a priority only.
                    if let vlan @ 1.. = be16(tag, 0) & 0x0fff {
                        self.network = self.network << 12 | u32::from(vlan);
                    }
                }
                // ARP, reverse ARP, link aggregation, 802.1X and LLDP.
                0x0806 | 0x8035 | 0x8809 | 0x888e | 0x88cc => return Err(Unparsed::NotIp),
                _ => break,
            }
        }
        Err(TUNNEL)
    }

    #[inline(always)]
    fn ipv4(&mut self, bytes: &'a [u8]) -> Result<&'a [u8], Unparsed> {
        const MORE_FRAGMENTS: u16 = 1 << 13;
        let header = bytes.first_chunk::<20>().ok_or(MALFORMED)?;
        let header_length = 4 * usize::from(header[0] & 15);
        let parts = declared(bytes, be16(header, 2).into()).split_at_checked(header_length);
        let data;
        (self.ip, data) = parts.filter(|_| header_length >= 20).ok_or(MALFORMED)?;
        self.addresses = [
            [0, 0, 0xffff, be32(header, 12)],
            [0, 0, 0xffff, be32(header, 16)],
        ];
        self.protocol = header[9];
        self.is_partial = be16(header, 6) & MORE_FRAGMENTS != 0;
        match be16(header, 6) % MORE_FRAGMENTS {
            0 => Ok(data),
            _ => Err(FRAGMENT),
        }
    }

    #[inline(always)]
    fn ipv6(&mut self, bytes: &'a [u8]) -> Result<&'a [u8], Unparsed> {
        const NO_NEXT_HEADER: u8 = 59;
        const FRAGMENT_HEADER: u8 = 44;
        let (header, data) = bytes.split_first_chunk::<40>().ok_or(MALFORMED)?;
        let words = header[8..].as_chunks::<4>().0;
        for (word, bytes) in self.addresses.as_flattened_mut().iter_mut().zip(words) {
            *word = be32(bytes, 0);
        }
        (self.ip, self.is_ipv6, self.protocol) = (header, true, header[6]);
        let mut data = match be16(header, 4) {
            0 if self.protocol == NO_NEXT_HEADER => &[],
            length => declared(data, length.into()),
        };
        // Hop-by-hop options, routing, a fragment, and destination options.
        while let 0 | 43 | FRAGMENT_HEADER | 60 = self.protocol {
            let extension = data.first_chunk::<8>().ok_or(MALFORMED)?;
            let length = match self.protocol {
                FRAGMENT_HEADER if be16(extension, 2) >> 3 != 0 => {
                    self.protocol = extension[0];
                    return Err(FRAGMENT);
                }
                FRAGMENT_HEADER => 8,
                _ => 8 + 8 * usize::from(extension[1]),
            };
            self.is_partial |= self.protocol == FRAGMENT_HEADER;
            (self.protocol, data) = (extension[0], data.get(length..).ok_or(MALFORMED)?);
        }
        Ok(data)
    }

    #[inline(always)]
    fn transport(&mut self, mut data: &'a [u8]) -> Result<(), Unparsed> {
        let length = match self.protocol {
            TCP => {
                let header = data.first_chunk::<20>().ok_or(MALFORMED)?;
                self.ports = [be16(header, 0), be16(header, 2)];
                (self.sequence, self.acknowledgement) = (be32(header, 4), be32(header, 8));
                self.tcp_flags = header[13];
                match 4 * usize::from(header[12] >> 4) {
                    ..20 => return Err(MALFORMED),
                    length => length,
                }
            }
            UDP => {
                let header = data.first_chunk::<8>().ok_or(MALFORMED)?;
                self.ports = [be16(header, 0), be16(header, 2)];
                if let length @ 8.. = be16(header, 4) {
                    data = declared(data, length.into());
                }
                if self.ports.into_iter().any(is_tunnel_port) || may_be_teredo(&data[8..]) {
                    return Err(TUNNEL);
                }
                8
            }
            ICMP | ICMPV6 => 8,
            // IP in IP, IPv6 in IP, GRE, AH, EtherIP, L2TP, MPLS in IP and Shim6.
            4 | 41 | 47 | 51 | 97 | 115 | 137 | 140 => return Err(TUNNEL),
            _ => 0,
        };
        (self.transport, self.payload) = data.split_at_checked(length).ok_or(MALFORMED)?;
        Ok(())
    }

    #[inline(always)]
    pub fn is_tcp(&self) -> bool {
        self.protocol == TCP
    }

    #[inline(always)]
    pub fn has_ports(&self) -> bool {
        matches!(self.protocol, TCP | UDP)
    }

    /// Whether it has any of these TCP flags.
    #[inline(always)]
    pub fn has(&self, flags: u8) -> bool {
        self.tcp_flags & flags != 0
    }

    #[inline(always)]
    pub fn has_same_addresses(&self) -> bool {
        let [source, destination] = &self.addresses;
        source.iter().zip(destination).rev().all(|(a, b)| a == b)
    }
}

/// L2TP, GTP, Teredo, GRE, VXLAN, CAPWAP, Geneve, MPLS and TZSP.
#[inline(always)]
fn is_tunnel_port(port: u16) -> bool {
    matches!(
        port,
        1701 | 2152 | 3544 | 4754 | 4789 | 4790 | 5247 | 6081 | 6635 | 8472 | 37008
    )
}

/// Teredo's clients use any ports. Their packets are IPv6, with an address that begins 2001:0.
#[inline(always)]
fn may_be_teredo(payload: &[u8]) -> bool {
    payload.first_chunk::<28>().is_some_and(|header| {
        header[0] >> 4 == 6 && (be32(header, 8) == 0x2001_0000 || be32(header, 24) == 0x2001_0000)
    })
}
