//! One TCP segment, as a [`ConnectionSink`](super::ConnectionSink) sees it.

use std::ops::BitOr;

use etherparse::TcpHeaderSlice;

use crate::{Flow, Frame, Packet, Protocol};

/// Which way a segment or a stream goes.
///
/// The client is the side that sent the SYN, or that was sent the SYN-ACK. If neither was captured,
/// it is the side that was first seen to send data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From the client.
    ToServer = 0,
    /// From the server.
    ToClient = 1,
}

impl Direction {
    /// The other way.
    #[must_use]
    pub const fn reversed(self) -> Self {
        match self {
            Self::ToServer => Self::ToClient,
            Self::ToClient => Self::ToServer,
        }
    }
}

/// The flags of a TCP header, as they lie in its 14th byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TcpFlags(pub u8);

impl TcpFlags {
    /// The sender has no more data.
    pub const FIN: Self = Self(0x01);
    /// The sender announces its first sequence number.
    pub const SYN: Self = Self(0x02);
    /// The sender aborts the connection.
    pub const RST: Self = Self(0x04);
    /// The data should reach the application at once.
    pub const PSH: Self = Self(0x08);
    /// The acknowledgement number counts.
    pub const ACK: Self = Self(0x10);
    /// The urgent pointer counts.
    pub const URG: Self = Self(0x20);

    /// Whether all of `flags` are set.
    pub const fn contains(self, flags: Self) -> bool {
        self.0 & flags.0 == flags.0
    }
}

impl BitOr for TcpFlags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A TCP segment as it was captured, whether or not its data is new.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Segment<'a> {
    /// Who sent it to whom.
    pub flow: Flow,
    /// Which way that is. For a segment that has no connection, it is only a guess.
    pub direction: Direction,
    /// Its flags.
    pub flags: TcpFlags,
    /// Its sequence number.
    pub sequence: u32,
    /// Its acknowledgement number, which counts only with [`TcpFlags::ACK`].
    pub acknowledgement: u32,
    /// The receive window that it announces, unscaled.
    pub window: u16,
    /// Its urgent pointer, which counts only with [`TcpFlags::URG`].
    pub urgent_pointer: u16,
    /// Its data.
    pub payload: &'a [u8],
    /// Its frame, or if it came in IP fragments, that of the first.
    pub frame: Frame<'a>,
}

impl<'a> Segment<'a> {
    /// The packet as a segment, if it is one. Its direction is the one that it would have as the
    /// first of a connection.
    #[inline]
    pub(super) fn parse(packet: &Packet<'a>, frame: Frame<'a>) -> Option<Self> {
        if packet.protocol != Protocol::TCP {
            return None;
        }
        // The options may have been snapped off, so the header is read as if it had none.
        let mut fixed: [u8; 20] = *packet.header.first_chunk()?;
        fixed[12] = 5 << 4;
        let (header, flags) = (
            TcpHeaderSlice::from_slice(&fixed).ok()?,
            TcpFlags(fixed[13]),
        );
        Some(Self {
            flow: packet.flow(),
            direction: match flags.contains(TcpFlags::SYN | TcpFlags::ACK) {
                true => Direction::ToClient,
                false => Direction::ToServer,
            },
            flags,
            sequence: header.sequence_number(),
            acknowledgement: header.acknowledgment_number(),
            window: header.window_size(),
            urgent_pointer: header.urgent_pointer(),
            payload: packet.payload,
            frame,
        })
    }

    #[inline]
    pub(super) fn has(&self, flags: TcpFlags) -> bool {
        self.flags.contains(flags)
    }

    /// The sequence number of its first byte of data. A SYN takes up the number before that.
    #[inline]
    pub(super) fn first_byte(&self) -> u32 {
        self.sequence.wrapping_add(self.has(TcpFlags::SYN).into())
    }

    #[inline]
    pub(super) fn acknowledges(&self) -> Option<u32> {
        self.has(TcpFlags::ACK).then_some(self.acknowledgement)
    }

    /// The sequence number of the urgent byte, if there is one. As in BSD, Linux and Windows, that
    /// is the byte before the one that the pointer names.
    #[inline]
    pub(super) fn urgent_byte(&self) -> Option<u32> {
        let ahead = self.urgent_pointer.checked_sub(1)?;
        (self.has(TcpFlags::URG)).then_some(self.sequence.wrapping_add(ahead.into()))
    }

    /// Whether it has data for its stream. A reset's payload is diagnostic text, not that.
    #[inline]
    pub(super) fn has_data(&self) -> bool {
        !self.payload.is_empty() && !self.has(TcpFlags::RST)
    }
}
