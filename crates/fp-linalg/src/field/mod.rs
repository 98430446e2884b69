//! Prime fields whose modulus is chosen at run time.

mod ring;
mod wide;
mod word;

use core::fmt::{self, Debug, Display};
use core::hash::Hash;

use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroize;

pub(crate) use ring::Ring;
pub use wide::{WideElement, WideField};
pub use word::{WordElement, WordField};

use crate::{Error, is_prime};

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::WordField {}
    impl Sealed for super::WideField {}
}

/// The integers modulo a prime (the paper's Z_q).
///
/// A value of this trait is the field, and does the arithmetic on bare elements. Those take one or
/// two words and do not record their modulus, so the methods here cannot tell if they are given an
/// element of another field, and then return nonsense. [`Fp`](crate::Fp) can tell, and has operators.
///
/// Every method runs in time independent of the elements it is given, except [`inv`](Self::inv),
/// [`element`](Self::element) and [`contains`](Self::contains). Use those, and `==` on elements,
/// only on public data. Elements implement [`ConstantTimeEq`] for secrets.
pub trait Field: sealed::Sealed + Copy + Debug + Eq + Send + Sync + 'static {
    /// A fully reduced element. Its default is zero.
    type Element: Copy
        + Default
        + Eq
        + Hash
        + Debug
        + Display
        + ConstantTimeEq
        + ConditionallySelectable
        + Zeroize
        + Send
        + Sync
        + 'static;

    /// The bit length of the largest modulus that this type holds.
    const MAX_BITS: u32;

    /// The field with this prime modulus.
    ///
    /// # Errors
    /// If the modulus is not prime, or has more than [`MAX_BITS`](Self::MAX_BITS) bits.
    fn new(modulus: u128) -> Result<Self, Error>;

    /// The prime q.
    fn modulus(&self) -> u128;

    /// The bit length of the modulus.
    #[inline]
    fn bits(&self) -> u32 {
        bit_length(self.modulus())
    }

    /// The additive identity.
    #[inline]
    fn zero(&self) -> Self::Element {
        Self::Element::default()
    }

    /// The multiplicative identity.
    fn one(&self) -> Self::Element;

    /// `a + b`.
    fn add(&self, a: Self::Element, b: Self::Element) -> Self::Element;

    /// `a - b`.
    fn sub(&self, a: Self::Element, b: Self::Element) -> Self::Element;

    /// `-a`.
    #[inline]
    fn neg(&self, a: Self::Element) -> Self::Element {
        self.sub(self.zero(), a)
    }

    /// `a * b`.
    fn mul(&self, a: Self::Element, b: Self::Element) -> Self::Element;

    /// `a` to a power, with `0^0 = 1`. The time depends on the exponent, which must be public.
    fn pow(&self, a: Self::Element, exponent: u128) -> Self::Element {
        power(self.one(), a, exponent, |&x, &y| self.mul(x, y))
    }

    /// `1 / a`, or `None` for zero. Not constant time.
    fn inv(&self, a: Self::Element) -> Option<Self::Element> {
        // Fermat's little theorem: a^(q - 1) = 1.
        (a != self.zero()).then(|| self.pow(a, self.modulus() - 2))
    }

    /// The sum of `a[i] * b[i]`.
    ///
    /// # Panics
    /// If the lengths differ.
    #[inline]
    fn dot(&self, a: &[Self::Element], b: &[Self::Element]) -> Self::Element {
        assert_eq!(a.len(), b.len(), "a dot product needs equal lengths");
        self.sum_of_products(a.iter().copied().zip(b.iter().copied()))
    }

    /// The sum of `a * b` over the pairs. It reduces once, at the end, so it is several times as
    /// fast as [`mul`](Self::mul) and [`add`](Self::add) in turn.
    fn sum_of_products(
        &self,
        pairs: impl IntoIterator<Item = (Self::Element, Self::Element)>,
    ) -> Self::Element;

    /// The element congruent to any integer.
    fn reduce(&self, value: i128) -> Self::Element;

    /// The representative in `[-q/2, q/2)`, which the paper writes `a mod q`.
    fn centred(&self, a: Self::Element) -> i128;

    /// The representative in `[0, q)`.
    fn canonical(&self, a: Self::Element) -> u128;

    /// The element with this canonical representative, or `None` unless `value < q`.
    /// Not constant time.
    fn element(&self, value: u128) -> Option<Self::Element>;

    /// Whether `a` is below the modulus, as an element of a larger field need not be.
    #[inline]
    fn contains(&self, a: Self::Element) -> bool {
        self.canonical(a) < self.modulus()
    }
}

/// Gives an element type the traits of the integer inside it.
macro_rules! forward_to_integer {
    ($Element:ident) => {
        impl zeroize::DefaultIsZeroes for $Element {}

        impl ConstantTimeEq for $Element {
            fn ct_eq(&self, other: &Self) -> Choice {
                self.0.ct_eq(&other.0)
            }
        }

        impl ConditionallySelectable for $Element {
            fn conditional_select(a: &Self, b: &Self, choice: Choice) -> Self {
                Self(ConditionallySelectable::conditional_select(
                    &a.0, &b.0, choice,
                ))
            }
        }

        /// Shows the representative in `[0, q)`.
        impl Display for $Element {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Display::fmt(&self.0, f)
            }
        }
    };
}

forward_to_integer!(WordElement);
forward_to_integer!(WideElement);

pub(crate) fn bit_length(value: u128) -> u32 {
    u128::BITS - value.leading_zeros()
}

/// The low and high words of a number.
#[inline]
#[expect(clippy::cast_possible_truncation, reason = "both halves are returned")]
pub(crate) fn split(value: u128) -> [u64; 2] {
    [value as u64, (value >> 64) as u64]
}

/// The inverse of [`split`].
#[inline]
pub(crate) fn join([low, high]: [u64; 2]) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

/// All ones if the condition holds, else zero. The result is hidden from the optimiser, which
/// would otherwise recognise a selection and be free to compile it as a branch.
#[inline]
fn mask(condition: bool) -> u64 {
    core::hint::black_box(u64::from(condition).wrapping_neg())
}

/// Square-and-multiply, with a public exponent.
pub(crate) fn power<T>(one: T, base: T, exponent: u128, mul: impl Fn(&T, &T) -> T) -> T {
    (0..bit_length(exponent)).rev().fold(one, |result, bit| {
        let square = mul(&result, &result);
        if exponent >> bit & 1 == 1 {
            mul(&square, &base)
        } else {
            square
        }
    })
}

fn check_modulus<F: Field>(modulus: u128) -> Result<(), Error> {
    let bits = bit_length(modulus);
    if bits > F::MAX_BITS {
        Err(Error::ModulusTooLarge {
            bits,
            max_bits: F::MAX_BITS,
        })
    } else if is_prime(modulus) {
        Ok(())
    } else {
        Err(Error::NotPrime(modulus))
    }
}
