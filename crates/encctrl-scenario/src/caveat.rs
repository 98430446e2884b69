//! What a plan's error bound does not cover.

use std::fmt;

/// A reason why a plan's error bound says nothing about a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Caveat {
    /// A signal passed its limit and was saturated, which the unencrypted loop does not do.
    LimitEvents,
    /// The simulated plant is not the model that the bound was proved for.
    DifferentPlant,
    /// A replay or a frozen sensor gives each loop its own past, so they meet different attacks.
    OpenLoopAttack,
    /// A control input reached a limit of the actuator. The bound is proved up to that step.
    Clipping,
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LimitEvents => "a signal passed its limit and was saturated",
            Self::DifferentPlant => "the true plant differs from the model",
            Self::OpenLoopAttack => "a replayed or frozen sensor cuts the feedback",
            Self::Clipping => {
                "u reached a limit of the actuator, and the bound is proved up to that step"
            }
        })
    }
}
