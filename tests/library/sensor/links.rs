//! Every link and tunnel that the host decodes is either read by the sensor, or referred.

use fwm::fwm_sensor::{Frame, Reason, Sensor, SingleCore, Verdict, table_bytes};
use fwm_test_support::craft::{ipv6, udp, udp_packet};
use fwm_test_support::encapsulations::{links, tunnels};

use super::{Bench, frames_of};

const RULE: &str = r#"udp (content:"needle";"#;

fn packets() -> [Vec<u8>; 2] {
    [udp_packet(b"needle"), ipv6(17, &udp(9, b"needle"))]
}

#[test]
fn every_tunnel_is_referred() {
    let bench = Bench::new(&[RULE], 100);
    for (name, packet) in packets().iter().flat_map(|it| tunnels(it)) {
        let frames = frames_of(&[packet]);
        assert_eq!(bench.describe(&frames), ["1: tunnel"], "{name}");
        assert_eq!(bench.check(&frames).err(), None, "{name}");
    }
}

#[test]
fn every_link_alerts_or_is_referred() {
    let bench = Bench::new(&[RULE], 100);
    let sensor = Sensor::load(&bench.image.image()).unwrap();
    let (mut table, mut verdict) = (vec![0; table_bytes(100) as usize], Verdict::default());
    for (name, link, bytes) in packets().iter().flat_map(|it| links(it)) {
        let mut frame = Frame::new(&bytes, 0);
        frame.link = link.into();
        sensor.inspect(&frame, &mut SingleCore(&mut table), &mut verdict);
        match verdict.referral() {
            Some(referral) => assert_eq!(referral.reason, Reason::Tunnel, "{name}"),
            None => assert_eq!(verdict.alerts().len(), 1, "{name}"),
        }
    }
}

#[test]
fn ethernet_with_up_to_two_vlan_tags_is_read() {
    let bench = Bench::new(&[RULE], 100);
    for (tags, expected) in [
        (0, "1: alert 1"),
        (1, "1: alert 1"),
        (2, "1: alert 1"),
        (3, "1: tunnel"),
    ] {
        for packet in packets() {
            let mut frames = frames_of(&[packet]);
            frames[0].1.splice(12..12, [0x81, 0, 0, 7].repeat(tags));
            assert_eq!(bench.describe(&frames), [expected], "{tags} tags");
        }
    }
}
