//! Every way in which this crate refuses a request.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::string::ToString;
use core::fmt;

use crate::refusal::Refusal;
use crate::{Accuracy, ErrorSource, Limits, Pole};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = core::result::Result<T, Error>;

/// Why a model, a plan or a message was refused. Each message names the cause and the cure.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix does not fit the others.
    #[error("{name} is {}x{} but must be {}x{} ({meaning}){}", found.0, found.1, expected.0, expected.1,
        if (found.1, found.0) == *expected { ": transpose it" } else { "" })]
    #[non_exhaustive]
    Shape {
        /// The matrix.
        name: &'static str,
        /// Its rows and columns.
        found: (usize, usize),
        /// The rows and columns that would fit.
        expected: (usize, usize),
        /// What its rows and columns stand for.
        meaning: &'static str,
    },
    /// A list of numbers has the wrong length.
    #[error("{name} has {found} values but needs {expected}, one for each channel or state")]
    #[non_exhaustive]
    Length {
        /// The list.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length that would fit.
        expected: usize,
    },
    /// A value is outside what it may be.
    #[error("{name} {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The value's name.
        name: &'static str,
        /// What is wrong, and what would be right.
        problem: String,
    },
    /// The unencrypted loop is not stable.
    #[error("the closed loop is unstable before any encryption: its largest pole \
        has magnitude {radius:.6} (at z = {pole}), and must be below 1. {}",
        hint.map_or("Check the gains against the plant, and that they were \
            designed in discrete time at this sample time".into(), |hint| hint.to_string()))]
    #[non_exhaustive]
    Unstable {
        /// The magnitude of the largest closed-loop pole.
        radius: f64,
        /// That pole.
        pole: Pole,
        /// The change of sign that would make the loop stable, if one would.
        hint: Option<SignHint>,
    },
    /// No secure parameters meet the accuracy that was asked for.
    #[error("{wanted} cannot be met; {} can. The largest source of error is {cause}: {}",
        if nearest.epsilon().is_some() { format!("epsilon = {reachable:e}") }
        else { format!("epsilon = {reachable:e} can, and {nearest}") }, cause.cure())]
    #[non_exhaustive]
    Unreachable {
        /// The accuracy asked for, or the finest of them if each signal has its own.
        epsilon: f64,
        /// The first power of ten above that for which the planner does find a plan.
        reachable: f64,
        /// What dominates the bound at that accuracy.
        cause: ErrorSource,
        /// The accuracy asked for.
        wanted: Box<Accuracy>,
        /// An accuracy for which the planner does find a plan, with each signal as near to what was
        /// asked as it could get.
        nearest: Box<Accuracy>,
    },
    /// The error cannot be kept below the limits on the measurements and the residues.
    #[error(
        "the limits are too narrow: at any accuracy, the error that {cause} can cause would pass \
        them. With the limits {limits}, the loop plans at {accuracy}"
    )]
    #[non_exhaustive]
    NarrowLimits {
        /// Wider limits, for which the planner does find a plan.
        limits: Box<Limits>,
        /// The accuracy of that plan.
        accuracy: Box<Accuracy>,
        /// What dominates its bound.
        cause: ErrorSource,
    },
    /// A mode of the loop or the controller lasts for more samples than the planner can follow. A
    /// longer sample time, with the controller designed anew for it, shortens every mode.
    #[error("this controller cannot be encrypted at this sample time: {0}")]
    TooSlow(String),
    /// The controller has no encrypted realisation at any accuracy.
    #[error("this controller cannot be encrypted: {0}")]
    Unrealisable(String),
    /// A stored plan or a received message is damaged, or belongs to another plan.
    #[error("{0}")]
    Malformed(String),
    /// A sample is not newer than one already received.
    #[error(
        "the sample of step {step} is not newer than step {newest}, which is already held: drop it"
    )]
    #[non_exhaustive]
    Stale {
        /// The sample's step.
        step: u64,
        /// The newest step held.
        newest: u64,
    },
    /// The controller lacks some of the samples that its output depends on.
    #[error("the controller's window is incomplete: it needs {missing} more consecutive samples")]
    #[non_exhaustive]
    WindowIncomplete {
        /// How many more consecutive samples will complete it.
        missing: usize,
    },
    /// A sample's ciphertexts do not disclose the residue that it states.
    #[error(
        "the sample of step {step} does not disclose the residue it states: it \
         was altered, or comes from another plan or session"
    )]
    #[non_exhaustive]
    Inconsistent {
        /// The sample's step.
        step: u64,
    },
    /// A decrypted control input is larger than this controller can produce.
    #[error(
        "the decrypted control input is outside the plan's range: the ciphertext was \
         altered, or the key, plan or session differs. Do not apply it"
    )]
    OutOfRange,
    /// Protocol 2's actuator refused a reply.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// The residue's mask cannot be cancelled while any mask remains.
    #[error(transparent)]
    Cancellation(#[from] zerodyn::Error),
    /// The encryption layer refused.
    #[error(transparent)]
    Encryption(#[from] lwe_core::Error),
    /// The field layer refused.
    #[error(transparent)]
    Field(#[from] fp_linalg::Error),
}

impl Error {
    pub(crate) fn invalid(name: &'static str, problem: impl Into<String>) -> Self {
        Self::Invalid {
            name,
            problem: problem.into(),
        }
    }

    pub(crate) fn too_slow() -> Self {
        Self::TooSlow(
            "its modes last for too many samples, for its number of states, for the planner to bound \
             its error. Sample more slowly, or speed up or remove the slowest closed-loop modes"
                .into(),
        )
    }
}

/// The gains whose sign would have to change for an unstable loop to become stable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignHint {
    /// The state feedback `K`, or a general controller's whole output.
    Feedback,
    /// The observer gain `L`.
    Observer,
    /// Both `K` and `L`.
    Both,
}

impl fmt::Display for SignHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const K: &str = "encctrl uses u = +K x, while MATLAB and python-control use u = -K x";
        const L: &str = "encctrl's observer adds +L (y - C x)";
        match self {
            Self::Feedback => write!(f, "With -K it would be stable, so flip the sign of K: {K}"),
            Self::Observer => write!(f, "With -L it would be stable, so flip the sign of L: {L}"),
            Self::Both => write!(
                f,
                "With -K and -L it would be stable, so flip the sign of both: {K}, and {L}"
            ),
        }
    }
}
