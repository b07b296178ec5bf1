//! An image as C or Rust source, with a constant for each pattern's id or a sensor's sizes.

use std::collections::HashSet;
use std::fmt::{self, Write};

use fwm::fwm_sensor::{Sensor, table_bytes};
use fwm_core::{Image, Pattern, PatternId, PatternSet, Seen};
use fwm_patterns::Notation;
use fwm_rivals::gaps::Signatures;

use crate::report::text::shortened;

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Emit {
    /// The image itself
    #[default]
    Image,
    /// A header with the image as an array, and an id for each pattern
    C,
    /// A module with the image as a static, and an id for each pattern
    Rust,
}

/// What the source says. No text of the user's gets in but through [`identifier`] and [`remark`].
pub struct Listing<'a> {
    image: &'a Image<'a>,
    prefix: String,
    /// The comment at the top.
    notice: String,
    /// The name, value and meaning of each constant that sizes the user's storage.
    counts: [(&'static str, u64, &'static str); 3],
    /// The constant and comment of each pattern, and then of each signature with gaps, in the
    /// order of their ids. A sensor has no such list.
    ids: Option<Vec<(String, String)>>,
}

impl<'a> Listing<'a> {
    /// The names come from `set`, so that a stripped image has them too.
    pub fn new(
        image: &'a Image<'a>,
        set: &PatternSet,
        signatures: &Signatures<'_>,
        prefix: &str,
    ) -> Self {
        let mut taken = HashSet::new();
        let mut unique = |mut name: String, id: PatternId| {
            while !taken.insert(name.clone()) {
                name += &format!("_{}", id.0);
            }
            name
        };
        let describe = |(id, pattern): (PatternId, Pattern<'_>)| {
            let rule = set.rules(id).next().map(|rule| rule.name);
            let name = unique(constant_name(rule, pattern), id);
            let rules: Vec<&str> = set.rules(id).map(|rule| rule.name).collect();
            let case = if pattern.is_caseless() { " nocase" } else { "" };
            let (pattern, rules) = (remark(pattern.bytes()), remark(rules.join(" ").as_bytes()));
            (name, format!("\"{pattern}\"{case}, for \"{rules}\""))
        };
        let mut constants: Vec<_> = set.iter().map(describe).collect();
        let ids = (set.len()..set.len() + signatures.len()).map(|id| PatternId(id as u32));
        constants.extend(ids.map(|id| {
            let (name, notation) = signatures
                .label(id)
                .map_or(("", ""), |it| (it.name, it.notation));
            let constant = identifier(format!("SIG {name}").as_bytes());
            (unique(constant, id), remark(notation.as_bytes()))
        }));
        let algorithm = image.algorithm();
        Self {
            image,
            prefix: usable_prefix(prefix),
            notice: format!(
                "An {algorithm} table image, written by `fwm compile`. Do not edit it. The ids hold only for this image."
            ),
            counts: [
                (
                    "PATTERN_COUNT",
                    set.len() as u64,
                    "How many patterns there are.",
                ),
                (
                    "SIGNATURE_COUNT",
                    signatures.len() as u64,
                    "How many signatures with gaps there are. Their ids follow.",
                ),
                (
                    "SEEN_LEN",
                    Seen::len_for(constants.len()) as u64,
                    "The bytes of storage for first hits.",
                ),
            ],
            ids: Some(constants),
        }
    }

    /// The listing of a sensor's image. Its alerts carry sids, so it needs no ids.
    pub fn of_sensor(image: &'a Image<'a>, sensor: &Sensor<'_>, prefix: &str) -> Self {
        let (rules, flows) = (sensor.rules().len(), sensor.flows());
        Self {
            image,
            prefix: usable_prefix(prefix),
            notice: "A sensor image, written by `fwm compile --detect`. Do not edit it.".to_owned(),
            counts: [
                ("RULE_COUNT", rules as u64, "How many rules there are."),
                (
                    "FLOWS",
                    flows.into(),
                    "The concurrent flows that it was compiled for.",
                ),
                (
                    "FLOW_TABLE_LEN",
                    table_bytes(flows),
                    "The bytes of a flow table for so many.",
                ),
            ],
            ids: None,
        }
    }

    pub fn source(&self, language: Emit) -> String {
        let mut out = String::new();
        let written = match language {
            Emit::Rust => self.rust(&mut out),
            _ => self.c(&mut out),
        };
        written.expect("a string takes any text");
        out
    }

    fn c(&self, out: &mut String) -> fmt::Result {
        let (upper, lower) = (&self.prefix, self.prefix.to_ascii_lowercase());
        let (length, align) = (self.image.as_bytes().len(), Image::ALIGN);
        writeln!(out, "/* {} */\n", self.notice)?;
        writeln!(out, "#ifndef {upper}_IMAGE_H\n#define {upper}_IMAGE_H\n")?;
        for (name, count, meaning) in self.counts {
            writeln!(out, "/* {meaning} */\n#define {upper}_{name} {count}u\n")?;
        }
        for (id, (name, remark)) in self.ids.iter().flatten().enumerate() {
            writeln!(out, "#define {upper}_{name} {id}u /* {remark} */")?;
        }
        writeln!(
            out,
            "\n#if defined(__GNUC__)\n__attribute__((aligned({align}), unused))"
        )?;
        writeln!(
            out,
            "#elif defined(__cplusplus)\nalignas({align})\n#else\n_Alignas({align})\n#endif"
        )?;
        writeln!(
            out,
            "static const unsigned char {lower}_image[{length}] = {{"
        )?;
        self.bytes(out)?;
        writeln!(out, "}};\n\n#endif")
    }

    fn rust(&self, out: &mut String) -> fmt::Result {
        let length = self.image.as_bytes().len();
        writeln!(out, "// {}\n", self.notice)?;
        for (name, count, meaning) in self.counts {
            writeln!(out, "/// {meaning}\n#[allow(dead_code)]")?;
            writeln!(out, "pub const {name}: usize = {count};\n")?;
        }
        if let Some(ids) = &self.ids {
            writeln!(
                out,
                "/// The id of each pattern.\n#[allow(dead_code)]\npub mod id {{"
            )?;
            writeln!(out, "    use fwm_core::PatternId;\n")?;
            for (id, (name, remark)) in ids.iter().enumerate() {
                writeln!(
                    out,
                    "    /// `{remark}`\n    pub const {name}: PatternId = PatternId({id});"
                )?;
            }
            writeln!(out, "}}\n")?;
        }
        writeln!(out, "/// The image, aligned for `fwm_core::Image::parse`.")?;
        writeln!(
            out,
            "pub static IMAGE: &[u8] = &ALIGNED.0;\n\n#[rustfmt::skip]"
        )?;
        writeln!(
            out,
            "static ALIGNED: fwm_core::Aligned<[u8; {length}]> = fwm_core::Aligned(["
        )?;
        self.bytes(out)?;
        writeln!(out, "]);")
    }

    fn bytes(&self, out: &mut String) -> fmt::Result {
        for row in self.image.as_bytes().chunks(16) {
            out.push_str("   ");
            row.iter()
                .try_for_each(|byte| write!(out, " {byte:#04x},"))?;
            out.push('\n');
        }
        Ok(())
    }
}

/// `prefix` as an identifier that starts with a letter, and is not the library's own.
fn usable_prefix(prefix: &str) -> String {
    match identifier(prefix.as_bytes()) {
        word if word.starts_with(char::is_alphabetic) && word != "FWM" => word,
        word => format!("RULES_{word}").trim_end_matches('_').to_owned(),
    }
}

/// `SID_1000001` for a rule, `SIG_` and its name for a signature, and `TEXT_` and its bytes for a
/// line of a list, whose number would change with every edit.
fn constant_name(rule: Option<&str>, pattern: Pattern<'_>) -> String {
    let (kind, text) = match rule {
        Some(sid) if sid.bytes().all(|byte| byte.is_ascii_digit()) => ("SID", sid.as_bytes()),
        Some(name) if !name.contains(':') => ("SIG", name.as_bytes()),
        _ => ("TEXT", pattern.bytes()),
    };
    identifier(&[kind.as_bytes(), b" ", text].concat())
}

/// The first ASCII letters and digits of `text` in upper case, with underscores between words.
fn identifier(text: &[u8]) -> String {
    const LONGEST: usize = 48;
    let words = text[..text.len().min(LONGEST)].split(|byte| !byte.is_ascii_alphanumeric());
    let words: Vec<&[u8]> = words.filter(|word| !word.is_empty()).collect();
    String::from_utf8_lossy(&words.join(&b'_')).to_ascii_uppercase()
}

/// Content notation, less the characters that could end a comment, form a trigraph or start markup.
fn remark(bytes: &[u8]) -> String {
    let text = shortened(Notation(bytes), 64);
    text.replace('*', "|2A|")
        .replace('?', "|3F|")
        .replace('`', "|60|")
}
