//! What the caller tells a recorder about each step.

use std::time::Duration;

/// One step of a run. Whatever is not given is recorded as missing, never as zero.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(crate) step: u64,
    pub(crate) measurement: &'a [f64],
    pub(crate) reference: &'a [f64],
    pub(crate) disturbance: Option<&'a [f64]>,
    pub(crate) control: &'a [f64],
    pub(crate) residue: Option<&'a [f64]>,
    /// NaN when there is no residue.
    pub(crate) statistic: f64,
    pub(crate) alarm: Option<bool>,
    pub(crate) nominal_control: Option<&'a [f64]>,
    pub(crate) nominal_residue: Option<&'a [f64]>,
    pub(crate) limit_events: usize,
    pub(crate) fallback: bool,
    pub(crate) time: Option<Duration>,
}

impl<'a> Row<'a> {
    /// The plant's outputs y (attack included), the setpoints s, and the control u that was applied.
    /// All are absolute values.
    pub fn new(
        step: u64,
        measurement: &'a [f64],
        reference: &'a [f64],
        control: &'a [f64],
    ) -> Self {
        Self {
            step,
            measurement,
            reference,
            disturbance: None,
            control,
            residue: None,
            statistic: f64::NAN,
            alarm: None,
            nominal_control: None,
            nominal_residue: None,
            limit_events: 0,
            fallback: false,
            time: None,
        }
    }

    /// The measured disturbances d.
    #[must_use]
    pub fn with_disturbance(mut self, disturbance: &'a [f64]) -> Self {
        self.disturbance = Some(disturbance);
        self
    }

    /// The disclosed residue r, and the detector's statistic and alarm after it.
    #[must_use]
    pub fn with_residue(mut self, residue: &'a [f64], statistic: f64, alarm: bool) -> Self {
        (self.residue, self.statistic, self.alarm) = (Some(residue), statistic, Some(alarm));
        self
    }

    /// The unencrypted loop's u and r at this step.
    #[must_use]
    pub fn with_nominal(mut self, control: &'a [f64], residue: &'a [f64]) -> Self {
        (self.nominal_control, self.nominal_residue) = (Some(control), Some(residue));
        self
    }

    /// How many signals were saturated at their limits in this step.
    #[must_use]
    pub fn with_limit_events(mut self, events: usize) -> Self {
        self.limit_events = events;
        self
    }

    /// Whether u is the actuator's fallback, because the controller's output was late, lost or refused.
    #[must_use]
    pub fn with_fallback(mut self, fallback: bool) -> Self {
        self.fallback = fallback;
        self
    }

    /// How long the step took, from measurement to control input.
    #[must_use]
    pub fn with_time(mut self, time: Duration) -> Self {
        self.time = Some(time);
        self
    }

    /// |u − u_nominal| for each channel, or nothing if the row has no nominal values.
    pub(crate) fn control_errors(&self) -> impl Iterator<Item = f64> {
        differences(Some(self.control), self.nominal_control)
    }

    /// |r − r_nominal|, in the same way.
    pub(crate) fn residue_errors(&self) -> impl Iterator<Item = f64> {
        differences(self.residue, self.nominal_residue)
    }
}

impl<'a> From<&encctrl_scenario::Row<'a>> for Row<'a> {
    fn from(row: &encctrl_scenario::Row<'a>) -> Self {
        let (encrypted, nominal) = (row.encrypted(), row.nominal());
        Self::new(
            row.step(),
            encrypted.output(),
            encrypted.setpoint(),
            encrypted.control(),
        )
        .with_disturbance(encrypted.disturbance())
        .with_residue(encrypted.residue(), row.statistic(), row.alarm())
        .with_nominal(nominal.control(), nominal.residue())
        .with_limit_events(row.limit_events())
        .with_time(row.elapsed())
    }
}

/// Leaves out the signals, which may be private.
impl std::fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Row")
            .field("step", &self.step)
            .finish_non_exhaustive()
    }
}

/// A NaN counts as an infinite difference: `f64::max` would drop it.
fn differences(values: Option<&[f64]>, nominal: Option<&[f64]>) -> impl Iterator<Item = f64> {
    let pairs = values
        .unwrap_or_default()
        .iter()
        .zip(nominal.unwrap_or_default());
    pairs.map(|(value, nominal)| match (value - nominal).abs() {
        difference if difference.is_nan() => f64::INFINITY,
        difference => difference,
    })
}
