//! No frame, image or flow table makes the sensor panic or run without end.

use fastrand::Rng;
use fwm::fwm_sensor::{Frame, Sensor, SingleCore, Verdict};
use fwm_core::{Aligned, Image};

use super::random_rules::{Words, pick, rule};
use super::random_traffic::traffic;
use super::{Bench, Timed, inspect};

fn case(rng: &mut Rng) -> (Bench, Vec<Timed>) {
    let words = Words::new(rng);
    let rules = Vec::from_iter((0..12).map(|_| rule(rng, &words)));
    (Bench::new(&rules, 100), traffic(rng, &words, 8))
}

fn mutate(rng: &mut Rng, bytes: &mut [u8]) {
    for _ in 0..rng.usize(1..=2 + bytes.len() / 30) {
        let any = rng.u8(..);
        bytes[rng.usize(..bytes.len())] = pick(rng, &[0, 1, 0x7f, 0x80, 0xff, any, any]);
    }
}

fn rngs(count: u32) -> impl Iterator<Item = Rng> {
    (0..fwm_test_support::seeded(count).cases).map(|seed| Rng::with_seed(seed.into()))
}

#[test]
fn frames_may_be_cut_short_or_mutated() {
    for mut rng in rngs(10) {
        let (bench, frames) = case(&mut rng);
        let mut damaged = Vec::new();
        for (second, frame) in frames {
            let headers = frame.len().min(90);
            damaged.extend((0..headers).map(|length| (second, frame[..length].to_vec())));
            for _ in 0..headers / 4 {
                let mut frame = frame.clone();
                mutate(&mut rng, &mut frame[..headers]);
                damaged.push((pick(&mut rng, &[second, 0, Frame::NO_TIME]), frame));
            }
        }
        bench.verdicts(&damaged);
    }
}

#[test]
fn an_image_may_be_forged() {
    let (mut forged, mut loaded) = (Box::new(Aligned([0; 1 << 18])), 0);
    for mut rng in rngs(10) {
        let (bench, frames) = case(&mut rng);
        let (bytes, image) = (bench.image.as_bytes(), bench.image.image());
        let sections = image.sections().filter(|it| !it.bytes.is_empty());
        for section in sections.flat_map(|it| [it; 8]) {
            forged.0[..bytes.len()].copy_from_slice(bytes);
            mutate(
                &mut rng,
                &mut forged.0[section.offset..][..section.bytes.len()],
            );
            if let Ok(image) = Image::parse_without_checksum(&forged.0)
                && let Ok(sensor) = Sensor::load(&image)
            {
                inspect(&sensor, 100, &frames);
                loaded += 1;
            }
        }
    }
    assert!(loaded > 500, "{loaded}");
}

#[test]
fn a_flow_table_may_have_any_size_and_content() {
    for mut rng in rngs(10) {
        let (bench, frames) = case(&mut rng);
        let sensor = Sensor::load(&bench.image.image()).unwrap();
        for length in [1, 1407, 1408, 3000] {
            let (mut table, mut verdict) = (vec![0; length], Verdict::default());
            for (second, bytes) in &frames {
                sensor.inspect(
                    &Frame::new(bytes, *second),
                    &mut SingleCore(&mut table),
                    &mut verdict,
                );
                mutate(&mut rng, &mut table);
            }
        }
    }
}
