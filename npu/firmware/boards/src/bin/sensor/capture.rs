//! Stands in for a network driver: it gives the frames of a capture that lies in flash.

use fwm_sensor::Frame;

const FILE_HEADER_BYTES: usize = 24;

/// The frames of a little-endian pcap file of Ethernet.
pub fn frames(capture: &[u8]) -> impl Iterator<Item = Frame<'_>> {
    let mut rest = capture.get(FILE_HEADER_BYTES..).unwrap_or_default();
    core::iter::from_fn(move || {
        // A record's header has four words: seconds, microseconds, captured length, length on the wire.
        let (header, data) = rest.split_first_chunk::<16>()?;
        let word = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]);
        let bytes;
        (bytes, rest) = data.split_at_checked(word(2) as usize)?;
        Some(Frame::new(bytes, word(0)))
    })
}
