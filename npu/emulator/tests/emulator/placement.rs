//! Tables and code go where they fit, or the error says what is missing.

use fwm_abi::Service;
use fwm_emulator::{Detail, Error, Firmware, Placement, Program, Rate, Tables, Timer};

use crate::assembler::*;
use crate::bench::*;

/// Reads `cold` once, `warm` twice and `hot` twice, though `hot` is the smaller.
fn program() -> Program {
    let body = [0, 100, 100, 1000, 1000].map(|offset| lw(T0, IMAGE, offset));
    let tables = Tables::new(vec![0; 1100])
        .with_section("hot", 1000..1060)
        .with_section("cold", 0..100)
        .with_section("warm", 100..180);
    Program::boot(
        firmware(&body, &[]),
        tables,
        &machine(""),
        Detail::default(),
    )
    .unwrap()
}

fn place(settings: &str, pins: &[(&str, &str)]) -> Result<String, Error> {
    let pins: Vec<_> = pins
        .iter()
        .map(|(table, memory)| (table.to_string(), memory.to_string()))
        .collect();
    let placement = Placement::by_reads(
        &machine(settings),
        &program().survey(&empty_frames(3)),
        &pins,
    )?;
    let homes: Vec<_> = placement
        .iter()
        .map(|(demand, memory)| format!("{}={memory}", demand.table))
        .collect();
    Ok(homes.join(" "))
}

const SMALL: &str = "memory.local.size=100 memory.sram.size=150";

#[test]
fn the_most_read_per_byte_get_the_fastest_memory() {
    assert_eq!(
        place(SMALL, &[]).unwrap(),
        "image=dram cold=dram warm=sram hot=local"
    );
}

#[test]
fn pins_come_first() {
    assert_eq!(
        place(SMALL, &[("cold", "local")]).unwrap(),
        "image=dram cold=local warm=sram hot=sram"
    );
    let refusal = |pin| place(SMALL, &[pin]).unwrap_err().to_string();
    assert!(refusal(("tepid", "sram")).contains("no table `tepid`"));
    assert!(refusal(("hot", "flash")).contains("no memory `flash`"));
    assert!(refusal(("image", "local")).ends_with("it needs 860 B, and local has 100 B free"));
}

#[test]
fn a_table_that_does_not_fit_says_what_is_left() {
    assert_eq!(
        place(&format!("{SMALL} memory.dram.size=900"), &[])
            .unwrap_err()
            .to_string(),
        "`image` does not fit in bench: it needs 860 B, and local has 40 B free, sram has 70 B free, \
         dram has 800 B free"
    );
}

#[test]
fn only_code_that_can_run_after_boot_must_fit() {
    let serve = [
        &service(Service::Receive)[..],
        &[jal(RA, 8), jal(ZERO, -12)],
    ]
    .concat();
    let boot = [vec![NOP; 100], vec![jal(RA, 4)]].concat();
    let elf = link(
        &[("boot", &boot), ("serve", &serve), ("scan", &[NOP, RET])],
        &[],
    );
    let fit = |settings| {
        try_run(
            Firmware::from_elf(&elf).unwrap(),
            &machine(settings),
            empty_frames(1),
            Rate::Max,
        )
    };
    assert_eq!(fit("code_store=6").unwrap().code_size, 6);
    let refusal = fit("code_store=5").unwrap_err();
    assert!(
        refusal.does_not_fit() && refusal.to_string().contains("needs 6 instructions"),
        "{refusal}"
    );
}

#[test]
fn an_execution_is_not_timed_on_a_machine_that_would_execute_differently() {
    let program = program();
    let placement = Placement::by_reads(&machine(""), &program.survey(&[]), &[]).unwrap();
    let suits = |settings| Timer::new(&program, &machine(settings), &placement, Rate::Max).is_ok();
    assert!(suits(
        "engines=9 mhz=5 cycles.switch=4 memory.sram.latency=1"
    ));
    assert!(!suits("cycles.multiply=1") && !suits("code_memory=dram"));
}
