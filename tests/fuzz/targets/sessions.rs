//! Any bytes as the two streams of a connection, and as a datagram, with every buffer worked out.
//!
//! The first byte sets the size of the pieces. Each `0xFE 0xFD` hands the turn to the other side, and
//! a turn that is empty stands for a gap.

#![no_main]

use std::hint::black_box;

use fwm::fwm_protocols::{BODY_BYTES, Event, Message, Session, Wants, dns};

fn read_all(event: Event<'_>) {
    match event {
        Event::Message(_, Message::HttpHead(it) | Message::Http(it)) => {
            assert!(it.body.len() <= BODY_BYTES + 64);
            for head in it.request().into_iter().chain([&it.head]) {
                assert!(head.uri().len() <= head.target().len());
                head.write_fields(None, &mut head.names());
                black_box((
                    head.host(),
                    head.status(),
                    head.version(),
                    head.raw_fields(),
                ));
            }
            black_box(it.files());
        }
        Event::Message(_, Message::Dns(it)) => _ = black_box(dns::questions(it).take(101).count()),
        Event::Message(_, Message::TlsHello(it) | Message::TlsCertificates(it)) => {
            for hello in it.client_hello().into_iter().chain(it.server_hello()) {
                black_box((hello.ja3(), hello.server_name()));
            }
            for certificate in it.certificates() {
                black_box((
                    certificate.subject(),
                    certificate.issuer(),
                    certificate.serial(),
                ));
            }
        }
        _ => {}
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [size, bytes @ ..] = input else { return };
    let mut session = Session::new(Wants::default(), (40_000, 53));
    session.recognise_datagram(bytes, &mut read_all);
    session.datagram(0, bytes, &mut read_all);

    let (mut session, mut rest) = (Session::new(Wants::default(), (40_000, 53)), bytes);
    for (side, time) in [0, 1].into_iter().cycle().zip(1..) {
        let end = rest.windows(2).position(|it| it == [0xFE, 0xFD]);
        let turn = &rest[..end.unwrap_or(rest.len())];
        if turn.is_empty() {
            session.skip(side, u64::from(*size) + 1, &mut read_all);
        }
        for piece in turn.chunks(usize::from(*size) + 1) {
            session.feed(side, time, piece, &mut read_all);
        }
        assert!(session.memory() < 40 << 20);
        let Some(end) = end else { break };
        rest = &rest[end + 2..];
    }
    (0..2).for_each(|side| session.close(side, true, &mut read_all));
});
