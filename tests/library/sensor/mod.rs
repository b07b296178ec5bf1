//! The sensor, run natively and held to the host's detection.

mod against_host;
mod audit;
mod damage;
mod flows;
mod links;
mod random_rules;
mod random_traffic;
mod reasons;
mod settled;

use fwm::fwm_sensor::{Frame, Sensor, SingleCore, Verdict, table_bytes};
use fwm::sensor::{Agreement, Audit, Discrepancy, compile};
use fwm_captures::LinkType;
use fwm_core::ImageBuf;
use fwm_patterns::ids::Rulebook;
use fwm_test_support::craft::{FIRST_SECOND, Order, conversation, pcap};
use fwm_test_support::encapsulations::framed;

use crate::detect::rulebook;
use crate::support::input;

/// An Ethernet frame, and the second in which it comes.
type Timed = (u32, Vec<u8>);

/// Puts each IP packet in a frame. They all come in the same second.
fn frames_of(packets: &[Vec<u8>]) -> Vec<Timed> {
    packets
        .iter()
        .map(|ip| (FIRST_SECOND, framed(ip)))
        .collect()
}

fn capture_of(frames: &[Timed]) -> Vec<u8> {
    let mut file = pcap(1, &[]);
    for (second, frame) in frames {
        let length = frame.len() as u32;
        file.extend(Order::Little.words(&[*second, 0, length, length]));
        file.extend(frame);
    }
    file
}

/// The verdicts of a sensor that starts with an empty table.
fn inspect(sensor: &Sensor<'_>, flows: u32, frames: &[Timed]) -> Vec<Verdict> {
    let (mut table, mut verdict) = (vec![0; table_bytes(flows) as usize], Verdict::default());
    let inspect = |(second, bytes): &Timed| {
        let frame = Frame::new(bytes, *second);
        sensor.inspect(&frame, &mut SingleCore(&mut table), &mut verdict);
        verdict.clone()
    };
    frames.iter().map(inspect).collect()
}

/// Some rules, compiled for both the host and a sensor.
struct Bench {
    rulebook: Rulebook,
    image: ImageBuf,
}

impl Bench {
    /// The `rules` are as for [`rulebook`]. The table is for so many `flows`.
    fn new(rules: &[impl AsRef<str>], flows: u32) -> Self {
        let rulebook = rulebook(&Vec::from_iter(rules.iter().map(AsRef::as_ref)));
        let image = compile(&rulebook, flows).unwrap();
        Self { rulebook, image }
    }

    fn verdicts(&self, frames: &[Timed]) -> Vec<Verdict> {
        let sensor = Sensor::load(&self.image.image()).unwrap();
        inspect(&sensor, sensor.flows(), frames)
    }

    /// Holds these `verdicts` on the frames to the host's alerts.
    fn audit(&self, frames: &[Timed], verdicts: &[Verdict]) -> Result<Agreement, Vec<Discrepancy>> {
        let mut audit = Audit::default();
        for ((_, bytes), verdict) in frames.iter().zip(verdicts) {
            let frame = fwm_captures::Frame::new(0, None, LinkType::ETHERNET, bytes);
            audit.note(&frame, verdict.alerts(), verdict.referral());
        }
        audit.check(&self.rulebook, input(&capture_of(frames)))
    }

    fn check(&self, frames: &[Timed]) -> Result<Agreement, Vec<Discrepancy>> {
        self.audit(frames, &self.verdicts(frames))
    }

    /// The verdicts in words, such as `4: alert 1` or `5: pcre`, each after its frame's number.
    fn describe(&self, frames: &[Timed]) -> Vec<String> {
        let mut lines = Vec::new();
        for (number, verdict) in (1..).zip(self.verdicts(frames)) {
            let sids =
                (verdict.alerts().iter()).map(|it| self.rulebook.rules[it.index()].origin.sid);
            lines.extend(sids.map(|sid| format!("{number}: alert {sid}")));
            lines.extend((verdict.referral()).map(|it| format!("{number}: {}", it.reason.name())));
        }
        lines
    }
}

/// The verdicts on some IP packets, in words. The host must agree with them.
#[track_caller]
fn outcome(rules: &[&str], packets: &[Vec<u8>]) -> Vec<String> {
    let (bench, frames) = (Bench::new(rules, 100), frames_of(packets));
    bench.check(&frames).unwrap();
    bench.describe(&frames)
}

/// A connection to port 80 in which each of `turns` is one segment. The first is packet 4.
fn talk(turns: &[(usize, &str)]) -> Vec<Vec<u8>> {
    let turns = Vec::from_iter(turns.iter().map(|(side, text)| (*side, text.as_bytes())));
    conversation(40_000, &turns, 60_000)
}
