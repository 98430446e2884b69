//! Small operations on real matrices that nalgebra does not offer directly.

use nalgebra::linalg::{Schur, balancing::balance_parlett_reinsch};
use nalgebra::{DMatrix, DVector};

pub(crate) use crate::fixed::nearest;

pub(crate) type Mat = DMatrix<f64>;
pub(crate) type Col = DVector<f64>;

/// Poles closer than this to the unit circle count as on it.
const STABILITY_MARGIN: f64 = 1e-9;

/// `[left, right]`.
pub(crate) fn beside(left: &Mat, right: &Mat) -> Mat {
    let mut joined = left
        .clone()
        .resize_horizontally(left.ncols() + right.ncols(), 0.0);
    joined
        .columns_mut(left.ncols(), right.ncols())
        .copy_from(right);
    joined
}

/// `[top; bottom]`.
pub(crate) fn above(top: &Mat, bottom: &Mat) -> Mat {
    beside(&top.transpose(), &bottom.transpose()).transpose()
}

pub(crate) fn is_finite(matrix: &Mat) -> bool {
    matrix.iter().all(|x| x.is_finite())
}

/// Whether a spectral radius is that of a stable system.
pub(crate) fn is_stable(radius: f64) -> bool {
    radius < 1.0 - STABILITY_MARGIN
}

/// The magnitude of the largest eigenvalue.
pub(crate) fn spectral_radius(matrix: &Mat) -> f64 {
    if !is_finite(matrix) || matrix.amax() > 1e100 {
        return f64::INFINITY;
    }
    let mut balanced = matrix.clone();
    balance_parlett_reinsch(&mut balanced);
    Schur::try_new(balanced.clone(), f64::EPSILON, 100 * matrix.nrows())
        .map(|schur| {
            schur
                .complex_eigenvalues()
                .map(|pole| pole.re.hypot(pole.im))
        })
        .filter(|magnitudes| magnitudes.iter().all(|x| x.is_finite()))
        .map_or_else(|| growth_rate(balanced), |magnitudes| magnitudes.max())
}

/// Gelfand's formula, by repeated squaring. The QR iteration can stall on shifts and on repeated
/// eigenvalues; this cannot.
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
    fn radius_of_matrices_that_stall_the_qr_iteration() {
        let cycle = Mat::from_fn(4, 4, |i, j| if (j + 1) % 4 == i { 0.9 } else { 0.0 });
        assert_relative_eq!(spectral_radius(&cycle), 0.9, epsilon = 1e-9);
        assert_relative_eq!(growth_rate(cycle), 0.9, epsilon = 1e-9);
        assert_eq!(spectral_radius(&Mat::zeros(3, 3)), 0.0);
        let integrators = Mat::from_row_slice(2, 2, &[1.0, 0.1, 0.0, 1.0]);
        assert!(!is_stable(spectral_radius(&integrators)));
        assert!(!is_stable(growth_rate(integrators)));
    }
}
