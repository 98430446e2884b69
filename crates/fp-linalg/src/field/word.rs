//! The field whose elements take one machine word.

use core::fmt;

use super::{Field, check_modulus, mask, split};
use crate::Error;

/// A prime field with a modulus of at most 62 bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct WordField {
    modulus: u64,
    /// `2^128 mod q`: what reading a negative `i128` as unsigned adds to it.
    wrap: u64,
    /// `floor((2^128 - 1) / q)`.
    reciprocal: u128,
}

/// An element of a [`WordField`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct WordElement(pub(super) u64);

impl fmt::Debug for WordField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WordField").field(&self.modulus).finish()
    }
}

/// This many products of 62-bit numbers fit in 128 bits.
const PRODUCTS_THAT_FIT: usize = 16;

impl WordField {
    /// `a - b` modulo q, for a difference in `[-q, q)`.
    #[inline]
    fn difference(&self, a: u64, b: u64) -> WordElement {
        let (difference, borrow) = a.overflowing_sub(b);
        WordElement(difference.wrapping_add(self.modulus & mask(borrow)))
    }

    /// [`Field::dot`] for long slices. It sums in as few bits as the modulus allows.
    #[inline]
    fn long_dot(&self, a: &[WordElement], b: &[WordElement]) -> WordElement {
        if self.modulus >> 24 == 0 && a.len() >> 16 == 0 {
            return self.reduce_unsigned(small_dot(a, b).into());
        }
        if (self.modulus | a.len() as u64) >> 32 == 0 {
            return self.reduce_unsigned(half_word_dot(a, b));
        }
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks(), b.as_chunks());
        let (mut sum, mut carries) = (word_dot(a_rest, b_rest), 0_u64);
        for (a, b) in a.iter().zip(b) {
            let (a, b): (&[_; PRODUCTS_THAT_FIT], &[_; PRODUCTS_THAT_FIT]) = (a, b);
            let carry;
            (sum, carry) = sum.overflowing_add(word_dot(a, b));
            carries = carries.wrapping_add(carry.into());
        }
        self.reduce_with_carries(sum, carries)
    }

    /// Reduces `sum + carries * 2^128`.
    #[inline]
    fn reduce_with_carries(&self, sum: u128, carries: u64) -> WordElement {
        let carried = u128::from(carries).wrapping_mul(self.wrap.into());
        self.reduce_unsigned(carried.wrapping_add(self.reduce_unsigned(sum).0.into()))
    }

    /// Barrett reduction of any number. The estimated quotient is short by at most one.
    #[inline]
    fn reduce_unsigned(&self, value: u128) -> WordElement {
        let [quotient, _] = split(value.carrying_mul(self.reciprocal, 0).1);
        let [low, _] = split(value);
        self.difference(
            low.wrapping_sub(quotient.wrapping_mul(self.modulus)),
            self.modulus,
        )
    }
}

#[inline]
fn product(a: WordElement, b: WordElement) -> u128 {
    u128::from(a.0).wrapping_mul(u128::from(b.0))
}

/// The exact sum of up to [`PRODUCTS_THAT_FIT`] products.
#[inline]
fn word_dot(a: &[WordElement], b: &[WordElement]) -> u128 {
    let products = a.iter().zip(b).map(|(&a, &b)| product(a, b));
    products.fold(0, u128::wrapping_add)
}

/// The exact sum of fewer than 2^16 products of 24-bit numbers, which fits in a word.
#[inline]
fn small_dot(a: &[WordElement], b: &[WordElement]) -> u64 {
    let pairs = a.iter().zip(b);
    let products = pairs.map(|(a, b)| (a.0 & 0xffff_ffff).wrapping_mul(b.0 & 0xffff_ffff));
    products.fold(0, u64::wrapping_add)
}

/// The exact sum of fewer than 2^32 products of 32-bit numbers, in a form that the compiler vectorises.
#[inline]
fn half_word_dot(a: &[WordElement], b: &[WordElement]) -> u128 {
    let (mut wrapped, mut high) = (0_u64, 0_u64);
    for (a, b) in a.iter().zip(b) {
        let product = (a.0 & 0xffff_ffff).wrapping_mul(b.0 & 0xffff_ffff);
        wrapped = wrapped.wrapping_add(product);
        high = high.wrapping_add(product >> 32);
    }
    // The sum of the low halves fits in a word, so the wrapped sum still tells it.
    let low = wrapped.wrapping_sub(high << 32);
    (u128::from(high) << 32).wrapping_add(low.into())
}

impl Field for WordField {
    type Element = WordElement;

    const MAX_BITS: u32 = 62;

    fn new(modulus: u128) -> Result<Self, Error> {
        check_modulus::<Self>(modulus)?;
        Ok(Self {
            modulus: split(modulus)[0],
            wrap: split(modulus.wrapping_neg() % modulus)[0],
            reciprocal: u128::MAX / modulus,
        })
    }

    #[inline]
    fn modulus(&self) -> u128 {
        self.modulus.into()
    }

    #[inline]
    fn one(&self) -> WordElement {
        WordElement(1)
    }

    #[inline]
    fn add(&self, a: WordElement, b: WordElement) -> WordElement {
        self.difference(a.0.wrapping_add(b.0), self.modulus)
    }

    #[inline]
    fn sub(&self, a: WordElement, b: WordElement) -> WordElement {
        self.difference(a.0, b.0)
    }

    #[inline]
    fn mul(&self, a: WordElement, b: WordElement) -> WordElement {
        self.reduce_unsigned(product(a, b))
    }

    #[inline]
    fn sum_of_products(
        &self,
        pairs: impl IntoIterator<Item = (WordElement, WordElement)>,
    ) -> WordElement {
        let (sum, carries, count) =
            pairs
                .into_iter()
                .fold((0_u128, 0_u64, 0_usize), |(sum, carries, count), (a, b)| {
                    let (sum, carry) = sum.overflowing_add(product(a, b));
                    (
                        sum,
                        carries.wrapping_add(carry.into()),
                        count.wrapping_add(1),
                    )
                });
        if count <= PRODUCTS_THAT_FIT {
            self.reduce_unsigned(sum)
        } else {
            self.reduce_with_carries(sum, carries)
        }
    }

    #[inline]
    fn dot(&self, a: &[WordElement], b: &[WordElement]) -> WordElement {
        assert_eq!(a.len(), b.len(), "a dot product needs equal lengths");
        if a.len() <= PRODUCTS_THAT_FIT {
            self.reduce_unsigned(word_dot(a, b))
        } else {
            self.long_dot(a, b)
        }
    }

    #[inline]
    fn reduce(&self, value: i128) -> WordElement {
        self.difference(
            self.reduce_unsigned(value.cast_unsigned()).0,
            self.wrap & mask(value < 0),
        )
    }

    #[inline]
    fn centred(&self, a: WordElement) -> i128 {
        a.0.wrapping_sub(self.modulus & mask(a.0 << 1 >= self.modulus))
            .cast_signed()
            .into()
    }

    #[inline]
    fn canonical(&self, a: WordElement) -> u128 {
        a.0.into()
    }

    #[inline]
    fn element(&self, value: u128) -> Option<WordElement> {
        (value < self.modulus()).then_some(WordElement(split(value)[0]))
    }
}
