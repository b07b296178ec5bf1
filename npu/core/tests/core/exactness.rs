//! Every matcher reports the hits of a naive search, and stops when told.

use std::ops::ControlFlow;

use fwm_core::*;
use proptest::prelude::*;

use crate::support::{back_ends, first_hits, firsts, hits, naive, scenario, seeded};

pub fn check<'a>(matcher: &impl Matcher<'a>, set: &PatternSet, texts: &[Vec<u8>]) {
    for text in texts {
        let expected = naive(set, text);
        assert_eq!(hits(matcher, text), expected, "in {text:?}");

        assert_eq!(first_hits(matcher, text), firsts(&expected));
        assert_eq!(matcher.find_all(text), expected);
        assert_eq!(matcher.find(text).as_ref(), expected.first());
        assert_eq!(matcher.count(text), expected.len() as u64);
        assert_eq!(matcher.is_match(text), !expected.is_empty());

        let (mut calls, last) = (0, expected.len().div_ceil(2));
        let flow = matcher.scan(text, |_| {
            calls += 1;
            if calls == last {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert_eq!((calls, flow.is_break()), (last, last > 0));

        // Every alignment of the hits to blocks and vectors, and every distance from the ends.
        let edge = &text[..text.len().min(80)];
        for cut in 0..edge.len() {
            for part in [&edge[cut..], &edge[..cut]] {
                assert_eq!(hits(matcher, part), naive(set, part), "in {part:?}");
            }
        }
    }
}

macro_rules! exactness {
    ($($name:ident: $matcher:ty, $cases:expr;)*) => {$(
        proptest! {
            #![proptest_config(seeded($cases))]
            #[test]
            fn $name((set, texts) in scenario()) {
                let image = compile_as::<$matcher>(&set, &Options::default()).unwrap();
                check(&<$matcher>::load(&image.image()).unwrap(), &set, &texts);
            }
        }
    )*};
}

exactness! {
    fwm_npu: FwmNpu, 300;
    fwm_mcu: FwmMcu, 300;
    fwm_b2: FwmB2, 120;
    fwm_b2_lookahead: FwmB2Lookahead, 120;
    fwm_b3: FwmB3, 40;
    fwm_b3_lookahead: FwmB3Lookahead, 40;
}

proptest! {
    #![proptest_config(seeded(500))]
    #[test]
    fn fwm_wide_on_every_back_end((set, texts) in scenario()) {
        let image = compile_as::<FwmWide>(&set, &Options::default()).unwrap();
        back_ends(&image.image()).for_each(|matcher| check(&matcher, &set, &texts));
    }
}
