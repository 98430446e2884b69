//! The steps whose reports are still coming in.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;
use encctrl_report::{Recorder, Row};
use encctrl_scenario::Signals;

use crate::network::reports::Observed;

/// What the plant was given in one period.
#[derive(Clone)]
pub(super) struct Given {
    pub(super) control: Vec<f64>,
    /// When it came, if it is the controller's answer and not a fallback.
    pub(super) answered_at: Option<Instant>,
}

/// What is known so far of one step.
pub(super) struct Step {
    number: u64,
    began: Instant,
    /// The plant's row.
    inputs: Vec<f64>,
    nominal: Signals,
    /// How many inputs the sensor saturated.
    pub(super) saturated: Option<usize>,
    /// What the plant got when this step's value was due: after the network's delay, if it has one.
    pub(super) given: Option<Given>,
    pub(super) observed: Option<Observed>,
}

impl Step {
    fn is_reported(&self) -> bool {
        self.saturated.is_some() && self.observed.is_some()
    }

    fn row(&self) -> Option<Row<'_>> {
        let given = self.given.as_ref()?;
        let (y, rest) = self.inputs.split_at(self.nominal.output().len());
        let (s, rest) = rest.split_at(self.nominal.setpoint().len());
        let residues_saturated = self.observed.as_ref().map_or(0, |seen| seen.saturated);
        let mut row = Row::new(self.number, y, s, &given.control)
            .with_disturbance(&rest[..self.nominal.disturbance().len()])
            .with_nominal(self.nominal.control(), self.nominal.residue())
            .with_limit_events(self.saturated.unwrap_or(0) + residues_saturated)
            .with_fallback(given.answered_at.is_none());
        if let Some(seen) = &self.observed {
            let statistic = seen.statistic.unwrap_or(f64::INFINITY);
            row = row.with_residue(&seen.r, statistic, seen.above_threshold);
        }
        let time = (given.answered_at).map(|at| at.saturating_duration_since(self.began));
        Some(time.map_or(row, |time| row.with_time(time)))
    }
}

/// Consecutive steps, the oldest first.
#[derive(Default)]
pub(super) struct Steps {
    open: VecDeque<Step>,
    begun: u64,
}

impl Steps {
    /// Begins the next step now, and returns its number.
    pub(super) fn begin(&mut self, inputs: Vec<f64>, nominal: &Signals) -> u64 {
        self.open.push_back(Step {
            number: self.begun,
            began: Instant::now(),
            inputs,
            nominal: nominal.clone(),
            saturated: None,
            given: None,
            observed: None,
        });
        self.begun += 1;
        self.begun - 1
    }

    pub(super) fn get(&mut self, number: u64) -> Option<&mut Step> {
        let index = number.checked_sub(self.open.front()?.number)?;
        self.open.get_mut(usize::try_from(index).ok()?)
    }

    pub(super) fn are_reported(&self) -> bool {
        self.open.iter().all(Step::is_reported)
    }

    /// Records the oldest steps that the plant has had its value for, as far as they are reported or
    /// have waited for `patience`.
    pub(super) fn record(&mut self, recorder: &mut Recorder, patience: Duration) -> Result<()> {
        while let Some(step) = self.open.front()
            && (step.is_reported() || step.began.elapsed() >= patience)
            && let Some(row) = step.row()
        {
            recorder.push(&row)?;
            self.open.pop_front();
        }
        Ok(())
    }
}
