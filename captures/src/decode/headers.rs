//! The headers of a packet, for callers that test their fields.

use super::{Packet, offset_in};
use crate::Frame;

/// The headers of a packet. One that it lacks is empty.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Headers<'a> {
    /// The IPv4 header with its options, or the 40 bytes of an IPv6 header.
    pub ip: &'a [u8],
    /// The TCP or UDP header, or the first 8 bytes of an ICMP message.
    pub transport: &'a [u8],
    /// For a fragment, its offset in bytes, and whether more follow.
    pub fragment: Option<(u32, bool)>,
}

impl<'a> Frame<'a> {
    /// The headers of `packet`, which was decoded from this frame.
    #[inline]
    pub fn headers(&self, packet: &Packet<'a>) -> Headers<'a> {
        if !self
            .data
            .as_ptr_range()
            .contains(&packet.addresses.as_ptr())
            || packet.addresses.is_empty()
        {
            return Headers::default();
        }
        let addresses = offset_in(self.data, packet.addresses);
        let ip = match packet.addresses.len() {
            8 => &self.data[addresses - 12..][..4 * usize::from(self.data[addresses - 12] & 15)],
            _ => &self.data[addresses - 8..][..40],
        };
        Headers {
            ip,
            transport: packet.header,
            fragment: packet.fragment.map(|it| (it.offset, !it.is_last)),
        }
    }
}
