//! Each misuse of the mode with state is a clear error.

use super::*;
use crate::bench::{empty_frames, machine, machine_and, repeat};

#[track_caller]
fn assert_fails(boot: &[u32], body: &[u32], words: &str) {
    let profile = machine("");
    let result = try_boot(boot, body, &profile)
        .and_then(|program| try_run(&program, &profile, empty_frames(1), Rate::Max));
    let error = result.unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

#[test]
fn boot_must_open_the_right_version_and_allocate_what_can_be_had() {
    assert_fails(&call(Service::Open, 99), &[], "asks for version 99");
    assert_fails(&allocate(0, 4, T0), &[], "call Open at boot");
    assert_fails(&[], &call(Service::Enter, 0), "call Open at boot");
    for (more, words) in [
        (allocate(0, 4, T0), "already a table called `flows`"),
        (allocate(2, 4, T0), "already a table called `image`"),
        (
            [vec![addi(A1, ZERO, 0)], call(Service::Allocate, 0)].concat(),
            "name is 1 to 64",
        ),
        (call(Service::Forward, 0), "boot has none"),
    ] {
        assert_fails(&[usual_boot(), more].concat(), &[], words);
    }
    let huge = [call(Service::Open, 1), allocate(0, 0xe000_0000, T0)].concat();
    assert_fails(&huge, &[], "`flows` needs 3.5 GiB");
}

#[test]
fn a_packet_must_keep_to_the_rules() {
    let [enter, leave, forward] =
        [Service::Enter, Service::Leave, Service::Forward].map(|it| call(it, 0));
    let store = vec![sw(T0, FLOWS, 0)];
    for (body, words) in [
        (vec![call(Service::Open, 1)], "Open is only for boot"),
        (vec![allocate(0, 4, T0)], "Allocate is only for boot"),
        (vec![store.clone()], "outside the ordered section"),
        (
            vec![enter.clone(), leave.clone(), store],
            "outside the ordered section",
        ),
        (
            vec![enter.clone(), leave.clone(), enter.clone()],
            "a second Enter",
        ),
        (vec![leave], "Leave outside"),
        (vec![forward.clone(), forward], "a second Forward"),
        (vec![call(Service::Stage, 8)], "stages are 0 to 7"),
        (vec![atomic_add(SP, -4, 1)], "in no state table"),
        (vec![atomic_add(FLOWS, 2, 1)], "misaligned"),
        (vec![vec![lw(T0, COUNTS, 8)]], "wild read"),
        (vec![enter, vec![sw(T0, COUNTS, -4)]], "wild write"),
    ] {
        assert_fails(&usual_boot(), &body.concat(), words);
    }
}

#[test]
fn a_fault_is_explained_on_the_state_that_its_packet_met() {
    // Many writes, and few: the state is restored in two ways.
    for adds in [1, 2000] {
        // A packet that finds the counter at `adds` prints, and then faults. That is the second.
        let print = [
            &li(A0, DATA)[..],
            &[addi(A1, ZERO, 5)],
            &service(Service::Print),
        ]
        .concat();
        let body = [
            &[lw(T0, COUNTS, 0)][..],
            &repeat(adds, &atomic_add(COUNTS, 0, 1)),
            &[addi(T0, T0, -(adds as i32)), bne(T0, ZERO, 28)],
            &print,
            &[lw(T0, ZERO, 0)],
        ];
        let profile = machine("");
        let result = try_run(
            &boot(&body.concat(), &profile),
            &profile,
            empty_frames(3),
            Rate::Max,
        );
        let Err(Error::Fault {
            frame: 2, fault, ..
        }) = result
        else {
            panic!("{result:?}")
        };
        assert_eq!(fault.printed.text, b"flows");
    }
}

#[test]
fn a_state_table_is_never_in_a_memory_that_has_copies() {
    let profile = machine_and(
        "memory.own = { local = true, size = 65536, latency = 1 }
         memory.near = { cluster = 1, size = 65536, latency = 2 }
         memory.split = { copies = 2, size = 65536, latency = 2 }",
    );
    let program = boot(&[lw(T0, FLOWS, 0)], &profile);
    let survey = program.full_survey(&empty_frames(5));
    let placement = Placement::fastest(&profile, &survey, &[]).unwrap();
    assert!(placement.pins().contains(&("flows".into(), "sram".into())));
    for memory in ["own", "near", "split"] {
        let error = Placement::fastest(&profile, &survey, &[("flows".into(), memory.into())]);
        assert!(
            error
                .unwrap_err()
                .to_string()
                .contains("all engines must share it")
        );
    }
}
