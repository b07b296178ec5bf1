//! `--report`: each page stands alone, and users' text stays text in it.

use crate::support::Folder;

const MARKUP: &str = "<img src=x onerror=alert(1)>";
const ESCAPED: &str = "&lt;img src=x onerror=alert(1)&gt;";

/// Checks that a page holds these texts and charts, and refers to nothing outside itself.
#[track_caller]
pub fn assert_self_contained(folder: &Folder, name: &str, texts: &[&str]) -> String {
    let page = String::from_utf8(folder.read(name)).unwrap();
    for text in texts.iter().chain(&[
        "class=\"answer\"",
        "<svg",
        "Assumptions",
        "no real chip",
        "<pre>fwm ",
    ]) {
        assert!(page.contains(text), "no {text:?} in {name}");
    }
    for outside in ["<img", "<script", "<link", "href=", "url("] {
        assert!(!page.contains(outside), "{outside:?} in {name}");
    }
    page
}

/// A folder whose rule, and whose machine's name, hold markup.
fn hostile_folder() -> Folder {
    let folder = Folder::new();
    let rule =
        format!("alert tcp any any -> any any (msg:\"rule {MARKUP}\"; content:\"HTTP\"; sid:1;)\n");
    folder.write("markup.rules", rule);
    let profile = folder.run("machines iq2000").stdout;
    folder.write(
        "markup.toml",
        profile.replace("\"iq2000\"", &format!("\"={MARKUP}\"")),
    );
    folder
}

#[test]
fn emulate_has_its_charts_and_shows_a_rule_s_message_as_text() {
    let folder = hostile_folder();
    folder
        .run("emulate -p markup.rules --machine markup.toml --rate 1G sample.pcap --report p.html")
        .exits(0);
    let axes = [
        "Rate (Gbit/s)",
        "Latency (",
        "Engine time (%)",
        "Time in use (%)",
        "Most waiting (packets)",
    ];
    assert!(assert_self_contained(&folder, "p.html", &axes).contains(&format!("rule {ESCAPED}")));
}

#[test]
fn size_has_a_page_with_or_without_an_answer() {
    let folder = hostile_folder();
    for (rate, text) in [("100M", "To repeat the run"), ("100G", "cannot hold")] {
        let line = format!(
            "size -p markup.rules --machine markup.toml --set queue=4 --rate {rate} sample.pcap --report p.html"
        );
        folder.run(&line).exits(0);
        assert_self_contained(&folder, "p.html", &[text, ESCAPED]);
    }
}

#[test]
fn sweep_escapes_names_in_charts_and_in_csv() {
    let folder = hostile_folder();
    for grid in ["--engines 1,2", "-a auto,fwm-b2"] {
        let line = format!(
            "sweep -e x --machine markup.toml,ixp1200 {grid} sample.pcap --report p.html --format csv"
        );
        assert!(
            folder
                .run(&line)
                .exits(0)
                .stdout
                .contains(&format!(",'={MARKUP},"))
        );
        assert_self_contained(&folder, "p.html", &["Payload (Gbit/s)", ESCAPED]);
    }
}
