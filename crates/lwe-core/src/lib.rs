//! Secret-key encryption on which anyone can add, subtract and multiply by integers.
//!
//! ```
//! use lwe_core::fp_linalg::{Field, WordField};
//! use lwe_core::{Ciphertext, Encoding, Parameters, SecretKey, SecretRng, SecurityLevel};
//!
//! let field = WordField::new((1 << 53) - 111)?;
//! let parameters = Parameters::new(field, 2048, SecurityLevel::Bits128)?;
//! let factors = [3, -2, 10];
//! let encoding = Encoding::new(field, 3 + 2 + 10)?;
//!
//! let mut rng = SecretRng::from_os()?;
//! let key = SecretKey::generate(parameters.dimension(), &mut rng);
//! let mut inputs = Vec::new();
//! for message in [7, 4, -1] {
//!     inputs.push(key.encrypt(&parameters, &encoding.encode(message)?, &mut rng)?);
//! }
//!
//! // This needs no key.
//! let output = Ciphertext::dot(&factors, &inputs)?;
//!
//! assert_eq!(encoding.decode(&key.decrypt(&output)?), 3 * 7 - 2 * 4 - 10);
//! # Ok::<(), lwe_core::Error>(())
//! ```
//!
//! # The scheme
//!
//! It is Regev's Learning With Errors (LWE). "The paper" in these pages is Jang, Lee, Kim, Tanaka and
//! Shim, "A Learning With Errors based Encryption Scheme for Dynamic Controllers that Discloses
//! Residue Signal for Anomaly Detection". All arithmetic is modulo a prime q.
//!
//! | Word | Symbol | What it is | Type |
//! |---|---|---|---|
//! | key | `sk` | N secret entries, each -1, 0 or 1 | [`SecretKey`] |
//! | row | `A` | N public random numbers, new for each message | [`Vector`](fp_linalg::Vector), or a [`MaskSeed`] for many |
//! | error | `e` | a small secret number, at most [`ERROR_BOUND`] | |
//! | mask | `b = A·sk + e` | looks random without the key | [`Mask`] |
//! | plaintext | `m` | a message, scaled up by an [`Encoding`] | [`Plaintext`] |
//! | body | `m + b` | the hidden plaintext | [`Body`] |
//! | ciphertext | `[m + b, A]` | a body with its row | [`Ciphertext`] |
//!
//! Decryption takes `A·sk` off the body, which leaves `m + e`. Adding and scaling ciphertexts does
//! the same to their errors, so an [`Encoding`] is made for the computation that it must survive.
//!
//! Keys, masks, plaintexts and the generator are wiped on drop and hidden from `Debug`, and none
//! steers a branch, an index or a division. Ciphertexts are not authenticated: someone who can change
//! them and watch what they decrypt to can learn the key.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! |---|---|---|
//! | `std` | on | `SecretRng::from_os`, and the vector kernels of [`fp_linalg`], which reads `ENCCTRL_BACKEND`. Without it the crate is `no_std` with `alloc`: use [`SecretRng::from_entropy`] |
//! | `serde` | off | storage for both kinds of ciphertext, [`Parameters`], [`Encoding`] and [`MaskSeed`]. A key is stored only by [`SecretKey::to_bytes`] |
#![no_std]

extern crate alloc;

mod body;
mod ciphertext;
mod encoding;
mod error;
mod key;
mod operators;
mod parameters;
mod rng;
mod sampler;
mod secret;
mod seed;
#[cfg(feature = "serde")]
mod stored;

pub use body::{Body, DisclosingBody};
pub use ciphertext::{Ciphertext, DisclosingCiphertext};
pub use encoding::Encoding;
pub use error::Error;
pub use fp_linalg;
pub use key::SecretKey;
pub use parameters::{MAX_DIMENSION, Parameters, SecurityLevel};
pub use rng::SecretRng;
pub use sampler::ERROR_BOUND;
pub use secret::{KeyProduct, Mask, Plaintext};
pub use seed::{MaskExpander, MaskSeed};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
