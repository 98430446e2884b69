//! A transfer function as a chain of first- and second-order lags.
//!
//! A companion matrix keeps a polynomial's coefficients, whose sizes and sensitivities grow with the
//! order. A chain keeps its roots. Each lag has unit gain at rest and feeds the next, so every state
//! is about as large as the input, and the numerator only weighs them.

use encctrl::linear::{StateSpace, poles};
use nalgebra::Complex;

use super::sampling::Time;
use super::wide::{self, Factor, Wide, degree};
use crate::Matrix;

/// Roots count as found if they give back each coefficient to this share of the terms that make it.
const BACKWARD_ERROR: f64 = 1e-9;

/// The eigenvalues, with one of each conjugate pair. `None` if the iteration stalls.
pub(super) fn poles_of(a: &Matrix) -> Option<Vec<Factor>> {
    if a.upper_triangle() == *a || a.lower_triangle() == *a {
        return Some(a.diagonal().iter().map(|&pole| pole.into()).collect());
    }
    let poles = poles(a)?.into_iter().filter(|pole| pole.im() >= 0.0);
    Some(
        poles
            .map(|pole| Complex::new(pole.re(), pole.im()))
            .collect(),
    )
}

pub(super) fn size(pole: Factor) -> f64 {
    pole.re.hypot(pole.im)
}

/// The matrix whose first row holds a polynomial's coefficients after its leading 1.
pub(super) fn companion(lower: &[f64]) -> Matrix {
    Matrix::from_fn(lower.len(), lower.len(), |i, j| {
        if i == 0 {
            -lower[j]
        } else {
            f64::from(i == j + 1)
        }
    })
}

/// The roots of the polynomial with these coefficients after a leading 1.
pub(super) fn roots(lower: &[f64], time: Time) -> Option<Vec<Factor>> {
    let mut roots = Vec::new();
    let mut lower = without_roots_at(0.0, lower.to_vec(), &mut roots);
    // Roots that crowd round 1 are far apart when measured from there.
    let mean = lower.first().map_or(0.0, |sum| -sum / lower.len() as f64);
    let centre = if mean > 0.3 { time.integrator() } else { 0.0 };
    if centre != 0.0 {
        let mut rest: Vec<_> = [1.0].iter().chain(&lower).copied().map(Wide::new).collect();
        for coefficient in lower.iter_mut().rev() {
            *coefficient = wide::divide(&mut rest, centre.into())[0].rounded();
        }
        lower = without_roots_at(centre, lower, &mut roots);
    }
    let found = poles_of(&companion(&lower))?;
    let rebuilt = wide::expand(found.iter().copied(), 1.0);
    let sizes = found
        .iter()
        .flat_map(|&root| vec![Complex::from(-size(root)); degree(root)]);
    let terms = wide::expand(sizes, 1.0);
    let agrees = |(power, given): (usize, &f64)| {
        (rebuilt[power + 1].rounded() - given).abs() <= BACKWARD_ERROR * terms[power + 1].rounded()
    };
    roots.extend(found.iter().map(|root| root + centre));
    lower.iter().enumerate().all(agrees).then_some(roots)
}

fn without_roots_at(origin: f64, mut lower: Vec<f64>, roots: &mut Vec<Factor>) -> Vec<f64> {
    while lower.pop_if(|last| *last == 0.0).is_some() {
        roots.push(origin.into());
    }
    lower
}

/// The lags for some poles, fastest first.
#[derive(Debug)]
pub(super) struct Chain {
    /// Each pole, with the gain at its lag's input.
    lags: Vec<(Factor, f64)>,
}

impl Chain {
    pub(super) fn new(mut poles: Vec<Factor>, time: Time) -> Self {
        let rate = |pole: &Factor| size(pole - time.integrator());
        poles.sort_by(|one, other| rate(other).total_cmp(&rate(one)));
        // An integrator has no gain at rest, so it takes the pace of the lag before it.
        let mut gain = 1.0;
        let lag = |pole: &Factor| {
            if rate(pole) > 1e-9 * gain {
                gain = rate(pole);
            }
            (*pole, gain)
        };
        Self {
            lags: poles.iter().map(lag).collect(),
        }
    }

    fn states(&self) -> usize {
        self.lags.iter().map(|&(pole, _)| degree(pole)).sum()
    }

    /// For each state, the product of the gains on the way to it.
    fn gains(&self) -> Vec<f64> {
        let each = self
            .lags
            .iter()
            .flat_map(|&(pole, gain)| vec![gain; degree(pole)]);
        each.scan(1.0, |product, gain| {
            *product *= gain;
            Some(*product)
        })
        .collect()
    }

    /// The model with one input, and an output for each numerator over the poles' polynomial.
    pub(super) fn realise(&self, numerators: &[Vec<Wide>]) -> Option<StateSpace> {
        let states = self.states();
        // The last column is B, which feeds the first lag as each lag feeds the next.
        let mut a = Matrix::zeros(states, states + 1);
        let (mut state, mut source) = (0, states);
        for &(pole, gain) in &self.lags {
            (a[(state, state)], a[(state, source)]) = (pole.re, gain);
            if degree(pole) == 2 {
                a[(state, state + 1)] = -pole.im * (pole.im / gain);
                (a[(state + 1, state)], a[(state + 1, state + 1)]) = (gain, pole.re);
            }
            state += degree(pole);
            source = state - 1;
        }

        // Dividing by the last lag's factor leaves its weights as the remainder, and so on backwards.
        let gains = self.gains();
        let mut c = Matrix::zeros(numerators.len(), states + 1);
        for (mut weights, numerator) in c.row_iter_mut().zip(numerators) {
            let mut rest = vec![Wide::default(); (states + 1).checked_sub(numerator.len())?];
            rest.extend(numerator);
            for &(pole, _) in self.lags.iter().rev() {
                let mut remainder = wide::divide(&mut rest, pole);
                if let [slope, constant] = &mut remainder[..] {
                    *constant = constant.plus(slope.times(pole.re));
                }
                for (state, weight) in (rest.len() - 1..).zip(remainder) {
                    weights[state] = weight.rounded() / gains[state];
                }
            }
            weights[states] = rest[0].rounded();
        }
        let [(a, b), (c, d)] = [a, c].map(|both| {
            (
                both.columns(0, states).into(),
                both.columns(states, 1).into(),
            )
        });
        StateSpace::new(a, b, c, d).ok()
    }

    /// The chain's states from those of the companion form. It is upper triangular.
    pub(super) fn states_from_companion(&self) -> Matrix {
        let (states, gains) = (self.states(), self.gains());
        let mut change = Matrix::zeros(states, states);
        let mut later = vec![Wide::new(1.0)];
        let mut fill = |polynomial: &[Wide]| {
            let state = states - polynomial.len();
            for (column, coefficient) in (state..).zip(polynomial) {
                change[(state, column)] = coefficient.rounded() * gains[state];
            }
        };
        for &(pole, _) in self.lags.iter().rev() {
            fill(&later);
            if degree(pole) == 2 {
                fill(&wide::multiply(&later, pole.re.into()));
            }
            later = wide::multiply(&later, pole);
        }
        change
    }
}
