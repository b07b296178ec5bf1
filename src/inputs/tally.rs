//! The account of what was read, and of what was not looked at.

use std::collections::BTreeMap;

use fwm_captures::{Frame, Packet, Undecoded};

/// Counts of frames and their payloads.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The plain files that were opened.
    pub files: u64,
    /// The frames that were read, and selected.
    pub frames: u64,
    /// The frames that the [selection](super::Inputs::select) left out of a scan or of detection.
    pub left_out: u64,
    /// The bytes that were searched.
    pub payload_bytes: u64,
    /// The frames that were captured only in part.
    pub snapped: u64,
    /// The frames in which no payload was found, by reason.
    pub undecoded: BTreeMap<Undecoded, u64>,
}

impl Tally {
    /// Counts a frame, and gives the packets in it that can be decoded. Most frames have one.
    #[doc(hidden)]
    #[inline]
    pub fn packets<'a>(&mut self, frame: &Frame<'a>) -> impl Iterator<Item = Packet<'a>> {
        self.count(frame, Ok(()));
        frame.packets().filter_map(|decoded| {
            let packet = decoded.map_err(|reason| self.miss(reason)).ok()?;
            self.payload_bytes += packet.payload.len() as u64;
            Some(packet)
        })
    }

    /// Counts a frame, and gives all its bytes.
    pub(crate) fn whole<'a>(&mut self, frame: &Frame<'a>) -> &'a [u8] {
        self.count(frame, Ok(()));
        self.payload_bytes += frame.data.len() as u64;
        frame.data
    }

    /// Counts a frame, and what came of decoding it.
    #[inline]
    pub(crate) fn count(&mut self, frame: &Frame<'_>, decoded: Result<(), Undecoded>) {
        self.frames += 1;
        self.snapped += u64::from(frame.data.len() < frame.wire_length as usize);
        if let Err(reason) = decoded {
            self.miss(reason);
        }
    }

    fn miss(&mut self, reason: Undecoded) {
        *self.undecoded.entry(reason).or_default() += 1;
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.files += other.files;
        self.frames += other.frames;
        self.payload_bytes += other.payload_bytes;
        self.snapped += other.snapped;
        for (reason, count) in other.undecoded {
            *self.undecoded.entry(reason).or_default() += count;
        }
    }
}
