//! An element that knows its field, and so can have operators.

mod operators;

use core::fmt;

use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroize;

use crate::error::{check_element, check_field, or_panic};
use crate::field::power;
use crate::{Error, Field};

/// A number modulo a prime, with the usual operators.
///
/// ```
/// use fp_linalg::{Field, Fp, WordField};
///
/// let field = WordField::new(101)?;
/// let (x, y) = (Fp::new(field, 7), Fp::new(field, -3));
/// assert_eq!((2 * x + y) / y * y, Fp::new(field, 11));
/// assert_eq!(x.pow(100), Fp::new(field, 1));
/// assert_eq!(format!("{y} is {}", y.centred()), "98 is -3");
/// # Ok::<(), fp_linalg::Error>(())
/// ```
///
/// It carries its field, so it is larger than a bare [`Field::Element`], and notices when two
/// fields are mixed. The operators then panic, as they do on a division by zero. The methods of
/// [`num_traits::CheckedAdd`] and its relatives return `None` instead.
///
/// The time of `+`, `-` and `*` does not depend on the values. To compare secrets, use
/// [`ConstantTimeEq`].
///
/// # Constants
///
/// Generic code asks for [`zero`](num_traits::Zero::zero) and [`one`](num_traits::One::one) without
/// naming a field. These, the default, an empty sum and `Fp::from(5)` are *constants*: plain
/// integers that join the field of the first number that they meet. Arithmetic on constants alone
/// is that of `i128`, and panics if it overflows or a division is not exact.
#[derive(Clone, Copy)]
pub struct Fp<F: Field>(Value<F>);

#[derive(Clone, Copy)]
enum Value<F: Field> {
    Constant(i128),
    InField(F, F::Element),
}

/// Two operands, brought into the same field if either has one.
enum Operands<F: Field> {
    Constants(i128, i128),
    InField(F, F::Element, F::Element),
}

impl<F: Field> Fp<F> {
    /// The number congruent to an integer.
    #[must_use]
    pub fn new(field: F, integer: i128) -> Self {
        Self::in_field(field, field.reduce(integer))
    }

    /// Joins a bare element to its field.
    ///
    /// # Errors
    /// If the element is not below the modulus, and so came from another field.
    pub fn from_element(field: F, element: F::Element) -> Result<Self, Error> {
        check_element(field, element)?;
        Ok(Self::in_field(field, element))
    }

    /// The bare element, for a [`Vector`](crate::Vector) or [`Matrix`](crate::Matrix) over `field`.
    ///
    /// # Errors
    /// If the number belongs to another field.
    pub fn to_element(self, field: F) -> Result<F::Element, Error> {
        match self.0 {
            Value::Constant(integer) => Ok(field.reduce(integer)),
            Value::InField(own, element) => check_field(field, own).map(|()| element),
        }
    }

    /// The field, or `None` for a [constant](Self#constants).
    #[must_use]
    pub fn field(self) -> Option<F> {
        match self.0 {
            Value::Constant(_) => None,
            Value::InField(field, _) => Some(field),
        }
    }

    /// The congruent integer in `[0, q)`, which is what `Display` shows. A constant gives itself.
    #[must_use]
    pub fn canonical(self) -> i128 {
        match self.0 {
            Value::Constant(integer) => integer,
            Value::InField(field, element) => field.canonical(element).cast_signed(),
        }
    }

    /// The congruent integer in `[-q/2, q/2)`. A constant gives itself.
    #[must_use]
    pub fn centred(self) -> i128 {
        match self.0 {
            Value::Constant(integer) => integer,
            Value::InField(field, element) => field.centred(element),
        }
    }

    /// The number to a power. The time depends on the exponent, and not on the number.
    ///
    /// # Panics
    /// If a constant's power overflows.
    #[must_use]
    pub fn pow(self, exponent: u128) -> Self {
        match self.0 {
            Value::Constant(_) => power(1.into(), self, exponent, |&a, &b| a * b),
            Value::InField(field, element) => Self::in_field(field, field.pow(element, exponent)),
        }
    }

    /// `1 / self`, or `None` for zero and for any constant but 1 and -1.
    #[must_use]
    pub fn inverse(self) -> Option<Self> {
        num_traits::CheckedDiv::checked_div(&Self::from(1), &self)
    }

    fn in_field(field: F, element: F::Element) -> Self {
        Self(Value::InField(field, element))
    }

    fn operands(self, other: Self) -> Result<Operands<F>, Error> {
        Ok(match self.field().or(other.field()) {
            Some(field) => {
                Operands::InField(field, self.to_element(field)?, other.to_element(field)?)
            }
            None => Operands::Constants(self.canonical(), other.canonical()),
        })
    }
}

impl<F: Field> From<i128> for Fp<F> {
    /// A [constant](Self#constants).
    fn from(integer: i128) -> Self {
        Self(Value::Constant(integer))
    }
}

impl<F: Field> Default for Fp<F> {
    fn default() -> Self {
        Self::from(0)
    }
}

/// Numbers of different fields are unequal.
impl<F: Field> ConstantTimeEq for Fp<F> {
    fn ct_eq(&self, other: &Self) -> Choice {
        match self.operands(*other) {
            Ok(Operands::Constants(a, b)) => a.ct_eq(&b),
            Ok(Operands::InField(_, a, b)) => a.ct_eq(&b),
            Err(_) => Choice::from(0),
        }
    }
}

impl<F: Field> PartialEq for Fp<F> {
    fn eq(&self, other: &Self) -> bool {
        self.ct_eq(other).into()
    }
}

impl<F: Field> Eq for Fp<F> {}

/// Panics if the two have different fields.
impl<F: Field> ConditionallySelectable for Fp<F> {
    fn conditional_select(a: &Self, b: &Self, choice: Choice) -> Self {
        match or_panic(a.operands(*b)) {
            Operands::Constants(a, b) => i128::conditional_select(&a, &b, choice).into(),
            Operands::InField(field, a, b) => {
                Self::in_field(field, F::Element::conditional_select(&a, &b, choice))
            }
        }
    }
}

impl<F: Field> Zeroize for Fp<F> {
    fn zeroize(&mut self) {
        match &mut self.0 {
            Value::Constant(integer) => integer.zeroize(),
            Value::InField(_, element) => element.zeroize(),
        }
    }
}

impl<F: Field> fmt::Display for Fp<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.canonical(), f)
    }
}

impl<F: Field> fmt::Debug for Fp<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.field() {
            Some(field) => write!(f, "{self} mod {}", field.modulus()),
            None => write!(f, "{self}"),
        }
    }
}
