//! Numbers as the messages of both protocols hold them, and the errors for a bad message.

use alloc::format;
use alloc::vec::Vec;

use fp_linalg::Field;

use crate::plan::LEVEL_BYTES;
use crate::{Error, Plan, Result};

/// The field element for a number that is known to be below the modulus.
pub(crate) fn lift<F: Field>(field: F, canonical: u128) -> F::Element {
    field.reduce(canonical.cast_signed())
}

pub(super) fn write_element(plan: &Plan, element: u128, out: &mut Vec<u8>) {
    out.extend_from_slice(&element.to_le_bytes()[..plan.element_bytes()]);
}

/// A little-endian number of up to 16 bytes.
pub(crate) fn read_element(bytes: &[u8]) -> u128 {
    let mut word = [0; 16];
    word[..bytes.len()].copy_from_slice(bytes);
    u128::from_le_bytes(word)
}

/// A level, from its [`LEVEL_BYTES`] of little-endian two's complement.
pub(crate) fn read_level(bytes: &[u8]) -> i64 {
    // Read into the top of a word, so that the shift extends the sign.
    let mut word = [0; 8];
    word[8 - LEVEL_BYTES..].copy_from_slice(bytes);
    i64::from_le_bytes(word) >> (8 * (8 - LEVEL_BYTES))
}

pub(crate) fn check_length(message: &str, bytes: &[u8], expected: usize) -> Result<()> {
    if bytes.len() == expected {
        return Ok(());
    }
    Err(Error::Malformed(format!(
        "the {message} has {} bytes, and this plan's have \
         {expected}: it was cut, or comes from another plan",
        bytes.len()
    )))
}

pub(crate) fn out_of_range(message: &str) -> Error {
    Error::Malformed(format!(
        "the {message} holds a number outside this plan's range: it \
         was damaged, or comes from another plan"
    ))
}

pub(crate) fn blank(message: &str) -> Error {
    Error::Malformed(format!(
        "the {message} is empty, because it is new or the last attempt to \
         fill it failed: fill it from its sender or the network first"
    ))
}
