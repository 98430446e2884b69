//! Products of a matrix and a vector in twice the working precision.
//!
//! The window's weights fall by many orders of magnitude through cancellation. In plain `f64` what is
//! lost on the way, times a large state and a large loop gain, would swamp the error bound.

use crate::linear::Sparse;
use crate::real::flushed;

/// A vector as the unevaluated sum of a leading part and a correction.
#[derive(Debug)]
pub(super) struct Precise {
    pub(super) leading: Vec<f64>,
    pub(super) correction: Vec<f64>,
}

impl Precise {
    /// The work of one term of a product.
    pub(super) const WORK: usize = 20;

    pub(super) fn zeros(length: usize) -> Self {
        Self {
            leading: vec![0.0; length],
            correction: vec![0.0; length],
        }
    }

    /// Sets this to `matrix * vector`, by the compensated dot product of Ogita, Rump and Oishi. With `k`
    /// terms in each entry, the error is within `((k + 2) EPSILON)^2` of the sum of their magnitudes.
    pub(super) fn set_product(&mut self, matrix: &Sparse, vector: &Self) {
        self.leading.fill(0.0);
        self.correction.fill(0.0);
        for run in &matrix.columns {
            let factor = (vector.leading[run.column], vector.correction[run.column]);
            let sums = (self.leading[run.rows()].iter_mut()).zip(&mut self.correction[run.rows()]);
            for (sum, &entry) in sums.zip(&run.entries) {
                add_term(sum, entry, factor);
            }
        }
        for run in &matrix.diagonals {
            let factors =
                (vector.leading[run.column..].iter()).zip(&vector.correction[run.column..]);
            let sums = (self.leading[run.rows()].iter_mut()).zip(&mut self.correction[run.rows()]);
            for ((sum, &entry), (&leading, &correction)) in sums.zip(&run.entries).zip(factors) {
                add_term(sum, entry, (leading, correction));
            }
        }
        for (leading, correction) in self.leading.iter_mut().zip(&mut self.correction) {
            let (sum, lost) = two_sum(*leading, *correction);
            (*leading, *correction) = (flushed(sum), flushed(lost));
        }
    }
}

/// Adds `entry * factor` to `sum`, where both pairs are a leading part and a correction.
#[inline]
fn add_term(sum: (&mut f64, &mut f64), entry: f64, factor: (f64, f64)) {
    let (product, lost_in_product) = two_product(entry, factor.0);
    let (leading, lost_in_sum) = two_sum(*sum.0, product);
    *sum.0 = leading;
    *sum.1 += lost_in_sum + lost_in_product + entry * factor.1;
}

/// The rounded sum, and exactly what rounding lost (Knuth).
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

/// The rounded product, and exactly what rounding lost (Dekker). A fused multiply-add would be shorter,
/// but on a plain x86-64 target it is a call that stops the loop from being vectorised.
#[inline]
fn two_product(a: f64, b: f64) -> (f64, f64) {
    let halves = |x: f64| {
        let spread = x * f64::from((1 << 27) + 1);
        let high = spread - (spread - x);
        (high, x - high)
    };
    let (product, (a_high, a_low), (b_high, b_low)) = (a * b, halves(a), halves(b));
    let lost = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low;
    (product, lost)
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::real::nearest;

    #[test]
    fn keeps_what_cancellation_would_lose() {
        let (x, y) = ((1_i128 << 40) + 12_345, (1_i128 << 41) - 987);
        let rounded = (x * y) as f64;
        let lost = (x * y - nearest(rounded)) as f64;
        assert_ne!(lost, 0.0);
        let (mut start, mut product, mut rest) =
            (Precise::zeros(2), Precise::zeros(2), Precise::zeros(2));
        start.leading = vec![x as f64, rounded];
        // The first matrix is a diagonal, and the second has whole columns.
        product.set_product(&Sparse::new(&dmatrix![y as f64, 0.0; 0.0, 1.0]), &start);
        rest.set_product(&Sparse::new(&dmatrix![1.0, -1.0; 2.0, -2.0]), &product);
        assert_eq!(rest.leading, [lost, 2.0 * lost]);
    }
}
