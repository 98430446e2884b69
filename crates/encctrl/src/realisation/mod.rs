//! Realisations of a control law with a nilpotent integer state matrix.

mod canonical;
mod envelope;
mod estimator;
mod precise;
mod windowed;

pub use canonical::{Canonical, CanonicalScales, IntegerCanonical};
pub(crate) use envelope::{Envelope, windup_gain};
pub(crate) use windowed::{PRIORS, Summary, Window, Windows};
