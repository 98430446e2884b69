//! The certified error, by source.

use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Serialize};

/// One reason why the encrypted loop differs from the unencrypted one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorSource {
    /// Measurements and references are rounded to their steps.
    Quantisation,
    /// The controller's coefficients are rounded to integers.
    Coefficients,
    /// The LWE noise, and the rounding of the outputs that covers it.
    Noise,
    /// The secret dither on the residue.
    Dither,
    /// The part of the controller's state that is older than the window.
    Remainder,
    /// The coefficients are computed in double precision.
    FloatingPoint,
}

impl ErrorSource {
    /// What a user can do when this source is too large.
    pub(crate) fn cure(self) -> &'static str {
        match self {
            Self::Quantisation | Self::Coefficients | Self::Noise | Self::FloatingPoint => {
                "raise epsilon, tighten the limits, or lower the loop's gains"
            }
            Self::Dither => "raise epsilon, or use a sensor with a finer resolution",
            Self::Remainder => {
                "raise epsilon, allow a longer window, or speed up the \
                 controller's modes that barely show in the residue"
            }
        }
    }
}

impl fmt::Display for ErrorSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Quantisation => "the quantisation of the signals",
            Self::Coefficients => "the rounding of the coefficients",
            Self::Noise => "the encryption noise",
            Self::Dither => "the dither on the residue",
            Self::Remainder => "the state older than the window",
            Self::FloatingPoint => "double-precision arithmetic",
        })
    }
}

/// A plan's error bound, as the sum of its sources, for the signal whose bound is largest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Budget {
    epsilon: f64,
    sources: Vec<(ErrorSource, f64)>,
}

impl Budget {
    pub(crate) fn new(epsilon: f64, sources: Vec<(ErrorSource, f64)>) -> Self {
        Self { epsilon, sources }
    }

    /// The accuracy that was asked for.
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// The bound on every control input and residue.
    pub fn total(&self) -> f64 {
        self.sources().map(|(_, bound)| bound).sum()
    }

    /// Each source with its part of the bound.
    pub fn sources(&self) -> impl Iterator<Item = (ErrorSource, f64)> + '_ {
        self.sources.iter().copied()
    }

    pub(crate) fn largest(&self) -> ErrorSource {
        self.sources()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(ErrorSource::FloatingPoint, |(source, _)| source)
    }

    pub(crate) fn is_consistent(&self) -> bool {
        self.epsilon.is_finite()
            && self.sources().all(|(_, bound)| bound >= 0.0)
            && self.total() <= self.epsilon
    }
}
