//! One run as text, JSON, CSV or a page.

use std::cmp::Reverse;

use anyhow::Result;
use fwm_core::PatternSet;
use fwm_emulator::{Outcome, Profile, Rate};
use fwm_patterns::Notation;
use serde::Serialize;

use crate::args::ReportFormat;
use crate::emulation::sensor::{Account, LABELS};
use crate::report::machine::describe::{self, DISCLAIMER, METRICS, percent};
use crate::report::machine::{charts, state, tables};
use crate::report::page::{Axis, Chart, Page, figure};
use crate::report::text::{counted, grouped, shortened};
use crate::report::{self, csv};

/// How many of the most frequent hits a page lists.
const PATTERNS_LISTED: usize = 10;

#[derive(Serialize)]
pub struct Report<'a> {
    machine: &'a str,
    algorithm: &'a str,
    patterns: Option<usize>,
    rate: String,
    mhz: f64,
    contexts: u32,
    verified: bool,
    #[serde(flatten)]
    run: &'a Outcome,
    /// Present with `--detect`.
    #[serde(flatten)]
    pub account: Option<&'a Account>,
    #[serde(skip)]
    profile: &'a Profile,
    #[serde(skip)]
    arrival: Rate,
}

impl<'a> Report<'a> {
    pub fn new(
        profile: &'a Profile,
        algorithm: &'a str,
        patterns: Option<&PatternSet>,
        rate: Rate,
        verified: bool,
        run: &'a Outcome,
    ) -> Self {
        Self {
            machine: &profile.name,
            algorithm,
            patterns: patterns.map(PatternSet::len),
            rate: rate.to_string(),
            mhz: profile.mhz,
            contexts: profile.contexts,
            verified,
            run,
            account: None,
            profile,
            arrival: rate,
        }
    }

    pub fn print(&self, format: ReportFormat) -> Result<()> {
        match format {
            ReportFormat::Json => report::print_versioned(self),
            ReportFormat::Csv => {
                let setup = [
                    ("version", "1".to_owned()),
                    ("machine", self.machine.to_owned()),
                    ("algorithm", self.algorithm.to_owned()),
                    ("rate", self.rate.clone()),
                    ("engines", self.profile.engines.to_string()),
                    ("contexts", self.contexts.to_string()),
                ];
                let metrics = METRICS.map(|(name, value)| (name, value(self.run)));
                let cells = (setup.into_iter().chain(metrics))
                    .map(|(name, value)| (name.to_owned(), value));
                let (names, values): (Vec<_>, Vec<_>) = cells
                    .chain(state::cells(self.run))
                    .chain(self.account.into_iter().flat_map(Account::cells))
                    .unzip();
                report::print(csv::record(names) + &csv::record(values))
            }
            ReportFormat::Text => {
                let mut page = self.opening();
                tables::add(&mut page, self.run, self.labels());
                page.text(DISCLAIMER);
                report::print(page.to_string())
            }
        }
    }

    /// `hit_counts` has each pattern's hits.
    pub fn page(&self, patterns: Option<&PatternSet>, hit_counts: &[u64]) -> Page {
        let mut page = self.opening();
        page.heading("Charts");
        charts::add(&mut page, self.run);
        let offered = match self.arrival {
            Rate::Line(bits) => Some(("offered on the line", bits as f64 / 1e9)),
            _ => None,
        };
        let rates = offered.into_iter().chain([
            ("scanned, as line rate", self.run.line_gbps),
            (
                if self.run.has_state() {
                    "scanned, frames only"
                } else {
                    "scanned, payload only"
                },
                self.run.gbps,
            ),
        ]);
        page.chart(Chart::bars(
            "Throughput",
            Axis::linear("Rate (Gbit/s)"),
            &[],
            rates.map(|(name, gbps)| (name, vec![gbps])),
        ));
        page.heading("Engines, memories and tables");
        tables::add(&mut page, self.run, self.labels());
        if let Some(patterns) = patterns.filter(|_| self.run.hits > 0) {
            page.heading("Most frequent hits, in all frames offered");
            add_frequent_hits(&mut page, patterns, hit_counts);
        }
        describe::assumptions(&mut page, &[self.profile]);
        page
    }

    fn labels(&self) -> state::Labels {
        self.account.map_or_else(Default::default, |_| LABELS)
    }

    fn opening(&self) -> Page {
        let Self {
            machine,
            algorithm,
            run,
            profile,
            ..
        } = self;
        let drops = match run.dropped {
            0 => String::new(),
            dropped => format!(
                ", and drops {} of the packets",
                percent(dropped as f64 / run.packets as f64)
            ),
        };
        let answer = format!(
            "{machine} scans {} Gbit/s with {algorithm}{drops}. {}",
            figure(run.gbps),
            run.bottleneck
        );
        let mut page = Page::new(
            format_args!("fwm emulate: {algorithm} on {machine}"),
            answer,
        );

        let patterns = match (self.account, self.patterns) {
            (Some(account), _) => format!(", {}", counted(account.rules(), "rule")),
            (None, Some(count)) => format!(", {}", counted(count, "pattern")),
            (None, None) => String::new(),
        };
        let mut facts = vec![
            (
                "Machine",
                format!(
                    "{machine}: {} at {} MHz",
                    describe::shape(profile),
                    profile.mhz
                ),
            ),
            (
                "Firmware",
                format!(
                    "{algorithm}: {}{patterns}",
                    counted(run.code_size, "instruction")
                ),
            ),
            ("Arrival", describe::arrival(self.arrival)),
        ];
        facts.extend(describe::summary(run, self.labels()));
        facts.push(("Private memory", describe::private_memory(run)));
        if let Some(account) = self.account {
            facts.extend(account.facts());
        } else if self.verified {
            facts.push(("Verified", "every frame's hits equal the host's".to_owned()));
        }
        facts.extend(
            run.warnings
                .iter()
                .map(|warning| ("Warning", warning.clone())),
        );
        page.facts(facts);
        self.account.inspect(|it| it.add_tables(&mut page));
        page
    }
}

fn add_frequent_hits(page: &mut Page, patterns: &PatternSet, hit_counts: &[u64]) {
    let mut hit: Vec<_> = patterns
        .iter()
        .zip(hit_counts)
        .filter(|(_, hits)| **hits > 0)
        .collect();
    hit.sort_by_key(|(_, hits)| Reverse(**hits));
    let rows = hit
        .into_iter()
        .take(PATTERNS_LISTED)
        .map(|((id, pattern), hits)| {
            let rule = patterns.rules(id).next().map_or(String::new(), |rule| {
                format!("{} {}", rule.name, rule.message)
            });
            [
                grouped(hits),
                shortened(Notation(pattern.bytes()), 60),
                rule,
            ]
        });
    page.table(&[">Hits", "Pattern", "First rule"], rows);
}
