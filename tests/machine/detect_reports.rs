//! With `--detect`, reports speak of rules and alerts, and options that would be ignored are refused.

use crate::SAMPLES;
use crate::support::Folder;

#[test]
fn what_the_firmware_posts_is_called_alerts() {
    let folder = Folder::new();
    let run = |options| {
        folder
            .run(&format!("emulate --detect {SAMPLES} {options}"))
            .exits(0)
    };
    let text = run("").stdout;
    assert!(
        text.contains(" alerts\n") && !text.contains(" hit"),
        "{text}"
    );
    run("--frame 1 --trace-instructions -").says("with 0 alerts");
}

#[test]
fn one_frame_has_no_list_of_verdicts() {
    let options = "--frame 1 --trace-instructions - --verdicts list.csv";
    (Folder::new()
        .run(&format!("emulate --detect {SAMPLES} {options}"))
        .exits(2))
    .says("cannot be used with");
}

#[test]
fn a_sweep_counts_rules_and_its_shards_merge() {
    let folder = Folder::new();
    for shard in [1, 2] {
        let options = format!("--engines 1,2 --shard {shard}/2 -o {shard}.csv");
        folder
            .run(&format!("sweep --detect {SAMPLES} {options}"))
            .exits(0);
    }
    let merged = folder.run("sweep --merge 1.csv 2.csv --format json --report page.html");
    let row = &merged.exits(0).json()["rows"][1];
    assert!(row["rules"] == 24 && row["patterns"].is_null(), "{row}");
}
