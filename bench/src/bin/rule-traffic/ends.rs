//! Addresses and ports that fit a rule's header, found by trying.

use std::net::Ipv4Addr;

use fastrand::Rng;
use fwm::fwm_rules::{Mismatch, Packet, Rule, Service, Traits, address_number};
use fwm_patterns::ids::RuleInfo;

const SERVICES: [Service; 7] = [
    Service::Http,
    Service::Dns,
    Service::Tls,
    Service::Smtp,
    Service::Ftp,
    Service::Ssh,
    Service::Smb,
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transport {
    Tcp,
    Udp,
    Icmp,
}

/// A flow that a rule's header admits.
pub struct Ends {
    pub transport: Transport,
    pub service: Option<Service>,
    /// The client's and the server's.
    pub addresses: [Ipv4Addr; 2],
    pub ports: [u16; 2],
    /// The side whose packets the rule is for: 0 for the client.
    pub sender: usize,
}

/// An address at home, one outside, or one that the header spells out. Each flow gets its own, so
/// that thresholds do not join them.
fn any_address(header: &str, rng: &mut Rng) -> Ipv4Addr {
    let words = header.split(|it: char| !it.is_ascii_digit() && it != '.');
    let named: Vec<Ipv4Addr> = words.filter_map(|word| word.parse().ok()).collect();
    match (rng.u8(..3), rng.choice(named)) {
        (0, Some(named)) => named,
        (1, _) => Ipv4Addr::from_bits(10 << 24 | rng.u32(1..1 << 24)),
        _ => Ipv4Addr::from_bits(0xC612_0000 | rng.u32(1..1 << 17)), // 198.18.0.0/15 is for benchmarks.
    }
}

pub fn choose(rule: &Rule<'_, '_>, info: &RuleInfo, rng: &mut Rng) -> Option<Ends> {
    let (header, needs) = (info.header_text(), rule.needs());
    let mut addresses = [(); 2].map(|()| any_address(&header, rng));
    let mut packet = Packet::new(addresses[0].into(), addresses[1].into(), needs);
    let fits = |service: &Option<Service>| {
        packet.service = *service;
        rule.check_header(&packet) != Err(Mismatch::Service)
    };
    let choices = [info.stage.and_then(|stage| stage.service())]
        .into_iter()
        .chain(SERVICES.map(Some));
    let service = choices.into_iter().find(fits)?;
    let sender = usize::from(needs.contains(Traits::TO_CLIENT));
    let mut ports = [
        rng.u16(32_768..60_000),
        if service == Some(Service::Dns) {
            53
        } else {
            8000
        },
    ];
    ports.rotate_left(sender);
    for _ in 0..200_000 {
        (packet.addresses, packet.ports) =
            (addresses.map(|it| address_number(it.into())), Some(ports));
        match rule.check_header(&packet) {
            Err(Mismatch::Source) => addresses[0] = any_address(&header, rng),
            Err(Mismatch::Destination) => addresses[1] = any_address(&header, rng),
            Err(Mismatch::SourcePort) => ports[0] = ports[0].wrapping_add(1),
            Err(Mismatch::DestinationPort) => ports[1] = ports[1].wrapping_add(1),
            Err(_) => return None,
            Ok(()) => {
                addresses.rotate_left(sender);
                ports.rotate_left(sender);
                let transport = match () {
                    () if needs.contains(Traits::ICMP) => Transport::Icmp,
                    () if needs.contains(Traits::UDP)
                        || (service == Some(Service::Dns) && rng.u8(..4) > 0) =>
                    {
                        Transport::Udp
                    }
                    () => Transport::Tcp,
                };
                return Some(Ends {
                    transport,
                    service,
                    addresses,
                    ports,
                    sender,
                });
            }
        }
    }
    None
}
