//! What all threads share: the rules, and a matcher for each prefilter, built when it is first needed.

use std::sync::OnceLock;

use fwm_core::{ImageBuf, Matcher, Options, PatternSet};
use fwm_patterns::ids::Rulebook;
use fwm_protocols::Wants;
use fwm_rivals::{Algorithm, Scanner};
use fwm_rules::{Condition, Direction, Field, Prefilter, RuleId, RuleImage, Stage, View};

use super::Detect;

/// The images that the matchers borrow, by [`Prefilter::index`].
pub(super) struct Images(Vec<OnceLock<Option<ImageBuf>>>);

impl Images {
    pub fn new(rulebook: &Rulebook) -> Self {
        Self(vec![OnceLock::new(); rulebook.compiled().prefilter_count()])
    }
}

pub(super) struct Tables<'a> {
    pub rulebook: &'a Rulebook,
    pub rules: RuleImage<'a>,
    pub views: Vec<View<&'a [u8]>>,
    pub wants: Wants,
    /// Whether any rule has `ssl_state`.
    pub tests_tls_state: bool,
    pub explained: Option<RuleId>,
    pub profiles: bool,
    algorithm: Option<Algorithm>,
    images: &'a Images,
    scanners: Vec<OnceLock<Option<Box<Scanner<'a>>>>>,
}

impl<'a> Tables<'a> {
    pub fn new(detect: &Detect<'a>, images: &'a Images) -> Self {
        let (rulebook, mut wants) = (detect.rulebook, Wants::default());
        let rules = rulebook.compiled();
        let each_way = |stage: Stage| {
            [Direction::ToServer, Direction::ToClient].map(|way| rules.has_rules(stage, way))
        };
        wants.bodies = each_way(Stage::HttpMessage);
        wants.http = wants.bodies.contains(&true) || each_way(Stage::HttpHead).contains(&true);
        wants.dns = each_way(Stage::DnsQuestion).contains(&true);
        let all = (0..).map_while(|id| rules.rule(RuleId(id)));
        let mut conditions = all.flat_map(|rule| rule.conditions());
        Self {
            rulebook,
            rules,
            views: rules.views().collect(),
            wants,
            tests_tls_state: conditions.any(|it| {
                matches!(
                    it,
                    Condition::Bits {
                        field: Field::TlsHandshake,
                        ..
                    }
                )
            }),
            explained: detect.explained.filter(|id| id.index() < rules.len()),
            profiles: detect.profiles,
            algorithm: detect.algorithm,
            images,
            scanners: images.0.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The matcher for a prefilter's patterns, unless the algorithm cannot hold them.
    #[inline]
    pub fn scanner(&self, prefilter: &Prefilter<'_, '_>) -> Option<&Scanner<'a>> {
        let load = || {
            let image = self.images.0[prefilter.index()].get_or_init(|| self.compile(prefilter));
            Scanner::load(&image.as_ref()?.image()).ok().map(Box::new)
        };
        self.scanners[prefilter.index()]
            .get_or_init(load)
            .as_deref()
    }

    fn compile(&self, prefilter: &Prefilter<'_, '_>) -> Option<ImageBuf> {
        let (mut set, mut options) = (PatternSet::new(), Options::default());
        options.strip = true;
        for (index, pattern) in prefilter.patterns().enumerate() {
            set.add(pattern).ok().filter(|id| id.index() == index)?;
        }
        match self.algorithm {
            Some(algorithm) => algorithm.compile(&set, &options).ok(),
            None => fwm_core::compile(&set, &options).ok(),
        }
    }

    /// How many prefilters were needed, and could not be built.
    pub fn missing_scanners(&self) -> u64 {
        self.scanners
            .iter()
            .filter(|it| matches!(it.get(), Some(None)))
            .count() as u64
    }
}
