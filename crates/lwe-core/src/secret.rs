//! Single secret field elements.

use core::fmt;

use fp_linalg::Field;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

/// An [encoded](crate::Encoding) message, or a decryption. Wiped on drop and hidden from `Debug`.
///
/// A decryption still holds the ciphertext's error. Enough of them, with their ciphertexts, reveal
/// the key: [round the error away](crate::Encoding::decode) before a value is logged or sent anywhere.
#[derive(Clone)]
pub struct Plaintext<F: Field>(Zeroizing<F::Element>);

impl<F: Field> Plaintext<F> {
    /// The plaintext that is exactly this element, with no room left for the error.
    #[must_use]
    pub fn new(value: F::Element) -> Self {
        Self(Zeroizing::new(value))
    }

    /// The secret value.
    #[must_use]
    pub fn expose(&self) -> F::Element {
        *self.0
    }
}

/// The one-time pad `A·sk + e` of a row (the paper's b). Wiped on drop and hidden from `Debug`.
///
/// It must hide one message only: two bodies under the same mask reveal their difference.
pub struct Mask<F: Field>(Zeroizing<F::Element>);

impl<F: Field> Mask<F> {
    pub(crate) fn new(value: F::Element) -> Self {
        Self(Zeroizing::new(value))
    }

    /// The secret value.
    #[must_use]
    pub fn expose(&self) -> F::Element {
        *self.0
    }
}

/// The product `A·sk` of a row with the key, which takes the mask off a [`Body`](crate::Body).
/// Wiped on drop and hidden from `Debug`. The default is zero.
///
/// It has no error in it, so as many of them as the key has entries reveal the key.
#[derive(Clone)]
pub struct KeyProduct<F: Field>(Zeroizing<F::Element>);

impl<F: Field> KeyProduct<F> {
    pub(crate) fn new(value: F::Element) -> Self {
        Self(Zeroizing::new(value))
    }

    /// The secret value.
    #[must_use]
    pub fn expose(&self) -> F::Element {
        *self.0
    }

    /// The product that unmasks [`Body::combine`](crate::Body::combine) with the same coefficients.
    ///
    /// # Panics
    /// Unless there is one product for each coefficient.
    #[must_use]
    pub fn combine<'a>(
        field: F,
        coefficients: &[F::Element],
        products: impl IntoIterator<Item = &'a Self>,
    ) -> Self {
        Self::new(weighted_sum(
            field,
            coefficients,
            products.into_iter().map(Self::expose),
        ))
    }
}

/// The sum of each coefficient times its value.
#[inline]
pub(crate) fn weighted_sum<F: Field>(
    field: F,
    coefficients: &[F::Element],
    values: impl Iterator<Item = F::Element>,
) -> F::Element {
    let mut coefficients = coefficients.iter();
    let mismatch = "a combination needs as many terms as coefficients";
    let sum =
        field.sum_of_products(values.map(|value| (*coefficients.next().expect(mismatch), value)));
    assert!(coefficients.next().is_none(), "{mismatch}");
    sum
}

impl<F: Field> Default for KeyProduct<F> {
    fn default() -> Self {
        Self::new(F::Element::default())
    }
}

impl<F: Field> Zeroize for KeyProduct<F> {
    fn zeroize(&mut self) {
        self.0.zeroize();
    }
}

impl<F: Field> ZeroizeOnDrop for KeyProduct<F> {}

impl<F: Field> ZeroizeOnDrop for Plaintext<F> {}

impl<F: Field> ZeroizeOnDrop for Mask<F> {}

impl<F: Field> fmt::Debug for Plaintext<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plaintext").finish_non_exhaustive()
    }
}

impl<F: Field> fmt::Debug for Mask<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mask").finish_non_exhaustive()
    }
}

impl<F: Field> fmt::Debug for KeyProduct<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyProduct").finish_non_exhaustive()
    }
}
