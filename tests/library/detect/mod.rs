//! Detection, on captures that are built byte by byte.

mod flows;
mod keywords;
mod prefilters;

use std::convert::Infallible;
use std::ops::ControlFlow;

use fwm::Inputs;
use fwm::detect::{Detect, Event, Summary};
use fwm_patterns::ids::{RuleLoader, Rulebook, Settings};
use fwm_test_support::craft::capture;

use crate::support::input;

/// Rules from a protocol and its options, or from whole text. Their sids count from 1.
pub fn rulebook(rules: &[&str]) -> Rulebook {
    let whole = |(rule, sid): (&&str, u32)| {
        let (header, options) = rule.split_once(" (").unwrap();
        match header.split_whitespace().count() {
            1 => format!("alert {header} any any -> any any ({options} sid:{sid};)\n"),
            _ => format!("{header} ({options} sid:{sid};)\n"),
        }
    };
    let mut settings = Settings::default();
    settings.strict = true;
    let mut loader = RuleLoader::new(settings).unwrap();
    loader
        .add_reader(
            "a.rules",
            String::from_iter(rules.iter().zip(1..).map(whole)).as_bytes(),
        )
        .unwrap();
    let rulebook = loader.finish().unwrap();
    assert_eq!(rulebook.rules.len(), rules.len());
    rulebook
}

/// Each alert as its sid and its frame.
fn run(detect: Detect<'_>, inputs: Inputs) -> (Vec<(u32, u64)>, Summary) {
    let mut alerts = Vec::new();
    let Ok(summary) = detect.run(inputs, |event| {
        if let Event::Alert(alert) = event {
            alerts.push((alert.rule.origin.sid, alert.frame));
        }
        Ok::<_, Infallible>(ControlFlow::Continue(()))
    });
    assert_eq!((summary.alerts, summary.problems), (alerts.len() as u64, 0));
    (alerts, summary)
}

fn alerts(rules: &[&str], packets: &[Vec<u8>]) -> Vec<(u32, u64)> {
    run(Detect::new(&rulebook(rules)), input(&capture(packets))).0
}

fn sids(rules: &[&str], packets: &[Vec<u8>]) -> Vec<u32> {
    alerts(rules, packets)
        .into_iter()
        .map(|(sid, _)| sid)
        .collect()
}
