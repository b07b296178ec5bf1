//! Where something was found, as the start of a line of text, JSON or CSV.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, SystemTime};

use clap::builder::styling::{AnsiColor, Style};
use fwm::scan::Sighting;
use fwm_captures::Timestamp;
use serde_json::json;

use super::csv;
use super::text::{Safe, safe_json};

pub const CSV_PLACE: &str = "file,frame,time,src_ip,src_port,dest_ip,dest_port,proto";

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A line for people
    #[default]
    Text,
    /// A JSON object on each line
    Jsonl,
    /// A heading, then a record on each line
    Csv,
}

/// Colours text, if stdout is a terminal and `NO_COLOR` is not set.
#[derive(Clone, Copy)]
pub struct Painter {
    has_colour: bool,
}

impl Painter {
    pub fn for_stdout() -> Self {
        let is_plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let has_colour = io::stdout().is_terminal() && !is_plain;
        Self { has_colour }
    }

    pub fn has_colour(self) -> bool {
        self.has_colour
    }

    pub fn paint(self, style: Style, text: impl Display) -> String {
        let style = if self.has_colour { style } else { Style::new() };
        format!("{style}{text}{style:#}")
    }
}

impl Format {
    /// The start of a line, up to where its next field begins.
    pub fn place(self, painter: Painter, file: &str, packet: Option<Sighting>) -> String {
        match self {
            Self::Text => text_place(painter, file, packet),
            Self::Jsonl => json_place(file, packet),
            Self::Csv => csv_place(file, packet),
        }
    }
}

fn text_place(painter: Painter, file: &str, packet: Option<Sighting>) -> String {
    let file = painter.paint(AnsiColor::Magenta.on_default(), Safe(file));
    let Some(Sighting {
        frame, time, flow, ..
    }) = packet
    else {
        return format!("{file}  ");
    };
    let frame = painter.paint(AnsiColor::Green.on_default(), frame);
    let time = time.map_or_else(
        || "-".to_owned(),
        |it| calendar_time(it).unwrap_or_else(|| it.to_string()),
    );
    let Some(flow) = flow else {
        return format!("{file}:{frame}  {time}  ");
    };
    let end = |address: IpAddr, port: Option<u16>| match port {
        Some(port) => SocketAddr::new(address, port).to_string(),
        None => address.to_string(),
    };
    let (source_port, destination_port) = flow.ports.unzip();
    let (from, to) = (
        end(flow.source, source_port),
        end(flow.destination, destination_port),
    );
    format!("{file}:{frame}  {time}  {} {from} -> {to}  ", flow.protocol)
}

/// The time in UTC, unless it lies outside the years 1970 to 9999.
pub fn calendar_time(time: Timestamp) -> Option<String> {
    const YEAR_10000: u64 = 253_402_300_800;
    match u64::try_from(time.seconds()) {
        Ok(seconds @ ..YEAR_10000) => {
            let time = SystemTime::UNIX_EPOCH + Duration::new(seconds, time.subsec_nanos());
            Some(humantime::format_rfc3339_micros(time).to_string())
        }
        _ => None,
    }
}

/// The fields after the file's name, as in [`CSV_PLACE`]. None holds users' text.
fn packet_fields(packet: Option<Sighting>) -> [Option<String>; 7] {
    let Some(Sighting {
        frame, time, flow, ..
    }) = packet
    else {
        return Default::default();
    };
    let ports = flow.and_then(|flow| flow.ports);
    [
        Some(frame.to_string()),
        time.map(|time| time.to_string()),
        flow.map(|flow| flow.source.to_string()),
        ports.map(|(port, _)| port.to_string()),
        flow.map(|flow| flow.destination.to_string()),
        ports.map(|(_, port)| port.to_string()),
        flow.map(|flow| flow.protocol.to_string()),
    ]
}

fn json_place(file: &str, packet: Option<Sighting>) -> String {
    let mut line = safe_json(format!("{{\"file\":{}", json!(file)));
    for (name, value) in CSV_PLACE.split(',').skip(1).zip(packet_fields(packet)) {
        // The time is a string because a JSON number would lose its nanoseconds in most readers.
        let is_bare = value.is_none() || matches!(name, "frame" | "src_port" | "dest_port");
        let quote = if is_bare { "" } else { "\"" };
        line.extend([
            ",\"",
            name,
            "\":",
            quote,
            value.as_deref().unwrap_or("null"),
            quote,
        ]);
    }
    line + ","
}

fn csv_place(file: &str, packet: Option<Sighting>) -> String {
    let fields = packet_fields(packet).map(Option::unwrap_or_default);
    format!("{},{},", csv::field(file), fields.join(","))
}
