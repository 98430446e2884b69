//! What can go wrong.

/// The result of an operation of this crate.
pub type Result<T> = core::result::Result<T, Error>;

/// Why a system or a call was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix does not fit the others.
    #[error("{matrix} is {}x{}, but the other matrices need it to be {}x{}", found.0, found.1, expected.0, expected.1)]
    #[non_exhaustive]
    Shape {
        /// The matrix at fault.
        matrix: &'static str,
        /// The rows and columns it should have.
        expected: (usize, usize),
        /// The rows and columns it has.
        found: (usize, usize),
    },
    /// The matrices have different moduli, or one holds an element of another field.
    #[error("the matrices or their entries have different moduli; build them all over one field")]
    MixedFields,
    /// A finite response was given no taps.
    #[error("a finite response needs at least one tap, the direct term")]
    NoTaps,
    /// A slice has the wrong number of entries.
    #[error("expected {expected} {what}, found {found}")]
    #[non_exhaustive]
    Length {
        /// What the slice holds.
        what: &'static str,
        /// The length it should have.
        expected: usize,
        /// The length it has.
        found: usize,
    },
    /// Only the zero trajectory has zero output, so every mask would be cancelled whole.
    #[error(
        "no mask would remain: the residue determines the whole state and every input (with one \
         channel, the relative degree equals the number of states), so they would all travel in \
         the clear; disclose fewer residues, or add an input that the residue does not determine"
    )]
    NoMaskRemains,
    /// A dither was given, but the inputs cannot set the output at once.
    #[error(
        "a dither needs a direct term of full row rank, so that a step's inputs can set every \
         residue's mask; drop the dither, or the residues that do not depend on the current inputs"
    )]
    DitherUnsupported,
    /// The one-channel theory was asked of a system with several channels.
    #[error(
        "the relative degree and the normal form need one input and one output, but this system \
         has {inputs} and {outputs}; `Cancellation` handles any number"
    )]
    #[non_exhaustive]
    NotOneChannel {
        /// The system's number of inputs.
        inputs: usize,
        /// The system's number of outputs.
        outputs: usize,
    },
    /// The input never reaches the output.
    #[error(
        "the input never reaches the output, so there is no relative degree and no normal form; \
         `Cancellation` handles such a system"
    )]
    NoRelativeDegree,
    /// A matrix operation failed.
    #[error(transparent)]
    Algebra(#[from] fp_linalg::Error),
}

/// Refuses a slice of `what` that does not have `expected` entries.
pub(crate) fn check_length<T>(what: &'static str, slice: &[T], expected: usize) -> Result<()> {
    let found = slice.len();
    if found == expected {
        Ok(())
    } else {
        Err(Error::Length {
            what,
            expected,
            found,
        })
    }
}
