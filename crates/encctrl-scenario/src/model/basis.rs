//! Better states for a model whose own would lose digits.
//!
//! A scenario's gains, weights and initial states always count in the model's own states. They are
//! converted here, so nobody needs to know that others are used.

use encctrl::linear::StateSpace;

use super::chain::{self, Chain};
use super::sampling::Time;
use super::wide::Wide;
use crate::Matrix;

/// A model keeps its own states unless better ones differ from them by more than this.
const TOLERABLE: f64 = 1e4;
/// Past this, the identity is no sensible weight on a model's own states.
const EXTREME: f64 = 1e8;

/// An output whose terms are this many times its size is made a state.
const CANCELLATION: f64 = 1e6;

/// The change between a model's own states and those that are computed with.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    /// The working states from the model's own.
    pub(crate) to_working: Matrix,
    /// The model's own states from the working ones.
    pub(crate) to_own: Matrix,
}

impl Basis {
    pub(crate) fn identity(states: usize) -> Self {
        let identity = Matrix::identity(states, states);
        Self {
            to_working: identity.clone(),
            to_own: identity,
        }
    }

    /// The number of states.
    pub(crate) fn states(&self) -> usize {
        self.to_own.nrows()
    }

    fn condition(&self) -> f64 {
        self.to_working.amax() * self.to_own.amax()
    }

    /// Whether the model is a companion form in whose states no weight would make sense.
    pub(crate) fn is_far_from_companion(&self) -> bool {
        let is_scaling = self.to_own == Matrix::from_diagonal(&self.to_own.diagonal());
        !is_scaling && self.condition() > EXTREME
    }

    /// A state, given in the model's own.
    pub(crate) fn working_state(&self, own: &[f64]) -> Vec<f64> {
        (&self.to_working * Matrix::from_column_slice(own.len(), 1, own))
            .as_slice()
            .to_vec()
    }
}

/// The same model in states that are safe to compute with: its own, if they are.
pub(crate) fn conditioned(system: &StateSpace, time: Time) -> (StateSpace, Basis) {
    let better = as_chain(system, time).or_else(|| balanced(system));
    better
        .filter(|(_, basis)| basis.condition() > TOLERABLE)
        .unwrap_or_else(|| (system.clone(), Basis::identity(system.states())))
}

fn balanced(system: &StateSpace) -> Option<(StateSpace, Basis)> {
    (system.states() > 1).then(|| {
        let (balanced, scales) = system.balanced();
        let basis = Basis {
            to_working: Matrix::from_diagonal(&scales.map(f64::recip)),
            to_own: Matrix::from_diagonal(&scales),
        };
        (balanced, basis)
    })
}

/// `None` unless the model is in a companion form, as `tf2ss` gives it or with its states reversed or scaled.
fn as_chain(system: &StateSpace, time: Time) -> Option<(StateSpace, Basis)> {
    let states = system.states();
    let reversal = Matrix::from_fn(states, states, |i, j| f64::from(i + j + 1 == states));
    let orders = [Matrix::identity(states, states), reversal];
    orders.iter().filter(|_| states > 1).find_map(|order| {
        let (a, b) = (order * system.a() * order, order * system.b());
        let only_shifts = |i: usize| {
            b.row(i).amax() == 0.0 && (0..states).all(|j| (a[(i, j)] != 0.0) == (i == j + 1))
        };
        if !(1..states).all(only_shifts) {
            return None;
        }
        let mut scales = vec![1.0; states];
        for state in 1..states {
            scales[state] = scales[state - 1] * a[(state, state - 1)];
        }
        let lower: Vec<_> = (0..states).map(|j| -a[(0, j)] * scales[j]).collect();
        let c = system.c() * order;
        let numerators: Vec<Vec<_>> = c
            .row_iter()
            .map(|row| {
                row.iter()
                    .zip(&scales)
                    .map(|(&weight, &scale)| Wide::new(weight).times(scale))
                    .collect()
            })
            .collect();

        // The chain takes the input at its own size, where the companion form takes it through B.
        let size = b.amax();
        let chain = Chain::new(chain::roots(&lower, time)?, time);
        let (a, feed, c, _) = chain.realise(&numerators)?.into_parts();
        let better =
            StateSpace::new(a, feed * b.row(0) / size, c * size, system.d().clone()).ok()?;
        let mut change = chain.states_from_companion() / size;
        for (mut column, scale) in change.column_iter_mut().zip(&scales) {
            column /= *scale;
        }
        let basis = Basis {
            to_own: order * change.solve_upper_triangular(&orders[0])?,
            to_working: change * order,
        };
        basis.condition().is_finite().then_some((better, basis))
    })
}

/// The same discrete model, with a state for each output that is a small difference of large terms.
///
/// H-infinity design leaves a very fast mode behind, whose state all but follows the others. The output
/// is then what little it lags them by, times a huge gain.
pub(crate) fn without_cancellation(
    system: StateSpace,
    mut basis: Basis,
) -> encctrl::Result<(StateSpace, Basis)> {
    let (mut a, mut b, mut c, d) = system.into_parts();
    let states = a.nrows();
    for output in (0..c.nrows()).filter(|_| states > 1) {
        let weights = c.row(output).into_owned();
        let (mut response, mut terms, mut sum) = (b.clone(), weights.transpose() * 0.0, 0.0_f64);
        for _ in 0..2 * states {
            terms += weights
                .transpose()
                .abs()
                .component_mul(&response.abs().column_sum());
            sum += (&weights * &response).abs().sum();
            response = &a * response;
        }
        let (state, largest) = terms.argmax();
        if sum == 0.0 || largest <= CANCELLATION * sum {
            continue;
        }
        let (mut forward, mut back) = (
            Matrix::identity(states, states),
            Matrix::identity(states, states),
        );
        forward.set_row(state, &weights);
        back.set_row(state, &(&weights / -weights[state]));
        back[(state, state)] = weights[state].recip();
        (a, b, c) = (&forward * a * &back, &forward * b, c * &back);
        c.set_row(output, &Matrix::identity(states, states).row(state));
        basis = Basis {
            to_working: forward * basis.to_working,
            to_own: basis.to_own * back,
        };
    }
    Ok((StateSpace::new(a, b, c, d)?, basis))
}
