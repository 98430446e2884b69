//! Operators for matrices.
//!
//! The left operand of `+`, `-` and `*` is always a reference. If it could be a value, then
//! `a.add(&b)` would call the trait's method wherever `Add` is in scope, and not [`Matrix::add`].

use core::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::Matrix;
use crate::error::or_panic;
use crate::{Field, Fp};

/// Implements an operator, and its assigning form, by the method that returns a `Result`.
macro_rules! operator {
    ($Op:ident::$op:ident, $Assign:ident::$assign:ident) => {
        impl<F: Field> $Op<&Matrix<F>> for &Matrix<F> {
            type Output = Matrix<F>;

            #[track_caller]
            fn $op(self, other: &Matrix<F>) -> Matrix<F> {
                or_panic(Matrix::$op(self, other))
            }
        }

        impl<F: Field> $Op<Matrix<F>> for &Matrix<F> {
            type Output = Matrix<F>;

            #[track_caller]
            fn $op(self, other: Matrix<F>) -> Matrix<F> {
                or_panic(Matrix::$op(self, &other))
            }
        }

        impl<F: Field, Other> $Assign<Other> for Matrix<F>
        where
            for<'a> &'a Self: $Op<Other, Output = Self>,
        {
            #[track_caller]
            fn $assign(&mut self, other: Other) {
                *self = $Op::$op(&*self, other);
            }
        }
    };
}

operator!(Add::add, AddAssign::add_assign);
operator!(Sub::sub, SubAssign::sub_assign);
operator!(Mul::mul, MulAssign::mul_assign);

impl<F: Field> Mul<Fp<F>> for &Matrix<F> {
    type Output = Matrix<F>;

    #[track_caller]
    fn mul(self, factor: Fp<F>) -> Matrix<F> {
        or_panic(self.scale(factor))
    }
}

impl<F: Field> Mul<&Matrix<F>> for Fp<F> {
    type Output = Matrix<F>;

    #[track_caller]
    fn mul(self, matrix: &Matrix<F>) -> Matrix<F> {
        matrix * self
    }
}

impl<F: Field> Neg for &Matrix<F> {
    type Output = Matrix<F>;

    #[track_caller]
    fn neg(self) -> Matrix<F> {
        self * Fp::from(-1)
    }
}

impl<F: Field> Neg for Matrix<F> {
    type Output = Self;

    #[track_caller]
    fn neg(self) -> Self {
        -&self
    }
}
