//! Choosing a detector for a requested false-alarm rate.

use alloc::vec;
use alloc::vec::Vec;
use core::f64::consts::LN_2;

use crate::calibrate::{ACCEPTED_ERROR, Calibration, DESIRED_ERROR, calibrate};
use crate::chi_squared::upper_quantile;
use crate::covariance::energy;
use crate::design::non_negative;
use crate::matrix::{self, Matrix};
use crate::noise::Sampler;
use crate::{
    Covariance, Design, Error, Evidence, MAX_SIMULATED_STEPS, NoiseModel, Test, Tuned,
    short_record, splitting,
};

/// The most steps counted plainly for a CUSUM, which splitting can tune instead.
const BEFORE_SPLITTING: usize = 1 << 20;
/// A sequence must span this many windows for its batches to be nearly independent.
const WINDOWS: f64 = 200.0;

/// A request for a detector with a given false-alarm rate.
///
/// The **false-alarm rate** is the long-run fraction of steps in alarm, after the warm-up and with no
/// attack. With a reset it is also one over the mean number of steps between alarms. Without one, alarms
/// come in bursts, and every step of a burst counts.
#[derive(Clone, Debug)]
pub struct Tuning {
    test: Test,
    rate: f64,
    alpha: Option<f64>,
    whiten: bool,
    warm_up: u64,
    reset: bool,
    short_record: bool,
}

impl Tuning {
    /// Asks for a whitened `test` that is in alarm for the fraction `rate` of steps.
    ///
    /// # Errors
    /// If the rate is not above 0 and at most 0.5, or the test's window is out of range.
    pub fn new(test: Test, rate: f64) -> Result<Self, Error> {
        if !(f64::MIN_POSITIVE..=0.5).contains(&rate) {
            return Err(Error::Rate { rate });
        }
        Ok(Self {
            test: test.checked()?,
            rate,
            alpha: None,
            whiten: true,
            warm_up: 0,
            reset: false,
            short_record: false,
        })
    }

    /// Fixes a CUSUM's α, in the units of the (whitened) energy; the other tests have none.
    ///
    /// The default is 2 ln 2 ≈ 1.39 times the mean energy, which makes a whitened CUSUM the
    /// likelihood-ratio test for white noise that doubles in variance.
    #[must_use]
    pub fn with_alpha(mut self, alpha: f64) -> Self {
        self.alpha = Some(alpha);
        self
    }

    /// Whether to whiten by the covariance of the model or record. On by default.
    #[must_use]
    pub fn with_whitening(mut self, whiten: bool) -> Self {
        self.whiten = whiten;
        self
    }

    /// Gives the detector a warm-up. That many steps at the start of a record are left out too.
    #[must_use]
    pub fn with_warm_up(mut self, steps: u64) -> Self {
        self.warm_up = steps;
        self
    }

    /// Whether the detector starts again after an alarm. Off by default.
    #[must_use]
    pub fn with_reset(mut self, reset: bool) -> Self {
        self.reset = reset;
        self
    }

    /// Whether [`for_record`](Self::for_record) takes a record that is too short to hold the rate within
    /// 20%. Off by default. [`Tuned::rate_range`] then gives the rates that the record leaves open.
    #[must_use]
    pub fn with_short_record(mut self, accept: bool) -> Self {
        self.short_record = accept;
        self
    }

    /// Tunes for residues that follow a model.
    ///
    /// The whitened chi-squared test is exact at any rate, and so is the windowed one on white noise with
    /// no reset. The rest is simulated, repeatably, until the rate's standard error is 3% of it.
    ///
    /// # Errors
    /// If the covariance is singular and whitening is on, no threshold gives the rate, or
    /// [`MAX_SIMULATED_STEPS`] leave a standard error above 10%.
    pub fn for_model(&self, model: &NoiseModel) -> Result<Tuned, Error> {
        let design = self.draft(model.mean_square(), || model.covariance())?;
        let exact = self.whiten
            && match self.test {
                Test::Cusum => false,
                Test::ChiSquared => true,
                Test::WindowedChiSquared(window) => {
                    window == 1 || (model.is_white() && !self.reset)
                }
            };
        if exact {
            let threshold =
                upper_quantile(self.window().saturating_mul(model.channels()), self.rate);
            return Ok(Tuned::new(design, threshold, Evidence::Exact, 0.0));
        }

        // Counting is the quicker way for a high rate, and splitting reaches much lower ones.
        let splits = self.test == Test::Cusum
            && design.alpha > mean_energy(design.covariance(), model.mean_square());
        let counted = self.count(
            &design,
            model,
            if splits {
                BEFORE_SPLITTING
            } else {
                MAX_SIMULATED_STEPS
            },
        )?;
        let (found, steps) = counted
            .filter(|(found, _)| !splits || found.relative_error <= DESIRED_ERROR)
            .or_else(|| {
                splits
                    .then(|| splitting::calibrate(&design, model, self.rate))
                    .flatten()
            })
            .ok_or(Error::TooRare { rate: self.rate })?;
        Ok(Tuned::new(
            design,
            found.threshold,
            Evidence::Simulated(steps),
            found.relative_error,
        ))
    }

    /// Calibrates on a growing sample of the model, unless `limit` steps are too few.
    fn count(
        &self,
        design: &Design,
        model: &NoiseModel,
        limit: usize,
    ) -> Result<Option<(Calibration, usize)>, Error> {
        if self.fewest_steps(ACCEPTED_ERROR) > limit as f64 {
            return Ok(None);
        }
        let mut sampler = Sampler::new(model, 0);
        let mut scratch = vec![0.0; model.channels()];
        let mut energies = Vec::new();
        let mut wanted = self.fewest_steps(DESIRED_ERROR).max(1e5);
        loop {
            #[expect(
                clippy::cast_possible_truncation,
                clippy::cast_sign_loss,
                reason = "between 1 and the limit"
            )]
            let steps = wanted.min(limit as f64) as usize;
            energies.reserve_exact(steps - energies.len());
            energies.resize_with(steps, || {
                energy(design.covariance(), sampler.residue(), &mut scratch)
            });
            let found = calibrate(design, &energies, self.rate)?;
            if found.relative_error
                <= if steps == limit {
                    ACCEPTED_ERROR
                } else {
                    DESIRED_ERROR
                }
            {
                return Ok(Some((found, steps)));
            }
            if steps == limit || found.steps_for(ACCEPTED_ERROR, steps) > 2.0 * limit as f64 {
                return Ok(None);
            }
            wanted = 1.5 * found.steps_for(DESIRED_ERROR, steps);
        }
    }

    /// Tunes on residues recorded without an attack: `channels` numbers a step, in the order of time.
    ///
    /// Nothing is assumed of their distribution or of their correlation in time, only that the future is
    /// like the record. The covariance is taken about zero, so a steady offset counts as noise.
    ///
    /// # Errors
    /// If the record is not finite or not whole rows, its covariance is singular and whitening is on, no
    /// threshold gives the rate, or it is so short that the rate's standard error is above 10%. A
    /// [short record](Self::with_short_record) needs only about as many steps as lie between two alarms.
    pub fn for_record(&self, residues: &[f64], channels: usize) -> Result<Tuned, Error> {
        if channels == 0 {
            return Err(Error::NoChannels);
        }
        matrix::check(
            "the record",
            residues.len().div_ceil(channels),
            channels,
            residues,
        )?;
        let rows = residues
            .chunks_exact(channels)
            .skip(usize::try_from(self.warm_up).unwrap_or(usize::MAX));
        let steps = rows.len();
        let too_short = |needed: f64| Error::RecordTooShort {
            steps,
            needed: round_up(needed),
            rate: self.rate,
        };
        let is_short = (steps as f64) < self.fewest_steps(ACCEPTED_ERROR);
        if is_short && !self.short_record {
            return Err(too_short(self.fewest_steps(ACCEPTED_ERROR)));
        }
        let fewest = short_record::fewest_steps(self.rate, self.window());
        if (steps as f64) < fewest {
            return Err(Error::RecordSaysNothing {
                steps,
                needed: round_up(fewest),
                rate: self.rate,
            });
        }

        let moment = |i: usize, j: usize| {
            rows.clone().map(|row| row[i] * row[j]).sum::<f64>() / steps as f64
        };
        let mean_square = (0..channels).map(|i| moment(i, i)).sum();
        let covariance = || {
            Covariance::new(
                channels,
                Matrix::from_fn(channels, channels, moment).entries(),
            )
        };
        let design = self.draft(mean_square, covariance)?;
        let mut scratch = vec![0.0; channels];
        let energies: Vec<f64> = rows
            .map(|row| energy(design.covariance(), row, &mut scratch))
            .collect();
        let found = calibrate(&design, &energies, self.rate);
        let is_sure = !is_short
            && found
                .as_ref()
                .is_ok_and(|found| found.relative_error <= ACCEPTED_ERROR);
        if self.short_record && !is_sure {
            return short_record::tune(design, &energies, self.rate);
        }
        let found = found?;
        if !is_sure {
            return Err(too_short(1.5 * found.steps_for(ACCEPTED_ERROR, steps)));
        }
        Ok(Tuned::new(
            design,
            found.threshold,
            Evidence::Recorded(steps),
            found.relative_error,
        ))
    }

    /// The design but for its threshold.
    fn draft(
        &self,
        mean_square: f64,
        covariance: impl FnOnce() -> Result<Covariance, Error>,
    ) -> Result<Design, Error> {
        if mean_square == 0.0 {
            return Err(Error::Noiseless);
        }
        if !mean_square.is_finite() {
            return Err(Error::Overflow);
        }
        let covariance = self.whiten.then(covariance).transpose()?;
        let mean = mean_energy(covariance.as_ref(), mean_square);
        let mut alpha = 0.0;
        if self.test == Test::Cusum {
            alpha = non_negative("alpha", self.alpha.unwrap_or(2.0 * LN_2 * mean))?;
            if alpha <= mean && !self.reset {
                return Err(Error::Drifts { alpha, mean });
            }
        }
        Ok(Design {
            test: self.test,
            alpha,
            threshold: 0.0,
            covariance,
            warm_up: self.warm_up,
            reset: self.reset,
        })
    }

    fn window(&self) -> usize {
        match self.test {
            Test::WindowedChiSquared(window) => window,
            Test::Cusum | Test::ChiSquared => 1,
        }
    }

    /// The steps that a relative standard error takes at best, when alarms are independent.
    fn fewest_steps(&self, relative_error: f64) -> f64 {
        (1.0 / (self.rate * relative_error * relative_error)).max(WINDOWS * self.window() as f64)
    }
}

/// The mean of a residue's energy, whitened by its own covariance or not at all.
fn mean_energy(covariance: Option<&Covariance>, mean_square: f64) -> f64 {
    covariance.map_or(mean_square, |matrix| matrix.channels() as f64)
}

/// Rounds a number above 10 up to two significant digits.
fn round_up(value: f64) -> f64 {
    let unit = libm::exp10(libm::floor(libm::log10(value)) - 1.0);
    libm::round(libm::ceil(value / unit) * unit)
}
