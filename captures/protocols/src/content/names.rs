//! The names in a DNS message, each with the places of its labels.

use super::{Kind, Part, Sink};
use crate::{Protocol, dns};

/// The ports of DNS, multicast DNS and LLMNR. DNS on any other is told from its bytes.
pub const DNS_PORTS: [u16; 3] = [53, 5353, 5355];

/// Whether a UDP datagram between these ports is DNS.
pub fn is_dns(datagram: &[u8], ports: (u16, u16)) -> bool {
    DNS_PORTS
        .iter()
        .any(|port| [ports.0, ports.1].contains(port))
        || matches!(
            Protocol::of_datagram(datagram, ports),
            Some((Protocol::Dns, _))
        )
}

/// Gives `sink` the names in a DNS message that lies at the offset `start`.
pub fn dns_names(message: &[u8], start: u64, sink: Sink<'_>) {
    let (mut last, mut bytes) = (Vec::new(), Vec::new());
    for labels in dns::names(message) {
        if labels == last {
            continue;
        }
        // A name lies in several stretches if it points to another for its end.
        let (mut stretches, mut offset) =
            (labels.chunk_by(|a, b| a.end + 1 == b.start).peekable(), 0);
        while let Some(stretch) = stretches.next() {
            // Each dot takes the place of the length before its label.
            bytes.clear();
            stretch
                .iter()
                .for_each(|label| bytes.extend([b'.'].iter().chain(&message[label.clone()])));
            let (bytes, end) = (
                &bytes[usize::from(offset == 0)..],
                start + stretch[stretch.len() - 1].end as u64,
            );
            sink(Ok(Part {
                kind: Kind::DnsName,
                bytes,
                offset,
                source: end - bytes.len() as u64..end,
                is_in_place: true,
                message_start: start,
                is_last: stretches.peek().is_none(),
            }));
            offset += bytes.len() as u64;
        }
        last = labels;
    }
}
