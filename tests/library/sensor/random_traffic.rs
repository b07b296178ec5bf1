//! Random conversations, interleaved.

use fastrand::Rng;
use fwm_test_support::craft::{
    ACK, FIN, RST, SYN, client_hello, dns_query, ethernet, ipv4, ipv4_fragment, ipv6,
    ipv6_fragment, server_flight, tcp, udp,
};
use fwm_test_support::encapsulations::framed;
use fwm_test_support::join;

use super::Timed;
use super::random_rules::{Words, pick};

const TCP: u8 = 6;
const UDP: u8 = 17;

/// The two ends of a flow. Side 0 is the client.
#[derive(Clone, Copy)]
struct Ends {
    ports: [u16; 2],
    is_ipv6: bool,
    vlan: Option<u16>,
}

impl Ends {
    /// The frame in which `side` sends a transport header and its data.
    fn frame(&self, side: usize, protocol: u8, mut data: Vec<u8>) -> Vec<u8> {
        let ports = [self.ports[side], self.ports[1 - side]].map(u16::to_be_bytes);
        if matches!(protocol, TCP | UDP) {
            data[..4].copy_from_slice(ports.as_flattened());
        }
        let (ether_type, mut packet, addresses) = match self.is_ipv6 {
            true => (0x86dd_u16, ipv6(protocol, &data), 8..40),
            false => (0x0800, ipv4(protocol, &data), 12..20),
        };
        let half = addresses.len() / 2;
        packet[addresses].rotate_left(side * half);
        match self.vlan {
            Some(id) => ethernet(
                0x8100,
                &join![id.to_be_bytes(), ether_type.to_be_bytes(), packet],
            ),
            None => ethernet(ether_type, &packet),
        }
    }
}

fn request(rng: &mut Rng, words: &Words) -> String {
    let mut uri = words.text(rng, 3);
    if rng.u8(..4) == 0 {
        let at = rng.usize(..uri.len());
        let escape = format!("%{:02x}", uri.as_bytes()[at]);
        uri.replace_range(at..=at, &escape);
    }
    let (agent, body) = (words.text(rng, 2), words.text(rng, 3));
    let host = words.text(rng, 1);
    let head = format!("/{uri} HTTP/1.1\r\nHost: {host}\r\nUser-Agent: {agent}\r\n");
    match rng.u8(..5) {
        0 => format!("POST {head}Content-Length: {}\r\n\r\n{body}", body.len()),
        _ => format!("GET {head}\r\n"),
    }
}

fn response(rng: &mut Rng, words: &Words) -> String {
    let body = words.text(rng, 5);
    let head = format!("HTTP/1.1 200 OK\r\nServer: {}\r\n", words.text(rng, 1));
    match rng.u8(..5) {
        0 => {
            let (first, second) = body.split_at(rng.usize(1..body.len()));
            let chunks = [first, second, ""].map(|it| format!("{:x}\r\n{it}\r\n", it.len()));
            format!(
                "{head}Transfer-Encoding: chunked\r\n\r\n{}",
                chunks.concat()
            )
        }
        _ => format!("{head}Content-Length: {}\r\n\r\n{body}", body.len()),
    }
}

/// If it `wraps`, the server's sequence numbers soon pass 0.
fn connection(rng: &mut Rng, words: &Words, ends: Ends, wraps: bool) -> Vec<Vec<u8>> {
    let mut next = [rng.u32(..), if wraps { u32::MAX - 20 } else { rng.u32(..) }];
    let mut frames = Vec::new();
    let mut send = |side: usize, flags: u8, data: &[u8]| {
        let mut segment = tcp(0, next[side], flags, data);
        segment[8..12].copy_from_slice(&next[1 - side].to_be_bytes());
        let length = data.len() as u32 + u32::from(flags & (SYN | FIN) != 0);
        next[side] = next[side].wrapping_add(length);
        frames.push(ends.frame(side, TCP, segment));
    };
    if rng.u8(..6) > 0 {
        send(0, SYN, b"");
        send(1, SYN | ACK, b"");
        send(0, ACK, b"");
    }
    let (is_http, longest) = (rng.u8(..3) == 0, pick(rng, &[3, 12, 40, 400, 1400, 1400]));
    if !is_http && rng.u8(..10) == 0 {
        send(0, ACK, &client_hello(words.any(rng)));
        send(1, ACK, &server_flight(&[]));
        send(0, ACK, &[20, 3, 3, 0, 1, 1, 23, 3, 3, 0, 1, 0]);
    }
    for turn in 0..rng.usize(1..5) {
        let side = if is_http { turn % 2 } else { rng.usize(..2) };
        let text = match (is_http, side, rng.usize(1..6)) {
            (true, 0, _) => request(rng, words),
            (true, ..) => response(rng, words),
            (_, _, count) if longest > 40 && rng.u8(..8) == 0 => {
                let stretch = |_| words.text(rng, count) + &"-".repeat(rng.usize(..1500));
                (0..5).map(stretch).collect()
            }
            (_, _, count) => words.text(rng, count),
        };
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            let data;
            (data, rest) = rest.split_at(rng.usize(1..=longest).min(rest.len()));
            send(side, ACK, data);
        }
        if rng.bool() {
            send(1 - side, ACK, b"");
        }
    }
    match rng.u8(..4) {
        0 => send(rng.usize(..2), RST, b""),
        1 | 2 => [0, 1].into_iter().for_each(|it| send(it, FIN | ACK, b"")),
        _ => {}
    }
    frames
}

fn exchange(rng: &mut Rng, words: &Words, ends: Ends) -> Vec<Vec<u8>> {
    let datagram = |_| {
        let count = rng.usize(..5);
        let payload = match rng.u8(..5) {
            0 => dns_query(&format!("{}.example", words.any(rng))),
            _ => words.text(rng, count).into(),
        };
        ends.frame(rng.usize(..2), UDP, udp(0, &payload))
    };
    (0..4).map(datagram).collect()
}

/// Echo requests, of which some are cut short or are the last fragment of a datagram.
fn pings(rng: &mut Rng, words: &Words, ends: Ends) -> Vec<Vec<u8>> {
    let protocol = if ends.is_ipv6 { 58 } else { 1 };
    let ping = |_| {
        let message = join![[8, 0, 0, 0, 0, 0, 0, 0], words.text(rng, 2).as_bytes()];
        match (rng.u8(..12), ends.is_ipv6) {
            (0, false) => framed(&ipv4_fragment(protocol, 1, 8, false, &message)),
            (0, true) => framed(&ipv6_fragment(protocol, 1, 8, false, &message)),
            (1, _) => ends.frame(0, protocol, message[..4].into()),
            _ => ends.frame(rng.usize(..2), protocol, message),
        }
    };
    (0..3).map(ping).collect()
}

/// Swaps, repeats, loses, damages or cuts a frame.
fn disturb(rng: &mut Rng, frames: &mut Vec<Vec<u8>>) {
    let [a, b] = [(); 2].map(|()| rng.usize(..frames.len()));
    match rng.u8(..5) {
        3 => {
            let at = rng.usize(12..frames[a].len().min(80));
            frames[a][at] ^= 1 << rng.u8(..8);
        }
        4 => {
            let length = rng.usize(..frames[a].len());
            frames[a].truncate(length);
        }
        0 => frames.swap(a, b),
        1 => frames.insert(a.max(b) + 1, frames[a.min(b)].clone()),
        _ => _ = frames.remove(a),
    }
}

/// The frames of so many `flows`. Some pairs of ends are used again, and some pauses are long
/// enough for a flow to be forgotten.
pub fn traffic(rng: &mut Rng, words: &Words, flows: u16) -> Vec<Timed> {
    let mut queues = Vec::new();
    for port in 40_000..40_000 + flows {
        let ends = Ends {
            ports: [port, pick(rng, &[80, 80, 9, 9, 9, 53])],
            is_ipv6: rng.u8(..5) == 0,
            vlan: pick(rng, &[None, None, None, Some(0), Some(7)]),
        };
        let mut frames = Vec::new();
        for _ in 0..pick(rng, &[1, 1, 1, 2]) {
            frames.extend(match rng.u8(..12) {
                0..=2 => exchange(rng, words, ends),
                3 => pings(rng, words, ends),
                _ => connection(rng, words, ends, port % 2 == 0 && frames.is_empty()),
            });
        }
        if rng.u8(..4) == 0 {
            disturb(rng, &mut frames);
        }
        queues.push(frames.into_iter());
    }
    let (mut frames, mut second) = (Vec::new(), 1000);
    while !queues.is_empty() {
        let turn = rng.usize(..queues.len().min(20));
        second += if rng.u16(..200) == 0 { 200 } else { 0 };
        match queues[turn].next() {
            Some(frame) => frames.push((second, frame)),
            None => _ = queues.remove(turn),
        }
    }
    frames
}
