//! A sensor image that a release wrote must load, and give the same verdicts, in every later one.

use std::fmt::Write as _;
use std::fs;
use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use fwm::fwm_sensor::{Frame, Sensor, SensorImageError, SingleCore, Verdict, table_bytes};
use fwm_core::{FwmMcu, Image, ImageBuf, ImageError, Layer, Matcher};
use fwm_patterns::ids::{RuleLoader, Settings};
use fwm_test_support::craft::{conversation, dns_query, ipv4, ipv6, udp, udp_packet};

/// Between them they use every section: port groups, header keys, addresses, flowbits and buffers.
const RULES: &str = r#"
alert udp any any -> 10.0.0.0/8 9 (content:"needle"; nocase; content:"hay"; distance:1; sid:1;)
alert udp any any -> 192.0.2.0/24 9 (content:"needle"; sid:2;)
alert udp any any -> any 9 (content:"thread"; pcre:"/thread\d/"; sid:3;)
alert udp any any -> any 69 (content:"|00 02|"; depth:2; byte_test:1,>,100,2; sid:4;)
alert icmp any any -> any any (itype:13; sid:5;)
alert tcp any any -> any 80 (flow:established,to_server; content:"hello there"; flowbits:set,greeted; flowbits:noalert; sid:6;)
alert tcp any 80 -> any any (flow:established,to_client; content:"uid=0(root)"; flowbits:isset,greeted; sid:7;)
alert http any any -> any any (http.uri; content:"/admin/"; sid:8;)
alert dns any any -> any any (dns.query; content:"example"; sid:9;)
alert udp any any -> any 10 (content:"flood"; threshold:type both, track by_src, count 5, seconds 60; sid:10;)
"#;

/// What the image of version 1 makes of [`packets`], by their numbers.
const VERDICTS: &str = "\
1: alert 1
2: alert 1
4: referred, pcre 3
5: alert 4
7: alert 5
8: referred, buffer 9
9: referred, threshold 10
14: alert 7
19: referred, flowbits 0
23: referred, buffer 8
";

fn packets() -> Vec<Vec<u8>> {
    let mut packets = vec![
        udp_packet(b"a needle in the hay"),
        udp_packet(b"a NEEDLE in the hay"),
        udp_packet(b"hay, and then a needle"),
        udp_packet(b"thread1"),
        ipv6(17, &udp(69, b"\0\x02x")),
        ipv6(17, &udp(69, b"\0\x02A")),
        ipv4(1, &[13, 0, 0, 0, 0, 0, 0, 0]),
        ipv4(17, &udp(53, &dns_query("a.example"))),
        ipv4(17, &udp(10, b"flood")),
    ];
    let root: (usize, &[u8]) = (1, b"uid=0(root) gid=0(root)");
    packets.extend(conversation(
        40_001,
        &[(0, b"\0 hello there, server"), root],
        100,
    ));
    packets.extend(conversation(
        40_002,
        &[(0, b"\0 no greeting at all"), root],
        100,
    ));
    packets.extend(conversation(
        40_003,
        &[(0, b"GET /admin/ HTTP/1.1\r\nHost: a\r\n\r\n")],
        100,
    ));
    packets
}

fn verdicts(image: &ImageBuf) -> String {
    const RAW_IP: u32 = 101;
    let sensor = Sensor::load(&image.image()).unwrap();
    let sid = |id| sensor.rules().rule(id).unwrap().sid();
    let mut table = vec![0; table_bytes(sensor.flows()) as usize];
    let (mut verdict, mut lines) = (Verdict::default(), String::new());
    for (number, packet) in (1..).zip(packets()) {
        let mut frame = Frame::new(&packet, 0);
        frame.link = RAW_IP;
        sensor.inspect(&frame, &mut SingleCore(&mut table), &mut verdict);
        for id in verdict.alerts() {
            writeln!(lines, "{number}: alert {}", sid(*id)).unwrap();
        }
        if let Some(referral) = verdict.referral() {
            let (reason, rule) = (referral.reason.name(), referral.rule.map_or(0, sid));
            writeln!(lines, "{number}: referred, {reason} {rule}").unwrap();
        }
    }
    lines
}

fn compiled() -> ImageBuf {
    let mut loader = RuleLoader::new(Settings::default()).unwrap();
    loader.add_reader("sample.rules", RULES.as_bytes()).unwrap();
    fwm::sensor::compile(&loader.finish().unwrap(), 100).unwrap()
}

fn stored() -> Vec<u8> {
    let mut bytes = Vec::new();
    let packed = fs::read("tests/library/sensor-v1.gz").unwrap();
    GzDecoder::new(&packed[..]).read_to_end(&mut bytes).unwrap();
    bytes
}

#[test]
fn an_image_of_version_1_gives_the_same_verdicts() {
    let image = ImageBuf::from_vec(stored()).unwrap();
    let sensor = Sensor::load(&image.image()).unwrap();
    assert_eq!((sensor.rules().len(), sensor.flows()), (10, 100));
    assert_eq!(verdicts(&image), VERDICTS);
}

#[test]
fn a_later_version_is_refused_by_its_number() {
    let image = ImageBuf::from_vec(stored()).unwrap();
    let settings = image
        .image()
        .sections()
        .find(|it| it.name == "sensor")
        .unwrap();
    let mut later = Box::new(fwm_core::Aligned([0; 1 << 16]));
    later.0[..image.as_bytes().len()].copy_from_slice(image.as_bytes());
    later.0[settings.offset] = 200;
    let error = Sensor::load(&Image::parse_without_checksum(&later.0).unwrap()).err();
    assert_eq!(error, Some(SensorImageError::Version(200)));
}

#[test]
fn a_matcher_refuses_a_sensor_image() {
    let refusal = FwmMcu::from_bytes(compiled().as_bytes()).err();
    assert_eq!(refusal, Some(ImageError::NeedsLayer(Layer::Sensor)));
}

#[test]
#[ignore = "writes the sample of a new format version"]
fn write_sample() {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(compiled().as_bytes()).unwrap();
    let path = format!("tests/library/sensor-v{}.gz", Sensor::VERSION);
    fs::write(path, encoder.finish().unwrap()).unwrap();
}
