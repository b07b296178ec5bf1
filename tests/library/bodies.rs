//! The HTTP bodies that `--decode` searches, against those that tshark exports from the public captures.

use std::collections::HashMap;
use std::convert::Infallible;
use std::fs;
use std::path::Path;
use std::process::Command;

use fwm::conversations::{self, Event};
use fwm::{Inputs, Reassembly};
use fwm_captures::{Batch, Flow};
use fwm_protocols::content::{Kind, Part, Reader};

/// For a capture, the bodies that only we give, and those that only tshark does. `docs/search.md` says why.
const DIFFERENCES: [(&str, usize, usize); 5] = [
    ("ndpi-1kxun.pcap", 5, 28),
    ("ndpi-gnutella.pcap", 2, 0),
    ("ndpi-starcraft_battle.pcap", 5, 0),
    ("pcpp-650HttpResponses.pcap", 351, 1),
    ("sv-http-body-inspect_http-aptget-ids-02-s2.pcap", 1, 0),
];

fn flows(capture: &Path) -> Vec<Flow> {
    let (mut captures, mut batch, mut flows) = (
        Inputs::new(&[capture]).captures(),
        Batch::default(),
        Vec::new(),
    );
    while let Some(Ok(_)) = captures.read(&mut batch) {
        flows.extend(
            batch
                .frames()
                .flat_map(|it| it.packets())
                .flatten()
                .map(|it| it.flow()),
        );
    }
    flows
}

fn ours(capture: &Path) -> Vec<Vec<u8>> {
    let (mut bodies, mut open, mut readers) =
        (Vec::<Vec<u8>>::new(), HashMap::new(), HashMap::new());
    let Ok(_) = conversations::follow(
        Inputs::new(&[capture]),
        Reassembly::default(),
        flows(capture),
        |event| {
            match event {
                Event::Connect(_, packet) => _ = readers.remove(&packet.flow.unwrap().undirected()),
                Event::Data(data) if data.direction.is_some() => {
                    let (flow, side) =
                        (data.packet.flow.unwrap(), data.direction.unwrap() as usize);
                    let reader = readers
                        .entry(flow.undirected())
                        .or_insert_with(|| Reader::new(flow.ports.unwrap(), true));
                    reader.feed(
                        side,
                        data.offset,
                        data.packet.frame,
                        data.bytes,
                        &mut |part| {
                            let is_body = |it: &Part| {
                                matches!(it.kind, Kind::RequestBody | Kind::ResponseBody)
                            };
                            if let Some(part) =
                                part.ok().filter(|it| is_body(it) && !it.bytes.is_empty())
                            {
                                if part.offset == 0 || !open.contains_key(&flow) {
                                    open.insert(flow, bodies.len());
                                    bodies.push(Vec::new());
                                }
                                bodies[open[&flow]].extend(part.bytes);
                            }
                        },
                    );
                }
                _ => {}
            }
            Ok::<_, Infallible>(())
        },
    );
    bodies
}

fn theirs(capture: &Path) -> Vec<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("tshark");
    command
        .args(["-nQ", "-o", "tcp.reassemble_out_of_order:true", "-r"])
        .arg(capture);
    command
        .arg("--export-objects")
        .arg(format!("http,{}", folder.path().display()));
    assert!(command.output().unwrap().status.success());
    let bodies = fs::read_dir(&folder)
        .unwrap()
        .map(|it| fs::read(it.unwrap().path()).unwrap());
    bodies.filter(|it| !it.is_empty()).collect()
}

#[test]
fn bodies_are_those_of_tshark() {
    let has_tshark = Command::new("tshark").arg("--version").output().is_ok();
    let Some(corpus) = std::env::var_os("FWM_CORPUS").filter(|_| has_tshark) else {
        return fwm_test_support::skip(
            "bodies_are_those_of_tshark",
            "it needs tshark and FWM_CORPUS",
        );
    };
    let (mut equal, mut differences) = (0, Vec::new());
    for entry in fs::read_dir(Path::new(&corpus).join("traffic")).unwrap() {
        let entry = entry.unwrap();
        let (mut only_ours, mut only_theirs) = (ours(&entry.path()), 0);
        for body in theirs(&entry.path()) {
            match only_ours.iter().position(|it| *it == body) {
                Some(index) => (_, equal) = (only_ours.swap_remove(index), equal + 1),
                None => only_theirs += 1,
            }
        }
        if !only_ours.is_empty() || only_theirs > 0 {
            differences.push((
                entry.file_name().into_string().unwrap(),
                only_ours.len(),
                only_theirs,
            ));
        }
    }
    differences.sort();
    assert_eq!(
        differences,
        DIFFERENCES.map(|it| (it.0.to_owned(), it.1, it.2))
    );
    assert_eq!(equal, 919);
}
