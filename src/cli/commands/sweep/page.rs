//! A sweep as a page: its fastest point, charts along its longest axis, and every row.

use std::collections::BTreeSet;

use fwm_emulator::{Profile, Rate};

use super::printer::main_metrics;
use super::sheet::{Row, Sheet};
use crate::report::machine::describe;
use crate::report::numbers::{percent, rounded, time};
use crate::report::page::{Axis, Chart, Page, figure};
use crate::report::text::counted;

/// The most rows that get a bar each in a chart.
const MOST_BARS: usize = 16;
/// The most rows that the table lists.
const MOST_LISTED: usize = 2000;

/// A figure to chart: the title, the axis's label, the sheet's column, and a factor to scale it by.
type Metric = (&'static str, &'static str, &'static str, f64);

const CHARTED: [Metric; 5] = [
    ("Throughput", "Payload (Gbit/s)", "gbps", 1.0),
    ("Latency", "99th percentile (µs)", "p99_ns", 1e-3),
    (
        "Memory load",
        "Busiest shared memory (%)",
        "memory_load",
        100.0,
    ),
    ("Queue depth", "Most waiting (packets)", "queue_peak", 1.0),
    ("Drops", "Dropped (packets)", "dropped", 1.0),
];

/// The rows that fit their machines, fastest first, and the settings in which they differ.
struct View<'a> {
    sheet: &'a Sheet,
    rows: Vec<&'a Row>,
    varied: Vec<&'a str>,
}

pub fn render(sheet: &Sheet, profiles: &[&Profile]) -> Page {
    let mut view = View {
        sheet,
        rows: sheet
            .rows()
            .filter(|row| sheet.cell(row, "status") == "ok")
            .collect(),
        varied: sheet
            .settings()
            .filter(|column| distinct(sheet, column) > 1)
            .collect(),
    };
    view.rows
        .sort_by(|a, b| number(sheet, b, "gbps").total_cmp(&number(sheet, a, "gbps")));

    let mut page = Page::new(
        format_args!("fwm sweep: {}", counted(sheet.rows().len(), "point")),
        view.answer(),
    );
    if let Some(first) = sheet.rows().next() {
        let fixed = sheet
            .settings()
            .filter(|column| !view.varied.contains(column));
        page.facts(fixed.map(|column| (column, sheet.cell(first, column))));
    }
    if !view.rows.is_empty() {
        page.heading("Charts");
        view.add_charts(&mut page);
    }
    page.heading("Rows");
    if sheet.rows().len() > MOST_LISTED {
        page.text(format_args!(
            "These are the first {MOST_LISTED}: --format csv gives them all."
        ));
    }
    let columns: Vec<_> = view
        .varied
        .iter()
        .copied()
        .chain(main_metrics(sheet))
        .collect();
    let cells = |row| {
        columns
            .iter()
            .map(move |column| readable(sheet, row, column))
    };
    let headings = Vec::from_iter(columns.iter().map(|column| heading(column)));
    page.table(
        &Vec::from_iter(headings.iter().map(String::as_str)),
        sheet.rows().take(MOST_LISTED).map(cells),
    );
    describe::assumptions(&mut page, profiles);
    page
}

fn heading(column: &str) -> String {
    match column {
        "gbps" => ">payload (Gbit/s)".to_owned(),
        "dropped" => ">dropped (packets)".to_owned(),
        "p99_ns" => ">p99 latency".to_owned(),
        "memory_load" => ">memory load".to_owned(),
        "machine" | "algorithm" | "rate" | "bottleneck" => column.to_owned(),
        _ => format!(">{}", axis_label(column)),
    }
}

/// A cell for a person to read. The sheet has more figures, and no units.
fn readable(sheet: &Sheet, row: &Row, column: &str) -> String {
    match (column, number(sheet, row, column)) {
        (_, value) if value.is_nan() => sheet.cell(row, column).to_owned(),
        ("gbps", gbps) => rounded(gbps),
        ("dropped", packets) => figure(packets),
        ("p99_ns", nanos) => time(nanos),
        ("busy" | "memory_load", share) => percent(share),
        _ => sheet.cell(row, column).to_owned(),
    }
}

fn distinct(sheet: &Sheet, column: &str) -> usize {
    sheet
        .rows()
        .map(|row| sheet.cell(row, column))
        .collect::<BTreeSet<_>>()
        .len()
}

/// A cell as a number, with a line rate in Gbit/s, or else NaN.
fn number(sheet: &Sheet, row: &Row, column: &str) -> f64 {
    match (column, sheet.cell(row, column)) {
        ("rate", cell) => match cell.parse() {
            Ok(Rate::Line(bits)) => bits as f64 / 1e9,
            _ => f64::NAN,
        },
        (_, cell) => cell
            .parse()
            .ok()
            .filter(|number: &f64| (0.0..1e19).contains(number))
            .unwrap_or(f64::NAN),
    }
}

fn axis_label(column: &str) -> String {
    let unit = match column {
        "rate" => " (Gbit/s)",
        "queue" => " (packets)",
        _ if column.ends_with("latency") || column.contains("cycles") => " (cycles)",
        _ if column.ends_with("size") || column.ends_with("bytes") => " (bytes)",
        _ => "",
    };
    format!("{column}{unit}")
}

impl View<'_> {
    fn answer(&self) -> String {
        let lossless = self
            .rows
            .iter()
            .find(|row| self.sheet.cell(row, "dropped") == "0");
        let Some(best) = lossless.or(self.rows.first()) else {
            return "No point in these rows fits its machine.".to_owned();
        };
        let which = if lossless.is_some() {
            "The fastest point that drops nothing"
        } else {
            "Every point drops packets. The fastest"
        };
        let (gbps, bottleneck) = (
            figure(number(self.sheet, best, "gbps")),
            self.sheet.cell(best, "bottleneck"),
        );
        let name = self.name(best, "");
        let name = if name.is_empty() {
            name
        } else {
            format!(", with {name}")
        };
        format!("{which} scans {gbps} Gbit/s{name}. {bottleneck}")
    }

    /// A row's label: its value for each setting that varies, other than `except`.
    fn name(&self, row: &Row, except: &str) -> String {
        let parts = self
            .varied
            .iter()
            .filter(|column| **column != except)
            .map(|column| {
                let cell = self.sheet.cell(row, column);
                match *column {
                    "machine" | "algorithm" => cell.to_owned(),
                    _ => format!("{} {cell}", column.trim_start_matches("memory.")),
                }
            });
        parts.collect::<Vec<_>>().join(", ")
    }

    fn add_charts(&self, page: &mut Page) {
        let sheet = self.sheet;
        let is_numeric = |column: &&&str| {
            self.rows
                .iter()
                .all(|row| number(sheet, row, column).is_finite())
        };
        let x = self
            .varied
            .iter()
            .rev()
            .filter(is_numeric)
            .max_by_key(|column| distinct(sheet, column));
        let lines = x.map(|x| (x, self.lines(x)));
        if lines
            .as_ref()
            .is_some_and(|(_, lines)| lines.len() > Chart::MOST_SERIES)
        {
            page.text(format_args!(
                "The charts show {} lines, spread from the fastest to the slowest.",
                Chart::MOST_SERIES
            ));
        }
        let fastest = &self.rows[..self.rows.len().min(MOST_BARS)];
        for (title, label, column, scale) in CHARTED {
            let value = |row: &Row| scale * number(sheet, row, column).max(0.0);
            page.chart(match &lines {
                Some((x, lines)) => {
                    let points = |rows: &[&Row]| {
                        rows.iter()
                            .map(|row| (number(sheet, row, x), value(row)))
                            .collect()
                    };
                    let lines =
                        spread(lines, Chart::MOST_SERIES).map(|(name, rows)| (name, points(rows)));
                    Chart::lines(
                        title,
                        Axis::linear(axis_label(x)),
                        Axis::linear(label),
                        lines,
                    )
                }
                None => Chart::bars(
                    title,
                    Axis::linear(label),
                    &[],
                    fastest
                        .iter()
                        .map(|row| (self.name(row, ""), vec![value(row)])),
                ),
            });
        }
        let parts = ["busy", "stalled", "idle"];
        let shares = |row: &&Row| {
            (
                self.name(row, ""),
                parts
                    .map(|part| 100.0 * number(sheet, row, part).max(0.0))
                    .into(),
            )
        };
        let bars = spread(&self.rows, MOST_BARS).map(shares);
        page.chart(Chart::bars(
            "Where the cycles go, fastest point first",
            Axis::percent("Engine time"),
            &parts,
            bars,
        ));
    }

    /// A chart's named lines. Each has the rows that differ only in the column `x`, sorted by it.
    fn lines(&self, x: &str) -> Vec<(String, Vec<&Row>)> {
        let (mut lines, mut places) = (
            Vec::<(String, Vec<&Row>)>::new(),
            std::collections::BTreeMap::new(),
        );
        for row in &self.rows {
            let name = self.name(row, x);
            let place = *places.entry(name.clone()).or_insert(lines.len());
            if place == lines.len() {
                lines.push((name, Vec::new()));
            }
            lines[place].1.push(row);
        }
        for (_, rows) in &mut lines {
            rows.sort_by(|a, b| number(self.sheet, a, x).total_cmp(&number(self.sheet, b, x)));
        }
        lines
    }
}

/// At most `most` of the items, evenly spaced, with the first and the last.
fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |step| &items[step * (items.len() - 1) / (count - 1).max(1)])
}
