//! Why a detector or a tuning was refused.

use crate::{MAX_SIMULATED_STEPS, MAX_WINDOW};

/// Why a detector or a tuning was refused. Channels and rows are counted from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant's fields")]
pub enum Error {
    #[error("the detector's {name} is {value}; it must be a finite number, zero or more")]
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64 },

    #[error("the detector's window is {window} steps; it must be from 1 to {MAX_WINDOW}")]
    #[non_exhaustive]
    Window { window: usize },

    #[error("a residue needs at least one channel")]
    NoChannels,

    #[error("the detector is for {expected} residue channel(s), but the residue has {found}")]
    #[non_exhaustive]
    Channels { expected: usize, found: usize },

    #[error("{name} has {found} numbers; it must be {rows} by {columns}")]
    #[non_exhaustive]
    Shape {
        name: &'static str,
        rows: usize,
        columns: usize,
        found: usize,
    },

    #[error("{name} is NaN or infinite in row {row}, column {column}; it must be finite")]
    #[non_exhaustive]
    NotFinite {
        name: &'static str,
        row: usize,
        column: usize,
    },

    #[error(
        "the covariance must be symmetric, but entries ({row}, {column}) and ({column}, {row}) differ"
    )]
    #[non_exhaustive]
    Asymmetric { row: usize, column: usize },

    #[error(
        "the covariance is singular: residue channel {channel} has no noise of its own, so whitening \
         would divide by zero; give every sensor some noise, or turn whitening off"
    )]
    #[non_exhaustive]
    Singular { channel: usize },

    #[error(
        "the matrix is not a covariance: it gives channel {channel} a negative variance, alone or \
         combined with earlier channels; check its entries and give them more digits"
    )]
    #[non_exhaustive]
    Indefinite { channel: usize },

    #[error(
        "the false-alarm rate is {rate}; it is the fraction of steps in alarm, above 0 and at most \
         0.5 (0.001 is one step in a thousand)"
    )]
    #[non_exhaustive]
    Rate { rate: f64 },

    #[error(
        "the residue is always zero, so there is no false alarm to tune for; it needs some noise"
    )]
    Noiseless,

    #[error("the residue is too large to square in floating point; scale it down")]
    Overflow,

    #[error(
        "the noise model does not settle within {MAX_SIMULATED_STEPS} steps; its state matrix must \
         be stable"
    )]
    Unstable,

    #[error(
        "alpha is {alpha}, no more than the residue's mean square {mean:.4e}, so the CUSUM would \
         grow for ever; raise alpha, leave it to be chosen, or reset after an alarm"
    )]
    #[non_exhaustive]
    Drifts { alpha: f64, mean: f64 },

    #[error(
        "no threshold gives a false-alarm rate of {rate}: the nearest below is {nearest:.3e}; ask for \
         a lower rate, lower a CUSUM's alpha, or record the residue with more digits"
    )]
    #[non_exhaustive]
    Unreachable { rate: f64, nearest: f64 },

    #[error(
        "the record has {steps} steps after the warm-up, too few to hold a false-alarm rate of {rate} \
         within 20%: that takes about {needed} or more; record for longer or ask for a higher rate, and \
         leave out any start-up transient or attack"
    )]
    #[non_exhaustive]
    RecordTooShort {
        steps: usize,
        needed: f64,
        rate: f64,
    },

    #[error(
        "the record has {steps} steps after the warm-up, too few to say anything of a false-alarm rate \
         of {rate}: that takes about {needed} or more; record for longer or ask for a higher rate"
    )]
    #[non_exhaustive]
    RecordSaysNothing {
        steps: usize,
        needed: f64,
        rate: f64,
    },

    #[error(
        "a false-alarm rate of {rate} is too rare to measure in {MAX_SIMULATED_STEPS} simulated \
         steps; ask for a higher rate, reset after an alarm, or use the whitened chi-squared test, \
         which is exact at any rate"
    )]
    #[non_exhaustive]
    TooRare { rate: f64 },
}
