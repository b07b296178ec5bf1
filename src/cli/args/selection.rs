//! The options that narrow traffic down.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use fwm::inputs::{IpNet, Selection};
use fwm_captures::{Protocol, Timestamp};
use jiff::civil::DateTime;
use jiff::tz::Offset;

/// Which traffic to search.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Selection")]
#[group(id = "selection")]
pub struct SelectionArgs {
    /// Only traffic from or to this address or network, such as 10.0.0.0/8; repeatable, or a list
    #[arg(long, visible_alias = "net", value_name = "ADDRESS[/BITS]", value_delimiter = ',', value_parser = parse_network)]
    host: Vec<IpNet>,

    /// Only traffic from or to this TCP or UDP port, or range such as 8000-8099; repeatable, or a list
    #[arg(long, value_name = "PORT[-PORT]", value_delimiter = ',', value_parser = parse_ports)]
    port: Vec<RangeInclusive<u16>>,

    /// Only this IP protocol: tcp, udp, icmp, icmpv6, another name or a number; repeatable, or a list
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = parse_protocol)]
    proto: Vec<Protocol>,

    /// Only frames from this time on: 2026-08-07, '2026-08-07 14:30', RFC 3339, or seconds since 1970; UTC by default
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Timestamp>,

    /// Only frames before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Timestamp>,
}

impl SelectionArgs {
    pub fn selection(&self) -> Result<Selection> {
        ensure!(
            self.since
                .zip(self.until)
                .is_none_or(|(since, until)| since < until),
            "--since must be earlier than --until"
        );
        let mut selection = Selection::default();
        selection.networks.clone_from(&self.host);
        selection.ports.clone_from(&self.port);
        selection.protocols.clone_from(&self.proto);
        (selection.since, selection.until) = (self.since, self.until);
        Ok(selection)
    }
}

fn parse_network(text: &str) -> Result<IpNet, &'static str> {
    let host = || text.trim().parse::<IpAddr>().map(IpNet::from);
    (text.trim().parse().or_else(|_| host())).map_err(
        |_| "expected an address or a network, such as 10.0.0.1, 10.0.0.0/8 or 2001:db8::/32",
    )
}

fn parse_ports(text: &str) -> Result<RangeInclusive<u16>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected a port up to 65535, or a rising range such as 8000-8099"),
    }
}

fn parse_protocol(text: &str) -> Result<Protocol, &'static str> {
    let name = match text.trim().to_ascii_lowercase().as_str() {
        "icmpv6" | "icmp6" => Protocol::ICMPV6.to_string(),
        other => other.to_owned(),
    };
    let named = (0..=u8::MAX)
        .map(Protocol)
        .find(|it| it.to_string().eq_ignore_ascii_case(&name));
    (named.or(name.parse().ok().map(Protocol)))
        .ok_or("expected an IP protocol, such as tcp, udp or icmp, or its number; for a service, use --port")
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    const EXPECTED: &str = "expected a time such as 2026-08-07, '2026-08-07 14:30', 2026-08-07T14:30:00-07:00 or 1786113000.5";
    let text = text.trim();
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, "0"));
    if [seconds, fraction]
        .iter()
        .all(|it| it.bytes().all(|byte| byte.is_ascii_digit()))
    {
        if (matches!(text.len(), 4 | 8) && seconds == text) || seconds.len() > 10 {
            return Err(
                "a number is seconds since 1970, and this looks like a date or milliseconds: write a date as 2026-08-07, or add .0 to a few seconds",
            );
        }
        let nanos = format!("{fraction:0<9.9}").parse().map_err(|_| EXPECTED)?;
        return Ok(Timestamp::new(
            seconds.parse().map_err(|_| EXPECTED)?,
            nanos,
        ));
    }
    let text = text
        .replace(" UTC", "Z")
        .replace(" +", "+")
        .replace(" -", "-");
    let in_utc = || match text.contains('[') {
        true => Err("a zone's name is not known: give its offset, such as -07:00"),
        false => (text
            .parse::<DateTime>()
            .and_then(|it| Offset::UTC.to_timestamp(it)))
        .map_err(|_| EXPECTED),
    };
    let nanos = (text.parse().or_else(|_| in_utc())?).as_nanosecond();
    const BILLION: i128 = 1_000_000_000;
    Ok(Timestamp::new(
        nanos.div_euclid(BILLION) as i64,
        nanos.rem_euclid(BILLION) as u64,
    ))
}

#[cfg(test)]
mod tests {
    use super::parse_time;

    #[test]
    fn a_time_is_utc_unless_it_has_an_offset() {
        for (text, time) in [
            ("2023-11-14", "1699920000.000000000"),
            ("2023-11-14 22:13", "1699999980.000000000"),
            ("2023-11-14T22:13:20.123456Z", "1700000000.123456000"),
            ("2023-11-15T00:13:20+02:00", "1700000000.000000000"),
            ("2023-11-14 22:13 UTC", "1699999980.000000000"),
            ("2023-11-14 15:13 -07:00", "1699999980.000000000"),
            ("2024.0", "2024.000000000"),
            ("1700000000.5", "1700000000.500000000"),
            ("1700000000.1234567891", "1700000000.123456789"),
        ] {
            assert_eq!(parse_time(text).unwrap().to_string(), time, "{text}");
        }
        for text in [
            "",
            ".",
            "yesterday",
            "2023-02-30",
            "14:30",
            "2024",
            "20231114",
            "1700000050000",
            "2023-11-14T14:14[America/Los_Angeles]",
        ] {
            assert!(parse_time(text).is_err(), "{text}");
        }
    }
}
