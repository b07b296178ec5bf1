//! Chooses the content by which a rule becomes a candidate. Any that must be present would be
//! correct, so the choice is only a matter of speed.

use alloc::vec::Vec;

use fwm_core::Pattern;

use super::Draft;
use crate::payload::{Content, Test};
use crate::{Buffer, Prefilter, View};

/// The contents that must be present in their views, each after its position in the rule.
fn required(rule: &Draft) -> impl Iterator<Item = ((usize, usize), &Content<Vec<u8>>)> {
    rule.blocks
        .iter()
        .enumerate()
        .flat_map(|(block, (_, tests))| {
            let undecoded = tests
                .iter()
                .take_while(|test| !matches!(test, Test::Base64 { .. }));
            undecoded
                .enumerate()
                .filter_map(move |(index, test)| match test {
                    Test::Content(it) if !it.is_negated && !it.bytes.is_empty() => {
                        Some(((block, index), it))
                    }
                    _ => None,
                })
        })
}

/// How seldom a content is likely to occur, on a scale of its own.
fn rarity(buffer: Buffer, bytes: &[u8]) -> usize {
    let changes = bytes.windows(2).filter(|pair| pair[0] != pair[1]).count();
    let strength = bytes.len().min(64) + 2 * changes.min(64);
    match buffer {
        // Nearly every message has one of a few values here.
        Buffer::HttpMethod | Buffer::HttpStatusCode | Buffer::HttpProtocol => 0,
        Buffer::HttpHeaderNames
        | Buffer::HttpContentType
        | Buffer::HttpStatusMessage
        | Buffer::HttpConnection
        | Buffer::HttpAccept
        | Buffer::HttpAcceptEncoding
        | Buffer::HttpAcceptLanguage => strength / 8,
        _ => strength,
    }
}

/// Leaves exactly one content marked, if any is required: the one that the rule marks, or the rarest.
/// Caseless contents are put in lower case, so that equal patterns have equal bytes.
pub(super) fn mark(rule: &mut Draft) {
    let has_buffers = rule.stage.is_some();
    let best = required(rule).max_by_key(|((block, _), content)| {
        let buffer = rule.blocks[*block].0.buffer;
        // Scanning the payload of whole messages too would double the work.
        let is_cheap = !has_buffers || buffer != Buffer::Payload;
        (is_cheap, content.is_fast, rarity(buffer, &content.bytes))
    });
    let best = best.map(|(position, _)| position);
    for (block, (_, tests)) in rule.blocks.iter_mut().enumerate() {
        for (index, test) in tests.iter_mut().enumerate() {
            if let Test::Content(content) = test {
                content.is_fast = best == Some((block, index));
                if content.is_caseless {
                    content.bytes.make_ascii_lowercase();
                }
            }
        }
    }
}

/// The fast pattern of a rule that has been marked, and its view.
pub(super) fn of(rule: &Draft) -> Option<(&View<Vec<u8>>, Pattern<'_>)> {
    let ((block, _), content) = required(rule).find(|(_, content)| content.is_fast)?;
    let view = &rule.blocks[block].0;
    let longest = match view.buffer {
        Buffer::Payload => Prefilter::LONGEST_IN_PAYLOAD,
        _ => Pattern::MAX_LEN,
    };
    let bytes = &content.bytes[content.bytes.len().saturating_sub(longest)..];
    let has_letters = bytes.iter().any(u8::is_ascii_alphabetic);
    Some((
        view,
        Pattern::new(bytes, content.is_caseless && has_letters),
    ))
}
