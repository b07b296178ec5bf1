//! A sweep's rows on standard output: text and CSV as they finish, JSON at the end.

use anyhow::Result;
use fwm_text::Column;
use serde::{Serialize, Serializer};
use serde_json::Number;

use super::sheet::{Row, Sheet};
use crate::args::ReportFormat;
use crate::report::machine::describe::DISCLAIMER;
use crate::report::text::Safe;
use crate::report::{self, console, csv};

/// The metrics that text and pages show.
const MAIN_METRICS: [&str; 7] = [
    "gbps",
    "dropped",
    "p99_ns",
    "busy",
    "memory_load",
    "to_host_frames",
    "bottleneck",
];

/// The main metrics of this sheet. Only firmware with state sends frames to the host.
pub fn main_metrics(sheet: &Sheet) -> impl Iterator<Item = &str> + Clone {
    let has_state = sheet.columns.iter().any(|name| name == "to_host_frames");
    (MAIN_METRICS.into_iter()).filter(move |name| has_state || *name != "to_host_frames")
}

/// The columns that hold text, even if it looks like a number.
const TEXT_COLUMNS: [&str; 6] = [
    "sweep",
    "machine",
    "algorithm",
    "rate",
    "status",
    "bottleneck",
];

pub struct Printer {
    format: ReportFormat,
    /// The index of the first point that has not been printed, once the heading has been.
    next: Option<usize>,
}

impl Printer {
    pub fn new(format: ReportFormat) -> Self {
        Self { format, next: None }
    }

    /// Prints the rows up to that of the point `last`.
    pub fn catch_up(&mut self, sheet: &Sheet, last: usize) -> Result<()> {
        let line = |row: &Row| match self.format {
            ReportFormat::Text => text_line(sheet, row),
            ReportFormat::Csv => csv::record(row),
            ReportFormat::Json => String::new(),
        };
        let heading = self.next.is_none().then_some(&sheet.columns);
        let rows = sheet.rows_in(self.next.unwrap_or(0)..=last);
        let text: String = heading.into_iter().chain(rows).map(line).collect();
        self.next = Some(last.saturating_add(1));
        report::print(text)
    }

    pub fn finish(mut self, sheet: &Sheet) -> Result<()> {
        self.catch_up(sheet, usize::MAX)?;
        match self.format {
            ReportFormat::Text => console::note(DISCLAIMER),
            ReportFormat::Csv => {}
            ReportFormat::Json => report::print_versioned(&Json {
                rows: sheet.rows().map(|row| JsonRow(sheet, row)).collect(),
            })?,
        }
        Ok(())
    }
}

/// Later rows are not known yet, so each column has a width that suits what is usual in it.
fn text_line(sheet: &Sheet, row: &Row) -> String {
    Column::line(sheet.settings().chain(main_metrics(sheet)).map(|name| {
        let column = match name {
            "bottleneck" => Column::left(0),
            "machine" => Column::left(11),
            "algorithm" => Column::left(16),
            "gbps" | "p99_ns" | "busy" => Column::right(10),
            _ => Column::right(name.len().max(7)),
        };
        (column, Safe(sheet.cell(row, name)).to_string())
    }))
}

#[derive(Serialize)]
struct Json<'a> {
    rows: Vec<JsonRow<'a>>,
}

struct JsonRow<'a>(&'a Sheet, &'a Row);

impl Serialize for JsonRow<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(sheet, row) = self;
        serializer.collect_map(sheet.columns.iter().zip(*row).map(|(column, cell)| {
            let value = match cell.parse::<Number>() {
                Ok(number) if !TEXT_COLUMNS.contains(&&**column) => number.into(),
                _ if cell.is_empty() => serde_json::Value::Null,
                _ => cell.clone().into(),
            };
            (column, value)
        }))
    }
}
