//! Traffic that is harder than the capture: the shortest frames, and payloads made from the patterns.

use std::collections::BTreeMap;
use std::io;

use fwm_core::PatternSet;
use fwm_emulator::Frame;

use super::headers::{SEGMENTS_IN_A_FLOW, tcp_flows, udp_flows};
use crate::Traffic;

/// A 64-byte Ethernet frame's length without its check sequence, and the length of its UDP payload.
const SHORTEST_FRAME: (u32, usize) = (60, 18);

/// The TCP payload of a full Ethernet frame.
const FULL_PAYLOAD: usize = 1460;

/// Ethernet, IPv4 and TCP headers without options.
const USUAL_HEADERS: usize = 54;

/// Minimum-size UDP frames, whose payloads are cut from the traffic's in turn. If the traffic's
/// frames `are_whole`, so are these, and each is a flow of its own.
pub(super) fn shortest_frames(
    traffic: &dyn Traffic,
    count: usize,
    are_whole: bool,
) -> io::Result<Vec<Frame>> {
    let (wire_bytes, payload_bytes) = SHORTEST_FRAME;
    let mut text = Vec::new();
    for frame in traffic.frames() {
        let headers = if are_whole { USUAL_HEADERS } else { 0 };
        text.extend(frame?.payload.into_iter().skip(headers));
        if text.len() >= count * payload_bytes {
            break;
        }
    }
    let mut frames = frames_of(&text, payload_bytes, count);
    if are_whole {
        return Ok(udp_flows(&frames));
    }
    frames
        .iter_mut()
        .for_each(|frame| frame.wire_bytes = wire_bytes);
    Ok(frames)
}

/// Sets of full-size frames made to pass a prefilter as often as possible, each with its description.
///
/// They are not aimed at one algorithm: every prefilter must let through what looks like a pattern.
pub fn hostile_frames(patterns: &PatternSet, count: usize) -> Vec<(&'static str, Vec<Frame>)> {
    if patterns.is_empty() {
        return vec![(
            "zeros, as no patterns were given",
            frames_of(&[], FULL_PAYLOAD, count),
        )];
    }
    let joined = |spoil: fn(&mut [u8])| {
        let mut text = Vec::new();
        for (_, pattern) in patterns.iter() {
            let start = text.len();
            text.extend(pattern.bytes());
            spoil(&mut text[start..]);
        }
        text
    };
    let texts = [
        ("the patterns, end to end", joined(|_| {})),
        (
            "the patterns, each with its last byte changed",
            joined(|bytes| bytes[bytes.len() - 1] ^= 1),
        ),
        (
            "the patterns, each with its first byte changed",
            joined(|bytes| bytes[0] ^= 1),
        ),
        (
            "the patterns, with the case of their letters swapped",
            joined(|bytes| bytes.iter_mut().for_each(swap_case)),
        ),
        (
            "runs of the byte that the patterns repeat most",
            commonest_pair(patterns, |a, b| a == b),
        ),
        (
            "the patterns' commonest pair of bytes, repeated",
            commonest_pair(patterns, |a, b| a != b),
        ),
    ];
    texts
        .map(|(kind, text)| (kind, frames_of(&text, FULL_PAYLOAD, count)))
        .into()
}

/// The payloads of [`hostile_frames`], in the whole frames of so many TCP connections.
pub(super) fn hostile_flows(
    patterns: &PatternSet,
    flows: usize,
) -> Vec<(&'static str, Vec<Frame>)> {
    let kinds = hostile_frames(patterns, SEGMENTS_IN_A_FLOW * flows).into_iter();
    kinds
        .map(|(kind, payloads)| (kind, tcp_flows(&payloads)))
        .collect()
}

/// A prefilter that folds case, for the sake of the caseless patterns, cannot tell the difference.
fn swap_case(byte: &mut u8) {
    if byte.is_ascii_alphabetic() {
        *byte ^= b'a' ^ b'A';
    }
}

fn commonest_pair(patterns: &PatternSet, wanted: fn(u8, u8) -> bool) -> Vec<u8> {
    let mut counts = BTreeMap::<&[u8], usize>::new();
    for (_, pattern) in patterns.iter() {
        for pair in pattern
            .bytes()
            .windows(2)
            .filter(|pair| wanted(pair[0], pair[1]))
        {
            *counts.entry(pair).or_default() += 1;
        }
    }
    counts
        .into_iter()
        .max_by_key(|(_, count)| *count)
        .map_or(Vec::new(), |(pair, _)| pair.to_vec())
}

/// `count` frames filled from `text`, over and over, or with zeros if it is empty.
fn frames_of(text: &[u8], payload_bytes: usize, count: usize) -> Vec<Frame> {
    let mut bytes = text.iter().copied().cycle().chain(std::iter::repeat(0));
    (1..=count as u64)
        .map(|number| Frame::new(number, bytes.by_ref().take(payload_bytes).collect()))
        .collect()
}

#[cfg(test)]
mod tests {
    use fwm_core::Pattern;

    use super::*;

    #[test]
    fn one_kind_is_the_patterns_with_their_case_swapped() {
        let mut patterns = PatternSet::new();
        patterns.add(Pattern::exact(b"GET /a1@")).unwrap();
        let kinds = hostile_frames(&patterns, 1);
        let is_swapped = |frames: &[Frame]| frames[0].payload.starts_with(b"get /A1@get /A1@");
        assert!(
            kinds
                .iter()
                .any(|(name, frames)| name.contains("case") && is_swapped(frames))
        );
    }
}
