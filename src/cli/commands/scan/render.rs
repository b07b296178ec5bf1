//! Hits as lines of text, JSON or CSV.
//!
//! The offsets are all that is made for each hit. What a line says of the place is made once a frame, and
//! the pattern with its rules once a run.

use clap::builder::styling::AnsiColor;
use fwm::scan::{Excerpt, Place};
use fwm::{Label, Scan};
use fwm_core::{Hit, PatternId};
use fwm_patterns::Notation;
use serde_json::json;

use super::Args;
use crate::report::bytes::{Display, HIT, MARGIN, Passage, escaped};
use crate::report::csv;
use crate::report::labels::{brief_rules, csv_rules, quoted};
use crate::report::place::{CSV_PLACE, Format, Painter};
use crate::report::table::Table;
use crate::report::text::{grouped, safe_json, shortened};

const CSV_LABEL: &str = "pattern,nocase,rules,messages";

/// Picks a part of an excerpt.
type Part = fn(&Excerpt) -> &[u8];

/// The fields that an excerpt gives, of which those for context come only with context.
const EXCERPT_FIELDS: [(&str, Part); 3] = [
    ("text", Excerpt::matched),
    ("before", Excerpt::before),
    ("after", Excerpt::after),
];

pub struct Renderer<'a> {
    scan: &'a Scan<'a>,
    args: &'a Args,
    format: Format,
    painter: Painter,
    /// What each pattern's lines say of it, by id. It is empty until the pattern has hit.
    labels: Vec<String>,
}

/// The parts of a line that are the same for all hits in one place.
#[derive(Default)]
pub struct SharedParts {
    before_offset: String,
    before_label: String,
    after_label: String,
}

impl<'a> Renderer<'a> {
    pub fn new(scan: &'a Scan<'a>, args: &'a Args) -> Self {
        Self {
            scan,
            args,
            format: args.format,
            painter: Painter::for_stdout(),
            labels: vec![String::new(); scan.ids() + 1],
        }
    }

    /// How many of [`EXCERPT_FIELDS`] a record has.
    fn excerpt_fields(&self) -> usize {
        match self.args.context() {
            Some(_) => EXCERPT_FIELDS.len(),
            None => usize::from(self.args.excerpts().is_some()),
        }
    }

    /// What comes before the first hit.
    pub fn heading(&self) -> String {
        if self.format != Format::Csv {
            return String::new();
        }
        let mut names = vec![CSV_PLACE, "offset,length", CSV_LABEL];
        names.extend(self.args.decode.then_some("buffer"));
        names.extend(
            EXCERPT_FIELDS[..self.excerpt_fields()]
                .iter()
                .map(|it| it.0),
        );
        names.join(",") + "\n"
    }

    /// The parts for the hits at `place`, of which this is the `first`. A place that has an excerpt has no other.
    pub fn shared_parts(&self, place: &Place<'_>, first: &Hit<u64>) -> SharedParts {
        let mut parts = SharedParts::default();
        if self.args.only_matching {
            parts.after_label = escaped(place.excerpt.map_or(&[], Excerpt::matched)) + "\n";
            return parts;
        }
        parts.before_offset = (self.format).place(self.painter, &place.input.name, place.packet);
        let fields = place.excerpt.into_iter().flat_map(|excerpt| {
            let wanted = EXCERPT_FIELDS[..self.excerpt_fields()].iter();
            wanted.map(|(name, part)| (name, Notation(part(excerpt))))
        });
        let end = &mut parts.after_label;
        match self.format {
            Format::Text => self.add_text_parts(place, first, &mut parts),
            Format::Jsonl => {
                parts.before_offset += "\"offset\":";
                // Neither a buffer's name nor content notation has a character that JSON must escape.
                match place.buffer {
                    Some(buffer) => *end += &format!(",\"buffer\":\"{buffer}\""),
                    None => *end += ",\"buffer\":null",
                }
                end.extend(fields.map(|(name, text)| format!(",\"{name}\":\"{text}\"")));
                *end += "}\n";
            }
            Format::Csv => {
                if self.args.decode {
                    *end += &place.buffer.map_or(",".to_owned(), |it| format!(",{it}"));
                }
                end.extend(fields.map(|(_, text)| format!(",{}", csv::field(text))));
                *end += "\n";
            }
        }
        parts
    }

    fn add_text_parts(&self, place: &Place<'_>, hit: &Hit<u64>, parts: &mut SharedParts) {
        if let Some(buffer) = place.buffer {
            parts.before_offset +=
                &(self.painter.paint(AnsiColor::Cyan.on_default(), buffer) + " ");
        }
        parts.before_offset += "+";
        parts.after_label += "\n";
        let Some(excerpt) = place.excerpt else { return };
        if self.scan.label(hit.pattern).is_regex {
            let text = format!("\"{}\"", escaped(excerpt.matched()));
            parts.before_label = format!("  {}", self.painter.paint(HIT, text));
        }
        if self.args.context().is_some() {
            let runs = [
                (excerpt.before(), false),
                (excerpt.matched(), true),
                (excerpt.after(), false),
            ];
            let bytes = runs
                .into_iter()
                .flat_map(|(run, is_hit)| run.iter().map(move |it| (*it, is_hit)));
            let passage = Passage {
                bytes: &Vec::from_iter(bytes),
                offset: hit
                    .end
                    .saturating_sub((excerpt.before().len() + excerpt.matched().len()) as u64),
                margin: &format!("{:MARGIN$}", "|"),
            };
            let (painter, is_hex) = (self.painter, self.args.is_hex);
            Display { painter, is_hex }.write(&passage, &mut parts.after_label);
        }
    }

    /// Appends the line for one hit.
    pub fn line(&mut self, shared: &SharedParts, hit: &Hit<u64>, out: &mut String) {
        if self.args.only_matching {
            return out.push_str(&shared.after_label);
        }
        let mut digits = itoa::Buffer::new();
        out.extend([&shared.before_offset, digits.format(hit.start)]);
        let length = digits.format(hit.end.wrapping_sub(hit.start));
        match self.format {
            Format::Text => out.push_str(&shared.before_label),
            Format::Jsonl => out.extend([",\"length\":", length]),
            Format::Csv => out.extend([",", length]),
        }
        // Only a forged image reports an id that it does not have.
        let index = hit.pattern.index().min(self.scan.ids());
        if self.labels[index].is_empty() {
            self.labels[index] = self.label(hit.pattern);
        }
        out.push_str(&self.labels[index]);
        out.push_str(&shared.after_label);
    }

    fn label(&self, id: PatternId) -> String {
        let label = self.scan.label(id);
        match self.format {
            // Its lines have the bytes that matched in the place of a pattern.
            Format::Text if label.is_regex => format!("  {}", quoted(label)),
            Format::Text => {
                let line = format!(
                    "  {}  {}",
                    self.painter.paint(HIT, quoted(label)),
                    brief_rules(label)
                );
                line.trim_end().to_owned()
            }
            Format::Jsonl => {
                let Label {
                    pattern,
                    nocase,
                    rules,
                    messages,
                    ..
                } = label;
                let (pattern, rules, messages) = (json!(pattern), json!(rules), json!(messages));
                safe_json(format!(
                    ",\"pattern\":{pattern},\"nocase\":{nocase},\"rules\":{rules},\"messages\":{messages}"
                ))
            }
            Format::Csv => {
                let (rules, messages) = csv_rules(label);
                let fields = [
                    "",
                    &label.pattern,
                    &label.nocase.to_string(),
                    &rules,
                    &messages,
                ];
                fields.map(csv::field).join(",")
            }
        }
    }

    /// The table of `--summary`.
    pub fn per_pattern(&self, counts: &[(PatternId, u64)]) -> String {
        let ends = counts.iter().map(|&(id, hits)| (hits, self.label(id)));
        match self.format {
            Format::Jsonl => ends
                .map(|(hits, end)| format!("{{\"hits\":{hits}{end}}}\n"))
                .collect(),
            Format::Csv => {
                let records: String = ends.map(|(hits, end)| format!("{hits}{end}\n")).collect();
                format!("hits,{CSV_LABEL}\n{records}")
            }
            Format::Text if counts.is_empty() => String::new(),
            Format::Text => {
                let mut table = Table::new(&[">hits", "pattern", "rules"]);
                for &(id, hits) in counts {
                    let label = self.scan.label(id);
                    let rules = brief_rules(label).to_string();
                    table.row([grouped(hits), shortened(quoted(label), 60), rules]);
                }
                table.to_string()
            }
        }
    }
}
