//! When each row of a signal was taken.

use crate::Result;
use crate::error::refusal;
use crate::table::Axis;

/// The time or step column.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Clock {
    axis: Axis,
    readings: Vec<f64>,
    /// The line of each reading, if the file has lines.
    lines: Vec<usize>,
}

impl Clock {
    pub(super) fn new(axis: Axis, mut readings: Vec<f64>, lines: Vec<usize>) -> Self {
        let axis = match axis {
            Axis::Unnamed
                if readings
                    .iter()
                    .take(2)
                    .all(|reading| reading.fract() == 0.0)
                    && readings
                        .get(1)
                        .is_none_or(|second| second - readings[0] == 1.0) =>
            {
                Axis::Step
            }
            Axis::Time(unit) => {
                readings.iter_mut().for_each(|reading| *reading *= unit);
                Axis::Time(1.0)
            }
            axis => axis,
        };
        Self {
            axis,
            readings,
            lines,
        }
    }

    pub(super) fn seconds(&self) -> Option<&[f64]> {
        (self.axis != Axis::Step).then_some(&self.readings)
    }

    pub(super) fn check_period(&self, period: f64) -> Result<()> {
        let Self {
            axis,
            readings,
            lines,
        } = self;
        let (what, spacing) = if *axis == Axis::Step {
            ("step", 1.0)
        } else {
            ("time", period)
        };
        let due = |row: usize| readings[0] + row as f64 * spacing;
        let on_time = |row: usize| (readings[row] - due(row)).abs() < 0.45 * spacing;
        let Some(row) = (1..readings.len()).find(|&row| !on_time(row)) else {
            return Ok(());
        };
        let error = refusal!(
            Invalid,
            "the {what} of row {} is {}, but {} is due with a sample time of {period} s; \
             give one row for each step, or remove the {what} column to use the rows as they are",
            row + 1,
            rounded(readings[row]),
            rounded(due(row))
        );
        Err(lines
            .get(row)
            .map_or(error.clone(), |&line| error.at_line(line)))
    }
}

/// Without the last digits, which are only the noise of adding.
fn rounded(number: f64) -> f64 {
    format!("{number:.12e}").parse().unwrap_or(number)
}
