//! A sweep's rows, and their stored form: CSV in which each row names its version and its sweep.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use fwm_emulator::Outcome;
use fwm_sizing::sweep::Point;

use crate::files;
use crate::report::csv;
use crate::report::machine::describe::{METRICS, Metric};
use crate::report::machine::state;
use crate::report::text::{counted, grouped};

const VERSION: &str = "1";

/// The columns that say which row of which sweep this is.
const IDENTITY: [&str; 4] = ["version", "sweep", "points", "point"];

/// The settings that every sweep has. Other profile keys follow them, then `status` and the metrics.
const SETTINGS: [&str; 6] = [
    "machine",
    "algorithm",
    "patterns",
    "rate",
    "engines",
    "contexts",
];

/// With `--detect`, this column is in the place of `patterns`.
const RULES: &str = "rules";

/// Far more than any row has. The CSV parser would take a record of any length.
const LONGEST_RECORD: usize = 1 << 20;

/// A reader that fails once too much has been read for one record.
struct ShortRecords<R> {
    text: R,
    /// The bytes read since the last record ended.
    pending: usize,
}

impl<R: Read> Read for ShortRecords<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.pending > LONGEST_RECORD {
            return Err(io::Error::other(
                "it is not a sweep's CSV file: a row is longer than the limit of 1 MiB",
            ));
        }
        let count = self.text.read(out)?;
        self.pending += count;
        Ok(count)
    }
}

pub type Row = Vec<String>;

/// Rows of one sweep, in the order of their points.
pub struct Sheet {
    pub columns: Vec<String>,
    /// The first three cells of every row.
    identity: [String; 3],
    /// By the point's index, which is one less than its number.
    rows: BTreeMap<usize, Row>,
    /// For each column that holds a `--set` key, the index of its value in [`Point::values`].
    axes: Vec<usize>,
    /// What [`add`](Self::add) puts after a row's status.
    metrics: Vec<Metric>,
    /// With `--detect`, how many rules every point has.
    rules: Option<usize>,
}

impl Sheet {
    pub fn new<'a>(
        fingerprint: u64,
        points: usize,
        keys: impl Iterator<Item = &'a String>,
        has_state: bool,
    ) -> Self {
        let (axes, keys): (Vec<_>, Vec<_>) = keys
            .map(String::as_str)
            .enumerate()
            .filter(|(_, key)| !SETTINGS.contains(key))
            .unzip();
        let mut metrics = METRICS.to_vec();
        if has_state {
            metrics.extend(state::METRICS);
        }
        let columns = [
            &IDENTITY[..],
            &SETTINGS,
            &keys,
            &["status"],
            &Vec::from_iter(metrics.iter().map(|(name, _)| *name)),
        ]
        .concat();
        Self {
            columns: columns.into_iter().map(str::to_owned).collect(),
            // The hash gets a letter in front, so that a spreadsheet does not read it as a number.
            identity: [
                VERSION.to_owned(),
                format!("s{fingerprint:016x}"),
                points.to_string(),
            ],
            rows: BTreeMap::new(),
            axes,
            metrics,
            rules: None,
        }
    }

    /// Has the rows count so many rules, in place of their points' patterns.
    pub fn count_rules(&mut self, rules: usize) {
        self.rules = Some(rules);
        if let Some(column) = self.columns.iter_mut().find(|name| *name == "patterns") {
            RULES.clone_into(column);
        }
    }

    /// Adds a point's row. One that does not fit has the reason in place of its bottleneck.
    pub fn add(&mut self, point: &Point, firmware: &str, result: &Result<Outcome, String>) -> &Row {
        let profile = &point.profile;
        let mut row = self.identity.to_vec();
        let settings: [&dyn ToString; 7] = [
            &(point.index + 1),
            &profile.name,
            &firmware,
            &self.rules.unwrap_or(point.patterns),
            &point.rate,
            &profile.engines,
            &profile.contexts,
        ];
        row.extend(settings.map(ToString::to_string));
        row.extend(self.axes.iter().map(|axis| point.values[*axis].clone()));
        row.push(if result.is_ok() { "ok" } else { "does not fit" }.to_owned());
        row.extend(self.metrics.iter().map(|&(name, value)| match result {
            Ok(outcome) => value(outcome),
            Err(why) if name == "bottleneck" => why.clone(),
            Err(_) => String::new(),
        }));
        self.rows.entry(point.index).or_insert(row)
    }

    pub fn has(&self, index: usize) -> bool {
        self.rows.contains_key(&index)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Row> + Clone {
        self.rows.values()
    }

    pub fn rows_in(
        &self,
        indices: impl std::ops::RangeBounds<usize>,
    ) -> impl Iterator<Item = &Row> {
        self.rows.range(indices).map(|(_, row)| row)
    }

    /// The names of the columns that describe a point.
    pub fn settings(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns[IDENTITY.len()..]
            .iter()
            .map(String::as_str)
            .take_while(|name| *name != "status")
    }

    /// A row's cell, which is empty if there is no such column.
    pub fn cell<'a>(&self, row: &'a Row, column: &str) -> &'a str {
        self.columns
            .iter()
            .position(|name| name == column)
            .map_or("", |index| &row[index])
    }

    pub fn to_csv(&self) -> String {
        csv::record(&self.columns) + &self.rows().map(csv::record).collect::<String>()
    }

    /// Joins the files of all the shards of one sweep.
    pub fn merge(paths: &[PathBuf]) -> Result<Self> {
        let mut sheet = Self {
            columns: Vec::new(),
            identity: Default::default(),
            rows: BTreeMap::new(),
            axes: Vec::new(),
            metrics: Vec::new(),
            rules: None,
        };
        for path in paths {
            let absorbed = sheet.absorb(files::open(path)?);
            absorbed.with_context(|| path.display().to_string())?;
        }
        let Ok(points) = sheet.identity[2].parse::<usize>() else {
            bail!("the files hold no rows")
        };
        if let Some(first) = (0..points).find(|index| !sheet.has(*index)) {
            let missing = grouped(points - sheet.rows.len());
            bail!(
                "{missing} of the sweep's {} missing, from point {}: a shard is absent or unfinished",
                counted(points, "point"),
                first + 1
            );
        }
        Ok(sheet)
    }

    /// Adds the rows of a file, which must be of this sweep. An empty sheet adopts the file's sweep.
    pub fn absorb(&mut self, text: impl Read) -> Result<()> {
        let mut reader = ::csv::Reader::from_reader(ShortRecords { text, pending: 0 });
        let columns: Vec<_> = reader
            .byte_headers()?
            .iter()
            .map(|name| String::from_utf8_lossy(name).into_owned())
            .collect();
        ensure!(
            columns.iter().take(IDENTITY.len()).eq(IDENTITY),
            "it is not a sweep's CSV file as fwm wrote it, whose first line starts with {}",
            IDENTITY.join(",")
        );
        for needed in SETTINGS.into_iter().chain(["status", "bottleneck"]) {
            let has = |name: &str| columns.iter().any(|column| column == name);
            ensure!(
                has(needed) || (needed == "patterns" && has(RULES)),
                "it has no column `{needed}`"
            );
        }
        if self.columns.is_empty() {
            self.columns.clone_from(&columns);
        }
        let mut record = ::csv::StringRecord::new();
        while reader.read_record(&mut record)? {
            reader.get_mut().pending = 0;
            let line = record.position().map_or(0, |position| position.line());
            self.absorb_row(record.iter().map(str::to_owned).collect(), &columns)
                .with_context(|| format!("line {line}"))?;
        }
        Ok(())
    }

    fn absorb_row(&mut self, row: Row, columns: &[String]) -> Result<()> {
        ensure!(
            row[0] == VERSION,
            "its version is `{}`, and this release reads {VERSION}",
            row[0]
        );
        if self.identity[0].is_empty() {
            self.identity.clone_from_slice(&row[..3]);
        }
        ensure!(
            row[..3] == self.identity && columns == self.columns,
            "it is from another sweep: the grid, patterns, traffic or release of fwm differs"
        );
        let results = || {
            columns
                .iter()
                .zip(&row)
                .skip_while(|(column, _)| *column != "status")
        };
        if results().next().is_some_and(|(_, status)| status == "ok") {
            for (column, cell) in results()
                .skip(1)
                .filter(|(column, _)| *column != "bottleneck")
            {
                ensure!(
                    cell.parse().is_ok_and(f64::is_finite),
                    "its `{column}` is `{cell}`, which is not a number as fwm writes them"
                );
            }
        }
        let points: usize = row[2].parse().unwrap_or(0);
        let Some(number) = row[3]
            .parse()
            .ok()
            .filter(|number| (1..=points).contains(number))
        else {
            bail!("`{}` is not one of the sweep's `{}` points", row[3], row[2]);
        };
        let kept = self.rows.entry(number - 1).or_insert_with(|| row.clone());
        ensure!(
            *kept == row,
            "point {number} has another row, which differs"
        );
        Ok(())
    }
}
