//! An actuator's settings.

use std::time::Duration;

use encctrl::{Plan, Protocol};

use crate::node::settings::{Timing, check_within, for_each_control};
use crate::{ControlValues, Error};

/// What an actuator counts as fresh and in range, and what it does when nothing such comes.
#[derive(Clone, Debug, Default)]
pub struct ActuatorOptions {
    pub(super) timing: Option<Timing>,
    hold: Option<u32>,
    safe: Option<Vec<f64>>,
    manual: Option<ControlValues>,
    min: Option<Vec<f64>>,
    max: Option<Vec<f64>>,
}

impl ActuatorOptions {
    /// The most time from a measurement to its control input. The default is one period, and at
    /// least 20 ms. If the plan has a network delay, the default is to take a value until the
    /// period in which it is due is three quarters over.
    #[must_use]
    pub fn max_age(mut self, age: Duration) -> Self {
        self.timing = Some(Timing::Limit(age));
        self
    }

    /// For a simulated plant that waits for each control input: there is no maximum age.
    #[must_use]
    pub fn lockstep(mut self) -> Self {
        self.timing = Some(Timing::Lockstep);
        self
    }

    /// For how many periods the last output is held before the safe value. The default is 10, and
    /// 6 more for each period of network delay, since a restart takes a few round trips.
    #[must_use]
    pub fn hold(mut self, periods: u32) -> Self {
        self.hold = Some(periods);
        self
    }

    /// The safe value: one number, or one for each control input. The default is the plan's
    /// operating point.
    #[must_use]
    pub fn safe(mut self, values: &[f64]) -> Self {
        self.safe = Some(values.to_vec());
        self
    }

    /// The value at which the plant is held by hand. It is given in place of the safe value until
    /// the loop first runs, and a sensor that [resumes](crate::SensorOptions::resume) takes over
    /// from it with no bump. It needs protocol 2.
    #[must_use]
    pub fn manual(mut self, values: &[f64]) -> Self {
        self.manual = Some(ControlValues::new(values));
        self
    }

    /// The least value to apply: one number, or one for each control input. A lower output is not
    /// clipped: it brings the fallback. [`Plan::control_ranges`] applies in any case.
    ///
    /// [`Plan::control_ranges`]: encctrl::Plan::control_ranges
    #[must_use]
    pub fn min(mut self, values: &[f64]) -> Self {
        self.min = Some(values.to_vec());
        self
    }

    /// The greatest value to apply, as for [`ActuatorOptions::min`].
    #[must_use]
    pub fn max(mut self, values: &[f64]) -> Self {
        self.max = Some(values.to_vec());
        self
    }

    pub(super) fn hold_periods(&self, plan: &Plan) -> u32 {
        let delay = u32::try_from(plan.wiring().delay_steps()).unwrap_or(u32::MAX);
        self.hold
            .unwrap_or(delay.saturating_mul(6).saturating_add(10))
    }

    pub(super) fn values(&self, plan: &Plan, protocol: Protocol) -> Result<Values, Error> {
        let wiring = plan.wiring();
        let spread = |name, given: Option<&[f64]>, default| {
            for_each_control(name, given.unwrap_or(default), wiring.controls())
        };
        let min = spread("minimum", self.min.as_deref(), &[f64::NEG_INFINITY])?;
        let max = spread("maximum", self.max.as_deref(), &[f64::INFINITY])?;
        for (channel, (min, max)) in (1..).zip(min.iter().zip(&max)) {
            if (min..=max).is_empty() {
                return Err(Error::Setting(format!(
                    "u{channel} has no value from {min} to {max}: give a minimum below the maximum"
                )));
            }
        }
        let checked = |name, given| {
            let values = spread(name, given, wiring.control_point())?;
            check_within(name, &values, (&min, &max))?;
            check_within(name, &values, (wiring.control_min(), wiring.control_max()))?;
            Ok::<_, Error>(ControlValues::new(&values))
        };
        let safe = checked("safe value", self.safe.as_deref())?;
        let manual = match self.manual.as_deref() {
            None => None,
            Some(_) if protocol == Protocol::V1 => return Err(Error::manual_needs_protocol_2()),
            given => Some(checked("manual value", given)?),
        };
        Ok(Values {
            range: Range { min, max },
            safe,
            manual,
        })
    }
}

/// The settings that have a number for each control input, once they are checked.
#[derive(Debug)]
pub(super) struct Values {
    pub(super) range: Range,
    pub(super) safe: ControlValues,
    pub(super) manual: Option<ControlValues>,
}

#[derive(Debug)]
pub(super) struct Range {
    min: Vec<f64>,
    max: Vec<f64>,
}

impl Range {
    /// Looks at every channel, so that only the verdict steers a branch.
    pub(super) fn contains(&self, values: &[f64]) -> bool {
        let channels = self.min.iter().zip(&self.max).zip(values);
        channels.fold(true, |within, ((min, max), value)| {
            within & (min <= value) & (value <= max)
        })
    }
}
