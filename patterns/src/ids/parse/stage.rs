//! From all of a rule's options, what it is tried on: packets or messages, and in which direction.

use std::mem;

use fwm_rules::build::Draft;
use fwm_rules::payload::{MOST_TESTS, Operand, Test};
use fwm_rules::{Buffer, Condition, Direction, Effect, Field, Stage, Traits};

use super::Parser;
use crate::ids::value::{Stop, Value, lacks};

impl Parser<'_> {
    /// Completes the draft. A fault of the rule as a whole is placed at its `header`.
    pub(super) fn finish(&mut self, header: Value<'_>) -> Result<(), Stop> {
        let draft = &self.rule.draft;
        let flowbits = draft
            .conditions
            .iter()
            .flat_map(Condition::flowbits)
            .count();
        if [
            self.blocks.entries.len(),
            draft.conditions.len(),
            draft.effects.len(),
            flowbits,
        ]
        .iter()
        .any(|it| *it > MOST_TESTS)
        {
            return lacks(format!("more than {MOST_TESTS} options of one kind"));
        }
        let (blocks, sources) = mem::take(&mut self.blocks).finish();
        let (draft, info) = (&mut self.rule.draft, &mut self.rule.info);
        (draft.sid, draft.blocks, info.conditions) =
            (info.origin.sid, blocks, draft.conditions.len());
        info.parts.extend(sources);
        let end = info.parts.iter().map(|part| part.end).max();
        info.text = self.text[..end.unwrap_or(0)].into();
        self.review_tests()?;
        self.choose_stage(header)?;
        let draft = &mut self.rule.draft;
        if !is_for_fragments(draft, self.has_flow) {
            draft.needs |= Traits::WHOLE;
        }
        Ok(())
    }

    /// Goes through the payload options in the order in which they will run.
    fn review_tests(&mut self) -> Result<(), Stop> {
        let mut set_so_far = 0_u32;
        for (view, tests) in &mut self.rule.draft.blocks {
            // These buffers are hex digits, of which Suricata changes a content's case to fit.
            let is_hex = matches!(
                view.buffer,
                Buffer::TlsSerial | Buffer::TlsFingerprint | Buffer::Ja3Hash | Buffer::Ja3sHash
            );
            for (index, test) in tests.iter_mut().enumerate() {
                let is_unset =
                    |it: Operand| matches!(it, Operand::Variable(it) if set_so_far >> it & 1 == 0);
                if operands(test).into_iter().flatten().any(is_unset) {
                    return lacks("a variable from a later buffer");
                }
                self.rule.info.is_anchored |= match test {
                    Test::Content(content) => {
                        content.absolute.is_some() || (index == 0 && content.relative.is_some())
                    }
                    Test::Regex { is_relative, .. } => index == 0 && *is_relative,
                    _ => index == 0 || !test.is_relative(),
                };
                match test {
                    Test::Content(content) => content.is_caseless |= is_hex,
                    Test::Extract { variable, .. } => set_so_far |= 1 << *variable,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn choose_stage(&mut self, header: Value<'_>) -> Result<(), Stop> {
        let draft = &mut self.rule.draft;
        let buffers: Vec<Buffer> = draft.blocks.iter().map(|(view, _)| view.buffer).collect();
        let Some((mut stage, latest)) = buffers
            .iter()
            .filter_map(|it| Some((it.stage()?, *it)))
            .max()
        else {
            let is_fixed =
                |it: &Condition<_>| matches!(it, Condition::Within(Field::IpProtocol, _));
            if !buffers.is_empty() {
                draft.needs |= Traits::PAYLOAD;
            } else if !self.has_flow
                && !self.negates_address
                && (Traits::TCP | Traits::UDP | Traits::ICMP).contains(draft.needs)
                && draft.service.is_none()
                && draft.conditions.iter().all(is_fixed)
                && draft.effects.iter().all(|it| matches!(it, Effect::Set(_)))
            {
                draft.stage = Some(Stage::Opening);
            } else {
                draft.needs |= Traits::PACKET;
            }
            return Ok(());
        };
        let services = buffers.iter().filter_map(|it| it.stage()?.service());
        if services
            .chain(draft.service)
            .any(|service| Some(service) != stage.service())
        {
            return match buffers.contains(&Buffer::FileData) {
                true => lacks("file.data outside HTTP"),
                false => header.fail(format!(
                    "`{}` belongs to another protocol than the rest of the rule",
                    latest.name()
                )),
            };
        }
        if stage == Stage::HttpHead && buffers.contains(&Buffer::Payload) {
            stage = Stage::HttpMessage;
        }
        // A response can be searched together with its request, but not the other way round.
        let travels = |way: Direction| buffers.iter().find(|it| it.direction() == Some(way));
        if let Some(buffer) = travels(Direction::ToClient) {
            if draft.needs.contains(Traits::TO_SERVER) {
                return header.fail(format!(
                    "`{}` comes from the server, but `flow` says otherwise",
                    buffer.name()
                ));
            }
            draft.needs |= Traits::TO_CLIENT;
        } else if travels(Direction::ToServer).is_some() && !draft.needs.contains(Traits::TO_CLIENT)
        {
            draft.needs |= Traits::TO_SERVER;
        }
        draft.stage = Some(stage);
        draft.needs -= Traits::PACKET | Traits::PAYLOAD;
        Ok(())
    }
}

/// Whether a rule is about fragments, or tests nothing that a fragment lacks.
fn is_for_fragments(draft: &Draft, has_flow: bool) -> bool {
    use Field::{FragmentBits, FragmentOffset, IpId, IpOptions, IpProtocol, SameAddresses, Ttl};
    let mut fields = draft.conditions.iter().map(|condition| match condition {
        Condition::Within(field, _) | Condition::Bits { field, .. } => Some(*field),
        _ => None,
    });
    fields
        .clone()
        .any(|it| matches!(it, Some(FragmentBits | FragmentOffset)))
        || (!has_flow
            && draft.blocks.is_empty()
            && fields.all(|it| {
                matches!(
                    it,
                    Some(IpId | IpOptions | IpProtocol | SameAddresses | Ttl)
                )
            }))
}

/// The operands of an option that can be variables.
fn operands(test: &Test<Vec<u8>>) -> [Option<Operand>; 4] {
    match test {
        Test::Content(content) => {
            let (a, b) = (
                content.absolute.unwrap_or_default(),
                content.relative.unwrap_or_default(),
            );
            [Some(a.start), a.length, Some(b.start), b.length]
        }
        Test::Compare {
            number,
            value: other,
            ..
        }
        | Test::Jump {
            number,
            post_offset: other,
            ..
        } => [Some(number.width), Some(number.offset), Some(*other), None],
        Test::Extract { number, math, .. } => [
            Some(number.width),
            Some(number.offset),
            math.map(|it| it.1),
            None,
        ],
        Test::HasBytes { count, .. } => [Some(*count), None, None, None],
        _ => [None; 4],
    }
}
