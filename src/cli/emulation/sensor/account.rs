//! What the IDS firmware did in a run, as JSON, as cells of CSV, and on a page.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fwm::sensor::{Agreement, Ledger, Share};
use fwm_emulator::Outcome;
use fwm_rules::RuleId;
use fwm_sensor::{Counter, Phase, table_bytes};
use serde::Serialize;

use super::Detection;
use crate::report::machine::state::Labels;
use crate::report::numbers::{bytes, percent};
use crate::report::page::Page;
use crate::report::text::{counted, grouped, shortened};

/// The firmware posts alerts, and its stages have names. Its counters are in the account.
pub const LABELS: Labels = Labels {
    hit: "alert",
    stages: &Phase::NAMES,
    lists_counters: false,
};

/// How many rules a table lists.
const RULES_LISTED: usize = 10;

#[derive(Serialize)]
pub struct Account {
    rules: usize,
    /// Those that were settled on the chip.
    alerts: u64,
    alerts_by_rule: Vec<RuleCount>,
    to_host_flows: u64,
    to_host_by_reason: Vec<ReasonShare>,
    to_host_by_rule: Vec<RuleCount>,
    /// The flows that the host must follow, and those of their later frames that it was not sent.
    followed: Amount,
    not_ip_frames: u64,
    flow_table: FlowTable,
    stage_names: [&'static str; 4],
    /// What became of the host's alerts, if the run was verified.
    host_alerts: Option<HostAlerts>,
    #[serde(skip)]
    frames: u64,
}

#[derive(Serialize)]
struct RuleCount {
    sid: u32,
    message: String,
    count: u64,
}

#[derive(Serialize)]
struct Amount {
    frames: u64,
    bytes: u64,
    flows: u64,
}

#[derive(Serialize)]
struct ReasonShare {
    reason: &'static str,
    #[serde(flatten)]
    amount: Amount,
    #[serde(skip)]
    summary: &'static str,
}

#[derive(Serialize)]
struct FlowTable {
    /// The concurrent flows that it is made for.
    flows: u32,
    bytes: u64,
    /// The flows that were put in it.
    begun: u64,
    evictions: u64,
}

#[derive(Serialize)]
struct HostAlerts {
    raised_on_chip: u64,
    frame_sent: u64,
    flow_followed: u64,
}

impl From<Share> for Amount {
    fn from(
        Share {
            frames,
            bytes,
            flows,
            ..
        }: Share,
    ) -> Self {
        Self {
            frames,
            bytes,
            flows,
        }
    }
}

/// Some rules with their counts, the greatest first.
fn ranked(detection: &Detection, counts: &BTreeMap<RuleId, u64>) -> Vec<RuleCount> {
    let describe = |(id, count): (&RuleId, &u64)| {
        let (sid, message) = detection.describe(*id);
        RuleCount {
            sid,
            message: message.to_owned(),
            count: *count,
        }
    };
    let mut ranked: Vec<_> = counts.iter().map(describe).collect();
    ranked.sort_by_key(|it| (Reverse(it.count), it.sid));
    ranked
}

impl Account {
    pub(super) fn new(
        detection: &Detection,
        ledger: &Ledger,
        agreement: Option<Agreement>,
        run: &Outcome,
    ) -> Self {
        let counter = |counter: Counter| run.counters.get(counter as usize).copied().unwrap_or(0);
        let reasons = ledger.by_reason.iter().map(|(reason, share)| ReasonShare {
            reason: reason.name(),
            amount: (*share).into(),
            summary: reason.summary(),
        });
        let mut to_host_by_reason: Vec<_> = reasons.collect();
        to_host_by_reason.sort_by_key(|it| Reverse(it.amount.frames));
        let flows = detection.sensor().flows();
        Self {
            rules: detection.rules().len(),
            alerts: ledger.alerts.values().sum(),
            alerts_by_rule: ranked(detection, &ledger.alerts),
            to_host_flows: ledger.referred.flows,
            to_host_by_reason,
            to_host_by_rule: ranked(detection, &ledger.by_rule),
            followed: ledger.followed.into(),
            not_ip_frames: counter(Counter::NotIp),
            flow_table: FlowTable {
                flows,
                bytes: table_bytes(flows),
                begun: counter(Counter::Flows),
                evictions: counter(Counter::Evictions),
            },
            stage_names: Phase::NAMES,
            host_alerts: agreement.map(|it| HostAlerts {
                raised_on_chip: it.raised,
                frame_sent: it.referred,
                flow_followed: it.followed,
            }),
            frames: run.scanned,
        }
    }

    pub fn rules(&self) -> usize {
        self.rules
    }

    /// The named cells that a row of CSV gains.
    pub fn cells(&self) -> impl Iterator<Item = (String, String)> {
        let cells = [
            ("alerts", self.alerts),
            ("to_host_flows", self.to_host_flows),
            ("flow_table_bytes", self.flow_table.bytes),
            ("evictions", self.flow_table.evictions),
        ];
        cells
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value.to_string()))
    }

    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let (table, followed) = (&self.flow_table, &self.followed);
        let mut facts = vec![
            (
                "Alerts",
                format!("{} settled on the chip", grouped(self.alerts)),
            ),
            (
                "Host's flows",
                format!(
                    "it is sent frames of {}, and must follow {}, which have {} more ({})",
                    counted(self.to_host_flows, "flow"),
                    grouped(followed.flows),
                    counted(followed.frames, "frame"),
                    self.share(followed.frames)
                ),
            ),
            (
                "Flow table",
                format!(
                    "{} for {}: {} begun, {}",
                    bytes(table.bytes),
                    counted(table.flows, "concurrent flow"),
                    grouped(table.begun),
                    counted(table.evictions, "eviction")
                ),
            ),
        ];
        if self.not_ip_frames > 0 {
            facts.push((
                "Ignored",
                format!("{} not IP", counted(self.not_ip_frames, "frame")),
            ));
        }
        facts.extend(self.host_alerts.as_ref().map(|it| {
            let [raised, sent, followed] = [it.raised_on_chip, it.frame_sent, it.flow_followed].map(grouped);
            let text = format!(
                "the host raises every alert of the chip's. Of its own, {raised} were raised on the chip, \
                 {sent} are on frames that it was sent, and {followed} in flows that it follows"
            );
            ("Verified", text)
        }));
        facts
    }

    fn share(&self, frames: u64) -> String {
        percent(frames as f64 / self.frames.max(1) as f64)
    }

    /// Adds the tables of reasons, and of the rules that alert and that send the most.
    pub fn add_tables(&self, page: &mut Page) {
        let reasons = self.to_host_by_reason.iter().map(|it| {
            let Amount { frames, flows, .. } = it.amount;
            [
                it.reason.to_owned(),
                grouped(frames),
                self.share(frames),
                bytes(it.amount.bytes),
                grouped(flows),
                it.summary.to_owned(),
            ]
        });
        page.table(
            &[
                "To the host for",
                ">Frames",
                ">Share",
                ">Bytes",
                ">Flows",
                "Meaning",
            ],
            reasons,
        );
        for (heading, rules) in [
            (">Frames sent", &self.to_host_by_rule),
            (">Alerts", &self.alerts_by_rule),
        ] {
            let rows = (rules.iter().take(RULES_LISTED)).map(|it| {
                [
                    grouped(it.count),
                    it.sid.to_string(),
                    shortened(&it.message, 80),
                ]
            });
            page.table(&[heading, ">Sid", "Message"], rows);
        }
    }
}
