//! `--explain`: why one rule alerts, or does not.

use anyhow::{Context, Result, bail, ensure};
use fwm::detect::{Explanation, Nearest, Obstacle};
use fwm::fwm_rules::{Mismatch, RuleId, Stage, Traits};
use fwm::scan::Sighting;
use fwm_patterns::ids::{RuleInfo, Rulebook};
use serde_json::json;

use super::alerts::{evidence_json, quoted, rule_name};
use crate::report::csv;
use crate::report::place::{CSV_PLACE, Format, Painter};
use crate::report::text::{Safe, counted, grouped, safe_json, shortened};

/// How much of a header or an option is quoted.
const WIDTH: usize = 160;

/// What is wrong with a packet that lacks each trait.
const TRAITS: [(Traits, &str); 7] = [
    (Traits::TCP, "it is not TCP"),
    (Traits::UDP, "it is not UDP"),
    (Traits::ICMP, "it is not ICMP"),
    (
        Traits::TO_SERVER,
        "it goes to the client, and the rule is for `flow:to_server`",
    ),
    (
        Traits::TO_CLIENT,
        "it goes to the server, and the rule is for `flow:to_client`",
    ),
    (Traits::ESTABLISHED, "its flow is not established"),
    (Traits::NOT_ESTABLISHED, "its flow is established"),
];

/// The rule that is called `SID` or `GID:SID`. It fails with the reason if that is not evaluated.
pub fn find(rulebook: &Rulebook, name: &str) -> Result<RuleId> {
    let number = |text: &str| {
        text.parse::<u32>()
            .with_context(|| format!("--explain needs SID or GID:SID, not `{name}`"))
    };
    let (gid, sid) = match name.split_once(':') {
        Some((gid, sid)) => (Some(number(gid)?), number(sid)?),
        None => (None, number(name)?),
    };
    let is_named =
        |rule: &RuleInfo| rule.origin.sid == sid && gid.is_none_or(|gid| gid == rule.gid);
    let mut named = (0..)
        .zip(&rulebook.rules)
        .filter(|(_, rule)| is_named(rule));
    if let Some((id, first)) = named.next() {
        ensure!(
            named.next().is_none(),
            "several rules have the sid {sid}: give the gid too, as in {}:{sid}",
            first.gid
        );
        return Ok(RuleId(id));
    } else if let Some(rule) = rulebook
        .unevaluated
        .iter()
        .find(|rule| rule.origin.sid == sid)
    {
        let (path, line) = (rule.origin.path.display(), rule.origin.line);
        bail!(
            "{path}:{line}: sid {sid} is not evaluated, since `{}` is not implemented",
            rule.keyword
        );
    } else if rulebook.disabled.iter().any(|origin| origin.sid == sid) {
        bail!("sid {sid} cannot be explained, since --disable leaves it out");
    }
    let or_refused = if rulebook.refused > 0 {
        ", unless it is among those that were refused"
    } else {
        ""
    };
    bail!("no rule has the sid {name}{or_refused}")
}

/// The part of the rule that an obstacle is, and what is wrong.
fn describe(rulebook: &Rulebook, rule: &RuleInfo, obstacle: &Obstacle) -> (String, String) {
    match obstacle {
        Obstacle::Header(mismatch) => {
            let cause = match mismatch {
                Mismatch::Traits(lacking) => {
                    let causes = TRAITS
                        .iter()
                        .filter(|(needed, _)| lacking.contains(*needed));
                    causes
                        .map(|(_, cause)| *cause)
                        .collect::<Vec<_>>()
                        .join(", and ")
                }
                Mismatch::Source => "the source address does not fit".into(),
                Mismatch::Destination => "the destination address does not fit".into(),
                Mismatch::SourcePort => "the source port does not fit".into(),
                Mismatch::DestinationPort => "the destination port does not fit".into(),
                _ => "its flow is not known to carry that protocol".into(),
            };
            (rule.header_text(), cause)
        }
        Obstacle::Condition(position, value) => {
            let text = rule.condition_text(*position);
            let is_never_set = rulebook
                .unset_flowbits
                .iter()
                .any(|it| it.sids.contains(&rule.origin.sid) && text.contains(&it.name));
            let cause = match value {
                Some(value) => format!("the value is {value}"),
                None if is_never_set => "no rule sets this flowbit".into(),
                None => "it does not hold for this packet and its flow".into(),
            };
            (text, cause)
        }
        Obstacle::NoBuffer(position, buffer) => (
            rule.test_text(*position),
            format!("there is no {}", buffer.name()),
        ),
        Obstacle::Test {
            position,
            from,
            bytes,
            offset,
        } => {
            let (buffer, shown) = (bytes.buffer.name(), quoted(bytes));
            (
                rule.test_text(*position),
                format!(
                    "{buffer} was searched from byte {from}; the nearest bytes, at {offset}, are {shown}"
                ),
            )
        }
        _ => (
            String::new(),
            "its payload options met the limit of backtracking or of `pcre`".into(),
        ),
    }
}

/// What the rule is tried on.
fn subject(rule: &RuleInfo) -> &'static str {
    match rule.stage {
        Some(Stage::HttpHead | Stage::HttpMessage) => "HTTP message",
        Some(Stage::DnsQuestion) => "DNS question",
        Some(Stage::TlsHello) => "TLS hello",
        Some(Stage::TlsCertificate) => "TLS certificate",
        Some(Stage::SshBanner) => "SSH banner",
        _ => "payload",
    }
}

fn verdict(rule: &RuleInfo, explanation: &Explanation) -> String {
    let Explanation {
        tries,
        matches,
        alerts,
        ..
    } = *explanation;
    let tried = counted(tries, subject(rule));
    match (tries, matches) {
        (0, _) => format!(
            "It never holds: the traffic has no {} of the kind that it is for.",
            subject(rule)
        ),
        (_, 0) => format!("It never holds. It was tried on {tried}."),
        _ if alerts == matches => format!(
            "It holds {}, and alerts each time.",
            counted(matches, "time")
        ),
        _ => format!(
            "It holds {}, and {} of those alert: `noalert`, a threshold or a `pass` rule stops the others.",
            counted(matches, "time"),
            grouped(alerts)
        ),
    }
}

pub fn render(rulebook: &Rulebook, explanation: &Explanation, format: Format) -> String {
    let (rule, nearest) = (
        &rulebook.rules[explanation.rule.index()],
        explanation.nearest.as_ref(),
    );
    let obstacles = nearest.map_or(&[][..], |it| &it.obstacles);
    let failures: Vec<_> = obstacles
        .iter()
        .map(|it| describe(rulebook, rule, it))
        .collect();
    let place = |format: Format, it: &Nearest| {
        format.place(
            Painter::for_stdout(),
            &it.input,
            Some(Sighting::of(it.frame, it.time, Some(it.flow))),
        )
    };
    match format {
        Format::Text => {
            let (path, line) = (Safe(rule.origin.path.display()), rule.origin.line);
            let mut text = format!("{}  {path}:{line}\n", rule_name(rule));
            text += &(verdict(rule, explanation) + "\n");
            if let Some(nearest) = nearest {
                let which = if failures.is_empty() {
                    "The first that fits"
                } else {
                    "The nearest"
                };
                text += &format!("{which} is {}\n", place(format, nearest).trim_end());
            }
            for (option, cause) in failures {
                text += &format!(
                    "  {}\n    fails: {}\n",
                    Safe(shortened(option, WIDTH)),
                    Safe(cause)
                );
            }
            text
        }
        Format::Csv => {
            let nowhere = || ",".repeat(CSV_PLACE.split(',').count());
            let Explanation {
                tries,
                matches,
                alerts,
                ..
            } = explanation;
            let start = nearest.map_or_else(nowhere, |it| place(format, it))
                + &format!("{},{tries},{matches},{alerts},", rule.origin.sid);
            let failures = if failures.is_empty() {
                vec![Default::default()]
            } else {
                failures
            };
            let rows = failures
                .into_iter()
                .map(|(option, cause)| start.clone() + &csv::record([option, cause]));
            format!("{CSV_PLACE},sid,tries,matches,alerts,option,cause\n")
                + &String::from_iter(rows)
        }
        Format::Jsonl => {
            let failures = failures
                .iter()
                .zip(obstacles)
                .map(|((option, cause), obstacle)| {
                    let bytes = if let Obstacle::Test { bytes, .. } = obstacle {
                        Some(evidence_json(bytes))
                    } else {
                        None
                    };
                    json!({"option": option, "cause": cause, "bytes": bytes})
                });
            let object = json!({
                "sid": rule.origin.sid,
                "tries": explanation.tries,
                "matches": explanation.matches,
                "alerts": explanation.alerts,
                "file": nearest.map(|it| &it.input),
                "frame": nearest.map(|it| it.frame),
                "failures": Vec::from_iter(failures),
            });
            safe_json(object.to_string()) + "\n"
        }
    }
}
