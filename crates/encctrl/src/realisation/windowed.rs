//! The windowed realisation, whose state is the last `m` inputs and residues.
//!
//! It is the paper's idea of feeding the residue back so that the state matrix becomes nilpotent, with
//! a gain that changes from lag to lag in place of the paper's one `Q`. For any gains `G_1..G_m`, with
//! the *weights* `W_0 = [C; D]` and `W_j = W_(j-1) (A - G_(m+1-j) D)`,
//!
//! ```text
//! [u; r](t) = [Cv; E] v(t) + W_m x(t-m)
//!           + sum over j = 1..m of W_(j-1) [ (B - G_(m+1-j) E) v(t-j) + G_(m+1-j) r(t-j) ]
//! ```
//!
//! The window leaves out the *remainder* `W_m x(t-m)`, and the gains are chosen to make it vanish.

use super::Envelope;
use super::estimator::{Estimator, Start};
use super::precise::Precise;
use crate::allowance::Allowance;
use crate::linear::Sparse;
use crate::model::{ChannelLimits, ControlLaw};
use crate::real::{Col, Mat, above, beside};

/// The widths of the estimator's prior, narrowest first. A wider one leaves a smaller remainder, but
/// may need larger coefficients.
pub(crate) const PRIORS: [f64; 8] = [1e1, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10, 1e13];

/// A windowed realisation over the reals.
#[derive(Debug)]
pub(crate) struct Window {
    pub(crate) length: usize,
    /// For each control input, then each residue.
    pub(crate) outputs: Vec<Coefficients>,
    pub(crate) summary: Summary,
}

/// The finite sum that gives one output.
#[derive(Debug, Default)]
pub(crate) struct Coefficients {
    /// By lag from 0, then by input.
    pub(crate) taps: Vec<f64>,
    /// On the saturated residues: by lag from 1, then by residue.
    pub(crate) feedback: Vec<f64>,
    /// On what saturation cut off the residues, in the same order.
    pub(crate) excess: Vec<f64>,
    /// On the initial state: by step from 0, then by state. Empty if that is zero.
    pub(crate) startup: Vec<f64>,
}

/// All that the choice of scales needs to know of a window. Each has a row for each output.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    /// The sum of the magnitudes of each input's taps, and how many of them are not zero.
    pub(crate) tap_sums: Mat,
    pub(crate) tap_counts: Mat,
    /// The same sums for the coefficients on each residue and on its excess.
    pub(crate) feedback_sums: Mat,
    pub(crate) excess_sums: Mat,
    /// The largest start-up term.
    pub(crate) startup: Col,
    /// A bound on the term left out, `W_m x`.
    pub(crate) remainder: Col,
    /// A bound on what floating-point rounding changes in the identity above.
    pub(crate) roundoff: Col,
}

/// Makes the windows of one control law.
#[derive(Debug)]
pub(crate) struct Windows<'a> {
    law: &'a ControlLaw,
    limits: ChannelLimits,
    windup_gain: Mat,
    /// The transpose of `[A, B; -D, -E]`. It takes a weight and its feedback to the next weight and its taps.
    update: Sparse,
    /// A bound on each state. Rounding an input can take it a little past its limit, so this is twice
    /// the envelope.
    state: Col,
    /// For each entry of a weight and of its feedback, a bound on the products that it enters.
    products: Col,
    start: Start,
    /// One for each prior, made when first needed.
    estimators: [Option<Estimator>; PRIORS.len()],
}

impl<'a> Windows<'a> {
    /// `longest` is the longest window that will be asked for.
    pub(crate) fn new(
        law: &'a ControlLaw,
        windup_gain: &Mat,
        limits: &ChannelLimits,
        envelope: &Envelope,
        longest: usize,
    ) -> Self {
        let update = above(&beside(law.a(), law.b()), &-beside(law.d(), law.e()));
        let state = &envelope.state * 2.0;
        let signals = state
            .iter()
            .copied()
            .chain(limits.inputs.iter().map(|limit| 2.0 * limit));
        let mut products = update.abs() * Col::from_iterator(update.ncols(), signals);
        (products.rows_range_mut(law.states()..)).axpy(2.0, &limits.residues, 1.0);
        Self {
            law,
            limits: limits.clone(),
            windup_gain: windup_gain.clone(),
            update: Sparse::new(&update.transpose()),
            state,
            products,
            start: Start::new(law, &envelope.state, windup_gain, longest),
            estimators: Default::default(),
        }
    }

    /// How many steps of every window only wait for the law's delay lines to empty.
    pub(crate) fn lead(&self) -> usize {
        self.start.lead
    }

    /// A lower bound, but for round-off, on the remainder of the window that [`build`](Self::build) gives.
    pub(crate) fn least_remainder(
        &mut self,
        length: usize,
        prior: usize,
        allowance: &mut Allowance,
    ) -> Option<Col> {
        let start = &self.start;
        let estimator =
            self.estimators[prior].get_or_insert_with(|| Estimator::new(start, PRIORS[prior]));
        while estimator.gains.len() < length - start.lead {
            (!allowance.is_spent()).then_some(())?;
            estimator.extend(self.law, start, &self.limits.residues, allowance)?;
        }
        Some(estimator.misses[length - start.lead - 1].clone())
    }

    /// The window of `length`, which is more than the lead, for one of the [`PRIORS`]. `None` if the
    /// recursion breaks down or the allowance runs out.
    pub(crate) fn build(
        &mut self,
        length: usize,
        prior: usize,
        allowance: &mut Allowance,
    ) -> Option<Window> {
        self.least_remainder(length, prior, allowance)?;
        let (law, start) = (self.law, &self.start);
        let estimated = length - start.lead;
        let newest_first: Vec<&Mat> = (self.estimators[prior].as_ref()?.gains[..estimated]
            .iter()
            .rev())
        .chain(std::iter::repeat_n(&start.lead_gain, start.lead))
        .collect();

        let (channels, states) = (law.channels(), law.states());
        let step_work = (self.update.entries() + states * channels.residues) * Precise::WORK;
        allowance.spend(step_work * length * channels.outputs());
        let (from_state, direct) = (law.output_matrix(), law.direct_matrix());
        let (outputs, left_out): (Vec<_>, Vec<_>) = (from_state.row_iter().zip(direct.row_iter()))
            .map(|(weight, taps)| {
                self.unroll(
                    weight.transpose().as_slice(),
                    taps.transpose().as_slice(),
                    &newest_first,
                )
            })
            .unzip();
        let summary = self.summarise(&outputs, &left_out);
        let is_finite = (summary.remainder.iter().chain(&summary.roundoff)).all(|x| x.is_finite());
        is_finite.then_some(Window {
            length,
            outputs,
            summary,
        })
    }

    /// One output's coefficients, from its row of `[C; D]` and its `direct` taps.
    fn unroll(
        &self,
        first_weight: &[f64],
        direct: &[f64],
        gains: &[&Mat],
    ) -> (Coefficients, LeftOut) {
        let (channels, states) = (self.law.channels(), self.law.states());
        let has_startup = self.law.initial_limit().is_some();
        let mut found = Coefficients {
            taps: direct.to_vec(),
            ..Coefficients::default()
        };
        // Each starts with a weight. Its feedback comes after it in `operand`, and its taps in `result`.
        let width = states + channels.inputs().max(channels.residues);
        let (mut operand, mut result) = (Precise::zeros(width), Precise::zeros(width));
        operand.leading[..states].copy_from_slice(first_weight);
        let mut formed = magnitude(first_weight, self.state.as_slice());
        for gain in gains {
            let (weight, feedback) = operand.leading.split_at_mut(states);
            let columns = gain.as_slice().chunks(states);
            let windup = self.windup_gain.as_slice().chunks(states);
            for (feedback, (gain, windup)) in feedback.iter_mut().zip(columns.zip(windup)) {
                // The identity holds for any gain on the residue, so this one needs no more than f64.
                *feedback = dot(weight, gain, |x| x);
                found.feedback.push(*feedback);
                found.excess.push(*feedback - dot(weight, windup, |x| x));
            }
            operand.correction[states..].fill(0.0);
            if has_startup {
                found.startup.extend(&*weight);
            }
            formed += magnitude(
                &operand.leading[..self.products.len()],
                self.products.as_slice(),
            );
            result.set_product(&self.update, &operand);
            found
                .taps
                .extend(&result.leading[states..][..channels.inputs()]);
            std::mem::swap(&mut operand, &mut result);
        }
        let remainder = magnitude(&operand.leading[..states], self.state.as_slice());
        (found, LeftOut { remainder, formed })
    }

    fn summarise(&self, outputs: &[Coefficients], left_out: &[LeftOut]) -> Summary {
        let (channels, states) = (self.law.channels(), self.law.states());
        let sums = |list: fn(&Coefficients) -> &[f64], width: usize, each: fn(f64) -> f64| {
            Mat::from_fn(outputs.len(), width, |output, column| {
                let values = list(&outputs[output])[column..].iter().step_by(width);
                values.map(|&value| each(value)).sum()
            })
        };
        let by_output = |each: &dyn Fn(usize) -> f64| Col::from_fn(outputs.len(), |at, _| each(at));
        let tap_sums = sums(|output| &output.taps, channels.inputs(), f64::abs);
        let feedback_sums = sums(|output| &output.feedback, channels.residues, f64::abs);
        let startup = by_output(&|output| {
            let steps = outputs[output].startup.chunks(states);
            let sizes = steps.map(|weight| weight.iter().map(|x| x.abs()).sum());
            sizes.fold(0.0, f64::max) * self.law.initial_limit().unwrap_or(0.0)
        });
        // A coefficient is rounded here, then in a few scalings on the way to an integer and back.
        let kept =
            &tap_sums * &self.limits.inputs + &feedback_sums * &self.limits.residues + &startup;
        let compensated = ((states + channels.residues + 2) as f64 * f64::EPSILON).powi(2);
        Summary {
            tap_counts: sums(
                |output| &output.taps,
                channels.inputs(),
                |tap| f64::from(tap != 0.0),
            ),
            excess_sums: sums(|output| &output.excess, channels.residues, f64::abs),
            remainder: by_output(&|output| left_out[output].remainder),
            roundoff: kept * (4.0 * f64::EPSILON)
                + by_output(&|output| left_out[output].formed) * compensated,
            tap_sums,
            feedback_sums,
            startup,
        }
    }
}

/// What one output's coefficients do not account for.
struct LeftOut {
    remainder: f64,
    /// The sum of the magnitudes of every product formed, each times its signal. Round-off is a share of it.
    formed: f64,
}

/// The most that `weights` can make of signals within `bounds`.
fn magnitude(weights: &[f64], bounds: &[f64]) -> f64 {
    dot(weights, bounds, f64::abs)
}

/// The sum of `each(a) * b`, in several lanes so that it can be vectorised.
fn dot(a: &[f64], b: &[f64], each: impl Fn(f64) -> f64) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for ((lane, &a), b) in lanes.iter_mut().zip(a).zip(b) {
            *lane += each(a) * b;
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, b)| each(a) * b);
    rest.chain(lanes).sum()
}
