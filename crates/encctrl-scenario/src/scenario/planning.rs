//! A scenario's plan, and the way out when there is none.

use encctrl::{Accuracy, Limits, Plan, Planner};

use super::Scenario;
use crate::document::{Document, Source, schema};
use crate::error::Cure;
use crate::model::sketch::round_down;
use crate::note::Notes;
use crate::{Error, Note, Result};

/// How much faster a loop that is unstable once sampled is tried.
const FASTER: [f64; 5] = [2.0, 4.0, 10.0, 20.0, 100.0];
/// A proposed period could be this many times as long before sampling made the loop unstable.
const PERIOD_MARGIN: f64 = 10.0;
const MOST_HALVINGS: usize = 12;
/// How much more slowly a loop that has no plan is tried.
const SLOWER: [f64; 7] = [2.5, 5.0, 10.0, 50.0, 100.0, 1e3, 1e4];

/// What came of planning a scenario at its own period.
#[derive(Clone, Debug)]
pub(super) struct Outcome {
    plan: Result<Plan>,
    /// Whether another period is the only cure that there may be.
    needs_period: bool,
    accuracy: Accuracy,
    notes: Vec<Note>,
}

impl Scenario {
    /// How far the encrypted loop's `u` and `r` may stray from the unencrypted loop's.
    ///
    /// Where the scenario leaves that open, only a plan can settle it, so this makes one.
    pub fn accuracy(&self) -> &Accuracy {
        match self.options.open {
            [false, false] => &self.options.accuracy,
            _ => &self.outcome().accuracy,
        }
    }

    /// The largest number in the [accuracy](Self::accuracy).
    pub fn epsilon(&self) -> f64 {
        largest(self.accuracy())
    }

    /// A planner set up as the scenario asks, for a caller who would change something.
    pub fn planner(&self) -> Planner {
        self.planner_within(self.limits.clone())
    }

    fn planner_within(&self, limits: Limits) -> Planner {
        let planner = Planner::new(
            &self.plant,
            &self.law,
            limits,
            largest(&self.options.accuracy),
        );
        self.options
            .configure(planner.wiring(self.wiring().clone()))
    }

    /// The cheapest secure parameters that meet the scenario's demands. They are found once.
    ///
    /// An accuracy or a limit that the scenario leaves open is loosened if it must be, and
    /// [`planning_notes`](Self::planning_notes) then says so.
    ///
    /// # Errors
    /// If there are none. The message says which demand is at fault, and any
    /// [period](Error::workable_period) or [accuracy](Error::workable_epsilon) that it offers was tried.
    pub fn plan(&self) -> Result<Plan> {
        let outcome = self.outcome();
        outcome
            .plan
            .clone()
            .map_err(|error| match outcome.needs_period && self.is_continuous {
                true => self.with_longer_period(error),
                false => error,
            })
    }

    /// What was proposed in making the [plan](Self::plan). Show these after the other [notes](Self::notes).
    pub fn planning_notes(&self) -> &[Note] {
        &self.outcome().notes
    }

    fn outcome(&self) -> &Outcome {
        self.planned.get_or_init(|| {
            let (mut notes, asked) = (Notes::default(), &self.options.accuracy);
            let plan = self.search(&mut notes);
            let made_for = plan.as_ref().ok().and_then(Plan::budget).map(encctrl::Budget::accuracy);
            let accuracy = made_for.filter(|found| !self.keeps(found, [false; 2]));
            if let Some(accuracy) = &accuracy {
                notes.add(format_args!(
                    "no plan is that accurate for these signals and this sensor, so [accuracy] is proposed: {accuracy}"
                ));
            }
            let has_cure = |error: &encctrl::Error| matches!(error, encctrl::Error::Unreachable { .. } | encctrl::Error::NarrowLimits { .. } | encctrl::Error::Invalid { .. });
            Outcome {
                needs_period: plan.as_ref().is_err_and(|error| !has_cure(error)),
                plan: plan.map_err(|error| self.refusal(&error)),
                accuracy: accuracy.unwrap_or_else(|| asked.clone()),
                notes: notes.0,
            }
        })
    }

    fn search(&self, notes: &mut Notes) -> encctrl::Result<Plan> {
        let (planner, open) = (self.planner(), self.options.open);
        let first = if open == [true, true] {
            planner.plan_nearest()
        } else {
            planner.plan()
        };
        let second = match &first {
            Err(encctrl::Error::Unreachable { nearest, .. }) if open.contains(&true) => {
                let asked = &self.options.accuracy;
                let [control, residue] = open.map(|open| if open { &**nearest } else { asked });
                planner
                    .accuracy(Accuracy::new(control.control(), residue.residue()))
                    .plan()
                    .ok()
            }
            Err(encctrl::Error::NarrowLimits {
                limits, accuracy, ..
            }) if self.keeps(accuracy, open) => self.ranges.widened(limits).and_then(|ranges| {
                let plan = self
                    .planner_within(ranges.limits())
                    .accuracy(Accuracy::clone(accuracy))
                    .plan()
                    .ok()?;
                notes.add(format_args!(
                    "the proposed [limits] leave no room for the error, so they are widened: {}",
                    ranges.proposals()
                ));
                Some(plan)
            }),
            _ => None,
        };
        second.map_or(first, Ok)
    }

    /// Whether `found` is the accuracy that was asked for, but for the parts that are `open`.
    fn keeps(&self, found: &Accuracy, open: [bool; 2]) -> bool {
        let same = |one: &[f64], other: &[f64]| {
            let pairs = one.iter().cycle().zip(other.iter().cycle());
            pairs
                .take(one.len().max(other.len()))
                .all(|(one, other)| one == other)
        };
        let asked = &self.options.accuracy;
        (open[0] || same(found.control(), asked.control()))
            && (open[1] || same(found.residue(), asked.residue()))
    }

    fn refusal(&self, cause: &encctrl::Error) -> Error {
        let error = self.source.refuse(None, cause);
        match cause {
            encctrl::Error::Unreachable { reachable, .. } => {
                error.with_cure(Cure::Epsilon(*reachable), "")
            }
            _ => error,
        }
    }

    fn with_longer_period(&self, error: Error) -> Error {
        let mut periods = SLOWER
            .map(|factor| round_down(self.plant.dt() * factor * 1.000_001))
            .to_vec();
        periods.dedup();
        // A loop that is refused at one period, as unstable say, will be at all longer ones.
        let trials = periods
            .into_iter()
            .map_while(|period| Self::read_as_it_is(&self.source.at_period(period)).ok());
        match first_that_plans(trials) {
            Some(period) => error.with_cure(
                Cure::Period(period),
                format_args!(". With `dt = {period}` it has a plan"),
            ),
            None => error,
        }
    }

    /// `first`, or a shorter period if the loop would be near to unstable for its sampling.
    pub(crate) fn period_near(source: &Source, first: f64) -> f64 {
        let is_too_long = |period: f64| {
            let trial = Self::read_as_it_is(&source.at_period(period * PERIOD_MARGIN));
            trial.is_err_and(|error| matches!(error.cure(), Some(Cure::MaybeFasterThan(_))))
        };
        let has_controller = Document::parse(source)
            .is_ok_and(|document| !document.section(schema::CONTROLLER).is_empty());
        if !has_controller {
            return first;
        }
        let shorter =
            std::iter::successors(Some(first), |period| Some(round_down(period * 0.500_001)));
        shorter
            .take(MOST_HALVINGS)
            .find(|&period| !is_too_long(period))
            .unwrap_or(first)
    }

    /// Reads a scenario. If its loop is unstable once sampled, the refusal offers a shorter period.
    pub(crate) fn read(source: &Source) -> Result<Self> {
        Self::read_as_it_is(source).map_err(|error| {
            let Some(Cure::MaybeFasterThan(dt)) = error.cure() else {
                return error;
            };
            let periods = FASTER
                .into_iter()
                .map(|factor| round_down(dt / factor * 1.000_001));
            let trials = periods.map(|period| Self::read_as_it_is(&source.at_period(period)));
            let is_hopeful =
                |trial: &Result<Self>| !trial.as_ref().is_err_and(|error| error.cure().is_none());
            let trials = trials.take_while(is_hopeful).flatten();
            match first_that_plans(trials.take(2)) {
                Some(period) => error.with_cure(
                    Cure::Period(period),
                    format_args!(
                        ", or sample faster: with `dt = {period}` the loop is stable and has a plan"
                    ),
                ),
                None => error,
            }
        })
    }
}

/// The period of the first of `trials` that has a plan.
fn first_that_plans(mut trials: impl Iterator<Item = Scenario>) -> Option<f64> {
    trials
        .find(|trial| trial.outcome().plan.is_ok())
        .map(|trial| trial.plant.dt())
}

fn largest(accuracy: &Accuracy) -> f64 {
    accuracy
        .control()
        .iter()
        .chain(accuracy.residue())
        .copied()
        .fold(0.0, f64::max)
}
