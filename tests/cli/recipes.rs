//! Runs each command in `docs/recipes.md`, and holds its output to what the page shows.

#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::support::Folder;

#[test]
fn each_recipe_prints_what_the_page_says() {
    let folder = Folder::new();
    let capture = include_bytes!("../../captures/contest.pcap");
    folder.write("captures/contest.pcap", capture);
    let programs = Path::new(env!("CARGO_BIN_EXE_fwm")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let blocks = include_str!("../../docs/recipes.md")
        .split("```console")
        .skip(1);
    let steps = blocks.flat_map(|block| block.split("\n```").next().unwrap().split("\n$ ").skip(1));
    let mut count = 0;
    for step in steps {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        // No free program writes RAR, so the archive's contents stand in for it.
        let script = format!("unrar() {{ cat captures/contest.pcap; }}; {command}");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script])
            .env("PATH", &path)
            .env("LC_ALL", "C");
        let output = shell.current_dir(folder.path("")).output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let lines =
            |text: &str| Vec::from_iter(text.trim_end().lines().map(|it| it.trim_end().to_owned()));
        assert!(
            output.status.success(),
            "{command}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert_eq!(lines(&printed), lines(expected), "{command}");
        count += 1;
    }
    assert!(count >= 6);
}
