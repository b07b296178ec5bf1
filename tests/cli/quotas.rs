//! `-l`, `-q`, `-m` and `--count-by-file`, in `scan` and `detect` alike.

use std::io::Write;

use fwm_test_support::craft::{capture, udp_packet};

use crate::support::Folder;

const COMMANDS: [&str; 4] = ["scan", "scan --decode", "scan --join", "detect"];

/// The inputs `a`, `b` and `c`, with 3, 0 and 20,000 results.
fn folder() -> Folder {
    let folder = Folder::new();
    folder.write(
        "a.rules",
        r#"alert udp any any -> any any (content:"KEY"; sid:1;)"#,
    );
    folder.write("a", capture(&vec![udp_packet(b"KEY"); 3]));
    folder.write("b", capture(&[udp_packet(b"none")]));
    folder.write("c", capture(&vec![udp_packet(b"KEY"); 20_000]));
    folder
}

#[test]
fn each_input_has_its_own_count_and_limit() {
    let folder = folder();
    for command in COMMANDS {
        let run = |options: &str| folder.run(&format!("{command} -p a.rules {options}"));
        assert_eq!(run("-l c b a").exits(0).stdout, "c\na\n");
        assert_eq!(run("-l b").exits(1).stdout, "");
        assert_eq!(run("--count-by-file a b c").stdout, "a:3\nb:0\nc:20000\n");
        assert_eq!(
            run("--count-by-file -m 4 c missing a").exits(2).stdout,
            "c:4\na:3\n"
        );
        assert_eq!(run("-c -m 2 a b c").stdout, "4\n");
        assert_eq!(run("-m 0 a").exits(1).stdout, "");
        let frame = if command == "detect" {
            "pcap_cnt"
        } else {
            "frame"
        };
        assert_eq!(
            run("-m 2 --format jsonl c a").fields(&["file", frame]),
            "c:1 c:2 a:1 a:2"
        );
        let results = if command == "detect" {
            "alerts"
        } else {
            "hits"
        };
        assert_eq!(
            run("--count-by-file --format csv a").stdout,
            format!("file,{results}\na,3\n")
        );
        assert_eq!(
            run("--count-by-file --format jsonl a").fields(&["file", results]),
            "a:3"
        );
        assert_eq!(run("-l --format jsonl a b").fields(&["file"]), "a");
    }
}

#[test]
fn quiet_says_nothing_but_errors() {
    let folder = folder();
    for command in COMMANDS {
        let run = |inputs: &str| folder.run(&format!("{command} -p a.rules -q {inputs}"));
        for (inputs, code) in [("b a", 0), ("b", 1)] {
            let outcome = run(inputs).exits(code);
            assert_eq!((&*outcome.stdout, &*outcome.stderr), ("", ""));
        }
        run("missing b").exits(2).says("missing");
    }
}

#[test]
fn a_limit_ends_the_wait_on_a_pipe_that_stays_open() {
    let folder = folder();
    for (command, options) in COMMANDS
        .into_iter()
        .flat_map(|it| [(it, "-q"), (it, "-m 3")])
    {
        let mut child = folder
            .command(&format!("{command} -p a.rules {options} -"))
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&folder.read("a")).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn a_limit_holds_for_summaries_and_saved_frames_and_stops_the_reading() {
    let folder = folder();
    for mode in ["", "--reassemble"] {
        let line = format!("scan {mode} -j 1 -p a.rules -m 2 --summary --format jsonl -w out c a");
        let outcome = folder.run(&line);
        assert_eq!(outcome.fields(&["hits"]), "4");
        assert!(
            !outcome.stderr.contains("20,003 frames"),
            "{}",
            outcome.stderr
        );
        folder.run("scan -p a.rules out").says("4 hits in 4 frames");
    }
}
