//! The discrete Riccati and Lyapunov equations.
//!
//! The structure-preserving doubling algorithm finds a stabilising gain, and Hewer's Newton
//! iteration takes it from there to the optimal one. Neither inverts `A` or computes an eigenvalue,
//! so delays, repeated poles and stiff plants need no special care.

use nalgebra::DMatrix;

use super::balance::Balance;
use super::hidden_pole;
use crate::Pole;
use crate::real::Mat;

/// Each doubling squares the closed loop, so this many reach over 2^32 steps. A loop that has not
/// settled by then counts as unstable.
const DOUBLINGS: usize = 32;
const NEWTON_STEPS: usize = 100;
/// A mode this close to the unit circle may be on it: round-off splits a repeated pole that far.
const NEAR_CIRCLE: f64 = 1e-5;

/// Why no optimal gain stabilises a model.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Obstacle {
    /// No input moves this unstable or undamped mode.
    #[error("the model is not stabilisable: no input moves its mode at z = {0}")]
    Unreachable(Pole),
    /// No output shows this unstable or undamped mode.
    #[error("the model is not detectable: no measurement sees its mode at z = {0}")]
    Unseen(Pole),
    /// This undamped mode costs nothing, so the optimum leaves it as it is.
    #[error("the undamped mode at z = {0} has no weight, so the optimal gain would not damp it")]
    Unweighted(Pole),
    /// No mode is to blame, but round-off swamps the equation.
    #[error(
        "the Riccati equation is too ill-conditioned for double precision: \
         change the sample time or the weights, or reduce the model"
    )]
    IllConditioned,
}

/// The linear-quadratic regulator: the `K` for which `u = K x` stabilises `x' = A x + B u` at the
/// least sum of `xᵀ Q x + uᵀ R u`. Its sign is the opposite of MATLAB's `dlqr`.
///
/// `q` must be symmetric and positive semidefinite, and `r` positive definite.
///
/// # Errors
/// If no optimal gain is stable. The error names the mode that is in the way.
///
/// # Panics
/// If the shapes disagree.
pub fn optimal_gain(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    q: &DMatrix<f64>,
    r: &DMatrix<f64>,
) -> Result<DMatrix<f64>, Obstacle> {
    let reach = b.map_with_location(|_, input, entry| entry / r[(input, input)].sqrt());
    let weight = Mat::from_fn(1, q.ncols(), |_, state| q[(state, state)].abs().sqrt());
    let balance = Balance::of_system(a, &reach, &weight);
    let q = balance.reading(&balance.reading(q).transpose());
    let gain = solve(&balance.square(a), &balance.feeding(b), &q, r)?;
    Ok(balance.inverse().reading(&gain))
}

/// The steady Kalman predictor: the `L` in `x' = A x + L (y - C x)`, for process noise of
/// covariance `q` and sensor noise of covariance `r`.
///
/// # Errors
/// If no optimal gain is stable. The error names the mode that is in the way.
///
/// # Panics
/// If the shapes disagree.
pub fn predictor_gain(
    a: &DMatrix<f64>,
    c: &DMatrix<f64>,
    q: &DMatrix<f64>,
    r: &DMatrix<f64>,
) -> Result<DMatrix<f64>, Obstacle> {
    // Estimation is regulation of the transposed model.
    match optimal_gain(&a.transpose(), &c.transpose(), q, r) {
        Ok(gain) => Ok(-gain.transpose()),
        Err(Obstacle::Unreachable(pole)) => Err(Obstacle::Unseen(pole)),
        Err(other) => Err(other),
    }
}

/// The `P` with `P = A P Aᵀ + W`, for a symmetric `W`: the steady covariance of `x' = A x + w`.
/// `None` if `A` is not stable.
///
/// # Panics
/// If the shapes disagree.
pub fn lyapunov(a: &DMatrix<f64>, w: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    // Smith's doubling: each pass doubles the number of terms in the sum of A^k W (Aᵀ)^k.
    let (mut power, mut sum) = (a.clone(), w.clone());
    for _ in 0..DOUBLINGS {
        sum = symmetric(&sum + &power * &sum * power.transpose());
        power = &power * &power;
        if has_vanished(&power) {
            return sum.norm().is_finite().then_some(sum);
        }
    }
    None
}

fn solve(a: &Mat, b: &Mat, q: &Mat, r: &Mat) -> Result<Mat, Obstacle> {
    let gain_of = |cost: &Mat| {
        let reach = b.tr_mul(cost);
        (r + &reach * b).lu().solve(&-(reach * a))
    };
    let cost_of = |gain: &Mat| lyapunov(&(a + b * gain).transpose(), &(q + gain.tr_mul(r) * gain));
    let start_from = |weight: &Mat| {
        let gain = gain_of(&doubling(a, b, weight, r)?)?;
        Some((cost_of(&gain)?, gain))
    };
    let unreachable = || {
        hidden_pole(a, b, |pole| pole.magnitude() > 1.0 - NEAR_CIRCLE)
            .map_or(Obstacle::IllConditioned, Obstacle::Unreachable)
    };
    let unweighted = || {
        let is_undamped = |pole: Pole| (pole.magnitude() - 1.0).abs() < NEAR_CIRCLE;
        hidden_pole(&a.transpose(), q, is_undamped)
            .map_or(Obstacle::IllConditioned, Obstacle::Unweighted)
    };

    // Doubling stabilises only the modes that Q sees. Any stabilising gain will do for a start.
    let (mut cost, mut gain) = start_from(q)
        .or_else(|| start_from(&Mat::identity(a.nrows(), a.nrows())))
        .ok_or_else(unreachable)?;
    let mut last_change = f64::INFINITY;
    for _ in 0..NEWTON_STEPS {
        let next = gain_of(&cost).ok_or_else(unweighted)?;
        cost = cost_of(&next).ok_or_else(unweighted)?;
        let (change, size) = ((&next - &gain).norm(), next.norm());
        gain = next;
        let stalled_by_rounding = change >= last_change && change <= 1e-6 * size;
        if change <= 1e-14 * size || stalled_by_rounding {
            break;
        }
        last_change = change;
    }
    Ok(gain)
}

/// The cost matrix over a horizon that doubles until the cost stops growing.
fn doubling(a: &Mat, b: &Mat, q: &Mat, r: &Mat) -> Option<Mat> {
    let identity = Mat::identity(a.nrows(), a.nrows());
    let mut reach = b * r.clone().lu().solve(&b.transpose())?;
    let (mut transition, mut cost) = (a.clone(), q.clone());
    for _ in 0..DOUBLINGS {
        let coupling = (&identity + &reach * &cost).lu();
        let closed = coupling.solve(&transition)?;
        reach = symmetric(&reach + &transition * coupling.solve(&reach)? * transition.transpose());
        cost = symmetric(&cost + transition.transpose() * &cost * &closed);
        transition *= closed;
        if has_vanished(&transition) {
            return Some(cost);
        }
    }
    None
}

fn has_vanished(transition: &Mat) -> bool {
    transition.norm() < 1e-16
}

fn symmetric(matrix: Mat) -> Mat {
    (matrix.transpose() + matrix) * 0.5
}
