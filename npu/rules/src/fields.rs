//! The fields of a packet's headers that rules can test.

use crate::Field;

const ICMP: u8 = 1;
const TCP: u8 = 6;
const ICMPV6: u8 = 58;

/// The start of a packet's headers, kept so that a message can be tested by its latest packet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fields {
    /// The first bytes of the IP header. The first is 0 if there is none.
    ip: [u8; 10],
    /// The first bytes of a TCP or ICMP header.
    transport: Option<[u8; 16]>,
    protocol: u8,
    options: u32,
    fragment_offset: u32,
    payload_size: u32,
}

/// The bits of [`Field::IpOptions`] for this IP header.
fn option_bits(ip_header: &[u8]) -> u32 {
    let mut options = match ip_header {
        [0x40..=0x4f, ..] => ip_header.get(20..).unwrap_or_default(),
        _ => &[],
    };
    let mut bits = 0;
    while let Some(&kind) = options.first() {
        bits |= 1 << (kind & 31);
        let length = match kind {
            0 => options.len(),
            1 => 1,
            _ => options
                .get(1)
                .map_or(options.len(), |length| usize::from(*length).max(2)),
        };
        options = options.get(length..).unwrap_or_default();
    }
    bits
}

impl Fields {
    /// The fields of a packet of this IP `protocol`, from its IP header with any options, its TCP,
    /// UDP or ICMP header, and its payload.
    #[inline]
    pub fn new(ip_header: &[u8], protocol: u8, transport: &[u8], payload: &[u8]) -> Self {
        let ip = ip_header.first_chunk().copied().unwrap_or_default();
        let short = || {
            let mut padded = [0; 16];
            padded[..8].copy_from_slice(transport.get(..8)?);
            Some(padded)
        };
        Self {
            ip,
            transport: transport.first_chunk().copied().or_else(short),
            protocol,
            options: option_bits(ip_header),
            fragment_offset: 0,
            payload_size: payload.len() as u32,
        }
    }

    /// The same for a fragment whose data lies so many bytes into its datagram.
    #[inline]
    #[must_use]
    pub fn at_offset(self, fragment_offset: u32) -> Self {
        Self {
            fragment_offset,
            ..self
        }
    }

    /// The value of a field, if it is one of this packet's.
    pub fn get(&self, field: Field) -> Option<u32> {
        match field {
            Field::PayloadSize => Some(self.payload_size),
            Field::FragmentOffset => Some(self.fragment_offset),
            Field::IpOptions => Some(self.options),
            _ => in_header(
                field,
                &self.ip,
                self.protocol,
                self.transport.as_ref().map_or(&[], |it| it),
            ),
        }
    }

    /// What [`get`](Self::get) would give for the fields that [`new`](Self::new) makes, with nothing copied.
    pub fn read(
        field: Field,
        ip_header: &[u8],
        protocol: u8,
        transport: &[u8],
        payload: &[u8],
    ) -> Option<u32> {
        match field {
            Field::PayloadSize => Some(payload.len() as u32),
            Field::FragmentOffset => Some(0),
            Field::IpOptions => Some(option_bits(ip_header)),
            _ => in_header(field, ip_header, protocol, transport),
        }
    }
}

/// A field that lies at a fixed place in a header.
fn in_header(field: Field, ip: &[u8], protocol: u8, transport: &[u8]) -> Option<u32> {
    let version = ip.first().map_or(0, |it| it >> 4);
    let (is_ipv4, is_tcp, is_icmp) = (
        version == 4,
        protocol == TCP,
        matches!(protocol, ICMP | ICMPV6),
    );
    // Only requests and replies have an identifier and a sequence number.
    let is_query = matches!(
        (protocol, transport),
        (ICMP, [0 | 8 | 13..=18, ..]) | (ICMPV6, [128 | 129, ..])
    );
    let (header, place) = match field {
        Field::IpProtocol => return Some(protocol.into()),
        Field::FragmentBits if is_ipv4 => return Some((ip.get(6)? >> 5).into()),
        Field::Ttl if version == 6 => (ip, 7..8),
        Field::Ttl if is_ipv4 => (ip, 8..9),
        Field::IpId if is_ipv4 => (ip, 4..6),
        Field::TcpSequence if is_tcp => (transport, 4..8),
        Field::TcpAcknowledgement if is_tcp => (transport, 8..12),
        Field::TcpFlags if is_tcp => (transport, 13..14),
        Field::TcpWindow if is_tcp => (transport, 14..16),
        Field::IcmpType if is_icmp => (transport, 0..1),
        Field::IcmpCode if is_icmp => (transport, 1..2),
        Field::IcmpId if is_query => (transport, 4..6),
        Field::IcmpSequence if is_query => (transport, 6..8),
        _ => return None,
    };
    Some((header.get(place)?.iter()).fold(0, |all, it| all << 8 | u32::from(*it)))
}
