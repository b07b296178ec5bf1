//! The page of `--report`: a timeline, the top signatures and the top hosts.

use std::collections::{BTreeMap, HashMap};
use std::mem;

use fwm::detect::{Alert, Summary};
use fwm_captures::Timestamp;
use fwm_patterns::ids::Rulebook;

use super::notes;
use super::ranking::{Ranking, Signature, most_first};
use crate::report::page::{Axis, Chart, Page};
use crate::report::place::calendar_time;
use crate::report::rulebook;
use crate::report::text::{counted, grouped};

const SEVERITIES: [&str; 3] = ["severity 1", "severity 2", "severity 3 or less severe"];

/// The lengths that a period of the timeline can have, in seconds. Each divides the next.
const PERIODS: [(i64, &str); 10] = [
    (1, "second"),
    (10, "10 seconds"),
    (60, "minute"),
    (300, "5 minutes"),
    (1800, "30 minutes"),
    (3600, "hour"),
    (6 * 3600, "6 hours"),
    (86_400, "day"),
    (30 * 86_400, "30 days"),
    (360 * 86_400, "360 days"),
];

/// The most periods with alerts that the timeline has.
const MOST_PERIODS: usize = 30;

const TOP_BARS: usize = 15;
const TOP_ROWS: usize = 100;

/// Alerts by their time and severity, in periods that grow as needed.
#[derive(Default)]
pub struct Timeline {
    /// By the first second of each period.
    counts: BTreeMap<i64, [u64; 3]>,
    /// The position of their length in [`PERIODS`].
    scale: usize,
}

fn by_severity(severity: u32, alerts: u64) -> [u64; 3] {
    [1, 2, 3].map(|class| {
        if severity.clamp(1, 3) == class {
            alerts
        } else {
            0
        }
    })
}

fn as_parts(counts: [u64; 3]) -> Vec<f64> {
    counts.map(|count| count as f64).into()
}

impl Timeline {
    pub fn add(&mut self, alert: &Alert<'_>) {
        // The calendar has no place for a time outside these years.
        let Some(time) = alert.time.filter(|time| calendar_time(*time).is_some()) else {
            return;
        };
        self.count(time.seconds(), by_severity(alert.rule.severity, 1));
        let span = |counts: &BTreeMap<i64, _>| {
            Some(counts.last_key_value()?.0 - counts.first_key_value()?.0)
        };
        while self.scale + 1 < PERIODS.len()
            && span(&self.counts).unwrap_or(0) / PERIODS[self.scale].0 >= MOST_PERIODS as i64
        {
            self.scale += 1;
            mem::take(&mut self.counts)
                .into_iter()
                .for_each(|(second, counts)| self.count(second, counts));
        }
    }

    fn count(&mut self, second: i64, more: [u64; 3]) {
        let counts = self
            .counts
            .entry(second - second % PERIODS[self.scale].0)
            .or_default();
        counts
            .iter_mut()
            .zip(more)
            .for_each(|(count, more)| *count += more);
    }

    /// A bar for each period from the first alert to the last. Of years, only those with alerts have one.
    fn chart(&self) -> Option<Chart> {
        let (length, name) = PERIODS[self.scale];
        let (first, last) = (
            *self.counts.first_key_value()?.0,
            *self.counts.last_key_value()?.0,
        );
        let starts = (first..=last).step_by(length as usize);
        let shown = starts
            .filter(|start| self.scale + 1 < PERIODS.len() || self.counts.contains_key(start));
        let bars = shown.map(|start| {
            let time = calendar_time(Timestamp::new(start, 0)).unwrap_or_default();
            (
                time[..19].replace('T', " "),
                as_parts(self.counts.get(&start).copied().unwrap_or_default()),
            )
        });
        Some(Chart::bars(
            "Timeline, in UTC",
            Axis::linear(format_args!("alerts per {name}")),
            &SEVERITIES,
            bars,
        ))
    }
}

pub fn page(rules: &Rulebook, outcome: &Summary, ranking: &Ranking, timeline: &Timeline) -> Page {
    let signatures = ranking.signatures();
    let answer = match signatures.first() {
        None => format!(
            "No rule alerts on {}.",
            counted(outcome.tally.frames, "frame")
        ),
        Some(worst) => format!(
            "{} from {}. The most severe is {} ({}).",
            counted(outcome.alerts, "alert"),
            counted(signatures.len(), "rule"),
            worst.sid,
            worst.message
        ),
    };
    let mut page = Page::new("fwm detect", answer);
    page.facts([
        ("Traffic", notes::traffic(outcome)),
        ("Rules", rulebook::account(rules)),
    ]);
    timeline
        .chart()
        .into_iter()
        .for_each(|chart| page.chart(chart));
    if !signatures.is_empty() {
        add_signatures(&mut page, &signatures);
        add_hosts(&mut page, &signatures);
    }
    let caveats = notes::caveats(rules, outcome);
    if !caveats.is_empty() {
        page.heading("What was not looked at");
        caveats.into_iter().for_each(|caveat| page.text(caveat));
    }
    page
}

fn add_signatures(page: &mut Page, signatures: &[&Signature]) {
    page.heading("Signatures");
    let frequent = most_first(
        signatures
            .iter()
            .enumerate()
            .map(|(index, it)| (index, it.alerts)),
    );
    let bars = frequent.into_iter().take(TOP_BARS).map(|(index, alerts)| {
        let Signature {
            sid,
            message,
            severity,
            ..
        } = signatures[index];
        (
            format!("{sid} {message}"),
            as_parts(by_severity(*severity, alerts)),
        )
    });
    page.chart(Chart::bars(
        "The most frequent",
        Axis::linear("alerts"),
        &SEVERITIES,
        bars,
    ));
    let rows = signatures.iter().take(TOP_ROWS).map(|it| {
        [
            it.severity.to_string(),
            it.sid.to_string(),
            grouped(it.alerts),
            grouped(it.hosts.len()),
            it.message.clone(),
        ]
    });
    page.table(
        &[">severity", ">sid", ">alerts", ">pairs of hosts", "message"],
        rows,
    );
    if signatures.len() > TOP_ROWS {
        page.text(format_args!(
            "These are the {TOP_ROWS} most severe. `--summary` lists all."
        ));
    }
}

fn add_hosts(page: &mut Page, signatures: &[&Signature]) {
    // For each pair: its worst severity, and its numbers of rules and of alerts.
    let mut pairs = HashMap::new();
    for signature in signatures {
        for (hosts, alerts) in signature
            .hosts
            .iter()
            .filter_map(|(hosts, alerts)| Some(((*hosts)?, alerts)))
        {
            let (_, rules, all) = pairs
                .entry(hosts)
                .or_insert((signature.severity, 0_u64, 0_u64));
            (*rules, *all) = (*rules + 1, *all + alerts);
        }
    }
    let top = most_first(pairs.iter().map(|(hosts, (.., alerts))| (*hosts, *alerts)));
    let rows = top.into_iter().take(TOP_BARS).map(|(hosts, alerts)| {
        let (severity, rules, _) = pairs[&hosts];
        [
            hosts[0].to_string(),
            hosts[1].to_string(),
            grouped(alerts),
            grouped(rules),
            severity.to_string(),
        ]
    });
    page.heading("The hosts with the most alerts");
    page.table(
        &[
            "source",
            "destination",
            ">alerts",
            ">rules",
            ">worst severity",
        ],
        rows,
    );
}
