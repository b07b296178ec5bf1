//! `fwm size`: its answer is the least, and its command repeats it.

use serde_json::Value;

use crate::emulate::assert_keeps_fields;
use crate::support::Folder;
use crate::{SAMPLES, capture, number};

/// A machine small enough to search exhaustively, where changing context and local memory cost.
const SMALL: &str = "-a fwm-b2 --set queue=6 --set cycles.switch=3 --set memory.local.latency=8 --set memory.local.size=1MiB";
const LARGEST: &str = "--engines 6 --contexts 3";

fn size(folder: &Folder, arguments: &str) -> Value {
    folder
        .run(&format!("size --format json {SAMPLES} {arguments}"))
        .exits(0)
        .json()
}

/// The rows of every number of engines and contexts, for every placement of the most read tables.
fn exhaustive(folder: &Folder, rates: &str) -> Vec<Value> {
    let run = folder
        .run(&format!("emulate --format json {SAMPLES} {SMALL}"))
        .exits(0)
        .json();
    let mut tables = run["tables"].as_array().unwrap().clone();
    tables.sort_by_key(|table| std::cmp::Reverse(table["reads"].as_u64()));
    let mut rows = Vec::new();
    for choice in 0..8 {
        let pin = |bit: usize| {
            format!(
                "{}={}",
                tables[bit]["name"].as_str().unwrap(),
                ["local", "dram"][choice >> bit & 1]
            )
        };
        let pins = [0, 1, 2].map(pin).join(",");
        let grid = format!("--engines 1..6 --contexts 1..3 --rate {rates} --place {pins} --loop 2");
        let sweep = folder
            .run(&format!("sweep --format json {SAMPLES} {SMALL} {grid}"))
            .exits(0)
            .json();
        rows.extend(sweep["rows"].as_array().unwrap().clone());
    }
    rows
}

#[test]
fn the_search_agrees_with_an_exhaustive_one() {
    let folder = Folder::new();
    let rows = exhaustive(&folder, "40M,150M,400M,600M,900M,1.2G,5G");
    let mut answers = Vec::new();
    for (rate, p99) in [
        ("40M", 1e9),
        ("150M", 1e9),
        ("400M", 1e9),
        ("600M", 1e9),
        ("900M", 1e9),
        ("1.2G", 1e9),
        ("5G", 1e9),
        ("150M", 300e3),
        ("150M", 1e3),
    ] {
        let meets = |row: &&Value| {
            row["rate"] == rate && row["dropped"] == 0 && number(&row["p99_ns"]) <= p99
        };
        let fewest = rows
            .iter()
            .filter(meets)
            .filter_map(|row| row["engines"].as_u64())
            .min();
        let report = size(
            &folder,
            &format!("{SMALL} {LARGEST} --rate {rate} --p99 {p99}ns"),
        );
        assert_eq!(
            (report["engines"].as_u64(), &report["loops"]),
            (fewest, &2.into()),
            "{rate} {p99}"
        );
        answers.push(fewest);
    }
    answers.sort_unstable();
    answers.dedup();
    assert!(
        answers.len() >= 4,
        "the cases no longer differ: {answers:?}"
    );
}

#[test]
fn its_command_repeats_the_run_and_one_engine_fewer_drops() {
    let folder = Folder::new();
    let outcome = folder
        .run(&format!(
            "size --format json {SAMPLES} {SMALL} {LARGEST} --rate 800M"
        ))
        .exits(0);
    let report = outcome.says("looped 2 times").json();
    let command = report["command"]
        .as_str()
        .unwrap()
        .strip_prefix("fwm ")
        .unwrap();
    let again = folder
        .run(&format!("{command} --format json"))
        .exits(0)
        .json();
    for (field, value) in report["run"].as_object().unwrap() {
        assert_eq!(&again[field], value, "{field}");
    }
    let fewer = report["engines"].as_u64().unwrap() - 1;
    let smaller = folder
        .run(&format!(
            "{command} --format json --engines {fewer} --contexts 3"
        ))
        .exits(0)
        .json();
    assert!(
        number(&smaller["dropped"]) > 0.0 && smaller["dropped"] == report["one_fewer"]["dropped"]
    );
    assert!(number(&report["hostile_payloads"]["line_gbps"]) < 0.8);
    assert_keeps_fields(
        &serde_json::from_str(include_str!("stored/size-v1.json")).unwrap(),
        &report,
        "size",
    );
}

#[test]
fn longer_latencies_need_more_engines() {
    let report = size(
        &Folder::new(),
        "-a fwm-b2 --engines 24 --contexts 1 --set queue=8 --rate 200M",
    );
    let [half, double] = [0, 1].map(|case| number(&report["sensitivity"][case]["engines"]));
    assert!(
        half < number(&report["engines"]) && number(&report["engines"]) < double,
        "{report}"
    );
}

#[test]
fn it_chooses_among_algorithms_and_says_why_others_fail() {
    let arguments = format!(
        "-a fwm-b3,bm,auto {LARGEST} --set queue=6 --set memory.dram.size=8MiB --rate 250M"
    );
    let report = size(&Folder::new(), &arguments);
    assert_eq!(report["algorithm"], "fwm-npu");
    let obstacle = |index: usize| report["candidates"][index]["obstacle"].as_str().unwrap();
    assert!(
        obstacle(0).contains("does not fit") && obstacle(1).contains("bottleneck is"),
        "{report}"
    );
}

#[test]
fn when_nothing_suffices_it_says_what_is_saturated() {
    let folder = Folder::new();
    let slow_dram = "--set queue=6 --set memory.dram.word_cycles=400 --rate 1G";
    let text = folder
        .run(&format!("size {SAMPLES} {slow_dram}"))
        .exits(0)
        .stdout;
    assert!(
        text.contains("cannot hold 1 Gbit/s") && text.contains("the bandwidth of dram"),
        "{text}"
    );
    folder
        .run(&format!("size {SAMPLES} --rate max"))
        .exits(2)
        .says("give a line rate");
    folder
        .run(&format!("size {SAMPLES} --rate 1G --p99 50"))
        .exits(2)
        .says("with its unit");
}

#[test]
fn a_long_capture_with_one_hard_stretch_gets_the_exact_answer() {
    let folder = Folder::new();
    let payload = |place: usize| {
        if (12_000..12_600).contains(&place) {
            &[b'x'; 60][..]
        } else {
            &[b'-'; 60]
        }
    };
    folder.write(
        "long.pcap",
        capture(
            &(0..17_000)
                .map(|place| (0, payload(place)))
                .collect::<Vec<_>>(),
        ),
    );
    let setup = "-e x -e xx --set queue=64 --rate 300M --format json long.pcap";
    let report = folder
        .run(&format!("size {setup} --engines 16 --contexts 3"))
        .exits(0)
        .json();
    let sweep = folder
        .run(&format!("sweep {setup} --engines 1..16 --contexts 1..3"))
        .exits(0)
        .json();
    let first = sweep["rows"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["dropped"] == 0)
        .unwrap();
    assert_eq!(
        (&report["engines"], &report["contexts"]),
        (&first["engines"], &first["contexts"])
    );
    assert!(number(&report["engines"]) > 2.0, "{}", report["answer"]);
}
