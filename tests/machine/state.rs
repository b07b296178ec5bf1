//! Firmware with state, through `emulate`, `size` and `sweep`.

use serde_json::json;

use crate::compiler::compile;
use crate::support::Folder;
use crate::{capture_to_ports, number};

const FLOWS: &str = "--firmware firmware.elf flows.pcap";

/// The C example, and a capture of 200 frames of 60 bytes, in 20 flows.
fn example(test: &str) -> Option<Folder> {
    let folder = compile(test, include_str!("../../npu/firmware/c/flows.c"))?;
    let datagrams = (0..200).map(|index| (0, index % 20, &[0; 18][..]));
    folder.write("flows.pcap", capture_to_ports(datagrams));
    Some(folder)
}

#[test]
fn the_example_forwards_the_first_frame_of_each_flow_in_each_pass() {
    let Some(folder) = example("the_example_forwards_the_first_frame_of_each_flow_in_each_pass")
    else {
        return;
    };
    let run = |options: &str| folder.run(&format!("emulate {FLOWS} {options}")).exits(0);
    for (options, passes) in [
        ("", 1),
        ("--loop 3", 3),
        ("--loop 3 --mix 1", 3),
        ("flows.pcap", 1),
    ] {
        let report = run(&format!("--format json {options}")).json();
        assert_eq!(report["to_host_frames"], 20 * passes, "{options}");
        assert_eq!(report["to_host_bytes"], 20 * 60 * passes);
        assert_eq!(report["counters"], json!([20 * passes, 0]));
        assert!(number(&report["stages"][1]["asleep_cycles"]) > 0.0);
    }
    let text = run("").stdout;
    for words in ["20 frames (10.0%)", "Order wait", "Stage", "Counter"] {
        assert!(text.contains(words), "{text}");
    }
    let csv = run("--format csv").stdout;
    assert!(csv.contains(",to_host_frames,") && csv.contains(",counter_1"));
    let overloaded =
        |threads| run(&format!("--rate 10G --loop 9 --format json -j {threads}")).stdout;
    assert_eq!(overloaded(1), overloaded(3));
    (folder
        .run(&format!("emulate {FLOWS} --place flows=local"))
        .exits(2))
    .says("all engines must share it");

    let without_state = folder
        .run("emulate -e GET --format json flows.pcap")
        .exits(0);
    assert!(!without_state.stdout.contains("to_host"));
}

#[test]
fn a_traced_frame_meets_the_state_that_earlier_ones_left() {
    let Some(folder) = example("a_traced_frame_meets_the_state_that_earlier_ones_left") else {
        return;
    };
    for (frame, is_first) in [(20, true), (21, false)] {
        let trace = folder.run(&format!(
            "emulate {FLOWS} --frame {frame} --trace-instructions -"
        ));
        assert_eq!(trace.exits(0).stdout.contains("forward"), is_first);
    }
}

#[test]
fn size_holds_the_hosts_share_to_its_limit() {
    let Some(folder) = example("size_holds_the_hosts_share_to_its_limit") else {
        return;
    };
    let size = |limit: &str| {
        let options = format!("--rate 500M --set queue=16 -e GET --to-host {limit} --format json");
        folder
            .run(&format!("size {FLOWS} {options}"))
            .exits(0)
            .json()
    };
    let enough = size("10%");
    assert!(enough["engines"].is_u64(), "{enough}");
    // The stress frames parse: each UDP frame is a flow, and a connection of 7 frames is two.
    assert_eq!(enough["shortest_frames"]["to_host_share"], 1.0);
    let hostile = number(&enough["hostile_payloads"]["to_host_share"]);
    assert!((hostile - 2.0 / 7.0).abs() < 0.05, "{hostile}");

    let too_much = size("9%");
    assert!(too_much["engines"].is_null());
    let answer = too_much["answer"].as_str().unwrap();
    assert!(
        answer.contains("10.0% of the frames to the host")
            && answer.contains("No number of engines"),
        "{answer}"
    );
    (folder
        .run("size -e GET --rate 1G --to-host 5% flows.pcap")
        .exits(2))
    .says("firmware with state");
}

#[test]
fn a_sweep_has_columns_for_the_host_and_its_shards_merge() {
    let Some(folder) = example("a_sweep_has_columns_for_the_host_and_its_shards_merge") else {
        return;
    };
    let sweep = |options: &str| {
        let grid = "--engines 1,4 --rate max,1G --loop 9 --format csv";
        folder
            .run(&format!("sweep {FLOWS} {grid} {options}"))
            .exits(0)
            .stdout
    };
    let whole = sweep("");
    let lines: Vec<_> = whole.lines().collect();
    assert!(
        lines[0].ends_with(",to_host_frames,to_host_bytes") && lines[1].ends_with(",180,10800")
    );
    sweep("--shard 1/2 -o 1.csv");
    sweep("--shard 2/2 -o 2.csv");
    let merged = folder.run("sweep --merge 1.csv 2.csv --format csv --report page.html");
    assert_eq!(merged.exits(0).stdout, whole);
}
