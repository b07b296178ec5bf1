//! Any bytes as the two streams of a connection, and as a datagram, through `--decode` and `-E`. The matches on the
//! wire must be the same, however the streams are cut, and the same as with no decoding.
//!
//! The first byte sets the size of the segments, and which of them is lost. Each `0xFE 0xFD` hands the turn to the other side.

#![no_main]

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::io::Cursor;
use std::ops::ControlFlow;
use std::sync::LazyLock;

use fwm::scan::Context;
use fwm::{Event, Inputs, Mode, Reassembly, Regexes, Scan};
use fwm_core::{Hit, ImageBuf, Options, Pattern, PatternSet};
use fwm_test_support::craft::{capture, conversation, ipv4, udp};

static TABLES: LazyLock<(ImageBuf, Regexes)> = LazyLock::new(|| {
    let mut set = PatternSet::new();
    for pattern in ["a b c", "secret"] {
        set.add(Pattern::caseless(pattern.as_bytes())).unwrap();
    }
    let regexes = Regexes::new(&[r"flag\{[^}]+\}", r"\bkey\d+;"], false).unwrap();
    (
        fwm_core::compile(&set, &Options::default()).unwrap(),
        regexes,
    )
});

/// The hits on the wire, each with its sender's port.
fn on_wire(packets: &[Vec<u8>], decodes: bool) -> BTreeSet<(u16, Hit<u64>)> {
    let scan = Scan::new(&TABLES.0.image())
        .unwrap()
        .regexes(&TABLES.1)
        .unwrap();
    let context = Context {
        before: 3,
        after: 9,
    };
    let scan = scan
        .mode(Mode::Streams(Reassembly::default()))
        .decode(decodes)
        .excerpts(Some(context))
        .save_frames(true);
    let mut found = BTreeSet::new();
    let Ok(_) = scan.run(
        Inputs::default().reader("input", Cursor::new(capture(packets))),
        |event| {
            if let Event::Hits(place, &[hit]) = event {
                assert_eq!(
                    place.excerpt.unwrap().matched().len() as u64,
                    hit.end - hit.start
                );
                found.extend(
                    place
                        .buffer
                        .is_none()
                        .then(|| (place.packet.unwrap().flow.unwrap().ports.unwrap().0, hit)),
                );
            }
            Ok::<_, Infallible>(ControlFlow::Continue(()))
        },
    );
    found
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [size, bytes @ ..] = input else { return };
    let (mut turns, mut rest) = (Vec::new(), bytes);
    while let Some(end) = rest.windows(2).position(|it| it == [0xFE, 0xFD]) {
        turns.push((turns.len() % 2, &rest[..end]));
        rest = &rest[end + 2..];
    }
    turns.push((turns.len() % 2, rest));
    let mut packets = conversation(40_000, &turns, usize::from(*size) + 1);
    assert_eq!(
        on_wire(&packets, true),
        on_wire(&conversation(40_000, &turns, 60_000), false)
    );
    packets.remove(usize::from(*size) % packets.len());
    packets.push(ipv4(17, &udp(53, bytes)));
    on_wire(&packets, true);
});
