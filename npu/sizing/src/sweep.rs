//! A grid of algorithms, pattern counts, machines and rates, timed point by point.
//!
//! Points are numbered so that those which can share an execution are neighbours. A
//! point's result does not depend on which others are run, so a grid can be split into shards.

use std::hash::Hasher;
use std::ops::Range;
use std::sync::OnceLock;
use std::{io, iter};

use fnv::FnvHasher;
use fwm_emulator::{Outcome, Placement, Profile, Rate, Survey};
use fwm_rivals::Algorithm;

use crate::{Emulation, Error, Lab, Traffic};

/// The most points that share one execution. They finish together, so an
/// interruption loses at most these.
const BATCH: usize = 16;

/// The most points in a grid.
const MOST_POINTS: usize = 1_000_000;

/// What a sweep varies. Every list but `axes` and `pattern_counts` must have an entry.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// The algorithms.
    pub algorithms: Vec<Algorithm>,
    /// How many of the patterns to use. Empty means all.
    pub pattern_counts: Vec<usize>,
    /// The machines, before `axes` change them.
    pub machines: Vec<Profile>,
    /// Profile keys, each with its values.
    pub axes: Vec<(String, Vec<String>)>,
    /// The rates.
    pub rates: Vec<Rate>,
    /// Tables, each with the memory that must hold it.
    pub pins: Vec<(String, String)>,
}

/// One combination of a plan's values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// Its place in the grid, from 0.
    pub index: usize,
    /// The algorithm.
    pub algorithm: Algorithm,
    /// How many patterns it looks for.
    pub patterns: usize,
    /// The machine, with `values` applied.
    pub profile: Profile,
    /// Its value on each of the plan's axes.
    pub values: Vec<String>,
    /// The rate.
    pub rate: Rate,
}

/// A point's outcome, or the reason why it does not fit its machine.
pub type Row = (Point, Result<Outcome, String>);

/// A plan whose every point has been checked.
pub struct Grid<'a> {
    lab: &'a Lab,
    plan: Plan,
    points: usize,
    has_state: OnceLock<bool>,
}

impl<'a> Grid<'a> {
    /// Checks the plan, so that a mistake shows now and not hours into the sweep.
    pub fn new(lab: &'a Lab, mut plan: Plan) -> Result<Self, Error> {
        let available = lab.patterns().len();
        if let Some(count) = plan
            .pattern_counts
            .iter()
            .find(|count| !(1..=available).contains(count))
        {
            return Err(Error::Request(format!(
                "cannot take {count} patterns from a set of {available}"
            )));
        }
        if plan.pattern_counts.is_empty() {
            plan.pattern_counts.push(available);
        }
        for (index, (key, _)) in plan.axes.iter().enumerate() {
            if plan.axes[..index].iter().any(|(earlier, _)| earlier == key) {
                return Err(Error::Request(format!("`{key}` is varied twice")));
            }
        }
        let lists = [
            plan.algorithms.len(),
            plan.pattern_counts.len(),
            plan.machines.len(),
            plan.rates.len(),
        ];
        let lengths = lists
            .into_iter()
            .chain(plan.axes.iter().map(|(_, values)| values.len()));
        let points = lengths.fold(1, usize::saturating_mul);
        if !(1..=MOST_POINTS).contains(&points) {
            return Err(Error::Request(format!(
                "a grid has 1 to {MOST_POINTS} points, not {points}"
            )));
        }
        let grid = Self {
            lab,
            plan,
            points,
            has_state: OnceLock::new(),
        };
        let of_one_build = points / (lists[0] * lists[1]);
        (0..of_one_build)
            .step_by(lists[3])
            .try_for_each(|index| grid.point(index).map(drop))?;
        Ok(grid)
    }

    /// How many points there are.
    pub fn points(&self) -> usize {
        self.points
    }

    /// Whether the firmware [has state](Lab::has_state) at the first point where it fits. If it fails
    /// to boot, [`run`](Self::run) says why.
    pub fn has_state(&self) -> bool {
        *self.has_state.get_or_init(|| {
            let mut answers = (0..self.points).map(|index| {
                let point = self.point(index)?;
                self.lab.has_state(point.algorithm, &point.profile)
            });
            let answer = answers.find(|answer| !answer.as_ref().is_err_and(Error::does_not_fit));
            matches!(answer, Some(Ok(true)))
        })
    }

    /// The points of shard `index`, from 0, of `shards`. Neighbours stay together.
    pub fn shard(&self, index: u32, shards: u32) -> Range<usize> {
        let edge = |index: u64| (self.points as u64 * index / u64::from(shards.max(1))) as usize;
        edge(index.into())..edge(u64::from(index) + 1)
    }

    /// A hash of everything that could change a row, by which the shards of one sweep are recognised.
    pub fn fingerprint(&self, traffic: &dyn Traffic) -> Result<u64, Error> {
        let mut hasher = FnvHasher::default();
        let plan = &self.plan;
        let machines: Vec<_> = plan.machines.iter().map(Profile::settings).collect();
        let version = env!("CARGO_PKG_VERSION");
        let lists = (
            version,
            machines,
            &plan.axes,
            &plan.pattern_counts,
            &plan.rates,
            &plan.pins,
        );
        hasher.write(format!("{lists:?}").as_bytes());
        for algorithm in &plan.algorithms {
            hasher.write(self.lab.elf(*algorithm)?);
        }
        self.lab.digest(&mut hasher);
        for frame in traffic.frames() {
            let frame = frame?;
            hasher.write(&frame.timestamp.unwrap_or(-1).to_le_bytes());
            hasher.write(&frame.wire_bytes.to_le_bytes());
            hasher.write(&frame.payload);
            if self.has_state() {
                hasher.write(&frame.link.to_le_bytes());
                hasher.write_u8(frame.begins_pass.into());
            }
        }
        Ok(hasher.finish())
    }

    /// Decodes `index` as a mixed-radix number, with one digit for each of the plan's lists.
    ///
    /// Settings that change only the timing are the low digits, so neighbouring points differ
    /// in those, and can share an execution.
    fn point(&self, index: usize) -> Result<Point, Error> {
        let plan = &self.plan;
        let mut rest = index;
        let mut digit = |base: usize| {
            let digit = rest % base;
            rest /= base;
            digit
        };
        let rate = plan.rates[digit(plan.rates.len())];
        let mut values = vec![String::new(); plan.axes.len()];
        let mut machine = 0;
        for changes_execution in [false, true] {
            for ((key, choices), value) in plan.axes.iter().zip(&mut values).rev() {
                if Profile::changes_execution(key) == changes_execution {
                    value.clone_from(&choices[digit(choices.len())]);
                }
            }
            if !changes_execution {
                machine = digit(plan.machines.len());
            }
        }
        let patterns = plan.pattern_counts[digit(plan.pattern_counts.len())];
        let algorithm = plan.algorithms[digit(plan.algorithms.len())];
        let settings: Vec<_> = plan.axes.iter().map(|(key, _)| key).zip(&values).collect();
        let machine = &plan.machines[machine];
        let profile = (machine.with(&settings))
            .map_err(|error| Error::Request(format!("{}: {error}", machine.name)))?;
        Ok(Point {
            index,
            algorithm,
            patterns,
            profile,
            values,
            rate,
        })
    }

    /// Runs the points with these indices, in their order, and hands over each row when it is done.
    pub fn run(
        &self,
        indices: impl IntoIterator<Item = usize>,
        traffic: &dyn Traffic,
        mut on_row: impl FnMut(Row) -> io::Result<()>,
    ) -> Result<(), Error> {
        let mut points = indices
            .into_iter()
            .map(|index| self.point(index))
            .peekable();
        while let Some(first) = points.next().transpose()? {
            let build = match Build::new(self.lab, &first, traffic) {
                Err(error) if error.does_not_fit() => {
                    on_row((first, Err(error.to_string())))?;
                    continue;
                }
                build => build?,
            };
            let suits = |next: &Result<Point, Error>| {
                next.as_ref().is_ok_and(|next| build.suits(self.lab, next))
            };
            let mut sharing = iter::once(first)
                .chain(iter::from_fn(|| points.next_if(suits)?.ok()))
                .peekable();
            while sharing.peek().is_some() {
                let rows = build.time(sharing.by_ref().take(BATCH), &self.plan.pins, traffic)?;
                rows.into_iter().try_for_each(&mut on_row)?;
            }
        }
        Ok(())
    }
}

/// Firmware booted on one set of tables, which neighbouring points share.
struct Build {
    algorithm: Algorithm,
    patterns: usize,
    emulation: Emulation,
    survey: Survey,
}

impl Build {
    fn new(lab: &Lab, point: &Point, traffic: &dyn Traffic) -> Result<Self, Error> {
        let Point {
            algorithm,
            patterns,
            ..
        } = *point;
        let emulation = match patterns < lab.patterns().len() {
            true => lab.subset(patterns, 0).boot(algorithm, &point.profile)?,
            false => lab.boot(algorithm, &point.profile)?,
        };
        let survey = emulation.survey(traffic.frames())?;
        Ok(Self {
            algorithm,
            patterns,
            emulation,
            survey,
        })
    }

    fn suits(&self, lab: &Lab, point: &Point) -> bool {
        (point.algorithm, point.patterns) == (self.algorithm, self.patterns)
            && self.emulation.suits(&point.profile)
            && lab.shares_tables(self.algorithm, self.emulation.profile(), &point.profile)
    }

    fn time(
        &self,
        points: impl Iterator<Item = Point>,
        pins: &[(String, String)],
        traffic: &dyn Traffic,
    ) -> Result<Vec<Row>, Error> {
        let (mut timers, mut rows) = (Vec::new(), Vec::new());
        for point in points {
            let timer = Placement::fastest(&point.profile, &self.survey, pins)
                .map_err(Error::from)
                .and_then(|placement| self.emulation.timer(&point.profile, &placement, point.rate));
            match timer {
                Err(error) if error.does_not_fit() => rows.push((point, Err(error.to_string()))),
                timer => {
                    rows.push((point, Ok(timers.len())));
                    timers.push(timer?);
                }
            }
        }
        let outcomes = self.emulation.run_timers(traffic.frames(), timers, None)?;
        Ok(rows
            .into_iter()
            .map(|(point, timer)| (point, timer.map(|index| outcomes[index].clone())))
            .collect())
    }
}
