//! From a rule image to a sensor's image, which holds that and the tables that find its candidates.

mod atom;
mod header_key;
mod pieces;
mod ports;
mod rarity;
mod triggers;

use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};
use fwm_core::{BuildError, Image, ImageBuf, Options, PatternSet, Target};
use fwm_rules::payload::{Operand, Test, Window};
use fwm_rules::{Action, Condition, Effect, Rule, RuleId, RuleImage, Service, Stage, View, ViewId};

use self::atom::Atom;
use self::ports::PortGroups;
use self::rarity::Rarity;
use self::triggers::Triggers;
use crate::Sensor;
use crate::confirm::tests_flow;
use crate::image::{self, Handling, Notes, Powers, Settings};

/// What the builder must know of a rule, beside what its image says.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RuleFacts {
    /// What it is tried on, unless that is packets and streams.
    pub stage: Option<Stage>,
    /// Whether it has a `threshold` or a `detection_filter`. Only the host keeps their counts.
    pub has_threshold: bool,
}

/// A rule, with all that is known of it.
struct Subject<'i, 'a> {
    id: RuleId,
    rule: Rule<'i, 'a>,
    facts: RuleFacts,
    /// Its payload options, by the view that they search.
    blocks: Vec<Block<'a>>,
}

/// A view's id, the view, and the options that search it.
type Block<'a> = (ViewId, View<&'a [u8]>, Vec<Test<&'a [u8]>>);

/// Compiles the `rules` of `image`, whose `facts` are in the order of their ids. `flows` is the
/// number of concurrent flows for which firmware is to make its table.
pub fn compile(
    image: &Image<'_>,
    rules: &RuleImage<'_>,
    facts: &[RuleFacts],
    flows: u32,
) -> Result<ImageBuf, BuildError> {
    let views: Vec<_> = rules.views().collect();
    let subject = |(id, facts): (u32, &RuleFacts)| {
        let rule = rules.rule(RuleId(id))?;
        let blocks = rule
            .blocks()
            .filter_map(|it| Some((it.view, *views.get(it.view.0 as usize)?, it.tests.collect())));
        Some(Subject {
            id: RuleId(id),
            rule,
            facts: *facts,
            blocks: blocks.collect(),
        })
    };
    let subjects: Vec<_> = (0..).zip(facts).map_while(subject).collect();
    let (rarity, mut ports) = (Rarity::new(&subjects), PortGroups::new(&subjects));
    let (mut triggers, mut notes, mut powers) = (Triggers::default(), Vec::new(), Powers::empty());
    for subject in &subjects {
        let pieces = pieces::of(subject);
        let atom = atom::choose(subject, &pieces, &rarity);
        triggers.add_rule(subject, atom.as_ref(), &mut ports);
        notes.push(subject.notes(
            atom.as_ref(),
            pieces::list(&pieces, atom.as_ref().map(|it| it.piece)),
        ));
        powers |= subject.powers();
    }
    if subjects
        .iter()
        .any(|it| it.services() & Service::Http.bit() != 0)
    {
        triggers.add_marks();
    }
    let settings = Settings {
        version: Sensor::VERSION.into(),
        flows: flows.into(),
        kinds: triggers.kinds.into(),
        powers: u32::from(powers.bits()).into(),
    };
    let mut set = PatternSet::from_image(image)?;
    attach(&mut set, image::SETTINGS, &[settings]);
    attach(&mut set, image::NOTES, &notes);
    ports.attach_to(&mut set);
    triggers.attach_to(&mut set);
    let mut options = Options::default();
    (options.target, options.strip, options.unguarded) = (Target::Mcu, true, true);
    fwm_core::compile(&set, &options)
}

fn attach<T: Pod>(set: &mut PatternSet, name: &str, records: &[T]) {
    set.attach(name, bytemuck::cast_slice(records).into());
}

impl Subject<'_, '_> {
    /// The protocol on whose messages it is tried, if it is not tried on packets.
    fn message_service(&self) -> Option<Service> {
        self.facts.stage.and_then(Stage::service)
    }

    /// Whether it searches anything but the bare payload of packets.
    fn is_decoded(&self) -> bool {
        self.message_service().is_some() || self.blocks.iter().any(|it| it.0 != ViewId::PAYLOAD)
    }

    /// The bits of the services that it needs, or in which its ports do not matter.
    fn services(&self) -> u8 {
        if let Some(service) = self.message_service() {
            return service.bit();
        }
        let bits = |has: &dyn Fn(Service) -> bool| {
            Service::ALL
                .iter()
                .filter(|it| has(**it))
                .fold(0, |all, it| all | it.bit())
        };
        match bits(&|it| self.rule.needs_service(it)) {
            0 => bits(&|it| self.rule.ignores_ports_in(it)),
            needed => needed,
        }
    }

    fn powers(&self) -> Powers {
        let mut powers = Powers::empty();
        powers.set(Powers::EFFECTS, self.rule.effects().next().is_some());
        powers.set(Powers::PASS, self.rule.action() == Action::Pass);
        powers
    }

    fn handling(&self) -> Handling {
        let (rule, mut handling) = (&self.rule, Handling::empty());
        let is_on_flowbits = |it: &Condition<&[u8]>| matches!(it, Condition::AnyFlowbit { .. });
        let counts = rule
            .effects()
            .any(|it| matches!(it, Effect::Assign(..) | Effect::Add(..)));

        handling.set(Handling::MESSAGE, self.message_service().is_some());
        handling.set(Handling::TRANSFORMED, self.is_decoded());
        handling.set(Handling::OPENING, self.facts.stage == Some(Stage::Opening));
        handling.set(
            Handling::TESTS_FLOWBITS,
            rule.conditions().any(|it| is_on_flowbits(&it)),
        );
        handling.set(
            Handling::TESTS_HOST_STATE,
            rule.conditions()
                .any(|it| tests_flow(&it) && !is_on_flowbits(&it)),
        );
        handling.set(
            Handling::COUNTED,
            self.facts.has_threshold || counts || rule.action() == Action::Pass,
        );
        handling.set(Handling::ALERTS, rule.action() == Action::Alert);
        handling.set(Handling::MAY_OUTLAST, self.may_outlast());
        handling
    }

    /// Whether a negated content of its can lie before its others. An anchored rule does not
    /// count, since a host tries that only from the start of a segment.
    fn may_outlast(&self) -> bool {
        let tests = self.blocks.iter().flat_map(|it| &it.2);
        let mut contents = tests.filter_map(|test| match test {
            Test::Content(content) => Some(content),
            _ => None,
        });
        let is_ahead = |it: Window| matches!(it.start, Operand::Constant(0..));
        let is_anchored = contents.clone().any(|it| it.absolute.is_some());
        let is_chain = (contents.clone().skip(1)).all(|it| it.relative.is_some_and(is_ahead));
        let begins_negated = contents.clone().next().is_some_and(|it| it.is_negated);
        !is_anchored && (begins_negated || !is_chain) && contents.any(|it| it.is_negated)
    }

    fn notes(&self, atom: Option<&Atom>, pieces: Vec<u8>) -> Notes {
        let scanned_for = atom
            .and_then(|it| u8::try_from(it.position).ok())
            .unwrap_or(u8::MAX);
        let facts = [
            self.handling().bits(),
            self.powers().bits(),
            self.services(),
            scanned_for,
        ];
        let mut notes = Notes::zeroed();
        notes.facts = u32::from_le_bytes(facts).into();
        notes.pieces[..pieces.len()].copy_from_slice(&pieces);
        notes
    }
}
