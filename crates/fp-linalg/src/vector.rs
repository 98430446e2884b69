//! Long rows of field elements, laid out for the kernels.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use crate::backend::{BLOCK, Block, planes};
use crate::error::{check_element, check_field, check_length, or_panic};
use crate::field::{join, split};
use crate::{Error, Field};

/// The size of the buffer that entries are packed through, a run at a time. It has room to write a
/// whole word at the last entry, and its fixed size spares each entry a bounds check.
const STAGED: usize = (BLOCK + 1) * size_of::<u128>();

/// A long row of public field elements, such as the random part of a ciphertext.
#[derive(Clone, PartialEq, Eq)]
pub struct Vector<F: Field> {
    field: F,
    len: usize,
    /// Each run of [`BLOCK`] entries takes one block for its low words and, if the modulus is too
    /// large for a word, the next for its high words. Entries are reduced, and zero past `len`.
    blocks: Vec<Block>,
}

impl<F: Field> Vector<F> {
    /// The greatest length, 2^24.
    pub const MAX_LEN: usize = 1 << 24;

    /// The zero vector.
    ///
    /// # Panics
    /// If `len` exceeds [`MAX_LEN`](Self::MAX_LEN).
    #[must_use]
    pub fn zeros(field: F, len: usize) -> Self {
        or_panic(Self::check_len(len));
        Self {
            field,
            len,
            blocks: vec![Block::ZERO; len.div_ceil(BLOCK) * planes(field.modulus())],
        }
    }

    /// The vector with entries `entry(index)`, called in order.
    ///
    /// # Panics
    /// As [`zeros`](Self::zeros), or if an entry is from another field and not below the modulus.
    /// [`from_elements`](Self::from_elements) returns an error instead.
    #[must_use]
    pub fn from_fn(field: F, len: usize, mut entry: impl FnMut(usize) -> F::Element) -> Self {
        let mut vector = Self::zeros(field, len);
        for index in 0..len {
            or_panic(vector.set(index, entry(index)));
        }
        vector
    }

    /// The vector with these entries.
    ///
    /// # Errors
    /// If there are too many, or one is from another field and not below the modulus.
    pub fn from_elements(field: F, entries: &[F::Element]) -> Result<Self, Error> {
        Self::check_len(entries.len())?;
        let mut vector = Self::zeros(field, entries.len());
        for (index, &entry) in entries.iter().enumerate() {
            vector.set(index, entry)?;
        }
        Ok(vector)
    }

    /// The vector with this [packed form](Self::packed_len).
    ///
    /// # Errors
    /// If the bytes are not whole entries below the modulus, or there are too many.
    pub fn from_packed(field: F, bytes: &[u8]) -> Result<Self, Error> {
        let len = bytes.len().div_ceil(entry_bytes(field));
        Self::check_len(len)?;
        let mut vector = Self::zeros(field, len);
        vector.read_packed(bytes)?;
        Ok(vector)
    }

    /// The field of the entries.
    #[must_use]
    pub fn field(&self) -> F {
        self.field
    }

    /// The number of entries.
    #[must_use]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no entries.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// One entry, or `None` past the end.
    #[must_use]
    pub fn get(&self, index: usize) -> Option<F::Element> {
        (index < self.len).then(|| self.entry(index))
    }

    /// The entries in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = F::Element> {
        (0..self.len).map(|index| self.entry(index))
    }

    /// Replaces one entry.
    ///
    /// # Errors
    /// If `index` is past the end, or the entry is from another field and not below the modulus.
    pub fn set(&mut self, index: usize, entry: F::Element) -> Result<(), Error> {
        if index >= self.len {
            return Err(Error::IndexOutOfRange(index, self.len));
        }
        check_element(self.field, entry)?;
        self.store(index, self.field.canonical(entry));
        Ok(())
    }

    /// Copies another vector's entries, without allocating.
    ///
    /// # Errors
    /// If the lengths or fields differ.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), Error> {
        self.check_matches(other)?;
        self.blocks.copy_from_slice(&other.blocks);
        Ok(())
    }

    /// The number of bytes in the packed form: each entry's canonical representative in turn,
    /// little-endian, in as few whole bytes as hold the modulus.
    #[must_use]
    pub fn packed_len(&self) -> usize {
        self.len * entry_bytes(self.field)
    }

    /// Appends the [packed form](Self::packed_len). Allocates only if `out` lacks the capacity.
    pub fn write_packed(&self, out: &mut Vec<u8>) {
        out.reserve(self.packed_len());
        let (width, planes) = (entry_bytes(self.field), self.planes());
        let mut staged = [0; STAGED];
        for (index, run) in self.blocks.chunks_exact(planes).enumerate() {
            for lane in 0..BLOCK {
                // Whole words are stored, and the next entry overwrites their excess.
                for (plane, block) in run[..planes].iter().enumerate() {
                    staged[lane * width + 8 * plane..][..8]
                        .copy_from_slice(&block.0[lane].to_le_bytes());
                }
            }
            out.extend_from_slice(&staged[..BLOCK.min(self.len - index * BLOCK) * width]);
        }
    }

    /// Replaces every entry from the [packed form](Self::packed_len), without allocating.
    ///
    /// # Errors
    /// If the length is wrong or an entry is not below the modulus. The vector is then unchanged.
    pub fn read_packed(&mut self, bytes: &[u8]) -> Result<(), Error> {
        check_length(self.packed_len(), bytes.len())?;
        let (width, planes, modulus) =
            (entry_bytes(self.field), self.planes(), self.field.modulus());
        let mask = u128::MAX >> (128 - 8 * width);
        let value = |staged: &[u8; STAGED], lane: usize| {
            let word = |plane: usize| {
                let mut bytes = [0; 8];
                bytes.copy_from_slice(&staged[lane * width + 8 * plane..][..8]);
                u64::from_le_bytes(bytes)
            };
            join([word(0), if planes == 2 { word(1) } else { 0 }]) & mask
        };
        let mut staged = [0; STAGED];
        let stage = |staged: &mut [u8; STAGED], bytes: &[u8]| {
            staged[..bytes.len()].copy_from_slice(bytes);
            // Only the last block can be short, and filling nothing would still cost a call.
            if bytes.len() < BLOCK * width {
                staged[bytes.len()..BLOCK * width].fill(0);
            }
        };
        for (index, bytes) in bytes.chunks(BLOCK * width).enumerate() {
            stage(&mut staged, bytes);
            if let Some(lane) = (0..BLOCK).find(|&lane| value(&staged, lane) >= modulus) {
                return Err(Error::NotReduced(index * BLOCK + lane));
            }
        }
        for (run, bytes) in self
            .blocks
            .chunks_exact_mut(planes)
            .zip(bytes.chunks(BLOCK * width))
        {
            stage(&mut staged, bytes);
            for lane in 0..BLOCK {
                for (block, word) in run[..planes].iter_mut().zip(split(value(&staged, lane))) {
                    block.0[lane] = word;
                }
            }
        }
        Ok(())
    }

    /// Checks that another vector has the same field and length.
    ///
    /// # Errors
    /// If it does not.
    pub fn check_matches(&self, other: &Self) -> Result<(), Error> {
        check_field(self.field, other.field)?;
        check_length(self.len, other.len)
    }

    pub(crate) fn check_len(len: usize) -> Result<(), Error> {
        if len <= Self::MAX_LEN {
            Ok(())
        } else {
            Err(Error::TooLong(len))
        }
    }

    pub(crate) fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The caller must leave the entries reduced and the padding zero.
    pub(crate) fn blocks_mut(&mut self) -> &mut [Block] {
        &mut self.blocks
    }

    #[inline]
    pub(crate) fn load(&self, index: usize) -> u128 {
        let (run, lane) = (index / BLOCK, index % BLOCK);
        if self.is_wide() {
            join([
                self.blocks[2 * run].0[lane],
                self.blocks[2 * run + 1].0[lane],
            ])
        } else {
            self.blocks[run].0[lane].into()
        }
    }

    #[inline]
    pub(crate) fn store(&mut self, index: usize, value: u128) {
        let (run, lane, [low, high]) = (index / BLOCK, index % BLOCK, split(value));
        if self.is_wide() {
            self.blocks[2 * run].0[lane] = low;
            self.blocks[2 * run + 1].0[lane] = high;
        } else {
            self.blocks[run].0[lane] = low;
        }
    }

    #[inline]
    pub(crate) fn is_wide(&self) -> bool {
        F::MAX_BITS > u64::BITS && planes(self.field.modulus()) == 2
    }

    #[inline]
    fn planes(&self) -> usize {
        1 + usize::from(self.is_wide())
    }

    fn entry(&self, index: usize) -> F::Element {
        let entry = self.field.element(self.load(index));
        entry.expect("every way into a vector checks or reduces the entries")
    }
}

fn entry_bytes(field: impl Field) -> usize {
    field.bits().div_ceil(8) as usize
}

impl<F: Field> fmt::Debug for Vector<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Vector({:?}, ", self.field)?;
        f.debug_list()
            .entries((0..self.len).map(|index| self.load(index)))
            .finish()?;
        f.write_str(")")
    }
}
