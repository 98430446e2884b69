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
