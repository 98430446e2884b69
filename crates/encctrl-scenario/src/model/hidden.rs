//! Modes that are there only because a model was put together from parts.
//!
//! Two entries of a transfer matrix that share an integrator each get a state for it. Their
//! difference is then a mode that no input moves or no output shows. It would never die away, and the
//! loop would be called unstable. Stable ones do no harm, and are left.

use encctrl::linear::{StateSpace, above};

use super::chain::{poles_of, size};
use super::wide::{Factor, degree};
use crate::Matrix;

/// Poles this close count as the same, and as on the unit circle.
const SAME_POLE: f64 = 1e-7;
/// A mode that shows less than this, in equations scaled to 1, is hidden.
const HIDDEN: f64 = 1e-8;

/// Drops the hidden modes on or outside the unit circle from a discrete model's first `own` states.
/// The others, which are delay lines, stay as they are. Returns how many of the first are left.
pub(super) fn drop_hidden(
    system: StateSpace,
    mut own: usize,
) -> encctrl::Result<(StateSpace, usize)> {
    let (mut a, mut b, mut c, d) = system.into_parts();
    let poles = poles_of(&a.view((0, 0), (own, own)).into()).unwrap_or_default();
    let is_repeat = |index: usize| {
        poles[..index]
            .iter()
            .any(|other| size(other - poles[index]) < SAME_POLE)
    };
    let suspects: Vec<_> = (0..poles.len())
        .filter(|&index| size(poles[index]) > 1.0 - SAME_POLE && is_repeat(index))
        .map(|index| poles[index])
        .collect();
    // A mode that no input moves is one that no output of the transposed model shows.
    for _ in 0..2 {
        for &pole in &suspects {
            let Some(mut directions) = unseen(&a, &c, own, pole) else {
                continue;
            };
            for index in 0..directions.ncols() {
                let direction = directions.column(index).into_owned();
                let pivot = direction.rows(0, own).iamax();
                let project = |matrix: &Matrix| {
                    (matrix - &direction * (matrix.row(pivot) / direction[pivot])).remove_row(pivot)
                };
                (a, b, directions) = (
                    project(&a).remove_column(pivot),
                    project(&b),
                    project(&directions),
                );
                c = c.remove_column(pivot);
                own -= 1;
            }
        }
        (a, b, c) = (a.transpose(), c.transpose(), b.transpose());
    }
    Ok((StateSpace::new(a, b, c, d)?, own))
}

/// The directions of a mode at `pole` that no output shows, by Hautus's test: one, or two for a complex pole.
fn unseen(a: &Matrix, c: &Matrix, own: usize, pole: Factor) -> Option<Matrix> {
    // A complex number acts on its real and imaginary parts as a 2x2 matrix.
    let parts = degree(pole);
    let as_matrix = Matrix::from_row_slice(2, 2, &[pole.re, -pole.im, pole.im, pole.re])
        .resize(parts, parts, 0.0);
    let (states, identity) = (a.nrows(), Matrix::identity(parts, parts));
    let shifted = a.kronecker(&identity) - Matrix::identity(states, states).kronecker(&as_matrix);
    let (own, lines) = (own * parts, (states - own) * parts);
    if own == 0 {
        return None;
    }
    // The delay lines' share of a direction follows from the other states'.
    let mut whole = Matrix::identity(own, own);
    if lines > 0 {
        let in_lines = shifted
            .view((own, own), (lines, lines))
            .into_owned()
            .lu()
            .solve(&-shifted.view((own, 0), (lines, own)))?;
        whole = above(&whole, &in_lines);
    }
    let equations = above(&shifted.rows(0, own).into(), &c.kronecker(&identity));
    let (mut test, sizes) = (&equations * &whole, equations.abs() * whole.abs());
    for (index, mut row) in test.row_iter_mut().enumerate() {
        // An integrator's own equation is zero but for rounding, which must not be magnified.
        let floor = if index < own { 1e-5 } else { f64::MIN_POSITIVE };
        row /= sizes.row(index).amax().max(floor);
    }
    let svd = test.try_svd(false, true, f64::EPSILON, 100 * own)?;
    let (least, value) = svd.singular_values.argmin();
    let direction = whole * svd.v_t?.row(least).transpose();
    (value < HIDDEN).then(|| Matrix::from_row_slice(states, parts, direction.as_slice()))
}
