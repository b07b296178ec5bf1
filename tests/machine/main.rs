//! `emulate`, `size`, `sweep` and `study`, as users run them.

mod advice;
mod compiler;
mod debugging;
mod detect;
mod detect_reports;
mod emulate;
mod exactness;
mod extensions;
mod firmware_output;
mod own_firmware;
mod pages;
mod size;
mod state;
mod study;
#[path = "../cli/support.rs"]
mod support;
mod sustained;
mod sweep;

use fwm_captures::{Frame, LinkType, Timestamp, Writer};
use fwm_test_support::skip;
use serde_json::Value;

/// The patterns and traffic of most tests.
const SAMPLES: &str = "-p sample.rules sample.pcap";

#[track_caller]
fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}

/// A capture of UDP datagrams, each given as its second and its payload.
fn capture(datagrams: &[(i64, &[u8])]) -> Vec<u8> {
    capture_to_ports(
        datagrams
            .iter()
            .map(|(second, payload)| (*second, 9, *payload)),
    )
}

/// The same, with each datagram's destination port before its payload.
fn capture_to_ports<'a>(datagrams: impl Iterator<Item = (i64, u8, &'a [u8])>) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new()).unwrap();
    for (number, (second, port, payload)) in (1..).zip(datagrams) {
        let length = |header: usize| ((header + payload.len()) as u16).to_be_bytes();
        let ip = [
            &[0x45, 0][..],
            &length(28),
            &[0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2],
        ];
        let udp = [&[0, 9, 0, port][..], &length(8), &[0, 0], payload];
        let data = [&[2; 12][..], &[8, 0], &ip.concat(), &udp.concat()].concat();
        let time = Some(Timestamp::new(second, 0));
        writer
            .write(&Frame::new(number, time, LinkType::ETHERNET, &data), "")
            .unwrap();
    }
    writer.finish().unwrap()
}
