//! `fwm inspect`.

use serde_json::json;

use crate::support::Folder;

#[test]
fn it_accounts_for_every_rule() {
    let folder = Folder::new();
    let rule = |options| format!("alert ip any any -> any any ({options} sid:1;)\n");
    let options = [
        "content:\"ab\";",
        "content:\"wxyz\"; nocase;",
        "content:\"a\";",
        "",
        "content:\"|0|\";",
    ];
    folder.write("rules/a.rules", options.map(rule).concat());
    folder.write("rules/b.ndb", "Gap:0:*:616263*78797a\n");
    folder.write("rules/LICENSE", "");
    let inspect = |format| {
        folder
            .run(&format!(
                "inspect -p rules --min-length 2 --format {format}"
            ))
            .exits(0)
    };

    let report = inspect("json").json();
    let counts = [
        "patterns",
        "caseless",
        "signatures_with_gaps",
        "shortest",
        "longest",
    ];
    assert_eq!(
        json!(counts.map(|key| &report[key])),
        json!([2, 1, 1, 2, 4])
    );
    let counts = [
        "loaded",
        "too_short",
        "no_content",
        "refused",
        "other_files",
    ];
    assert_eq!(
        json!(counts.map(|key| &report["rules"][key])),
        json!([3, 1, 1, 1, 1])
    );
    assert!(inspect("text").stdout.contains("\nrules/a.rules:5:"));
    assert!(inspect("csv").stdout.contains("\nrules.remarks.0.line,5\n"));
}

#[test]
fn it_accounts_for_every_byte_of_an_image() {
    let folder = Folder::new();
    folder
        .run("compile -p sample.rules -a fwm-b2 -o image")
        .exits(0);
    let report = folder.run("inspect image --format json").exits(0).json();
    let sections = report["sections"].as_array().unwrap().iter();
    let total: u64 = sections
        .map(|section| section["bytes"].as_u64().unwrap())
        .sum();
    assert_eq!(total, folder.read("image").len() as u64);
    assert_eq!(
        (&report["algorithm"], &report["image_bytes"]),
        (&json!("fwm-b2"), &json!(total))
    );
}
