//! Any bytes as whole rules. What loads is run on the input itself, as a datagram and as HTTP.

#![no_main]

use std::convert::Infallible;
use std::io::Cursor;
use std::ops::ControlFlow;

use fwm::Inputs;
use fwm::detect::Detect;
use fwm::fwm_rules::RuleId;
use fwm_patterns::ids::{RuleLoader, Settings};
use fwm_test_support::craft::{capture, conversation, udp_packet};
use fwm_test_support::join;

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let mut loader = RuleLoader::new(Settings::default()).unwrap();
    let Ok(rulebook) = loader
        .add_reader("a.rules", text)
        .and_then(|()| loader.finish())
    else {
        return;
    };
    for diagnostic in &rulebook.diagnostics {
        assert!(!diagnostic.to_string().contains(char::is_control));
    }
    if rulebook.rules.is_empty() {
        return;
    }
    let request = join![b"POST /", text, b" HTTP/1.1\r\nHost: a\r\n\r\n"];
    let response = join![b"HTTP/1.1 200 OK\r\n\r\n", text];
    let mut packets = conversation(40_000, &[(0, &request), (1, &response)], 300);
    packets.push(udp_packet(text));
    let inputs = Inputs::default().reader("-", Cursor::new(capture(&packets)));
    let detect = Detect::new(&rulebook).explain(Some(RuleId(0)));
    let Ok(summary) = detect.run(inputs, |_| Ok::<_, Infallible>(ControlFlow::Continue(())));
    let explanation = summary.explanation.unwrap();
    assert!(explanation.alerts <= explanation.matches);
});
