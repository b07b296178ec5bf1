//! Finds an expression's required literals: strings of which every match holds one.

use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Repetition};

/// A longer literal would filter no better.
const LONGEST_LITERAL: usize = 16;

/// The most literals that are taken from one place in an expression.
const MOST_LITERALS: usize = 128;

pub struct Required {
    /// In lower case.
    pub literals: Vec<Vec<u8>>,
    /// The most bytes of a match up to the end of its literal. `usize::MAX` is for no bound.
    pub reach: usize,
}

impl Required {
    /// Roughly how many bytes the DFA will take for each byte of text, if that has 32 equally likely values.
    fn cost(&self) -> f64 {
        // Past five bytes a literal is rare enough, and the one nearer the start is the better.
        let chance = |literal: &Vec<u8>| 32_f64.powi(-(literal.len().min(5) as i32));
        let bytes_a_hit = self.reach.min(crate::Regexes::LONGEST_MATCH) + 32;
        self.literals.iter().map(chance).sum::<f64>() * bytes_a_hit as f64
    }
}

/// The best required literals of an expression, if any would save its DFA work.
pub fn required(hir: &Hir) -> Option<Required> {
    // One common byte costs more than it saves, if the DFA must go far back from each hit.
    best(&simplified(hir)).filter(|it| it.cost() < 4.0)
}

/// An expression that matches the lower case of all that `hir` does, and has no groups or assertions.
/// So `(?i)flag` gives one literal, and not sixteen.
fn simplified(hir: &Hir) -> Hir {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => Hir::empty(),
        HirKind::Literal(literal) => Hir::literal(literal.0.to_ascii_lowercase()),
        HirKind::Class(Class::Bytes(class)) => {
            let bytes = class.iter().flat_map(|range| range.start()..=range.end());
            let lower = bytes.map(|byte| byte.to_ascii_lowercase());
            let class = ClassBytes::new(lower.map(|byte| ClassBytesRange::new(byte, byte)));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Class(Class::Unicode(class)) => match class.to_byte_class() {
            Some(ascii) => simplified(&Hir::class(Class::Bytes(ascii))),
            None => hir.clone(),
        },
        HirKind::Repetition(repetition) => Hir::repetition(Repetition {
            sub: Box::new(simplified(&repetition.sub)),
            ..*repetition
        }),
        HirKind::Capture(capture) => simplified(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(simplified).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(simplified).collect()),
    }
}

fn best(hir: &Hir) -> Option<Required> {
    let mut choices = Vec::from_iter(prefixes(hir));
    match hir.kind() {
        HirKind::Repetition(repetition) if repetition.min > 0 => {
            choices.extend(best(&repetition.sub));
        }
        HirKind::Alternation(branches) => {
            let each: Option<Vec<Required>> = branches.iter().map(best).collect();
            choices.extend(each.into_iter().flatten().reduce(|mut all, one| {
                all.literals.extend(one.literals);
                all.reach = all.reach.max(one.reach);
                all
            }));
        }
        HirKind::Concat(parts) => {
            let mut lead: usize = 0;
            for (index, part) in parts.iter().enumerate() {
                let rest = parts[index..].iter().take(LONGEST_LITERAL).cloned();
                let here = [prefixes(&Hir::concat(rest.collect())), best(part)];
                choices.extend(here.into_iter().flatten().map(|it| Required {
                    reach: it.reach.saturating_add(lead),
                    ..it
                }));
                lead = lead.saturating_add(part.properties().maximum_len().unwrap_or(usize::MAX));
            }
        }
        _ => {}
    }
    (choices.into_iter()).min_by(|a, b| a.cost().total_cmp(&b.cost()))
}

/// The strings with one of which every match begins.
fn prefixes(hir: &Hir) -> Option<Required> {
    let mut extractor = Extractor::new();
    // To spell out a class such as `\d` would multiply the literals, and filter little better.
    (extractor.limit_class(4).limit_total(MOST_LITERALS)).limit_literal_len(LONGEST_LITERAL);
    let found = extractor.extract(hir);
    let literals = found.literals()?.iter().map(|it| it.as_bytes().to_vec());
    (found.min_literal_len()? > 0).then(|| Required {
        literals: literals.collect(),
        reach: found.max_literal_len().unwrap_or(0),
    })
}

#[cfg(test)]
mod tests {
    use super::required;

    fn literals(source: &str) -> Option<(String, usize)> {
        let mut parser = regex_syntax::ParserBuilder::new();
        let hir = parser.unicode(false).utf8(false).build().parse(source);
        let found = required(&hir.unwrap())?;
        let text = String::from_utf8(found.literals.join(&b' ')).unwrap();
        Some((text, found.reach))
    }

    #[test]
    fn the_rarest_literals_are_chosen_wherever_they_lie() {
        for (source, text, reach) in [
            (r"flag\{\w+\}", "flag{", 5),
            (r"(?i)\bFLAG\{", "flag{", 5),
            (r"[A-Z0-9]{31}=", "=", 32),
            (r"a\w+@example", "@example", usize::MAX),
            (r"(GET|POST) /", "get / post /", 6),
            (r"\d{3}foo|\w?barn", "foo barn", 6),
        ] {
            assert_eq!(literals(source), Some((text.to_owned(), reach)), "{source}");
        }
    }

    #[test]
    fn what_is_optional_or_common_is_no_prefilter() {
        for source in [r"\w+", r"(flag)?\d", r"flag|\d+", r"\w+e"] {
            assert_eq!(literals(source), None, "{source}");
        }
    }
}
