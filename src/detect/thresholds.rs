//! `threshold` and `detection_filter`: which of a rule's matches alert. They count in the capture's time.

use fwm_patterns::ids::{Threshold, ThresholdKind, Track};
use fwm_rules::{RuleId, address_number};
use hashlink::LinkedHashMap;

use super::matches::Match;

/// A rule, one of its thresholds, and what that tracks.
type Key = (RuleId, usize, [u128; 2]);

struct Period {
    /// In nanoseconds.
    start: i128,
    seconds: u32,
    matches: u32,
}

impl Period {
    /// Time can also go back, where unrelated captures follow one another.
    fn is_over(&self, now: i128) -> bool {
        now.abs_diff(self.start) > u128::from(self.seconds) * 1_000_000_000
    }
}

pub(super) struct Thresholds {
    /// The least recently used first.
    periods: LinkedHashMap<Key, Period>,
    most_periods: usize,
    /// How many periods were forgotten before they were over.
    pub forgotten: u64,
}

impl Thresholds {
    pub fn new(memory_cap: usize) -> Self {
        Self {
            periods: LinkedHashMap::new(),
            most_periods: (memory_cap / (size_of::<(Key, Period)>() + 64)).max(1),
            forgotten: 0,
        }
    }

    /// Counts a match against its rule's `thresholds`, and says whether it alerts.
    pub fn admit(&mut self, thresholds: &[Threshold], found: &Match) -> bool {
        (thresholds.iter().enumerate())
            .all(|(position, threshold)| self.count(position, threshold, found))
    }

    fn count(&mut self, position: usize, threshold: &Threshold, found: &Match) -> bool {
        let [source, destination] = [found.flow.source, found.flow.destination].map(address_number);
        let tracked = match threshold.track {
            Track::Source => [source, 0],
            Track::Destination => [destination, 0],
            Track::Pair => [source.min(destination), source.max(destination)],
            Track::Flow => [found.flow_id.into(), 0],
            _ => [0, 0],
        };
        let (key, now) = (
            (found.rule, position, tracked),
            found.moment.time.unwrap_or_default().as_nanos(),
        );
        let mut period = self
            .periods
            .remove(&key)
            .filter(|it| !it.is_over(now))
            .unwrap_or(Period {
                start: now,
                seconds: threshold.seconds,
                matches: 0,
            });
        period.matches = period.matches.saturating_add(1);
        let alerts = match threshold.kind {
            ThresholdKind::Limit => period.matches <= threshold.count,
            ThresholdKind::Threshold => period.matches.is_multiple_of(threshold.count.max(1)),
            ThresholdKind::Both => period.matches == threshold.count.max(1),
            _ => period.matches > threshold.count,
        };
        self.periods.insert(key, period);
        if self.periods.len() > self.most_periods
            && let Some((_, idlest)) = self.periods.pop_front()
        {
            self.forgotten += u64::from(!idlest.is_over(now));
        }
        alerts
    }
}
