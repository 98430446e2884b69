//! The field whose elements take two machine words.

use core::fmt;

use super::ring::keep_if;
use super::{Field, Ring, check_modulus};
use crate::Error;

/// A prime field with a modulus of at most 127 bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct WideField(Ring);

/// An element of a [`WideField`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct WideElement(pub(super) u128);

impl fmt::Debug for WideField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WideField").field(&self.modulus()).finish()
    }
}

impl Field for WideField {
    type Element = WideElement;

    const MAX_BITS: u32 = 127;

    fn new(modulus: u128) -> Result<Self, Error> {
        check_modulus::<Self>(modulus)?;
        Ok(Self(Ring::new(modulus)))
    }

    #[inline]
    fn modulus(&self) -> u128 {
        self.0.modulus()
    }

    #[inline]
    fn one(&self) -> WideElement {
        WideElement(1)
    }

    #[inline]
    fn add(&self, a: WideElement, b: WideElement) -> WideElement {
        WideElement(self.0.add(a.0, b.0))
    }

    #[inline]
    fn sub(&self, a: WideElement, b: WideElement) -> WideElement {
        WideElement(self.0.sub(a.0, b.0))
    }

    #[inline]
    fn mul(&self, a: WideElement, b: WideElement) -> WideElement {
        WideElement(self.0.mul(a.0, b.0))
    }

    #[inline]
    fn sum_of_products(
        &self,
        pairs: impl IntoIterator<Item = (WideElement, WideElement)>,
    ) -> WideElement {
        WideElement(
            self.0
                .sum_of_products(pairs.into_iter().map(|(a, b)| (a.0, b.0))),
        )
    }

    #[inline]
    fn reduce(&self, value: i128) -> WideElement {
        WideElement(self.0.reduce(value))
    }

    #[inline]
    fn centred(&self, a: WideElement) -> i128 {
        a.0.wrapping_sub(keep_if(a.0 << 1 >= self.modulus(), self.modulus()))
            .cast_signed()
    }

    #[inline]
    fn canonical(&self, a: WideElement) -> u128 {
        a.0
    }

    #[inline]
    fn element(&self, value: u128) -> Option<WideElement> {
        (value < self.modulus()).then_some(WideElement(value))
    }
}
