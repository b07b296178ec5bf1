//! The firmware: take a packet, scan it, post its hits, repeat.
//!
//! `FWM_ALGORITHM` names, at compile time, the one algorithm that is linked. With `sensor`, the
//! firmware is an IDS instead.

#![no_std]
#![no_main]

mod batch;
#[allow(unsafe_code)]
mod machine;
mod sensor;
#[allow(unsafe_code)]
mod state;

use core::cell::Cell;
use core::ops::ControlFlow;

use fwm_abi::{BATCH_HITS, Hit};
use fwm_core::{FwmNpu, Image, Matcher, npu};

use crate::batch::Batch;

const ALGORITHM: &str = env!("FWM_ALGORITHM");
const SENSOR: &str = "sensor";

macro_rules! define_main {
    ($($name:literal => $matcher:ident, $summary:literal;)*) => {
        const _: () = assert!(is_linked(SENSOR) $(|| is_linked($name))*, "FWM_ALGORITHM names no algorithm");

        fn main(image: &'static [u8]) -> ! {
            if const { is_linked(SENSOR) } {
                sensor::boot(image)
            }
            if const { is_linked(FwmNpu::NAME) } {
                serve_npu(load(image))
            }
            $(if const { is_linked($name) } {
                serve(&load::<fwm_rivals::$matcher>(image))
            })*
            unreachable!()
        }
    };
}
fwm_rivals::for_each_algorithm!(define_main);

const fn is_linked(name: &str) -> bool {
    name.as_bytes().eq_ignore_ascii_case(ALGORITHM.as_bytes())
}

fn load<M: Matcher<'static>>(image: &'static [u8]) -> M {
    // The host has already verified the checksum, as a real chip's control processor would.
    match Image::parse_without_checksum(image).and_then(|image| M::load(&image)) {
        Ok(matcher) => matcher,
        Err(_) => machine::panic("the image does not hold this firmware's tables"),
    }
}

/// `fwm-npu` has three scanners. It chooses at boot, so that only one has to fit the code store.
fn serve_npu(matcher: FwmNpu<'static>) -> ! {
    match matcher.scanner() {
        npu::Scanner::Skipping(scanner) => serve(&scanner),
        npu::Scanner::Pairwise(scanner) => serve(&scanner),
        npu::Scanner::Bytewise(scanner) => serve(&scanner),
    }
}

/// The packet loop. Only this function and those that it calls must fit in the code store, so it
/// must not be inlined into the boot code.
#[inline(never)]
fn serve<M: Matcher<'static>>(matcher: &M) -> ! {
    let slots = [const {
        Cell::new(Hit {
            offset: 0,
            pattern: 0,
        })
    }; BATCH_HITS];
    loop {
        let mut batch = Batch::new(&slots);
        machine::with_next_payload(|payload| {
            let _ = matcher.scan_with(
                payload,
                &mut machine::Bursts,
                #[inline(always)]
                move |hit| {
                    batch.push(Hit {
                        offset: hit.start as u32,
                        pattern: hit.pattern.0,
                    });
                    ControlFlow::Continue(())
                },
            );
        });
    }
}

/// Gives no message, which keeps formatting code out of the code store. The emulator prints a
/// backtrace instead.
#[panic_handler]
fn on_panic(_: &core::panic::PanicInfo<'_>) -> ! {
    machine::panic("")
}
