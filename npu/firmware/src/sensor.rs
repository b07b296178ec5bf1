//! The IDS firmware: take a frame, inspect it, post its alerts or send it to the host, repeat.

use core::cell::Cell;
use core::mem::MaybeUninit;

use bytemuck::Pod;
use fwm_abi::{COUNTERS, Hit, NO_TIME};
use fwm_core::Image;
use fwm_sensor::{Counter, Frame, Phase, Platform, Sensor, Verdict, table_bytes};

use crate::machine;
use crate::state::{self, StateTable};

const _: () = assert!(NO_TIME == Frame::NO_TIME);

#[derive(Clone, Copy)]
struct Chip {
    flows: StateTable,
    counters: StateTable,
}

pub fn boot(image: &'static [u8]) -> ! {
    let image = Image::parse_without_checksum(image).ok();
    let Some(sensor) = image.and_then(|image| Sensor::load(&image).ok()) else {
        machine::panic("the image does not hold a sensor's tables")
    };
    state::open();
    let length = table_bytes(sensor.flows()).try_into().unwrap_or(usize::MAX);
    let chip = Chip {
        flows: StateTable::allocate("flows", length),
        counters: StateTable::allocate(COUNTERS, 4 * Counter::COUNT),
    };
    serve(&sensor, chip)
}

/// The packet loop. Only this function and those that it calls must fit in the code store.
#[inline(never)]
fn serve(sensor: &Sensor<'static>, mut chip: Chip) -> ! {
    let mut verdict = Verdict::default();
    loop {
        state::with_next_frame(|bytes, seconds, link| {
            let mut frame = Frame::new(bytes, seconds);
            frame.link = link;
            sensor.inspect(&frame, &mut chip, &mut verdict);
        });
        if let Some(referral) = verdict.referral() {
            state::forward(referral.to_words());
        }
        // An alert lies in the result ring as a hit does, with its rule in the place of the pattern.
        for rule in verdict.alerts() {
            machine::post(&[Cell::new(Hit {
                offset: 0,
                pattern: rule.0,
            })]);
        }
    }
}

impl Platform for Chip {
    #[inline(always)]
    fn table_len(&self) -> usize {
        self.flows.len()
    }

    #[inline(always)]
    fn load<'r, T: Pod>(&mut self, offset: usize, room: &'r mut MaybeUninit<T>) -> &'r mut T {
        self.flows.load(offset, room)
    }

    #[inline(always)]
    fn store<T: Pod>(&mut self, offset: usize, record: &T) {
        self.flows.store(offset, record);
    }

    #[inline(always)]
    fn fetch<'r, T: Pod>(&mut self, record: &T, room: &'r mut MaybeUninit<T>) -> &'r mut T {
        state::fetch(record, room)
    }

    #[inline(always)]
    fn copy(&mut self, to: &mut [u8], from: &[u8]) {
        state::copy(to, from);
    }

    #[inline(always)]
    fn enter(&mut self, bucket: u32) {
        state::enter(bucket);
    }

    #[inline(always)]
    fn leave(&mut self) {
        state::leave();
    }

    #[inline(always)]
    fn count(&mut self, counter: Counter) {
        self.counters.increment(counter as usize);
    }

    #[inline(always)]
    fn begin(&mut self, phase: Phase) {
        state::begin_stage(phase as u32);
    }
}
