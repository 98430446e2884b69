//! Additively homomorphic LWE encryption with residue-disclosing ciphertexts.
//!
//! A ciphertext of `m` is a uniformly random row `A` and a body `m + A·sk + e`, where the key `sk`
//! is ternary and the error `e` is at most [`ERROR_BOUND`]. Decryption returns `m + e`, so scale
//! messages up by more than the error can grow, and round afterwards.
//!
//! ```
//! use lwe_core::fp_linalg::{Field, Matrix, WordField};
//! use lwe_core::{Ciphertext, Parameters, Plaintext, SecretKey, SecretRng, SecurityLevel};
//!
//! let field = WordField::new((1 << 53) - 111)?;
//! let parameters = Parameters::new(field, 2048, SecurityLevel::Bits128)?;
//! let mut rng = SecretRng::from_os()?;
//! let key = SecretKey::generate(parameters.dimension(), &mut rng);
//!
//! let scale = 1000;
//! let mut encrypt = |m: i128| key.encrypt(&parameters, &Plaintext::new(field.reduce(scale * m)), &mut rng);
//! let inputs = [encrypt(7)?, encrypt(4)?];
//!
//! // Anyone can compute 3 * 7 - 2 * 4 on the ciphertexts.
//! let outputs = Ciphertext::multiply(&Matrix::from_integers(field, 1, 2, &[3, -2])?, &inputs)?;
//!
//! let noisy = field.centred(key.decrypt(&outputs[0])?.expose());
//! assert_eq!((noisy + scale / 2).div_euclid(scale), 13);
//! # Ok::<(), lwe_core::Error>(())
//! ```
//!
//! Keys, masks, plaintexts and the generator are wiped on drop and hidden from `Debug`, and none
//! steers a branch, an index or a division. Ciphertexts are not authenticated.
//!
//! Without the default feature `std`, the crate needs only `alloc`; seed the generator with
//! [`SecretRng::from_entropy`].
#![no_std]

extern crate alloc;

mod body;
mod ciphertext;
mod error;
mod key;
mod parameters;
mod rng;
mod sampler;
mod secret;
mod seed;

pub use body::{Body, DisclosingBody};
pub use ciphertext::{Ciphertext, DisclosingCiphertext};
pub use error::Error;
pub use fp_linalg;
pub use key::SecretKey;
pub use parameters::{MAX_DIMENSION, Parameters, SecurityLevel};
pub use rng::SecretRng;
pub use sampler::ERROR_BOUND;
pub use secret::{KeyProduct, Mask, Plaintext};
pub use seed::{MaskExpander, MaskSeed};
