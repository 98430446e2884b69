//! Fixed-point arithmetic in constant time: no value steers a branch, an index or a division.

use subtle::{Choice, ConditionallySelectable};

/// A signal's *level* is its value as a whole number of its steps. Levels stay within this,
/// so that they convert to and from `f64` exactly.
pub(crate) const MAX_LEVEL: i64 = 1 << 50;

/// Whether `value` is negative.
fn is_negative(value: i128) -> Choice {
    Choice::from(value.to_be_bytes()[0] >> 7)
}

/// The nearest integer to `value`, which must be within [`MAX_LEVEL`]. Adding 1.5 * 2^52 leaves it
/// in the low bits of the mantissa; `f64::round` may call a library routine that branches.
pub(crate) fn level(value: f64) -> i64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (value + SHIFT)
        .to_bits()
        .wrapping_sub(SHIFT.to_bits())
        .cast_signed()
}

/// The nearest integer to a public number. Callers keep the magnitude below 2^126.
#[expect(
    clippy::cast_possible_truncation,
    reason = "the value is a whole number, and the cast saturates"
)]
pub(crate) fn nearest(value: f64) -> i128 {
    libm::round(value) as i128
}

/// `value` held from `least` to `most`. None of them is NaN.
pub(crate) fn clip(value: f64, least: f64, most: f64) -> f64 {
    // An integer that is ordered as the float is: a negative float's magnitude bits are flipped.
    let rank = |x: f64| {
        let bits = x.to_bits().cast_signed();
        i128::from(bits ^ ((bits >> 63) & i64::MAX))
    };
    let below = is_negative(rank(value).wrapping_sub(rank(least)));
    let above = is_negative(rank(most).wrapping_sub(rank(value)));
    let raised = u64::conditional_select(&value.to_bits(), &least.to_bits(), below);
    f64::from_bits(u64::conditional_select(&raised, &most.to_bits(), above))
}

/// `value` held within `-limit..=limit`, and whether it was outside. `value` must not be NaN.
pub(crate) fn saturate_real(value: f64, limit: f64) -> (f64, Choice) {
    const SIGN: u64 = 1 << 63;
    // Non-negative floats are ordered as their bits are.
    let (bits, most) = (value.to_bits(), limit.to_bits());
    let outside = is_negative(i128::from(most).wrapping_sub((bits & !SIGN).into()));
    (
        f64::from_bits(u64::conditional_select(
            &bits,
            &(most | (bits & SIGN)),
            outside,
        )),
        outside,
    )
}

/// `value` held within `-limit..=limit`, and whether it was outside. `value` is within 3 * 2^125.
#[expect(
    clippy::cast_possible_truncation,
    reason = "the low word is kept only when it is the whole value"
)]
pub(crate) fn saturate(value: i128, limit: i64) -> (i64, Choice) {
    let above = is_negative(i128::from(limit).wrapping_sub(value));
    let below = is_negative(value.wrapping_add(limit.into()));
    let capped = i64::conditional_select(&(value as i64), &limit, above);
    (
        i64::conditional_select(&capped, &limit.wrapping_neg(), below),
        above | below,
    )
}

/// The sum of the products, which a plan keeps within 2^126.
pub(crate) fn dot(coefficients: &[i128], levels: &[i64]) -> i128 {
    coefficients
        .iter()
        .zip(levels)
        .fold(0, |sum: i128, (c, &x)| {
            sum.wrapping_add(c.wrapping_mul(x.into()))
        })
}

/// Rounded division by a public positive number, through its reciprocal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Divisor {
    value: u128,
    reciprocal: u128,
}

impl Divisor {
    pub(crate) const ONE: Self = Self {
        value: 1,
        reciprocal: u128::MAX,
    };

    /// `None` unless `value` is from 1 to 2^125.
    pub(crate) fn new(value: i128) -> Option<Self> {
        let value = u128::try_from(value)
            .ok()
            .filter(|value| (1..=1 << 125).contains(value))?;
        Some(Self {
            value,
            reciprocal: u128::MAX / value,
        })
    }

    pub(crate) fn get(self) -> i128 {
        self.value.cast_signed()
    }

    /// The nearest integer to `dividend / self`, halves away from zero, for a dividend within 3 * 2^125.
    pub(crate) fn round(self, dividend: i128) -> i128 {
        let negative = is_negative(dividend);
        let magnitude = i128::conditional_select(&dividend, &dividend.wrapping_neg(), negative);
        let shifted = magnitude.cast_unsigned().wrapping_add(self.value >> 1);
        // The reciprocal is short by less than one part in `shifted`, so the estimate is at most one low.
        let estimate = high_product(shifted, self.reciprocal);
        let spare = shifted
            .wrapping_sub(estimate.wrapping_mul(self.value))
            .wrapping_sub(self.value);
        let quotient = estimate
            .wrapping_add((!is_negative(spare.cast_signed())).unwrap_u8().into())
            .cast_signed();
        i128::conditional_select(&quotient, &quotient.wrapping_neg(), negative)
    }
}

/// The upper half of the 256-bit product.
fn high_product(a: u128, b: u128) -> u128 {
    const LOW: u128 = u64::MAX as u128;
    let (a0, a1, b0, b1) = (a & LOW, a >> 64, b & LOW, b >> 64);
    let first = a1.wrapping_mul(b0).wrapping_add(a0.wrapping_mul(b0) >> 64);
    let second = a0.wrapping_mul(b1).wrapping_add(first & LOW);
    a1.wrapping_mul(b1)
        .wrapping_add(first >> 64)
        .wrapping_add(second >> 64)
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use rand_chacha::ChaCha8Rng;
    use rand_core::{Rng, SeedableRng};

    use super::*;

    fn any_size(rng: &mut ChaCha8Rng) -> i128 {
        let full = (u128::from(rng.next_u64()) << 64 | u128::from(rng.next_u64())).cast_signed();
        full >> (2 + rng.next_u32() % 126)
    }

    #[test]
    fn division_matches_big_integers() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..20_000 {
            let divisor = any_size(&mut rng).abs().max(1);
            let any = any_size(&mut rng);
            let half_way = any - any % divisor + divisor / 2;
            for dividend in [
                any,
                half_way,
                half_way - 1,
                -half_way,
                3 << 125,
                -(3 << 125),
                0,
            ] {
                let magnitude =
                    (BigInt::from(dividend.abs()) * 2 + divisor) / (BigInt::from(divisor) * 2);
                let found = Divisor::new(divisor).unwrap().round(dividend);
                assert_eq!(
                    BigInt::from(found),
                    magnitude * dividend.signum(),
                    "{dividend} / {divisor}"
                );
            }
        }
    }

    #[test]
    fn saturation_and_levels_match_the_standard_library() {
        for value in [
            -1e300,
            -2.5001,
            -2.5,
            -0.0,
            1e-310,
            2.4,
            2.5,
            2.6,
            f64::INFINITY,
            f64::NEG_INFINITY,
        ] {
            let (held, outside) = saturate_real(value, 2.5);
            assert_eq!(
                (held, bool::from(outside)),
                (value.clamp(-2.5, 2.5), value.abs() > 2.5)
            );
            for (least, most) in [(-2.5, -1.0), (-1.0, 2.5), (2.45, f64::INFINITY)] {
                assert_eq!(clip(value, least, most), value.clamp(least, most));
            }
            assert_eq!(level(held * 1e14) as f64, (held * 1e14).round_ties_even());
        }
        for value in [
            -(3 << 125),
            -(1 << 64),
            -8,
            -7,
            0,
            7,
            8,
            (1 << 64) + 1,
            3 << 125,
        ] {
            let (held, outside) = saturate(value, 7);
            assert_eq!(
                (held.into(), bool::from(outside)),
                (value.clamp(-7, 7), value.abs() > 7)
            );
        }
    }
}
