//! The figures of a whole run: `summary.json`, and the lines for a terminal.

use std::fmt;
use std::path::PathBuf;

use cusum::Design;
use encctrl_scenario::Caveat;
use hdrhistogram::Histogram;
use serde::Serialize;

use crate::alarms::Alarms;
use crate::plan::{PlanSummary, pretty_json};
use crate::run::{FrameBytes, Legends};
use crate::text::Printable;
use crate::{Row, Run, wording};

/// How many stretches of fallback `summary.json` lists.
const LISTED_FALLBACKS: usize = 100;

/// The figures of a finished run. Serialises as `summary.json`, and displays as a few lines for a terminal.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    #[serde(flatten)]
    pub(crate) plan: PlanSummary,
    pub(crate) name: String,
    pub(crate) steps: u64,
    pub(crate) max_control_error: Option<f64>,
    pub(crate) max_residue_error: Option<f64>,
    pub(crate) within_bound: Option<bool>,
    pub(crate) limit_events: u64,
    pub(crate) first_limit_step: Option<u64>,
    pub(crate) clipped_steps: u64,
    pub(crate) first_clipped_step: Option<u64>,
    pub(crate) caveats: Vec<String>,
    pub(crate) fallback_steps: u64,
    /// The first and last step of each stretch.
    pub(crate) fallback_spans: Vec<[u64; 2]>,
    pub(crate) steps_without_residue: u64,
    pub(crate) detector: Design,
    #[serde(flatten)]
    pub(crate) alarms: Alarms,
    pub(crate) step_seconds: Option<StepTimes>,
    pub(crate) frame_bytes: Option<FrameBytes>,
    pub(crate) notes: Vec<String>,
    #[serde(skip)]
    pub(crate) legends: Legends,
    #[serde(skip)]
    pub(crate) files: Vec<PathBuf>,
}

/// In seconds, to three significant digits.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct StepTimes {
    pub(crate) median: f64,
    pub(crate) p99: f64,
    pub(crate) max: f64,
}

impl StepTimes {
    pub(crate) fn new(nanoseconds: &Histogram<u64>) -> Option<Self> {
        let at = |quantile| nanoseconds.value_at_quantile(quantile) as f64 / 1e9;
        (!nanoseconds.is_empty()).then(|| Self {
            median: at(0.5),
            p99: at(0.99),
            max: at(1.0),
        })
    }
}

fn largest(so_far: Option<f64>, more: impl IntoIterator<Item = f64>) -> Option<f64> {
    so_far.into_iter().chain(more).reduce(f64::max)
}

impl Summary {
    pub(crate) fn new(plan: PlanSummary, run: Run) -> Self {
        Self {
            plan,
            name: run.name,
            steps: 0,
            max_control_error: None,
            max_residue_error: None,
            within_bound: None,
            limit_events: 0,
            first_limit_step: None,
            clipped_steps: 0,
            first_clipped_step: None,
            caveats: run.caveats,
            fallback_steps: 0,
            fallback_spans: Vec::new(),
            steps_without_residue: 0,
            detector: run.detector,
            alarms: Alarms::new(run.attack_start),
            step_seconds: None,
            frame_bytes: run.frames,
            notes: run.notes,
            legends: run.legends,
            files: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, row: &Row<'_>) {
        self.steps += 1;
        self.max_control_error = largest(self.max_control_error, row.control_errors());
        self.max_residue_error = largest(self.max_residue_error, row.residue_errors());
        let controls = row.control_errors().zip(&self.plan.control_bounds);
        for (error, &bound) in controls.chain(row.residue_errors().zip(&self.plan.residue_bounds)) {
            *self.within_bound.get_or_insert(true) &= error <= bound;
        }
        if self.plan.clipped(row.control).any(|clipped| clipped) {
            self.clipped_steps += 1;
            if self.first_clipped_step.is_none() {
                self.first_clipped_step = Some(row.step);
                self.caveats.push(Caveat::Clipping.to_string());
            }
        }
        if row.limit_events > 0 {
            self.limit_events = self.limit_events.saturating_add(row.limit_events as u64);
            self.first_limit_step.get_or_insert(row.step);
        }
        if row.fallback {
            self.fallback_steps += 1;
            if let Some([_, last]) = self.fallback_spans.last_mut()
                && *last + 1 == row.step
            {
                *last = row.step;
            } else if self.fallback_spans.len() < LISTED_FALLBACKS {
                self.fallback_spans.push([row.step; 2]);
            }
        }
        match row.alarm {
            Some(alarm) => self.alarms.push(row.step, alarm),
            None => self.steps_without_residue += 1,
        }
    }

    pub(crate) fn max_error(&self) -> Option<f64> {
        largest(self.max_control_error, self.max_residue_error)
    }

    /// The attack's first step, if the run reached it.
    pub(crate) fn attack_start(&self) -> Option<u64> {
        self.alarms.attack_start.filter(|&start| start < self.steps)
    }

    /// The number of steps recorded.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The largest |u − u_nominal|, over steps that fell back too. Infinite if either was ever NaN, and
    /// `None` if no step had both.
    pub fn max_control_error(&self) -> Option<f64> {
        self.max_control_error
    }

    /// The largest |r − r_nominal|, in the same way as [`Summary::max_control_error`].
    pub fn max_residue_error(&self) -> Option<f64> {
        self.max_residue_error
    }

    /// How many times a signal was saturated at its limit.
    pub fn limit_events(&self) -> u64 {
        self.limit_events
    }

    /// The number of steps at which a control input was at one of the actuator's limits.
    pub fn clipped_steps(&self) -> u64 {
        self.clipped_steps
    }

    /// The number of steps at which the actuator applied its fallback.
    pub fn fallback_steps(&self) -> u64 {
        self.fallback_steps
    }

    /// The steps from the attack's start to the first alarm that begins at or after it.
    pub fn detection_delay(&self) -> Option<u64> {
        self.alarms.detection_delay
    }

    /// The text of `summary.json`, with no final newline.
    pub fn to_json(&self) -> String {
        pretty_json(self)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const WIDTH: usize = 80;
        const LABEL: usize = 13;
        write!(f, "{}: {}", Printable(&self.name), wording::extent(self))?;
        for finding in wording::findings(self) {
            write!(f, "\n{:LABEL$}", format!("  {}", finding.topic))?;
            let mut column = LABEL;
            for word in format!("{}. {}", finding.headline, finding.detail).split_whitespace() {
                let length = 1 + word.chars().count();
                if column + length > WIDTH {
                    write!(f, "\n{:LABEL$}", "")?;
                    column = LABEL;
                }
                write!(f, " {word}")?;
                column += length;
            }
        }
        for (i, file) in self.files.iter().enumerate() {
            let label = if i == 0 { "  Files" } else { "" };
            write!(f, "\n{label:LABEL$} {}", Printable(&file.to_string_lossy()))?;
        }
        Ok(())
    }
}
