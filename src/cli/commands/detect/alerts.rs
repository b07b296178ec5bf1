//! An alert as a line of text, EVE JSON or CSV.

use std::fmt::Write;
use std::net::IpAddr;

use clap::builder::styling::{AnsiColor, Style};
use fwm::detect::{Alert, Evidence, Topic};
use fwm::fwm_rules::Direction;
use fwm::scan::Sighting;
use fwm_patterns::Notation;
use fwm_patterns::ids::RuleInfo;
use serde::Serialize;
use serde_json::{Value, json};

use crate::report::csv;
use crate::report::place::{Format, Painter, calendar_time};
use crate::report::text::{Safe, safe_json, shortened};

const CSV_HEADING: &str = "file,frame,time,src_ip,src_port,dest_ip,dest_port,proto,\
    app_proto,flow_id,gid,sid,rev,severity,category,message,buffer,match,topic\n";

/// How much of a topic a line of text shows.
const TOPIC_WIDTH: usize = 80;

/// An alert as Suricata logs it, with `file` and `match` added.
#[derive(Serialize)]
struct Eve<'a> {
    timestamp: String,
    flow_id: u64,
    pcap_cnt: u64,
    event_type: &'static str,
    src_ip: IpAddr,
    src_port: u16,
    dest_ip: IpAddr,
    dest_port: u16,
    proto: String,
    app_proto: &'static str,
    direction: &'static str,
    alert: EveAlert<'a>,
    #[serde(flatten)]
    topic: Option<Value>,
    file: &'a str,
    #[serde(rename = "match", skip_serializing_if = "Option::is_none")]
    evidence: Option<Value>,
}

#[derive(Serialize)]
struct EveAlert<'a> {
    action: &'static str,
    gid: u32,
    signature_id: u32,
    rev: u32,
    signature: &'a str,
    category: &'a str,
    severity: u32,
}

impl<'a> Eve<'a> {
    fn new(alert: &Alert<'a>) -> Self {
        let (rule, flow) = (alert.rule, alert.flow);
        let (src_port, dest_port) = flow.ports.unwrap_or_default();
        let time = alert.time.and_then(calendar_time);
        Self {
            timestamp: time
                .as_deref()
                .unwrap_or("1970-01-01T00:00:00.000000Z")
                .replace('Z', "+0000"),
            flow_id: alert.flow_id,
            pcap_cnt: alert.frame,
            event_type: "alert",
            src_ip: flow.source,
            src_port,
            dest_ip: flow.destination,
            dest_port,
            proto: flow.protocol.to_string(),
            app_proto: app_proto(alert),
            direction: match alert.direction {
                Direction::ToServer => "to_server",
                Direction::ToClient => "to_client",
            },
            alert: EveAlert {
                // Nothing is blocked in a capture, whatever the rule's action.
                action: "allowed",
                gid: rule.gid,
                signature_id: rule.origin.sid,
                rev: rule.rev,
                signature: &rule.message,
                category: &rule.category,
                severity: rule.severity,
            },
            topic: alert.topic.and_then(|topic| match topic {
                Topic::Http {
                    method,
                    host,
                    target,
                } => {
                    Some(json!({"http": {"hostname": host, "url": target, "http_method": method}}))
                }
                Topic::Dns(name) => {
                    Some(json!({"dns": {"query": [{"type": "query", "rrname": name}]}}))
                }
                Topic::Tls(name) => Some(json!({"tls": {"sni": name}})),
                _ => None,
            }),
            file: &alert.input.name,
            evidence: alert.evidence.map(evidence_json),
        }
    }
}

pub fn evidence_json(evidence: &Evidence) -> Value {
    json!({"buffer": evidence.buffer.name(), "text": Notation(&evidence.bytes).to_string(), "cut": evidence.is_cut})
}

/// The bytes between quotes, as a `content` would have them.
pub fn quoted(evidence: &Evidence) -> String {
    format!(
        "\"{}\"{}",
        Notation(&evidence.bytes),
        if evidence.is_cut { "..." } else { "" }
    )
}

/// A rule's sid, after its gid if that is not the usual one, and its message.
pub fn rule_name(rule: &RuleInfo) -> String {
    let gid = if rule.gid == 1 {
        String::new()
    } else {
        format!("{}:", rule.gid)
    };
    format!("{gid}{} ({})", rule.origin.sid, Safe(&rule.message))
}

fn app_proto(alert: &Alert<'_>) -> &'static str {
    alert.protocol.map_or("unknown", |protocol| protocol.name())
}

fn topic_text(topic: &Topic) -> String {
    match topic {
        Topic::Http {
            method,
            host,
            target,
        } if target.starts_with('/') => format!("{method} {host}{target}"),
        Topic::Http { method, target, .. } => format!("{method} {target}"),
        Topic::Dns(name) | Topic::Tls(name) => name.clone(),
        _ => String::new(),
    }
}

pub struct Renderer {
    format: Format,
    painter: Painter,
}

impl Renderer {
    pub fn new(format: Format) -> Self {
        let painter = Painter::for_stdout();
        Self { format, painter }
    }

    /// What comes before the first alert.
    pub fn heading(&self) -> &'static str {
        if self.format == Format::Csv {
            CSV_HEADING
        } else {
            ""
        }
    }

    /// Adds the line of `alert` to `text`.
    pub fn line(&self, alert: &Alert<'_>, text: &mut String) {
        if self.format == Format::Jsonl {
            *text +=
                &safe_json(serde_json::to_string(&Eve::new(alert)).expect("its keys are strings"));
            return text.push('\n');
        }
        let (rule, packet) = (
            alert.rule,
            Sighting::of(alert.frame, alert.time, Some(alert.flow)),
        );
        *text += &self
            .format
            .place(self.painter, &alert.input.name, Some(packet));
        let topic = alert.topic.map(topic_text).unwrap_or_default();
        if self.format == Format::Csv {
            let (buffer, matched) = alert
                .evidence
                .map(|it| (it.buffer.name(), Notation(&it.bytes).to_string()))
                .unzip();
            let numbers = [
                alert.flow_id,
                rule.gid.into(),
                rule.origin.sid.into(),
                rule.rev.into(),
                rule.severity.into(),
            ];
            let texts = [
                &rule.category,
                &rule.message,
                buffer.unwrap_or_default(),
                &matched.unwrap_or_default(),
                &topic,
            ];
            let fields = [app_proto(alert).to_owned()]
                .into_iter()
                .chain(numbers.map(|it| it.to_string()));
            return *text += &csv::record(fields.chain(texts.map(str::to_owned)));
        }
        let style = match rule.severity {
            ..=1 => AnsiColor::Red.on_default().bold(),
            2 => AnsiColor::Yellow.on_default().bold(),
            _ => Style::new().bold(),
        };
        let name = rule_name(rule);
        // Writing to a `String` cannot fail.
        let _ = write!(
            text,
            "severity {}  {}",
            rule.severity,
            self.painter.paint(style, name)
        );
        if let Some(evidence) = alert.evidence {
            let _ = write!(text, "  {} {}", evidence.buffer.name(), quoted(evidence));
        }
        if !topic.is_empty() && alert.evidence.is_none_or(|it| it.bytes != topic.as_bytes()) {
            let _ = write!(text, "  in {}", Safe(shortened(topic, TOPIC_WIDTH)));
        }
        text.push('\n');
    }
}
