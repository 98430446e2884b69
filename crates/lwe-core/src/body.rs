//! Ciphertexts without their rows, for parties that share the seed of the rows.

use fp_linalg::Field;

use crate::secret::weighted_sum;
use crate::{KeyProduct, Mask, Plaintext};

/// The public number `m + A·sk + e`: a ciphertext whose row `A` is left to a
/// [`MaskSeed`](crate::MaskSeed). The default is zero, the body of 0 under a row of zeros.
///
/// It does not record its field. To store one, make an [`Fp`](fp_linalg::Fp) of its value.
///
/// ```
/// use lwe_core::fp_linalg::{Field, WordField};
/// use lwe_core::{Body, KeyProduct, MaskExpander, MaskSeed, Plaintext, SecretKey, SecretRng};
///
/// let field = WordField::new((1 << 53) - 111)?;
/// let mut rng = SecretRng::from_os()?;
/// let key = SecretKey::generate(2048, &mut rng);
/// let rows = MaskExpander::new(MaskSeed::generate(&mut rng));
///
/// // The sender hides 7000 at step 0 and 4000 at step 1.
/// let bodies = [(0, 7000), (1, 4000)].map(|(step, message)| {
///     let mask = key.mask_at(field, &rows, step, 0, &mut rng);
///     mask.hide(field, &Plaintext::new(field.reduce(message)))
/// });
/// // Anyone can combine the bodies.
/// let taps = [3, -2].map(|tap| field.reduce(tap));
/// let sum = Body::combine(field, &taps, &bodies);
/// // The receiver combines the rows' products with the key in the same way.
/// let products = [0, 1].map(|step| key.product_at(field, &rows, step, 0));
/// let noisy = sum.unmask(field, &KeyProduct::combine(field, &taps, &products));
/// assert!((field.centred(noisy.expose()) - 13_000).abs() <= 5 * 19);
/// # Ok::<(), lwe_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Body<F: Field>(F::Element);

impl<F: Field> Body<F> {
    /// The body with this value.
    #[must_use]
    pub fn new(value: F::Element) -> Self {
        Self(value)
    }

    /// The value.
    #[must_use]
    pub fn get(self) -> F::Element {
        self.0
    }

    /// The body of the sum of each coefficient times its message. The errors combine likewise.
    ///
    /// # Panics
    /// Unless there is one body for each coefficient.
    #[must_use]
    pub fn combine<'a>(
        field: F,
        coefficients: &[F::Element],
        bodies: impl IntoIterator<Item = &'a Self>,
    ) -> Self {
        Self(weighted_sum(
            field,
            coefficients,
            bodies.into_iter().map(|body| body.0),
        ))
    }

    /// Decrypts, giving the message plus the error.
    #[must_use]
    pub fn unmask(self, field: F, product: &KeyProduct<F>) -> Plaintext<F> {
        Plaintext::new(field.sub(self.0, product.expose()))
    }
}

impl<F: Field> Mask<F> {
    /// Encrypts a message. That uses the mask up, so it cannot hide a second one.
    #[must_use]
    pub fn hide(self, field: F, message: &Plaintext<F>) -> Body<F> {
        Body(field.add(message.expose(), self.expose()))
    }
}

/// The first and last columns of a [`DisclosingCiphertext`](crate::DisclosingCiphertext): a
/// [`Body`] in two parts. The default is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DisclosingBody<F: Field> {
    first: F::Element,
    last: F::Element,
}

impl<F: Field> DisclosingBody<F> {
    /// The body with these columns.
    #[must_use]
    pub fn new(first: F::Element, last: F::Element) -> Self {
        Self { first, last }
    }

    /// Moves `last`, the part of the mask that is cancelled, out of a body.
    #[must_use]
    pub fn split(field: F, body: Body<F>, last: F::Element) -> Self {
        Self::new(field.sub(body.0, last), last)
    }

    /// The standard body of the same message, with the same error.
    #[must_use]
    pub fn merge(self, field: F) -> Body<F> {
        Body(field.add(self.first, self.last))
    }

    /// The first column, where a residue is disclosed.
    #[must_use]
    pub fn first(self) -> F::Element {
        self.first
    }

    /// The last column.
    #[must_use]
    pub fn last(self) -> F::Element {
        self.last
    }
}

impl<F: Field> Default for Body<F> {
    fn default() -> Self {
        Self(F::Element::default())
    }
}

impl<F: Field> Default for DisclosingBody<F> {
    fn default() -> Self {
        Self::new(F::Element::default(), F::Element::default())
    }
}
