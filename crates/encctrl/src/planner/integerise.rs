//! Rounding a window to integers, and bounding the error of the result.

use super::gains::LoopGains;
use super::problem::Problem;
use super::scales::Scales;
use crate::fixed::{Divisor, MAX_LEVEL};
use crate::plan::{
    ErrorSource, FeedbackPath, Input, IntegerLaw, Output, ResidueOutput, Startup, noise_bound,
};
use crate::real::{Col, nearest};
use crate::realisation::Window;

/// Levels on each side of zero for the initial state, and at most for an output.
const LEVELS: f64 = (MAX_LEVEL / 2) as f64;
/// Public terms are summed at a scale that brings their worst case near this.
const FINE_RANGE: f64 = (1_u128 << 123) as f64;

/// A window and the scales to round it at.
pub(super) struct Rounding<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) window: &'a Window,
    pub(super) scales: &'a Scales,
    /// The largest value of each output's finite sum.
    pub(super) worst: &'a Col,
}

impl Rounding<'_> {
    /// The integer controller, with each coefficient rounded once.
    pub(super) fn law(&self) -> Option<IntegerLaw> {
        let Self {
            problem, scales, ..
        } = *self;
        let channels = problem.law.channels();
        let mut outputs = (0..channels.outputs())
            .map(|output| self.encrypted_part(output))
            .collect::<Option<Vec<_>>>()?;
        let residue_steps: Vec<f64> = outputs[channels.controls..]
            .iter()
            .map(|residue| residue.step)
            .collect();
        for (index, output) in outputs.iter_mut().enumerate() {
            self.add_public_part(index, output, &residue_steps);
        }

        let widths = problem.dither_steps(&scales.steps);
        let residues = outputs
            .split_off(channels.controls)
            .into_iter()
            .zip(&problem.limits.residues)
            .map(|(output, limit)| {
                let dither = output
                    .taps
                    .iter()
                    .zip(&widths)
                    .try_fold(0_i128, |sum, (tap, width)| {
                        sum.checked_add(tap.abs().checked_mul(nearest(*width))?)
                    })?;
                Some(ResidueOutput {
                    limit: i64::try_from(nearest((limit / output.step).floor())).ok()?,
                    dither,
                    output,
                })
            });
        let states = problem.law.states();
        Some(IntegerLaw {
            window: self.window.length,
            feedback: FeedbackPath::Clear,
            measurements: channels.measurements,
            noise_scale: Divisor::new(nearest(scales.noise))?,
            inputs: scales
                .steps
                .iter()
                .zip(&problem.limits.inputs)
                .map(|(&step, &limit)| Input { step, limit })
                .collect(),
            residues: residues.collect::<Option<_>>()?,
            controls: outputs,
            startup: problem.law.initial_limit().map(|limit| Startup {
                limit,
                quantiser: (0..states)
                    .map(|row| {
                        (0..states)
                            .map(|at| f64::from(at == row) * LEVELS / limit)
                            .collect()
                    })
                    .collect(),
            }),
        })
    }

    /// An output with its taps on the encrypted inputs, and the grid that it is rounded to.
    fn encrypted_part(&self, index: usize) -> Option<Output> {
        let Self {
            problem,
            window,
            scales,
            worst,
        } = *self;
        let scale = scales.outputs[index];
        let taps: Vec<i128> = scaled(&window.outputs[index].taps, &(&scales.steps * scale))
            .map(nearest)
            .collect();
        let range = problem.output_range(index);
        let mut divisor = (range * scale / LEVELS).ceil().max(1.0);
        if index < problem.law.channels().controls {
            // The grid is as wide as the whole span of the noise, so that little of the noise shows in `u`.
            divisor = divisor.max((2.0 * noise_bound(&taps) as f64 / scales.noise).ceil());
        }
        let step = divisor / scale;
        Some(Output {
            taps,
            feedback: Vec::new(),
            startup: Vec::new(),
            fine: Divisor::new(nearest(
                (FINE_RANGE / (worst[index] * scale).max(1.0))
                    .log2()
                    .floor()
                    .exp2(),
            ))?,
            divisor: Divisor::new(nearest(divisor))?,
            step,
            range: i64::try_from(nearest((range / step).ceil())).ok()?,
        })
    }

    /// Adds the gains on the residues and the initial state, at the output's fine scale.
    fn add_public_part(&self, index: usize, output: &mut Output, residue_steps: &[f64]) {
        let Self {
            problem,
            window,
            scales,
            ..
        } = *self;
        let scale = scales.outputs[index] * output.fine.get() as f64;
        let per_level = Col::from_column_slice(residue_steps) * scale;
        let (coefficients, residues) = (&window.outputs[index], residue_steps.len());
        let lags =
            (coefficients.feedback.chunks(residues)).zip(coefficients.excess.chunks(residues));
        output.feedback = lags
            .flat_map(|(held, excess)| scaled(held, &per_level).chain(scaled(excess, &per_level)))
            .map(nearest)
            .collect();
        if let Some(limit) = problem.law.initial_limit() {
            let per_level = Col::repeat(problem.law.states(), scale * limit / LEVELS);
            output.startup = scaled(&coefficients.startup, &per_level)
                .map(nearest)
                .collect();
        }
    }

    /// The certified error of `law`, which must be this rounding's: for each source, a bound on each
    /// control input, residue and plant output.
    pub(super) fn errors(&self, law: &IntegerLaw, gains: &LoopGains) -> Errors {
        let Self {
            problem,
            window,
            scales,
            ..
        } = *self;
        let through_loop = |injected: &dyn Fn(usize, &Output) -> f64| {
            let each = law
                .outputs()
                .enumerate()
                .map(|(index, output)| injected(index, output) / scales.outputs[index]);
            &gains.output * Col::from_iterator(scales.outputs.len(), each)
        };
        let controls = law.controls.len();
        let levels: Vec<f64> = law
            .inputs
            .iter()
            .map(|input| input.top_level() as f64)
            .collect();
        let fed_back = window.length as f64
            * law
                .residues
                .iter()
                .map(|residue| residue.limit as f64)
                .sum::<f64>();

        let coefficients = through_loop(&|index, output| {
            let per_level = &scales.steps * scales.outputs[index];
            let misses = scaled(&window.outputs[index].taps, &per_level)
                .map(|tap| (tap - tap.round()).abs());
            let taps: f64 = misses
                .zip(levels.iter().cycle())
                .map(|(miss, level)| miss * level)
                .sum();
            // Half a unit in each fine gain, half a level in the initial state, and the rounding of both sums.
            let startup = output
                .startup
                .chunks(problem.law.states())
                .map(|gains| {
                    gains
                        .iter()
                        .map(|gain| gain.abs() as f64 + LEVELS + 1.0)
                        .sum()
                })
                .fold(0.0, f64::max);
            taps + (fed_back + startup) / (2.0 * output.fine.get() as f64) + 1.0
        });
        let noise = through_loop(&|index, output| {
            let noise = noise_bound(&output.taps) as f64 / scales.noise;
            // Below half a unit the noise is rounded away. Above, that rounding adds half a unit of its own.
            let left = if index >= controls || noise < 0.5 {
                0.0
            } else {
                noise + 0.5
            };
            left + (output.divisor.get() / 2) as f64
        });
        let dither = through_loop(&|index, _| {
            index
                .checked_sub(controls)
                .map_or(0.0, |residue| (law.residues[residue].dither / 2) as f64)
        });
        let quantisation =
            &gains.input * (&scales.steps / 2.0 + &problem.limits.inputs * (2.0 * f64::EPSILON));
        Errors([
            (ErrorSource::Quantisation, quantisation),
            (ErrorSource::Coefficients, coefficients),
            (ErrorSource::Noise, noise),
            (ErrorSource::Dither, dither),
            (
                ErrorSource::Remainder,
                &gains.output * &window.summary.remainder,
            ),
            (
                ErrorSource::FloatingPoint,
                &gains.output * &window.summary.roundoff,
            ),
        ])
    }
}

/// Each coefficient times the scale of its signal. The scales repeat, as the signals do from lag to lag.
fn scaled<'a>(coefficients: &'a [f64], scales: &'a Col) -> impl Iterator<Item = f64> + 'a {
    let pairs = coefficients.iter().zip(scales.as_slice().iter().cycle());
    pairs.map(|(coefficient, scale)| coefficient * scale)
}

/// Each source's bound on each signal.
pub(super) struct Errors([(ErrorSource, Col); 6]);

impl Errors {
    pub(super) fn total(&self) -> Col {
        self.0.iter().map(|(_, bounds)| bounds).sum()
    }

    /// Each source's bound on one signal.
    pub(super) fn of(&self, signal: usize) -> Vec<(ErrorSource, f64)> {
        let sources = self.0.iter();
        sources
            .map(|(source, bounds)| (*source, bounds[signal]))
            .collect()
    }
}
