//! Bytes from the traffic as escaped text or a hex dump, with hits highlighted. All that comes out is printable ASCII.

use std::fmt::Write;

use clap::builder::styling::{AnsiColor, Style};

use super::place::Painter;

pub const HIT: Style = AnsiColor::Red.on_default().bold();

const BYTES_A_ROW: usize = 16;

/// The bytes as in a string of C or Python: `\r`, `\n`, `\t`, `\\`, and `\xNN` for all else that is not printable.
pub fn escaped(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        match byte {
            b'"' | b'\'' => text.push(byte.into()),
            _ => text.extend(byte.escape_ascii().map(char::from)),
        }
    }
    text
}

/// Some bytes to be shown.
pub struct Passage<'a> {
    /// Each byte, and whether it is part of a hit.
    pub bytes: &'a [(u8, bool)],
    /// The offset of the first.
    pub offset: u64,
    /// What each line begins with. It is [`MARGIN`] columns wide.
    pub margin: &'a str,
}

/// The width of a passage's margin.
pub const MARGIN: usize = 2;

/// How passages are shown.
#[derive(Clone, Copy)]
pub struct Display {
    pub painter: Painter,
    pub is_hex: bool,
}

impl Display {
    /// Adds a passage to `out`: a line for each of its lines, or for each 16 bytes.
    pub fn write(self, passage: &Passage<'_>, out: &mut String) {
        if !self.is_hex {
            for bytes in passage.bytes.split_inclusive(|(byte, _)| *byte == b'\n') {
                let mut line = Line::new(self.painter, passage.margin);
                line.add_runs(bytes, escaped, "");
                line.end(out);
            }
            return;
        }
        for (bytes, offset) in passage
            .bytes
            .chunks(BYTES_A_ROW)
            .zip((passage.offset..).step_by(BYTES_A_ROW))
        {
            let mut line = Line::new(self.painter, passage.margin);
            line.add(&format!("{offset:08x}  "), false);
            line.add_runs(bytes, hex, " ");
            line.add(&" ".repeat(3 * (BYTES_A_ROW - bytes.len()) + 2), false);
            line.add_runs(bytes, dotted, "");
            line.end(out);
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))).join(" ")
}

fn dotted(bytes: &[u8]) -> String {
    let shown = |byte: &u8| {
        if matches!(byte, b' '..=b'~') {
            char::from(*byte)
        } else {
            '.'
        }
    };
    bytes.iter().map(shown).collect()
}

/// One line. Without colour, a line of carets under it marks the hits, so that the text can still be copied.
struct Line {
    painter: Painter,
    text: String,
    carets: String,
}

impl Line {
    fn new(painter: Painter, margin: &str) -> Self {
        Self {
            painter,
            text: margin.to_owned(),
            carets: " ".repeat(MARGIN),
        }
    }

    fn add(&mut self, text: &str, is_hit: bool) {
        self.text += &self
            .painter
            .paint(if is_hit { HIT } else { Style::new() }, text);
        self.carets += &(if is_hit { "^" } else { " " }).repeat(text.len());
    }

    /// Adds each run of bytes that are all in a hit or all outside, as `show` has it.
    fn add_runs(&mut self, bytes: &[(u8, bool)], show: fn(&[u8]) -> String, separator: &str) {
        for (index, run) in bytes.chunk_by(|a, b| a.1 == b.1).enumerate() {
            self.add(if index > 0 { separator } else { "" }, false);
            self.add(&show(&Vec::from_iter(run.iter().map(|it| it.0))), run[0].1);
        }
    }

    fn end(self, out: &mut String) {
        let carets = self.carets.trim_end();
        let _ = match self.painter.has_colour() || carets.is_empty() {
            true => writeln!(out, "{}", self.text),
            false => writeln!(out, "{}\n{carets}", self.text),
        };
    }
}
