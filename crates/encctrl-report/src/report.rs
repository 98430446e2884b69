//! A run's summary and pictures, gathered a row at a time in memory.

use encctrl::Plan;
use hdrhistogram::Histogram;

use crate::history::History;
use crate::summary::StepTimes;
use crate::{Error, PlanSummary, Row, Run, Summary, figure, page};

/// What a [`Recorder`](crate::Recorder) writes, less the trace, for a caller that wants no files.
pub struct Report {
    pub(crate) summary: Summary,
    history: History,
    nanoseconds: Histogram<u64>,
}

impl Report {
    /// A report with no steps yet.
    pub fn new(plan: &Plan, run: Run) -> Self {
        Self::start(PlanSummary::new(plan), run)
    }

    pub(crate) fn start(plan: PlanSummary, mut run: Run) -> Self {
        let plan = match run.parties.take() {
            Some(parties) => plan.with_parties(parties),
            None => plan,
        };
        Self {
            history: History::new(&plan, run.attack_start),
            summary: Summary::new(plan, run),
            nanoseconds: Histogram::new(3).expect("three significant digits are in range"),
        }
    }

    /// Takes in the next step.
    ///
    /// # Errors
    /// If the row is out of order or has other channels than the plan. Nothing has changed then.
    pub fn push(&mut self, row: &Row<'_>) -> Result<(), Error> {
        self.check(row)?;
        self.summary.push(row);
        self.history.push(&self.summary.plan, row);
        if let Some(time) = row.time {
            // The histogram widens to fit, up to a limit of centuries.
            let nanoseconds = u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
            if self.nanoseconds.record(nanoseconds).is_err() {
                self.nanoseconds.saturating_record(nanoseconds);
            }
        }
        Ok(())
    }

    /// The figures of the steps so far.
    pub fn summary(&self) -> Summary {
        Summary {
            step_seconds: StepTimes::new(&self.nanoseconds),
            ..self.summary.clone()
        }
    }

    /// The text of `report.html`.
    ///
    /// # Errors
    /// If a plot cannot be drawn.
    pub fn html(&self) -> Result<String, Error> {
        page::render(&self.summary(), &self.history)
    }

    /// The run as one picture, for light and dark pages.
    ///
    /// # Errors
    /// If a plot cannot be drawn.
    pub fn svg(&self) -> Result<String, Error> {
        figure::render(&self.summary, &self.history)
    }

    fn check(&self, row: &Row<'_>) -> Result<(), Error> {
        if row.step != self.summary.steps {
            return Err(Error::Order {
                expected: self.summary.steps,
                found: row.step,
            });
        }
        let channels = self.summary.plan.channels;
        for (signal, values, expected) in [
            ("measurements", Some(row.measurement), channels.measurements),
            ("references", Some(row.reference), channels.references),
            ("disturbances", row.disturbance, channels.disturbances),
            ("control inputs", Some(row.control), channels.controls),
            ("residues", row.residue, channels.residues),
            (
                "nominal control inputs",
                row.nominal_control,
                channels.controls,
            ),
            ("nominal residues", row.nominal_residue, channels.residues),
        ] {
            if let Some(found) = values.map(<[f64]>::len).filter(|&found| found != expected) {
                return Err(Error::Channels {
                    signal,
                    expected,
                    found,
                });
            }
        }
        Ok(())
    }
}

/// Leaves out the signals, which may be private.
impl std::fmt::Debug for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Report")
            .field("steps", &self.summary.steps)
            .finish_non_exhaustive()
    }
}
