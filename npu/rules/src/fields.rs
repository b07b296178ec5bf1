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

/// The bits of [`Field::IpOptions`] for these options.
fn option_bits(mut options: &[u8]) -> u32 {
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
            options: if ip[0] >> 4 == 4 {
                option_bits(ip_header.get(20..).unwrap_or_default())
            } else {
                0
            },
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
        let number = |bytes: &[u8]| bytes.iter().fold(0, |all, it| all << 8 | u32::from(*it));
        let (version, protocol) = (self.ip[0] >> 4, self.protocol);
        let ipv4 = (version == 4).then_some(&self.ip);
        let tcp = self.transport.as_ref().filter(|_| protocol == TCP);
        let icmp = (self.transport.as_ref()).filter(|_| matches!(protocol, ICMP | ICMPV6));
        // Only requests and replies have an identifier and a sequence number.
        let query = icmp.filter(|it| {
            matches!(
                (protocol, it[0]),
                (ICMP, 0 | 8 | 13..=18) | (ICMPV6, 128 | 129)
            )
        });
        Some(match field {
            Field::PayloadSize => self.payload_size,
            Field::IpProtocol => self.protocol.into(),
            Field::Ttl if version == 6 => self.ip[7].into(),
            Field::Ttl => ipv4?[8].into(),
            Field::IpId => number(&ipv4?[4..6]),
            Field::FragmentBits => (ipv4?[6] >> 5).into(),
            Field::FragmentOffset => self.fragment_offset,
            Field::IpOptions => self.options,
            Field::TcpSequence => number(&tcp?[4..8]),
            Field::TcpAcknowledgement => number(&tcp?[8..12]),
            Field::TcpFlags => tcp?[13].into(),
            Field::TcpWindow => number(&tcp?[14..16]),
            Field::IcmpType => icmp?[0].into(),
            Field::IcmpCode => icmp?[1].into(),
            Field::IcmpId => number(&query?[4..6]),
            Field::IcmpSequence => number(&query?[6..8]),
            _ => return None,
        })
    }
}
