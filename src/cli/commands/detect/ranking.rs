//! Alerts counted by rule and by host, for `--summary` and the page.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;

use fwm::detect::Alert;
use serde_json::json;

use crate::report::csv;
use crate::report::place::Format;
use crate::report::table::Table;
use crate::report::text::{grouped, safe_json};

/// The most pairs of hosts that are told apart, in all rules together. Later ones share a row.
const MOST_PAIRS: usize = 100_000;

/// A source and a destination, or `None` for all those beyond the limit.
type Hosts = Option<[IpAddr; 2]>;

/// The alerts of one rule.
pub struct Signature {
    gid: u32,
    pub sid: u32,
    pub severity: u32,
    pub message: String,
    pub alerts: u64,
    pub hosts: HashMap<Hosts, u64>,
}

#[derive(Default)]
pub struct Ranking {
    /// By sid and gid.
    signatures: BTreeMap<(u32, u32), Signature>,
    pairs: usize,
}

/// Some counts, the greatest first.
pub fn most_first<K: Ord>(counts: impl IntoIterator<Item = (K, u64)>) -> Vec<(K, u64)> {
    let mut counts = Vec::from_iter(counts);
    counts.sort_by(|a, b| (b.1, &a.0).cmp(&(a.1, &b.0)));
    counts
}

impl Ranking {
    pub fn add(&mut self, alert: &Alert<'_>) {
        let (rule, sid) = (alert.rule, alert.rule.origin.sid);
        let signature = self
            .signatures
            .entry((sid, rule.gid))
            .or_insert_with(|| Signature {
                gid: rule.gid,
                sid,
                severity: rule.severity,
                message: rule.message.clone(),
                alerts: 0,
                hosts: HashMap::new(),
            });
        let hosts = Some([alert.flow.source, alert.flow.destination]);
        let is_new = !signature.hosts.contains_key(&hosts);
        self.pairs += usize::from(is_new);
        signature.alerts += 1;
        *signature
            .hosts
            .entry(hosts.filter(|_| !is_new || self.pairs <= MOST_PAIRS))
            .or_default() += 1;
    }

    /// The rules that alerted: the most severe first, and of those the most frequent.
    pub fn signatures(&self) -> Vec<&Signature> {
        let mut signatures = Vec::from_iter(self.signatures.values());
        signatures.sort_by_key(|it| (it.severity, Reverse(it.alerts)));
        signatures
    }

    /// A row for each rule and pair of hosts.
    pub fn render(&self, format: Format) -> String {
        let mut table = Table::new(&[
            ">severity",
            ">sid",
            ">alerts",
            "source",
            "destination",
            "message",
        ]);
        let mut text = match format {
            Format::Csv => csv::record([
                "severity", "sid", "alerts", "src_ip", "dest_ip", "message", "gid",
            ]),
            _ => String::new(),
        };
        for Signature {
            gid,
            sid,
            severity,
            message,
            hosts,
            ..
        } in self.signatures()
        {
            for (hosts, alerts) in most_first(hosts.clone()) {
                let [source, destination] = hosts
                    .map_or(["others".into(), "others".into()], |it| {
                        it.map(|it| it.to_string())
                    });
                let row = |alerts: String| {
                    [
                        severity.to_string(),
                        if *gid == 1 || format == Format::Csv {
                            sid.to_string()
                        } else {
                            format!("{gid}:{sid}")
                        },
                        alerts,
                        source.clone(),
                        destination.clone(),
                        message.clone(),
                    ]
                };
                match format {
                    Format::Text => table.row(row(grouped(alerts))),
                    Format::Csv => {
                        text += &csv::record(
                            row(alerts.to_string()).into_iter().chain([gid.to_string()]),
                        )
                    }
                    Format::Jsonl => {
                        let (source, destination) = hosts.map(<(IpAddr, IpAddr)>::from).unzip();
                        let object = json!({"severity": severity, "gid": gid, "sid": sid, "alerts": alerts, "src_ip": source, "dest_ip": destination, "message": message});
                        text += &(safe_json(object.to_string()) + "\n");
                    }
                }
            }
        }
        if format == Format::Text && self.pairs > 0 {
            table.to_string()
        } else {
            text
        }
    }
}
