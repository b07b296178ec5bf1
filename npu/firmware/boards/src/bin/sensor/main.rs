//! An IDS on a board with no heap. It inspects whole Ethernet frames, and prints the verdicts:
//!
//! ```text
//! FRAME,alert,SID
//! FRAME,referred,REASON
//! ```
//!
//! The frames are those of the sample capture, so each alert is one of those of
//! `fwm detect -p patterns/sample.rules captures/sample.pcap`. A device would send each frame that
//! is referred to a host, which finds the rest.

#![no_std]
#![no_main]

mod capture;

#[cfg(target_arch = "arm")]
use cortex_m_rt::entry;
use fwm_core::{Image, include_image};
use fwm_sensor::{Sensor, SingleCore, Verdict, table_bytes};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
use semihosting::{println, process};

/// Both stay in flash.
static IMAGE: &[u8] = include_image!(concat!(env!("OUT_DIR"), "/sensor.fwm"));
static CAPTURE: &[u8] = include_bytes!("../../../../../../captures/sample.pcap");

/// The concurrent flows that `build.rs` compiled the image for.
const FLOWS: u32 = include!(concat!(env!("OUT_DIR"), "/flows.rs"));

#[entry]
fn main() -> ! {
    let image = Image::parse(IMAGE).expect("the image is sound");
    let sensor = Sensor::load(&image).expect("the image is a sensor's");
    let mut table = [0; table_bytes(FLOWS) as usize];
    let mut verdict = Verdict::default();

    for (number, frame) in (1_u32..).zip(capture::frames(CAPTURE)) {
        sensor.inspect(&frame, &mut SingleCore(&mut table), &mut verdict);
        for id in verdict.alerts() {
            let rule = sensor.rules().rule(*id).expect("the rule is in the image");
            println!("{number},alert,{}", rule.sid());
        }
        if let Some(referral) = verdict.referral() {
            println!("{number},referred,{}", referral.reason.name());
        }
    }
    process::exit(0)
}
