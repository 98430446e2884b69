//! Settings that several roles have.

use std::time::Duration;

use crate::Error;

/// How a receiver keeps time.
#[derive(Clone, Copy, Debug)]
pub(super) enum Timing {
    /// The plant runs at its own rate, and lateness is limited to this.
    Limit(Duration),
    /// The plant is a simulation that waits for each control input.
    Lockstep,
}

impl Timing {
    pub(super) fn limit(self) -> Option<Duration> {
        match self {
            Self::Limit(limit) => Some(limit),
            Self::Lockstep => None,
        }
    }
}

/// The first step that a receiver takes after it joins. In lockstep the plant is still waiting on
/// the sensor's last step, which therefore counts as new.
pub(super) fn first_step(sensors_next: u64, is_lockstep: bool) -> u64 {
    sensors_next.saturating_sub(is_lockstep.into())
}

/// A setting that was given as one number, or as one for each control input.
pub(super) fn for_each_control(
    name: &str,
    given: &[f64],
    controls: usize,
) -> Result<Vec<f64>, Error> {
    match given {
        [value] => Ok(vec![*value; controls]),
        _ if given.len() == controls => Ok(given.to_vec()),
        _ => Err(Error::Setting(format!(
            "the {name} has {} numbers: give one, or one for each control input ({controls})",
            given.len()
        ))),
    }
}

/// Refuses a setting that is not finite, or lies outside `min` to `max`.
pub(super) fn check_within(
    name: &str,
    values: &[f64],
    (min, max): (&[f64], &[f64]),
) -> Result<(), Error> {
    for (channel, (value, (min, max))) in (1..).zip(values.iter().zip(min.iter().zip(max))) {
        if !value.is_finite() || !(min..=max).contains(&value) {
            return Err(Error::Setting(format!(
                "the {name} of u{channel} is {value}: give a finite one from {min} to {max}"
            )));
        }
    }
    Ok(())
}
