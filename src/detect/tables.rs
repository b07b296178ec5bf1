//! What all threads share: the rules, and the plans by which their candidates are found.

use fwm_patterns::ids::Rulebook;
use fwm_protocols::Wants;
use fwm_rivals::Algorithm;
use fwm_rules::{Condition, Direction, Field, RuleId, RuleImage, Stage, View};

use super::Detect;
use super::plans::{Pass, Plans};
use super::prefilter::JointPrefilter;

pub(super) struct Tables<'a> {
    pub rulebook: &'a Rulebook,
    pub rules: RuleImage<'a>,
    pub views: Vec<View<&'a [u8]>>,
    pub plans: Plans<'a>,
    pub wants: Wants,
    /// Whether any rule has `ssl_state`.
    pub tests_tls_state: bool,
    pub explained: Option<RuleId>,
    pub profiles: bool,
    algorithm: Option<Algorithm>,
}

impl<'a> Tables<'a> {
    pub fn new(detect: &Detect<'a>) -> Self {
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
        let views: Vec<_> = rules.views().collect();
        Self {
            rulebook,
            rules,
            // Other algorithms may have large tables, of which joining groups would make more.
            plans: Plans::new(rules, &views, detect.algorithm.is_none()),
            views,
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
        }
    }

    /// The prefilter of a pass. The first call builds it.
    #[inline]
    pub fn prefilter<'p>(&self, pass: &'p Pass) -> &'p JointPrefilter {
        pass.prefilter.get_or_init(|| {
            let parts = pass.parts.iter().filter_map(|it| self.rules.prefilter(*it));
            JointPrefilter::new(&Vec::from_iter(parts), self.algorithm)
        })
    }
}
