//! The sensor's part of the interface.

use std::ffi::CStr;
use std::{mem, ptr};

use ::fwm_sensor::Reason;
use ::fwm_sensor::build::{RuleFacts, compile};
use fwm_core::{Aligned, ImageBuf, Target};
use fwm_patterns::ids::{RuleLoader, Settings};
use fwm_test_support::craft::{conversation, ethernet, ipv4_fragment, udp_packet};

use crate::*;

const RULES: &str = r#"
alert udp any any -> any 9 (content:"needle"; sid:7;)
alert udp any any -> any 9 (content:"in the hay"; sid:8;)
alert udp any any -> any 9 (content:"thread"; pcre:"/thread\d/"; sid:9;)
alert tcp any any -> any 80 (flow:established,to_server; content:"needle"; sid:10;)
"#;

fn image() -> ImageBuf {
    let mut loader = RuleLoader::new(Settings::default()).unwrap();
    loader.add_reader("test.rules", RULES.as_bytes()).unwrap();
    let rules = loader.finish().unwrap();
    let facts = vec![RuleFacts::default(); rules.rules.len()];
    compile(&rules.image.image(), &rules.compiled(), &facts, 100).unwrap()
}

/// The sensor borrows `bytes`, which the test must keep.
fn load(bytes: &[u8]) -> (fwm_status, fwm_sensor) {
    // SAFETY: zeros are a sensor that is not loaded, and the slice is valid.
    unsafe {
        let mut sensor = mem::zeroed();
        let status = fwm_sensor_load(&mut sensor, bytes.as_ptr().cast(), bytes.len());
        (status, sensor)
    }
}

fn frame(link: u32, bytes: &[u8]) -> fwm_frame {
    fwm_frame {
        bytes: bytes.as_ptr().cast(),
        len: bytes.len(),
        link,
        seconds: FWM_NO_TIME,
    }
}

fn inspect(sensor: &fwm_sensor, table: &mut [u8], link: u32, bytes: &[u8]) -> fwm_verdict {
    let (start, mut verdict) = (table.as_mut_ptr().cast(), mem::MaybeUninit::uninit());
    // SAFETY: every pointer leads to a live value of its type and length, and the call fills in the verdict.
    unsafe {
        let status = fwm_sensor_inspect(
            sensor,
            start,
            table.len(),
            &frame(link, bytes),
            verdict.as_mut_ptr(),
        );
        assert_eq!(status, FWM_OK);
        verdict.assume_init()
    }
}

fn sids(verdict: &fwm_verdict) -> &[u32] {
    &verdict.sids[..verdict.alert_count as usize]
}

fn name(reason: fwm_reason) -> &'static str {
    // SAFETY: the result is a static C string.
    unsafe { CStr::from_ptr(fwm_reason_name(reason)) }
        .to_str()
        .unwrap()
}

#[test]
fn a_frame_gives_its_alerts_or_a_referral() {
    let image = image();
    let (status, sensor) = load(image.as_bytes());
    // SAFETY: the sensor is loaded.
    let flows = unsafe { fwm_sensor_flows(&sensor) };
    assert_eq!((status, flows), (FWM_OK, 100));
    // One byte in, since a table needs no alignment.
    let table = &mut vec![0; 1 + fwm_flow_table_len(100)][1..];
    let mut inspect = |link, bytes: &[u8]| inspect(&sensor, table, link, bytes);
    let referral = |it: fwm_verdict| {
        assert!(it.is_referred && it.alert_count == 0);
        (it.reason, it.reason_sid, it.follows_flow)
    };

    let packet = udp_packet(b"a needle in the hay");
    assert_eq!(sids(&inspect(FWM_LINK_RAW_IP, &packet)), [7, 8]);
    assert_eq!(
        sids(&inspect(FWM_LINK_ETHERNET, &ethernet(0x0800, &packet))),
        [7, 8]
    );
    assert_eq!(
        inspect(FWM_LINK_RAW_IP, &udp_packet(b"straw")),
        fwm_verdict::EMPTY
    );
    let regex = inspect(FWM_LINK_RAW_IP, &udp_packet(b"needle and thread1"));
    assert_eq!(referral(regex), (FWM_REASON_PCRE, 9, false));
    let fragment = inspect(FWM_LINK_RAW_IP, &ipv4_fragment(17, 1, 8, false, b"needle"));
    assert_eq!(referral(fragment), (FWM_REASON_FRAGMENT, 0, true));
    assert_eq!(
        referral(inspect(105, &packet)),
        (FWM_REASON_TUNNEL, 0, true)
    );
    assert_eq!(
        referral(inspect(FWM_LINK_ETHERNET, b"")),
        (FWM_REASON_MALFORMED, 0, true)
    );
}

#[test]
fn the_table_remembers_a_handshake() {
    let image = image();
    let (_, sensor) = load(image.as_bytes());
    let mut table = vec![0; fwm_flow_table_len(1)];
    let packets = conversation(40_000, &[(0, b"a needle for the server")], 100);
    let verdicts = packets
        .iter()
        .map(|it| inspect(&sensor, &mut table, FWM_LINK_RAW_IP, it));
    let alerts: Vec<_> = verdicts.map(|it| sids(&it).to_vec()).collect();
    assert_eq!(alerts, [vec![], vec![], vec![], vec![10]]);
}

#[test]
fn each_loader_refuses_the_other_kind_of_image() {
    let (rules, patterns) = (image(), super::image(&super::set(), Target::Mcu));
    let bytes = rules.as_bytes();
    assert_eq!(super::load(bytes).0, FWM_IS_SENSOR);
    // SAFETY: zeros are a matcher that is not loaded, and the slice is valid.
    let status =
        unsafe { fwm_load_with_gaps(&mut mem::zeroed(), bytes.as_ptr().cast(), bytes.len()) };
    assert_eq!(status, FWM_IS_SENSOR);
    assert_eq!(load(patterns.as_bytes()).0, FWM_NOT_A_SENSOR);

    assert_eq!(load(&bytes[..bytes.len() - 1]).0, FWM_TRUNCATED);
    let mut damaged = Box::new(Aligned([0; 1 << 16]));
    damaged.0[..bytes.len()].copy_from_slice(bytes);
    damaged.0[bytes.len() / 2] ^= 1;
    assert_eq!(load(&damaged.0).0, FWM_BAD_CHECKSUM);
}

#[test]
fn bad_arguments_give_a_status_and_an_empty_verdict() {
    let image = image();
    let ((_, sensor), (_, unloaded)) = (load(image.as_bytes()), load(b"no image"));
    let (len, good) = (fwm_flow_table_len(1), frame(FWM_LINK_ETHERNET, b"short"));
    let no_bytes = fwm_frame {
        bytes: ptr::null(),
        ..good
    };
    let (mut storage, mut verdict) = (vec![0_u8; len], fwm_verdict::EMPTY);
    let table = storage.as_mut_ptr().cast();
    verdict.alert_count = 1;
    // SAFETY: every pointer is null or valid.
    unsafe {
        let statuses = [
            fwm_sensor_load(ptr::null_mut(), ptr::null(), 0),
            fwm_sensor_load(&mut mem::zeroed(), ptr::null(), 64),
            fwm_sensor_inspect(ptr::null(), table, len, &good, &mut verdict),
            fwm_sensor_inspect(&unloaded, table, len, &good, &mut verdict),
            fwm_sensor_inspect(&sensor, ptr::null_mut(), len, &good, &mut verdict),
            fwm_sensor_inspect(&sensor, table, len, ptr::null(), &mut verdict),
            fwm_sensor_inspect(&sensor, table, len, &no_bytes, &mut verdict),
            fwm_sensor_inspect(&sensor, table, len, &good, ptr::null_mut()),
        ];
        assert_eq!(statuses, [FWM_BAD_ARGUMENT; 8]);
        assert_eq!(
            fwm_sensor_inspect(&sensor, table, len - 1, &good, &mut verdict),
            FWM_SHORT_TABLE
        );
        assert_eq!(
            [fwm_sensor_flows(ptr::null()), fwm_sensor_flows(&unloaded)],
            [0; 2]
        );
    }
    assert_eq!(verdict, fwm_verdict::EMPTY);
}

#[test]
fn every_reason_has_its_name_and_its_constant() {
    let header = include_str!("../../include/fwm.h");
    for (number, reason) in (0..).zip(Reason::ALL) {
        assert_eq!(name(number), reason.name());
        let constant = reason.name().to_uppercase().replace('-', "_");
        let line = format!("#define FWM_REASON_{constant} {number}\n");
        assert!(header.contains(&line), "verdict.rs lacks {line}");
    }
    assert_eq!(name(Reason::ALL.len() as fwm_reason), "unknown");
}
