//! The noise for which a predictor is designed, when it is there only to give a residue.

use crate::Matrix;

/// The predictor forgets an error of the model in about this many steps.
const MEMORY: usize = 20;

/// The process and sensor covariances, for a plant with no delay.
///
/// Noise enters where the inputs do, and is as loud at each sensor after [`MEMORY`] steps as the
/// sensor's own. That rule depends neither on the units of any signal nor on the choice of states.
pub(crate) fn covariances(a: &Matrix, b: &Matrix, c: &Matrix) -> (Matrix, Matrix) {
    // The energy that each input's noise brings to each output.
    let mut energy = Matrix::zeros(c.nrows(), b.ncols());
    let mut response = b.clone();
    for _ in 0..MEMORY.max(2 * a.nrows()) {
        energy += (c * &response).map(|entry| entry * entry);
        response = a * response;
        // An unstable plant's response soon says nothing of its scale.
        if response.amax() > 1e3 * b.amax() * MEMORY as f64 {
            break;
        }
    }
    let usable = |energy: f64| if energy.is_normal() { energy } else { 1.0 };
    // Scaling rows and columns in turn makes every input and every output count alike.
    let mut inputs = Matrix::from_element(b.ncols(), 1, 1.0);
    let mut outputs = (&energy * &inputs).map(usable);
    for _ in 0..10 {
        inputs = energy
            .tr_mul(&outputs.map(f64::recip))
            .map(|heard| usable(heard).recip());
        outputs = (&energy * &inputs).map(usable);
    }
    let diagonal = |column: Matrix| Matrix::from_diagonal(&column.column(0));
    (b * diagonal(inputs) * b.transpose(), diagonal(outputs))
}
