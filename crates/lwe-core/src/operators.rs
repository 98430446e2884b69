//! Operators for ciphertexts.
//!
//! The left operand of `+` and `-` is always a reference. If it could be a value, then `a.add(&b)`
//! would call the trait's method wherever `Add` is in scope, and not [`Ciphertext::add`].

use core::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use fp_linalg::Field;

use crate::{Ciphertext, DisclosingCiphertext};

macro_rules! operators {
    ($Type:ident) => {
        operators!($Type, Add::add, AddAssign::add_assign);
        operators!($Type, Sub::sub, SubAssign::sub_assign);

        impl<F: Field> Mul<i128> for &$Type<F> {
            type Output = $Type<F>;

            fn mul(self, factor: i128) -> $Type<F> {
                self.scale(factor)
            }
        }

        impl<F: Field> Mul<&$Type<F>> for i128 {
            type Output = $Type<F>;

            fn mul(self, ciphertext: &$Type<F>) -> $Type<F> {
                ciphertext.scale(self)
            }
        }

        impl<F: Field> MulAssign<i128> for $Type<F> {
            fn mul_assign(&mut self, factor: i128) {
                *self = self.scale(factor);
            }
        }

        impl<F: Field> Neg for &$Type<F> {
            type Output = $Type<F>;

            fn neg(self) -> $Type<F> {
                self.scale(-1)
            }
        }
    };
    ($Type:ident, $Op:ident::$op:ident, $Assign:ident::$assign:ident) => {
        /// Panics if the fields or dimensions differ.
        impl<F: Field> $Op<&$Type<F>> for &$Type<F> {
            type Output = $Type<F>;

            #[track_caller]
            fn $op(self, other: &$Type<F>) -> $Type<F> {
                match $Type::$op(self, other) {
                    Ok(result) => result,
                    Err(error) => panic!("{error}"),
                }
            }
        }

        impl<F: Field> $Op<$Type<F>> for &$Type<F> {
            type Output = $Type<F>;

            #[track_caller]
            fn $op(self, other: $Type<F>) -> $Type<F> {
                $Op::$op(self, &other)
            }
        }

        impl<F: Field, Other> $Assign<Other> for $Type<F>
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

operators!(Ciphertext);
operators!(DisclosingCiphertext);
