//! 802.11 data frames, and the radio headers that capture tools put before them.

use super::link::{Layer, Next};
use super::{Undecoded, be16, field, skip};

/// The start of an LLC/SNAP header.
const SNAP: [u8; 3] = [0xaa, 0xaa, 0x03];

pub(super) fn radiotap(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    const HAS_TIMER: u8 = 1;
    const HAS_FLAGS: u8 = 2;
    const DATA_IS_PADDED: u8 = 0x20;
    let length = u16::from_le_bytes(field(bytes, 2)?);
    let [present] = field(bytes, 4)?;
    // The fields follow a chain of presence words, each of which says if there is another.
    let mut at = 8;
    while field::<1>(bytes, at - 1)?[0] & 0x80 != 0 {
        at += 4;
    }
    if present & HAS_TIMER != 0 {
        at = at.next_multiple_of(8) + 8;
    }
    let padded = present & HAS_FLAGS != 0 && field::<1>(bytes, at)?[0] & DATA_IS_PADDED != 0;
    frame(skip(bytes, length.into())?, padded)
}

/// Drivers write either header under either link type.
pub(super) fn prism_or_avs(bytes: &[u8]) -> Result<Next<'_>, Undecoded> {
    const PRISM_BYTES: usize = 144;
    let length = match field(bytes, 0)? {
        [0x80, 0x21, 0x10, _] => u32::from_be_bytes(field(bytes, 4)?) as usize,
        _ => PRISM_BYTES,
    };
    frame(skip(bytes, length)?, false)
}

/// An 802.11 frame, whose header some drivers have `padded` to a multiple of four bytes.
pub(super) fn frame(bytes: &[u8], padded: bool) -> Result<Next<'_>, Undecoded> {
    let [kind, flags] = field(bytes, 0)?;
    let is_data = kind & 0x4f == 0x08;
    let (has_qos, has_four_addresses) = (kind & 0x80 != 0, flags & 0x03 == 0x03);
    let (is_protected, has_ht_control) = (flags & 0x40 != 0, has_qos && flags & 0x80 != 0);
    if !is_data {
        return Err(Undecoded::NotIp);
    }
    let qos_at = if has_four_addresses { 30 } else { 24 };
    let header = qos_at + 2 * usize::from(has_qos) + 4 * usize::from(has_ht_control);
    let body = skip(bytes, header.next_multiple_of(if padded { 4 } else { 1 }))?;
    // Some drivers decrypt a frame and leave its flag set.
    if body.starts_with(&SNAP) {
        Ok((Layer::Llc, body))
    } else if is_protected {
        Err(Undecoded::Encrypted)
    } else if has_qos && field::<1>(bytes, qos_at)?[0] & 0x80 != 0 {
        only_subframe(body)
    } else if let [mesh_flags @ 0..=2, ..] = *body {
        Ok((Layer::Llc, skip(body, 6 + 6 * usize::from(mesh_flags))?))
    } else {
        Ok((Layer::Llc, body))
    }
}

/// The packet in an A-MSDU, if it holds just one.
fn only_subframe(body: &[u8]) -> Result<Next<'_>, Undecoded> {
    const HEADER: usize = 14;
    let length = usize::from(be16(body, 12)?);
    if body.len() >= HEADER + length + HEADER {
        return Err(Undecoded::Aggregate);
    }
    Ok((Layer::Llc, skip(body, HEADER)?))
}
