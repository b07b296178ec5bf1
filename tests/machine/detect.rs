//! The IDS firmware, through `emulate`, `size` and `sweep` with `--detect`.

use fwm_test_support::corpus;
use fwm_test_support::craft::{self, conversation, udp_packet};
use serde_json::{Value, json};

use crate::support::Folder;
use crate::{SAMPLES, number};

fn verified(folder: &Folder, options: &str) -> Value {
    let line = format!("emulate --detect --verify --format json {options}");
    folder.run(&line).exits(0).json()
}

#[test]
fn each_machine_raises_the_same_alerts_and_accounts_for_the_rest() {
    let folder = Folder::new();
    for machine in ["iq2000", "ixp2800", "nfp4000"] {
        let run = verified(&folder, &format!("--machine {machine} {SAMPLES}"));
        let expected = json!({"raised_on_chip": 8, "frame_sent": 5, "flow_followed": 0});
        assert_eq!(run["host_alerts"], expected, "{machine}");
        let reasons = run["to_host_by_reason"].as_array().unwrap();
        let frames: f64 = reasons.iter().map(|it| number(&it["frames"])).sum();
        assert_eq!(frames, number(&run["to_host_frames"]));
    }
}

#[test]
fn flowbits_last_from_frame_to_frame_and_a_pcre_goes_to_the_host() {
    let folder = Folder::new();
    let rules = r#"
alert tcp any any -> any 80 (content:"hello there"; flowbits:set,greeted; flowbits:noalert; sid:1;)
alert tcp any 80 -> any any (content:"uid=0(root)"; flowbits:isset,greeted; sid:2;)
alert udp any any -> any any (content:"thread"; pcre:"/thread\d/"; sid:3;)
"#;
    let turns: [(usize, &[u8]); 2] = [(0, b"\0 hello there, server"), (1, b"uid=0(root) gid=0")];
    let mut packets = conversation(40_001, &turns, 100);
    packets.extend([udp_packet(b"thread1"), udp_packet(b"nothing")]);
    folder.write("a.rules", rules);
    folder.write("a.pcap", craft::capture(&packets));
    let run = verified(&folder, "--machine ixp2800 -p a.rules a.pcap");
    assert!(run["alerts"] == 1 && run["alerts_by_rule"][0]["sid"] == 2);
    assert!(run["to_host_frames"] == 1 && run["to_host_by_reason"][0]["reason"] == "pcre");
}

#[test]
fn a_run_that_drops_frames_is_verified_and_the_same_on_any_number_of_threads() {
    let folder = Folder::new();
    let on = |threads| {
        let options = format!("--rate 1G --set queue=4 --loop 3 -j {threads} {SAMPLES}");
        verified(&folder, &options)
    };
    let run = on(1);
    assert!(number(&run["dropped"]) > 0.0);
    assert_eq!(run, on(4));
}

#[test]
fn frames_that_are_cut_off_are_counted_and_never_fault() {
    let folder = Folder::new();
    let whole = craft::ethernet(0x0800, &craft::segment(1, 0x18, b"/etc/passwd"));
    let frames: Vec<_> = (0..54).map(|length| whole[..length].to_vec()).collect();
    folder.write("cut.pcap", craft::pcap(1, &frames));
    let run = verified(&folder, "-p sample.rules cut.pcap");
    let first = &run["to_host_by_reason"][0];
    assert!(
        first["reason"] == "malformed" && first["frames"] == 54,
        "{first}"
    );
}

#[test]
fn the_longest_rule_stays_within_the_stack() {
    let folder = Folder::new();
    let rule = |sid, count| {
        let contents = r#"content:"abcd"; distance:0; "#.repeat(count);
        format!("alert udp any any -> any any ({contents}sid:{sid};)\n")
    };
    folder.write("long.rules", rule(1, 24) + &rule(2, 200));
    let packets = [30, 300].map(|count| udp_packet(&b"abcd".repeat(count)));
    folder.write("a.pcap", craft::capture(&packets));
    let run = verified(&folder, "--machine ixp2800 -p long.rules a.pcap");
    assert_eq!(run["host_alerts"]["frame_sent"], 3);
}

#[test]
fn a_flow_table_that_does_not_fit_says_what_it_needs() {
    let line = format!("emulate --detect --flows 2M {SAMPLES}");
    (Folder::new().run(&line).exits(2)).says("`flows` does not fit in iq2000: it needs 335.7 MiB");
}

#[test]
fn size_keeps_to_the_limit_on_the_hosts_share() {
    let folder = Folder::new();
    let size = |limit| {
        let options = format!("--rate 100M --flows 1000 --to-host {limit} --format json");
        let outcome = folder.run(&format!("size --detect {options} {SAMPLES}"));
        outcome.exits(0).json()
    };
    assert!(size("50%")["engines"].is_u64());
    assert!(size("1%")["engines"].is_null());
}

#[test]
fn snort_sends_at_most_a_tenth_of_the_corpus_to_the_host() {
    let Some(data) = corpus("the IDS firmware on the corpus") else {
        return;
    };
    let data = data.display();
    let inputs = format!("--machine ixp2800 -p {data}/rules/snort-2.2.0 {data}/traffic");
    let run = verified(&Folder::new(), &inputs);
    assert!(number(&run["to_host_frames"]) <= number(&run["scanned"]) / 10.0);
    assert!(number(&run["alerts"]) > 100.0 * number(&run["host_alerts"]["frame_sent"]));
}
