//! Sharing the modulus's bits between range, quantisation, coefficients and noise.

use lwe_core::ERROR_BOUND;

use super::gains::LoopGains;
use super::problem::Problem;
use crate::fixed::MAX_LEVEL;
use crate::real::{Col, Mat};
use crate::realisation::Summary;

/// No scaled output passes this, which leaves room in 128 bits for finer public terms.
const LARGEST_SCALED: f64 = (1_u128 << 120) as f64;
/// A coefficient has 53 bits of its own, so taps that add up to more than this would only slow the kernels.
const LARGEST_TAP: f64 = (1_u64 << 60) as f64;

/// The scales of an integer controller.
#[derive(Clone, Debug)]
pub(super) struct Scales {
    /// The quantisation step of each input, the paper's `s2`.
    pub(super) steps: Col,
    /// How far plaintexts are lifted above the noise, the paper's `1/L`.
    pub(super) noise: f64,
    /// Integer units in one real unit of each output.
    pub(super) outputs: Col,
}

/// A window's error as a function of the scales.
pub(super) struct Profile<'a> {
    problem: &'a Problem<'a>,
    gains: &'a LoopGains,
    summary: &'a Summary,
    /// The error allowed in each signal.
    allowed: Col,
    /// `|E|`.
    direct: Mat,
    /// The errors that no scale changes.
    fixed: Col,
    /// The largest value of the encrypted part of each output's finite sum.
    encrypted: Col,
    /// The largest value of each output's whole sum.
    pub(super) worst: Col,
}

impl<'a> Profile<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        summary: &'a Summary,
        gains: &'a LoopGains,
    ) -> Self {
        let encrypted =
            (&summary.tap_sums * &problem.limits.inputs + &summary.startup).sup(&problem.accuracy);
        let worst = &encrypted
            + &summary.feedback_sums * &problem.limits.residues
            + &summary.excess_sums * problem.excess_limit();
        Self {
            problem,
            gains,
            summary,
            allowed: problem.allowed(),
            direct: problem.law.e().abs(),
            fixed: &summary.remainder + &summary.roundoff,
            encrypted,
            worst,
        }
    }

    /// The scales with the least expected error in a modulus of `bits`, and that error as a share of
    /// what is allowed.
    ///
    /// The error is a sum of products of powers of the scales, so is convex in their logarithms, and
    /// a pattern search finds its minimum.
    pub(super) fn optimise(&self, bits: u32) -> (Scales, f64) {
        let inputs = self.summary.tap_sums.ncols();
        let half_modulus = f64::from(bits - 1).exp2();
        // A point is the logarithm of each input's number of levels, then of the noise scale.
        let at = |point: &Col| self.scales(point, half_modulus);
        let smooth = |point: &Col| {
            let shares = self.shares(&at(point));
            shares.max()
                * (&shares / shares.max())
                    .map(|share| share.powi(16))
                    .sum()
                    .powf(1.0 / 16.0)
        };
        let mut directions: Vec<Col> = Mat::identity(inputs + 1, inputs + 1)
            .column_iter()
            .map(Col::from)
            .collect();
        directions.extend([-1.0, 0.0, 1.0].map(|noise| Col::repeat(inputs, 1.0).push(noise)));

        let mut point = Col::repeat(inputs, f64::from(bits.min(100)) / 3.0).push(10.0);
        let mut best = smooth(&point);
        for stride in [8.0, 4.0, 2.0, 1.0, 0.5, 0.25, 0.125] {
            let mut moved = true;
            while std::mem::take(&mut moved) {
                for step in directions
                    .iter()
                    .flat_map(|direction| [direction * stride, direction * -stride])
                {
                    let next = &point + step;
                    let value = smooth(&next);
                    if value < best * (1.0 - 1e-4) {
                        (point, best, moved) = (next, value, true);
                    }
                }
            }
        }
        let scales = at(&point);
        let share = self.shares(&scales).max();
        (scales, share)
    }

    /// The scales at a point of the search: each output takes all the range that is left.
    fn scales(&self, point: &Col, half_modulus: f64) -> Scales {
        let limits = &self.problem.limits.inputs;
        let steps = limits.zip_map(&point.rows(0, limits.len()), |limit, levels| {
            limit / levels.exp2().clamp(1.0, (MAX_LEVEL / 2) as f64)
        });
        let noise = point[limits.len()].clamp(0.0, 100.0).exp2().round();
        let unit = &self.summary.tap_sums * &steps;
        let controls = self.problem.law.channels().controls;
        let dither = self.dither(&steps);
        let outputs = Col::from_fn(unit.len(), |output, _| {
            let range = match output.checked_sub(controls) {
                // The noise scale is divided out of a residue in the field, at no cost in range.
                Some(residue) => {
                    half_modulus / (self.encrypted[output] + dither[residue] + unit[output])
                }
                None => {
                    half_modulus
                        / (noise * (self.encrypted[output] + unit[output])
                            + f64::from(ERROR_BOUND) * unit[output])
                }
            };
            let exact = if self.problem.exact && output < controls {
                0.45 * noise / (f64::from(ERROR_BOUND) * unit[output])
            } else {
                f64::INFINITY
            };
            range
                .min(exact)
                .min(LARGEST_TAP / unit[output])
                .min(LARGEST_SCALED / self.worst[output])
        });
        Scales {
            steps,
            noise,
            outputs,
        }
    }

    /// Half the width of each residue's dither.
    fn dither(&self, steps: &Col) -> Col {
        &self.direct * self.problem.dither_steps(steps).component_mul(steps) / 2.0
    }

    /// The expected error bound of each signal, as a share of what it is allowed.
    fn shares(&self, scales: &Scales) -> Col {
        let Problem { limits, exact, .. } = self.problem;
        let controls = self.problem.law.channels().controls;
        // A rounded tap is off by a quarter on average, and the other terms by a unit or two in all.
        let rounding = &self.summary.tap_counts * limits.inputs.component_div(&scales.steps) * 0.25;
        let mut injected = &self.fixed + rounding.add_scalar(2.0).component_div(&scales.outputs);
        if !exact {
            // The noise itself, and as much again for the actuator's rounding.
            let noise = self.summary.tap_sums.rows(0, controls)
                * &scales.steps
                * (2.0 * f64::from(ERROR_BOUND) / scales.noise);
            injected.rows_mut(0, controls).axpy(1.0, &noise, 1.0);
        }
        injected
            .rows_range_mut(controls..)
            .axpy(1.0, &self.dither(&scales.steps), 1.0);
        (&self.gains.output * injected + &self.gains.input * &scales.steps / 2.0)
            .component_div(&self.allowed)
    }
}
