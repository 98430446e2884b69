//! The crate's error type.

use alloc::string::String;

use crate::{MAX_DIMENSION, SecurityLevel};

/// Why an operation was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The modulus is too large for the dimension at this security level.
    #[error(
        "dimension {dimension} gives {level} security only up to a {max_bits}-bit modulus, not {bits} bits; \
         raise the dimension or shrink the modulus"
    )]
    #[non_exhaustive]
    ModulusTooLarge {
        /// The LWE dimension.
        dimension: usize,
        /// The level asked for.
        level: SecurityLevel,
        /// The bit length of the modulus.
        bits: u32,
        /// The most that the table allows.
        max_bits: u32,
    },
    /// The security table says nothing about this dimension.
    #[error("the table for {level} security covers dimensions {} to {}, not {dimension}", level.dimensions().start(), level.dimensions().end())]
    #[non_exhaustive]
    OutsideTable {
        /// The LWE dimension.
        dimension: usize,
        /// The level asked for.
        level: SecurityLevel,
    },
    /// The dimension is zero or too large.
    #[error("the dimension must be from 1 to {MAX_DIMENSION}, not {0}")]
    Dimension(usize),
    /// A key was used with a row or parameters of another dimension.
    #[error("the key has dimension {0}, but was used with dimension {1}")]
    KeyDimension(usize, usize),
    /// A matrix was multiplied by the wrong number of ciphertexts.
    #[error(
        "a matrix of {0} columns needs as many ciphertexts, and at least one; it was given {1}"
    )]
    CiphertextCount(usize, usize),
    /// A dot product was given unequal numbers of factors and ciphertexts, or none.
    #[error(
        "a dot product needs one ciphertext for each of its {0} factors, and at least one; it was \
         given {1}"
    )]
    FactorCount(usize, usize),
    /// The error of a computation would fill the whole field.
    #[error(
        "a {bits}-bit modulus has no room for a message above the error of a computation of weight \
         {weight}; use a larger modulus or smaller factors"
    )]
    #[non_exhaustive]
    NoRoom {
        /// The weight asked for.
        weight: u128,
        /// The bit length of the modulus.
        bits: u32,
    },
    /// A message is outside its encoding's range. The message itself is secret, and left out.
    #[error(
        "the message is outside this encoding's range of -{0} to {0}; use a larger modulus or a \
         smaller weight"
    )]
    MessageTooLarge(i128),
    /// The bytes are not a stored key.
    #[error("not a valid secret key: {0}")]
    MalformedKey(&'static str),
    /// The key was stored by a later release.
    #[error("the secret key has format version {0}, which this release cannot read; upgrade it")]
    KeyVersion(u8),
    /// The operating system gave no randomness.
    #[error("the operating system gave no randomness: {0}")]
    Entropy(String),
    /// The operands' fields or lengths differ.
    #[error(transparent)]
    Algebra(#[from] fp_linalg::Error),
}
