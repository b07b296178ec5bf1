//! A rule's header: its action, protocol, addresses, ports and direction.

use fwm_rules::{Action, Service, Traits};

use super::{Parser, keywords};
use crate::ids::sets::Kind;
use crate::ids::value::{Stop, Value, lacks};
use crate::snort::is_action;

/// The service of this name, in a header or in Snort 3's `service`.
pub(super) fn service(name: &str) -> Option<Service> {
    Some(match name {
        "http" | "http1" => Service::Http,
        "dns" => Service::Dns,
        "tls" | "ssl" => Service::Tls,
        "smtp" => Service::Smtp,
        "ftp" => Service::Ftp,
        "ssh" => Service::Ssh,
        "smb" | "netbios-ssn" => Service::Smb,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn header(&mut self, header: Value<'_>) -> Result<(), Stop> {
        let words = header.split(|byte| byte.is_ascii_whitespace());
        let words: Vec<Value<'_>> = words.filter(|word| !word.is_empty()).collect();
        let (action, protocol) = match words[..] {
            [
                action,
                protocol,
                source,
                source_ports,
                arrow,
                destination,
                destination_ports,
            ] => {
                if arrow.is("=>") {
                    return lacks("=>");
                }
                self.rule.draft.is_two_way = arrow.one_of(&[("->", false), ("<>", true)])?;
                self.end(0, source, source_ports)?;
                self.end(1, destination, destination_ports)?;
                (action, protocol)
            }
            // Snort 3 allows a protocol alone, and its decoders' rules have not even that.
            [action, protocol] => (action, protocol),
            [action] if is_action(action.text) => return lacks("a rule with no protocol"),
            _ => return header.expected("ACTION PROTOCOL ADDRESSES PORTS -> ADDRESSES PORTS"),
        };
        self.protocol(protocol)?;
        self.rule.draft.action = match &action.lower()[..] {
            "alert" | "drop" | "block" | "react" | "rewrite" | "reject" | "rejectsrc"
            | "rejectdst" | "rejectboth" => Action::Alert,
            "sdrop" => Action::Quiet,
            "pass" => Action::Pass,
            other if is_action(action.text) || other.contains(':') => return lacks(other),
            _ => return action.expected("an action such as `alert`"),
        };
        Ok(())
    }

    fn end(&mut self, end: usize, addresses: Value<'_>, ports: Value<'_>) -> Result<(), Stop> {
        let addresses = self.shared.variables.field(addresses, Kind::Addresses)?;
        self.negates_address |= addresses.as_ref().is_some_and(|it| it.has_negation);
        self.rule.draft.addresses[end] = addresses.map(|it| it.set);
        self.rule.draft.ports[end] = self
            .shared
            .variables
            .field(ports, Kind::Ports)?
            .map(|it| it.set);
        Ok(())
    }

    fn protocol(&mut self, protocol: Value<'_>) -> Result<(), Stop> {
        let (name, draft) = (protocol.lower(), &mut self.rule.draft);
        draft.service = service(&name);
        draft.needs |= match &name[..] {
            "ip" | "dns" => Traits::empty(),
            "tcp" => Traits::TCP,
            "tcp-pkt" => Traits::TCP | Traits::PACKET,
            "tcp-stream" => Traits::TCP | Traits::PAYLOAD,
            "udp" => Traits::UDP,
            "icmp" => Traits::ICMP,
            _ if draft.service.is_some() => Traits::TCP,
            _ if keywords::is_protocol(&name) => return lacks(format!("protocol {name}")),
            _ => return protocol.expected("a protocol such as `tcp` or `http`"),
        };
        Ok(())
    }
}
