//! Puts made-up payloads in whole, valid Ethernet frames, for firmware that parses them itself.

use fwm_emulator::Frame;

const TCP: u8 = 6;
const UDP: u8 = 17;

const SYN: u8 = 0x02;
const ACK: u8 = 0x10;

const SERVER: [u8; 4] = [192, 0, 2, 1];
const HTTP_PORT: u16 = 80;
const DISCARD_PORT: u16 = 9;

/// The data segments in each TCP connection.
pub(super) const SEGMENTS_IN_A_FLOW: usize = 4;

/// An address and a port.
type End = ([u8; 4], u16);

/// Each payload in a UDP datagram from a client of its own.
pub(super) fn udp_flows(payloads: &[Frame]) -> Vec<Frame> {
    let datagrams = payloads.iter().enumerate().map(|(flow, frame)| {
        let length = (8 + frame.payload.len() as u16).to_be_bytes();
        let rest = [&length[..], &[0, 0], &frame.payload].concat();
        (
            flow,
            ethernet(UDP, client(flow), (SERVER, DISCARD_PORT), &rest),
        )
    });
    numbered(datagrams)
}

/// The payloads as TCP segments to port 80, in order, [`SEGMENTS_IN_A_FLOW`] to a connection. Each
/// connection opens with a handshake, and all take turns to send a frame.
pub(super) fn tcp_flows(payloads: &[Frame]) -> Vec<Frame> {
    let flows = payloads.chunks(SEGMENTS_IN_A_FLOW).enumerate();
    let mut frames = Vec::new();
    for (flow, segments) in flows {
        let turns = connection(client(flow), segments).into_iter().enumerate();
        frames.extend(turns.map(|(turn, bytes)| (turn, flow, bytes)));
    }
    frames.sort_by_key(|(turn, ..)| *turn);
    numbered(frames.into_iter().map(|(_, flow, bytes)| (flow, bytes)))
}

fn connection(client: End, segments: &[Frame]) -> Vec<Vec<u8>> {
    let server = (SERVER, HTTP_PORT);
    let mut frames = vec![
        tcp(client, server, (0, 0), SYN, &[]),
        tcp(server, client, (0, 1), SYN | ACK, &[]),
        tcp(client, server, (1, 1), ACK, &[]),
    ];
    let mut sequence = 1;
    for segment in segments {
        frames.push(tcp(client, server, (sequence, 1), ACK, &segment.payload));
        sequence += segment.payload.len() as u32;
    }
    frames
}

fn client(flow: usize) -> End {
    let [_, high, middle, low] = (flow as u32 + 1).to_be_bytes();
    ([10, high, middle, low], 49152 + (flow % 16384) as u16)
}

fn numbered(frames: impl Iterator<Item = (usize, Vec<u8>)>) -> Vec<Frame> {
    let frame = |(number, (flow, bytes)): (u64, (usize, Vec<u8>))| {
        let mut frame = Frame::new(number, bytes);
        (frame.wire_bytes, frame.connection) = (frame.payload.len() as u32, flow as u64);
        frame
    };
    (1..).zip(frames).map(frame).collect()
}

fn tcp(
    from: End,
    to: End,
    (sequence, acknowledged): (u32, u32),
    flags: u8,
    data: &[u8],
) -> Vec<u8> {
    // The header's length, the flags, the window, the checksum and the urgent pointer.
    let fixed = [0x50, flags, 0xff, 0xff, 0, 0, 0, 0];
    let rest = [
        &sequence.to_be_bytes()[..],
        &acknowledged.to_be_bytes(),
        &fixed,
        data,
    ];
    ethernet(TCP, from, to, &rest.concat())
}

/// A frame with its checksums. `rest` is what follows the ports, with a checksum of zero.
fn ethernet(protocol: u8, from: End, to: End, rest: &[u8]) -> Vec<u8> {
    let mut transport = [&from.1.to_be_bytes()[..], &to.1.to_be_bytes(), rest].concat();
    let length = transport.len() as u16;
    let covered = [
        &from.0[..],
        &to.0,
        &[0, protocol],
        &length.to_be_bytes(),
        &transport,
    ];
    let (at, sum) = match (protocol, checksum(&covered.concat())) {
        // In UDP, zero would mean that there is no checksum.
        (UDP, [0, 0]) => (6, [0xff; 2]),
        (UDP, sum) => (6, sum),
        (_, sum) => (16, sum),
    };
    transport[at..at + 2].copy_from_slice(&sum);

    let total = (20 + length).to_be_bytes();
    let mut ip = [
        &[0x45, 0][..],
        &total,
        &[0, 0, 0x40, 0, 64, protocol, 0, 0],
        &from.0,
        &to.0,
    ]
    .concat();
    let sum = checksum(&ip);
    ip[10..12].copy_from_slice(&sum);
    [
        &[2, 0][..],
        &to.0,
        &[2, 0],
        &from.0,
        &[8, 0],
        &ip,
        &transport,
    ]
    .concat()
}

/// The Internet checksum.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let word = |pair: &[u8]| u32::from(pair[0]) << 8 | u32::from(*pair.get(1).unwrap_or(&0));
    let mut sum: u32 = bytes.chunks(2).map(word).sum();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    (!sum as u16).to_be_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_have_their_lengths_checksums_and_sequence_numbers() {
        let payloads = vec![Frame::new(1, vec![7; 18]); 2 * SEGMENTS_IN_A_FLOW];
        let (udp, tcp) = (udp_flows(&payloads), tcp_flows(&payloads));
        assert!(udp.iter().all(|frame| frame.wire_bytes == 60));
        for frame in udp.iter().chain(&tcp) {
            let (ip, transport) = frame.payload[14..].split_at(20);
            let length = (transport.len() as u16).to_be_bytes();
            let covered = [&ip[12..], &[0, ip[9]], &length, transport].concat();
            assert_eq!([checksum(ip), checksum(&covered)], [[0, 0]; 2]);
        }
        let sequences = tcp.iter().step_by(2).map(|frame| frame.payload[41]);
        assert!(sequences.eq([0, 0, 1, 1, 19, 37, 55]));
    }
}
