//! The traits of `core::ops` and `num-traits` for [`Fp`].

use core::iter::{Product, Sum};
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, Inv, One, Pow, Zero};

use super::{Fp, Operands};
use crate::error::or_panic;
use crate::{Error, Field};

impl<F: Field> Fp<F> {
    /// Applies whichever form of an operation suits the operands. Only a division can fail in a field.
    #[inline]
    fn apply(
        self,
        other: Self,
        on_constants: impl FnOnce(i128, i128) -> Option<i128>,
        in_field: impl FnOnce(F, F::Element, F::Element) -> Option<F::Element>,
    ) -> Result<Self, Error> {
        match self.operands(other)? {
            Operands::Constants(a, b) => on_constants(a, b).map(Self::from).ok_or(Error::NoField),
            Operands::InField(field, a, b) => in_field(field, a, b)
                .map(|result| Self::in_field(field, result))
                .ok_or(Error::DivisionByZero),
        }
    }
}

/// Implements one operator in all its forms: on values, references and integers, assigning, and checked.
macro_rules! operator {
    ($Op:ident::$op:ident, $Assign:ident::$assign:ident, $Checked:ident::$checked:ident,
     $on_constants:expr, $in_field:expr) => {
        impl<F: Field> $Op for Fp<F> {
            type Output = Self;

            #[inline]
            #[track_caller]
            fn $op(self, other: Self) -> Self {
                or_panic(self.apply(other, $on_constants, $in_field))
            }
        }

        impl<F: Field> $Checked for Fp<F> {
            fn $checked(&self, other: &Self) -> Option<Self> {
                self.apply(*other, $on_constants, $in_field).ok()
            }
        }

        operator!(@by_value $Op::$op: Fp<F>, &Fp<F>, |a, b| (a, *b));
        operator!(@by_value $Op::$op: &Fp<F>, Fp<F>, |a, b| (*a, b));
        operator!(@by_value $Op::$op: &Fp<F>, &Fp<F>, |a, b| (*a, *b));
        operator!(@by_value $Op::$op: Fp<F>, i128, |a, b| (a, Fp::from(b)));
        operator!(@by_value $Op::$op: i128, Fp<F>, |a, b| (Fp::from(a), b));

        impl<F: Field, Other> $Assign<Other> for Fp<F>
        where
            Self: $Op<Other, Output = Self>,
        {
            #[inline]
            #[track_caller]
            fn $assign(&mut self, other: Other) {
                *self = $Op::$op(*self, other);
            }
        }
    };
    (@by_value $Op:ident::$op:ident: $Left:ty, $Right:ty, |$a:ident, $b:ident| $values:expr) => {
        impl<F: Field> $Op<$Right> for $Left {
            type Output = Fp<F>;

            #[inline]
            #[track_caller]
            fn $op(self, $b: $Right) -> Fp<F> {
                let $a = self;
                let (a, b): (Fp<F>, Fp<F>) = $values;
                $Op::$op(a, b)
            }
        }
    };
}

operator!(
    Add::add,
    AddAssign::add_assign,
    CheckedAdd::checked_add,
    i128::checked_add,
    |field, a, b| Some(field.add(a, b))
);
operator!(
    Sub::sub,
    SubAssign::sub_assign,
    CheckedSub::checked_sub,
    i128::checked_sub,
    |field, a, b| Some(field.sub(a, b))
);
operator!(
    Mul::mul,
    MulAssign::mul_assign,
    CheckedMul::checked_mul,
    i128::checked_mul,
    |field, a, b| Some(field.mul(a, b))
);
operator!(
    Div::div,
    DivAssign::div_assign,
    CheckedDiv::checked_div,
    |a, b| a.checked_div(b).filter(|quotient| quotient * b == a),
    |field, a, b| Some(field.mul(a, field.inv(b)?))
);

impl<F: Field> Neg for Fp<F> {
    type Output = Self;

    fn neg(self) -> Self {
        Self::zero() - self
    }
}

impl<F: Field> Neg for &Fp<F> {
    type Output = Fp<F>;

    fn neg(self) -> Fp<F> {
        -*self
    }
}

impl<F: Field> Zero for Fp<F> {
    fn zero() -> Self {
        Self::from(0)
    }

    fn is_zero(&self) -> bool {
        self.canonical() == 0
    }
}

impl<F: Field> One for Fp<F> {
    fn one() -> Self {
        Self::from(1)
    }
}

/// Panics on zero, where [`Fp::inverse`] returns `None`.
impl<F: Field> Inv for Fp<F> {
    type Output = Self;

    #[track_caller]
    fn inv(self) -> Self {
        Self::one() / self
    }
}

impl<F: Field> Pow<u128> for Fp<F> {
    type Output = Self;

    fn pow(self, exponent: u128) -> Self {
        Fp::pow(self, exponent)
    }
}

impl<F: Field> Sum for Fp<F> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl<'a, F: Field> Sum<&'a Self> for Fp<F> {
    fn sum<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
        terms.copied().sum()
    }
}

impl<F: Field> Product for Fp<F> {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl<'a, F: Field> Product<&'a Self> for Fp<F> {
    fn product<I: Iterator<Item = &'a Self>>(factors: I) -> Self {
        factors.copied().product()
    }
}
