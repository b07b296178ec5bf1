//! The resumable scan equals the one-shot scan, however the text is cut.

use std::ops::ControlFlow;

use fwm_core::*;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{exact_set, naive, scenario, seeded};

fn feed<'a>(stream: &mut Stream<Vec<u8>>, matcher: &impl Matcher<'a>, chunk: &[u8]) -> Vec<Hit> {
    let mut hits = Vec::new();
    let flow = stream.scan(
        matcher,
        chunk,
        |Hit {
             start,
             pattern,
             end,
         }| {
            hits.push(Hit {
                start: start as usize,
                pattern,
                end: end as usize,
            });
            ControlFlow::Continue(())
        },
    );
    assert_eq!(flow, Ok(ControlFlow::Continue(())));
    hits
}

proptest! {
    #![proptest_config(seeded(200))]
    #[test]
    fn any_cutting_gives_the_same_hits(
        (set, texts) in scenario(),
        sizes in vec(prop_oneof![0..4usize, 0..200usize], 0..8),
        spare in prop_oneof![0..3usize, 0..400usize],
    ) {
        let image = compile_as::<FwmB2>(&set, &Options::default()).unwrap();
        let matcher = FwmB2::load(&image.image()).unwrap();
        let text = texts.concat();
        let mut stream = Stream::new(vec![0; matcher.patterns().longest() + spare]);
        let (mut found, mut at) = (Vec::new(), 0);
        for size in sizes.iter().chain(&[1]).cycle() {
            let end = text.len().min(at + size);
            let hits = feed(&mut stream, &matcher, &text[at..end]);
            prop_assert!(hits.iter().all(|hit| hit.end > at && hit.end <= end));
            found.extend(hits);
            at = end;
            if at == text.len() {
                break;
            }
        }
        found.sort();
        prop_assert_eq!(found, naive(&set, &text));
    }
}

#[test]
fn nothing_matches_across_a_gap_and_a_stop_loses_no_state() {
    let image = compile_as::<FwmB2>(&exact_set(["needle"]), &Options::default()).unwrap();
    let matcher = FwmB2::load(&image.image()).unwrap();
    let mut stream = Stream::new(vec![0; Stream::buffer_len(matcher.patterns())]);
    assert_eq!(feed(&mut stream, &matcher, b"nee"), []);
    stream.restart_at(100);
    assert_eq!(feed(&mut stream, &matcher, b"dle"), []);

    let stopped = stream.scan(&matcher, b"needle nee", |_| ControlFlow::Break(()));
    assert_eq!(stopped, Ok(ControlFlow::Break(())));
    let hit = Hit {
        start: 110,
        pattern: PatternId(0),
        end: 116,
    };
    assert_eq!(feed(&mut stream, &matcher, b"dle"), [hit]);
}

#[test]
fn a_short_buffer_is_refused() {
    let image = compile_as::<FwmB2>(&exact_set(["needle"]), &Options::default()).unwrap();
    let matcher = FwmB2::load(&image.image()).unwrap();
    let error = Stream::new([0; 5])
        .scan(&matcher, b"x", |_| unreachable!())
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "the stream's buffer has 5 bytes, and the patterns need 6"
    );
}
