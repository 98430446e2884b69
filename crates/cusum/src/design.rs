//! The description of a detector.

use core::fmt;

use crate::{Covariance, Error, MAX_WINDOW};

/// How a statistic is made from the residue's energy z = |r|², or rᵀ Σ⁻¹ r when whitened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Test {
    /// S ← max(S + z − α, 0), from S = 0: small, lasting changes add up.
    Cusum,
    /// z itself: the quickest on a large change.
    ChiSquared,
    /// The sum of z over this many steps, the present one included.
    WindowedChiSquared(usize),
}

impl Test {
    pub(crate) fn checked(self) -> Result<Self, Error> {
        match self {
            Self::WindowedChiSquared(window) if !(1..=MAX_WINDOW).contains(&window) => {
                Err(Error::Window { window })
            }
            _ => Ok(self),
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cusum => f.write_str("CUSUM"),
            Self::ChiSquared => f.write_str("chi-squared"),
            Self::WindowedChiSquared(window) => write!(f, "chi-squared over {window} steps"),
        }
    }
}

/// A valid description of a detector. A [`Monitor`](crate::Monitor) runs it.
///
/// A step is in alarm when its statistic is above the threshold. With no options this is the
/// plain test: no whitening, no warm-up and no reset.
///
/// With the feature `serde` a design is stored with a format version, and validated when read.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Deserialize),
    serde(try_from = "crate::stored::Stored")
)]
pub struct Design {
    pub(crate) test: Test,
    /// Zero unless the test is a CUSUM.
    pub(crate) alpha: f64,
    pub(crate) threshold: f64,
    pub(crate) covariance: Option<Covariance>,
    pub(crate) warm_up: u64,
    pub(crate) reset: bool,
}

pub(crate) fn non_negative(name: &'static str, value: f64) -> Result<f64, Error> {
    if value.is_finite() && value >= 0.0 {
        Ok(value)
    } else {
        Err(Error::Parameter { name, value })
    }
}

impl Design {
    /// A CUSUM: `alpha` (α) is the energy forgiven each step and `eta` (η) the threshold.
    ///
    /// # Errors
    /// If either is negative, NaN or infinite.
    pub fn cusum(alpha: f64, eta: f64) -> Result<Self, Error> {
        Self::new(Test::Cusum, alpha, non_negative("eta", eta)?)
    }

    /// Alarms when one step's energy is above `threshold`.
    ///
    /// # Errors
    /// If the threshold is negative, NaN or infinite.
    pub fn chi_squared(threshold: f64) -> Result<Self, Error> {
        Self::new(Test::ChiSquared, 0.0, threshold)
    }

    /// Alarms when the summed energy of the last `window` steps is above `threshold`.
    ///
    /// # Errors
    /// If the threshold is negative, NaN or infinite, or the window is zero or above [`MAX_WINDOW`].
    pub fn windowed_chi_squared(window: usize, threshold: f64) -> Result<Self, Error> {
        Self::new(Test::WindowedChiSquared(window), 0.0, threshold)
    }

    pub(crate) fn new(test: Test, alpha: f64, threshold: f64) -> Result<Self, Error> {
        Ok(Self {
            test: test.checked()?,
            alpha: non_negative("alpha", alpha)?,
            threshold: non_negative("threshold", threshold)?,
            covariance: None,
            warm_up: 0,
            reset: false,
        })
    }

    /// Whitens the residue by its covariance.
    #[must_use]
    pub fn with_covariance(mut self, covariance: Covariance) -> Self {
        self.covariance = Some(covariance);
        self
    }

    /// Ignores the first `steps` residues, while an observer's start-up transient dies away.
    #[must_use]
    pub fn with_warm_up(mut self, steps: u64) -> Self {
        self.warm_up = steps;
        self
    }

    /// Whether the statistic starts again from zero after each step in alarm.
    #[must_use]
    pub fn with_reset(mut self, reset: bool) -> Self {
        self.reset = reset;
        self
    }

    /// Which statistic is computed.
    pub fn test(&self) -> Test {
        self.test
    }

    /// A CUSUM's α; `None` for the other tests.
    pub fn alpha(&self) -> Option<f64> {
        (self.test == Test::Cusum).then_some(self.alpha)
    }

    /// The threshold (a CUSUM's η).
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The covariance that the residue is whitened by, if any.
    pub fn covariance(&self) -> Option<&Covariance> {
        self.covariance.as_ref()
    }

    /// The number of steps ignored at the start.
    pub fn warm_up(&self) -> u64 {
        self.warm_up
    }

    /// Whether the statistic starts again after an alarm.
    pub fn resets(&self) -> bool {
        self.reset
    }
}

/// One line for people, with numbers to six significant digits.
impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |value: f64| alloc::format!("{value:.5e}").parse().unwrap_or(value);
        let (test, threshold) = (self.test, short(self.threshold));
        match self.alpha() {
            Some(alpha) => write!(f, "{test}, alpha {:?}, eta {threshold:?}", short(alpha))?,
            None => write!(f, "{test}, threshold {threshold:?}")?,
        }
        if self.covariance.is_some() {
            f.write_str(", whitened")?;
        }
        if self.warm_up > 0 {
            write!(f, ", {}-step warm-up", self.warm_up)?;
        }
        if self.reset {
            f.write_str(", reset after an alarm")?;
        }
        Ok(())
    }
}
