//! The addresses and ports in a rule's header: lists, ranges, negation and variables.

use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, Ipv4Addr};
use std::ops::RangeInclusive;
use std::sync::Arc;

use fwm_rules::address_number;
use fwm_rules::build::Set;

use super::value::{Stop, Value};
use crate::diagnostic::quoted;

/// The most lists and variables that may lie inside one another.
const MOST_NESTING: usize = 32;

const HOME_NET: &[u8] = b"HOME_NET";

/// The value of a variable that nobody has set: Suricata's stock value, also for Snort's own names.
fn default_value(name: &[u8]) -> Option<&'static str> {
    Some(match str::from_utf8(name).ok()? {
        "HOME_NET" => "[192.168.0.0/16,10.0.0.0/8,172.16.0.0/12]",
        "EXTERNAL_NET" => "!$HOME_NET",
        "AIM_SERVERS" => "$EXTERNAL_NET",
        "DC_SERVERS" | "DNP3_CLIENT" | "DNP3_SERVER" | "DNS_SERVERS" | "ENIP_CLIENT"
        | "ENIP_SERVER" | "FTP_SERVERS" | "HTTP_SERVERS" | "MODBUS_CLIENT" | "MODBUS_SERVER"
        | "SIP_SERVERS" | "SMTP_SERVERS" | "SNMP_SERVERS" | "SQL_SERVERS" | "SSH_SERVERS"
        | "TELNET_SERVERS" => "$HOME_NET",
        "DNP3_PORTS" => "20000",
        "FILE_DATA_PORTS" => "[$HTTP_PORTS,110,143]",
        "FTP_PORTS" => "21",
        "GENEVE_PORTS" => "6081",
        "HTTP_PORTS" => "80",
        "MODBUS_PORTS" => "502",
        "ORACLE_PORTS" => "1521",
        "SHELLCODE_PORTS" => "!80",
        "SIP_PORTS" => "[5060,5061,5600]",
        "SSH_PORTS" => "22",
        "TEREDO_PORTS" => "3544",
        "VXLAN_PORTS" => "4789",
        _ => return None,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Addresses,
    Ports,
}

/// What a field of a header stands for.
#[derive(Clone, Debug, Default)]
pub(super) struct Resolved {
    pub set: Arc<Set>,
    /// Whether it was written with a `!` anywhere.
    pub has_negation: bool,
    /// Whether it is a list of nothing but negated items.
    only_excludes: bool,
}

#[derive(Debug, Default)]
pub(super) struct Variables {
    /// Those that the user set, which no file changes.
    fixed: HashMap<Vec<u8>, Vec<u8>>,
    defined: HashMap<Vec<u8>, Vec<u8>>,
    /// The variables that have been worked out, by [`Kind`].
    known: [HashMap<Vec<u8>, Resolved>; 2],
    /// The names that rules have used, each with whether it had its default value.
    used: HashSet<(Vec<u8>, bool)>,
    /// What `$HOME_NET` was when a rule last used it.
    pub home_net: Option<Arc<Set>>,
}

impl Variables {
    /// Sets the user's variables. An error names the one that is wrong, and the cause.
    pub fn new(fixed: &[(String, String)]) -> Result<Self, (String, String)> {
        let bytes = |(name, value): &(String, String)| (name.clone().into(), value.clone().into());
        let mut variables = Self {
            fixed: fixed.iter().map(bytes).collect(),
            ..Self::default()
        };
        for (name, value) in fixed {
            let is_port = |part: &str| part.parse::<u32>().is_ok();
            let says = |words: &[&str]| words.iter().any(|word| name.contains(word));
            let has_ports = says(&["PORT"])
                || (!says(&["_NET", "_SERVER"])
                    && value
                        .split(|it| "[],:! ".contains(it))
                        .all(|it| it.is_empty() || is_port(it)));
            let kind = if has_ports {
                Kind::Ports
            } else {
                Kind::Addresses
            };
            // One that names another variable may need a file that has yet to be read.
            if !value.contains('$')
                && let Err(Stop::Refused(fault)) =
                    variables.field(Value::new(value.as_bytes()), kind)
            {
                return Err((name.clone(), fault.cause));
            }
        }
        Ok(variables)
    }

    /// Takes a `var`, `ipvar` or `portvar` line. Returns whether it comes too late for a rule that took the default.
    pub fn define(&mut self, name: &[u8], value: &[u8]) -> bool {
        self.defined.insert(name.into(), value.into());
        self.known.iter_mut().for_each(HashMap::clear);
        self.used.remove(&(name.into(), true))
    }

    /// The user's variables that are not standard ones, and that no rule has used. They are likely mistyped.
    pub fn unknown(&self) -> Vec<String> {
        let is_unknown = |name: &&Vec<u8>| {
            default_value(name).is_none() && !self.used.contains(&(name.to_vec(), false))
        };
        let mut names = Vec::from_iter(
            self.fixed
                .keys()
                .filter(is_unknown)
                .map(|it| String::from_utf8_lossy(it).into()),
        );
        names.sort();
        names
    }

    /// Reads one field of a header. For `any`, it gives `None`.
    pub fn field(&mut self, value: Value<'_>, kind: Kind) -> Result<Option<Resolved>, Stop> {
        if value.is("any") {
            return Ok(None);
        }
        let resolved = self.list(value, kind, 0)?;
        let first = resolved.set.ranges().next();
        match (first.map(|range| *range.start()), kind) {
            (Some(_), Kind::Addresses) | (Some(..=65_535), Kind::Ports) => Ok(Some(resolved)),
            _ => value.refuse("leaves nothing that a packet could match"),
        }
    }

    /// Reads items with commas between them. It holds what any plain item does, or if there is none
    /// everything, less what the negated items name.
    fn list(&mut self, value: Value<'_>, kind: Kind, depth: usize) -> Result<Resolved, Stop> {
        if depth > MOST_NESTING {
            return value.refuse("is nested too deeply, or refers to itself");
        } else if value.is("any") {
            return Ok(Resolved::default());
        }
        let (mut ranges, mut has_negation) = ([Vec::new(), Vec::new()], false);
        let mut has_plain_item = false;
        // A list may end in a comma.
        for item in value
            .slice(0..value.text.len() - usize::from(value.text.ends_with(b",")))
            .parts()
        {
            let (is_negated, item) = item.negation();
            has_negation |= is_negated;
            let own = &mut ranges[usize::from(is_negated)];
            let inner = match (item.text, kind) {
                ([b'[', .., b']'], _) => {
                    Some(self.list(item.slice(1..item.text.len() - 1), kind, depth + 1)?)
                }
                ([b'$', ..], _) => Some(Resolved {
                    only_excludes: false,
                    ..self.variable(item, kind, depth + 1)?
                }),
                _ if item.is("any") => Some(Resolved::default()),
                (_, Kind::Addresses) => add_addresses(item, own).map(|()| None)?,
                (_, Kind::Ports) => ports(item).map(|it| own.push(it)).map(|()| None)?,
            };
            has_negation |= inner.as_ref().is_some_and(|it| it.has_negation);
            match inner {
                Some(inner) if item.text.len() == value.text.len() => return Ok(inner),
                // In `[a, [!b]]`, the inner list takes `b` out. It does not add all else.
                Some(inner) if inner.only_excludes && !is_negated => {
                    add_set(&inner.set.complement(), &mut ranges[1]);
                    continue;
                }
                Some(inner) => add_set(&inner.set, own),
                None => {}
            }
            has_plain_item |= !is_negated;
        }
        let [plain, negated] = ranges.map(Set::from_iter);
        let set = Arc::new(match (has_plain_item, has_negation) {
            (true, false) => plain,
            (true, true) => plain.without(&negated),
            (false, _) => negated.complement(),
        });
        Ok(Resolved {
            set,
            has_negation,
            only_excludes: !has_plain_item,
        })
    }

    fn variable(
        &mut self,
        reference: Value<'_>,
        kind: Kind,
        depth: usize,
    ) -> Result<Resolved, Stop> {
        let name = match &reference.text[1..] {
            [b'(', name @ .., b')'] | [b'{', name @ .., b'}'] | name => name,
        };
        if let Some(known) = self.known[kind as usize].get(name) {
            return Ok(known.clone());
        }
        let own = self.fixed.get(name).or(self.defined.get(name)).cloned();
        let is_default = own.is_none();
        self.used.insert((name.into(), is_default));
        let Some(text) = own.or_else(|| default_value(name).map(Vec::from)) else {
            return reference.refuse("is not defined: set it with --var NAME=VALUE");
        };
        let mut resolved = match self.list(Value::new(&text).unquoted(), kind, depth) {
            Ok(resolved) => resolved,
            Err(Stop::Refused(fault)) if depth <= 2 => {
                return reference.fail(format!("in {}: {}", quoted(reference.text), fault.cause));
            }
            Err(stop) => return Err(stop),
        };
        if name == HOME_NET {
            self.home_net = Some(Arc::clone(&resolved.set));
        } else if is_default && resolved.set.ranges().next().is_none() {
            // When every address is at home, any may be the outsider too.
            resolved = Resolved::default();
        }
        self.known[kind as usize].insert(name.into(), resolved.clone());
        Ok(resolved)
    }
}

/// Adds a set to `ranges`. A variable may be named any number of times, so repeats are not left to pile up.
fn add_set(set: &Set, ranges: &mut Vec<RangeInclusive<u128>>) {
    if ranges.len() + set.ranges().count() > ranges.capacity() {
        *ranges = Set::from_iter(ranges.drain(..)).ranges().collect();
        ranges.reserve(ranges.len());
    }
    ranges.extend(set.ranges());
}

/// Adds the addresses of `item` to `ranges`. A network of IPv6 holds no IPv4, though that is mapped into it.
fn add_addresses(item: Value<'_>, ranges: &mut Vec<RangeInclusive<u128>>) -> Result<(), Stop> {
    let (first, last) = addresses(item)?.into_inner();
    let [lowest, highest] =
        [Ipv4Addr::UNSPECIFIED, Ipv4Addr::BROADCAST].map(|it| address_number(it.into()));
    match first < lowest && highest <= last {
        true => ranges.extend([first..=lowest - 1, highest + 1..=last]),
        false => ranges.push(first..=last),
    }
    Ok(())
}

/// Reads an address, a network such as `10.0.0.0/8` or `10.0.0.0/255.0.0.0`, or a range with `-`.
fn addresses(item: Value<'_>) -> Result<RangeInclusive<u128>, Stop> {
    let address = |value: Value<'_>| {
        let address = str::from_utf8(value.text)
            .ok()
            .and_then(|it| it.parse::<IpAddr>().ok());
        address.map_or_else(|| value.expected("an IP address"), Ok)
    };
    let Some(at) = memchr::memchr2(b'/', b'-', item.text) else {
        let number = address_number(address(item)?);
        return Ok(number..=number);
    };
    let (first, second) = (address(item.slice(0..at))?, item.after(at + 1));
    let start = address_number(first);
    if item.text[at] == b'-' {
        let last = address(second)?;
        return match last.is_ipv4() == first.is_ipv4() && last >= first {
            true => Ok(start..=address_number(last)),
            false => item.refuse("is not a range from a lower address to a higher"),
        };
    }
    let prefix = match second
        .text
        .contains(&b'.')
        .then(|| address(second))
        .transpose()?
    {
        Some(IpAddr::V4(mask)) if mask.to_bits().leading_ones() == mask.to_bits().count_ones() => {
            mask.to_bits().count_ones()
        }
        Some(_) => return second.expected("a netmask"),
        None => second.number()?,
    };
    let Some(host_bits) = (if first.is_ipv4() { 32_u32 } else { 128 }).checked_sub(prefix) else {
        return second.refuse("is more bits than the address has");
    };
    let hosts = !u128::MAX.unbounded_shl(host_bits);
    Ok(start & !hosts..=start | hosts)
}

/// Reads a port, or a range with `:`, of which either end may be left out.
fn ports(item: Value<'_>) -> Result<RangeInclusive<u128>, Stop> {
    let port = |value: Value<'_>, default: u16| match value.is_empty() && !item.is_empty() {
        true => Ok(u128::from(default)),
        false => (value.number::<u16>().map(u128::from))
            .or_else(|_| value.expected("a port from 0 to 65535")),
    };
    let (first, last) = item.split_once(":").unwrap_or((item, item));
    let range = port(first, 0)?..=port(last, u16::MAX)?;
    match range.is_empty() {
        true => item.refuse("is not a range from a lower port to a higher"),
        false => Ok(range),
    }
}
