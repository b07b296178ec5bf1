//! Every algorithm's firmware finds the host's hits with public rules and signatures.

use std::fs;

use fwm_patterns::{Contents, Options};
use fwm_rivals::Algorithm;

use crate::support::*;

const PLANTED_PACKETS: usize = 12;

/// A pcap file of raw IP packets, each with one payload.
fn capture(payloads: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    const RAW_IP: u32 = 101;
    const FOR_EXPERIMENTS: u8 = 253;
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, RAW_IP]
        .map(u32::to_le_bytes)
        .concat();
    for payload in payloads {
        let len = 20 + payload.len() as u32;
        let [.., high, low] = len.to_be_bytes();
        file.extend([0, 0, len, len].map(u32::to_le_bytes).concat());
        file.extend([
            0x45,
            0,
            high,
            low,
            0,
            0,
            0,
            0,
            64,
            FOR_EXPERIMENTS,
            0,
            0,
            192,
            0,
            2,
            1,
            192,
            0,
            2,
            2,
        ]);
        file.extend(payload);
    }
    file
}

/// Runs each of `algorithms` over packets with planted patterns, and then over some real traffic.
fn verify(test: &str, rules: &str, algorithms: impl Iterator<Item = Algorithm>) {
    let Some(corpus) = corpus(test) else {
        return;
    };
    let rules = corpus.join("rules").join(rules);
    let mut options = Options::default();
    (options.contents, options.no_wildcards) = (Contents::All, true);
    let set = fwm_patterns::load(&rules, options).unwrap().patterns;
    let spread: Vec<_> = set
        .iter()
        .step_by(set.len() / (8 * PLANTED_PACKETS))
        .map(|(_, pattern)| pattern.bytes())
        .collect();
    let planted = tempfile::NamedTempFile::new().unwrap();
    fs::write(&planted, capture(spread.chunks(8).map(<[_]>::concat))).unwrap();

    for algorithm in algorithms {
        let mut command = fwm();
        command.args([
            "emulate",
            "--verify",
            "--machine",
            "ixp2800",
            "--format",
            "json",
            "--packets",
            "40",
        ]);
        command
            .args([
                "--contents",
                "all",
                "--no-wildcards",
                "-a",
                algorithm.name(),
                "-p",
            ])
            .arg(&rules);
        command
            .arg(planted.path())
            .arg(corpus.join("traffic/pcpp-650HttpResponses.pcap"));
        let report: serde_json::Value = serde_json::from_str(&stdout_of(&mut command, 0)).unwrap();
        assert_eq!(report["verified"], true, "{algorithm}");
        assert!(
            report["hits"].as_u64().unwrap() >= spread.len() as u64,
            "{algorithm}"
        );
    }
}

#[test]
fn firmware_equals_the_host_on_snort_rules() {
    verify(
        "firmware_equals_the_host_on_snort_rules",
        "snort-2.2.0",
        Algorithm::ALL.iter().copied(),
    );
}

#[test]
fn firmware_equals_the_host_on_virus_signatures() {
    // The full table of `ac` has 500 MiB here. The hybrid runs the same code on the short signatures.
    let algorithms = Algorithm::ALL
        .iter()
        .copied()
        .filter(|&algorithm| algorithm != Algorithm::Ac);
    verify(
        "firmware_equals_the_host_on_virus_signatures",
        "clamav-2003",
        algorithms,
    );
}
