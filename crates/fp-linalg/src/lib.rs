//! Prime fields, vectors and matrices with a run-time modulus.
//!
//! ```
//! use fp_linalg::{Field, Fp, Matrix, WordField, prime_below};
//!
//! let field = WordField::new(prime_below(1 << 56).expect("there are primes below 2^56"))?;
//! let third = 1 / Fp::new(field, 3);
//! assert_eq!(third + third + third, Fp::new(field, 1));
//!
//! let a = Matrix::from_rows(field, &[[2, 1], [-1, 3]]);
//! let b = Matrix::from_rows(field, &[[-1], [-10]]);
//! let x = a.solve(&b)?;
//! assert_eq!(&a * &x, b);
//! assert_eq!((x.get(1, 0)?.centred(), a.determinant()?.centred()), (-3, 7));
//! # Ok::<(), fp_linalg::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | choose a field | [`WordField`] for a prime of up to 62 bits, [`WideField`] for up to 127 |
//! | compute with operators, `num-traits` or `subtle` | [`Fp`] |
//! | compute on bare elements, in an inner loop | the methods of [`Field`] |
//! | multiply, solve, invert, or find a rank or determinant | [`Matrix`] |
//! | hold a row of thousands of entries | [`Vector`] |
//! | expand such a row from a seed | [`UniformRows`] |
//! | sum multiples of such rows | [`Combination`] |
//! | multiply one by a secret of -1, 0 and 1 | [`TernaryVector`] |
//!
//! # The environment variable `ENCCTRL_BACKEND`
//!
//! The last three run on the best vector instructions that the processor has, and give the same
//! results on all. On first use the crate reads `ENCCTRL_BACKEND`, which can name another
//! [`Backend`]: `portable`, `avx2`, `avx2-aesni` or `avx512`. A value that cannot be honoured selects
//! `portable`, and [`Backend::checked`] reports it. A program overrides the variable like this:
//!
//! ```
//! # use fp_linalg::Backend;
//! Backend::best().force()?;
//! # Ok::<(), fp_linalg::Error>(())
//! ```
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! |---|---|---|
//! | `std` | on | the vector backends. Without it the crate is `no_std` with `alloc`, and reads no variable |
//! | `serde` | off | storage for the fields, [`Fp`], [`Vector`] and [`Matrix`], checked when read |
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod backend;
mod combination;
mod error;
mod field;
mod matrix;
mod number;
mod prime;
#[cfg(feature = "serde")]
mod stored;
mod ternary;
mod uniform;
mod vector;

pub use backend::Backend;
pub use combination::Combination;
pub use error::Error;
pub use field::{Field, WideElement, WideField, WordElement, WordField};
pub use matrix::Matrix;
pub use number::Fp;
pub use prime::{is_prime, prime_below};
pub use ternary::TernaryVector;
pub use uniform::UniformRows;
pub use vector::Vector;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
