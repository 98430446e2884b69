//! The result of tuning.

use alloc::format;
use core::fmt;
use core::ops::RangeInclusive;

use crate::Design;

/// A tuned detector, and what its rate rests on.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuned {
    design: Design,
    evidence: Evidence,
    relative_error: f64,
    rate_range: Option<RangeInclusive<f64>>,
}

/// How a threshold was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evidence {
    /// From the chi-squared distribution.
    Exact,
    /// By running the detector on this many steps drawn from the noise model.
    Simulated(usize),
    /// By running the detector on this many recorded steps.
    Recorded(usize),
}

impl Tuned {
    pub(crate) fn new(
        design: Design,
        threshold: f64,
        evidence: Evidence,
        relative_error: f64,
    ) -> Self {
        Self {
            design: Design {
                threshold,
                ..design
            },
            evidence,
            relative_error,
            rate_range: None,
        }
    }

    pub(crate) fn within(self, rates: RangeInclusive<f64>) -> Self {
        Self {
            rate_range: Some(rates),
            ..self
        }
    }

    /// The detector.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// How its threshold was found.
    pub fn evidence(&self) -> Evidence {
        self.evidence
    }

    /// The standard error of its false-alarm rate, as a share of the rate: zero if exact, and at most
    /// 0.1 unless the record was [short](crate::Tuning::with_short_record).
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// The false-alarm rates that a [short record](crate::Tuning::with_short_record) leaves open, at
    /// about 95% confidence. `None` if the rate is known to within 20%.
    pub fn rate_range(&self) -> Option<RangeInclusive<f64>> {
        self.rate_range.clone()
    }
}

/// One line: the detector, then what its rate rests on.
impl fmt::Display for Tuned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (steps, source) = match self.evidence {
            Evidence::Exact => {
                return write!(f, "{}; the rate is exact for the noise model", self.design);
            }
            Evidence::Simulated(steps) => (steps, "simulated"),
            Evidence::Recorded(steps) => (steps, "recorded"),
        };
        if let Some(rates) = &self.rate_range {
            return write!(
                f,
                "{}; {steps} {source} steps are few, so the true rate may be anywhere from {} to {}",
                self.design,
                two_digits(*rates.start()),
                two_digits(*rates.end())
            );
        }
        let percent = 100.0 * self.relative_error;
        write!(
            f,
            "{}; the rate has a standard error of {percent:.1}%, from {steps} {source} steps",
            self.design
        )
    }
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
