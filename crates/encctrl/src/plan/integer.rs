//! The integer controller that both realisations compile to.

use alloc::format;
use alloc::vec::Vec;

use lwe_core::ERROR_BOUND;
use serde::{Deserialize, Serialize};

use super::format::decimal;
use crate::fixed::{Divisor, MAX_LEVEL, nearest};
use crate::{Channels, Error, MAX_CHANNELS, MAX_DELAY_STATES, MAX_STATES, Result};

/// No sum passes this, so none overflows 128 bits.
pub(crate) const LARGEST_SUM: u128 = 1 << 125;

/// The longest window for these channels. It caps the rows that a controller keeps under protocol 1.
pub(crate) fn longest_window(channels: Channels) -> usize {
    (16384 / channels.inputs().max(channels.residues)).min(4096)
}

/// The most encryption noise in an output with these taps, the paper's `M`. The start-up term adds one sample.
pub(crate) fn noise_bound(taps: &[i128]) -> u128 {
    weighted_sum(taps, &[1])
        .saturating_add(1)
        .saturating_mul(ERROR_BOUND.into())
}

/// The sum of the coefficients' magnitudes, each times the next of `levels`, which repeat.
fn weighted_sum(coefficients: &[i128], levels: &[u128]) -> u128 {
    let terms = coefficients.iter().zip(levels.iter().cycle());
    terms.fold(0, |sum: u128, (coefficient, level)| {
        sum.saturating_add(coefficient.unsigned_abs().saturating_mul(*level))
    })
}

/// A finite sum over the last `window` inputs and residues, in integers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IntegerLaw {
    pub(crate) window: usize,
    /// How many of the inputs are measurements.
    pub(crate) measurements: usize,
    /// Plaintexts are multiplied by this, the paper's `1/L`.
    #[serde(with = "decimal")]
    pub(crate) noise_scale: Divisor,
    pub(crate) feedback: FeedbackPath,
    pub(crate) inputs: Vec<Input>,
    pub(crate) controls: Vec<Output>,
    pub(crate) residues: Vec<ResidueOutput>,
    pub(crate) startup: Option<Startup>,
}

/// Where the public feedback of past residues joins an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FeedbackPath {
    /// After the encrypted part has left the field, so that it takes none of the modulus's range.
    Clear,
    /// Within the field, as in the paper.
    Modular,
}

impl FeedbackPath {
    /// A term as the part that is added in the field and the part that is added after.
    pub(crate) fn split<T: Default>(self, term: T) -> (T, T) {
        match self {
            Self::Clear => (T::default(), term),
            Self::Modular => (term, T::default()),
        }
    }
}

/// An input is held within `limit`, divided by `step` and rounded to its level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Input {
    pub(crate) step: f64,
    pub(crate) limit: f64,
}

impl Input {
    pub(crate) fn top_level(self) -> u128 {
        nearest(libm::ceil(self.limit / self.step)).unsigned_abs()
    }
}

/// An output's integer is `taps . inputs + round(feedback . residues / fine) + round(startup . z / fine)`,
/// its level is `round(integer / divisor)`, and its value is `level * step`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Output {
    /// By lag from 0, then by input.
    #[serde(with = "decimal::list")]
    pub(crate) taps: Vec<i128>,
    /// By lag from 1: on each saturated residue, then on each excess.
    #[serde(with = "decimal::list")]
    pub(crate) feedback: Vec<i128>,
    /// By step from 0, then by entry of the quantised initial state `z`. Empty if there is none.
    #[serde(with = "decimal::list")]
    pub(crate) startup: Vec<i128>,
    #[serde(with = "decimal")]
    pub(crate) fine: Divisor,
    #[serde(with = "decimal")]
    pub(crate) divisor: Divisor,
    pub(crate) step: f64,
    /// The largest level. Past it a control input is refused and a residue is clipped.
    pub(crate) range: i64,
}

impl Output {
    pub(crate) fn value(&self, level: i64) -> f64 {
        level as f64 * self.step
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ResidueOutput {
    pub(crate) output: Output,
    /// The level at which it saturates.
    pub(crate) limit: i64,
    /// The dither takes this many consecutive integer values round zero; 0 means none.
    #[serde(with = "decimal")]
    pub(crate) dither: i128,
}

/// The initial state `x`, with no entry past `limit`, enters as `z = round(quantiser x)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Startup {
    pub(crate) limit: f64,
    pub(crate) quantiser: Vec<Vec<f64>>,
}

impl Startup {
    fn top_levels(&self) -> Vec<u128> {
        let top = |row: &Vec<f64>| {
            nearest(libm::ceil(row.iter().map(|x| x.abs() * self.limit).sum())).unsigned_abs()
        };
        self.quantiser.iter().map(top).collect()
    }
}

impl IntegerLaw {
    pub(crate) fn channels(&self) -> Channels {
        Channels {
            measurements: self.measurements,
            references: self.inputs.len() - self.measurements,
            controls: self.controls.len(),
            residues: self.residues.len(),
        }
    }

    /// Whether its window or its initial state is longer than format 1 allows.
    pub(crate) fn needs_format_2(&self) -> bool {
        self.window > (2048 / self.inputs.len().max(self.residues.len())).min(1024)
            || (self.startup.iter()).any(|startup| startup.quantiser.len() > MAX_STATES)
    }

    /// The controls, then the residues.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.controls
            .iter()
            .chain(self.residues.iter().map(|residue| &residue.output))
    }

    /// The index of `step` among the start-up steps, if it is one.
    pub(crate) fn startup_index(&self, step: u64) -> Option<usize> {
        usize::try_from(step)
            .ok()
            .filter(|&step| step < self.window)
    }

    /// How many control inputs have a start-up term: all, or none when the controller starts from zero.
    pub(crate) fn startup_controls(&self) -> usize {
        self.startup.as_ref().map_or(0, |_| self.controls.len())
    }

    /// The largest magnitudes of the three sums in `output`.
    fn worst_sums(&self, output: &Output) -> [u128; 3] {
        let inputs: Vec<u128> = self.inputs.iter().map(|input| input.top_level()).collect();
        let limits = self.residues.iter().map(|residue| residue.limit);
        let excesses = self
            .residues
            .iter()
            .map(|residue| residue.output.range - residue.limit);
        let residues: Vec<u128> = limits
            .chain(excesses)
            .map(|level| level.unsigned_abs().into())
            .collect();
        let startup = self.startup.as_ref().and_then(|startup| {
            let levels = startup.top_levels();
            output
                .startup
                .chunks(levels.len())
                .map(|gains| weighted_sum(gains, &levels))
                .max()
        });
        [
            weighted_sum(&output.taps, &inputs),
            weighted_sum(&output.feedback, &residues),
            startup.unwrap_or(0),
        ]
    }

    /// The largest magnitude of the part of `output`'s integer that is in the field, whatever the signals do.
    fn worst(&self, output: &Output) -> u128 {
        let [taps, feedback, startup] = self.worst_sums(output);
        let fine = output.fine.get().unsigned_abs();
        taps.saturating_add(self.feedback.split(feedback.div_ceil(fine)).0)
            .saturating_add(startup.div_ceil(fine))
    }

    /// Whether a control input's integer of this magnitude, with its noise, can pass half the modulus.
    pub(crate) fn control_wraps(&self, control: &Output, magnitude: u128, modulus: u128) -> bool {
        magnitude
            .saturating_mul(self.noise_scale.get().unsigned_abs())
            .saturating_add(noise_bound(&control.taps))
            > (modulus - 1) / 2
    }

    /// Whether some signals could make an output pass half the modulus.
    pub(crate) fn can_wrap(&self, modulus: u128) -> bool {
        self.controls
            .iter()
            .any(|control| self.control_wraps(control, self.worst(control), modulus))
            || self.residues.iter().any(|residue| {
                self.worst(&residue.output)
                    .saturating_add(residue.dither.unsigned_abs() / 2)
                    > (modulus - 1) / 2
            })
    }

    /// Whether rounding removes all noise: the paper's `L M < 1/2`.
    pub(crate) fn is_exact(&self) -> bool {
        self.controls.iter().all(|control| {
            noise_bound(&control.taps).saturating_mul(2) < self.noise_scale.get().unsigned_abs()
        })
    }

    /// Checks everything that the roles rely on, so that they need no checks of their own.
    pub(crate) fn check(&self) -> Result<()> {
        let require = |holds: bool, what: &str| {
            if holds {
                Ok(())
            } else {
                Err(Error::Malformed(format!(
                    "the plan is not usable, because {what}: make a new one"
                )))
            }
        };
        let is_scale = |value: f64| value.is_normal() && value > 0.0 && value < 1e200;
        let top = u128::from(MAX_LEVEL.unsigned_abs());

        let counts = [self.inputs.len(), self.controls.len(), self.residues.len()];
        require(
            counts
                .iter()
                .all(|count| (1..=MAX_CHANNELS).contains(count))
                && (1..=counts[0]).contains(&self.measurements),
            "its channel counts are out of range",
        )?;
        require(
            (1..=longest_window(self.channels())).contains(&self.window),
            "its window is out of range",
        )?;
        require(
            self.inputs.iter().all(|input| {
                is_scale(input.step) && is_scale(input.limit) && input.top_level() <= top
            }),
            "an input's step does not fit its limit in 50 bits",
        )?;

        let states = self
            .startup
            .as_ref()
            .map_or(0, |startup| startup.quantiser.len());
        let is_startup = |startup: &Startup| {
            (1..=MAX_STATES + MAX_DELAY_STATES).contains(&states)
                && is_scale(startup.limit)
                && startup
                    .quantiser
                    .iter()
                    .all(|row| row.len() == states && row.iter().all(|x| x.is_finite()))
                && startup.top_levels().iter().all(|&level| level <= top)
        };
        require(
            self.startup.iter().all(is_startup),
            "its initial state does not fit in 50 bits",
        )?;

        let shape = [
            (self.window + 1) * counts[0],
            self.window * 2 * counts[2],
            self.window * states,
        ];
        require(
            self.outputs().all(|output| {
                [
                    output.taps.len(),
                    output.feedback.len(),
                    output.startup.len(),
                ] == shape
            }),
            "its coefficients do not match its window and channels",
        )?;
        require(
            self.outputs()
                .all(|output| is_scale(output.step) && (1..=MAX_LEVEL).contains(&output.range)),
            "an output's step does not fit its range in 50 bits",
        )?;
        let is_residue = |residue: &ResidueOutput| {
            (1..=residue.output.range).contains(&residue.limit)
                && (0..1 << 124).contains(&residue.dither)
        };
        require(
            self.residues.iter().all(is_residue),
            "a residue's limit or dither is out of range",
        )?;
        let fits = |output: &Output| {
            self.worst_sums(output)
                .into_iter()
                .chain([self.worst(output)])
                .all(|sum| sum <= LARGEST_SUM)
        };
        require(self.outputs().all(fits), "its sums pass 125 bits")
    }
}
