//! First hits are the earliest of all hits, in each payload, stream and file.

use std::collections::HashSet;
use std::ops::ControlFlow;

use fastrand::Rng;
use fwm::{Event, Mode, Scan};
use fwm_test_support::craft::{ACK, SYN, capture, reply, segment};

use crate::support::{hits, input, set_of, streams, tables};

#[test]
fn first_hits_are_the_earliest_in_each_text() {
    let rng = &mut Rng::with_seed(1);
    let mut letters = |len: usize| Vec::from_iter((0..len).map(|_| rng.u8(b'a'..=b'c')));
    let tables = tables(&set_of(
        [1, 2, 3, 4, 5, 6, 7, 9, 10, 10, 11].map(&mut letters),
    ));
    let mut packets = vec![segment(0, SYN, b""), reply(0, 1, SYN | ACK, b"")];
    // The file is several chunks long.
    packets.extend((0..600).map(|index| segment(1 + 300 * index, ACK, &letters(300))));
    let capture = capture(&packets);
    for mode in [Mode::Packets, streams(), Mode::Files] {
        let scan = || Scan::new(&tables.image()).unwrap().mode(mode);
        let (mut wanted, mut seen) = (hits(&scan(), &capture).0, HashSet::new());
        let all = wanted.len();
        wanted.retain(|(frame, hit)| {
            seen.insert(((mode == Mode::Packets).then_some(*frame), hit.pattern))
        });
        assert!(wanted.len() > 8 && wanted.len() < all / 10);
        assert_eq!(
            hits(&scan().first_hits(true), &capture).0,
            wanted,
            "{mode:?}"
        );
        let go_on = |event: Event<'_>| match event {
            Event::Hits(..) => Err("hits were listed"),
            _ => Ok(ControlFlow::Continue(())),
        };
        let counted = scan()
            .first_hits(true)
            .list_hits(false)
            .run(input(&capture), go_on);
        assert_eq!(counted.unwrap().hits, wanted.len() as u64);
    }
}
