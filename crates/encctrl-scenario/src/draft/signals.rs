//! What drives a simulated loop.

use super::keys::{Keys, section};

/// A signal that can be given row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recording {
    /// The setpoints, absolute. The last row is held.
    Reference,
    /// The measured disturbances, absolute. The last row is held.
    Disturbance,
    /// Added to the measurements. It is zero after the last row.
    Attack,
}

impl Recording {
    /// Its key in `[simulation]`.
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::Reference => "reference",
            Self::Disturbance => "disturbance",
            Self::Attack => "attack",
        }
    }
}

fn kind(name: &str) -> Keys {
    Keys::default().with("kind", name)
}

section! {
    /// One `[[reference]]` or `[[disturbance]]`, which adds to the operating point.
    Reference {
        /// The first step at which it acts.
        start("start"): u64,
        /// The first step at which it no longer does.
        end("end"): u64,
        /// The channels that it acts on, counted from 1.
        channels("channels"): &[usize],
    }
}

impl Reference {
    /// A constant.
    pub fn step(value: &[f64]) -> Self {
        Self(kind("step").with("value", value))
    }

    /// Rises by `slope` a step, and holds after its end.
    pub fn ramp(slope: &[f64]) -> Self {
        Self(kind("ramp").with("slope", slope))
    }

    /// A sine that starts at zero phase, with its period in steps.
    pub fn sine(amplitude: &[f64], period: f64) -> Self {
        Self(
            kind("sine")
                .with("amplitude", amplitude)
                .with("period", period),
        )
    }
}

section! {
    /// One `[[attack]]`.
    Attack {
        /// The first step at which it acts.
        start("start"): u64,
        /// The first step at which it no longer does.
        end("end"): u64,
        /// The channels that it acts on, counted from 1.
        channels("channels"): &[usize],
        /// How many readings a replay records.
        delay("delay"): usize,
    }
}

impl Attack {
    /// Adds a constant to the measurements.
    pub fn bias(value: &[f64]) -> Self {
        Self(kind("bias").with("value", value))
    }

    /// A bias that grows by `slope` a step.
    pub fn ramp(slope: &[f64]) -> Self {
        Self(kind("ramp").with("slope", slope))
    }

    /// A bias drawn anew at each step, uniform up to `amplitude` either way.
    pub fn random(amplitude: &[f64]) -> Self {
        Self(kind("random").with("amplitude", amplitude))
    }

    /// Plays the readings from before its start over and over.
    pub fn replay() -> Self {
        Self(kind("replay"))
    }

    /// Holds the last reading from before its start.
    pub fn frozen() -> Self {
        Self(kind("frozen"))
    }

    /// Adds a constant to the control inputs on their way to the plant.
    pub fn actuator_bias(value: &[f64]) -> Self {
        Self(kind("actuator_bias").with("value", value))
    }
}
