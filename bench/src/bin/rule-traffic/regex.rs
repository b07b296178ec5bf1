//! Random text that a regular expression matches.

use fastrand::Rng;
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, Hir, HirKind};

/// Text that `pattern` is likely to match, unless it needs what only PCRE has.
pub fn sample(pattern: &str, rng: &mut Rng) -> Option<Vec<u8>> {
    let pattern = pattern.replace("\\<", "<").replace("\\>", ">");
    let hir = ParserBuilder::new()
        .unicode(false)
        .utf8(false)
        .build()
        .parse(&pattern)
        .ok()?;
    let mut text = Vec::new();
    extend(&hir, &mut text, rng);
    Some(text)
}

fn extend(hir: &Hir, text: &mut Vec<u8>, rng: &mut Rng) {
    match hir.kind() {
        HirKind::Literal(literal) => text.extend(&literal.0),
        HirKind::Class(class) => {
            let ranges = match class {
                Class::Bytes(bytes) => Some(bytes.clone()),
                Class::Unicode(characters) => characters.to_byte_class(),
            };
            let all = ranges
                .iter()
                .flat_map(|it| it.iter())
                .flat_map(|range| range.start()..=range.end());
            // Letters and digits mean nothing special in any protocol.
            let (plain, others): (Vec<u8>, Vec<u8>) = all.partition(u8::is_ascii_alphanumeric);
            let space = others.contains(&b' ').then_some(b' ');
            text.extend(rng.choice(plain).or(space).or_else(|| rng.choice(others)));
        }
        HirKind::Repetition(repetition) => {
            let count = (repetition.min + rng.u32(..3)).min(repetition.max.unwrap_or(u32::MAX));
            (0..count).for_each(|_| extend(&repetition.sub, text, rng));
        }
        HirKind::Capture(capture) => extend(&capture.sub, text, rng),
        HirKind::Concat(parts) => parts.iter().for_each(|part| extend(part, text, rng)),
        HirKind::Alternation(choices) => extend(&choices[rng.usize(..choices.len())], text, rng),
        HirKind::Empty | HirKind::Look(_) => {}
    }
}
