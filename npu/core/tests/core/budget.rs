//! Images fit their budgets and buffers, and still find everything.

use fastrand::Rng;
use fwm_core::*;
use proptest::prelude::*;

use crate::exactness::check;
use crate::support::{TARGETS, counted, draw, exact_set, naive, options, scenario, seeded};

fn smallest(set: &PatternSet, target: Target) -> usize {
    match compile(set, &options(target, Some(0))) {
        Err(BuildError::OverBudget {
            budget: 0,
            smallest,
        }) => smallest,
        other => panic!("{other:?}"),
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_budget_from_the_smallest_up_is_kept((set, texts) in scenario(), spare in 0..19u32) {
        for target in TARGETS {
            let least = smallest(&set, target);
            prop_assert!(compile(&set, &options(target, Some(least - 1))).is_err());
            for budget in [least, least + (1 << spare)] {
                let image = compile(&set, &options(target, Some(budget))).unwrap();
                prop_assert!(image.as_bytes().len() <= budget);
                for text in &texts {
                    prop_assert_eq!(counted(&image.image(), text).0, naive(&set, text));
                }
            }
        }
    }

    #[test]
    fn building_in_a_buffer_needs_just_the_length_told((set, texts) in scenario()) {
        let patterns: Vec<Pattern> = set.iter().map(|(_, pattern)| pattern).collect();
        let len = FwmMcu::image_len(&patterns);
        let mut words = vec![u64::MAX; len / 8];
        let buffer: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
        let short = FwmMcu::build_in(&patterns, &mut buffer[..len - 1]);
        prop_assert_eq!(short, Err(BuildError::OverBudget { budget: len - 1, smallest: len }));
        let image = Image::parse(FwmMcu::build_in(&patterns, buffer).unwrap()).unwrap();
        check(&FwmMcu::load(&image).unwrap(), &set, &texts);
    }
}

#[test]
fn a_hundred_patterns_of_16_bytes_fit_8_kib() {
    let (rng, bytes) = (&mut Rng::with_seed(1), Vec::from_iter(0..=255));
    let set = exact_set((0..100).map(|_| draw(rng, &bytes, 16)));
    for target in TARGETS {
        let image = compile(&set, &options(target, Some(8 << 10))).unwrap();
        assert!(image.as_bytes().len() <= 8 << 10 && !image.image().lacks_guard());
    }
}

#[test]
fn an_image_says_when_the_guard_did_not_fit() {
    let rng = &mut Rng::with_seed(1);
    let set = exact_set((0..500).map(|_| draw(rng, b"ab", 40)));
    for target in [Target::Host, Target::Mcu] {
        let lacks_guard = |budget| {
            compile(&set, &options(target, budget))
                .unwrap()
                .image()
                .lacks_guard()
        };
        assert!(lacks_guard(Some(64 << 10)));
        assert!(!lacks_guard(Some(1 << 20)));
    }
}

#[test]
fn training_keys_a_pattern_on_what_is_rare_in_the_traffic() {
    let set = exact_set(["#~^|{}@ is at ease"]);
    let traffic = b"#~^|{}@ was ".repeat(50);
    let verifications = |training: &[&[u8]]| {
        let mut options = Options::default();
        options.training = training;
        counted(&compile(&set, &options).unwrap().image(), &traffic)
            .1
            .verifications
    };
    assert!(verifications(&[]) >= 50);
    assert_eq!(verifications(&[&traffic]), 0);
}
