//! Eigenvalues: all of them, the largest, and one that a signal cannot reach.

use nalgebra::linalg::Schur;
use nalgebra::{Complex, DMatrix, Matrix3, Vector3};

use super::balance::Balance;
use super::{Motion, Recursion};
use crate::Pole;
use crate::real::{Col, Mat, beside, is_finite, scattered};

/// Poles closer than this to the unit circle count as on it.
const STABILITY_MARGIN: f64 = 1e-9;
/// With more delay states than this, running a model is quicker than the QR iteration.
const FEW_DELAY_STATES: usize = 32;
/// A matrix whose last pivot is this small, beside its largest entry, has lost rank.
const RANK_LOST: f64 = 1e-6;

/// Whether a discrete-time mode with this pole dies out.
pub(crate) fn is_stable(pole: Pole) -> bool {
    pole.magnitude() < 1.0 - STABILITY_MARGIN
}

/// The eigenvalues of a square matrix, in no order. `None` if they cannot be computed, as when an
/// entry is not finite.
///
/// # Panics
/// If the matrix is not square.
pub fn poles(a: &DMatrix<f64>) -> Option<Vec<Pole>> {
    if a.is_empty() || !is_finite(a) {
        return a.is_empty().then(Vec::new);
    }
    let states = a.nrows();
    let balanced = Balance::of_matrix(a, 0.0).square(a);
    let by_qr = |matrix: Mat, tolerance: f64| {
        let found = Schur::try_new(matrix, tolerance, 100 * states)?.complex_eigenvalues();
        let found: Vec<Pole> = found.iter().map(|z| Pole::new(z.re, z.im)).collect();
        (found.iter().all(|pole| pole.magnitude().is_finite())).then_some(found)
    };
    if balanced.amax() == 0.0 {
        return Some(vec![Pole::new(0.0, 0.0); states]);
    }
    // The QR iteration can stall on shifts and on repeated eigenvalues. A reflection breaks their pattern.
    by_qr(balanced.clone(), f64::EPSILON).or_else(|| {
        let normal = Col::from_fn(states, |state, _| scattered(state)).normalize();
        let mirror = Mat::identity(states, states) - &normal * normal.transpose() * 2.0;
        let reflected = &mirror * &balanced * &mirror;
        [1e-15, 1e-12]
            .into_iter()
            .find_map(|tolerance| by_qr(reflected.clone(), tolerance))
    })
}

/// The eigenvalue of a square matrix with the largest magnitude, which decides whether `x' = A x` is
/// stable. It is infinite if an entry is not finite.
///
/// Long delay lines do not slow it down, but the result may then be right to a few digits only.
///
/// # Panics
/// If the matrix is not square.
pub fn largest_pole(a: &DMatrix<f64>) -> Pole {
    if !is_finite(a) || a.amax() > 1e100 {
        return Pole::new(f64::INFINITY, 0.0);
    }
    let model = Recursion::unforced(a);
    (model.layout.delay_states() > FEW_DELAY_STATES)
        .then(|| by_running(&model))
        .flatten()
        .or_else(|| {
            let found = poles(a)?.into_iter();
            found.max_by(|a, b| a.magnitude().total_cmp(&b.magnitude()))
        })
        .unwrap_or_else(|| Pole::new(growth_rate(a.clone()), 0.0))
}

/// Among `candidates`, the pole of `a` that the input matrix `b` is furthest from reaching, if it is
/// out of reach. This is the test of Popov, Belevitch and Hautus: `[A - z I, B]` loses rank there.
pub(crate) fn hidden_pole(a: &Mat, b: &Mat, candidates: impl Fn(Pole) -> bool) -> Option<Pole> {
    let states = a.nrows();
    let balance = Balance::of_matrix(a, 0.0);
    let (a, mut b) = (balance.square(a), balance.feeding(b));
    // Fast sampling brings A close to I, so it is A - I that sets the scale.
    let size = (&a - Mat::identity(states, states)).amax().max(1e-12);
    for mut column in b.column_iter_mut() {
        column *= size / column.amax().max(1e-200);
    }
    let pencil = beside(&a, &b).map(Complex::from);
    let last_pivot = |pole: Pole| {
        let mut pencil = pencil.clone();
        for state in 0..states {
            pencil[(state, state)] -= Complex::new(pole.re(), pole.im());
        }
        let last = pencil.full_piv_lu().u()[(states - 1, states - 1)];
        last.re.hypot(last.im) / size
    };
    (poles(&a)?.into_iter())
        .filter(|&pole| pole.im() >= 0.0 && candidates(pole))
        .map(|pole| (pole, last_pivot(pole)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .and_then(|(pole, pivot)| (pivot < RANK_LOST).then_some(pole))
}

/// The largest pole, from the motion that is left when the others have died away. `None` if no
/// growth or decay stands out in a reasonable time.
fn by_running(model: &Recursion) -> Option<Pole> {
    let stride = model.layout.delay_states();
    let start = Mat::from_fn(model.core(), 1, |state, _| scattered(state));
    let mut motion = model.start(&start);
    // The logarithm of the state's size after each stride.
    let mut sizes = vec![0.0];
    for strides in (5..11).map(|power| 1_usize << power) {
        while sizes.len() < strides {
            for _ in 0..stride {
                motion.advance(None);
            }
            let growth = motion.normalise().ln();
            growth.is_finite().then_some(())?;
            sizes.push(sizes[sizes.len() - 1] + growth);
        }
        // Means over the last two quarters smooth out any oscillation.
        let quarter = strides / 4;
        let mean = |from: usize| sizes[from..from + quarter].iter().sum::<f64>() / quarter as f64;
        let growth = mean(3 * quarter) - mean(2 * quarter);
        let (pole, fits) = fit_one_mode(&mut motion, stride);
        if fits {
            return Some(pole);
        }
        if growth.abs() > 8.0 {
            let magnitude = (growth / (quarter * stride) as f64).exp();
            let angle = pole.im().atan2(pole.re());
            let pole = Pole::new(magnitude * angle.cos(), magnitude * angle.sin());
            return pole.magnitude().is_finite().then_some(pole);
        }
        motion.normalise();
    }
    None
}

/// The real pole or complex pair that best explains the next `steps`, and whether it explains them
/// in full. This is Prony's method, on differences so that it stays accurate for poles near 1.
fn fit_one_mode(motion: &mut Motion<'_>, steps: usize) -> (Pole, bool) {
    const TOLERANCE: f64 = 1e-10;
    let mut next = || {
        motion.advance(None);
        motion.operands().clone()
    };
    let (mut first, mut second) = (next(), next());
    // The products of the state, its difference and its second difference, with each other.
    let mut gram = Matrix3::zeros();
    for _ in 0..steps {
        let third = next();
        for ((x0, x1), x2) in first.iter().zip(&second).zip(&third) {
            let terms = Vector3::new(*x0, x1 - x0, (x2 - x1) - (x1 - x0));
            gram += terms * terms.transpose();
        }
        (first, second) = (second, third);
    }
    let determinant = gram.m11 * gram.m22 - gram.m12 * gram.m12;
    if determinant <= TOLERANCE * gram.m11 * gram.m22 {
        let pole = 1.0 + gram.m12 / gram.m11;
        return (Pole::new(pole, 0.0), pole.is_finite());
    }
    // The second difference is `value` times the state plus `slope` times the difference.
    let value = (gram.m13 * gram.m22 - gram.m23 * gram.m12) / determinant;
    let slope = (gram.m23 * gram.m11 - gram.m13 * gram.m12) / determinant;
    let fits = gram.m33 - value * gram.m13 - slope * gram.m23 <= TOLERANCE * gram.m33;
    let (centre, discriminant) = (1.0 + slope / 2.0, slope * slope / 4.0 + value);
    let spread = discriminant.abs().sqrt();
    if discriminant < 0.0 {
        (Pole::new(centre, spread), fits)
    } else {
        (Pole::new(centre + spread.copysign(centre), 0.0), fits)
    }
}

/// The largest pole's magnitude by Gelfand's formula, through repeated squaring, which cannot stall.
fn growth_rate(mut power: Mat) -> f64 {
    let (mut log_rate, mut weight) = (0.0, 1.0);
    for _ in 0..48 {
        let norm = power.norm();
        if norm == 0.0 {
            return 0.0;
        }
        log_rate += weight * norm.ln();
        weight /= 2.0;
        power /= norm;
        power = &power * &power;
    }
    log_rate.exp()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn matrices_that_stall_the_qr_iteration() {
        let cycle = Mat::from_fn(4, 4, |i, j| if (j + 1) % 4 == i { 0.9 } else { 0.0 });
        for pole in poles(&cycle).unwrap() {
            assert_relative_eq!(pole.magnitude(), 0.9, epsilon = 1e-9);
        }
        assert_relative_eq!(growth_rate(cycle), 0.9, epsilon = 1e-9);
        assert_eq!(largest_pole(&Mat::zeros(3, 3)).magnitude(), 0.0);
        let integrators = Mat::from_row_slice(2, 2, &[1.0, 0.1, 0.0, 1.0]);
        assert!(!is_stable(largest_pole(&integrators)));
        assert!(!is_stable(Pole::new(growth_rate(integrators), 0.0)));
    }

    #[test]
    fn running_a_delayed_loop_finds_the_pole_that_the_qr_iteration_does() {
        // An integrator behind 60 steps of delay is stable for gains from 0 to about pi / 121.
        for gain in [-1e-3, 0.0, 1e-6, 1e-3, 0.0255, 0.0265, 0.5] {
            let mut a = Mat::from_fn(61, 61, |i, j| f64::from(i == j + 1));
            (a[(0, 0)], a[(0, 60)]) = (1.0, -gain);
            let found = by_running(&Recursion::unforced(&a)).unwrap();
            let all = poles(&a).unwrap().into_iter();
            let expected = all.max_by(|a, b| a.magnitude().total_cmp(&b.magnitude()));
            let expected = expected.unwrap();
            assert_relative_eq!(found.magnitude(), expected.magnitude(), epsilon = 1e-4);
            assert_relative_eq!(found.im(), expected.im().abs(), epsilon = 1e-2);
            assert_eq!(is_stable(found), 0.0 < gain && gain < 0.026, "{gain}");
        }
    }
}
