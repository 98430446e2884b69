//! Secret vectors of -1, 0 and 1, and their dot product with public rows.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use zeroize::{Zeroize, ZeroizeOnDrop};

use crate::backend::{BLOCK, Kernels};
use crate::error::check_length;
use crate::{Error, Field, Vector};

/// A secret vector with entries -1, 0 and 1. It is wiped on drop and hidden from `Debug`, and no
/// entry steers a branch or an index.
pub struct TernaryVector {
    len: usize,
    /// Padded with zeros to a whole number of blocks.
    entries: Vec<i8>,
    /// The sum of the entries, which the fused kernels need.
    sum: i64,
}

impl TernaryVector {
    /// The vector whose entries are the signs of `entry(index)`, called in order.
    #[must_use]
    pub fn from_signs(len: usize, mut entry: impl FnMut(usize) -> i8) -> Self {
        let mut vector = Self {
            len,
            entries: vec![0; len.next_multiple_of(BLOCK)],
            sum: 0,
        };
        for (index, slot) in vector.entries[..len].iter_mut().enumerate() {
            let value = i32::from(entry(index));
            // The sign without a branch: the left term is -1 if negative, the right 1 if positive.
            *slot = (value >> 31 | (value.wrapping_neg() >> 31).wrapping_neg()).to_le_bytes()[0]
                .cast_signed();
            vector.sum = vector.sum.wrapping_add((*slot).into());
        }
        vector
    }

    /// The secret entries.
    #[must_use]
    pub fn expose(&self) -> &[i8] {
        &self.entries[..self.len]
    }

    /// The dot product with a public row. Allocates nothing.
    ///
    /// # Errors
    /// If the lengths differ.
    pub fn dot<F: Field>(&self, row: &Vector<F>) -> Result<F::Element, Error> {
        self.dot_on(Kernels::active(), row)
    }

    pub(crate) fn dot_on<F: Field>(
        &self,
        kernels: Kernels,
        row: &Vector<F>,
    ) -> Result<F::Element, Error> {
        check_length(self.len, row.len())?;
        let (field, signs) = (row.field(), self.runs());
        Ok(if row.is_wide() {
            from_planes(field, kernels.dot::<2>(signs, row.blocks().as_chunks().0))
        } else {
            from_planes(field, kernels.dot::<1>(signs, row.blocks().as_chunks().0))
        })
    }

    pub(crate) fn runs(&self) -> &[[i8; BLOCK]] {
        self.entries.as_chunks().0
    }

    pub(crate) fn sum(&self) -> i64 {
        self.sum
    }
}

/// The element whose low words sum to `sums[0]`, and whose high words, if any, to `sums[1]`.
#[inline]
pub(crate) fn from_planes<F: Field, const PLANES: usize>(
    field: F,
    sums: [i128; PLANES],
) -> F::Element {
    let low = field.reduce(sums[0]);
    sums.get(1).map_or(low, |&high| {
        field.add(low, field.mul(field.reduce(high), field.reduce(1 << 64)))
    })
}

impl Drop for TernaryVector {
    fn drop(&mut self) {
        self.entries.zeroize();
        self.sum.zeroize();
    }
}

impl ZeroizeOnDrop for TernaryVector {}

impl fmt::Debug for TernaryVector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TernaryVector")
            .field("len", &self.len)
            .finish_non_exhaustive()
    }
}
