//! `fwm compile --detect`, and what other commands make of its image.

use crate::support::Folder;

const COMPILE: &str = "compile --detect -p sample.rules";

#[test]
fn inspect_describes_the_image() {
    let folder = Folder::new();
    let line = format!("{COMPILE} --flows 1k --disable 1000001 -o sensor.fwm");
    (folder.run(&line).exits(0))
        .says("23 rules evaluated, 1 disabled")
        .says("1,000 flows");
    let text = folder.run("inspect sensor.fwm").exits(0).stdout;
    assert!(
        text.starts_with("Sensor      23 rules") && text.contains("176,000 bytes"),
        "{text}"
    );
    let report = folder
        .run("inspect -p sensor.fwm --format json")
        .exits(0)
        .json();
    assert_eq!(report["sensor"]["flow_table_bytes"], 176_000);
    let sections = report["sections"].as_array().unwrap().iter();
    let bytes: u64 = sections.map(|it| it["bytes"].as_u64().unwrap()).sum();
    assert_eq!(bytes, folder.read("sensor.fwm").len() as u64);
    folder
        .run("inspect sensor.fwm --target mcu")
        .exits(2)
        .says("do not apply");
}

#[test]
fn commands_that_take_patterns_refuse_it() {
    let folder = Folder::new();
    folder.run(&format!("{COMPILE} -o sensor.fwm")).exits(0);
    for command in [
        "scan sample.pcap",
        "replay sample.pcap",
        "emulate sample.pcap",
        "compile -o again.fwm",
    ] {
        let outcome = folder.run(&format!("{command} -p sensor.fwm"));
        outcome.exits(2).says("sensor.fwm: this is a sensor image");
    }
}

#[test]
fn options_for_a_matcher_are_refused() {
    let folder = Folder::new();
    for option in [
        "-a ac",
        "-e text",
        "--target mcu",
        "--machine iq2000",
        "--budget 1MB",
        "--strip",
        "--sids",
        "--no-guard",
        "--train sample.pcap",
    ] {
        let outcome = folder.run(&format!("{COMPILE} -o sensor.fwm {option}"));
        outcome.exits(2).says("cannot be used with");
    }
    folder
        .run("compile -p sample.rules --flows 5 -o sensor.fwm")
        .exits(2)
        .says("--detect");
    assert!(!folder.path("sensor.fwm").exists());
}

#[test]
fn the_rules_are_read_as_detect_reads_them() {
    let folder = Folder::new();
    folder.write(
        "my.rules",
        "alert tcp $HOME_NET any -> any any (content:\"abcd\"; sid:1;)\nalert tcp any\n",
    );
    let compile = |options| folder.run(&format!("compile --detect -p my.rules {options}"));
    compile("-o one --var HOME_NET=10.1.0.0/16")
        .exits(0)
        .says("1 refused");
    compile("-o two --var HOME_NET=10.2.0.0/16").exits(0);
    assert_ne!(folder.read("one"), folder.read("two"));
    compile("-o three --strict").exits(2);
    compile("-o three --disable 1").exits(2).says("no rules");
    compile("-o my.rules").exits(2);
}

#[test]
fn emitted_source_sizes_the_flow_table() {
    let folder = Folder::new();
    let emit = |language| {
        let line = format!("{COMPILE} --flows 8 --emit {language} --prefix ids*/ -o -");
        folder.run(&line).exits(0).stdout
    };
    assert!(emit("c").contains("#define IDS_FLOW_TABLE_LEN 1408u\n"));
    assert!(emit("rust").contains("pub const FLOW_TABLE_LEN: usize = 1408;\n"));
}
