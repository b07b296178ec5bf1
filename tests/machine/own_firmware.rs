//! `--firmware`: a program in C, built by another compiler, runs against the documented interface.

use std::process::Command;

use crate::support::Folder;
use crate::{capture, skip};

const COMPILER: &str = "riscv64-unknown-elf-gcc";

/// Reads a record of the image with one burst, and posts it as a hit.
const READS_TABLES: &str = r#"
    #include "fwm_machine.h"
    static struct fwm_posted_hit record;
    static void __attribute__((noinline)) look_up(const uint8_t *image, uint8_t index) {
        fwm_burst(&record, image + 8 * index, sizeof record);
        fwm_post(&record, 1);
    }
    void _start(const uint8_t *image) {
        for (;;) look_up(image, fwm_receive().bytes[0]);
    }
"#;

/// Builds `firmware.elf`, unless the compiler is missing.
fn compile(test: &str, source: &str) -> Option<Folder> {
    let folder = Folder::new();
    folder.write("firmware.c", source);
    folder.write(
        "fwm_machine.h",
        include_str!("../../npu/firmware/c/fwm_machine.h"),
    );
    let flags = "-march=rv32im -mabi=ilp32 -O2 -ffreestanding -nostdlib -Wall -Werror -o firmware.elf firmware.c";
    let Ok(output) = Command::new(COMPILER)
        .args(flags.split(' '))
        .current_dir(folder.path(""))
        .output()
    else {
        skip(test, &format!("{COMPILER} is not installed"));
        return None;
    };
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Some(folder)
}

#[test]
fn the_c_example_runs_and_verify_can_fail() {
    let source = include_str!("../../npu/firmware/c/example.c");
    let Some(folder) = compile("the_c_example_runs_and_verify_can_fail", source) else {
        return;
    };
    let run = |options: &str| {
        folder.run(&format!(
            "emulate --firmware firmware.elf --format json sample.pcap {options}"
        ))
    };
    let hits = folder.run("scan -c -e HTTP sample.pcap").exits(0).stdout;
    assert_eq!(run("").exits(0).json()["hits"].to_string(), hits.trim());
    run("--verify -e HTTP").exits(0);
    run("--verify -e HTTP -e Host")
        .exits(2)
        .says("sample.pcap: frame ")
        .says("the firmware missed pattern 1 at offset");
    run("--verify -e HTTPS")
        .exits(2)
        .says("the firmware wrongly posted pattern 0 at offset");
}

#[test]
fn own_tables_are_placed_by_section_and_wild_reads_are_traced() {
    let Some(folder) = compile(
        "own_tables_are_placed_by_section_and_wild_reads_are_traced",
        READS_TABLES,
    ) else {
        return;
    };
    folder.write("tables.bin", [0; 64]);
    folder.write("good.pcap", capture(&[(0, &[0]), (0, &[1]), (0, &[7])]));
    folder.write("bad.pcap", capture(&[(0, &[0]), (0, &[8])]));
    let line = "emulate --firmware firmware.elf --tables tables.bin --section hot=0..0x10 --place hot=dram --format json";
    let report = folder.run(&format!("{line} good.pcap")).exits(0).json();
    let expected = serde_json::json!([
        {"name": "image", "bytes": 48, "memory": "local", "reads": 1},
        {"name": "hot", "bytes": 16, "memory": "dram", "reads": 2},
    ]);
    assert_eq!(report["tables"], expected);
    (folder.run(&format!("{line} bad.pcap")).exits(2))
        .says("bad.pcap: the firmware failed on frame 2, in engine 1, context 0: wild read of 0x40000040")
        .says("in `look_up`, called from `_start`");
}
