//! Writes long captures to stdout, in which every flow is new and time only goes forwards.

use std::io::{BufWriter, StdoutLock, Write};

use anyhow::Result;
use clap::Parser;
use flate2::Compression;
use flate2::write::GzEncoder;
use fwm_bench::workload::corpus;
use fwm_captures::{Frame, Input, LinkType, Reader, Timestamp, Writer};
use fwm_test_support::craft::{FIRST_SECOND, conversation, dns_query, ipv4, udp};

const NANOS_A_FRAME: u64 = 100_000;

/// Writes a long capture to stdout, as pcapng
#[derive(Parser)]
enum Kind {
    /// The Ethernet traffic of the corpus that FWM_CORPUS names, each copy with other addresses
    Corpus { copies: u16 },
    /// HTTP requests that stop short of their end, each with a DNS query, and all from other clients
    Flows { count: u32 },
    /// Responses that expand to 1 GiB each, all at once
    Bombs { count: u32 },
}

struct Capture {
    writer: Writer<BufWriter<StdoutLock<'static>>>,
    frames: u64,
}

impl Capture {
    fn add(&mut self, link: LinkType, data: &[u8]) -> Result<()> {
        self.frames += 1;
        let time = Timestamp::new(FIRST_SECOND.into(), self.frames * NANOS_A_FRAME);
        Ok((self.writer).write(&Frame::new(self.frames, Some(time), link, data), "")?)
    }

    /// Adds a raw IPv4 packet, with `change` mixed into the low bytes of both its addresses.
    fn add_changed(&mut self, packet: &[u8], change: u32) -> Result<()> {
        let mut packet = packet.to_vec();
        mix(&mut packet[..16], change);
        mix(&mut packet[..20], change);
        self.add(LinkType::RAW, &packet)
    }

    fn add_corpus(&mut self, copy: u16) -> Result<()> {
        for input in Input::list(&[corpus()?.join("traffic")]) {
            let mut reader = Reader::open(&input?)?;
            while let Some(frame) = reader.next_frame()? {
                let header = frame.decode().map(|packet| frame.headers(&packet).ip);
                let start = header
                    .unwrap_or_default()
                    .first()
                    .and_then(|it| frame.data.element_offset(it));
                if let Some(start) = start.filter(|_| frame.link == LinkType::ETHERNET) {
                    // Each address stays in its /16. Checksums go stale.
                    let mut data = frame.data.to_vec();
                    let ends = if data[start] >> 4 == 4 {
                        [16, 20]
                    } else {
                        [24, 40]
                    };
                    ends.iter()
                        .for_each(|end| mix(&mut data[..start + end], copy.into()));
                    self.add(frame.link, &data)?;
                }
            }
        }
        Ok(())
    }
}

/// Mixes `change` into the end of `bytes`.
fn mix(bytes: &mut [u8], change: u32) {
    (bytes.iter_mut().rev().zip(change.to_le_bytes())).for_each(|(byte, change)| *byte ^= change);
}

fn bomb() -> Result<Vec<u8>> {
    let head = b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n";
    let (mut encoder, mebibyte) = (
        GzEncoder::new(head.to_vec(), Compression::default()),
        vec![b'A'; 1 << 20],
    );
    (0..1024).try_for_each(|_| encoder.write_all(&mebibyte))?;
    Ok(encoder.finish()?)
}

fn main() -> Result<()> {
    let (kind, writer) = (
        Kind::parse(),
        Writer::new(BufWriter::new(std::io::stdout().lock()))?,
    );
    let mut capture = Capture { writer, frames: 0 };
    match kind {
        Kind::Corpus { copies } => (0..copies).try_for_each(|copy| capture.add_corpus(copy))?,
        Kind::Flows { count } => {
            let mut packets = conversation(
                40_000,
                &[(
                    0,
                    b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nshort",
                )],
                999,
            );
            packets.push(ipv4(17, &udp(53, &dns_query("example.org"))));
            for flow in 0..count {
                packets
                    .iter()
                    .try_for_each(|packet| capture.add_changed(packet, flow << 2))?;
            }
        }
        Kind::Bombs { count } => {
            // Segments this short leave each body just short of the limit for a while.
            for packet in conversation(
                40_000,
                &[(0, b"GET / HTTP/1.1\r\n\r\n"), (1, &bomb()?)],
                1000,
            ) {
                (0..count).try_for_each(|flow| capture.add_changed(&packet, flow << 2))?;
            }
        }
    }
    capture.writer.finish()?;
    Ok(())
}
