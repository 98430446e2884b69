//! Branch-free arithmetic modulo any 128-bit number, prime or not.

use super::{join, mask};

/// The integers modulo any number from 2. Operands must be reduced unless a method says otherwise.
///
/// Reduction is Möller and Granlund's division by an invariant integer ("Improved division by
/// invariant integers", 2011, algorithm 4), with 128-bit digits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ring {
    modulus: u128,
    /// The shift that sets the modulus's top bit, giving the divisor d.
    shift: u32,
    /// `floor((2^256 - 1) / d) - 2^128`.
    reciprocal: u128,
}

/// `value` if the condition holds, else zero, without a branch.
#[inline]
pub(super) fn keep_if(condition: bool, value: u128) -> u128 {
    value & join([mask(condition); 2])
}

impl Ring {
    pub(crate) fn new(modulus: u128) -> Self {
        let shift = modulus.leading_zeros();
        let divisor = modulus << shift;
        // Long division, a bit at a time, of the two digits (!divisor, all ones).
        let (mut remainder, mut reciprocal) = (!divisor, 0);
        for _ in 0..u128::BITS {
            let doubled = remainder << 1 | 1;
            let fits = remainder >> 127 == 1 || doubled >= divisor;
            remainder = if fits {
                doubled.wrapping_sub(divisor)
            } else {
                doubled
            };
            reciprocal = reciprocal << 1 | u128::from(fits);
        }
        Self {
            modulus,
            shift,
            reciprocal,
        }
    }

    #[inline]
    pub(crate) fn modulus(&self) -> u128 {
        self.modulus
    }

    #[inline]
    pub(crate) fn add(&self, a: u128, b: u128) -> u128 {
        self.sub(a, self.modulus.wrapping_sub(b))
    }

    /// `b` may equal the modulus.
    #[inline]
    pub(crate) fn sub(&self, a: u128, b: u128) -> u128 {
        let (difference, borrow) = a.overflowing_sub(b);
        difference.wrapping_add(keep_if(borrow, self.modulus))
    }

    /// `b` may be any number.
    #[inline]
    pub(crate) fn mul(&self, a: u128, b: u128) -> u128 {
        let (low, high) = (a << self.shift).carrying_mul(b, 0);
        self.shifted_remainder(high, low)
    }

    /// The sum of `a * b`, for a modulus of at most 127 bits. Only the count steers a branch.
    #[inline]
    pub(crate) fn sum_of_products(&self, pairs: impl Iterator<Item = (u128, u128)>) -> u128 {
        let start = (0_u128, 0_u128, 0_u64, 0_u64);
        let (low, high, top, count) = pairs.fold(start, |(low, high, top, count), (a, b)| {
            let (low, carried) = a.carrying_mul(b, low);
            let (high, carry) = high.overflowing_add(carried);
            (
                low,
                high,
                top.wrapping_add(carry.into()),
                count.wrapping_add(1),
            )
        });
        // While count * q < 2^128, the sum is below q * 2^128 and one reduction is enough.
        if u128::from(count) >> self.shift == 0 {
            self.remainder(high, low)
        } else {
            self.remainder(self.remainder(top.into(), high), low)
        }
    }

    /// The residue of `high * 2^128 + low`, for `high` below a modulus of 2 to 127 bits.
    #[inline]
    pub(crate) fn remainder(&self, high: u128, low: u128) -> u128 {
        self.shifted_remainder(
            high << self.shift | low >> (u128::BITS - self.shift),
            low << self.shift,
        )
    }

    /// The residue of a two-digit number that has been shifted as the modulus is.
    #[inline]
    fn shifted_remainder(&self, high: u128, low: u128) -> u128 {
        let divisor = self.modulus << self.shift;
        let (fraction, carry) = self.reciprocal.carrying_mul(high, low);
        let quotient = carry.wrapping_add(high).wrapping_add(1);
        let remainder = low.wrapping_sub(quotient.wrapping_mul(divisor));
        let remainder = remainder.wrapping_add(keep_if(remainder > fraction, divisor));
        remainder.wrapping_sub(keep_if(remainder >= divisor, divisor)) >> self.shift
    }

    /// The residue of any signed number.
    #[inline]
    pub(crate) fn reduce(&self, value: i128) -> u128 {
        let sign = keep_if(value < 0, u128::MAX);
        let magnitude = self.mul(1, (value.cast_unsigned() ^ sign).wrapping_sub(sign));
        self.sub(magnitude & !sign, magnitude & sign)
    }
}
