//! Rule files that trip other tools, through the whole program.

use std::fs;
use std::process::Output;

use crate::support::fwm;

const TEXT: &str = r#"xx NEEDLE a;b"c\d:e|f"#;
const HEADER: &str = "alert udp any any -> any any";

/// Scans [`TEXT`] with `rule`, beside one that hits at offset 0.
fn scan(rule: &str, options: &[&str]) -> (Vec<u64>, Output) {
    let folder = tempfile::tempdir().unwrap();
    let other = format!("{HEADER} (msg:\"g\"; content:\"xx\"; sid:9;)\n");
    let rules = if rule.ends_with('\n') {
        format!("{rule}{other}")
    } else {
        other + rule
    };
    fs::write(folder.path().join("a.rules"), rules).unwrap();
    fs::write(folder.path().join("text"), TEXT).unwrap();
    let mut command = fwm();
    command
        .args([
            "scan", "--raw", "--format", "jsonl", "-p", "a.rules", "text",
        ])
        .args(options);
    let output = command.current_dir(&folder).output().unwrap();
    let hits =
        serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
    (
        hits.map(|hit| hit.unwrap()["offset"].as_u64().unwrap())
            .collect(),
        output,
    )
}

fn with_content(content: &str) -> String {
    format!("{HEADER} (msg:\"m\"; content:{content}; sid:1;)\n")
}

#[test]
fn awkward_rules_hit_where_they_should() {
    let plain = with_content(r#""NEEDLE""#);
    let cases = [
        (format!("\u{FEFF}{plain}"), 3),
        (plain.replace('\n', "\r\n"), 3),
        (plain.replace("; ", "; \\\n "), 3),
        (plain.replace('\n', ""), 3),
        (
            plain
                .replace(HEADER, "alert udp")
                .replace("; ", ";\n ")
                .replace(')', "\n)"),
            3,
        ),
        (plain.replacen("any", "$FOO", 1), 3),
        (with_content(r#""NEEDLE"; foo:1"#), 3),
        (with_content(r#""needle",nocase"#), 3),
        (with_content(r#""|4e4545|""#), 3),
        (with_content(r#""a\;b""#), 10),
        (with_content(r#""b\"c""#), 12),
        (with_content(r#""d\:e""#), 16),
        (with_content(r#""e\|f""#), 18),
    ];
    for (rule, offset) in cases {
        let (offsets, output) = scan(&rule, &["--strict"]);
        assert_eq!(
            (offsets, output.status.code()),
            (vec![0, offset], Some(0)),
            "{rule}"
        );
    }
}

#[test]
fn a_bad_content_is_a_warning_or_if_strict_an_error() {
    for (content, place) in [
        (r#""|4e 4 45|""#, "a.rules:1:49: "),
        (r#""""#, "a.rules:1:48: "),
    ] {
        for (options, wanted, status) in [(&[][..], &[0][..], 0), (&["--strict"], &[], 2)] {
            let (offsets, output) = scan(&with_content(content), options);
            assert_eq!(
                (&offsets[..], output.status.code()),
                (wanted, Some(status)),
                "{content}"
            );
            assert!(
                String::from_utf8_lossy(&output.stderr).contains(place),
                "{output:?}"
            );
        }
    }
}
