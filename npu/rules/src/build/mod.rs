//! From rules to an image.

mod fast_pattern;
mod groups;
mod set;

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;

use fwm_core::{BuildError, ImageBuf, Options, PatternSet, Target};
use serde::Serialize;

pub use self::set::Set;
use crate::image::{Sections, Span, VERSION_SECTION};
use crate::payload::Test;
use crate::rule::Record;
use crate::{
    Action, Block, Buffer, Condition, Effect, Items, RuleImage, Service, Stage, Traits, View,
    ViewId,
};

/// A rule that has yet to be compiled. The default holds for the first packet of any flow.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Draft {
    /// Its sid.
    pub sid: u32,
    /// What it does when it holds.
    pub action: Action,
    /// What it is tried on. With none, that is each packet of the protocols that `needs` allows.
    pub stage: Option<Stage>,
    /// The traits that a packet must have.
    pub needs: Traits,
    /// The service that the flow must have.
    pub service: Option<Service>,
    /// The services on which its ports do not matter.
    pub portless_services: Vec<Service>,
    /// The source and the destination addresses. `None` admits any.
    pub addresses: [Option<Arc<Set>>; 2],
    /// The source and the destination ports.
    pub ports: [Option<Arc<Set>>; 2],
    /// Whether source and destination may be swapped.
    pub is_two_way: bool,
    /// The options that test header fields and the flow's state.
    pub conditions: Vec<Condition<Vec<u8>>>,
    /// The payload options, by the view that they search.
    pub blocks: Vec<DraftBlock>,
    /// What it does to its flow.
    pub effects: Vec<Effect>,
}

/// A view, and the payload options that search it.
pub type DraftBlock = (View<Vec<u8>>, Vec<Test<Vec<u8>>>);

impl Draft {
    /// Whether it is tried at this stage.
    pub fn is_tried_at(&self, stage: Stage) -> bool {
        let transport = self.needs & (Traits::TCP | Traits::UDP | Traits::ICMP);
        match (self.stage, stage) {
            (Some(own), _) => own == stage,
            (None, Stage::Tcp) => Traits::TCP.contains(transport),
            (None, Stage::Udp) => Traits::UDP.contains(transport),
            (None, Stage::OtherIp) => Traits::ICMP.contains(transport) && self.service.is_none(),
            (None, _) => false,
        }
    }
}

/// Compiles rules, whose ids are their positions. It marks the fast pattern of each that has none
/// marked.
pub fn compile(rules: &mut [Draft]) -> Result<ImageBuf, BuildError> {
    let mut builder = Builder::default();
    builder.view(&Buffer::Payload.into());
    for rule in rules.iter_mut() {
        fast_pattern::mark(rule);
        builder.add(rule);
    }
    builder.add_routes(rules);
    let mut set = PatternSet::new();
    set.attach(VERSION_SECTION, RuleImage::VERSION.to_le_bytes().into());
    builder.sections.attach_to(&mut set);
    let mut options = Options::default();
    (options.target, options.strip, options.unguarded) = (Target::Mcu, true, true);
    fwm_core::compile(&set, &options)
}

#[derive(Default)]
struct Builder {
    sections: Sections,
    views: BTreeMap<View<Vec<u8>>, ViewId>,
    /// Where each set that has been stored lies, for addresses and for ports.
    sets: [BTreeMap<Arc<Set>, Span>; 2],
}

/// Adds `items` to a section, and says where they lie. An image's size limit keeps that in range.
fn append<T>(section: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Span {
    let start = (section.len() as u32).into();
    section.extend(items);
    let end = (section.len() as u32).into();
    Span { start, end }
}

/// Adds `items` to `bytes`.
fn encode(items: &[impl Serialize], bytes: Vec<u8>) -> Vec<u8> {
    let add = |bytes, item| postcard::to_extend(item, bytes).expect("a list takes any bytes");
    items.iter().fold(bytes, add)
}

/// A point of a set of ports as it is stored. Those above the last port are left out.
fn port_bytes(point: &u128) -> Option<[u8; 2]> {
    u16::try_from(*point).ok().map(u16::to_be_bytes)
}

impl Builder {
    fn view(&mut self, view: &View<Vec<u8>>) -> ViewId {
        if let Some(id) = self.views.get(view) {
            return *id;
        }
        let id = ViewId(self.views.len() as u32);
        self.sections.views = encode(&[view], mem::take(&mut self.sections.views));
        self.views.insert(view.clone(), id);
        id
    }

    fn set(&mut self, set: &Option<Arc<Set>>, holds_ports: bool) -> Span {
        let Some(set) = set.as_ref().filter(|set| !set.is_everything()) else {
            return Span::default();
        };
        let (known, sections) = (&mut self.sets[usize::from(holds_ports)], &mut self.sections);
        *known.entry(Arc::clone(set)).or_insert_with(|| {
            // An empty span would admit anything, so two equal points keep it from being one.
            let is_void = set
                .0
                .first()
                .is_none_or(|it| holds_ports && port_bytes(it).is_none());
            let points = if is_void { &[0, 0] } else { &set.0[..] }.iter();
            match holds_ports {
                true => append(&mut sections.ports, points.map_while(port_bytes)),
                false => append(&mut sections.addresses, points.map(|it| it.to_be_bytes())),
            }
        })
    }

    fn add(&mut self, rule: &Draft) {
        let (mut blocks, mut encoded) = (Vec::with_capacity(512), Vec::with_capacity(512));
        for (view, tests) in &rule.blocks {
            encoded.clear();
            encoded = encode(tests, encoded);
            let (view, tests) = (self.view(view), Items::new(&encoded));
            blocks = encode(&[Block { view, tests }], blocks);
        }
        let record = Record {
            needs: rule.needs.bits().into(),
            service: rule.service.map_or(0, Service::bit),
            portless_services: rule
                .portless_services
                .iter()
                .fold(0, |all, it| all | it.bit()),
            is_two_way: rule.is_two_way.into(),
            action: rule.action as u8,
            addresses: rule.addresses.each_ref().map(|set| self.set(set, false)),
            ports: rule.ports.each_ref().map(|set| self.set(set, true)),
            sid: rule.sid.into(),
            conditions: append(
                &mut self.sections.code,
                encode(&rule.conditions, Vec::new()),
            ),
            blocks: append(&mut self.sections.code, blocks),
            effects: append(&mut self.sections.code, encode(&rule.effects, Vec::new())),
        };
        self.sections.records.push(record);
    }
}
