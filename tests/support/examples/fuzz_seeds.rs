//! Writes the first inputs of the `captures`, `frames` or `sessions` fuzz target into a folder.

use std::path::Path;
use std::{env, fs, io};

use fwm_test_support::craft::{
    ACK, CERTIFICATE, FIRST_SECOND, Order, client_hello, dns_query, ethernet, ipv4, pcap, segment,
    server_flight, udp,
};
use fwm_test_support::encapsulations::{
    amsdu, checked, erf, exported, framed, links, tunnels, typed,
};
use fwm_test_support::join;

/// A frame of each encapsulation, with its link type.
fn frames() -> Vec<(u16, Vec<u8>)> {
    let packet = segment(1, ACK, b"seed");
    let aggregate = checked(&amsdu(&[typed(&packet), typed(&packet)]));
    let tags: [(u8, &[u8]); 5] = [
        (20, &[1; 4]),
        (21, &[2; 4]),
        (24, &[0, 0, 0, 2]),
        (25, &[0; 4]),
        (26, &[0; 4]),
    ];
    let mut frames = vec![
        (
            101,
            ipv4(17, &udp(37008, &join![[1, 0, 0, 18, 1], aggregate])),
        ),
        (105, aggregate),
        (252, exported("http", &tags, b"seed")),
    ];
    frames.extend(
        links(&packet)
            .into_iter()
            .map(|(_, link, frame)| (link, frame)),
    );
    frames.extend(
        tunnels(&packet)
            .into_iter()
            .map(|(_, packet)| (101, packet)),
    );
    frames
}

/// Each frame as the `frames` target takes it: kind 0, a length, a link type and the bytes.
fn frame_seeds() -> Vec<Vec<u8>> {
    let seed = |(link, frame): (u16, Vec<u8>)| {
        let length = u8::try_from(2 + frame.len()).unwrap_or(u8::MAX);
        join![[0, length], link.to_be_bytes(), frame]
    };
    frames().into_iter().map(seed).collect()
}

/// A file for each frame, each variant of pcap, and formats that are only named.
fn capture_seeds() -> Vec<Vec<u8>> {
    let file = |(link, frame): (u16, _)| pcap(link.into(), &[frame]);
    let mut seeds: Vec<_> = frames().into_iter().map(file).collect();
    let frame = framed(&segment(1, ACK, b"seed"));
    for order in [Order::Little, Order::Big] {
        let forms = [
            (0xa1b2_c3d4, 4, 4),
            (0xa1b2_c3d4, 4, 8),
            (0xa1b2_cd34, 4, 12),
            (0xa1b2_c3d4, 2, 0),
        ];
        for (magic, minor_version, extra) in forms {
            let record = |frame: &[u8]| {
                let length = frame.len() as u32;
                join![
                    order.words(&[FIRST_SECOND, 0, length, length]),
                    vec![0; extra],
                    frame
                ]
            };
            let mut header = order.pcap(magic, 1, &[]);
            header[6..8].copy_from_slice(&order.short(minor_version));
            for first in [
                &frame,
                &ethernet(0x0806, &[0; 28]),
                &ethernet(38, &[0x42; 38]),
            ] {
                seeds.push(join![header, record(first), record(&frame)]);
            }
        }
    }
    seeds.push(erf(2, &[0; 2], &frame).repeat(4));
    seeds.push(join![b"snoop", [0; 6], [2, 0, 0, 0, 4]]);
    seeds
}

/// A conversation in each protocol, as the `sessions` target takes them.
fn session_seeds() -> Vec<Vec<u8>> {
    const TURN: [u8; 2] = [0xFE, 0xFD];
    let query = dns_query("a.example");
    let form = "POST http://a:1/%u0041/../%c0%af?b HTTP/1.1\r\nContent-Type: a; boundary=x\r\nTransfer-Encoding: chunked\r\n\r\n\
                14\r\n--x\r\nfilename\r\n\r\nabc\r\n0\r\n\r\n";
    let response = |coding: &str| format!("HTTP/1.1 200 OK\r\nContent-Encoding: {coding}\r\n\r\n");
    let seeds = [
        join![
            client_hello("a.example"),
            TURN,
            server_flight(&[CERTIFICATE])
        ],
        join![[0, query.len() as u8], query],
        query,
        join![
            form.as_bytes(),
            TURN,
            response("deflate").as_bytes(),
            [0x4b, 0x4c, 0x04, 0x01, 0]
        ],
        join![response("br").as_bytes(), b"\x8b\x02\x80poker \x03"],
        join![
            b"CONNECT a:443 HTTP/1.1\r\n\r\n",
            TURN,
            response("").as_bytes(),
            TURN,
            client_hello("a")
        ],
        b"SSH-2.0-a\r\n".into(),
    ];
    seeds.iter().map(|seed| join![[255], seed]).collect()
}

/// Those, and a flag in each encoding, as the `search` target takes them.
fn search_seeds() -> Vec<Vec<u8>> {
    use fwm_test_support::encode::*;
    let flag = b"a b c flag{x} key1;";
    let message = &deflate_messages(&[flag])[0];
    let seeds = [
        join![b"q=a+b+c", percent(&base64(&utf16(flag, u16::to_le_bytes)))],
        chunked_response("Content-Encoding: gzip\r\n", &gzip(&base64(flag)), 9),
        join![
            UPGRADE[0],
            websocket_frame(0x81, true, flag),
            [0xFE, 0xFD],
            UPGRADE[1],
            websocket_frame(0xc1, false, message)
        ],
    ];
    session_seeds()
        .into_iter()
        .chain(seeds.map(|seed| join![[7], seed]))
        .collect()
}

fn main() -> io::Result<()> {
    let (seeds, folder) = match &env::args().collect::<Vec<_>>()[1..] {
        [target, folder] if target == "captures" => (capture_seeds(), folder.clone()),
        [target, folder] if target == "frames" => (frame_seeds(), folder.clone()),
        [target, folder] if target == "sessions" => (session_seeds(), folder.clone()),
        [target, folder] if target == "search" => (search_seeds(), folder.clone()),
        _ => {
            return Err(io::Error::other(
                "usage: fuzz_seeds captures|frames|search|sessions FOLDER",
            ));
        }
    };
    let write =
        |(index, seed)| fs::write(Path::new(&folder).join(format!("crafted-{index}")), seed);
    seeds.iter().enumerate().try_for_each(write)
}
