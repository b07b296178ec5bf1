//! Tries rules on the messages of application protocols.

use std::mem;

use fwm_captures::Protocol as IpProtocol;
use fwm_protocols::{Event, Message, dns, http};
use fwm_rules::payload::{Content, Test};
use fwm_rules::{RuleId, Stage, Traits};

use super::Omission;
use super::buffers::{Subject, Views, is_part};
use super::flow::{FlowState, Moment, Occasion};
use super::inspector::{Inspector, Outcome, Scope};

/// The most files, questions or certificates of one message that are searched one by one.
const MOST_PARTS: usize = 100;

impl Inspector<'_> {
    /// Acts on what a flow's session has found by this `moment`.
    pub fn take(&mut self, event: Event<'_>, moment: Moment, flow: &mut FlowState) {
        match event {
            Event::Recognised(protocol) => self.recognise(flow, protocol),
            Event::Message(side, message) if !flow.is_passed => {
                self.message(message, side, moment, flow)
            }
            Event::Handshake(kind) => flow.tls_handshake = Some(kind),
            Event::Limit(limit) => self.omit(Omission::Protocol(limit), 1),
            _ => {}
        }
    }

    fn message(
        &mut self,
        message: &Message<'_>,
        side: usize,
        moment: Moment,
        flow: &mut FlowState,
    ) {
        let mut traits = Traits::WHOLE;
        traits.set(
            Traits::ESTABLISHED,
            flow.sent_by(side).protocol == IpProtocol::TCP,
        );
        if let Message::HttpHead(it) | Message::Http(it) = message {
            traits |= if it.is_request {
                Traits::TO_SERVER
            } else {
                Traits::TO_CLIENT
            };
        }
        let stage = match message {
            Message::HttpHead(_) => Stage::HttpHead,
            Message::Http(_) => Stage::HttpMessage,
            Message::Dns(_) => Stage::DnsQuestion,
            Message::TlsHello(_) => Stage::TlsHello,
            Message::TlsCertificates(_) => Stage::TlsCertificate,
            _ => Stage::SshBanner,
        };
        let occasion = flow.occasion(stage, side, moment, traits);
        let has_rules = |stage| (self.tables.rules).has_rules(stage, occasion.packet.direction());
        if !(has_rules(stage) || (stage == Stage::HttpHead && has_rules(Stage::HttpMessage))) {
            return;
        }
        match message {
            Message::HttpHead(it) => self.try_on([Subject::Http(it, None)], occasion, flow),
            Message::Http(it) => {
                // An answer of HTTP/0.9 is all body. Its empty head has buffers too, yet to be scanned.
                if it.bytes.len() == it.body.len() {
                    self.scan_empty_head(it, &occasion, flow);
                }
                let mut files = it.files().into_iter();
                let first = Subject::Http(it, files.next());
                let others = files.map(|file| Subject::Http(it, Some(file)));
                self.try_on([first].into_iter().chain(others), occasion, flow);
            }
            Message::Dns(it) => {
                let names: Vec<_> = dns::questions(it).take(MOST_PARTS + 1).collect();
                self.try_on(
                    names.iter().map(|name| Subject::Dns(it, name)),
                    occasion,
                    flow,
                );
            }
            Message::TlsHello(it) => self.try_on([Subject::Tls(it, None)], occasion, flow),
            Message::TlsCertificates(it) => {
                let chain = it.certificates();
                self.try_on(
                    chain
                        .iter()
                        .map(|each| Subject::Tls(it, Some([chain[0], *each]))),
                    occasion,
                    flow,
                );
            }
            Message::SshBanner(it) => self.try_on([Subject::Ssh(it)], occasion, flow),
            _ => {}
        }
    }

    fn scan_empty_head(
        &mut self,
        message: &http::Message<'_>,
        occasion: &Occasion,
        flow: &mut FlowState,
    ) {
        let plan = (self.tables.plans).for_message(Stage::HttpHead, occasion.packet.direction());
        self.scan(
            plan,
            &mut self.views(Subject::Http(message, None)),
            Scope::All,
        );
        self.put_off_until_body(&mut flow.awaiting_body[occasion.side]);
        self.for_each_candidate(|_, _| {});
    }

    /// Adds the candidates for one part of a message. Unless it `is_first`, only that part is scanned.
    fn gather_in_message(
        &mut self,
        is_first: bool,
        occasion: &Occasion,
        flow: &mut FlowState,
        views: &mut Views<'_>,
    ) {
        let (plans, direction) = (&self.tables.plans, occasion.packet.direction());
        let (plan, awaiting_body) = (
            plans.for_message(occasion.stage, direction),
            &mut flow.awaiting_body[occasion.side],
        );
        self.add_unfiltered(plan, occasion.packet.traits);
        self.scan(plan, views, if is_first { Scope::All } else { Scope::Part });
        match occasion.stage {
            Stage::HttpHead => self.put_off_until_body(awaiting_body),
            Stage::HttpMessage if is_first => self.recall(awaiting_body),
            _ => {}
        }
    }

    /// Tries the rules on each part of one message. A rule holds for the message at most once.
    fn try_on<'s>(
        &mut self,
        parts: impl IntoIterator<Item = Subject<'s>>,
        mut occasion: Occasion,
        flow: &mut FlowState,
    ) {
        let mut parts = parts.into_iter();
        let Some(first) = parts.next() else { return };
        let is_sequel = matches!(first, Subject::Http(message, _) if message.is_sequel);
        // The rules that did not hold for the first part: for their payload options, or for the flow's state.
        let (mut views, mut failed, mut rejected) = (self.views(first), Vec::new(), Vec::new());
        let tables = self.tables;
        let blocks = |id: RuleId| {
            let all = tables
                .rules
                .rule(id)
                .into_iter()
                .flat_map(|rule| rule.blocks());
            all.map(|block| (tables.views[block.view.0 as usize].buffer, block.tests))
        };
        let needs_match_in_body = |id: RuleId| {
            let in_body =
                blocks(id).filter(|(buffer, _)| buffer.stage() == Some(Stage::HttpMessage));
            in_body.flat_map(|(_, tests)| tests).any(|test| {
                matches!(
                    test,
                    Test::Content(Content {
                        is_negated: false,
                        ..
                    }) | Test::Regex {
                        is_negated: false,
                        ..
                    }
                )
            })
        };
        let mut held = mem::take(&mut flow.held_for_message[occasion.side]);
        if !is_sequel {
            held.clear();
        }
        for (count, next) in parts.map(Some).chain([None]).enumerate() {
            self.explain(&occasion, flow, &mut views);
            self.gather_in_message(count == 0, &occasion, flow, &mut views);
            self.recall(&failed);
            self.recall(&rejected);
            self.for_each_candidate(|inspector, id| {
                // Rules that look at nothing new have had their try.
                let is_new = (count == 0
                    || rejected.binary_search(&id).is_ok()
                    || blocks(id).any(|(buffer, _)| is_part(buffer)))
                    && (!is_sequel || needs_match_in_body(id))
                    && ((count == 0 && !is_sequel) || !held.contains(&id));
                match is_new.then(|| inspector.confirm(id, &mut occasion, flow, &mut views)) {
                    Some(Outcome::Held) => held.push(id),
                    Some(Outcome::Failed) if next.is_some() && count == 0 => failed.push(id),
                    Some(Outcome::Rejected) if next.is_some() && count == 0 => rejected.push(id),
                    _ => {}
                }
            });
            match next {
                Some(_) if count + 1 == MOST_PARTS => {
                    self.omit(Omission::Parts, 1);
                    break;
                }
                Some(next) => views.change_part(next),
                None => {}
            }
        }
        flow.held_for_message[occasion.side] = held;
    }
}
