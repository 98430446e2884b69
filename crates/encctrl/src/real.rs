//! Small operations on real matrices that nalgebra does not offer directly.

use nalgebra::{DMatrix, DVector};

pub(crate) use crate::fixed::nearest;

pub(crate) type Mat = DMatrix<f64>;
pub(crate) type Col = DVector<f64>;

/// The matrix `[left, right]`.
///
/// # Panics
/// If their heights differ.
pub fn beside(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    assert_eq!(left.nrows(), right.nrows(), "the heights differ");
    let entries = [left.as_slice(), right.as_slice()].concat();
    Mat::from_vec(left.nrows(), left.ncols() + right.ncols(), entries)
}

/// The matrix `[top; bottom]`.
///
/// # Panics
/// If their widths differ.
pub fn above(top: &DMatrix<f64>, bottom: &DMatrix<f64>) -> DMatrix<f64> {
    let mut joined = Mat::zeros(top.nrows() + bottom.nrows(), top.ncols());
    joined.rows_mut(0, top.nrows()).copy_from(top);
    joined
        .rows_mut(top.nrows(), bottom.nrows())
        .copy_from(bottom);
    joined
}

pub(crate) fn is_finite(matrix: &Mat) -> bool {
    matrix.iter().all(|x| x.is_finite())
}

/// Zero in place of a value that has decayed to nothing. Left alone it would become subnormal, and
/// arithmetic on those is a hundred times slower.
pub(crate) fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-200 { 0.0 } else { value }
}

/// Numbers from -1 to 1 with no pattern that a model could share.
pub(crate) fn scattered(index: usize) -> f64 {
    libm::sin((index + 1).pow(2) as f64)
}
