//! The mode with state, and the pieces from which its test programs are made.

mod faults;
mod hand_timed;
mod passes;

use fwm_abi::{COUNTERS, STATE_VERSION, Service};
use fwm_emulator::{
    Detail, Error, Firmware, Frame, Outcome, Placement, Profile, Program, Rate, Tables, Timer,
};

use crate::assembler::*;

/// These hold the addresses of the state tables `flows` and `counters` while a body runs.
const FLOWS: u32 = 8;
const COUNTS: u32 = 9;

const FLOWS_BYTES: u32 = 8192;

/// The tables' names lie at [`DATA`], 16 bytes apart.
const NAMES: [&str; 3] = ["flows", COUNTERS, "image"];

/// Sets `a0`, and calls a service: 3 cycles.
fn call(what: Service, a0: i32) -> Vec<u32> {
    [&[addi(A0, ZERO, a0)][..], &service(what)].concat()
}

/// Allocates the table that has this index in [`NAMES`], and puts its address in a register.
fn allocate(name: usize, bytes: u32, register: u32) -> Vec<u32> {
    [
        &li(A0, DATA + 16 * name as u32)[..],
        &li(A1, NAMES[name].len() as u32),
        &li(A2, bytes),
        &service(Service::Allocate),
        &[addi(register, A0, 0)],
    ]
    .concat()
}

fn usual_boot() -> Vec<u32> {
    let open = call(Service::Open, STATE_VERSION as i32);
    [
        open,
        allocate(0, FLOWS_BYTES, FLOWS),
        allocate(1, 8, COUNTS),
    ]
    .concat()
}

/// Adds to a word of a state table: 4 cycles and a transfer.
fn atomic_add(table: u32, offset: i32, amount: i32) -> Vec<u32> {
    let arguments = [addi(A0, table, offset), addi(A1, ZERO, amount)];
    [arguments, service(Service::AtomicAdd)].concat()
}

/// Enters with the frame's first word as the key: 3 cycles. It must come while `a0` is the frame.
fn enter_by_frame() -> Vec<u32> {
    [&[lw(A0, A0, 0)][..], &service(Service::Enter)].concat()
}

/// Posts one hit, made of two registers.
fn post(offset: u32, pattern: u32) -> Vec<u32> {
    let hit = [sw(offset, SP, -8), sw(pattern, SP, -4)];
    [
        hit,
        [addi(A0, SP, -8), addi(A1, ZERO, 1)],
        service(Service::Post),
    ]
    .concat()
}

/// A frame for each key.
fn keyed(keys: impl IntoIterator<Item = u32>) -> Vec<Frame> {
    let frame = |(number, key): (u64, u32)| Frame::new(number, key.to_le_bytes().into());
    (1..).zip(keys).map(frame).collect()
}

fn try_boot(boot: &[u32], body: &[u32], profile: &Profile) -> Result<Program, Error> {
    let again = jal(ZERO, -4 * (body.len() as i32 + 2));
    let main = [boot, &service(Service::Receive), body, &[again]].concat();
    let names = NAMES.map(|name| format!("{name:16}")).concat();
    let firmware = Firmware::from_elf(&link(&[("main", &main)], names.as_bytes())).unwrap();
    let tables = Tables::new(vec![0; 100]);
    Program::boot(firmware, tables, profile, Detail::needed_by(profile))
}

fn boot(body: &[u32], profile: &Profile) -> Program {
    try_boot(&usual_boot(), body, profile).unwrap()
}

/// A machine with every table in the first memory that may hold it: `sram`, on the bench.
fn timer<'a>(program: &'a Program, profile: &Profile, rate: Rate) -> Timer<'a> {
    let placement = Placement::by_reads(profile, &program.survey(&[]), &[]).unwrap();
    Timer::new(program, profile, &placement, rate).unwrap()
}

fn try_run(
    program: &Program,
    profile: &Profile,
    frames: Vec<Frame>,
    rate: Rate,
) -> Result<Outcome, Error> {
    let mut timers = [timer(program, profile, rate).with_timeline(100)];
    program.run(frames, &mut timers, None)?;
    let [timer] = timers;
    let outcome = timer.finish();
    assert_eq!(outcome.scanned + outcome.dropped, outcome.packets);
    for engine in &outcome.engines {
        let cycles = engine.busy_cycles + engine.stalled_cycles + engine.idle_cycles;
        assert_eq!(cycles, outcome.cycles);
    }
    Ok(outcome)
}

fn run(body: &[u32], profile: &Profile, frames: Vec<Frame>) -> Outcome {
    try_run(&boot(body, profile), profile, frames, Rate::Max).unwrap()
}
