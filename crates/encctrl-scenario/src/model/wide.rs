//! Polynomials in twice the usual precision.
//!
//! A plant that is sampled fast has its poles and zeros crowded round 1, and what tells them apart
//! sits in the last digits of its coefficients. Ordinary arithmetic would round that away.

use nalgebra::Complex;

/// The sum of two floats, the second far smaller than the first.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wide(f64, f64);

impl Wide {
    pub(super) fn new(value: f64) -> Self {
        Self(value, 0.0)
    }

    pub(super) fn rounded(self) -> f64 {
        self.0 + self.1
    }

    pub(super) fn times(self, factor: f64) -> Self {
        let product = self.0 * factor;
        Self(product, self.0.mul_add(factor, -product) + self.1 * factor)
    }

    /// Knuth's two-sum recovers what the addition rounds off.
    pub(super) fn plus(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        let rest = (self.0 - (sum - part)) + (other.0 - part) + self.1 + other.1;
        Self(sum + rest, rest - ((sum + rest) - sum))
    }
}

/// A real root, or a conjugate pair if `im` is above zero.
pub(super) type Factor = Complex<f64>;

pub(super) fn degree(factor: Factor) -> usize {
    1 + usize::from(factor.im > 0.0)
}

/// The factor's coefficients after its leading 1, each times `value`.
fn tail(factor: Factor, value: Wide) -> Vec<Wide> {
    let (once, im) = (value.times(-factor.re), factor.im);
    match degree(factor) {
        1 => vec![once],
        _ => vec![
            once.times(2.0),
            once.times(-factor.re).plus(value.times(im).times(im)),
        ],
    }
}

/// Coefficients run from the highest power down.
pub(super) fn multiply(polynomial: &[Wide], factor: Factor) -> Vec<Wide> {
    let mut product = polynomial.to_vec();
    product.resize(polynomial.len() + degree(factor), Wide::default());
    for (power, &value) in polynomial.iter().enumerate() {
        for (sum, term) in product[power + 1..].iter_mut().zip(tail(factor, value)) {
            *sum = sum.plus(term);
        }
    }
    product
}

pub(super) fn expand(factors: impl IntoIterator<Item = Factor>, gain: f64) -> Vec<Wide> {
    factors
        .into_iter()
        .fold(vec![Wide::new(gain)], |product, factor| {
            multiply(&product, factor)
        })
}

/// Leaves the quotient in `polynomial` and returns the remainder. Leading zeros must make it at least
/// as long as that.
pub(super) fn divide(polynomial: &mut Vec<Wide>, factor: Factor) -> Vec<Wide> {
    let quotient = polynomial.len() - degree(factor);
    for power in 0..quotient {
        let terms = tail(factor, polynomial[power].times(-1.0));
        for (sum, term) in polynomial[power + 1..].iter_mut().zip(terms) {
            *sum = sum.plus(term);
        }
    }
    polynomial.split_off(quotient)
}
