//! Why the actuator refuses a reply.

use subtle::Choice;

/// Why the [`Actuator`](crate::verified::Actuator) refused a reply. Apply the fallback for that step.
///
/// All but [`OutOfRange`](Self::OutOfRange) depend only on what the controller sent, so it learns no
/// signal from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The reply is blank, was made for another plan, or holds a number past the modulus.
    #[error("the reply is blank, damaged or for another plan: give every role the same plan")]
    Malformed,
    /// The sensor did not issue this ticket for this step, session, key and plan.
    #[error(
        "the reply's ticket is not the sensor's for this step: the reply was altered, or the \
         sensor has another session, key or plan"
    )]
    BadTicket,
    /// The step has had its one try, or a later step has overtaken it.
    #[error("the reply's step has been tried already, or a later one has: drop it")]
    Stale,
    /// The reply is not the plan's taps applied to what the sensor sent.
    #[error(
        "the reply is not the plan's sum of what the sensor sent: the controller is faulty or \
         dishonest, or has another plan"
    )]
    WrongSum,
    /// The reply is the right one, but its value is past [`Plan::control_ranges`](crate::Plan::control_ranges).
    #[error(
        "the control input is outside the plan's range, though the controller computed it \
         correctly: plan again with wider limits"
    )]
    OutOfRange,
}

impl Refusal {
    /// A name in snake case that will not change, for logs and counters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::BadTicket => "bad_ticket",
            Self::Stale => "stale",
            Self::WrongSum => "wrong_sum",
            Self::OutOfRange => "out_of_range",
        }
    }
}

/// Turns a verdict that was reached in constant time into a public one, by exactly one branch. The
/// constant-time check counts those branches.
#[inline(never)]
pub(crate) fn refuse_unless(passed: Choice, refusal: Refusal) -> Result<(), Refusal> {
    if passed.into() {
        // Without this the compiler selects the result, and every later use of it looks secret.
        core::hint::black_box(Ok(()))
    } else {
        Err(refusal)
    }
}
