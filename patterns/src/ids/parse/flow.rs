//! The options that test or change what is remembered: `flow`, flowbits, counters and thresholds.

use fwm_rules::{Condition, Effect, Field, Traits};

use super::fields::{any_bit, bounds, compared};
use super::{Keyword, Parser, Taken, header};
use crate::ids::value::{Stop, Value, lacks};
use crate::ids::{Threshold, ThresholdKind, Track};
use crate::text::to_string;

const FLOW: [(&str, Traits); 10] = [
    ("to_server", Traits::TO_SERVER),
    ("from_client", Traits::TO_SERVER),
    ("to_client", Traits::TO_CLIENT),
    ("from_server", Traits::TO_CLIENT),
    ("established", Traits::ESTABLISHED),
    ("not_established", Traits::NOT_ESTABLISHED),
    ("stateless", Traits::empty()),
    ("no_stream", Traits::PACKET),
    ("only_stream", Traits::TCP.union(Traits::PAYLOAD)),
    ("no_frag", Traits::WHOLE),
];

/// The states of `ssl_state`, each as its message's bit in [`Field::TlsHandshake`].
const TLS_STATES: [(&str, u32); 4] = [
    ("client_hello", 1 << 1),
    ("server_hello", 1 << 2),
    ("server_keyx", 1 << 12),
    ("client_keyx", 1 << 16),
];

const TRACKS: [(&str, Track); 5] = [
    ("by_src", Track::Source),
    ("by_dst", Track::Destination),
    ("by_both", Track::Pair),
    ("by_flow", Track::Flow),
    ("by_rule", Track::Rule),
];

const KINDS: [(&str, ThresholdKind); 3] = [
    ("limit", ThresholdKind::Limit),
    ("threshold", ThresholdKind::Threshold),
    ("both", ThresholdKind::Both),
];

impl Parser<'_> {
    pub(super) fn flow_option(&mut self, name: &str, keyword: Keyword<'_>) -> Taken {
        let value = keyword.value;
        match name {
            "flow" => self.flow(value)?,
            "flowbits" => self.flowbits(keyword)?,
            "flowint" => self.flowint(keyword)?,
            "threshold" => self.rule.info.thresholds.push(threshold(value, None)?),
            "detection_filter" => {
                let filter = threshold(value, Some(ThresholdKind::DetectionFilter))?;
                self.rule.info.thresholds.insert(0, filter);
            }
            "service" => {
                let services = value.parts().filter_map(|it| header::service(&it.lower()));
                self.rule.draft.portless_services.extend(services);
            }
            "stream_size" => self.add_condition(stream_size(value)?, keyword.range()),
            "ssl_state" => self.add_condition(ssl_state(value)?, keyword.range()),
            _ => return Ok(None),
        }
        Ok(Some(()))
    }

    fn flow(&mut self, value: Value<'_>) -> Result<(), Stop> {
        self.has_flow = true;
        let needs = &mut self.rule.draft.needs;
        for part in value.parts() {
            if part.is("only_frag") {
                return lacks("flow:only_frag");
            }
            *needs |= part.one_of(&FLOW)?;
        }
        let opposites = [
            Traits::TO_SERVER | Traits::TO_CLIENT,
            Traits::ESTABLISHED | Traits::NOT_ESTABLISHED,
        ];
        match opposites.iter().any(|both| needs.contains(*both)) {
            true => value.refuse("contradicts itself"),
            false => Ok(()),
        }
    }

    fn flowbit(&mut self, name: Value<'_>) -> Result<u32, Stop> {
        let name = name.word("a flowbit's name")?;
        Ok(self.shared.flowbits.number(to_string(name.text).into()))
    }

    fn flowbits(&mut self, keyword: Keyword<'_>) -> Result<(), Stop> {
        // In Snort 2, a group's name may follow. Only the commands that are not implemented use it.
        let ([command], mut rest) = keyword.value.arguments("a command such as `set`")?;
        let names = rest.next().unwrap_or(command.after(command.text.len()));
        let effect: fn(u32) -> Effect = match &command.lower()[..] {
            "noalert" => {
                self.silence();
                return Ok(());
            }
            "isset" => return self.test_flowbits(names, true, keyword),
            "isnotset" => return self.test_flowbits(names, false, keyword),
            "set" => Effect::Set,
            "unset" => Effect::Unset,
            "toggle" => Effect::Toggle,
            other @ ("setx" | "reset") => return lacks(format!("flowbits:{other}")),
            _ => return command.expected("one of set, unset, toggle, isset, isnotset and noalert"),
        };
        if rest.next().is_some() && (names.is("all") || names.is("any")) {
            return lacks("flowbits on a group");
        }
        for name in names.split(|byte| byte == b'&') {
            let number = self.flowbit(name)?;
            self.rule.draft.effects.push(effect(number));
        }
        Ok(())
    }

    fn test_flowbits(
        &mut self,
        names: Value<'_>,
        is_set: bool,
        keyword: Keyword<'_>,
    ) -> Result<(), Stop> {
        if keyword.value.parts().count() > 2 && (names.is("all") || names.is("any")) {
            return lacks("flowbits on a group");
        }
        for choices in names.split(|byte| byte == b'&') {
            let mut numbers = Vec::new();
            for name in choices.split(|byte| byte == b'|') {
                numbers.extend(self.flowbit(name)?.to_le_bytes());
            }
            self.add_condition(Condition::AnyFlowbit { numbers, is_set }, keyword.range());
        }
        self.rule.draft.needs |= if is_set {
            Traits::FLOWBITS
        } else {
            Traits::empty()
        };
        Ok(())
    }

    fn flowint(&mut self, keyword: Keyword<'_>) -> Result<(), Stop> {
        let ([name, operator], mut rest) = keyword.value.arguments("NAME, OPERATOR, VALUE")?;
        if let Some(extra) = keyword.value.parts().nth(3) {
            return extra.refuse("is one argument too many");
        }
        // The comma keeps a counter's name apart from any flowbit's.
        let counter = self
            .shared
            .flowbits
            .number(format!(",{}", to_string(name.text)));
        let field = Field::Flowint(counter);
        let mut number = || match rest.next() {
            Some(it) if it.text.first().is_some_and(u8::is_ascii_alphabetic) => {
                lacks("flowint with two counters")
            }
            Some(it) => it.number::<u32>(),
            None => keyword.value.expected("NAME, OPERATOR, VALUE"),
        };
        let effects = &mut self.rule.draft.effects;
        let condition = match operator.text {
            b"=" => return number().map(|it| effects.push(Effect::Assign(counter, it))),
            b"+" => return number().map(|it| effects.push(Effect::Add(counter, it))),
            b"-" => {
                return number().map(|it| effects.push(Effect::Add(counter, it.wrapping_neg())));
            }
            b"isset" => Condition::Bits {
                field,
                mask: 0,
                value: 0,
                is_negated: false,
            },
            b"notset" | b"isnotset" => Condition::Absent(field),
            _ => Condition::Within(field, compared(operator, number()?)?),
        };
        self.add_condition(condition, keyword.range());
        Ok(())
    }
}

/// Reads a `threshold`, or with its `kind` given, a `detection_filter`.
fn threshold(value: Value<'_>, mut kind: Option<ThresholdKind>) -> Result<Threshold, Stop> {
    let (mut track, mut count, mut seconds) = (None, None, None);
    for (name, value) in value.parts().map(Value::first_word) {
        match &name.lower()[..] {
            "type" if value.is("backoff") => return lacks("threshold:type backoff"),
            "type" if kind.is_none() => kind = Some(value.one_of(&KINDS)?),
            "track" => track = Some(value.one_of(&TRACKS)?),
            "count" => count = Some(value.number()?),
            "seconds" => seconds = Some(value.number()?),
            _ => return name.refuse("is not an argument of this option"),
        }
    }
    match (kind, track, count, seconds) {
        (Some(kind), Some(track), Some(count), Some(seconds)) => Ok(Threshold {
            kind,
            track,
            count,
            seconds,
        }),
        (None, ..) => value.expected("`type`, `track`, `count` and `seconds`"),
        _ => value.expected("`track`, `count` and `seconds`"),
    }
}

/// Reads `client,>,100`, or Snort 3's `>100,to_server`.
fn stream_size(value: Value<'_>) -> Result<Condition<Vec<u8>>, Stop> {
    let (client, server) = (Field::ClientStreamSize, Field::ServerStreamSize);
    let (side, bounds) = match Vec::from_iter(value.parts())[..] {
        [side, operator, number] => (side.lower(), compared(operator, number.number()?)?),
        [size, side] => (side.lower(), bounds(size)?),
        [size] => ("either".to_owned(), bounds(size)?),
        _ => return value.expected("SIDE, OPERATOR, NUMBER"),
    };
    match &side[..] {
        "client" | "to_server" => Ok(Condition::Within(client, bounds)),
        "server" | "to_client" => Ok(Condition::Within(server, bounds)),
        "either" => Ok(Condition::EitherWithin([client, server], bounds)),
        "both" => Ok(Condition::BothWithin([client, server], bounds)),
        _ => value.expected("one of client, server, either and both"),
    }
}

fn ssl_state(value: Value<'_>) -> Result<Condition<Vec<u8>>, Stop> {
    let mut mask = 0;
    for (is_negated, state) in value
        .split(|byte| b",|".contains(&byte))
        .map(Value::negation)
    {
        if state.is("unknown") {
            return lacks("ssl_state:unknown");
        }
        let bit = state.one_of(&TLS_STATES)?;
        mask |= if is_negated { !bit } else { bit };
    }
    Ok(any_bit(Field::TlsHandshake, mask))
}
