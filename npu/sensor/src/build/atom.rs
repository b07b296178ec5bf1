//! Chooses a rule's *atom*: up to 8 bytes of one of its pieces, which the scan looks for.

use alloc::vec::Vec;

use fwm_rules::payload::{Content, Number, Operand, Origin, Test, Window};

use super::Subject;
use super::pieces::Piece;
use super::rarity::{Rarity, is_boilerplate};
use crate::image::{ATOM_BYTES, SHORTEST_SCANNED};

// What a choice gains or loses, in the units of `Rarity`.
/// It can lie only near the start of a payload.
const ANCHORED: u32 = 28;
/// A hit on it needs none of the segment before.
const LEADS: u32 = 16;
/// The scan can find it, so that it need not be looked for in every packet.
const SCANNED: u32 = 32;

pub(super) struct Atom {
    pub bytes: Vec<u8>,
    pub is_caseless: bool,
    /// Which of the rule's pieces it is from.
    pub piece: usize,
    /// The position of that piece's content among the rule's options.
    pub position: usize,
    /// The bytes of the piece before it, and after it.
    pub margins: [usize; 2],
    /// The greatest offset at which it can end.
    pub limit: Option<usize>,
    /// Whether a match may need bytes before its piece.
    pub looks_back: bool,
    /// Where in it the first of its two keys lies.
    pub lead: usize,
}

impl Atom {
    /// Whether the scan finds it. One that is too short is looked for by itself, in each packet that may have it.
    pub fn is_scanned(&self) -> bool {
        self.bytes.len() >= SHORTEST_SCANNED || (self.bytes.len() == 3 && self.limit.is_none())
    }
}

pub(super) fn choose(
    subject: &Subject<'_, '_>,
    pieces: &[Piece<'_>],
    rarity: &Rarity,
) -> Option<Atom> {
    let tests = match &subject.blocks[..] {
        [(_, _, tests)] if !subject.is_decoded() => &tests[..],
        _ => &[],
    };
    let (ends, runs_forwards) = (latest_ends(tests), runs_forwards(tests));
    let best_of = |(index, piece): (usize, &Piece<'_>)| {
        let length = piece.bytes.len().min(ATOM_BYTES);
        let windows = piece.bytes.windows(length).enumerate();
        let score_of = |bytes: &[u8]| rarity.of(bytes) / if is_boilerplate(bytes) { 4 } else { 1 };
        let (score, start) = windows
            .map(|(start, bytes)| (score_of(bytes), start))
            .max()?;
        let (bytes, after) = (
            &piece.bytes[start..][..length],
            piece.bytes.len() - start - length,
        );
        let keys = bytes.windows(SHORTEST_SCANNED).enumerate();
        let key_rarity = |keys: &[u8]| rarity.of(&keys[..3]).min(rarity.of(&keys[1..]));
        let atom = Atom {
            bytes: if piece.is_caseless {
                bytes.to_ascii_lowercase()
            } else {
                bytes.into()
            },
            is_caseless: piece.is_caseless,
            piece: index,
            position: piece.position,
            margins: [start, after],
            limit: ends
                .get(piece.position)
                .copied()
                .flatten()
                .map(|end| end.saturating_sub(after)),
            looks_back: !(runs_forwards && piece.position == 0),
            lead: keys
                .max_by_key(|(_, keys)| key_rarity(keys))
                .map_or(0, |it| it.0),
        };
        let gain = match atom.limit {
            Some(..64) => ANCHORED,
            None if !atom.looks_back => LEADS,
            _ => 0,
        };
        Some((
            score
                + gain
                + if length >= SHORTEST_SCANNED {
                    SCANNED
                } else {
                    0
                },
            atom,
        ))
    };
    let best = pieces
        .iter()
        .enumerate()
        .filter_map(best_of)
        .max_by_key(|it| it.0);
    best.map(|it| it.1)
}

/// For each option that is a content, the greatest offset at which it can end, if that is known.
fn latest_ends(tests: &[Test<&[u8]>]) -> Vec<Option<usize>> {
    let end_of = |base: Option<i64>, window: Option<Window>| match (window?.start, window?.length?)
    {
        (Operand::Constant(start), Operand::Constant(length)) => {
            Some(base?.saturating_add(start).saturating_add(length))
        }
        _ => None,
    };
    let mut cursor = Some(0);
    let latest = |test: &Test<&[u8]>| match test {
        Test::Content(
            content @ Content {
                is_negated: false, ..
            },
        ) => {
            let ends = [
                end_of(Some(0), content.absolute),
                end_of(cursor, content.relative),
            ];
            cursor = ends.into_iter().flatten().min();
            cursor.and_then(|it| usize::try_from(it).ok())
        }
        Test::Content(_) | Test::Compare { .. } | Test::HasBytes { .. } | Test::Size { .. } => None,
        _ => {
            cursor = None;
            None
        }
    };
    tests.iter().map(latest).collect()
}

/// Whether the first option is a content that may lie anywhere, and the others look only after it.
/// Those from the first `pcre` on do not count, since a sensor refers the frame when it gets there.
fn runs_forwards(tests: &[Test<&[u8]>]) -> bool {
    let [
        Test::Content(Content {
            absolute: None,
            relative: None,
            ..
        }),
        rest @ ..,
    ] = tests
    else {
        return false;
    };
    let is_ahead = |it: Operand| matches!(it, Operand::Constant(0..));
    let reads_ahead = |it: &Number| it.is_relative && is_ahead(it.offset);
    let mut decided = rest
        .iter()
        .take_while(|it| !matches!(it, Test::Regex { .. } | Test::Base64 { .. }));
    decided.all(|test| match test {
        Test::Content(it) => {
            it.absolute.is_none() && it.relative.is_some_and(|it| is_ahead(it.start))
        }
        Test::Compare { number, .. } | Test::Extract { number, .. } => reads_ahead(number),
        Test::Jump {
            number,
            from,
            post_offset,
        } => reads_ahead(number) && *from == Origin::Number && is_ahead(*post_offset),
        other => other.is_relative(),
    })
}
