//! The crate's error type.

/// Why an operation was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The modulus is not prime.
    #[error("the modulus {0} is not prime; `prime_below` finds the nearest prime under it")]
    NotPrime(u128),
    /// The modulus does not fit the chosen field type.
    #[error("the modulus has {bits} bits, but this field type holds at most {max_bits}")]
    #[non_exhaustive]
    ModulusTooLarge {
        /// The bit length of the modulus.
        bits: u32,
        /// The most that the field type holds.
        max_bits: u32,
    },
    /// The operands have different moduli.
    #[error("the operands have different moduli, {0} and {1}")]
    FieldMismatch(u128, u128),
    /// An element is not below the modulus, so it was made in another field.
    #[error(
        "{0} is not an element of the field modulo {1}; make it with this field's `reduce`, or \
         take it from a vector or matrix over this field"
    )]
    ForeignElement(u128, u128),
    /// A number was divided by zero.
    #[error("division by zero")]
    DivisionByZero,
    /// Arithmetic on [constants](crate::Fp#constants) alone has no integer result.
    #[error("neither operand has a field, and the result is not an i128; make one with `Fp::new`")]
    NoField,
    /// A vector would have more than [`MAX_LEN`](crate::Vector::MAX_LEN) entries.
    #[error("a vector holds at most 2^24 entries, not {0}")]
    TooLong(usize),
    /// What `serde` read is not a value of the type.
    #[error("not a valid stored value: {0}")]
    Stored(&'static str),
    /// A value was stored by a later release.
    #[error("the value has format version {0}, which this release cannot read; upgrade it")]
    StoredVersion(u32),
    /// The shapes of two matrices do not suit the operation.
    #[error("cannot {operation} matrices of shapes {}x{} and {}x{}", left.0, left.1, right.0, right.1)]
    #[non_exhaustive]
    Shape {
        /// What was attempted.
        operation: &'static str,
        /// Rows and columns of the left operand.
        left: (usize, usize),
        /// Rows and columns of the right operand.
        right: (usize, usize),
    },
    /// A slice or vector has the wrong length.
    #[error("expected a length of {expected}, found {found}")]
    #[non_exhaustive]
    Length {
        /// The length that was needed.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// The operation needs a square matrix.
    #[error("the matrix must be square, but is {0}x{1}")]
    NotSquare(usize, usize),
    /// A block reaches outside its matrix.
    #[error("the block does not lie within the {0}x{1} matrix")]
    BlockOutOfRange(usize, usize),
    /// The matrix has no inverse.
    #[error("the matrix is singular")]
    Singular,
    /// The linear system has no solution.
    #[error("the linear system has no solution")]
    Inconsistent,
    /// Packed bytes hold a number that is not below the modulus.
    #[error("packed entry {0} is not below the modulus")]
    NotReduced(usize),
    /// An index lies past the end of a vector.
    #[error("index {0} is outside a vector of length {1}")]
    IndexOutOfRange(usize, usize),
    /// `ENCCTRL_BACKEND` names no backend.
    #[error(
        "ENCCTRL_BACKEND is {0:?}; set it to portable, avx2, avx2-aesni or avx512, or unset it"
    )]
    UnknownBackend(alloc::string::String),
    /// `ENCCTRL_BACKEND` names a backend that this processor cannot run.
    #[error(
        "ENCCTRL_BACKEND asks for {0}, which this processor cannot \
         run; unset it to use the best one it can"
    )]
    UnsupportedBackend(crate::Backend),
    /// A program forced a backend that this processor or this build cannot run.
    #[error("the {0} backend cannot run here; ask `Backend::is_supported` before forcing one")]
    BackendUnavailable(crate::Backend),
}

/// For operators, and for methods that have no way to return an error.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, Error>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

#[inline]
pub(crate) fn check_element<F: crate::Field>(field: F, element: F::Element) -> Result<(), Error> {
    if field.contains(element) {
        Ok(())
    } else {
        Err(Error::ForeignElement(
            field.canonical(element),
            field.modulus(),
        ))
    }
}

pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::Length { expected, found })
    }
}

pub(crate) fn check_field<F: crate::Field>(left: F, right: F) -> Result<(), Error> {
    if left.modulus() == right.modulus() {
        Ok(())
    } else {
        Err(Error::FieldMismatch(left.modulus(), right.modulus()))
    }
}
