//! Turns to frames: handshakes, segments of random lengths, and acknowledgements.

use std::io::Write;

use anyhow::Result;
use etherparse::PacketBuilder;
use fastrand::Rng;
use fwm_captures::{Frame, LinkType, Timestamp, Writer};

use crate::ends::{Ends, Transport};
use crate::message::Turn;

const FIRST_SECOND: i64 = 1_700_000_000;
const NANOS_A_FRAME: u64 = 100_000;
const LONGEST_SEGMENT: usize = 1460;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Syn,
    Plain,
    Fin,
}

pub struct Wire<W> {
    writer: Writer<W>,
    frames: u64,
    /// Each side's next sequence number.
    next: [u32; 2],
    rng: Rng,
}

impl<W: Write> Wire<W> {
    pub fn new(out: W, rng: Rng) -> Result<Self> {
        Ok(Self {
            writer: Writer::new(out)?,
            frames: 0,
            next: [0; 2],
            rng,
        })
    }

    pub fn flow(&mut self, ends: &Ends, turns: &[Turn]) -> Result<()> {
        if ends.transport != Transport::Tcp {
            return turns
                .iter()
                .try_for_each(|(side, bytes)| self.send(ends, *side, Kind::Plain, bytes));
        }
        self.next = [self.rng.u32(..), self.rng.u32(..)];
        for (side, kind) in [(0, Kind::Syn), (1, Kind::Syn), (0, Kind::Plain)] {
            self.send(ends, side, kind, &[])?;
        }
        for (side, bytes) in turns {
            let length = match self.rng.u8(..4) {
                0 => self
                    .rng
                    .usize(bytes.len() / 4..=bytes.len())
                    .clamp(1, LONGEST_SEGMENT),
                _ => LONGEST_SEGMENT,
            };
            bytes
                .chunks(length)
                .try_for_each(|segment| self.send(ends, *side, Kind::Plain, segment))?;
            self.send(ends, 1 - side, Kind::Plain, &[])?;
        }
        [(0, Kind::Fin), (1, Kind::Fin), (0, Kind::Plain)]
            .into_iter()
            .try_for_each(|(side, kind)| self.send(ends, side, kind, &[]))
    }

    fn send(&mut self, ends: &Ends, side: usize, kind: Kind, payload: &[u8]) -> Result<()> {
        let ip = PacketBuilder::ipv4(
            ends.addresses[side].octets(),
            ends.addresses[1 - side].octets(),
            64,
        );
        let (mut packet, [from, to]) = (Vec::new(), [ends.ports[side], ends.ports[1 - side]]);
        match ends.transport {
            Transport::Udp => ip.udp(from, to).write(&mut packet, payload)?,
            Transport::Icmp if side == 0 => {
                ip.icmpv4_echo_request(1, 1).write(&mut packet, payload)?
            }
            Transport::Icmp => ip.icmpv4_echo_reply(1, 1).write(&mut packet, payload)?,
            Transport::Tcp => {
                let (tcp, acknowledged) = (
                    ip.tcp(from, to, self.next[side], u16::MAX),
                    self.next[1 - side],
                );
                let tcp = match (kind, side) {
                    (Kind::Syn, 0) => tcp.syn(),
                    (Kind::Syn, _) => tcp.syn().ack(acknowledged),
                    (Kind::Fin, _) => tcp.fin().ack(acknowledged),
                    (Kind::Plain, _) => tcp.ack(acknowledged),
                };
                tcp.write(&mut packet, payload)?;
                self.next[side] = self.next[side]
                    .wrapping_add(payload.len() as u32 + u32::from(kind != Kind::Plain));
            }
        }
        self.frames += 1;
        let time = Timestamp::new(FIRST_SECOND, self.frames * NANOS_A_FRAME);
        Ok(self.writer.write(
            &Frame::new(self.frames, Some(time), LinkType::RAW, &packet),
            "",
        )?)
    }

    pub fn finish(self) -> Result<()> {
        self.writer.finish()?;
        Ok(())
    }
}
